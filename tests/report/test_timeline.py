"""The bars and the unit use behind the Gantt chart and the report."""

import numpy as np
import pytest

from batchplant.report import unit_use
from batchplant.report.timeline import timeline
from tests.support.plants import mixed_plant
from tests.support.reference import reference_schedule


def spans(line, kind, row):
    bars = line.bars[kind]
    return sorted(bars[bars["row"] == line.rows.index(row)][["begin", "end"]].tolist())


def test_has_example_has_its_tanks_between_its_units_and_the_papers_times(ha):
    line = timeline(ha.schedule)
    assert line.rows == ("U1", "U2", "S1", "S2", "U3", "U4", "S3", "S4", "U5", "U6")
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


@pytest.mark.parametrize("seed", range(30))
def test_no_bars_overlap_and_each_tank_is_cleaned_after_each_batch(seed):
    plant = mixed_plant(seed, most_batches=12)
    schedule = reference_schedule(plant, plant.batch_names)
    line = timeline(schedule)
    bars = np.sort(np.concatenate(list(line.bars.values())), order=["row", "begin"])
    same_row = bars["row"][1:] == bars["row"][:-1]
    assert (bars["begin"][1:] >= bars["end"][:-1] - 1e-9)[same_row].all()
    groups = [group for gap in plant.storage for group in gap.tanks]
    expected = sum(group.cleaning for name in plant.batch_names for group in groups if name in group.products)
    cleaning = line.bars.get("cleaning", bars[:0])
    assert (cleaning["end"] - cleaning["begin"]).sum() == pytest.approx(expected)
    shares = unit_use(schedule).loc[:, "processing":"idle"]
    assert shares.sum(axis=1).tolist() == pytest.approx([schedule.makespan] * len(plant.units))
