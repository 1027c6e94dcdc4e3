import random

import numpy as np
import pytest

from batchplant import InputError
from batchplant.experiments import generate, suite
from tests.support.reference import enumerated_optima


def test_a_seed_gives_the_documented_stream_so_old_campaigns_resume():
    draw = random.Random("3x2-7/processing").random
    assert generate(3, 2, 7).times.tolist() == [[1 + int(99 * draw()) for _ in range(2)] for _ in range(3)]
    assert generate(3, 2, 8).times.tolist() != generate(3, 2, 7).times.tolist()


def test_adding_features_leaves_the_processing_times():
    rich = generate(9, 6, 1, transfers=9, setups=49, tanks=True, due_dates=True)
    assert np.array_equal(rich.times, generate(9, 6, 1).times)
    assert (rich.arrays.transfer.min(), rich.arrays.transfer.max()) == (1, 9)
    assert len(rich.setups) == 9 * 8
    assert rich.arrays.setup.max() == 49


@pytest.mark.parametrize(("distribution", "axis"), [("correlated", 1), ("unit-correlated", 0)])
def test_correlated_times_stay_near_their_level(distribution, axis):
    times = generate(30, 30, 1, distribution=distribution).times
    assert np.ptp(times, axis=axis).max() <= 19 < np.ptp(times, axis=1 - axis).min()
    assert 1 <= times.min() <= times.max() <= 99


def test_tanks_follow_a_zero_wait_block_between_blocking_units():
    gaps = generate(12, 6, 1, transfers=9, tanks=True).gaps
    assert [gap.policy for gap in gaps] == ["NIS", "NIS", "ZW", "tanks", "NIS"]
    assert gaps[3].max_hold == 0
    assert [generate(1, units, tanks=True).gaps[-1].policy for units in (2, 3, 4)] == ["tanks"] * 3


def test_due_dates_are_tight_enough_to_matter():
    assert all(enumerated_optima(generate(5, 3, seed, due_dates=True))["tardiness"] > 0 for seed in range(5))


def test_large_plants_get_setups_by_family():
    assert generate(500, 3, setups=9, storage="nis").arrays.setup.shape == (20, 20, 3)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"products": 0}, "number of products is 0"),
        ({"products": 10**9}, "limit of 10,000 batches"),
        ({"distribution": "corelated"}, "Did you mean 'correlated'"),
        ({"tanks": True, "storage": "nis"}, "no storage"),
        ({"setups": 9, "products": 5000, "families": 5000}, "set-up entries"),
    ],
)
def test_bad_arguments_are_refused_by_name(arguments, message):
    with pytest.raises(InputError, match=message):
        generate(**{"products": 4, "units": 3} | arguments)


def test_parallel_units_and_skips_keep_the_times_of_the_line():
    line = generate(40, 3, 1, setups=9)
    plant = generate(40, 3, 1, setups=9, parallel=[1, 3, 2], skips=0.5)
    skipped = np.isnan(plant.times)
    assert [len(stage.units) for stage in plant.stages] == [1, 3, 2]
    assert np.array_equal(plant.times[~skipped], line.times[:, [0, 1, 1, 1, 2, 2]][~skipped])
    assert 0.3 < skipped.mean() < 0.6
    assert plant.setups[0].time == tuple(line.setups[0].time[stage] for stage in (0, 1, 1, 1, 2, 2))


def test_unrelated_units_differ_by_up_to_thirty_per_cent():
    line, times = generate(40, 2, 1).times, generate(40, 2, 1, parallel=[1, 2], unrelated=True).times
    assert np.array_equal(times[:, 0], line[:, 0])
    assert (np.abs(times[:, 1:] - line[:, 1:]) <= 0.3 * line[:, 1:] + 0.5).all()
    assert (times[:, 1] != times[:, 2]).mean() > 0.7


def test_a_real_plant_is_found_again_by_its_name():
    plant = generate(9, 30, 2, parallel=2, unrelated=True, skips=0.2, mixed_storage=True, due_dates=True, shifts=True)
    assert next(suite(plant.name))[1] == plant
    assert {gap.policy for gap in plant.gaps} == {"UIS", "NIS", "ZW", "FIS"}
    assert sum(entry.to - entry.from_ for entry in plant.all_downtime) == (168 - 80) * 60
