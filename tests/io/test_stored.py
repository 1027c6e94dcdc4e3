"""Files that releases wrote. Later releases must open them, so never write them again."""

import tomllib
from pathlib import Path

import pytest

from batchplant.io import read_network, read_plant, read_result, read_schedule
from batchplant.plant import Plant
from batchplant.psw import Network
from tests.support.reference import reference_schedule

STORED = Path(__file__).parents[1] / "stored"


def keys(name):
    return tomllib.loads((STORED / name).read_text("utf-8"))


@pytest.mark.parametrize("suffix", ["toml", "json", "xlsx"])
def test_the_stored_plant_and_network_open(suffix):
    assert read_plant(STORED / f"plant.{suffix}") == Plant.from_dict(keys("plant.toml"))
    assert read_network(STORED / f"network.{suffix}") == Network.from_dict(keys("network.toml"))


@pytest.mark.parametrize("suffix", ["json", "xlsx", "csv"])
def test_the_stored_result_opens(suffix):
    plant, path = read_plant(STORED / "plant.toml"), STORED / f"result.{suffix}"
    expected = reference_schedule(plant, ["수지", "=1,2", "수지"])
    assert read_schedule(path, plant).to_rows() == expected.to_rows()
    if suffix != "csv":
        result = read_result(path, plant)
        assert (result.method, result.value, result.lower_bound, result.seed) == ("neh", expected.makespan, 20, 7)
        assert result.trace[0].time == 0.125


@pytest.mark.parametrize("suffix", ["toml", "json", "xlsx"])
def test_the_stored_plant_of_stages_opens(suffix):
    assert read_plant(STORED / f"stages.{suffix}") == Plant.from_dict(keys("stages.toml"))


@pytest.mark.parametrize("suffix", ["json", "xlsx", "csv"])
def test_the_stored_replan_opens(suffix):
    plant, path = read_plant(STORED / "stages.toml"), STORED / f"stages-result.{suffix}"
    # R1 is down for the first 3 h, Epoxy is released after 2 h, and each batch waits half an hour for the filler.
    fills = {(row["product"], row["unit"]): row["fill"] for row in read_schedule(path, plant).to_rows()}
    assert fills == {
        ("Alkyd", "Mixer"): 0,
        ("Alkyd", "R1"): 3,
        ("Alkyd", "Filler"): 7.5,
        ("Epoxy", "R2"): 2,
        ("Epoxy", "Filler"): 5.5,
    }
    if suffix != "csv":
        result = read_result(path, plant)
        assert (result.value, result.status, result.now) == (9.5, "optimal", 1)
