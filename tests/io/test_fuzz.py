"""Whatever a file holds, a reader gives a result or an InputError."""

import contextlib
import json
import os
import tomllib
from pathlib import Path

import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from batchplant.common.errors import InputError
from batchplant.io import read_network, read_plant, read_result, read_schedule, read_table
from batchplant.io.writers import write_workbook

pytestmark = pytest.mark.filterwarnings("ignore::batchplant.common.errors.InputWarning")
STORED = Path(__file__).parents[1] / "stored"
TABLES = Path(__file__).parents[2] / "examples" / "tables"
PLANT = read_plant(STORED / "plant.toml")
# Set FUZZ_EXAMPLES for a longer search.
fuzz = settings(
    max_examples=int(os.environ.get("FUZZ_EXAMPLES", "60")),
    derandomize=True,
    database=None,
    deadline=None,
    suppress_health_check=list(HealthCheck),
)

WORDS = (
    "product|unit|time|due|family|batches|weight|Total|mean|M1|M2|J1|A|B|step|#|h|(min)|Mixer (h)|from|to|fill|tank|"
    '0|1|2|3|-1|2,5|1.250|1e400|1e308|1:30|2 h|5%|2024-03-01|1/2/24|n/a|-|"|by product|²|٣|||'
)
words = st.sampled_from(WORDS.split("|"))
cells = words | st.text(max_size=4) | st.floats() | st.integers(-5, 10**20)
values = st.recursive(
    cells | st.none() | st.booleans(),
    lambda inner: st.lists(inner, max_size=3) | st.dictionaries(words, inner, max_size=2),
    max_leaves=4,
)
options = st.just({}) | st.dictionaries(
    st.sampled_from(["rows", "cells", "first_column", "first_row", "totals", "units", "decimal", "separator"]),
    st.integers(0, 1),
    max_size=2,
)
CHOICES = {
    "rows": ("units", "long"),
    "cells": ("B2:D4", "A:B"),
    "totals": ("keep", "drop"),
    "units": ("M1", "A,B"),
    "decimal": ".,",
    "separator": " ,",
}
SAMPLES = [
    path.read_bytes()
    for path in sorted([*TABLES.glob("*.csv"), *TABLES.glob("*.txt"), *STORED.glob("*.csv"), *STORED.glob("*.toml")])
]
SAMPLES += [b"2 2\n0 5 1 7\n0 4 1 2\nSSD\nM0\n0 1\n2 0\nM1\n0 3\n4 0\n", b"instance a\n+++\n1 2\n0 5 1 7\n+++"]


def read_in_every_way(path, **chosen):
    for reader in (
        lambda: read_plant(path, **chosen).arrays,
        lambda: read_network(path),
        lambda: read_table(path),
        lambda: read_schedule(path, PLANT),
        lambda: read_result(path, PLANT),
    ):
        with contextlib.suppress(InputError):
            assert reader() is not None


@settings(fuzz, max_examples=3 * fuzz.max_examples)
@given(st.lists(st.lists(words, max_size=5), max_size=6), st.sampled_from(",;\t |"), options)
def test_any_table_of_likely_words(saved, rows, separator, picks):
    chosen = {name: CHOICES.get(name, ("names", "times"))[pick] for name, pick in picks.items()}
    read_in_every_way(saved("\n".join(map(separator.join, rows))), **chosen)


@settings(fuzz, max_examples=3 * fuzz.max_examples)
@given(st.sampled_from(SAMPLES), st.data())
def test_any_damage_to_a_text_file(saved, content, data):
    for _ in range(data.draw(st.integers(1, 3))):
        at, cut = data.draw(st.integers(0, len(content))), data.draw(st.integers(0, 12))
        patch = data.draw(st.binary(max_size=2) | (words | st.sampled_from(",;\n ")).map(str.encode))
        content = content[:at] + patch + content[at + cut :]
    read_in_every_way(saved(content, "input"))


@fuzz
@given(
    st.sampled_from(sorted(STORED.glob("*.xlsx")) + sorted(STORED.glob("*.ods"))),
    st.integers(0, 6000),
    st.binary(max_size=4),
)
def test_any_damage_to_a_packed_workbook(saved, path, back, patch):
    content = path.read_bytes()
    at = max(0, len(content) - back)
    read_in_every_way(saved(content[:at] + patch + content[at + len(patch) :], "input"))


@settings(fuzz, max_examples=2 * fuzz.max_examples)
@given(st.sampled_from(["plant.toml", "network.toml", "result.json"]), st.data())
def test_any_value_at_any_key(saved, name, data):
    document = node = (json if name.endswith("json") else tomllib).loads((STORED / name).read_text("utf-8"))
    while True:
        key = data.draw(st.sampled_from(list(node) if isinstance(node, dict) else range(len(node))))
        if not (isinstance(node[key], list | dict) and node[key] and data.draw(st.integers(0, 4))):
            break
        node = node[key]
    node[key] = data.draw(values)
    read_in_every_way(saved(json.dumps(document), "input.json"))


@fuzz
@given(st.sampled_from(["plant.xlsx", "network.xlsx", "result.xlsx"]), st.data())
def test_any_value_in_any_cell(tmp_path, name, data):
    from python_calamine import CalamineWorkbook

    book = CalamineWorkbook.from_path(STORED / name)
    sheets = {title: book.get_sheet_by_name(title).to_python() for title in book.sheet_names}
    for _ in range(data.draw(st.integers(1, 3))):
        rows = sheets[data.draw(st.sampled_from(book.sheet_names))]
        row = rows[data.draw(st.integers(0, len(rows) - 1))]
        row[data.draw(st.integers(0, len(row) - 1))] = data.draw(cells | st.none())
    write_workbook(sheets, tmp_path / "input.xlsx")
    read_in_every_way(tmp_path / "input.xlsx")
