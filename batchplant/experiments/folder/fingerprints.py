"""Fingerprints of a method's code, by which a resumed campaign notices that it has been edited.

A fingerprint has a hash for the function, and one for each helper, class and global of the user's own that it names,
directly or through another. Functions are hashed as bytecode, which ignores comments and layout, and is there also for
a function that was typed at a prompt.
"""

import dis
import functools
import hashlib
import importlib.util
import inspect
import numbers
import sys
from argparse import Namespace
from collections import deque
from collections.abc import Iterator
from contextlib import suppress
from enum import Enum
from pathlib import Path, PurePath
from types import CodeType, FunctionType, MethodType, ModuleType, SimpleNamespace
from typing import Any

import numpy as np

from batchplant.common.schema import Schema
from batchplant.experiments.entrants import Entrant, is_users_file

Fingerprint = dict[str, str]
ITSELF = "the method itself"
BYTECODE = sys.implementation.cache_tag  # fingerprints that were taken under another cannot be compared
_PLAIN = (str, bytes, numbers.Number, np.generic, range, PurePath, Enum, type(None))
# What Python keeps in a class for its own use.
_BOOKKEEPING = ("__doc__", "__module__", "__firstlineno__", "__slotnames__")


def source_hash(entrant: Entrant) -> str | None:
    """Return a hash of the text of the function alone, which is the same under every version of Python."""
    try:
        source = inspect.getsource(getattr(entrant.method, "func", entrant.method))  # type: ignore[arg-type]
    except (OSError, TypeError):  # a built-in method, or a function typed at a prompt
        return None
    return _hash(source.encode())


def fingerprint(entrant: Entrant) -> Fingerprint:
    """Return a hash for each part of a method, by the name that its code uses."""
    module = getattr(getattr(entrant.method, "func", entrant.method), "__module__", None)
    describer = _Describer(str(module).partition(".")[0])
    describer.add(ITSELF, (entrant.method, entrant.options))
    hashes: dict[str, list[str]] = {}
    while describer.waiting:
        name, value = describer.waiting.popleft()
        with suppress(Exception):  # such as data that are nested too deeply; they must not stop the campaign
            hashes.setdefault(name, []).append(_hash(repr(describer.content(value, ())).encode()))
    return {name: _hash(repr(sorted(alike)).encode()) for name, alike in hashes.items()}


def _hash(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()[:16]


class _Describer:
    """Describes values in a form that is the same in every process, and queues the globals that their code names."""

    def __init__(self, package: str) -> None:
        self.waiting: deque[tuple[str, Any]] = deque()
        self._package = package  # the method's own counts as the user's, even if it is installed
        self._added: dict[tuple[str, int], Any] = {}

    def add(self, name: str, value: Any) -> None:
        if (name, id(value)) not in self._added:
            self._added[name, id(value)] = value
            self.waiting.append((name, value))

    def content(self, value: Any, within: tuple[int, ...]) -> Any:
        """Describe a value. `within` has the ids of the values that hold it, to end a cycle."""
        if isinstance(value, _PLAIN):
            return repr(value)
        if id(value) in within:
            return "..."
        within = (*within, id(value))
        if isinstance(value, np.ndarray) and not value.dtype.hasobject:
            return value.shape, str(value.dtype), _hash(value.tobytes())
        if isinstance(value, set | frozenset):
            return sorted(repr(self.content(member, within)) for member in value)
        if isinstance(value, dict):  # its order may come from a set
            return sorted(repr(self.content(pair, within)) for pair in value.items())
        if isinstance(value, CodeType):
            return self._instructions(value, within)
        return [self.content(part, within) for part in self._parts(value)]

    def _parts(self, value: Any) -> Any:
        """Return what a value is made of. Of another library's object, that is only its name and what it wraps."""
        if isinstance(value, list | tuple | deque):
            return value
        if isinstance(value, np.ndarray):
            return value.tolist()
        if isinstance(value, FunctionType) and self._is_own(value.__globals__.get("__name__")):
            return self._function_parts(value)
        if isinstance(value, functools.partial):
            return value.func, value.args, value.keywords
        if isinstance(value, MethodType):
            return value.__func__, value.__self__
        if isinstance(value, property | functools.cached_property):
            return [value.fget if isinstance(value, property) else value.func]
        if isinstance(value, ModuleType):
            return [value.__name__]
        if isinstance(value, type) and self._is_own(value.__module__):
            return value.__bases__, {name: part for name, part in vars(value).items() if name not in _BOOKKEEPING}
        if isinstance(value, SimpleNamespace | Namespace) or self._is_own(type(value).__module__):
            slots = {name: getattr(value, name, None) for name in getattr(value, "__slots__", ())}
            self.add(type(value).__name__, type(value))
            return type(value).__name__, getattr(value, "__dict__", None), slots
        if isinstance(value, Schema) or type(value).__name__ in ("DataFrame", "Series"):
            return [value.to_dict()]
        # Numba's and functools' decorators leave the function in __wrapped__.
        return getattr(value, "__qualname__", type(value).__qualname__), getattr(value, "__wrapped__", None)

    def _instructions(self, code: CodeType, within: tuple[int, ...]) -> list[Any]:
        def argument(step: dis.Instruction) -> Any:  # dis leaves the names of a call's keywords unresolved
            return code.co_consts[step.arg or 0] if step.opcode in dis.hasconst else step.argval

        steps = (step for step in dis.get_instructions(code) if step.opname != "NOP")
        return [(step.opname, self.content(argument(step), within)) for step in steps]

    def _function_parts(self, function: FunctionType) -> tuple[Any, ...]:
        steps = list(_all_instructions(function.__code__))
        used = {step.argval for step in steps if step.opname in ("LOAD_GLOBAL", "LOAD_NAME")}
        named = [(name, function.__globals__[name]) for name in used if name in function.__globals__]
        for name, cell in zip(function.__code__.co_freevars, function.__closure__ or (), strict=True):
            with suppress(ValueError):  # it has no value yet
                named.append((name, cell.cell_contents))
        attributes = {step.argval for step in steps if step.opname in ("LOAD_ATTR", "LOAD_METHOD")}
        modules = set()
        while named:
            name, value = named.pop()
            self.add(name, value)
            if isinstance(value, ModuleType) and self._is_own(value.__name__) and value not in modules:
                modules.add(value)
                named += [(key, member) for key, member in vars(value).items() if key in attributes]
        for step in steps:
            if step.opname == "IMPORT_NAME":
                self._add_file_of(step.argval)
        return function.__code__, function.__defaults__, function.__kwdefaults__

    def _add_file_of(self, module: str) -> None:
        """Add the text of a module that a function imports as it runs. Importing it here could take long."""
        with suppress(ImportError, ValueError, OSError):
            package = importlib.util.find_spec(module.partition(".")[0])
            if package and package.origin and is_users_file(package.origin):
                spec = importlib.util.find_spec(module) or package
                self.add(module, sys.intern(_hash(Path(str(spec.origin)).read_bytes())))

    def _is_own(self, module: object) -> bool:
        package, file = str(module).partition(".")[0], getattr(sys.modules.get(str(module)), "__file__", None)
        if package in ("batchplant", "builtins"):
            return False
        return package in ("__main__", self._package) or (file is not None and is_users_file(file))


def _all_instructions(code: CodeType) -> Iterator[dis.Instruction]:
    """Yield the instructions of a function, and of the functions and comprehensions in it."""
    for step in dis.get_instructions(code):
        yield step
        if isinstance(step.argval, CodeType):
            yield from _all_instructions(step.argval)
