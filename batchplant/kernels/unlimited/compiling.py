"""How the kernels of this folder are compiled."""

import hashlib
from pathlib import Path

from batchplant.kernels import variants

_DIGEST = hashlib.sha256(b"".join(map(Path.read_bytes, sorted(Path(__file__).parent.glob("*.py")))))


def kernel(function: variants.Function) -> variants.Function:
    """Compile a function that Python calls, and cache it until a file of this folder changes."""
    function.__qualname__ += "_" + _DIGEST.hexdigest()[:10]
    return variants.kernel(function)
