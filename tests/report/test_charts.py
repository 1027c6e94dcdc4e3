"""The Matplotlib charts show the right numbers, and users' names as typed."""

import io
import random
import unicodedata
import warnings
from dataclasses import replace
from itertools import combinations
from xml.etree import ElementTree

import matplotlib
import numpy as np
import pytest
from matplotlib import font_manager
from matplotlib.figure import Figure

import batchplant as bp
from batchplant import report
from batchplant.report import layout, lettering
from tests.report.drawn import rectangles


def texts_of(thing, tmp_path, chart=None):
    report.save(thing, tmp_path / "chart.svg", chart)
    return {text.strip() for text in ElementTree.parse(tmp_path / "chart.svg").getroot().itertext()}


def named(*names):
    plant = bp.Plant.from_times([[3, 4]] * len(names), products=names)
    return bp.evaluate(plant, names)


def test_gantt_draws_each_processing_time_on_its_units_row(ha):
    ax = report.plot_gantt(ha, Figure())
    rows = [label.get_text() for label in ax.get_yticklabels()]
    drawn = {(rows[round(y.mean())], x.min(), x.max()) for x, y in rectangles(ax, "processing").transpose(0, 2, 1)}
    assert drawn == {(row["unit"], row["start"], row["end"]) for row in ha.schedule.to_rows()}
    assert "makespan 109" in ax.get_title("left")


def test_the_five_kinds_of_bar_differ_without_their_colours(ha):
    data = ha.plant.to_dict()
    data["storage"][1]["tanks"][0]["cleaning"] = 3
    ax = report.plot_gantt(bp.evaluate(bp.Plant.from_dict(data), ha.sequence).schedule, Figure())
    kinds = [text.get_text() for text in ax.get_legend().get_texts()]
    assert kinds == ["1", "2", "3", "4", "transfer", "set-up", "holding", "cleaning"]
    heights = [rectangles(ax, kind)[0, :, 1] for kind in ["processing", *kinds[4:]]]
    assert len({tuple((y - round(y.mean())).round(3)) for y in heights}) == 5


def test_500_batches_are_drawn_in_strips_that_leave_nothing_out_and_name_most():
    plant = bp.Plant.from_times(np.random.default_rng(1).integers(1, 100, (500, 3)))
    result = bp.evaluate(plant, plant.batch_names)
    axes = report.plot_gantt_strips(result, Figure())
    windows = np.array([ax.get_xlim() for ax in axes])
    assert len(axes) == 5
    assert (windows[1:, 0] == windows[:-1, 1]).all()
    assert len({corners.tobytes() for ax in axes for corners in rectangles(ax, "processing")}) == 1500
    on_top = {label.get_text() for ax in axes for top in ax.child_axes for label in top.get_xticklabels()}
    assert len(on_top) > 250


def test_long_names_keep_their_ends_and_stay_inside_the_picture():
    names = [f"{'polyurethane resin, ' * 5}grade {grade}" for grade in "ABC"]
    plant = bp.Plant.from_times([[1, 9]] * 3, products=names, units=["mixer " * 20, "dryer"])
    ax = report.plot_gantt(bp.evaluate(plant, names), Figure())
    ax.figure.draw_without_rendering()
    labels = ax.child_axes[0].get_xticklabels()
    assert [label.get_text()[-7:] for label in labels] == ["grade A", "grade B", "grade C"]
    corners = [corner for label in labels + ax.get_yticklabels() for corner in label.get_window_extent().corners()]
    assert all(ax.figure.bbox.contains(*corner) for corner in corners)


def test_a_window_shows_part_of_a_schedule(ha):
    ax = report.plot_gantt(ha, Figure(), window=(0, 10))
    assert len(rectangles(ax, "processing")) == 2
    with pytest.raises(bp.InputError, match="window"):
        report.plot_gantt(ha, Figure(), window=(10, 0))


def test_a_chart_goes_on_the_axes_given_or_else_into_pyplot(ha):
    own = Figure(figsize=(5, 3)).add_subplot()
    assert report.plot_gantt(ha, own) is own
    assert tuple(own.figure.get_size_inches()) == (5, 3)
    matplotlib.use("agg")
    from matplotlib import pyplot

    assert report.plot_gantt(ha).figure is pyplot.gcf()
    pyplot.close()


