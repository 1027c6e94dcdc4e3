"""Paths, TOML and JSON: what is refused, and what the message says."""

import re
import subprocess
import sys
from pathlib import Path

import pytest

from batchplant.common.errors import InputError
from batchplant.io import read_network, read_plant

TOML = 'units = ["A"]\nproducts = [{name = "x", processing = [2]}]\n'
JSON = '{"units": ["A"], "products": [{"name": "x", "processing": [2]}]}'


@pytest.mark.parametrize("content", [TOML, JSON, "\ufeff" + TOML.replace("\n", "\r"), f"```json\n{JSON}\n```"])
def test_a_document_is_known_without_its_extension(content, saved):
    assert read_plant(saved(content, "plant.txt")).times.tolist() == [[2]]


@pytest.mark.parametrize(
    ("name", "content", "message"),
    [
        ("a.json", JSON.replace('"name"', '"processing": [9], "name"'), r"'processing' is a duplicate, with \[9\]"),
        ("a.json", JSON[:-1], "not valid JSON.*line 1"),
        ("a.json", "[1]", "Give an object"),
        ("a.json", JSON.replace("2", "NaN"), "finite"),
        ("a.json", JSON.replace("2", "9" * 5000), "not valid JSON"),
        ("a.json", '{"schedule": []}', "holds a result"),
        ("a.toml", TOML + "units = []\n", "not valid TOML.*line 3.*'units = "),
        ("a.toml", "format = 2\nnovelty = 1\n", "newer"),
        ("a.toml", TOML.replace("processing", "procesing"), "a.toml: .*Did you mean 'processing'"),
        ("a.toml", "storages = []", "holds a network"),
    ],
)
def test_a_bad_document_is_refused(name, content, message, saved):
    with pytest.raises(InputError, match=message):
        read_plant(saved(content, name))


@pytest.mark.parametrize(
    ("source", "message"),
    [
        ("ta1", "no such file or built-in name. Did you mean 'ta"),
        ("absent.csv", "absent.csv: there is no such file"),
        (".", "a folder"),
        ("rework-plant", "built-in network"),
        ("a\0.csv", "cannot be read"),
        ("", "not a path"),
        (7, "not a path"),
    ],
)
def test_a_bad_source_is_refused(source, message):
    with pytest.raises(InputError, match=message):
        read_plant(source)


def test_a_plant_is_not_taken_for_a_network(saved):
    sources = {"ta001": "built-in plant", saved(TOML, "a.toml"): "holds a plant", saved("a,1\n"): "one table"}
    for source, message in (sources | {saved({"S": [[1]]}): "no sheet is named 'storages'"}).items():
        with pytest.raises(InputError, match=message):
            read_network(source)


def test_a_file_wins_over_a_built_in_name(saved, monkeypatch):
    monkeypatch.chdir(saved(TOML, "ta001").parent)
    assert read_plant("ta001").product_names == ("x",)


def test_reading_text_imports_no_heavy_library(saved):
    """A small solve must start quickly."""
    code = "import sys; from batchplant.io import *; [*map(read_plant, sys.argv[1:])]; print(*sys.modules)"
    sources = ["ta001", saved(TOML, "a.toml"), saved("p,A\nx,1\n")]
    modules = subprocess.run([sys.executable, "-c", code, *sources], capture_output=True, text=True, check=True).stdout
    assert not {"pandas", "scipy", "pyomo", "openpyxl", "numba", "batchplant.psw"} & set(modules.split())


def test_the_examples_in_the_manual_are_valid(saved):
    page = (Path(__file__).parents[2] / "docs" / "formats.md").read_text("utf-8")
    blocks = re.findall(r"```(?:csv|toml)\n(.*?)```", page, re.DOTALL)
    assert [read_plant(saved(block, "example")).products[1].name for block in blocks] == ["Dye", "Dye"]
