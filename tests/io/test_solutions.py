"""`write_result` takes a MILP's `Solution` and a `Schedule`."""

import json

import pytest

import batchplant as bp
from batchplant import models

PLANT = bp.Plant.from_times([[3, 1], [2, 4]], products="AB")


@pytest.fixture(scope="module")
def solution():
    """A comes first, and B waits until 10, so the makespan is 16 where the plant's optimum is 7."""
    model = models.flowshop_model(PLANT)
    model.assign["A", 1].fix(1)
    model.fill[2, "U1"].setlb(10)
    return models.solve(model)


@pytest.mark.parametrize("suffix", [".json", ".csv", ".xlsx"])
def test_the_times_come_back_but_a_models_bound_is_none_for_the_plant(solution, suffix, tmp_path):
    for answer in solution, solution.schedule:
        bp.write_result(answer, path := tmp_path / f"plan{suffix}")
        assert bp.read_schedule(path, PLANT).fill.tolist() == [[0, 3], [10, 12]]
        with pytest.raises(bp.InputError, match="Use read_schedule"):
            bp.read_result(path, PLANT)


def test_a_solution_keeps_its_status_and_value(solution, tmp_path):
    bp.write_result(solution, path := tmp_path / "plan.json")
    stored = json.loads(path.read_text())
    assert [stored[key] for key in ("status", "value", "bound", "sequence")] == ["optimal", 16, 16, ["A", "B"]]


def test_a_schedule_has_its_clock_times_in_a_workbook(tmp_path):
    plant = PLANT.replace(plan_start="2027-01-04 06:00")
    bp.write_result(bp.evaluate(plant, ["B", "A"]).schedule, path := tmp_path / "plan.xlsx")
    assert bp.read_schedule(path, plant).to_rows()[-1]["empty_at"] == "2027-01-04 13:00"


def test_what_has_no_schedule_is_refused(tmp_path):
    stopped = models.solve(models.flowshop_model(PLANT), time_limit=0)
    for answer, message in (stopped, "is stopped, and has no schedule"), (PLANT, "Give a Result, a Solution or a"):
        with pytest.raises(bp.InputError, match=message):
            bp.write_result(answer, tmp_path / "plan.json")
    assert list(tmp_path.iterdir()) == []
