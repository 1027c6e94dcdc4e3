"""The search under unlimited storage: its kernels time plans as the search does, and find what enumeration finds."""

import itertools
import random
from functools import partial

import numpy as np
import pytest

import batchplant as bp
from batchplant.common.budget import Budget
from batchplant.heuristics.annealing import Annealing
from batchplant.heuristics.stages.annealing import anneal
from batchplant.heuristics.stages.rules import offer_rules
from batchplant.heuristics.stages.tour_walk import TourWalk
from batchplant.heuristics.stages.unlimited_walks import EntryWalk, LanesWalk, OvertakingWalk, SweepWalk, View, has_view
from batchplant.plant.objectives import OBJECTIVES, as_objective
from batchplant.problems.stages.problem import StagedProblem
from batchplant.problems.stages.search import StagedSearch
from tests.support.staged_plants import staged_plant


def unlimited_plant(seed):
    """Return a plant with unrelated units, skips, transfers, least waits, set-ups and dates, each by chance."""
    rng = random.Random(seed)
    data = staged_plant(seed, batches=rng.randint(2, 9), downtime=False).to_dict()
    gaps = [stage["name"] for stage in data["stages"][:-1]] if "stages" in data else data["units"][:-1]
    data["storage"] = [{"after": gap, "policy": "UIS", "min_wait": rng.choice([0, 0, 3])} for gap in gaps]
    for product in data["products"]:
        product.pop("max_hold", None)
    return bp.Plant.from_dict(data | {"order": "free"})


def plain_plant(times, counts, **columns):
    """Return a plant of identical units, with a row of times for each product."""
    stages = {f"S{stage}": [f"S{stage}U{unit}" for unit in range(count)] for stage, count in enumerate(counts)}
    products = [
        {"name": f"P{product}", "processing": dict(zip(stages, row, strict=True))}
        | {key: column[product] for key, column in columns.items()}
        for product, row in enumerate(np.asarray(times).tolist())
    ]
    named = [{"name": name, "units": units} for name, units in stages.items()]
    units = list(itertools.chain(*stages.values()))
    return bp.Plant.from_dict({"units": units, "stages": named, "products": products, "order": "free"})


def started(plant, objective="makespan", **options):
    search = StagedSearch(StagedProblem(plant, objective), Budget(), **options)
    offer_rules(search)
    return search


def assert_walks_agree(plant, objective, kinds):
    search = started(plant, objective)
    problem, view = search.problem, View.of(search)
    assert has_view(problem)
    for kind, side in itertools.product(kinds, [view] if as_objective(objective).summed else [view, view.mirror]):
        walker = kind(side, search.random_state(0))
        for done in 0.0, 1.0:
            walker.advance(done, 30)
            assert walker.best_cost == problem.cost(walker.best()), (kind, side.mirrored)
        assert not bp.check(plant, problem.schedule(walker.best()))


@pytest.mark.parametrize("seed", range(48))
def test_each_kernel_values_its_plan_as_the_search_does(seed):
    objective = OBJECTIVES[seed % 6]
    kinds = [EntryWalk, OvertakingWalk] + [SweepWalk, TourWalk] * (not as_objective(objective).summed)
    assert_walks_agree(unlimited_plant(seed), objective, kinds)


