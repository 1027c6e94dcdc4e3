"""What lets the kernels of this folder run as plain Python too."""

from typing import cast

from numba.extending import register_jitable

from batchplant.kernels.variants import Function


def inlined(function: Function) -> Function:
    """Let kernels call a function. It stays plain Python for any other caller."""
    return cast(Function, register_jitable(_nrt=False, error_model="numpy", forceinline=True)(function))


def plain(function: Function) -> Function:
    """Return a kernel's uncompiled twin."""
    return cast(Function, getattr(function, "py_func", function))
