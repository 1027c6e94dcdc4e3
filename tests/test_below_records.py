"""The sequences that we publish as better than a record have their stated value, by the reference timing."""

import csv
from pathlib import Path

import pytest

import batchplant as bp
from tests.support import DATA, needs_data
from tests.support.reference import reference_value

TABLE = Path(__file__).resolve().parents[1] / "benchmarks" / "below_records.csv"
ROWS = list(csv.DictReader(TABLE.read_text("utf-8").splitlines()))


@pytest.mark.parametrize(
    "row", [pytest.param(row, marks=[needs_data] * (row["instance"][:2] != "ta"), id=row["instance"]) for row in ROWS]
)
def test_a_published_sequence_has_its_value(row):
    name, sequence = row["instance"], row["sequence"].split()
    files = {"VF": DATA / "vrf" / f"{name}_Gap.txt", "SD": DATA / "sdst" / f"{name}.txt"}
    plant = bp.read_plant(files.get(name[:2], name), storage=row["storage"])
    record = bp.best_known(plant, row["objective"])
    assert sorted(sequence) == sorted(plant.batch_names)
    assert (record.lower_bound or 0) <= reference_value(plant, sequence, row["objective"]) == int(row["value"])
    assert int(row["value"]) < record.value == int(row["record"])
