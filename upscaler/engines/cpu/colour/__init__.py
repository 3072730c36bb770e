"""The kernels that change a frame's colour coding."""
