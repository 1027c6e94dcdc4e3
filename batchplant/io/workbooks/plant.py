"""A whole plant in one workbook, with a sheet per topic."""

from collections.abc import Mapping, Sequence
from typing import Any

from batchplant.common.errors import InputError, shown
from batchplant.io.workbooks.book import Workbook
from batchplant.io.workbooks.downtime import (
    calendar_topic,
    downtime_rows,
    is_calendar,
    read_downtime,
    read_working_hours,
)
from batchplant.io.workbooks.orders import lists_orders, with_orders
from batchplant.io.workbooks.products import add_transfers, product_rows, read_products, read_units
from batchplant.io.workbooks.setup_writing import setup_rows
from batchplant.io.workbooks.setups import has_form_of_setups, mentions_setups, read_setups, setup_sheet_names
from batchplant.io.workbooks.stages import lists_stages, read_stages, stage_rows, with_stages
from batchplant.io.workbooks.storage import read_storage, storage_rows
from batchplant.io.workbooks.topics import (
    LABELS,
    date_cell,
    label_rows,
    nearest_topic,
    read_labels,
    sheets_by_topic,
    spelt,
    topic_of,
)
from batchplant.io.writers import Rows
from batchplant.tables import vocabulary
from batchplant.tables.cells import listing, word
from batchplant.tables.dates import dates_in_number, one_date
from batchplant.tables.grid import Grid
from batchplant.tables.options import option
from batchplant.tables.times import read_times

_TIMES_SHEETS = ("products", "processing", "processing times", "times")
_RECIPE_SHEETS = ("recipes", "routings")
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


def read_plant_book(book: Workbook) -> tuple[dict[str, Any], str]:
    """Return the keys of a plant, and words that say what was read.

    The options `sheet` and `cells` pick the table of times. Other topics are still read, where they fit that table.
    """
    topics = [name for name in book.all_names if _TOPICS.get(topic_of(name)) not in (None, "products")]
    called_times = [name for name in book.all_names if _TOPICS.get(topic_of(name)) == "products"]
    chosen = book.candidates() if book.options.sheet else []
    lists = {name: kind for name in book.names if name not in chosen and (kind := _kind_of_list(book, name))}
    setups = setup_sheet_names(book, [*topics, *called_times, *chosen, *lists])
    costs = [name for name in book.names if vocabulary.MONEY & set(word(name).split())]
    passed_over = [*topics, *lists, *setups, *filter(mentions_setups, book.names), *costs]
    times = str(book.first_table(_TIMES_SHEETS + _RECIPE_SHEETS * ("orders" in lists.values()), passed_over).sheet)
    if called_times and not chosen and (topics or setups):
        times = sheets_by_topic(book, _TOPICS)["products"]
    others = [name for name in book.all_names if name in (*topics, *setups, *lists) and name != times]
    is_template = any(topic_of(name) == "units" for name in topics)
    why_alone = ""
    if others and not (is_template and (chosen or book.options.cells)):
        try:
            lists.pop(times, None)
            if times in topics:
                raise InputError("no sheet has the processing times. Add one named 'products'.")
            plant, how = _read_topics(book, times, [name for name in setups if name != times], lists)
        except InputError as error:
            if not chosen:
                # Without a sheet "plant", a name such as "Storage" may be chance.
                may_be_chance = not is_template and any(repr(name) in str(error) for name in topics)
                remedy = f" To read the times alone, use {option('sheet', times)}." * may_be_chance
                raise InputError(f"{error}{remedy}") from None
            why_alone = f" They do not fit it: {error}"
        else:
            book.account_for_sheets([times, *others], lambda unread: _advice(book, unread))
            return plant, f"{how}; from the sheets {', '.join(n for n in book.all_names if n in (times, *others))}"
    plant, how = read_times(book.grid(times))
    if others:
        book.source.warn(f"the sheet {times!r} was read alone, without {listing(others)}.{why_alone}")
    book.account_for_sheets([times, *others], lambda unread: _advice(book, unread))
    return {"name": book.source.stem} | plant, how


