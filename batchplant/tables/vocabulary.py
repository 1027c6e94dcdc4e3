"""The headings that tables use, in the form that `cells.word` gives."""

import difflib
import re
from collections.abc import Iterable
from functools import lru_cache
from itertools import pairwise

from batchplant.common.errors import InputError, shown
from batchplant.tables.cells import TIME_UNITS, Cell, text, word


def _words(listed: str) -> frozenset[str]:
    return frozenset(word(entry) for entry in listed.split(","))


_PRODUCT = (
    "product|job|item|order|batch|recipe|sku|article|material|lot|part|grade|prod|produkt|auftrag|artikel|produit|"
    "producto|produto|prodotto|제품|품목|작업|製品|产品|продукт"
)
_UNIT = (
    "unit|machine|stage|equipment|station|resource|vessel|workstation|work center|work centre|operation|step|process|"
    "maschine|anlage|stufe|unite|maquina|macchina|장치|설비|공정|기계|단위 공정|機械|设备"
)
_EQUIPMENT = (
    "mixer|reactor|dryer|drier|filter|centrifuge|crystalli[sz]er|blender|granulator|mill|still|column|separator|"
    "kettle|press|tank|cooler|heater|washer|coater|autoclave|homogeni[sz]er|decanter|dissolver|"
    "packer|filler|oven|fermenter|evaporator|extruder|mixing|reaction|drying|packing|packaging|filtration|"
    "lathe|saw|drill|grinder|furnace|kiln|cutter|printer|sterili[sz]er|pasteuri[sz]er|"
    "cutting|sewing|ironing|printing|binding|painting|drilling|milling|turning|grinding|welding|baking|cooling|"
    "heating|washing|blending|weighing|polishing|sanding|machining|testing|assembly|inspection|"
    "mischer|reaktor|trockner|melangeur|reacteur|sechoir|혼합기|반응기|건조기"
)
_IDENTIFIER = "name|id|code|no|nr|number|#|명|이름|번호|코드"
_PRODUCT_HEADING = re.compile(rf"(?:{_PRODUCT})(?:e?s)?(?: ?(?:{_IDENTIFIER}))?|names?|nom|nombre|이름|품명")
_UNIT_HEADING = re.compile(rf"(?:{_UNIT})s?(?: ?(?:{_IDENTIFIER}))?")
_PRODUCT_NAME = re.compile(rf"(?:{_PRODUCT}|[jp]) ?#? ?\d+|(?:{_PRODUCT}) \w")
_UNIT_NAME = re.compile(
    rf"(?:on )?(?:(?:{_UNIT}|mc|m c|st|op|[mu]) ?#? ?\d+|(?:{_UNIT}) \w|(?:{_EQUIPMENT})(?: ?\w{{1,3}})?)"
)

