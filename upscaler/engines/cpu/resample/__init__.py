"""The kernels that change a plane's size."""