def test_a_schedule_of_no_length_can_be_drawn(tmp_path):
    result = bp.evaluate(bp.Plant.from_times([[0]]), [1])
    assert "makespan 0 (optimal)" in texts_of(result, tmp_path)
    report.save(result, tmp_path / "report.html")


def test_awkward_names_are_drawn_as_typed(awkward, comparison, rework, tmp_path):
    texts = texts_of(awkward, tmp_path)
    assert {*awkward.sequence, *awkward.plant.units, "Time ($h$)", "<i>$p$</i>: makespan 32 (optimal)"} <= texts
    assert "<b>$a$</b>" in texts_of(comparison, tmp_path)
    assert "<b>$r$</b>" in texts_of(rework, tmp_path)
    assert r"a\x1b" in texts_of(named("a\x1b"), tmp_path)


@pytest.mark.parametrize(("extension", "start"), [("png", b"\x89PNG"), ("PDF", b"%PDF")])
def test_the_extension_chooses_the_format(ha, tmp_path, extension, start):
    report.save(ha, tmp_path / f"chart.{extension}")
    assert (tmp_path / f"chart.{extension}").read_bytes().startswith(start)


def test_what_cannot_be_drawn_is_refused(ha, rework, tmp_path):
    for arguments, told in [
        ((ha, tmp_path / "x.gif"), "'.gif' is unknown"),
        ((ha, tmp_path / "x.png", "stock"), "gantt, progress"),
        ((ha.plant, tmp_path / "x.png"), "no chart of a Plant"),
    ]:
        with pytest.raises(bp.InputError, match=told):
            report.save(*arguments)
    with pytest.raises(bp.InputError, match="Did you mean 'product'"):
        report.plot_stock(rework, Figure(), storages=["prodcut"])
    assert not list(tmp_path.iterdir())


def test_korean_and_accented_names_use_an_installed_font():
    if not any("수" in lettering._letters_of(path) for _, path in lettering._installed_fonts()):
        pytest.skip("no Korean font is installed")
    with warnings.catch_warnings():
        warnings.simplefilter("error", UserWarning)  # Matplotlib warns of each letter that it cannot draw
        ax = report.plot_gantt(named(unicodedata.normalize("NFD", "수지"), "Crème"), Figure())
        ax.figure.savefig(io.BytesIO(), dpi=30)
    assert {text.get_text() for text in ax.texts} == {"수지", "Crème"}


def test_a_font_that_was_installed_after_matplotlib_listed_its_fonts_is_found(monkeypatch):
    if not (files := font_manager.findSystemFonts()):
        pytest.skip("no font is installed")
    monkeypatch.setattr(font_manager.fontManager, "ttflist", [])
    found = {path for _, path in lettering._installed_fonts.__wrapped__()}
    assert found & set(files)


def test_with_no_korean_font_there_is_one_warning_and_names_stay_distinct(monkeypatch, tmp_path):
    monkeypatch.setattr(lettering, "_installed_fonts", lambda: ())
    with pytest.warns(bp.InputWarning, match="Install a font") as caught:
        texts = texts_of(named("수", "지", "é"), tmp_path)
    assert len([warning for warning in caught if issubclass(warning.category, UserWarning)]) == 1
    assert {r"\uc218", r"\uc9c0", "é"} <= texts


@pytest.mark.parametrize(("runtime", "scale"), [(2, "linear"), (100, "log")])
def test_progress_follows_the_trace_to_the_end_of_the_run(ha, runtime, scale):
    trace = bp.Progress(0.5, 120, -np.inf, "neh"), bp.Progress(1, 109, 90, "bnb")
    ax = report.plot_progress(replace(ha, trace=trace, lower_bound=95, runtime=runtime), Figure())
    value, bound = ax.lines
    assert value.get_xydata().tolist() == [[0.5, 120], [1, 109], [runtime, 109]]
    np.testing.assert_equal(bound.get_ydata(), [np.nan, 90, 95])
    assert ax.get_xscale() == scale


@pytest.mark.parametrize(
    ("objective", "weight", "label"),
    [
        ("weighted-flowtime", 1, "Weighted flowtime"),
        ("late-batches", 1, "Late batches"),
        ("late-batches", 3, "Weighted late batches"),
    ],
)
def test_objectives_are_labelled_in_words(comparison, objective, weight, label):
    plant = bp.Plant(units=["U"], products=[{"name": "A", "processing": [2], "due": 1, "weight": weight}])
    result = bp.evaluate(plant, ["A"], objective=objective)
    assert report.plot_progress(result, Figure()).get_ylabel() == label
    assert report.plot_gantt(result, Figure()).get_title("left").startswith(label.lower())
    table = comparison.copy()
    table.attrs["objective"] = objective
    assert report.plot_comparison(table, Figure()).get_xlabel().lower().endswith(label.lower())


