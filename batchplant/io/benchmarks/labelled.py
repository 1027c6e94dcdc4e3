"""Benchmark files in which a label stands before each value: ``jobs = 4``, scheptk's ``[JOBS=4]``, and LEKIN's."""

import re
from collections.abc import Iterator

import numpy as np

from batchplant.common import limits
from batchplant.common.errors import InputError, shown
from batchplant.io.benchmarks.matrices import checked_sizes, numbered_plant, numbers_in, shaped, warn_of_rows
from batchplant.io.source import Source
from batchplant.plant import Plant
from batchplant.tables.cells import Cell, listing, word
from batchplant.tables.grid import Grid
from batchplant.tables.options import TableOptions
from batchplant.tables.times import read_times

_LABEL = re.compile(r"(?:^|(?<=[\[;]))[ \t]*+([A-Za-z][A-Za-z_ -]{0,40}+)[=:]", re.MULTILINE)
_SPELLINGS = {
    "products": "n, jobs, job, products",
    "units": "m, machines, machine, stages",
    "times": "p, pt, proc, processing, times, duration, durations",
    "setups": "s, st, setup, setups, set up, sdst, changeover, changeovers",
    "due": "d, dd, due",
    "release": "r, release",
    "weight": "w, weight, weights",
}
_MEANINGS = {spelling: key for key, spellings in _SPELLINGS.items() for spelling in spellings.split(", ")}
_BEFORE, _AFTER = ("number of ", "num ", "nb ", "n "), (" times", " time", " dates", " date")
# Brackets and bars end a row of a matrix, as a semicolon does.
_PUNCTUATION = str.maketrans(";|][,", "\n\n\n  ")


def read_labelled(source: Source, text: str, options: TableOptions) -> Plant | None:
    """Return the plant of a file whose labels give the sizes and the times, or LEKIN's jobs. Otherwise return None."""
    labels = {word(label) for label in _LABEL.findall(text[:20_000])}
    if {"job", "oper"} <= labels:
        keys, _ = read_times(Grid(source, _lekin_rows(source, text), TableOptions(rows="long"), separator=";"))
        return Plant.from_dict({"name": source.stem} | keys)
    if not {"products", "units", "times"} <= set(map(_meaning, labels)):
        return None
    values: dict[str, str] = {}
    unknown = []
    for label, content in _labelled_values(text):
        if (meaning := _meaning(word(label))) is None:
            unknown.append(label)
        elif values.setdefault(meaning, content.translate(_PUNCTUATION)) != content.translate(_PUNCTUATION):
            raise InputError(f"{shown(label)} gives the {meaning} a second time. Keep one.")
    if routes := [label for label in unknown if word(label) in ("rt", "routing", "route", "routes")]:
        raise InputError(f"{shown(routes[0])} gives each product a route. Give a flowshop, with one order of units.")
    if unknown:
        source.warn(f"what stands after {listing(unknown)} was not read.")
    return _plant(source, values, options, by_unit="pt" in labels)


def _labelled_values(text: str) -> Iterator[tuple[str, str]]:
    _, *parts = _LABEL.split("\n".join(line.partition("#")[0].partition("%")[0] for line in text.split("\n")))
    return zip(map(str.strip, parts[::2]), parts[1::2], strict=True)


def _meaning(label: str) -> str | None:
    for prefix in _BEFORE:
        label = label.removeprefix(prefix)
    for suffix in _AFTER:
        label = label.removesuffix(suffix)
    return _MEANINGS.get(label)


def _plant(source: Source, values: dict[str, str], options: TableOptions, by_unit: bool) -> Plant:
    """`by_unit` says that the format has a row per unit, as scheptk's has."""

    def numbers(key: str, *shape: int) -> np.ndarray:
        return shaped(numbers_in(values.get(key, ""), f"the {key}"), shape, f"the {key}")

    sizes = [numbers(key, 1)[0] for key in ("products", "units")]
    if not all(size >= 0 and size.is_integer() for size in sizes):
        raise InputError(f"the sizes are {sizes[0]:g} and {sizes[1]:g}. Give whole numbers.")
    products, units = checked_sizes(*map(int, sizes))
    width = len(values["times"].strip().partition("\n")[0].split())
    is_open = products == units or width not in (products, units)
    turned = (options.rows == "units" if options.rows else by_unit) if is_open else width == products
    if is_open and not (options.rows or by_unit) and min(products, units) > 1:
        warn_of_rows(source, turned)
    times = numbers("times", units, products).T if turned else numbers("times", products, units)
    setups = None
    if "setups" in values:
        limits.SETUP_ENTRIES.enforce(products * products * units)
        setups = numbers("setups", units, products, products)
    fields = {key: numbers(key, products) for key in ("release", "due", "weight") if key in values}
    return numbered_plant(source.stem, times, setups, **fields)


def _lekin_rows(source: Source, text: str) -> list[tuple[int, list[Cell]]]:
    """Turn LEKIN's jobs into a table with a row for each operation, under the number of its line."""
    fields = ("release", "due", "weight")
    rows: list[tuple[int, list[Cell]]] = [(0, ["product", "unit", "time", "step", *fields])]
    jobs: list[dict[str, str]] = []
    unknown: dict[str, None] = {}
    operations, statuses = [], set()
    for number, line in enumerate(text.split("\n"), 1):
        label, _, value = (part.strip() for part in line.partition(":"))
        if word(label) == "job":
            jobs.append({"name": value})
        elif word(label) in fields and jobs:
            jobs[-1][word(label)] = value
        elif word(label) == "oper" and jobs:
            unit, time, status, *_ = (*map(str.strip, value.split(";")), "", "")
            operations.append((number, jobs[-1], unit, time))
            statuses.add(status)
        elif label and word(label) not in ("shop", "rgb"):
            unknown[label] = None
    for number, job, unit, time in operations:
        rows.append((number, [job["name"], unit, time, str(number), *(job.get(key, "") for key in fields)]))
    for name in {job["name"] for job in jobs} - {job["name"] for _, job, _, _ in operations}:
        raise InputError(f"the job {shown(name)} has no line 'Oper'. Give it one for each unit.")
    if unknown:
        source.warn(f"the lines {listing(unknown)} were not read.")
    source.warn(
        "LEKIN's file of machines is not read, so each work centre is one unit"
        + (f", with no set-ups between the statuses {listing(sorted(statuses))}." if len(statuses) > 1 else ".")
    )
    return rows
