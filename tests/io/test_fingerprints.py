"""A stored bound is handed only to the plant that it was found for."""

import json
import subprocess
import sys
from pathlib import Path

import pytest

import batchplant as bp
from batchplant.common import installed
from batchplant.plant.fingerprint import plant_fingerprint
from tests.support.plants import mixed_plant

STORED = Path(__file__).parents[1] / "stored"
SUFFIXES = [".json", ".xlsx"]
A, B = {"name": "A", "processing": [3, 1]}, {"name": "B", "processing": [2, 4]}
PLANT = bp.Plant(units=["U1", "U2"], products=[A, B])


def saved(result, path):
    bp.write_result(result, path)
    return path


@pytest.mark.parametrize("suffix", SUFFIXES)
def test_a_proof_without_storage_is_not_handed_to_the_plant_with_storage(suffix, tmp_path):
    """The optimum of ta001 is 1278 with unlimited storage, and 1374 with none."""
    plain, blocking = bp.read_plant("ta001"), bp.read_plant("ta001", storage="nis")
    timed = bp.evaluate(blocking, blocking.batch_names)
    path = saved(bp.Result(**vars(timed) | {"lower_bound": 1374, "proved_by": "bnb"}), tmp_path / f"nis{suffix}")
    assert bp.read_result(path, blocking).lower_bound == 1374
    with pytest.warns(bp.InputWarning, match="solved for another plant"):
        result = bp.read_result(path, plain)
    assert (result.value, result.lower_bound, result.status, result.proved_by) == (timed.value, 0, "feasible", None)
    assert result.trace == ()
    assert "another plant" in result.warnings[-1]


def test_the_value_is_that_of_the_plant_that_reads_it(tmp_path):
    path = saved(bp.solve(PLANT, objective="weighted-flowtime"), tmp_path / "result.json")
    with pytest.warns(bp.InputWarning, match="another plant"):
        result = bp.read_result(path, PLANT.replace(products=[A | {"weight": 2}, B]))
    assert (result.sequence, result.value, result.lower_bound) == (["A", "B"], 2 * 4 + 9, 0)


@pytest.mark.parametrize("suffix", SUFFIXES)
@pytest.mark.parametrize(
    ("given", "stored"),
    [({}, (10, None)), ({"time_limit": 2.5}, (2.5, None)), ({"iterations": 2**62 + 1}, (None, 2**62 + 1))],
)
def test_the_budget_and_versions_come_back(given, stored, suffix, tmp_path):
    solved = bp.solve(PLANT, workers=1, **given)
    result = bp.read_result(saved(solved, tmp_path / f"result{suffix}"), PLANT)
    assert (result.time_limit, result.iterations, result.workers) == (*stored, 1)
    assert result.versions["batchplant"] == bp.__version__
    assert {"numba", "pyomo", "highspy"} <= result.versions.keys()
    assert result.to_dict() == solved.to_dict()


def test_versions_import_no_solver_and_skip_a_missing_one():
    assert list(installed.versions(("numpy", "not-installed"))) == ["batchplant", "numpy"]
    code = "import sys; from batchplant.common.installed import *; versions(); print(set(SOLVERS) & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "set()"


@pytest.mark.parametrize("suffix", SUFFIXES)
def test_an_older_file_gains_no_fingerprint_by_being_saved_again(suffix, tmp_path):
    plant = bp.read_plant(STORED / "plant.toml")
    again = bp.read_result(saved(bp.read_result(STORED / f"result{suffix}", plant), tmp_path / f"r{suffix}"), plant)
    assert (again.lower_bound, again.fingerprint, again.versions) == (20, None, {})


