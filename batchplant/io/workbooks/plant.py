"""A whole plant in one workbook, with a sheet per topic."""

from collections.abc import Mapping, Sequence
from functools import partial
from typing import Any

from batchplant.common.errors import InputError, misspelt
from batchplant.io.workbooks.book import Workbook
from batchplant.io.workbooks.downtime import calendar_topic, downtime_rows, is_calendar, read_calendar
from batchplant.io.workbooks.orders import Orders, add_fields, lists_orders, read_orders
from batchplant.io.workbooks.products import add_transfers, product_rows, read_products_sheet
from batchplant.io.workbooks.setups import has_form_of_setups, names_products, read_setups, setup_rows, setup_sheets
from batchplant.io.workbooks.stages import lists_stages, read_stages, read_units, stage_rows
from batchplant.io.workbooks.storage import read_storage, storage_rows
from batchplant.io.workbooks.topics import LABELS, date_cell, label_rows, read_labels, sheets_by_topic, spelt, topic_of
from batchplant.io.writers import Rows
from batchplant.plant.from_table import unite_families, with_products, with_stages
from batchplant.tables import vocabulary
from batchplant.tables.cells import listing, text, word
from batchplant.tables.dates import dates_in_number, one_date
from batchplant.tables.grid import Grid
from batchplant.tables.headings import field_of, mentions_setups
from batchplant.tables.options import option
from batchplant.tables.times import Reading, read_times

_TIMES_SHEETS = ("products", "processing", "processing times", "times")
_RECIPE_SHEETS = ("recipes", "routings", "processing time", "process times", "process time")
_TOPICS = {topic: topic for topic in ("plant", "units", "transfer", "storage", "tanks", "limits")}
_TOPICS |= dict.fromkeys(_TIMES_SHEETS, "products") | {"transfers": "transfer", "transfer times": "transfer"}
_LABELS = (*LABELS, "order", "plan_start")
_FORMS = {
    "downtime": "Downtime is read from the headings unit, from and to.",
    "working_hours": "Working hours are read from the headings unit, days, from and to.",
}


def plant_sheets(plant: Mapping[str, Any]) -> dict[str, Rows]:
    """Return every sheet of a plant, the empty ones too, so that the workbook serves as a template."""
    return {
        "plant": label_rows({**plant, "plan_start": date_cell(plant.get("plan_start"))}, _LABELS),
        "units": [["unit"], *([spelt(unit)] for unit in plant["units"])],
        "stages": stage_rows(plant),
        **product_rows(plant),
        "setups": setup_rows(plant),
        **storage_rows(plant),
        **downtime_rows(plant),
    }


def read_plant_book(book: Workbook) -> Reading:
    """Read the times and the other topics. Those are still read where the options pick the times, if they fit them."""
    chosen = book.candidates() if book.options.sheet else []
    topics = [n for n in book.all_names if _TOPICS.get(topic_of(n)) not in (None, "products") and n not in chosen]
    called_times = [name for name in book.all_names if topic_of(name) in _TIMES_SHEETS]
    lists = {name: kind for name in book.names if name not in chosen and (kind := _kind_of_list(book, name))}
    kinds = lists | setup_sheets(book, [*topics, *called_times, *chosen, *lists])
    asides = [n for n in book.names if vocabulary.MONEY.search(word(n)) or mentions_setups(n) or field_of(n)]
    preferred = _TIMES_SHEETS + _RECIPE_SHEETS * ("orders" in kinds.values())
    times = str(book.first_table(preferred, [*topics, *kinds, *asides]).sheet)
    if called_times and not chosen and (topics or "setups" in kinds.values()):
        times = sheets_by_topic(book, _TOPICS)["products"]
    kinds.pop(times, None)
    others = [n for n in book.all_names if n != times and (n in topics or kinds.get(n, "matrix") != "matrix")]
    is_template = any(topic_of(name) == "units" for name in topics)
    why_alone = ""
    if not (is_template and (chosen or book.options.cells)):
        try:
            if times in topics and others:
                raise InputError("no sheet has the processing times. Add one named 'products'.")
            plant, how = _read_topics(book, times, [name for name in topics if name != times], kinds)
        except InputError as error:
            if not chosen or not others:
                # Without a sheet "plant", a name such as "Storage" may be chance.
                may_be_chance = not is_template and any(repr(name) in str(error) for name in topics if name != times)
                remedy = f" To read the times alone, use {option('sheet', times)}." * may_be_chance
                raise InputError(f"{error}{remedy}") from None
            why_alone = f" They do not fit it: {error}"
        else:
            how += f"; from the sheets {', '.join(book.used)}" * (len(book.used) > 1)
            return Reading(plant if others or len(book.used) > 1 else {"name": book.source.stem} | plant, how)
    plant, how = read_times(book.grid(times))
    book.source.warn(f"the sheet {times!r} was read alone, without {listing(others)}.{why_alone}")
    book.account_for_sheets(partial(_advice, book), others)
    return Reading({"name": book.source.stem} | plant, how)


