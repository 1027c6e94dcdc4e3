"""A bad network is refused by its cause, and a doubtful one gets a warning."""

import pickle
import tomllib
from pathlib import Path

import pytest

from batchplant.common.errors import InputError, InputWarning
from batchplant.psw import Network
from tests.psw.networks import changed, one_storage, rework_plant


@pytest.mark.parametrize(
    ("name", "changes", "message"),
    [
        ("incinerator", {"storage": "offspec"}, "'incinerator': unknown storage 'offspec'. Did you mean 'off-spec'"),
        ("reactor", {"wastes": {"slop": 1}}, "'reactor': unknown storage 'slop'"),
        ("reactor", {"availability": 0}, "'reactor'.*availability is 0"),
        ("market", {"availability": 90}, "'market'.*availability is 90"),
        ("incinerator", {"availability": 0.5}, "long_cycle_batches is missing"),
        ("reactor", {"feed_fraction": 0.9}, "more than the whole cycle"),
        ("reactor", {"failure": "time"}, "wastes are given, but no batch spoils"),
        ("reactor", {"feeds": {}}, "feeds has no amount"),
        ("reactor", {"feeds": {1: 0.5, "1": 0.5}}, "2 entries are named '1'"),
        ("reactor", {"products": {"product": -1}}, "products, product is -1"),
        ("rework", {"min_rate": 5, "max_rate": 4}, "min_rate 5 is above max_rate 4"),
        ("rework", {"name": "reactor"}, "2 activities are named 'reactor'"),
        ("raw", {"name": "product"}, "2 storages are named 'product'"),
        ("market", {"rate": None}, "rate is missing"),
        ("market", {"max_rate": 5}, "Keep the rate or the range"),
        ("market", {"setup_cost": 5}, "unknown key 'setup_cost'"),
    ],
)
def test_bad_network_is_refused_by_its_cause(name, changes, message):
    with pytest.raises(InputError, match=message):
        changed(rework_plant(), name, **changes)


def test_batch_that_costs_nothing_has_no_optimum():
    with pytest.raises(InputError, match=r"purchase 'buy'.*no optimum"):
        one_storage(storage={"holding_cost": 0})


def test_empty_network_is_refused():
    with pytest.raises(InputError, match="empty"):
        Network(storages=[{"name": "tank", "holding_cost": 1}])


def test_activity_limit_is_refused_before_any_row_is_read():
    with pytest.raises(InputError, match="2,001 activities are over the limit of 2,000"):
        Network(storages=[], purchases=[None] * 2000, demands=[None])


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"products": {"product": 0.8}}, "'reactor': its products add up to 0.8 and its feeds to 1"),
        ({"wastes": {}}, "'reactor': its wastes add up to 0 and"),
        ({"long_cycle_batches": 8}, "raised from 8 to 10"),
    ],
)
def test_doubtful_process_gets_a_warning(changes, message):
    with pytest.warns(InputWarning, match=message):
        changed(rework_plant(), "reactor", **changes)


def test_network_survives_a_round_trip():
    network = changed(rework_plant(), "reactor", failure=" Batch")
    assert Network.from_dict(network.to_dict()) == pickle.loads(pickle.dumps(network)) == rework_plant()


def test_tutorial_shows_the_whole_network_that_it_designs():
    page = (Path(__file__).parents[2] / "docs" / "tutorial-design.md").read_text("utf-8")
    assert Network.from_dict(tomllib.loads(page.split("```toml\n")[1].split("```")[0])) == rework_plant()
