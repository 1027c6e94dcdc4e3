"""The words that tables use, in the form that `cells.word` gives."""

import re

from batchplant.tables.cells import word


def _words(listed: str) -> frozenset[str]:
    return frozenset(word(entry) for entry in listed.split(","))


def _any(listed: str) -> str:
    return f"(?:{'|'.join(sorted(_words(listed)))})"


_PRODUCT = _any(
    "product, job, item, order, batch, recipe, sku, article, material, lot, part, grade, prod, produkt, auftrag, "
    "artikel, produit, producto, produto, prodotto, 제품, 품목, 작업, 製品, 产品, продукт"
)
_UNIT = _any(
    "unit, machine, equipment, station, resource, vessel, workstation, work center, work centre, maschine, anlage, "
    "unite, maquina, macchina, 장치, 설비, 기계, 機械, 设备"
)
_STAGE = _any("stage, operation, step, process, process step, stufe, 공정, 단위 공정")
_EQUIPMENT = _any(
    "mixer, reactor, dryer, drier, filter, centrifuge, crystalliser, crystallizer, blender, granulator, mill, still, "
    "column, separator, kettle, press, tank, cooler, heater, washer, coater, autoclave, homogeniser, homogenizer, "
    "decanter, dissolver, packer, filler, oven, fermenter, evaporator, extruder, mixing, reaction, drying, packing, "
    "packaging, filtration, lathe, saw, drill, grinder, furnace, kiln, cutter, printer, steriliser, sterilizer, "
    "pasteuriser, pasteurizer, cutting, sewing, ironing, printing, binding, painting, drilling, milling, turning, "
    "grinding, welding, baking, cooling, heating, washing, blending, weighing, polishing, sanding, machining, testing, "
    "assembly, inspection, mischer, reaktor, trockner, melangeur, reacteur, sechoir, 혼합기, 반응기, 건조기"
)
_ID = _any("id, code, no, nr, number, #, 번호, 코드")
_NAMED = rf"(?: ?(?:name|명|이름|{_ID}))?"
_OF_A_DATE = "(?: (?:date|time|datetime|timestamp|day|at|by|on|in|from|hence|today|now|utc|local))*"
_WHOSE = "(?:(?:customer|order|job|material|planned|requested|confirmed|shift|down|downtime|time to|to|until) )*"
_OF_A_COUNT = _any("#, no, nr, n, num, number, of, planned, required, order, batch, production, run, lot")
_COUNTS = _any("runs, lots, count, repeats, repetitions, cycles, charges, loads, lose, 횟수")
_AMOUNTS = _any("qty, quantity, quantities, amount, demand, orders, anzahl, menge, quantité, cantidad, 수량, 数量")
_SETUP = (
    "set ?ups?|change ?overs?|(?:tool|mou?ld|die|format) change|c o(?= time|$)|switchover|transitions?|"
    "rust(?:en|zeit|zeiten|matrix)|교체|셋업"
)
_CLEANING = "clean(?:ings?|out|down)?|wash(?:ing|out)?|cip|reinigung|nettoyage|limpieza|세척"

FIELDS = ("batches", "release", "due", "weight", "family")
FIELD_ALIASES = {field: field for field in FIELDS} | {"promise": "due"}
DATES = ("due", "release")
NOTES = _words("note, notes, comment, comments, remark, remarks, description, bemerkung, kommentar, 비고, 메모")
SUMMARY = _words("average, avg, mean, min, minimum, max, maximum, median, mittelwert, moyenne, 평균")
MISSING = _words("-, n/a, na, nan, none, null, tbd, x, #N/A")
TIME_WORDS = _words("time, times, duration, zeit, dauer, durée, temps, tiempo, 시간")
MEASURES = _words(
    "kg, kgs, g, t, lb, lbs, ton, tons, tonne, tonnes, kilogram, kilograms, l, ltr, litre, litres, liter, liters, "
    "ml, hl, m3, gal, pcs, pieces, eur, usd, krw, kwh, rpm"
)
VERBS = _words("bake, bind, blend, cook, cool, cut, dry, fill, grind, heat, mix, pack, print, react, sew, stir, weld")
CHANGEOVER = re.compile(rf"\b(?:{_SETUP}|{_CLEANING})\b")
MONEY = re.compile(rf"\b{_any('cost, costs, price, prices, eur, usd, krw, kosten, 비용')}\b")
PRODUCT_NAME = re.compile(rf"(?:{_PRODUCT}|[jp]) ?#? ?\d+|{_PRODUCT} \w")
# This and `ROLES` stay text, as compiling them would slow down every command, even one that reads no table.
UNIT_NAME = (
    rf"(?:on )?(?:(?:{_UNIT}|{_STAGE}|mc|m c|st|op|[mu]) ?#? ?\d+|(?:{_UNIT}|{_STAGE}) \w|{_EQUIPMENT}(?: ?\w{{1,3}})?)"
)