def _kind_of_list(book: Workbook, name: str) -> str | None:
    """Return what a sheet lists, by both its name and its headings, since its name alone may be chance."""
    if lists_stages(book, name):
        return "stages"
    if is_calendar(book, name) and not mentions_setups(name):
        return calendar_topic(name)
    # With no sheet of recipes beside it, a sheet of orders holds the times itself.
    has_recipes = any(topic_of(other) in _TIMES_SHEETS + _RECIPE_SHEETS for other in book.names)
    return "orders" if has_recipes and lists_orders(book, name) else None


def _advice(book: Workbook, unread: Grid) -> str:
    """Say how a sheet that was not read could be. Only a table of times is offered in place of the one read."""
    name = str(unread.sheet)
    if topic := calendar_topic(name):
        return f"{_FORMS[topic]} {book.choice_of(unread)}"
    if near := nearest_topic(name, ("setups", "downtime", "storage", "tanks", "transfer", "limits", "units", "plant")):
        return near
    if mentions_setups(name) or has_form_of_setups(unread, numbers_may_name=False):
        return "Set-up times are read from a sheet 'setups', as a matrix with the same names down and across."
    return book.choice_of(unread)


def _read_topics(
    book: Workbook, times: str, setups: Sequence[str], lists: Mapping[str, str]
) -> tuple[dict[str, Any], str]:
    def named(kind: str) -> list[str]:
        return [name for name in lists if lists[name] == kind]

    sheets = sheets_by_topic(book, {name: topic for name, topic in _TOPICS.items() if topic != "products"})
    if len(named("orders")) > 1:
        raise InputError(f"the sheets {listing(named('orders'))} all give orders. Put them on one.")
    labels, stages = _labels(book, sheets.get("plant")), dict[str, list[str]]()
    for name in named("stages"):
        if stages and read_stages(book, name):
            raise InputError(f"the sheets {listing(named('stages'))} all give the stages. Keep one.")
        stages = stages or read_stages(book, name)
    plant: dict[str, Any]
    if "units" in sheets:
        plant = labels | {"units": read_units(book, sheets["units"])}
        plant["stages"] = [{"name": name, "units": units} for name, units in stages.items()]
        plant["products"], how = read_products(book, times, plant), "; a row per product"
    else:
        plant, how = read_times(book.grid(times), knows_stages=bool(stages))
        stated, found = labels.get("time_unit"), plant["time_unit"]
        if stated and found and vocabulary.heading_and_unit(f"({stated})")[1] != found:
            raise InputError(f"time_unit is {shown(stated)}, but the sheet {times!r} is in {found}. Use one unit.")
        plant = with_stages(book, plant | labels, stages) if stages else plant | labels
    if "transfer" in sheets:
        add_transfers(book, sheets["transfer"], plant)
    plant["setups"] = read_setups(book, setups, plant, by_hand="units" not in sheets)
    plant["storage"] = read_storage(book, sheets, plant.get("time_unit"))
    for name in named("orders"):
        plant = with_orders(book, name, plant)
    try:
        downtime = [entry for name in named("downtime") for entry in read_downtime(book, name, plant)]
        hours = read_working_hours(book, named("working_hours"), plant)
    except InputError as error:
        if book.options.plan_start or "units" in sheets:
            raise
        # A workbook that is not planned by the clock may keep such sheets for another use, and must still open.
        book.source.warn(f"downtime and working hours were not read. {error}")
        return plant, how
    if hours and "working_hours" in labels:
        raise InputError(f"the sheets {sheets['plant']!r} and {named('working_hours')[0]!r} both give hours. Keep one.")
    return plant | {"downtime": downtime} | ({"working_hours": hours} if hours else {}), how


def _labels(book: Workbook, sheet: str | None) -> dict[str, Any]:
    """Read the sheet ``plant``. Its `plan_start` lets the other sheets have dates."""
    labels = read_labels(book, sheet, (*_LABELS, "working_hours"))
    if (start := labels.get("plan_start")) is not None and book.options.plan_start is None:
        as_number = (
            dates_in_number(start, book.counts_from_1904).get("days") if isinstance(start, float | int) else None
        )
        try:
            labels["plan_start"] = as_number or one_date(start)
        except InputError as error:
            raise InputError(f"sheet {sheet!r}, plan_start: {error}") from None
        book.assume_plan_start(labels["plan_start"])
    return labels
