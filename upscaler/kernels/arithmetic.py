"""The helpers of `picture/arithmetic.py`, compiled so that kernels can call them."""

from upscaler.kernels.compiling import inner_kernel
from upscaler.picture import arithmetic

ceil_div = inner_kernel(arithmetic.ceil_div)
align_up = inner_kernel(arithmetic.align_up)