def test_comparison_shows_gaps_to_a_proved_optimum_and_else_ranges(comparison, tmp_path):
    assert {"proved optimum 1278", "1286 (0.63%)"} <= texts_of(comparison, tmp_path)
    unproved = comparison.assign(gap_max=0.25)
    unproved.attrs |= {"proved": False, "lower_bound": 1200}
    expected = {"best found 1278", "room for the optimum, down to 1200", "1286 (0.63% to 25.00%)"}
    assert expected <= texts_of(unproved, tmp_path)
    report.save(unproved, tmp_path / "report.html")
    assert "each gap is a range" in (tmp_path / "report.html").read_text("utf-8")


def test_network_shows_the_known_rates_and_sizes_and_what_is_not_built(rework):
    texts = {text.get_text() for text in report.plot_network(rework, Figure()).texts}
    assert {
        "local supplier\nbuys 22,222",
        "bulk supplier\nnot built",
        "product\nsize 3,703",
        "2,222",
        "20,000",
    } <= texts


def test_a_large_network_leaves_out_what_is_not_built_and_says_so(rework, monkeypatch):
    monkeypatch.setattr("batchplant.report.network.MOST_ACTIVITIES_WITH_UNBUILT", 3)
    ax = report.plot_network(rework, Figure())
    assert "2 unbuilt activities not shown" in ax.get_title("left")
    assert not any("not built" in text.get_text() for text in ax.texts)


def test_a_design_that_builds_nothing_has_a_network_but_no_stock(rework, tmp_path):
    nothing = bp.design(rework.network.replace(demands=[]))
    assert "not built" in texts_of(nothing, tmp_path)
    report.save(nothing, tmp_path / "report.html")
    with pytest.raises(bp.InputError, match="builds nothing"):
        report.save(nothing, tmp_path / "stock.png", "stock")


@pytest.mark.parametrize("seed", range(10))
def test_layout_keeps_nodes_apart_and_runs_forwards_unless_there_is_a_loop(seed):
    rng = random.Random(seed)
    forwards = [pair for pair in combinations(range(20), 2) if rng.random() < 0.15]
    loops = [(head, tail) for tail, head in forwards[:3]] * (seed % 2)
    places, paths = layout.layered(20, forwards + loops)
    assert all(a[0] != b[0] or abs(a[1] - b[1]) > 0.999 for a, b in combinations(places, 2))
    for (tail, head), path in zip(forwards + loops, paths, strict=True):
        assert path[[0, -1]].tolist() == places[[tail, head]].tolist()
        assert set(np.diff(path[:, 0])) in ([{1}, {-1}] if loops else [{1}])


def test_stock_stays_between_zero_and_the_known_size(rework):
    (ax,) = report.plot_stock(rework, Figure(), storages=["product"])
    stock, size, _ = (line.get_ydata() for line in ax.lines)
    assert size[0] == pytest.approx(3702.5512)
    assert stock[0] == pytest.approx(2410.9257)
    assert 0 <= stock.min() < stock.max() <= size[0]


def test_a_simulation_shows_both_models_of_failure_side_by_side(rework):
    axes = report.plot_stock(bp.simulate(rework, runs=2), Figure())
    assert [ax.get_title("left") for ax in axes[:2]] == ["raw: exact share of failures", "raw: independent failures"]


def test_sensitivity_has_the_plant_and_four_panels_with_a_curve_for_each_type_and_long_cycle(rework):
    table = bp.sensitivity(rework, "<b>$r$</b>")
    axes = report.plot_sensitivity(table, Figure())
    assert [ax.get_ylabel() for ax in axes] == ["Batch size", "Cycle time (days)", "Activity cost", "Storage size"]
    plant = axes[0].figure.axes[0]
    assert plant.get_ylabel() == "Whole plant's cost"
    assert [0.9, 276102.09] in plant.lines[4].get_xydata().round(2).tolist()
    curves = {line.get_label(): dict(line.get_xydata().round(4).tolist()) for line in axes[0].lines}
    assert len(curves) == 6
    assert curves["type 2 (batches spoil), η = 10"][0.9] == 1079.5838
