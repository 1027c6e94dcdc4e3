"""How the kernels of this folder are compiled."""

import hashlib
from pathlib import Path
from typing import cast

from numba.extending import register_jitable

from batchplant.kernels import variants
from batchplant.kernels.variants import Function

_SOURCES = b"".join(path.read_bytes() for path in sorted(Path(__file__).parent.glob("*.py")))
_FINGERPRINT = hashlib.sha256(_SOURCES).hexdigest()[:10]


def kernel(function: Function) -> Function:
    """Compile a function that Python calls. A change to any file of this folder outdates its cached code."""
    function.__qualname__ += f"_{_FINGERPRINT}"
    return variants.kernel(function)


def inlined(function: Function) -> Function:
    """Let kernels call a function. It stays plain Python for any other caller."""
    return cast(Function, register_jitable(_nrt=False, error_model="numpy", forceinline=True)(function))


def plain(function: Function) -> Function:
    """Return a kernel's uncompiled twin."""
    return cast(Function, getattr(function, "py_func", function))
