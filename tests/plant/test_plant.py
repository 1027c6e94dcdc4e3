"""A plant is what its author wrote, or is refused with the place and the remedy."""

import numpy as np
import pandas as pd
import pytest

import batchplant as bp


def line(product=None, **changes):
    products = [{"name": "A", "processing": [1, 2]} | (product or {}), {"name": "B", "processing": [3, 4]}]
    return {"units": ["R", "D"], "products": products} | changes


def storage(policy, after="R", **keys):
    return [{"after": after, "policy": policy, **keys}]


def tanks(*groups):
    return storage("tanks", tanks=[{"name": f"T{number}"} | group for number, group in enumerate(groups)])


BAD_PLANTS = [
    (line({"processing": [1, -2]}), r"'A'.*processing, entry 2 is -2"),
    (line({"processing": [1, float("nan")]}), r"'A'.*entry 2 is nan.*finite"),
    (line({"processing": [float("inf"), 1]}), r"entry 1 is inf.*finite"),
    (line({"processing": [True, 1]}), "True is not a number"),
    (line({"processing": [1]}), r"'A', processing: 1 times where 2"),
    (line({"transfer": [1, 1]}), "transfer: 2 times where 3.*charging"),
    (line({"name": "B"}), "'B' is a duplicate"),
    (line({"name": " "}), "name is empty"),
    (line({"name": None}), "not a name"),
    (line({"name": "\ud800"}), "not valid Unicode"),
    (line({"relase": 3}), "unknown key 'relase'. Did you mean 'release'"),
    (line({"batches": 0}), "batches is 0"),
    (line({"batches": 10_000}), "limit of 10,000 batches"),
    (line(units=["R", "R"]), "'R' is a duplicate"),
    (line(units=[1, "1"]), "'1' is a duplicate"),
    (line(units=list(range(201))), "limit of 200 units"),
    (line(products=[]), "products: the list is empty"),
    ({"units": ["R"]}, "products is missing"),
    (line(format=2, invented=1), "format 2 is newer"),
    (line(format="one"), "Write format = 1"),
    (line(setups=[{"from": "A", "to": "C", "time": 1}]), "no product or family is 'C'"),
    (line(setups=[{"from": "A", "to": "B", "time": [1]}]), "1 times where 2"),
    (line(setups=[{"from": "A", "to": "B", "time": 1}] * 2), "duplicate"),
    (line({"family": "B"}, setups=[{"from": "B", "to": "B", "time": 1}]), "both a product and a family"),
    (line(storage=storage("NSI")), "no storage policy"),
    (line(storage=storage("NIS", after="X")), "no such unit"),
    (line(storage=storage("NIS", after="D")), "follows the last unit"),
    (line(storage=storage("NIS") * 2), "duplicate"),
    (line(storage=storage("NIS", count=2)), "count has no meaning under NIS"),
    (line(storage=storage("FIS")), "Add count"),
    (line(storage=storage("ZW", max_hold=2)), "ZW allows no holding"),
    (line(storage=storage("UIS", max_wait={"C": 2})), "no product is 'C'"),
    (line(storage=tanks({"products": ["A"]})), "'B' is in no tank"),
    (line(storage=tanks({"products": ["A", "B"]}, {"products": ["B"]})), "'B' is listed more than once"),
    (line(storage=tanks({"products": ["A"]}, {"name": "T0", "products": ["B"]})), "tank name 'T0' is a duplicate"),
    (line(storage=tanks({"products": ["A"], "max_time": {"B": 9}}, {"products": ["B"]})), "not its product"),
    (line({"transfer": [0, 3, 0]}, storage=tanks({"products": ["A", "B"], "max_time": 5})), "'A' take 6"),
]


@pytest.mark.parametrize(("fields", "told"), BAD_PLANTS, ids=[told for _, told in BAD_PLANTS])
def test_a_bad_plant_is_refused_with_its_place(fields, told):
    with pytest.raises(bp.InputError, match=told):
        bp.Plant.from_dict(fields)
    with pytest.raises(bp.InputError, match=told):
        bp.Plant(**fields)