# A heading has the first role whose pattern matches all its words. With none, it may be the name of a unit.
ROLES = {
    "total": r"(?:(?:grand|row|column|sub) ?)?(?:totals?|totale|totaal|totaux|sum|summe|gesamt(?:zeit|dauer)?|somme|"
    r"suma|합계|총계|소계|계|合計|合计|итого|σ)"
    r"(?: (?:processing|time|times|hours|minutes|duration|load|work|per \w+))*",
    "notes": "|".join(NOTES),
    "due": rf"{_WHOSE}(?:due|duedate|deadline){_OF_A_DATE}s?|date due|"
    "d ?j|delivery date|(?:liefer)?termin|fallig(?:keit)?|echeance|fecha de entrega|납기일?|納期",
    # A due date, unless the table has one that is plainly called so.
    "promise": rf"{_WHOSE}(?:promised?|committed)(?: delivery)?{_OF_A_DATE}|date (?:promised|required|needed)|"
    rf"(?:required|requested|need|needed|ship|deliver|finish|complete) by{_OF_A_DATE}|(?:required|need|ship) date",
    "release": rf"{_WHOSE}(?:released?|releasedate|ready|arrival|available|earliest start){_OF_A_DATE}s?|"
    + _any("r j, rj, freigabe, 투입 가능, 투입일"),
    "weight": _any("weight, w j, wj, tardiness weight, priority weight, penalty, gewicht, poids, peso, 가중치") + "s?",
    "family": rf"(?:product )?(?:family|families|groups?){_NAMED}|familie|famille|familia|제품군",
    "batches": "(?:(?:number|no|nr|num|n|#) ?(?:of )?)?batches|batch ?counts?|chargen|배치 ?수",
    # These two count batches if they hold small whole numbers.
    "count": rf"(?:{_OF_A_COUNT} )*{_COUNTS}(?: {_OF_A_COUNT})*",
    "amount": rf"(?:{_OF_A_COUNT} )*{_AMOUNTS}(?: {_OF_A_COUNT})*",
    "product": rf"{_PRODUCT}(?:e?s)?{_NAMED}|names?|nom|nombre|이름|품명",
    "unit": rf"{_UNIT}s?{_NAMED}",
    "stage": rf"{_STAGE}s?{_NAMED}",
    "step": rf"(?:(?:{_STAGE}|op|routing) )?(?:sequence|seq|order)(?: {_ID})?|routing step|op(?: {_ID})?|순서",
    "index": rf"{_ID}|unnamed \d+|" + _any("n, num, index, idx, row, line, pos, position, 순번"),
    "time": "(?:(?:processing|process|proc|operation|op|run|cycle|batch|standard) )?(?:times?|durations?|runtime)|"
    + _any(
        "processing, value, hours, hrs, minutes, mins, days, p, t, zeit, dauer, durée, temps, tiempo, 시간, 처리시간"
    ),
    "from": rf"{_WHOSE}(?:(?:start|begin|open)s{_OF_A_DATE}|(?:start|begin|from){_OF_A_DATE})|from (?!to)\w+",
    "to": rf"{_WHOSE}(?:ends?|until|finish|closes|to){_OF_A_DATE}|to (?!from)\w+",
    "day": r"(?:(?:holiday|calendar|shift) )?(?:dates?|day|weekdays?)(?: of(?: the)? week)?",
    # One word is enough for the rest.
    "other": rf".*{MONEY.pattern}.*|(?:\w+ )?"
    + _any(
        "profit, revenue, margin, quantity, qty, amount, volume, size, demand, prio, priority, customer, color, "
        "colour, status, type, category, year, height, length, width, density, temperature, preis, menge, 수량, 가격"
    )
    + "|transfers?(?: .+)?|(?:completion|flow|waiting|idle)(?: time)?|tardiness|lateness|slack|rank|yield|stock",
    "id": rf".+ (?:{_ID}|sku|ref|key)",
    "rate": r".*\b(?:rate|speed|throughput|capacity|[blt]ph)(?: (?:of|in|on) .*|\W*\d*)",
    "setup": rf".*\b(?:{_SETUP})\b.*",
    "date": r".*\b(?:dates?|datum|datetime|timestamp|promised?|eta)\b.*|.+ (?:at|by)|(?:\w+ )?week",
    # A unit may have these words in its name too.
    "cleaning": rf".*\b(?:{_CLEANING})\b.*",
    "delivery": r".*\b(?:deliver\w*|dispatch|ship(?:ping|ment)?|required|needed|wanted|target|lead|latest|earliest|"
    r"late|overdue|before|after|since|until|ago|must)\b.*",
}
