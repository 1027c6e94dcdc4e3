"""`replan` on the command line."""

import json

import pytest

import batchplant as bp


@pytest.mark.parametrize("name", ["plan.json", "plan.xlsx"])
@pytest.mark.parametrize("now", ["1", "2027-01-04 07:00", "4 Jan 2027 7:00"])
def test_a_rush_order_goes_next_under_the_old_plans_objective(cli, tmp_path, name, now):
    orders = [{"name": "A", "processing": [4], "due": 4}, {"name": "B", "processing": [3], "due": 99}]
    plant = bp.Plant(units=["Mixer"], products=orders, plan_start="2027-01-04 06:00")
    bp.write_result(bp.evaluate(plant, ["A", "B"], "tardiness"), tmp_path / name)
    rush = {"name": "Rush", "processing": [2], "due": 2}
    bp.write_plant(plant.replace(products=[*orders, rush]), tmp_path / "plant.toml")
    answer = json.loads(cli("replan", tmp_path / "plant.toml", tmp_path / name, "--json", "--now", now).out)
    assert (answer["objective"], answer["value"], answer["sequence"]) == ("tardiness", 4, ["A", "Rush", "B"])
    assert [(move["product"], move["change"], move["later_by"]) for move in answer["moves"]] == [
        ("Rush", "new", 0),
        ("B", "moved", 2),
    ]