@pytest.mark.parametrize("now", [None, 0, 4])
def test_the_bound_of_a_new_plan_goes_with_its_past(now, tmp_path):
    """With A begun the makespan is 9, though B before A gives 7."""
    timed = bp.evaluate(PLANT, ["A", "B"])
    path = saved(bp.Result(**vars(timed) | {"lower_bound": 9, "now": 1}), tmp_path / "result.json")
    assert bp.read_result(path, PLANT).status == "optimal"
    path.write_text(json.dumps(json.loads(path.read_text()) | {"now": now}))
    with pytest.warns(bp.InputWarning, match="its bound and any proof are dropped"):
        assert bp.read_result(path, PLANT).lower_bound == 0


@pytest.mark.parametrize("suffix", [".toml", ".json", ".xlsx"])
def test_stored_fingerprints_hold_in_every_release_and_format(suffix):
    stored = json.loads((STORED / "fingerprints.json").read_text())
    assert {name: plant_fingerprint(bp.read_plant(STORED / f"{name}{suffix}")) for name in stored} == stored


@pytest.mark.filterwarnings("ignore:.*the time is 0")
@pytest.mark.parametrize("seed", range(8))
def test_a_plant_keeps_its_fingerprint_in_every_format(seed, tmp_path):
    plant = mixed_plant(seed, step=1 / 3)
    for name in "a.toml", "b.json", "c.xlsx":
        bp.write_plant(plant, tmp_path / name)
        assert plant_fingerprint(bp.read_plant(tmp_path / name)) == plant_fingerprint(plant)


def test_a_later_key_at_its_default_changes_nothing():
    class Later(bp.Plant):
        crews: tuple[str, ...] = ()

    assert plant_fingerprint(Later(**PLANT.to_dict())) == plant_fingerprint(PLANT)
    assert plant_fingerprint(Later(**PLANT.to_dict(), crews=["day"])) != plant_fingerprint(PLANT)


@pytest.mark.parametrize(
    "keys",
    [
        {"name": "Week 2", "time_unit": "h"},
        {"order": "common"},
        {"products": [B, A | {"transfer": [0, 0, 0]}]},
        {"storage": [{"after": "U1", "policy": "UIS"}]},
        {"setups": [{"from": "A", "to": "B", "time": [0, 0]}]},
        {"stages": [{"name": unit, "units": [unit]} for unit in PLANT.units]},
    ],
)
def test_other_words_for_the_same_plant_change_nothing(keys):
    assert plant_fingerprint(PLANT.replace(**keys)) == plant_fingerprint(PLANT)


def test_every_rule_changes_it():
    product = {"processing": [3, 1 + 1e-15], "transfer": [0, 1, 0], "batches": 2, "release": 1, "due": 0, "weight": 2}
    changes = [
        {},
        *({"products": [A | {key: value}, B]} for key, value in product.items()),
        {"order": "free"},
        {"stages": [{"name": "Both", "units": PLANT.units}]},
        *({"storage": [{"after": "U1", "policy": "FIS", "count": count}]} for count in (1, 2)),
        {"storage": [{"after": "U1", "policy": "UIS", "max_wait": 0}]},
        *({"setups": [{"from": "A", "to": "B", "time": time}]} for time in (1, [1, 0])),
        *({"downtime": [{"from": 1, "to": 2, "units": [unit]}]} for unit in PLANT.units),
        *({"working_hours": "Mon-Fri", "plan_start": f"2027-01-0{day} 06:00"} for day in (4, 5)),
    ]
    assert len({plant_fingerprint(PLANT.replace(**keys)) for keys in changes}) == len(changes)


def test_a_comparison_names_the_plant_that_its_bound_holds_for():
    assert bp.compare(PLANT, "neh").attrs["fingerprint"] == plant_fingerprint(PLANT)


@pytest.mark.parametrize("suffix", SUFFIXES)
def test_a_stored_new_plan_keeps_its_proof_in_every_release(suffix):
    result = bp.read_result(STORED / f"fingerprinted-result{suffix}", bp.read_plant(STORED / "stages.toml"))
    assert (result.value, result.status, result.now, result.time_limit) == (9.5, "optimal", 1, 10)
    assert result.fingerprint is not None