def _kind_of_list(book: Workbook, name: str) -> str | None:
    """Return what a sheet lists, by both its name and its headings, since its name alone may be chance."""
    if lists_stages(book, name):
        return "stages"
    if is_calendar(book, name) and not mentions_setups(name):
        return "calendar"
    # With no sheet of recipes beside it, a sheet of orders holds the times itself.
    has_recipes = any(topic_of(other) in _TIMES_SHEETS + _RECIPE_SHEETS for other in book.names)
    return "orders" if has_recipes and lists_orders(book, name) else None


def _advice(book: Workbook, unread: Grid) -> str:
    """Say how a sheet that was not read could be. Only a table of times is offered in place of the one read."""
    name = str(unread.sheet)
    if topic := calendar_topic(name):
        return f"{_FORMS[topic]} {book.choice_of(unread)}"
    if near := misspelt(name, ("setups", "downtime", "storage", "tanks", "transfer", "limits", "units", "plant")):
        return f"Did you mean {near!r}?"
    if field := field_of(name):
        return f"It needs a column of the products, and one that is headed {field!r}."
    if mentions_setups(name) or has_form_of_setups(unread, numbers_may_name=False):
        return "Set-up times are read from a sheet 'setups', as a matrix with the same names down and across."
    return book.choice_of(unread)


def _read_topics(book: Workbook, times: str, topics: Sequence[str], kinds: Mapping[str, str]) -> Reading:
    """`topics` are the sheets that are known by their names alone, and `kinds` says what some others hold."""

    def named(kind: str) -> list[str]:
        return [name for name in book.all_names if kinds.get(name) == kind]

    sheets = sheets_by_topic(book, {topic_of(name): _TOPICS[topic_of(name)] for name in topics})
    labels = _labels(book, sheets.get("plant"))
    book.is_ours = "units" in sheets and "format" in labels
    plant, how = _read_products(book, times, sheets.get("units"), named("stages"), labels)
    for name in book.names:
        if name not in (times, *topics, *kinds) and word(name) not in vocabulary.NOTES:
            add_fields(book, name, plant)
    if "transfer" in sheets:
        add_transfers(book, sheets["transfer"], plant)
    if len(named("orders")) > 1:
        raise InputError(f"the sheets {listing(named('orders'))} all give orders. Put them on one.")
    orders = read_orders(book, named("orders")[0], plant) if named("orders") else Orders([], {})
    # Set-ups may name a recipe, an order, or a family that only an order has.
    everything = plant | {"products": plant["products"] + orders.products}
    fitting = [name for name in named("matrix") if names_products(book, name, everything["products"])]
    setups = named("setups") or fitting * (len(fitting) == 1)
    if not book.is_ours:
        tops = [{text(cell) for cell in row.cells[1:]} for n in setups for row in book.grid(n, whole=True).rows(5)]
        unite_families(everything["products"], tops)
    plant["setups"] = read_setups(book, setups, everything, by_hand="units" not in sheets)
    plant["storage"] = read_storage(book, sheets, everything)
    if orders.products:
        plant = with_products(plant, orders.products, orders.names)
    try:
        calendar, unread = read_calendar(book, named("calendar"), plant), []
    except InputError as error:
        if book.options.plan_start or "units" in sheets:
            raise
        # A workbook that is not planned by the clock may keep such sheets for another use, and must still open.
        book.source.warn(f"downtime and working hours were not read. {error}")
        calendar, unread = {}, named("calendar")
    if "working_hours" in calendar and "working_hours" in labels:
        raise InputError(f"the sheet {sheets['plant']!r} and a sheet of shifts both give working hours. Keep one.")
    book.account_for_sheets(partial(_advice, book), unread)
    return Reading(plant | calendar, how)


def _read_products(
    book: Workbook, times: str, units: str | None, stage_sheets: Sequence[str], labels: dict[str, Any]
) -> Reading:
    """Read the units, the stages and the products. With a sheet of `units`, nothing about the times is guessed."""
    if units:
        plant, how = labels | {"units": read_units(book, units)}, "; a row per product"
    else:
        plant, how = read_times(book.grid(times), any(len(book.grid(n, whole=True).rows(2)) > 1 for n in stage_sheets))
    stages, *more = [*filter(None, (read_stages(book, name, plant["units"]) for name in stage_sheets))] or [{}]
    if more:
        raise InputError(f"the sheets {listing(stage_sheets)} all give the stages. Keep one.")
    if not units:
        return Reading(with_stages(book.source, plant | labels, stages) if stages else plant | labels, how)
    plant["stages"] = [{"name": name, "units": members} for name, members in stages.items()]
    return Reading(plant | {"products": read_products_sheet(book, times, plant)}, how)


def _labels(book: Workbook, sheet: str | None) -> dict[str, Any]:
    """Read the sheet ``plant``. Its `plan_start` and `time_unit` hold for the other sheets, as those options do."""
    labels = read_labels(book, sheet, (*_LABELS, "working_hours"))
    if (start := labels.get("plan_start")) is not None and book.options.plan_start is None:
        as_number = isinstance(start, float | int) and dates_in_number(start, book.counts_from_1904).get("days")
        try:
            labels["plan_start"] = as_number or one_date(start)
        except InputError as error:
            raise InputError(f"sheet {sheet!r}, plan_start: {error}") from None
        book.assume(plan_start=labels["plan_start"])
    book.assume(time_unit=labels.get("time_unit"))
    return labels
