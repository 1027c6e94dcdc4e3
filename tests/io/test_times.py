"""Tables of times, as people save them: each gives the clean file's plant, or a message that names the cause."""

import io
import itertools
import logging
import random
from pathlib import Path

import pytest

from batchplant.common.errors import InputError
from batchplant.io import read_plant
from tests.support.reference import enumerated_optima

pytestmark = pytest.mark.filterwarnings("ignore::batchplant.common.errors.InputWarning")

TABLES = Path(__file__).parents[2] / "examples" / "tables"
UNITS = ("Mixer", "Reactor", "Dryer")
NAMES = ("Resin", "Dye", "Glue", "Wax", "Ink")
TIMES = [[2.5, 4, 1.75], [6, 1.5, 3], [1.25, 3.5, 5], [4, 4.5, 2], [3, 2, 6.25]]
HEAD = "product,Mixer,Reactor,Dryer\n"
BODY = "Resin,2.5,4,1.75\nDye,6,1.5,3\nGlue,1.25,3.5,5\nWax,4,4.5,2\nInk,3,2,6.25\n"
CLEAN = HEAD + BODY
LONG = [f"{name},{unit},{TIMES[p][u]}\n" for p, name in enumerate(NAMES) for u, unit in enumerate(UNITS)]


def each_line(template, heading=None, text=CLEAN):
    lines = [
        template.format(*line.split(","), line=line, n=n, sum=sum(TIMES[n - 1]))
        for n, line in enumerate(text.splitlines())
    ]
    return "\n".join([heading or lines[0], *lines[1:]]) + "\n"


def turned(text):
    return "".join(",".join(line) + "\n" for line in zip(*(line.split(",") for line in text.splitlines()), strict=True))


@pytest.mark.parametrize(
    ("name", "warning"),
    [
        ("clean.csv", ""),
        ("a-row-per-unit.txt", ""),
        ("empty-corner.csv", ""),
        ("hours-and-minutes.csv", ""),
        ("long-form.csv", ""),
        ("numbered-rows-bom.csv", ""),
        ("korean-cp949.csv", "cp949"),
        ("title-semicolon-decimal-comma.csv", "'Durées'"),
        ("no-header-numbered-rows.csv", "--first-column times"),
        ("with-total-column.csv", "'Total' is left out"),
        ("table-beside-workings.xlsx", "A1:D6"),
    ],
)
def test_each_example_behaves_as_its_readme_says(name, warning, heard, caplog):
    with caplog.at_level(logging.INFO, "batchplant"):
        plant, warnings = heard(TABLES / name)
    assert plant.times.tolist() == TIMES
    assert warning in warnings if warning else not warnings
    assert "5 products and 3 units" in caplog.text
    assert ("a row per unit" if name.startswith("a-row") else "a row per product") in caplog.text


def test_the_examples_have_the_optima_in_their_readme():
    plants = (read_plant(TABLES / "clean.csv", storage=policy) for policy in ("uis", "nis", "zw"))
    assert [enumerated_optima(plant)["makespan"] for plant in plants] == [22.75, 22.75, 24.25]


def test_an_empty_cell_is_named_by_product_and_unit(heard):
    plant, warnings = heard(TABLES / "skipped-unit.csv")
    assert plant.products[2].processing == (1.25, None, 5)
    assert "line 4, column 3 ('Glue', 'Reactor')" in warnings


