"""The still Gantt chart shows a planner stages, dates, downtime, due dates, late batches and the time of a replan."""

from itertools import combinations

import numpy as np
import pytest
from matplotlib.figure import Figure

import batchplant as bp
from batchplant import report
from tests.report.drawn import rectangles


def texts(labels):
    return [label.get_text() for label in labels]


def drawn(ax, kind):
    rows = texts(ax.get_yticklabels())
    return {(rows[round(y.mean())], x.min(), x.max()) for x, y in rectangles(ax, kind).transpose(0, 2, 1)}


def lines(ax, label):
    return [(line.get_marker(), *line.get_xdata()) for line in ax.lines if line.get_label() == label]


def orders(count, hours=2, **keys):
    """Return a schedule of orders that follow each other on two units in turn, each due as it begins."""
    products = [
        {"name": f"Order {n}", "processing": {"Stage": hours}, "due": n * hours, "family": f"F{n % 3}"}
        for n in range(count)
    ]
    plant = bp.Plant(units=["A", "B"], stages=[{"name": "Stage", "units": ["A", "B"]}], products=products, **keys)
    start = np.array([[n * hours, np.nan] if n % 2 else [np.nan, n * hours] for n in range(count)])
    return bp.Schedule(plant, plant.batch_names, start, start, *[start + hours] * 3)


def test_a_week_has_its_stages_downtime_late_batch_due_dates_and_now(week):
    ax = report.plot_gantt(week, Figure())
    assert ax.get_title("left") == "Works: tardiness 2 (optimal), 1 of 4 batches late"
    assert dict(zip(texts(ax.get_yticklabels(minor=True)), ax.get_yticks(minor=True), strict=True)) == {
        "Mixing": 0,
        "Reaction": 2.5,
    }
    assert drawn(ax, "downtime") == {("Mixer", 16, 24), ("R1", 16, 24), ("R2", 12, 24)}
    assert drawn(ax, "late") == {("Mixer", 0, 2), ("R1", 2, 14)}
    assert lines(ax, "_due, missed") == [("^", 12)]
    assert lines(ax, "_due, met") == [("^", 33), (">", ax.get_xlim()[1])]
    assert lines(ax, "now") == [("None", 3, 3)]
    assert {"Resin (2 h late)", "Resin #1", "Resin #2", "_Dye #3"} <= set(texts(ax.texts))


def test_the_legend_gives_each_product_the_colour_of_its_bars(week):
    ax = report.plot_gantt(week, Figure())
    legend = dict(zip(texts(ax.get_legend().get_texts()), ax.get_legend().legend_handles, strict=True))
    assert list(legend) == [
        "Resin",
        "_Dye",
        "Wax",
        "set-up",
        "holding",
        "late",
        "downtime",
        "due, met",
        "due, missed",
        "now",
    ]
    bars = {p.get_path().vertices[:, 0].max(): p.get_facecolor() for p in ax.patches if p.get_label() == "_processing"}
    assert bars == {end: legend[name].get_facecolor() for name, end in [("Resin", 14), ("_Dye", 31), ("Wax", 26)]}


@pytest.mark.parametrize(
    ("hours", "at", "label"),
    [
        (0.001, 0, "06:00:00\nMon 4 Jan"),
        (10, 18, "00:00\nTue 5 Jan"),
        (500, 162, "Mon\n11 Jan"),
        (9000, 8682, "Jan\n2028"),
    ],
)
def test_dates_are_round_and_have_room_on_any_horizon(hours, at, label):
    ax = report.plot_gantt(orders(2, hours, plan_start="2027-01-04 06:00"), Figure())
    ax.figure.draw_without_rendering()
    assert dict(zip(ax.get_xticks(), texts(ax.get_xticklabels()), strict=True))[at] == label
    assert not any(a.overlaps(b) for a, b in combinations([t.get_window_extent() for t in ax.get_xticklabels()], 2))


def test_a_plan_that_outlasts_the_calendar_is_drawn_in_numbers(tmp_path):
    schedule = orders(2, 1e9, plan_start="2027-01-04 06:00")
    assert report.plot_gantt(schedule, Figure()).get_xlabel() == "Time (h)"
    report.save(schedule, tmp_path / "report.html")
    assert ">2000000000</td>" in (tmp_path / "report.html").read_text("utf-8")


def test_a_window_takes_dates(week, ha):
    assert report.plot_gantt(week, Figure(), window=("2027-01-04 12:00", "2027-01-05")).get_xlim() == (6, 42)
    with pytest.raises(bp.InputError, match="plan_start"):
        report.plot_gantt(ha, Figure(), window=(0, "2027-01-05"))
    with pytest.raises(bp.InputError, match="window"):
        report.plot_gantt(week, Figure(), window=(0, "Tuesday"))


def test_a_month_of_orders_wraps_at_midnight_and_keeps_its_labels_apart():
    axes = report.plot_gantt_strips(orders(210, 3, plan_start="2027-01-04 06:00"), Figure())
    assert [ax.get_xlim() for ax in axes] == [(-6, 210), (210, 426), (426, 642)]
    assert texts(axes[0].get_legend().get_texts())[:3] == ["F0", "F1", "F2"]
    assert {str(n) for n in range(210)} <= {text for ax in axes for text in texts(ax.texts)}
    axes[0].figure.draw_without_rendering()
    due = [text.get_window_extent() for text in axes[0].texts if text.get_text().endswith("(3 h late)")]
    assert len(due) > 5
    assert not any(a.overlaps(b) for a, b in combinations(due, 2))
