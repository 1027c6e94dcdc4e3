"""Entrants: the methods that an experiment compares, each with its label and parameters."""

import ast
import functools
import importlib
import inspect
import re
import sys
import sysconfig
import traceback
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from batchplant.common.budget import Budget
from batchplant.common.errors import InputError, shown, suggestion
from batchplant.common.text import printable
from batchplant.plant import Plant, Result

Method = str | Callable[..., Any]
Methods = Method | Iterable[Method] | Mapping[str, Method]

BUDGET_OPTIONS = ("time_limit", "iterations")
_OUR_CODE = Path(__file__).parents[1]
_WORDS = {"true": True, "false": False, "none": None}


@dataclass(frozen=True)
class Entrant:
    """A built-in method's name or a user's function, with its parameters and the label that tables show.

    For ``module:function``, `folder` is where the module was looked for, so that a worker process can import it too.
    """

    label: str
    method: Method
    options: dict[str, Any] = field(default_factory=dict)
    folder: str | None = None

    def budget(self, time_limit: float | None, iterations: int | None) -> tuple[float | None, int | None]:
        """Return the time limit and the iterations of a run. A method's own budget replaces the common one."""
        from batchplant.solving.running import DEFAULT_TIME_LIMIT

        if any(name in self.options for name in BUDGET_OPTIONS):
            time_limit, iterations = self.options.get("time_limit"), self.options.get("iterations")
        return DEFAULT_TIME_LIMIT if time_limit is None and iterations is None else time_limit, iterations

    def run(
        self,
        plant: Plant,
        objective: str,
        time_limit: float | None,
        iterations: int | None,
        seed: int,
        solver: Callable[..., Result] | None = None,
        **common: Any,
    ) -> Result:
        """Solve a plant. A user's function gets `seed`, `objective` and the budget if it has such parameters."""
        from batchplant.solving import api

        solve = solver or api.solve
        time_limit, iterations = self.budget(time_limit, iterations)
        given: dict[str, Any] = {
            "seed": seed,
            "objective": objective,
            "time_limit": time_limit,
            "iterations": iterations,
        }
        options = {name: value for name, value in self.options.items() if name not in BUDGET_OPTIONS}
        if isinstance(self.method, str):
            return solve(plant, self.method, **given, **common, **options)

        function, wanted = self.method, _parameter_names(self.method)
        bound = function.keywords if isinstance(function, functools.partial) else {}
        offered = {name: value for name, value in given.items() if name in wanted - set(bound) and value is not None}

        def call(plant: Plant) -> Any:
            try:
                return function(plant, **offered | options)
            except Exception as error:
                raise InputError(f"The method {self.label} {describe(error)}.") from error

        call.__name__ = call.__qualname__ = self.label
        return solve(plant, call, **given, **common)


def as_entrants(methods: Methods) -> list[Entrant]:
    """Resolve a list of methods, a comma-separated text of them, or a mapping from labels to methods."""
    if isinstance(methods, Mapping):
        entrants = [_as_entrant(method, str(label)) for label, method in methods.items()]
    else:
        entrants = [_as_entrant(method) for method in _listed(methods)]
    if not entrants:
        raise InputError("No method is given. Name at least one, such as neh.")
    seen: dict[str, int] = {}
    for position, entrant in enumerate(entrants):
        seen[entrant.label] = count = seen.get(entrant.label, 0) + 1
        if count > 1 and any(entrant == earlier for earlier in entrants[:position]):
            raise InputError(f"The method {entrant.label!r} is given twice. Keep one.")
        if count > 1:  # two lambdas, say
            entrants[position] = Entrant(f"{entrant.label} #{count}", entrant.method, entrant.options, entrant.folder)
    return entrants


def labels_of(chosen: Method | Iterable[Method], entrants: Sequence[Entrant]) -> set[str]:
    """Return the labels of some of the entrants, each chosen by its label or as it was given."""
    known, labels = [entrant.label for entrant in entrants], set[str]()
    for method in [chosen] if chosen in known else _listed(chosen):
        wanted = method.strip() if isinstance(method, str) else method
        found = [wanted] if wanted in known else []
        with suppress(InputError):
            if not found:
                same = _as_entrant(wanted)
                found = [one.label for one in entrants if (one.method, one.options) == (same.method, same.options)]
        if not found:
            raise InputError(f"{shown(wanted)} is not among the campaign's methods. {suggestion(wanted, known)}")
        labels.update(map(str, found))
    return labels


def is_users_file(file: str) -> bool:
    """Whether a module's file is no part of Python, of an installed package or of batchplant."""
    path = Path(file)
    others = {_OUR_CODE, *(Path(sysconfig.get_path(kind)) for kind in ("stdlib", "purelib", "platlib"))}
    return not (others & set(path.parents) or {"site-packages", "dist-packages"} & set(path.parts))


@contextmanager
def importing_from(folder: str | None) -> Iterator[None]:
    """Put `folder` first on the import path for the length of the block.

    It then stays at the end of the path, since the user's function may import more from it when it runs.
    """
    if folder is None:
        yield
        return
    sys.path.insert(0, folder)
    try:
        yield
    finally:
        sys.path.remove(folder)
        if folder not in sys.path:
            sys.path.append(folder)


