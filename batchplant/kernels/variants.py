"""Marks functions for compiling, and specialises the kernel templates for a kind of plant.

The package `line` is imported once for each `Variant`, under a name of its own. The variant's features are
constants there, so Numba drops the branches that a plant does not need.
Numba takes a third of a short command to import, so it waits in `compiler` until a kernel is first called.
"""

import hashlib
import importlib
import importlib.util
import re
import sys
import threading
from collections.abc import Callable
from functools import cache, cached_property
from pathlib import Path
from typing import Any, TypeVar, cast

from batchplant.kernels.tables import Variant

Function = TypeVar("Function", bound=Callable[..., Any])

#: The functions that kernels call and that Numba has not yet been told of, each with its options.
undeclared: list[tuple[Callable[..., Any], dict[str, bool]]] = []
_importing = threading.RLock()
_IMPORTED_PART = re.compile(r"from batchplant\.kernels(?:\.| import )(\w+)")


def load(template: str, variant: Variant) -> Any:
    """Return a module of `line`, specialised."""
    package = f"{__package__}.{variant.name}"
    with _importing:
        if package not in sys.modules:
            spec = importlib.util.spec_from_file_location(package, Path(__file__).parent / "line" / "__init__.py")
            assert spec is not None
            assert spec.loader is not None
            module = importlib.util.module_from_spec(spec)
            vars(module)["VARIANT"] = variant
            spec.loader.exec_module(module)
            sys.modules[package] = module
        return importlib.import_module(f"{package}.{template}")


def inlined(function: Function) -> Function:
    """Compile a function into the kernels that call it. It stays plain Python for any other caller."""
    return routine(function, forceinline=True)


def routine(function: Function, **options: bool) -> Function:
    """Compile a function that kernels call, and that is too large to copy into each. `options` are Numba's."""
    undeclared.append((function, options))
    return function


def kernel(function: Function, **options: bool) -> Function:
    """Compile a function that Python calls. It runs without the GIL, and is cached until its sources change."""
    variant = getattr(sys.modules.get(function.__module__.rpartition(".")[0]), "VARIANT", None)
    return cast(Function, Kernel(function, options)) if variant is None or variant.compiled else function


class Kernel:
    """A function that is compiled, or loaded from the cache, when it is first called. `py_func` is the plain one."""

    def __init__(self, function: Callable[..., Any], options: dict[str, bool]) -> None:
        self.py_func, self._options = function, options
        # Numba names a cache file after the function alone, and notices no change in the functions that it calls.
        fingerprint = _fingerprint(Path(function.__code__.co_filename).parent)
        function.__qualname__ += f"_{function.__module__.split('.')[-2]}_{fingerprint}"
        #: Called once before the next call, while another process fills the cache.
        self.wait: Callable[[], None] | None = None

    def __call__(self, *arguments: Any) -> Any:
        if (wait := self.wait) is not None:
            self.wait = None
            wait()
        return self.compiled(*arguments)

    @cached_property
    def compiled(self) -> Any:
        """Numba's dispatcher."""
        from batchplant.kernels.compiler import compile_kernel

        return compile_kernel(self.py_func, self._options, undeclared)


def plain(function: Function) -> Function:
    """Return a kernel's uncompiled twin."""
    return cast(Function, getattr(function, "py_func", function))


def is_missing(function: Any) -> bool:
    """Return whether a kernel has a cache, and no code in it yet."""
    from batchplant.kernels.compiler import has_empty_cache

    return isinstance(function, Kernel) and has_empty_cache(function.compiled)


@cache
def _fingerprint(folder: Path) -> str:
    return hashlib.sha256(b"".join(path.read_bytes() for path in sources_of(folder))).hexdigest()[:10]


def sources_of(folder: Path) -> list[Path]:
    """Return the files of a folder of kernels, and of each part of this package that they import, or that those do."""
    parts, sources = {folder.name}, list(folder.glob("*.py"))
    for path in sources:  # which grow meanwhile
        for part in set(_IMPORTED_PART.findall(path.read_text(encoding="utf-8"))) - parts:
            parts.add(part)
            sources += [*folder.parent.glob(f"{part}.py"), *folder.parent.glob(f"{part}/*.py")]
    return sorted(sources)
