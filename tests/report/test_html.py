"""The HTML report in a real browser, and results in a notebook."""

import shutil
from datetime import UTC, datetime
from pathlib import Path
from xml.etree import ElementTree

import pytest

import batchplant as bp
from batchplant import report
from batchplant.common import html
from batchplant.report.page import Page

BROWSERS = ("chromium", "chromium-browser", "google-chrome")
OFFLINE_FLAGS = [
    "--disable-gpu",
    "--disable-quic",
    "--no-first-run",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
]


@pytest.fixture(scope="module")
def browser():
    playwright = pytest.importorskip("playwright.sync_api", reason="Playwright is not installed")
    if not (program := next(filter(None, map(shutil.which, BROWSERS)), None)):
        pytest.skip("no Chromium is on the PATH")
    with playwright.sync_playwright() as driver:
        yield driver.chromium.launch(executable_path=program, args=OFFLINE_FLAGS)


@pytest.fixture
def opened(browser, tmp_path):
    """Open a report offline. Afterwards, require that it asked for nothing and wrote nothing to the console."""
    page, path, events = browser.new_page(offline=True, timezone_id="Asia/Seoul"), tmp_path / "report.html", []
    page.set_default_timeout(120_000)
    page.on("console", lambda message: events.append(message.text))
    page.on("pageerror", lambda error: events.append(str(error)))
    page.on("request", lambda request: events.append(request.url))

    def open_report(thing):
        report.save(thing, path)
        page.goto(path.as_uri())
        page.wait_for_function("() => [...document.querySelectorAll('.plot')].every(p => p.querySelector('svg'))")
        return page

    yield open_report
    page.close()
    assert events == [path.as_uri()]


def hover_text(page, shape):
    # Plotly listens on a layer above the shapes.
    shape.hover(force=True)
    page.wait_for_selector(".hovertext")
    return page.locator(".hovertext .line").all_text_contents()


def rows(page):
    return [row.split("\t") for row in page.locator("tr").all_inner_texts()]


def test_a_schedules_report_has_hover_zoom_use_and_losses(opened, ha):
    page = opened(ha)
    gantt = page.locator(".plot").first
    assert hover_text(page, gantt.locator(".point").nth(1)) == ["Batch 1, product 1", "U2: processing from 6 to 14"]
    page.mouse.down()
    page.mouse.move(900, gantt.bounding_box()["y"] + 300, steps=3)
    page.mouse.up()
    page.wait_for_function("() => document.querySelector('.plot').layout.xaxis.range[1] < 100")
    table = rows(page)
    assert ["Bottleneck", "U5, U6"] in table
    assert ["Lost to set-ups", "48 (7.34% of all units' time)"] in table  # 5 + 2 + 1 on each of 6 units, of 6 x 109
    assert ["Lost to blocking", "13 (1.99% of all units' time)"] in table
    assert ["U1", "21", "22", "8", "3", "55", "39.45%"] in table


def test_a_weeks_chart_has_dates_in_any_time_zone_downtime_due_dates_and_now(opened, week):
    page = opened(week)
    gantt = page.locator(".plot").first
    legend = {"Resin", "_Dye", "Wax", "set-up", "holding", "late", "downtime", "due, met", "due, missed", "now"}
    assert set(gantt.locator(".legendtext").all_text_contents()) == legend
    assert gantt.locator(".annotation-text").all_text_contents() == ["Mixing", "Reaction"]
    nights, resin = (gantt.locator(".trace.bars").nth(trace).locator(".point") for trace in (0, 1))
    assert hover_text(page, resin.nth(2)) == [
        "Batch 1, product Resin",
        "R1: processing from Mon 2027-01-04 08:00 to Mon 2027-01-04 20:00",
        "Due Mon 2027-01-04 18:00: 2 h late",
    ]

    def date_at(x):
        to_date = "(p, x) => p._fullLayout.xaxis.p2c(x - p.getBoundingClientRect().x - p._fullLayout.xaxis._offset)"
        return (gantt.evaluate(to_date, x) / 1000 - datetime(2027, 1, 4, 6, tzinfo=UTC).timestamp()) / 3600

    night, due = nights.last.bounding_box(), gantt.locator(".scatterlayer .point").last.bounding_box()
    drawn = [date_at(x) for x in (night["x"], night["x"] + night["width"], due["x"] + due["width"] / 2)]
    assert drawn == pytest.approx([12, 24, 12], abs=0.2)
    assert gantt.evaluate("plot => plot.layout.shapes[0].x0").startswith("2027-01-04T09:00")