def describe(error: BaseException) -> str:
    """Say what was raised, and at which line of the user's own code."""
    frames = [f for f in traceback.extract_tb(error.__traceback__) if _OUR_CODE not in Path(f.filename).parents]
    own = [frame for frame in frames if frame.filename == frames[0].filename]
    place = f" ({Path(own[-1].filename).name}, line {own[-1].lineno})" if own else ""
    return f"raised {type(error).__name__}: {error}{place}"


def _listed(methods: Method | Iterable[Method]) -> Iterable[Method]:
    return _split(methods) if isinstance(methods, str) else methods if isinstance(methods, Iterable) else [methods]


def _split(text: str) -> list[str]:
    """Split at the commas outside brackets."""
    parts, depth = [""], 0
    for letter in text:
        depth += (letter == "(") - (letter == ")")
        if letter == "," and depth == 0:
            parts.append("")
        else:
            parts[-1] += letter
    return [part for part in parts if part.strip()]


def _as_entrant(method: object, label: str | None = None) -> Entrant:
    if callable(method):
        return Entrant(printable(label or _function_label(method)), method)
    match = re.fullmatch(r"([^()]+?)\s*(\(.*\))?", method.strip(), re.DOTALL) if isinstance(method, str) else None
    if match is None:
        raise InputError(
            f"The method {shown(method)} is not understood. Give a function, or text such as neh, raes(steps=1) "
            "or my_module:my_function."
        )
    name, options = match[1], _parse_options(match[0], match[2] or "()")
    Budget(options.get("time_limit"), options.get("iterations"))
    if ":" in name:
        function, folder = _import_function(name)
        _check_call(name, function, options)
        return Entrant(printable(label or _label(name, options)), function, options, folder)
    name = _built_in(name, options)
    return Entrant(printable(label or _label(name, options)), name, options)


def _built_in(typed: str, options: Mapping[str, Any]) -> str:
    from batchplant.solving.methods import find_method

    return find_method(typed, {name: value for name, value in options.items() if name not in BUDGET_OPTIONS})[0]


def _parse_options(text: str, brackets: str) -> dict[str, Any]:
    """Read ``(name=value, ...)``. A value is a Python literal or a bare word; nothing is evaluated."""

    def value(node: ast.expr) -> Any:
        return _WORDS.get(node.id.casefold(), node.id) if isinstance(node, ast.Name) else ast.literal_eval(node)

    with suppress(SyntaxError, ValueError, TypeError, RecursionError, MemoryError):
        call = ast.parse("method" + brackets, mode="eval").body
        if isinstance(call, ast.Call) and isinstance(call.func, ast.Name) and not call.args:
            options = {keyword.arg: value(keyword.value) for keyword in call.keywords if keyword.arg}
            if len(options) == len(call.keywords):
                return dict(sorted(options.items()))
    raise InputError(f"The parameters of {shown(text)} are not understood. Write them as in raes(steps=1).")


def _label(name: str, options: Mapping[str, Any]) -> str:
    return name + (f"({', '.join(f'{key}={value}' for key, value in options.items())})" if options else "")


def _function_label(function: Any) -> str:
    if isinstance(function, functools.partial):
        plain = {key: value for key, value in function.keywords.items() if isinstance(value, str | int | float)}
        return _label(_function_label(function.func), plain)
    return str(getattr(function, "__name__", type(function).__name__))


def _import_function(text: str) -> tuple[Callable[..., Any], str]:
    """Find ``module:function`` from the current folder, or ``path/to/file.py:function``."""
    place, _, attribute = text.rpartition(":")
    folder, module_name = (Path(place).parent, Path(place).stem) if place.endswith(".py") else (Path(), place)
    importlib.invalidate_caches()
    try:
        with importing_from(str(folder.resolve())):
            module = importlib.import_module(module_name)
    except (Exception, SystemExit) as error:
        if isinstance(error, ModuleNotFoundError) and f"{module_name}.".startswith(f"{error.name}."):
            raise InputError(
                f"The method {text!r}: no module {module_name!r} is in {folder.resolve()} or installed. "
                "Run from the folder that holds it, or give path/to/file.py:function."
            ) from None
        cause = f"{type(error).__name__}: {error}"
        raise InputError(f"The method {text!r}: importing {place} failed ({cause}). Mend that file.") from error
    own, found = folder.resolve() / f"{module_name}.py", getattr(module, "__file__", None)
    if own.is_file() and not (found and own.samefile(found)):
        raise InputError(f"The method {text!r}: another module called {module_name!r} is in use. Rename {own}.")
    function: Any = module
    for name in attribute.split("."):
        function = getattr(function, name, None)
    if not callable(function):
        known = [name for name, member in vars(module).items() if inspect.isfunction(member)]
        remedy = suggestion(attribute, known) if known else "Define it there."
        raise InputError(f"The method {text!r}: {place} has no function {attribute!r}. {remedy}")
    return function, str(folder.resolve())


def _parameter_names(function: Callable[..., Any]) -> set[str]:
    try:
        return set(list(inspect.signature(function).parameters)[1:])
    except (TypeError, ValueError):  # compiled functions may have no signature
        return set()


def _check_call(name: str, function: Callable[..., Any], options: Mapping[str, Any]) -> None:
    if inspect.isfunction(function):
        try:
            inspect.signature(function).bind_partial(None, **{key: 0 for key in options if key not in BUDGET_OPTIONS})
        except TypeError as error:
            remedy = "It should take the plant, then its parameters by name."
            raise InputError(f"The method {name!r} cannot be called so ({error}). {remedy}") from None
