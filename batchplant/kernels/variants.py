"""Specialises the kernel templates for a kind of plant, and keeps the compiled code on disk.

The package `templates` is imported once for each `Variant`, under a name of its own. The variant's features are
constants there, so Numba drops the branches that a plant does not need.
"""

import hashlib
import importlib
import importlib.util
import logging
import sys
import threading
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from numba.core.caching import FunctionCache

from batchplant.kernels.tables import Variant

Function = TypeVar("Function", bound=Callable[..., Any])

_FOLDER = Path(__file__).parent
_importing = threading.RLock()
# Kernels allocate nothing, so they can do without reference counts, which would cost more than their arithmetic.
_OPTIONS: dict[str, Any] = {"_nrt": False, "error_model": "numpy", "no_cfunc_wrapper": True}
_INNER: dict[str, Any] = _OPTIONS | {"no_cpython_wrapper": True}


def load(template: str, variant: Variant) -> Any:
    """Return a module of `templates`, specialised."""
    package = f"{__package__}.{variant.name}"
    with _importing:
        if package not in sys.modules:
            spec = importlib.util.spec_from_file_location(package, _FOLDER / "templates" / "__init__.py")
            assert spec is not None
            assert spec.loader is not None
            module = importlib.util.module_from_spec(spec)
            vars(module)["VARIANT"] = variant
            spec.loader.exec_module(module)
            sys.modules[package] = module
        return importlib.import_module(f"{package}.{template}")


def is_compiled(variant: Variant) -> bool:
    """Return whether a variant's templates are compiled, or run as plain Python."""
    return variant.compiled and not vars(numba.config)["DISABLE_JIT"]


def _compile(function: Function, **options: Any) -> Any:
    variant = getattr(sys.modules.get(function.__module__.rpartition(".")[0]), "VARIANT", None)
    return numba.njit(**options)(function) if variant is None or is_compiled(variant) else function


def inlined(function: Function) -> Function:
    """Compile a function into the kernels that call it."""
    return cast(Function, _compile(function, forceinline=True, **_INNER))


def routine(function: Function) -> Function:
    """Compile a function that kernels call, and that is too large to copy into each."""
    return cast(Function, _compile(function, **_INNER))


def kernel(function: Function) -> Function:
    """Compile a function that Python calls. It runs without the GIL."""
    # Numba names a cache file after the function alone, and notices no change in the functions that it calls.
    function.__qualname__ += f"_{function.__module__.split('.')[-2]}_{_fingerprint()}"
    compiled = _compile(function, nogil=True, **_OPTIONS)
    if compiled is not function:
        try:
            compiled._cache = _Cache(function)
        except RuntimeError:  # no folder can be written
            _announce("Compiling on every run, as no cache folder can be written. Set NUMBA_CACHE_DIR to one that can.")
    return cast(Function, compiled)


class _Cache(FunctionCache):
    """A cache that says when compiling begins, and whose faults cost only time."""

    def load_overload(self, signature: Any, context: Any) -> Any:
        with suppress(Exception):  # a damaged file can fail to unpickle in any way
            if (found := self._load_overload(signature, context)) is not None:
                return found
        _announce("Compiling for this kind of plant. This is done once, and is not counted in the time limit.")
        return None

    def save_overload(self, signature: Any, data: Any) -> None:
        with suppress(Exception):  # a full disk, or a damaged index
            super().save_overload(signature, data)


@cache
def _announce(message: str) -> None:
    logging.getLogger("batchplant").warning(message)


@cache
def _fingerprint() -> str:
    sources = [*_FOLDER.glob("templates/*.py"), *_FOLDER.glob("lanes/*.py"), Path(__file__)]
    sources += [_FOLDER / "tables.py", _FOLDER / "sets.py"]
    digest = hashlib.sha256(b"".join(path.read_bytes() for path in sorted(sources)))
    return digest.hexdigest()[:10] + "_checked" * bool(vars(numba.config)["BOUNDSCHECK"])
