"""A plant that can be run gets a schedule, in time, and only a proof calls one impossible."""

import itertools
import random
from pathlib import Path

import pytest

import batchplant as bp
from batchplant.kernels.stages import downtime
from batchplant.solving import begun_work, stages

pytestmark = pytest.mark.filterwarnings("ignore::batchplant.InputWarning")
FAULTS = Path(__file__).parent / "faults"
SHIFTS = {"plan_start": "2027-01-04 06:00", "working_hours": "Mon-Fri 06:00-22:00"}


@pytest.fixture
def without_cp(monkeypatch):
    for module in stages, begun_work:
        monkeypatch.setattr(module, "can_model", lambda _: False)


@pytest.mark.parametrize("method", ["auto", "annealing", "beam", "neh", "palmer"])
def test_a_changeover_that_fits_in_no_opening_is_routed_around(method, without_cp):
    result = bp.solve(bp.read_plant(FAULTS / "long-changeover-shifts.toml"), method, iterations=100, workers=1)
    assert result.value <= 369  # all of White, and then all of Black


@pytest.mark.parametrize("seed", range(4))
def test_the_one_order_of_families_that_fits_is_found(seed, without_cp):
    """Only a darker shade may follow, as any other wash is longer than a day's shifts."""
    shades = [f"S{shade}" for shade in range(12)]
    products = [{"name": name, "processing": [1, 2], "batches": 3} for name in random.Random(seed).sample(shades, 12)]
    setups = [{"from": dark, "to": light, "time": 20} for light, dark in itertools.combinations(shades, 2)]
    plant = bp.Plant(units=["Mixer", "Filler"], products=products, setups=setups, **SHIFTS)
    assert bp.solve(plant, "annealing", iterations=100, workers=1).sequence[::3] == shades


def test_batches_that_may_not_follow_their_like_take_turns(without_cp):
    products = [{"name": name, "processing": [1], "batches": 6} for name in "AB"]
    setups = [{"from": name, "to": name, "time": 20} for name in "AB"]
    plant = bp.Plant(units=["U"], products=products, setups=setups, **SHIFTS)
    assert bp.solve(plant, "annealing", iterations=100, workers=1).value == 12


def test_only_a_proof_says_that_there_is_no_schedule(request):
    setups = [{"from": "A", "to": "A", "time": 20}]
    plant = bp.Plant(units=["U"], products=[{"name": "A", "processing": [1], "batches": 2}], setups=setups, **SHIFTS)
    with pytest.raises(bp.InputError, match="No schedule exists"):
        bp.solve(plant)
    request.getfixturevalue("without_cp")
    with pytest.raises(bp.InputError, match="although one may exist"):
        bp.solve(plant)


def test_a_bound_needs_no_schedule():
    assert 0 < bp.lower_bound(bp.read_plant(FAULTS / "lower-bound-raises.json"), time_limit=0) <= 4.7
    setups = [{"from": "A", "to": "A", "time": 20}]
    plant = bp.Plant(units=["U"], products=[{"name": "A", "processing": [1], "batches": 2}], setups=setups, **SHIFTS)
    assert bp.lower_bound(plant, time_limit=0) >= 2


def test_batches_under_way_that_cannot_be_placed_in_turn_are_finished_first():
    plant = bp.read_plant(FAULTS / "replan-60.json")
    old = bp.read_schedule(FAULTS / "replan-60-old.csv", plant)
    assert bp.replan(plant, old, 78.5, objective="tardiness", iterations=20_000, workers=1).value == 0


@pytest.fixture
def looks(monkeypatch):
    """How often the timing of a small plant, which is plain Python, looks for the next downtime."""
    count, look = itertools.count(), downtime._next_downtime
    monkeypatch.setattr(downtime, "_next_downtime", lambda *arguments: next(count) * () or look(*arguments))
    return count


def test_a_unit_that_is_out_of_service_for_good_costs_no_time(looks):
    result = bp.solve(bp.read_plant(FAULTS / "stall-out-of-service.toml"), workers=1, time_limit=60)
    assert (result.value, result.status) == (30, "optimal")
    assert next(looks) < 20_000  # the weeks until then are 400,000


@pytest.mark.parametrize("storage", ["uis", "nis", "zw"])
def test_a_batch_that_must_wait_for_a_far_date_gets_there_at_once(storage, looks):
    """The Filler is back after 400,000 weeks, on a Monday at 06:00. The Mixer cannot hold a batch overnight."""
    back = 400_000 * 168
    plant = bp.Plant(
        units=["Mixer", "Filler"],
        products=[{"name": "A", "processing": [1, 2]}],
        downtime=[{"units": ["Filler"], "from": 0, "to": back}],
        **SHIFTS,
    )
    assert bp.evaluate(plant.with_storage(storage), ["A"]).value == back + 2 + (storage != "uis")
    assert next(looks) < 2_000
