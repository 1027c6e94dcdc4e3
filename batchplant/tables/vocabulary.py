"""The headings that tables use, in the form that `cells.word` gives."""

import difflib
import re
from functools import lru_cache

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
    "mischer|reaktor|trockner|melangeur|reacteur|sechoir|혼합기|반응기|건조기"
)
_IDENTIFIER = "name|id|code|no|nr|number|#|명|이름|번호|코드"
_PRODUCT_HEADING = re.compile(rf"(?:{_PRODUCT})(?:e?s)?(?: ?(?:{_IDENTIFIER}))?|names?|nom|nombre|이름|품명")
_UNIT_HEADING = re.compile(rf"(?:{_UNIT})s?(?: ?(?:{_IDENTIFIER}))?")
_PRODUCT_NAME = re.compile(rf"(?:{_PRODUCT}|[jp]) ?#? ?\d+|(?:{_PRODUCT}) \w")
_UNIT_NAME = re.compile(rf"(?:on )?(?:(?:{_UNIT}|mc|[mu]) ?#? ?\d+|(?:{_UNIT}) \w|(?:{_EQUIPMENT})(?: ?\w{{1,3}})?)")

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
    r"colou?r|status|date|week|year|preis|menge|수량|가격)|(?:set ?up|changeover|transfer)s?(?: .+)?"
)
MISSING = _words("-, n/a, na, nan, none, null, tbd, x, #N/A")
_BRACKETED = re.compile(r"(.*?)\s*[(\[]\s*(?:in )?([^()\[\]]*?)\.?\s*[)\]]", re.DOTALL)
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
    """Return the product's field that a heading stands for. A weight in kilograms is none."""
    heading = key(cell)
    return None if _is_mass(cell) else _FIELD_OF_HEADING.get(heading, _FIELD_OF_HEADING.get(heading.removesuffix("s")))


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
    return key(cell) in NOTES or _is_mass(cell) or bool(_NO_UNIT.fullmatch(key(cell)))


def is_total(cell: Cell) -> bool:
    """Whether a label says that its row or column adds up the others."""
    return bool(_TOTAL.fullmatch(key(cell)))


def heads_products(cell: Cell) -> bool:
    """Whether a heading says that products are listed under it."""
    return bool(_PRODUCT_HEADING.fullmatch(key(cell)))


def heads_units(cell: Cell) -> bool:
    """Whether a heading says that units are listed under it."""
    return bool(_UNIT_HEADING.fullmatch(key(cell)))


def heads_names(cell: Cell) -> bool:
    """Whether a cell is the corner of a table, such as ``Product``, ``Unit``, ``No.`` or ``Job/Machine``."""
    first = re.split(r"[/\\]", text(cell))[0]
    return heads_products(first) or heads_units(first) or (key(first) in INDEX and key(first) != "n")


def names_product(cell: Cell) -> bool:
    """Whether a label looks like a product's: ``J1``, ``Product A``."""
    return bool(_PRODUCT_NAME.fullmatch(key(cell)))


def names_unit(cell: Cell) -> bool:
    """Whether a label looks like a unit's: ``M1``, ``Stage 2``, ``Reactor``."""
    return bool(_UNIT_NAME.fullmatch(key(cell)))


def _is_mass(cell: Cell) -> bool:
    return bool(re.fullmatch(r"weight (?:in )?(?:kg|g|t|lbs?|tons?|tonnes?)", word(cell)))
