"""The public surface is a promise. `stored/surface.txt` has a line for each name, argument, field and flag in it.

A line may be added, and never changed or removed. ``python tests/test_surface.py`` prints the present surface.
"""

import inspect
from importlib import import_module
from pathlib import Path

import typer
from pydantic import BaseModel

import batchplant as bp
from batchplant.cli.app import app

PACKAGES = ["batchplant", *(f"batchplant.{n}" for n in ("experiments", "heuristics", "io", "models", "psw", "report"))]
# These serve the package's own methods, and may change.
PRIVATE = {"arrays", "indices", "check_against", "with_warnings", "clock", "onward", "stage_arrays", "why_no_line"}
PRIVATE |= {"all_downtime", "all_stages", "has_common_order"}
PRIVATE |= {"aggregated_costs", "doubts", "flows", "long_cycle", "priced_flows", "rate_range", "spoils"}


def arguments(name, function):
    for position, parameter in enumerate(inspect.signature(function).parameters.values()):
        if parameter.kind == parameter.VAR_KEYWORD:
            yield f"{name}(**)"
        elif parameter.name != "self":
            place = "" if parameter.kind == parameter.KEYWORD_ONLY else f"{position}: "
            default = "" if parameter.default is parameter.empty else f" = {parameter.default!r}"
            yield f"{name}({place}{parameter.name}{default})"


def members(name, kind):
    if issubclass(kind, BaseModel):
        yield from (f"{name}.{field}" for field in kind.model_fields)
    for base in (base for base in kind.__mro__ if base.__module__.startswith("batchplant")):
        for member in {*vars(base), *inspect.get_annotations(base)} - PRIVATE:
            if not member.startswith(("_", "model_")):
                yield f"{name}.{member}"
                if inspect.isroutine(value := getattr(kind, member, None)) and callable(value):
                    yield from arguments(f"{name}.{member}", value)


def surface():
    described = set()
    for package in map(import_module, PACKAGES):
        for export in package.__all__:
            name, value = f"{package.__name__}.{export}", getattr(package, export)
            yield name
            if callable(value) and value not in described:
                described.add(value)
                yield from members(name, value) if inspect.isclass(value) else arguments(name, value)
    for name, method in bp.METHODS.items():
        yield from (f"method {name} {option}".strip() for option in ("", *method.options))
    yield from (f"objective {name}" for name in bp.OBJECTIVES)
    for name, command in typer.main.get_command(app).commands.items():
        yield f"command {name}"
        yield from (f"command {name} {flag}" for option in command.params for flag in option.opts if flag[0] == "-")


def test_nothing_promised_is_gone_and_nothing_is_exported_by_accident():
    promised = set((Path(__file__).parent / "stored" / "surface.txt").read_text("utf-8").splitlines())
    present = set(surface())
    assert sorted(promised - present) == [], "a promise is broken"
    # A line in METHODS is deliberate enough.
    added = [line for line in sorted(present - promised) if not line.startswith("method ")]
    assert added == [], "add these to stored/surface.txt, or make them private"


def test_help_is_enough_for_every_public_function_and_class():
    exports = {
        getattr(package, name)
        for package in map(import_module, PACKAGES)
        for name in package.__all__
        if name != "METHODS"
    }
    lacking = []
    for export in filter(callable, exports):
        text = inspect.getdoc(export)
        names = inspect.signature(export).parameters if inspect.isfunction(export) else []
        returns = names and "None" not in str(inspect.signature(export).return_annotation) and "Yields" not in text
        wanted = [
            "Examples\n---",
            *names,
            *["Returns\n---"] * bool(returns),
        ]
        lacking += [f"{export.__name__}: {part}" for part in wanted if part not in text]
    assert lacking == []


if __name__ == "__main__":
    print("\n".join(sorted(set(surface()))))
