"""A campaign's figures and LaTeX table show NEH's published values on Taillard's first two instances."""

import pytest
from matplotlib.figure import Figure

from batchplant import InputError, bench, report
from batchplant.experiments import to_latex

NEH = 100 * ((1286 / 1278 + 1365 / 1359) / 2 - 1)


@pytest.fixture
def campaign(tmp_path, in_process):
    methods = {"neh": "neh", "_as $given$": lambda plant: plant.batch_names, "fails": lambda plant: 1 / 0}
    return bench("ta001..ta002", methods, tmp_path, reference_time=0)


def heights(ax, marker="o"):
    return next(list(line.get_ydata()) for line in ax.lines if line.get_marker() == marker)


def test_the_figures_and_the_table_show_each_methods_figures_under_its_name(campaign):
    for plot in report.plot_deviations, report.plot_comparison, report.plot_quality_against_time:
        ax = plot(campaign, Figure())
        assert heights(ax) == pytest.approx([NEH])
        assert [text.get_text() for text in ax.get_legend().get_texts()] == ["neh", "_as $given$", "fails"]
    ax = report.plot_profiles(campaign, Figure().add_subplot())
    assert (heights(ax), heights(ax, "s"), heights(ax, "^")) == ([100, 100], [0, 50, 100, 100], [0, 0])
    assert rf"$20 \times 5$ & \textbf{{{NEH:.2f}}} & " in to_latex(campaign)
    with pytest.raises(InputError, match="not of a DataFrame"):
        report.plot_profiles(campaign.profiles())


def test_the_report_has_pdf_figures_without_type_3_fonts_even_if_every_run_failed(tmp_path, in_process):
    bench("uniform-5x3-1", lambda plant: 1 / 0, tmp_path, reference_time=0).write_report()
    figures = [path.read_bytes() for path in (tmp_path / "analysis").glob("*.pdf")]
    assert [(pdf[:4], b"/Type3" in pdf) for pdf in figures] == [(b"%PDF", False)] * 3
