"""How Numba compiles the functions that `variants` has marked, and keeps the kernels on disk."""

import gc
import logging
import time
from collections.abc import Callable
from contextlib import suppress
from functools import cache, partial
from pathlib import Path
from typing import Any

import numba
from numba import types
from numba.core.caching import FunctionCache
from numba.core.compiler import Compiler
from numba.core.typing.templates import infer_global
from numba.extending import models, register_model

#: Functions that kernels call, each with its options.
Routines = list[tuple[Callable[..., Any], dict[str, Any]]]
#: Whether NUMBA_DISABLE_JIT has every kernel run as plain Python.
IS_DISABLED = bool(vars(numba.config)["DISABLE_JIT"])
# Kernels allocate nothing, so they can do without reference counts, which would cost more than their arithmetic.
_OPTIONS: dict[str, Any] = {"_nrt": False, "error_model": "numpy", "no_cfunc_wrapper": True}
_ROUTINE_OPTIONS: dict[str, Any] = _OPTIONS | {"no_cpython_wrapper": True}
_COMPILING = (
    "Compiling, outside the time limit. The code is kept, so this recurs only for another kind of plant, objective or "
    "method, and after an upgrade. `batchplant compile` does it beforehand."
)
_logger = logging.getLogger("batchplant")


def compile_kernel(function: Callable[..., Any], options: dict[str, Any], undeclared: Routines) -> Any:
    """Return a kernel's dispatcher, with its cache."""
    if IS_DISABLED:
        return function
    if vars(numba.config)["BOUNDSCHECK"]:
        function.__qualname__ += "_checked"
    pipeline: Any = partial(_KernelCompiler, undeclared)
    compiled: Any = numba.njit(nogil=True, pipeline_class=pipeline, **_OPTIONS, **options)(function)
    try:
        compiled._cache = _Cache(function)
    except RuntimeError:  # no folder can be written
        _announce("Compiling on every run, as no cache folder can be written. Set NUMBA_CACHE_DIR to one that can.")
    return compiled


def has_empty_cache(compiled: Any) -> bool:
    """Return whether a dispatcher has a cache, and no code in it yet."""
    store = getattr(compiled, "_cache", None)
    return isinstance(store, _Cache) and not Path(store._cache_file._index_path).exists()


def declare(undeclared: Routines) -> None:
    """Let compiled code call these functions, and empty the list."""
    while undeclared:
        function, options = undeclared.pop()
        infer_global(function, _Routine(numba.njit(**_ROUTINE_OPTIONS, **options)(function)))


class _Routine(types.Dispatcher):
    """A function that takes a constant like any other number. Numba's own type compiles it anew for each constant."""

    def __init__(self, dispatcher: Any) -> None:
        super().__init__(dispatcher)
        self._kept_alive = dispatcher

    def get_call_type(self, context: Any, arguments: Any, keywords: Any) -> Any:
        return super().get_call_type(context, tuple(map(types.unliteral, arguments)), keywords)


register_model(_Routine)(models.OpaqueModel)


class _KernelCompiler(Compiler):
    """Numba's own pipeline, with a line of progress for each kernel."""

    def __init__(self, undeclared: Routines, *arguments: Any) -> None:
        declare(undeclared)
        super().__init__(*arguments)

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

    def load_overload(self, signature: Any, context: Any) -> Any:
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