@pytest.mark.parametrize("seed", range(24))
def test_the_lanes_value_their_plan_as_the_search_does(seed):
    """Short times make many ties, and every fourth plant's are too long for 32 bits."""
    rng = np.random.default_rng(seed)
    batches, counts = rng.integers(2, 10), rng.integers(1, 5, rng.integers(1, 5))
    most = 10**9 if seed % 4 == 3 else 5
    dates = {key: rng.integers(1, 3 * most, batches).tolist() for key in ["due", "release"][: 1 + seed // 12]}
    times = rng.integers(1, most, (batches, len(counts)))
    plant = plain_plant(times, counts, weight=rng.integers(1, 4, batches).tolist(), **dates)
    assert View.of(started(plant)).is_plain
    assert_walks_agree(plant, OBJECTIVES[seed % 6], [LanesWalk, OvertakingWalk])


def test_a_batch_overtakes_where_that_pays():
    """In either common order these take 14. If the first waits for the other after two stages, they take 12."""
    search = started(plain_plant([[1, 4, 4, 1], [4, 1, 1, 4]], [1, 1, 1, 1]))
    assert search.cost == 14
    Annealing(search, np.inf, 500).run(partial(OvertakingWalk, View.of(search)))
    assert search.cost == 12


def test_the_sweeps_alone_share_out_work_evenly():
    """The times are three groups that add up to 100 each."""
    search = started(plain_plant([[time] for time in (51, 30, 19, 47, 28, 25, 44, 33, 23)], [3]))
    assert search.cost > 100
    walker = SweepWalk(View.of(search), search.random_state(0))
    walker.advance(0.0, 2000)
    assert walker.best_cost == 100


def one_stage(times, setups, **columns):
    """Return a plant of unlike units. `setups` is indexed [product before, product after, unit]."""
    units, names = [f"U{unit}" for unit in range(times.shape[1])], [f"P{product}" for product in range(len(times))]
    products = [
        {"name": name, "processing": times[at].tolist()} | {key: int(column[at]) for key, column in columns.items()}
        for at, name in enumerate(names)
    ]
    pairs = itertools.permutations(range(len(names)), 2)
    changes = [{"from": names[a], "to": names[b], "time": setups[a, b].tolist()} for a, b in pairs]
    stages = [{"name": "S", "units": units}]
    return bp.Plant.from_dict({"units": units, "stages": stages, "products": products, "setups": changes})


@pytest.mark.parametrize("seed", range(9))
def test_reinsertion_finds_what_enumeration_finds_on_two_unlike_units(seed):
    """The seeds take turns: the makespan, that with release dates, and the greatest tardiness with both dates."""
    rng, batches = np.random.default_rng(seed), 6
    times, setups = rng.integers(1, 99, (batches, 2)), rng.integers(1, 99, (batches, batches, 2))
    release, due = rng.integers(0, 150, batches) * (seed % 3 > 0), rng.integers(1, 99, batches) * (seed % 3 > 1)

    def lateness(tour, unit):
        time = worst = 0
        for before, batch in itertools.pairwise([None, *tour]):
            time = max(release[batch], 0 if before is None else time + setups[before, batch, unit]) + times[batch, unit]
            worst = max(worst, time - due[batch])
        return worst

    plans = itertools.product(itertools.permutations(range(batches)), range(batches + 1))
    optimum = min(max(lateness(order[:cut], 0), lateness(order[cut:], 1)) for order, cut in plans)
    search = started(one_stage(times, setups, release=release, due=due), "max-tardiness" if due.any() else "makespan")
    Annealing(search, np.inf, 20_000).run(partial(TourWalk, View.of(search)))
    assert search.problem.in_plant_units(search.cost) == optimum


def test_annealing_finds_the_tours_that_are_hidden_among_long_set_ups():
    """Only eight batches on each unit, in one order, take as little as 8 · 10 and 7 set-ups of 1."""
    rng = np.random.default_rng(0)
    times, setups = rng.integers(15, 40, (24, 3)), rng.integers(5, 60, (24, 24, 3))
    for unit, tour in enumerate(rng.permutation(24).reshape(3, 8)):
        times[tour, unit], setups[tour[:-1], tour[1:], unit] = 10, 1
    assert bp.solve(one_stage(times, setups), "annealing", iterations=20_000, workers=1).value == 87


def test_a_short_plan_with_set_ups_is_melted_again_and_again_if_there_is_time(caplog):
    plant = bp.experiments.generate(12, 4, parallel=2, unrelated=True, setups=25)
    caplog.set_level("DEBUG", "batchplant")
    for moves, is_melted in (5000, False), (50_000, True):
        caplog.clear()
        anneal(search := started(plant), np.inf, moves)
        assert ("placing" not in caplog.text) == is_melted
        assert search.cost < started(plant).cost
        assert not bp.check(plant, search.problem.schedule(search.best))


def test_a_count_of_moves_gives_the_same_plan_each_time():
    plant = plain_plant(np.random.default_rng(0).integers(1, 99, (11, 4)), [2, 3, 2, 2])
    first, second = (started(plant, workers=2) for _ in range(2))
    before = first.cost
    for search in first, second:
        anneal(search, np.inf, 2000)
    assert first.cost < before
    assert np.array_equal(first.best.unit, second.best.unit)
    assert np.array_equal(first.best.turn, second.best.turn)


@pytest.mark.parametrize(
    "change",
    [{"order": "common"}, {"storage": [{"after": "S0", "policy": "NIS"}]}, {"downtime": [{"from": 1, "to": 2}]}],
)
def test_other_plants_are_left_to_the_general_search(change):
    data = plain_plant([[1, 2], [3, 4]], [2, 1]).to_dict()
    assert has_view(StagedProblem(bp.Plant.from_dict(data), "makespan"))
    assert not has_view(StagedProblem(bp.Plant.from_dict(data | change), "makespan"))
