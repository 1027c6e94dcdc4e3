"""Pickling a method for a process that has not run the user's script."""

import functools
import io
import sys
from collections.abc import Callable
from typing import Any

import cloudpickle

from batchplant.common.errors import InputError
from batchplant.experiments.entrants import Entrant

_CACHED_FUNCTION = type(functools.cache(len))


class _Pickler(cloudpickle.Pickler):
    """Also sends the caching decorators of functools by value, each with an empty cache."""

    def reducer_override(self, value: Any) -> Any:
        if isinstance(value, _CACHED_FUNCTION) and not _is_importable(value):
            return _cached, (value.__wrapped__, value.cache_parameters())
        if isinstance(value, functools.cached_property):  # it may hold a lock
            return functools.cached_property, (value.func,), {"attrname": value.attrname}
        return super().reducer_override(value)


def _cached(function: Callable[..., Any], parameters: dict[str, Any]) -> Callable[..., Any]:
    return functools.lru_cache(**parameters)(function)


def _is_importable(function: Any) -> bool:
    """Whether a worker can find a function by its name."""
    module = function.__module__
    found = sys.modules.get(module)
    for name in getattr(function, "__qualname__", "").split("."):
        found = getattr(found, name, None)
    return found is function and module not in {"__main__", *cloudpickle.list_registry_pickle_by_value()}


def pickled(entrant: Entrant) -> bytes:
    """Pickle a method, with the code and data that it takes from the user's script."""
    try:
        _Pickler(file := io.BytesIO()).dump(entrant)
    except Exception as error:
        raise InputError(
            f"The method {entrant.label!r} cannot be sent to another process ({error}). "
            "Put it in a module of its own, and give it as module:function."
        ) from error
    return file.getvalue()