@pytest.mark.parametrize(
    ("sequence", "told"),
    [
        (["A"], "'B' 0 times"),
        (["A", "A", "B"], "'A' 2 times"),
        (["A", "b"], "position 2: no product is 'b'. Did you mean 'B'"),
        ("AB", "Give a list"),
        ({"A", "B"}, "Give a list"),
        (None, "Give a list"),
    ],
)
def test_a_sequence_must_have_every_batch_once(sequence, told):
    with pytest.raises(bp.InputError, match=told):
        bp.evaluate(bp.Plant(**line()), sequence)


@pytest.mark.parametrize(
    ("arguments", "told"),
    [
        ({"times": [[1, 2], [3]]}, "1 times where 2"),
        ({"times": [1, 2]}, "a row per product"),
        ({"times": "line.csv"}, "a row per product"),
        ({"times": np.zeros((2, 1000))}, "limit of 200 units"),
        ({"times": np.zeros((10_001, 1))}, "limit of 10,000 batches"),
        ({"times": pd.DataFrame({"R": [1, None]})}, "finite"),
        ({"times": [[1, 2]], "products": ["A", "B"]}, "2 product names for 1 rows"),
        ({"times": [[1, 2]], "storage": "fis"}, "fis:N"),
        ({"times": [[1, 2]], "storage": "fis:0"}, "at least 1"),
        ({"times": [[1, 2]], "storage": 3}, "fis:N"),
        ({"times": [[1, 2]], "storage": "nis,zw"}, "2 units have 1 gaps"),
    ],
)
def test_a_bad_table_of_times_is_refused(arguments, told):
    with pytest.raises(bp.InputError, match=told):
        bp.Plant.from_times(**arguments)


def test_a_frames_labels_become_names_and_its_dates_are_not_units():
    frame = pd.DataFrame({"Item": ["A", "B"], "R": [1, 3], "D": [2, 4], "Due date": [9, None], "Total": [3, 7]})
    with pytest.warns(bp.InputWarning, match="left out, as a total"):
        plant = bp.Plant.from_times(frame)
    assert plant == bp.Plant(**line({"due": 9}))
    assert bp.Plant.from_times(frame.set_index("Item")[["R", "D"]]) == bp.Plant(**line())


def test_pandas_own_labels_are_not_names():
    plant = bp.Plant.from_times(pd.DataFrame([[1, 2], [3, 4]]))
    assert (plant.product_names, plant.units) == (("1", "2"), ("U1", "U2"))


def test_the_short_form_sets_each_gap():
    plant = bp.Plant.from_times([[1] * 5], storage="uis, NIS,zw,fis:2")
    assert [(gap.policy, gap.count) for gap in plant.gaps] == [("UIS", None), ("NIS", None), ("ZW", None), ("FIS", 2)]


def test_a_plant_cannot_be_changed():
    plant = bp.Plant(**line())
    with pytest.raises(ValueError, match="frozen"):
        plant.name = "other"
    with pytest.raises(ValueError, match="read-only"):
        plant.times[0, 0] = 5


@pytest.mark.parametrize(("listed", "expected"), [(4, 1), (3, 2), (2, 3), (1, 4), (0, 0)])
def test_a_products_set_up_wins_over_its_familys(listed, expected):
    pairs = [("F", "G", 4), ("F", "B", 3), ("A", "G", 2), ("A", "B", 1)][:listed]
    plant = bp.Plant(
        units=["R"],
        products=[{"name": "A", "processing": [10], "family": "F"}, {"name": "B", "processing": [10], "family": "G"}],
        setups=[{"from": before, "to": after, "time": time} for before, after, time in pairs],
    )
    assert bp.evaluate(plant, ["A", "B"]).value == 20 + expected