SILENT_FORMS = {
    "padding": CLEAN.replace(",", " , "),
    "quotes": each_line('"{0}","{1}","{2}","{3}"'),
    "separator line": "sep=;\n" + CLEAN.replace(",", ";"),
    "other separator declared": "sep=:\n" + CLEAN.replace(",", ":"),
    "quoted decimal commas": each_line('{0};"{1}";"{2}";"{3}"').replace(".", ",").replace(";", ","),
    "markdown": "```\n"
    + each_line("| {0} | {1} | {2} | {3} |", "|product|Mixer|Reactor|Dryer|\n|---|--:|--:|--:|")
    + "```",
    "aligned": each_line("{0:10}{1:>8}{2:>10}{3:>8}"),
    "aligned with tabs": CLEAN.replace(",", "\t").replace("Dye\t", "Dye\t\t").replace("Wax\t", "Wax\t\t"),
    "comments": "# made by the planner\n" + CLEAN + "# end\n",
    "commented heading": "# " + CLEAN,
    "title": "Times, as of March\n\n" + CLEAN,
    "blank rows": CLEAN.replace("\n", "\n,,,\n"),
    "margins": ",,,,,\n" + each_line(",,{line},"),
    "spacer columns": each_line("{0},,{1},{2},,{3}"),
    "heading again": CLEAN.replace("Wax", HEAD + "Wax"),
    "group headings": ",Processing,,\n" + CLEAN,
    "merged headings": "product,Processing,,\n,Mixer,Reactor,Dryer\n" + BODY,
    "pivot table": "Unit,Mixer,Reactor,Dryer\nProduct,,,\n" + BODY,
    "units in headings": "product,Mixer (h),Reactor [hours],Dryer_h\n" + BODY,
    "units below headings": HEAD + ",h,h,h\n" + BODY,
    "units in and below headings": "product,Mixer (h),Reactor (h),Dryer (h)\n,h,h,h\n" + BODY,
    "units in full-width brackets": "product,Mixer（h）,Reactor（h）,Dryer（小时）\n" + BODY,
    "dashes below headings": HEAD + ",-,-,-\n" + BODY,
    "units in cells": each_line("{0},{1} h,{2}h,{3} hours", HEAD[:-1]),
    "units in spaced cells": each_line("{0} {1} h {2} h {3} h", "product Mixer (h) Reactor (h) Dryer (h)"),
    "no corner, as from R": '"Mixer","Reactor","Dryer"\n' + BODY,
    "names last": each_line("{1},{2},{3},{0}"),
    "exponents": CLEAN.replace("2.5", "2.5E+00").replace("1.75", "175e-2"),
    "full-width digits": CLEAN.replace("2.5", "２．５"),
    "guarded by Excel": CLEAN.replace("Dye", '="Dye"'),
    "turned, by its corner": turned(CLEAN.replace("product", "Unit")),
    "long": "Product,Unit,Time\n" + "".join(LONG),
    "long by unit": "Job,Machine,Duration (h)\n" + "".join(LONG[0::3] + LONG[1::3] + LONG[2::3]),
    "long without headings": "".join(LONG),
    "long in Finnish": "Tuote,Laite,Aika\n" + "".join(LONG),
    "long with merged names": "Product,Unit,Time\n"
    + "".join(r if n % 3 == 0 else r[r.index(",") :] for n, r in enumerate(LONG)),
    "long with steps": "Step,Product,Unit,Time\n"
    + "".join(f"{u + 1},{LONG[3 * p + u]}" for p in range(5) for u in (2, 0, 1)),
}
WARNED_FORMS = {
    "total row": (CLEAN + "TOTAL,16.75,15.5,18\n", "'TOTAL'"),
    "unlabelled total row": (CLEAN + ",16.75,15.5,18\n", "sums up"),
    "total row in Finnish": (CLEAN + "Yhteensä,16.75,15.5,18\n", "--totals keep"),
    "mean and maximum": (CLEAN + "Average,3.4,3.1,3.6\nMax,6,4.5,6.25\n", "'Max'"),
    "both totals": (each_line("{line},{sum}", HEAD[:-1] + ",Sum (h)") + "Total,16.75,15.5,18,50.25\n", "'Sum (h)'"),
    "unlabelled total column": (each_line("{line},{sum}", HEAD[:-1]), "sums up"),
    "index": (each_line("{n},{line}", "No.," + HEAD[:-1]), "an index"),
    "index from pandas": (each_line("{n},{line}", "," + HEAD[:-1]), "an index"),
    "codes beside names": (each_line("70{n},{line}", "SKU," + HEAD[:-1]), "'SKU'"),
    "remarks": (each_line("{line},fine", HEAD[:-1] + ",Checked by"), "holds text"),
    "a column with no values": (CLEAN.replace("Dryer", "Dryer,Packer"), "'Packer' is left out"),
    "prices": (each_line("{line},9", HEAD[:-1] + ",Price"), "'Price'"),
    "a mass is no weight": (each_line("{line},900", HEAD[:-1] + ",Weight (kg)"), "'Weight (kg)'"),
    "numbers in the title": ("Week,12\nLine,3\n" + CLEAN, "A3:D8"),
    "footer": (CLEAN + "\nHours a shift,8\n", "A1:D6"),
    "footnote": (CLEAN + "Source: the planning office\n", "A1:D6"),
    "workings below": (CLEAN + "\n" + CLEAN.replace("2.5", "9"), "A1:D6"),
    "another table below": (CLEAN + "\nCosts\nitem,euro\nsteam,4\n", "A1:D6"),
    "workings beside": (each_line("{line},,{0},{1}"), "A1:D6"),
    "settings beside": (CLEAN.replace("Dryer", "Dryer,,Shift,8"), "A1:D6"),
    "a note to the left": (each_line(",,{line}", "Checked,," + HEAD[:-1]) + ",,Total,1,1,1", "total"),
    "commented product": (CLEAN + "# Paint,1,2,3\n", "left out as a comment"),
    "turned, against its corner": (turned(CLEAN), "--rows products"),
    "a field above the headings": ("Family,a,b,a,a,a\n" + turned(CLEAN), "'Family'"),
    "turned with totals": (turned(CLEAN + "Total,16.75,15.5,18\n"), "'Total'"),
    "turned with an index": (each_line("{n},{line}", "#,Unit," + ",".join(NAMES), turned(CLEAN)), "an index"),
    "long with a total": ("Product,Unit,Time\n" + "".join(LONG) + "Total,,50.25\n", "total"),
    "long with an index": (",Product,Unit,Time\n" + "".join(f"{n},{row}" for n, row in enumerate(LONG)), "left out"),
}