INDEX = _words("#, no, nr, n, num, number, index, idx, id, row, line, pos, position, code, Unnamed: 0, 번호, 순번")
STEP = _words("step, order, sequence, seq, stage, operation, op, position, step no, 순서")
TIME = _words(
    "time, times, duration, processing, processing time, process time, proc time, value, hours, minutes, p, t, "
    "zeit, dauer, durée, temps, tiempo, 시간, 처리 시간, 처리시간"
)
SUMMARY = _words("average, avg, mean, min, minimum, max, maximum, median, mittelwert, moyenne, 평균")
_TOTAL = re.compile(
    r"(?:(?:grand|row|column|sub) ?)?(?:totals?|totale|totaal|totaux|sum|summe|gesamt(?:zeit|dauer)?|somme|suma|"
    r"합계|총계|소계|계|合計|合计|итого|σ)"
    r"(?: (?:processing|time|times|hours|minutes|duration|load|work|per \w+))*"
)
_FIELDS = {
    "due": "due, due date, duedate, due time, d j, dj, due by, due at, deadline, delivery date, "
    "termin, liefertermin, fällig, "
    "fälligkeit, échéance, fecha de entrega, 납기, 납기일, 納期",
    "release": "release, release date, releasedate, release time, released, ready, ready time, ready date, arrival, "
    "r j, rj, arrival time, available, available from, earliest start, freigabe, 투입 가능, 투입일",
    "weight": "weight, w j, wj, tardiness weight, priority weight, penalty, gewicht, poids, peso, 가중치",
    "family": "family, families, product family, group, product group, familie, famille, familia, 제품군",
    "batches": "batches, batch count, batchcount, count, number of batches, no of batches, nr of batches, "
    "num batches, n batches, # batches, # of batches, #batches, lots, chargen, 배치 수, 배치수",
}
_FIELD_OF_HEADING = {heading: field for field, listed in _FIELDS.items() for heading in _words(listed)}
NOTES = _words("note, notes, comment, comments, remark, remarks, description, bemerkung, kommentar, 비고, 메모")
_NO_UNIT = re.compile(
    r"(?:\w+ )?(?:price|costs?|profit|revenue|margin|quantity|qty|amount|volume|size|demand|prio|priority|customer|"
    r"colou?r|status|date|week|year|preis|menge|수량|가격)|(?:set ?up|changeover|transfer)s?(?: .+)?|"
    r"(?:start|end|completion|flow|waiting|idle)(?: time)?|tardiness|lateness|slack|sequence|rank|yield|stock"
)
# Words that may count batches, and the largest number that is then taken for a count and not for an amount.
_COUNTS = dict.fromkeys(_words("runs, lots, count, repeats, repetitions, cycles, charges, loads, lose, 횟수"), 200)
_AMOUNTS = _words("qty, quantity, quantities, amount, demand, orders, anzahl, menge, quantité, cantidad, 수량, 数量")
_COUNTS |= dict.fromkeys(_AMOUNTS, 30)
_AROUND_COUNT = _words("#, no, nr, n, num, number, of, planned, required, order, batch, production, run, lot")
MEASURES = _words(
    "kg, kgs, g, t, lb, lbs, ton, tons, tonne, tonnes, kilogram, kilograms, l, ltr, litre, litres, liter, liters, "
    "ml, gal, pcs, pieces, eur, usd, krw, kwh, rpm"
)
CHANGEOVER = _words(
    "setup, setups, changeover, changeovers, cleaning, cleanings, cleanout, cleandown, wash, washing, washout, cip, "
    "switchover, transition, transitions, rüsten, rüstzeit, rüstzeiten, rüstmatrix, reinigung, nettoyage, limpieza, "
    "세척, 교체, 셋업"
)
_VERBS = _words("bake, bind, blend, cook, cool, cut, dry, fill, grind, heat, mix, pack, print, react, sew, stir, weld")
MONEY = _words("cost, costs, price, prices, eur, usd, krw, kosten, 비용")
_TIME_WORDS = _words("time, times, duration, zeit, dauer, durée, temps, tiempo, 시간")
# These name a unit of time wherever they stand. "Min", "day" and "h" do so only in brackets, after "in", or last.
_PLAIN_TIME_UNITS = _words("seconds, minutes, mins, hours, hrs, sekunden, minuten, stunden, heures, minutos, horas")
MISSING = _words("-, n/a, na, nan, none, null, tbd, x, #N/A")
_BRACKETED = re.compile(r"(.*?)\s*[(\[（]\s*(?:in )?([^()\[\]（）]*?)\.?\s*[)\]）]", re.DOTALL)
_ROUND_BRACKETS = str.maketrans("[]（）", "()()")
_TRAILING = re.compile(r"(.+?)(?:\s*[,/_]\s*| in | )(\w+)", re.DOTALL)


@lru_cache(maxsize=4096, typed=True)
def heading_and_unit(cell: Cell) -> tuple[str, str | None]:
    """Split the unit of time off a heading.

    >>> heading_and_unit("Mixer [min]"), heading_and_unit("dryer_h"), heading_and_unit("Reactor D")
    (('Mixer', 'min'), ('dryer', 'h'), ('Reactor D', None))
    """
    heading = text(cell)
    match = len(heading) < 200 and (_BRACKETED.fullmatch(heading) or _TRAILING.fullmatch(heading))
    if match:
        # A lone letter often only tells units apart, as in "Reactor D".
        spelt = match[2].casefold() if len(match[2]) > 1 or match[0].endswith(("(H)", "[H]")) else match[2]
        if spelt in TIME_UNITS and (match.re is _BRACKETED or spelt not in ("d", "s")):
            return match[1], TIME_UNITS[spelt]
    return heading, None


@lru_cache(maxsize=4096, typed=True)
def key(cell: Cell) -> str:
    """Return a heading for comparison, without anything in brackets or a unit of time."""
    heading = heading_and_unit(cell)[0]
    match = len(heading) < 200 and _BRACKETED.fullmatch(heading)
    return word(match[1] if match else heading)


def field_of(cell: Cell) -> str | None:
    """Return the product's field that a heading stands for. A weight or a count in kilograms is none."""
    heading = key(cell)
    return (
        None if _is_measured(cell) else _FIELD_OF_HEADING.get(heading, _FIELD_OF_HEADING.get(heading.removesuffix("s")))
    )


def largest_count(cell: Cell) -> int:
    """Return up to which number a column with this heading counts batches, or 0 if it never does.

    >>> largest_count("No. of runs"), largest_count("Order qty"), largest_count("Qty (kg)"), largest_count("Mixer")
    (200, 30, 0, 0)
    """
    rest = " ".join(part for part in key(cell).split() if part not in _AROUND_COUNT)
    return 0 if _is_measured(cell) else _COUNTS.get(rest, 0)


def may_be_amount(cell: Cell) -> bool:
    """Whether a heading such as ``Qty`` could as well give kilograms or pieces as batches."""
    return bool(_AMOUNTS & set(key(cell).split())) and "batches" not in word(cell)


