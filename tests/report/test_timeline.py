"""The bars and the unit use behind the Gantt chart and the report."""

from dataclasses import replace

import numpy as np
import pytest

from batchplant import Plant, Schedule, evaluate
from batchplant.report import unit_use
from batchplant.report.timeline import timeline
from tests.support.plants import mixed_plant
from tests.support.reference import reference_schedule
from tests.support.staged_plants import staged_plant


def spans(line, kind, row):
    bars = line.bars[kind]
    return sorted(bars[bars["row"] == line.row_names.index(row)][["begin", "end"]].tolist())


def test_has_example_has_its_tanks_between_its_units_and_the_papers_times(ha):
    line = timeline(ha.schedule)
    assert line.row_names == ["U1", "U2", "S1", "S2", "U3", "U4", "S3", "S4", "U5", "U6"]
    assert spans(line, "holding", "U1") == [(47, 50)]
    assert spans(line, "set-up", "U1") == [(6, 11), (22, 24), (40, 41)]
    assert spans(line, "transfer", "S1") == [(14, 16), (16, 18), (57, 62), (62, 67)]
    assert spans(line, "holding", "S2") == [(28, 32), (49, 53)]


def test_unit_use_adds_up_the_inputs_of_has_example(ha):
    use = unit_use(ha).set_index("unit")
    assert use.loc["U1", "processing":"idle"].tolist() == [1 + 6 + 9 + 5, 12 + 10, 5 + 2 + 1, 3, 109 - 54]
    assert use.loc["U1", "use"] == 43 / 109
    # U5 processes for 24 and transfers for 25; U6 for 23 and 26.
    assert list(use.index[use["bottleneck"]]) == ["U5", "U6"]


def assert_no_overlap(*records):
    bars = np.sort(np.concatenate(records), order=["row", "begin"])
    same_row = bars["row"][1:] == bars["row"][:-1]
    assert (bars["begin"][1:] >= bars["end"][:-1] - 1e-9)[same_row].all()


@pytest.mark.parametrize("staged", [False, True])
@pytest.mark.parametrize("seed", range(30))
def test_no_bars_overlap_each_other_or_downtime_and_each_tank_is_cleaned_after_each_batch(seed, staged):
    plant = staged_plant(seed, most_batches=8) if staged else mixed_plant(seed, most_batches=12)
    schedule = (
        reference_schedule(plant, plant.batch_names) if plant.is_line else evaluate(plant, plant.batch_names).schedule
    )
    line = timeline(schedule)
    assert_no_overlap(line.downtime(0, line.end), *(bars for kind, bars in line.bars.items() if kind != "late"))
    goes_on = dict(
        zip(plant.product_names, plant.stage_arrays.visits & (plant.stage_arrays.next_stage >= 0), strict=True)
    )
    groups = [(gap, group) for gap, storage in enumerate(plant.gaps) for group in storage.tanks]
    expected = sum(
        g.cleaning for name in plant.batch_names for gap, g in groups if name in g.products and goes_on[name][gap]
    )
    cleaning = line.bars.get("cleaning", line.stays[:0])
    assert (cleaning["end"] - cleaning["begin"]).sum() == pytest.approx(expected)
    shares = unit_use(schedule).loc[:, "processing":"idle"]
    assert shares.sum(axis=1).tolist() == pytest.approx([schedule.makespan] * len(plant.units))


def test_rows_go_by_stage_with_the_tanks_after_its_units(week):
    line = timeline(week)
    assert line.row_names == ["Mixer", "Mixing tank #1", "R1", "R2", "Due"]
    assert spans(line, "holding", "Mixing tank #1") == [(6, 27)]
    assert spans(line, "processing", "R2") == [(4, 10), (24, 26)]


def test_a_setup_that_would_run_into_the_night_waits_for_the_morning(week):
    assert spans(timeline(week), "set-up", "R1") == [(24, 27)]


@pytest.mark.parametrize(("now", "setup"), [(None, (1, 3)), (5, (5, 7)), (9, (1, 3)), (20, (1, 3))])
def test_a_replan_draws_a_setup_before_now_only_if_it_has_no_room_after(week, now, setup):
    plant = Plant.from_times([[1], [1]], units=["U"]).replace(setups=[{"from": "1", "to": "2", "time": 2}])
    start = np.array([[0], [10]])
    schedule = Schedule(plant, ["1", "2"], start, start, start + 1, start + 1, start + 1)
    assert spans(timeline(replace(week, schedule=schedule, now=now)), "set-up", "U") == [setup]


def test_unit_use_counts_overlapping_downtime_once_and_leaves_it_out_of_the_use(week):
    use = unit_use(week)
    assert use.loc[:, :"idle"].to_numpy().tolist() == [
        ["Mixing", "Mixer", 5, 0, 1, 0, 8, 17],
        ["Reaction", "R1", 16, 0, 3, 0, 8, 4],
        ["Reaction", "R2", 8, 0, 0, 0, 12, 11],
    ]
    assert use["use"].tolist() == [5 / 23, 16 / 23, 8 / 19]
    assert use["bottleneck"].tolist() == [False, True, True]


def test_a_billion_nights_are_counted_without_being_listed():
    days = 10**9
    downtime = [{"from": 16, "to": 24, "every": 24}, {"from": 36, "to": 44}]  # the second adds 36 to 40
    plant = Plant(units=["U"], products=[{"name": "A", "processing": [1]}], downtime=downtime)
    start = np.array([[24.0 * days]])
    schedule = Schedule(plant, ["A"], start, start, start + 1, start + 1, start + 1)
    assert unit_use(schedule)["downtime"].tolist() == [8 * days + 4]
    line = timeline(schedule)
    assert line.downtime(0, line.end)[["begin", "end"]].tolist() == [(36, 44)]
    assert "not drawn" in line.downtime_label(line.end)