@pytest.mark.parametrize("form", [*SILENT_FORMS, *WARNED_FORMS])
def test_each_form_gives_the_clean_plant_and_says_what_it_left_out(form, saved, heard):
    content, warning = WARNED_FORMS.get(form) or (SILENT_FORMS[form], "")
    plant, warnings = heard(saved(content))
    assert (plant.units, plant.product_names, plant.times.tolist()) == (UNITS, NAMES, TIMES)
    assert warning in warnings if warning else not warnings


@pytest.mark.parametrize("seed", range(6))
def test_generated_tables_survive_every_mix_of_forms(seed, saved):
    """Separator, decimal mark, line end, encoding, title, totals, index and orientation must not interfere."""
    rng = random.Random(seed)
    for separator, comma, by_unit, title, total in itertools.product(";\t| ,", *[(False, True)] * 4):
        units = [f"M{u + 1}" for u in range(rng.randint(2, 6))]
        names = [f"Prod-{chr(65 + p)}{rng.randint(0, 9)}" for p in range(rng.randint(2, 9))]
        times = [[rng.randint(0, 400) / rng.choice([1, 4, 10]) for _ in units] for _ in names]
        rows = [["Name", *units], *([name, *row] for name, row in zip(names, times, strict=True))]
        rows += [["Total", *map(sum, zip(*times, strict=True))]] * total
        rows = list(zip(*rows, strict=True)) if by_unit else rows
        mark = "," if comma and separator != "," else "."
        lines = [separator.join(c if isinstance(c, str) else f"{c:g}".replace(".", mark) for c in row) for row in rows]
        content = rng.choice(["\n", "\r\n", "\r"]).join(["Plan for week 12", ""] * title + lines)
        plant = read_plant(saved(content, encoding=rng.choice(["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "utf-32"])))
        assert (list(plant.units), list(plant.product_names), plant.times.tolist()) == (units, names, times), content


@pytest.mark.parametrize(
    ("encoding", "words"),
    [
        ("cp1252", "Größe Mélangeur"),
        ("cp949", "수지 혼합기"),
        ("gbk", "产品甲 混合器"),
        ("cp932", "製品あ ミキサー"),
        ("cp1251", "Продукт Смеситель"),
        ("utf-16-le", "수지 Mélangeur"),
    ],
)
def test_names_survive_the_usual_encodings(encoding, words, saved):
    name, unit = words.split()
    plant = read_plant(saved(CLEAN.replace("Resin", name).replace("Mixer", unit), encoding=encoding))
    assert (plant.product_names[0], plant.units[0]) == (name, unit)


def test_a_rare_code_page_is_a_warned_guess_until_it_is_named(saved, heard):
    path = saved(CLEAN.replace("Resin", "Ρητίνη"), encoding="cp1253")
    assert "--encoding" in heard(path)[1]
    plant, warnings = heard(path, encoding="cp1253")
    assert (plant.product_names[0], warnings) == ("Ρητίνη", "")


def test_names_that_look_like_numbers_or_missing_values_stay_text(saved):
    names = ["007", "1.10", "NA", "nan", "None", "1e5", "TRUE", "2024-03-01", "1:30", "#5"]
    assert list(read_plant(saved(HEAD + "".join(f"{n},1,2,3\n" for n in names))).product_names) == names


def test_accents_in_parts_match_whole_ones(saved):
    plant = read_plant(saved("Product,Unit,Time\nA,Se\u0301choir,1\nB,Séchoir,2\n"))
    assert plant.units == ("Séchoir",)


@pytest.mark.parametrize("flip", [str, turned])
def test_dates_weights_families_and_counts_are_never_units(flip, saved):
    content = "Product,Family,Due Date (h),Mixer,RELEASE,Dryer,weight,Batches\nA,light,20,1,3,2,2.5,2\nB,,,3,-,4,,\n"
    plant = read_plant(saved(flip(content)))
    assert plant.units == ("Mixer", "Dryer")
    assert plant.to_dict()["products"] == [
        {"name": "A", "processing": [1, 2], "batches": 2, "release": 3, "due": 20, "weight": 2.5, "family": "light"},
        {"name": "B", "processing": [3, 4]},
    ]


def test_the_long_form_takes_a_field_from_any_of_a_products_rows(saved):
    plant = read_plant(saved("Product,Unit,Hours,Due\nA,M1,1,\nA,M2,2,9\nB,M1,3,7\nB,M2,4,7\n"))
    assert ([product.due for product in plant.products], plant.time_unit) == ([9, 7], "h")


@pytest.mark.parametrize(
    ("content", "options", "times", "warning"),
    [
        ("p,A (h),B (min)\nx,1.1,30\n", {}, [[66, 30]], ""),
        ("p,A,B\nx,1h30,2 h 15 min\ny,1 days 02:00:00,0\n", {}, [[1.5, 2.25], [26, 0]], "still visits"),
        ("p,A,B\nx,PT26H15M00S,0:45\n", {}, [[26.25, 0.75]], ""),
        ("p,A,B\nx,90 min,45\n", {"time_unit": "min"}, [[90, 45]], ""),
        ("p,A,B\nx,1:30,4\n", {"time_unit": "h"}, [[1.5, 4]], ""),
        ("p;A;B\nx;1.250,5;1 200\ny;1'300;2,125\n", {}, [[1250.5, 1200], [1300, 2.125]], ""),
        ("p;A;B\nx;1.250;2,5\n", {}, [[1250, 2.5]], "thousands"),
        ("p;A;B\nx;1.250;2\n", {"decimal": "point"}, [[1.25, 2]], ""),
        ("p;A;B\nx;1.250;2\n", {"decimal": "comma"}, [[1250, 2]], ""),
        ('p,A,B\nx,"1,250",2.5\n', {}, [[1250, 2.5]], "thousands"),
        ("p,A,B\nx,1.250,2\n", {}, [[1.25, 2]], ""),
        ("p\tA\tB\nx\t1.250\t2\n", {}, [[1.25, 2]], "--decimal"),
        ("5,3\n2,8\n7,1\n", {}, [[5, 3], [2, 8], [7, 1]], "--rows units"),
        ("5 3\n2 8\n7 1\n", {}, [[5, 3], [2, 8], [7, 1]], "--rows units"),
        ("5\n2\n7\n", {}, [[5], [2], [7]], ""),
        ("5,3\n2,8\n7,1\n", {"rows": "units"}, [[5, 2, 7], [3, 8, 1]], ""),
        ("1,3\n2,8\n", {"first_column": "times"}, [[1, 3], [2, 8]], "--rows units"),
        ("17,3\n12,8\n", {"first_column": "names"}, [[3], [8]], "--rows units"),
        ("M1,M2\n1,3\n2,8\n", {}, [[1, 3], [2, 8]], "--first-column names"),
        ("Tuote,M1,M2\n17,3,4\n12,8,5\n", {}, [[3, 4], [8, 5]], "--first-column times"),
        ("40017,3,4\n40012,8,5\n", {}, [[3, 4], [8, 5]], "--first-column times"),
        ("0,1,2\n5,3,4\n2,8,5\n", {}, [[5, 3, 4], [2, 8, 5]], "--first-row times"),
        ("1,2,3\n5,3,4\n", {}, [[1, 2, 3], [5, 3, 4]], "--first-row names"),
        ("1,2,3\n5,3,4\n", {"first_row": "names", "first_column": "times"}, [[5, 3, 4]], "--rows units"),
        (",0,1\n0,5,3\n1,2,8\n", {}, [[5, 3], [2, 8]], "--rows units"),
        ("Job,1,2\n1,5,3\n2,2,8\n", {}, [[5, 3], [2, 8]], ""),
        ("Product,1,2,3\nunit 1,25,30,19\nunit 2,10,15,21\n", {}, [[25, 10], [30, 15], [19, 21]], "--rows products"),
        ("Job 1 5 3\nJob 2 2 8\n", {}, [[5, 3], [2, 8]], ""),
        ("Product   Unit 1   Unit 2\nRed dye   5        3\n", {}, [[5, 3]], ""),
        ("Machine 1: 5 2\nMachine 2: 3 8\n", {}, [[5, 3], [2, 8]], ""),
        ("1,1,5\n1,2,3\n2,1,2\n2,2,8\n", {}, [[5, 3], [2, 8]], "--rows products"),
        ("job,machine,time\nA,M2,3\nA,M1,5\nB,M1,2\nB,M2,8\n", {}, [[5, 3], [2, 8]], "put by number"),
        ("job,machine,time\nA,Y,3\nA,X,5\nB,X,2\nB,Y,8\n", {"units": "X,Y"}, [[5, 3], [2, 8]], ""),
        ("p,A,Price,B\nx,1,2,3\n", {"units": ["Price", "a"]}, [[2, 1]], ""),
        ("p,A,Total\nx,1,2\nTotal,3,4\n", {"totals": "keep"}, [[1, 2], [3, 4]], ""),
        ("p,A,B\nx,1,2\ny,3,5\nMax,9,1\n", {}, [[1, 2], [3, 5], [9, 1]], ""),
        (",M1,M2,M3\nJ1,1,2,3\nJ2,2,2,4\nJ3,5,1,6\n", {}, [[1, 2, 3], [2, 2, 4], [5, 1, 6]], "--totals drop"),
        (",M1,M2,M3\nJ1,1,2,3\nJ2,2,2,4\nJ3,5,1,6\n", {"totals": "drop"}, [[1, 2], [2, 2], [5, 1]], "'M3'"),
        ("p,A,B\nx,1,2\n#y,3,5\n", {}, [[1, 2], [3, 5]], "If it is a comment"),
        ("p,A,family\nx,1,red\ny,3,red.\n", {}, [[1], [3]], "two families"),
        ("Job,M1,M2,Shelf life\nA,2,3,9\n", {}, [[2, 3, 9]], "'Shelf life' was read as a unit"),
        ("Job,M1,Due dates,r_j,Families\nA,2,3,9,1\n", {}, [[2]], ""),
        ("Job,Weigher,QC release\nA,2,3\n", {"units": "Weigher,QC release"}, [[2, 3]], ""),
        (",A,B\nMixer,1,2\nK7,3,5\nK9,1,1\n", {}, [[1, 2], [3, 5], [1, 1]], "--rows units"),
        ("A\t100 200\nB\t300 400\n", {}, [[100200], [300400]], "--separator space"),
        ("p,A,Due (days)\nx,5,2\n", {"time_unit": "h"}, [[5]], ""),
        (CLEAN, {"cells": "A1:C3"}, [[2.5, 4], [6, 1.5]], ""),
        ("x:1:2\ny:3:4\n", {"separator": ":"}, [[1, 2], [3, 4]], "--rows units"),
    ],
)
def test_doubtful_tables_are_read_as_stated_and_options_settle_them(content, options, times, warning, saved, heard):
    plant, warnings = heard(saved(content), **options)
    assert plant.times.tolist() == times
    assert warning in warnings if warning else not warnings


@pytest.mark.parametrize(
    ("content", "options", "message"),
    [
        ("", {}, "empty"),
        (HEAD, {}, "no table"),
        (b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR\0\0\1", {}, "neither text"),
        ("é,é,é\n".encode() + b"\xe9,1,2\n", {}, "line 2 is not UTF-8"),
        (CLEAN.replace("Dye,6", "Dye,six"), {}, r"line 3, column 2 \('Dye', 'Mixer'\): 'six'"),
        (CLEAN.replace("Dye,6", "Dye,-6"), {}, "'-6' is negative"),
        (CLEAN.replace("Dye,6", "Dye,1e999"), {}, "not a number"),
        (CLEAN.replace("Dye,6", "Dye,1e308"), {}, "too large"),
        (CLEAN.replace("Dye,6", "Dye,6²"), {}, "not a number"),
        (CLEAN.replace("2.5,4,1.75", "n/a,tbd,-"), {}, "'Resin', 'Reactor'"),
        (CLEAN.replace("2.5,4,1.75", "two,four,one"), {}, "'Resin', 'Mixer'"),
        (CLEAN.replace("2.5,4,1.75", ",,"), {}, "'Resin' has no time"),
        (CLEAN.replace("1.25,3.5,5", ",,"), {}, "'Glue' has no time"),
        (CLEAN.replace("3,2,6.25", ",,"), {}, "'Ink' has no time"),
        (CLEAN.replace("3,2,6.25", "3").replace(",", " "), {}, "'Ink', 'Reactor'"),
        (BODY.replace("2.5,4,1.75", "2.5,,"), {}, "'Resin'"),
        (CLEAN.replace(".", ","), {}, "decimal comma must be in quotes"),
        (CLEAN.replace("Glue", "Dye"), {}, "'Dye' is a duplicate of line 3"),
        (CLEAN.replace("Glue", ""), {}, "line 4, column 1: the product has no name"),
        (CLEAN.replace("Glue", '"Glue'), {}, "line 4: a quotation mark"),
        (CLEAN.replace("Glue", '"Glue').replace("Wax", 'Wax"'), {}, "takes in other rows"),
        (CLEAN.replace("Reactor", ""), {}, "has no heading"),
        ("p;A;B\nx;1,250;2\n", {}, "1.250 or 1250.*--decimal"),
        ("p;A;B\nx;1.250;2\n", {}, "--decimal"),
        ("p;A;B\nx;1.25;2\n", {"decimal": "comma"}, "no number with a decimal comma"),
        ("p,A,B\nx,1:30,45\n", {}, "'45' has no unit.*--time-unit"),
        ("p,A (h),B (min),C\nx,1,45,2\n", {}, "'2' has no unit"),
        ("p,A (min)\nx,1:30\n", {}, "h:mm or m:ss"),
        ("p,A,due\nx,1,2024-03-01\n", {}, "is a date"),
        ("p,A,due\nx,1,1.3.2024\n", {}, "is a date"),
        ("p,A,weight\nx,1,2 h\n", {}, "is a duration"),
        ("p,A,batches\nx,1,2.5\n", {}, "'x'.*batches is 2.5"),
        ("p,A,Relase\nx,1,2\n", {}, "If it gives release"),
        ("p,A,Due (days)\nx,5,2\n", {}, "'5' has no unit"),
        ("p,A,due date,deadline\nx,1,2,3\n", {}, "both give due"),
        ("product,due\nx,1\ny,2\n", {}, "no processing times"),
        ("Product,Unit,Time\n" + "".join(LONG[:-1]) + "Ink,Dryer.,2\n", {}, "spelt 'Dryer' above"),
        ("Product,Unit,Time\n" + "".join(LONG + LONG[:1]), {}, "line 17.*duplicate of line 2"),
        ("Product,Unit,Time\n" + "".join(LONG[1::-1] + LONG[2:]), {}, "different orders.*--units"),
        ("Product,Unit,Time\nA,,1\n", {}, "line 2, column 2 is empty"),
        ("Product,Unit,Time,Due\nA,M1,1,8\nA,M2,2,9\n", {}, "'9' here, but '8'"),
        (CLEAN, {"rows": "long"}, "three columns"),
        (CLEAN, {"rows": "sideways"}, "products, units, long"),
        (CLEAN, {"units": "Mixr"}, "Did you mean 'Mixer'"),
        (CLEAN, {"cells": "top"}, "such as B3:F20"),
        (CLEAN, {"cells": "A1:D1"}, "headings but no times"),
        (CLEAN, {"separator": "ab"}, "one character"),
        (CLEAN, {"encoding": "klingon"}, "unknown"),
        (CLEAN + "é", {"encoding": "ascii"}, "is not ascii"),
        (CLEAN, {"seperator": ","}, "Did you mean 'separator'"),
    ],
)
def test_bad_tables_are_refused_with_place_and_remedy(content, options, message, saved):
    with pytest.raises(InputError, match=message):
        read_plant(saved(content), **options)


def test_a_table_comes_from_standard_input(monkeypatch):
    monkeypatch.setattr("sys.stdin", io.TextIOWrapper(io.BytesIO(CLEAN.encode("utf-16"))))
    assert read_plant("-").times.tolist() == TIMES


@pytest.mark.parametrize("long", [False, True])
def test_a_table_longer_than_the_first_look_is_read_whole(long, saved):
    rows = (f"P{p},M1,{p}\nP{p},M2,7\n" if long else f"P{p},{p},7\n" for p in range(900))
    plant = read_plant(saved(("product,unit,time\n" if long else "product,M1,M2\n") + "".join(rows)))
    assert plant.times.tolist() == [[p, 7] for p in range(900)]