def time_unit_in(captions: Iterable[Cell]) -> str | None:
    """Return the unit of time that titles, a table's corner or a sheet's name state.

    >>> [time_unit_in([title]) for title in ("Changeover (min) from / to", "All times in hours", "Next 48 hours")]
    ['min', 'h', None]
    """
    found: dict[str, str] = {}
    for caption in (text(cell)[:200] for cell in captions):
        words = ["", *word(caption).split(), ""]
        bracketed = {word(part.partition(")")[0]) for part in caption.translate(_ROUND_BRACKETS).split("(")[1:]}
        for (before, spelt), after in zip(pairwise(words), words[2:], strict=False):
            introduced = before in ("in", "en", "unit", "units", "단위") or (
                before in CHANGEOVER | _TIME_WORDS and not after
            )
            is_stated = (
                words == ["", "min", ""]
                or spelt in bracketed
                or spelt in _PLAIN_TIME_UNITS
                or (introduced and spelt not in ("d", "day"))
            )
            if is_stated and spelt in TIME_UNITS and not before.isdecimal() and after not in ("a", "per"):
                found.setdefault(TIME_UNITS[spelt], caption)
    if len(found) > 1:
        units, where = " and ".join(found), " and ".join(map(shown, dict.fromkeys(found.values())))
        raise InputError(f"the times are said to be in both {units}, by {where}. Name one unit there.")
    return next(iter(found), None)


def nearest_field(cell: Cell) -> str | None:
    """Return the field that a heading mentions or misspells. Names such as ``Weigher`` are those of units.

    >>> nearest_field("Relase"), nearest_field("Customer due"), nearest_field("Batcher")
    ('release', 'due', None)
    """
    for part in key(cell).split():
        near = difflib.get_close_matches(part, [*_FIELDS, "deadline", "duedate"], n=1, cutoff=0.82)
        if near and not part.endswith(("er", "weigh", "batch")):
            return _FIELD_OF_HEADING[near[0]]
    return None


def is_no_unit(cell: Cell) -> bool:
    """Whether a heading is known to be neither a unit nor a field of a product."""
    return key(cell) in NOTES or _is_measured(cell) or bool(_NO_UNIT.fullmatch(key(cell)))


def is_total(cell: Cell) -> bool:
    """Whether a label says that its row or column adds up the others."""
    return bool(_TOTAL.fullmatch(key(cell)))


def heads_products(cell: Cell) -> bool:
    """Whether a heading says that products are listed under it."""
    return bool(_PRODUCT_HEADING.fullmatch(key(cell)))


def heads_units(cell: Cell) -> bool:
    """Whether a heading says that units are listed under it."""
    return bool(_UNIT_HEADING.fullmatch(key(cell)))


def side_label(corner: Cell) -> str:
    """Return what a corner such as ``Job / Machine`` says is listed down the side."""
    return text(corner).replace("\\", "/").partition("/")[0]


def heads_names(cell: Cell) -> bool:
    """Whether a cell is the corner of a table, such as ``Product``, ``Unit``, ``No.`` or ``Job/Machine``."""
    first = side_label(cell)
    return heads_products(first) or heads_units(first) or (key(first) in INDEX and key(first) != "n")


def names_product(cell: Cell) -> bool:
    """Whether a label looks like a product's: ``J1``, ``Product A``."""
    return bool(_PRODUCT_NAME.fullmatch(key(cell)))


def names_unit(cell: Cell) -> bool:
    """Whether a label looks like a unit's: ``M1``, ``Stage 2``, ``Reactor``."""
    return bool(_UNIT_NAME.fullmatch(key(cell)))


def stem(name: str) -> str:
    """Return a name without the number or letter that tells it from its twins, or "" if it ends in none.

    >>> stem("Reactor A"), stem("R-102"), stem("Dryer II"), stem("Mill")
    ('Reactor', 'R', 'Dryer', '')
    """
    *before, last = name.split() or [""]
    is_mark = len(last) == 1 or last in ("II", "III", "IV")
    bare = " ".join(before) if before and is_mark else name.rstrip("0123456789")
    return bare.rstrip(" -_#.") if bare != name else ""


def names_duration(cell: Cell) -> bool:
    """Whether a label says that it has times: ``Saw (min)``, ``Time on the lathe``. No product is named so."""
    return heading_and_unit(cell)[1] is not None or bool(_TIME_WORDS & set(word(cell).split()))


def names_activity(cell: Cell) -> bool:
    """Whether a label has the form of an activity or a tool: ``Trimming``, ``Sealer``. Some products have it too."""
    endings = "ing", "tion", "er", "or", "ung", "en"
    return any(part in _VERBS or (len(part) > 4 and part.endswith(endings)) for part in key(cell).split())


def _is_measured(cell: Cell) -> bool:
    """Whether a heading ends in a measure other than time: ``Weight (kg)``, but not ``Tank (500 l)`` or ``Mixer L``."""
    *before, last = ["", *word(cell).split()]
    if text(cell).translate(_ROUND_BRACKETS).endswith(("(€)", "($)", "(%)", "(°C)", "(m3)", "(m³)")):
        return True
    is_set_off = len(last) > 1 or (text(cell)[-3:-2] in ("(", "[", "（") and not names_unit(cell)) or "weight" in before
    return last in MEASURES and is_set_off and not "".join(before[-1:]).isdecimal()