def test_a_weeks_report_has_clock_times_lateness_downtime_and_what_moved(opened, week):
    table, monday, tuesday = rows(opened(week)), "Mon 2027-01-04", "Tue 2027-01-05"
    for row in [
        ["On time", "3 of 4 batches; the latest is 2 h late"],
        ["Bottleneck", "Reaction"],
        ["Downtime", "28 h (30.11% of all units' time)"],  # 8 + 8 + 12, of 3 x 31
        ["1", "Resin", f"{monday} 06:00", f"{monday} 20:00", f"{monday} 18:00", "2", "Mixer, R1"],
        ["4", "Wax", "R2", *[f"{tuesday} 06:00"] * 2, *[f"{tuesday} 08:00"] * 3, ""],
        ["3", "_Dye", "moved", f"{tuesday} 10:30", f"{tuesday} 13:00", "2.5", "R1"],
        ["-", "Glue", "dropped", "-", "-", "-", ""],
    ]:
        assert row in table


def test_awkward_names_stay_text_in_tables_charts_and_hover(opened, awkward):
    page = opened(awkward)
    assert page.title() == page.inner_text("h1") == "Schedule: <i>$p$</i>"
    assert not page.locator("b, i").count()
    assert set(awkward.sequence) <= set(page.locator("td").all_inner_texts())
    assert set(awkward.sequence) <= set(page.locator(".bartext").all_text_contents())
    last_bar = page.locator(".plot").first.locator(".point").last
    assert hover_text(page, last_bar) == ["Batch 7, product %{x} &amp;", "<i>u</i>: processing from 28 to 32"]


def test_a_long_schedule_is_shown_in_parts_that_the_reader_chooses(opened, ha, monkeypatch):
    monkeypatch.setattr("batchplant.report.interactive_gantt.MOST_BARS", 70)
    monkeypatch.setattr("batchplant.report.interactive_gantt.MOST_LABELLED_BARS", 0)
    page = opened(ha.schedule)
    page.locator("select").first.select_option("Batches 3 to 4")
    assert hover_text(page, page.locator(".point").first) == ["Batch 3, product 3", "U1: processing from 29 to 38"]


def test_a_comparisons_report_shows_each_gap(opened, comparison):
    page = opened(comparison)
    assert ["Reference", "proved optimum 1278"] in rows(page)
    assert page.locator(".ytick").all_text_contents() == ["<b>$a$</b>", "neh"]
    assert "1286 (0.63%)" in page.locator(".textpoint").all_text_contents()


def test_a_designs_report_shows_the_network_with_batches_on_hover(opened, rework):
    page = opened(rework)
    assert ["Total cost", "276,102 per year"] in rows(page)
    reactor = page.locator(".textpoint", has_text="<b>$r$</b>")
    assert hover_text(page, reactor) == ["process <b>$r$</b>", "rate 22,222", "batch 1,080, cycle 17.7 days"]


def test_no_table_of_a_design_is_clipped_at_1250_pixels(opened):
    network = bp.read_network(Path(__file__).parents[2] / "examples" / "syrup.toml")
    bottler = network.demands[0].replace(name="the bottler in the next town, under the contract of last year", start=1)
    page = opened(bp.design(network.replace(demands=[bottler])))
    page.set_viewport_size({"width": 1250, "height": 800})
    hidden = page.eval_on_selector_all(".rows", "all => all.map(table => table.scrollWidth - table.clientWidth)")
    assert hidden == [0, 0]


def test_reports_of_a_simulation_and_a_sensitivity_table_hold_their_data(rework, tmp_path):
    for thing, expected in [
        (bp.simulate(rework, runs=2), "off-spec: independent failures"),
        (bp.sensitivity(rework, "<b>$r$</b>"), ">1,080<"),
    ]:
        report.save(thing, tmp_path / "report.html")
        assert expected in (tmp_path / "report.html").read_text("utf-8")


def test_a_page_with_no_chart_is_small_and_escaped():
    page = Page("<t>").heading("<h>").text("<p1>").facts({"<k>": "<v>"}).html()
    assert len(page) < 5000
    assert all(f"&lt;{word}&gt;" in page for word in ("t", "h", "p1", "k", "v"))


def test_a_notebook_shows_a_result_with_its_names_as_typed(awkward):
    shown = ElementTree.fromstring(f"<div>{awkward._repr_html_()}</div>")
    assert {*awkward.sequence, "32 $h$"} <= {"".join(cell.itertext()) for cell in shown.iter("td")}
    assert not any(text.count("$") > 1 for text in shown.itertext())  # or it would be typeset as a formula


def test_a_long_table_says_how_much_is_left_out():
    table = html.table(["n"], [[n] for n in range(5000)])
    assert table.count("<tr>") == 62
    assert "4,940 more rows" in table
