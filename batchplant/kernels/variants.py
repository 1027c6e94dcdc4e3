"""Specialises the kernel templates for a kind of plant, and keeps the compiled code on disk.

The package `line` is imported once for each `Variant`, under a name of its own. The variant's features are
constants there, so Numba drops the branches that a plant does not need.
"""

import gc
import hashlib
import importlib
import importlib.util
import logging
import re
import sys
import threading
import time
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from numba.core.caching import FunctionCache
from numba.core.compiler import Compiler

from batchplant.kernels.inner import InnerCompiler
from batchplant.kernels.tables import Variant

Function = TypeVar("Function", bound=Callable[..., Any])

_FOLDER = Path(__file__).parent
_importing = threading.RLock()
# Kernels allocate nothing, so they can do without reference counts, which would cost more than their arithmetic.
_OPTIONS: dict[str, Any] = {"_nrt": False, "error_model": "numpy", "no_cfunc_wrapper": True}
_INNER: dict[str, Any] = _OPTIONS | {"no_cpython_wrapper": True, "pipeline_class": InnerCompiler}
_IMPORTED_PART = re.compile(r"from batchplant\.kernels(?:\.| import )(\w+)")
_COMPILING = (
    "Compiling, outside the time limit. The code is kept, so this recurs only for another kind of plant, objective or "
    "method, and after an upgrade. `batchplant compile` does it beforehand."
)
_logger = logging.getLogger("batchplant")


def load(template: str, variant: Variant) -> Any:
    """Return a module of `line`, specialised."""
    package = f"{__package__}.{variant.name}"
    with _importing:
        if package not in sys.modules:
            spec = importlib.util.spec_from_file_location(package, _FOLDER / "line" / "__init__.py")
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
    """Compile a function that Python calls. It runs without the GIL, and is cached until its sources change."""
    # Numba names a cache file after the function alone, and notices no change in the functions that it calls.
    fingerprint = _fingerprint(Path(function.__code__.co_filename).parent)
    function.__qualname__ += f"_{function.__module__.split('.')[-2]}_{fingerprint}"
    compiled = _compile(function, nogil=True, pipeline_class=_KernelCompiler, **_OPTIONS)
    if compiled is not function:
        try:
            compiled._cache = _Cache(function)
        except RuntimeError:  # no folder can be written
            _announce("Compiling on every run, as no cache folder can be written. Set NUMBA_CACHE_DIR to one that can.")
    return cast(Function, compiled)


def is_missing(compiled: Any) -> bool:
    """Return whether a kernel has a cache, and no code in it yet."""
    store = getattr(compiled, "_cache", None)
    return isinstance(store, _Cache) and not Path(store._cache_file._index_path).exists()


def wait_before_loading(compiled: Any, wait: Callable[[], object]) -> None:
    """Have `wait` called before a kernel is looked up in its cache, which another process is filling."""
    compiled._cache.wait = wait


class _KernelCompiler(Compiler):
    """Numba's own pipeline, with a line of progress for each kernel."""

    def compile_extra(self, function: Any) -> Any:
        began, collecting = time.perf_counter(), gc.isenabled()
        gc.disable()  # the compiler makes millions of objects, and nearly all of them live until it ends
        try:
            compiled = super().compile_extra(function)
        finally:
            if collecting:
                gc.enable()
        name = f"{function.__module__.rpartition('.')[2]}.{function.__name__}"
        _logger.info("  compiled %s in %.1f s", name, time.perf_counter() - began)
        return compiled


class _Cache(FunctionCache):
    """A cache that says when compiling begins, and whose faults cost only time."""

    wait: Callable[[], object] | None = None

    def load_overload(self, signature: Any, context: Any) -> Any:
        if self.wait is not None:
            self.wait()
        try:
            if (found := self._load_overload(signature, context)) is not None:
                return found
        except Exception:  # a damaged file can fail to unpickle in any way
            with suppress(OSError):
                self.flush()  # or else saving would stumble over the same index
        _announce(_COMPILING)
        return None

    def save_overload(self, signature: Any, data: Any) -> None:
        with suppress(Exception):  # such as a full disk
            super().save_overload(signature, data)


@cache
def _announce(message: str) -> None:
    _logger.warning(message)


@cache
def _fingerprint(folder: Path) -> str:
    digest = hashlib.sha256(b"".join(path.read_bytes() for path in sources_of(folder)))
    return digest.hexdigest()[:10] + "_checked" * bool(vars(numba.config)["BOUNDSCHECK"])


def sources_of(folder: Path) -> list[Path]:
    """Return the files of a folder of kernels, and of each part of this package that they import, or that those do."""
    found: set[Path] = set()
    waiting = set(folder.glob("*.py"))
    while waiting:
        found.add(path := waiting.pop())
        for part in _IMPORTED_PART.findall(path.read_text(encoding="utf-8")):
            waiting |= {*folder.parent.glob(f"{part}.py"), *folder.parent.glob(f"{part}/*.py")} - found
    return sorted(found)
