"""A look inside a zipped workbook before it is loaded.

The loader takes memory for every cell up to the last one that is filled, and for each copy of a repeated text. It
gives error cells as blank, and trusts whatever result a formula has stored.
"""

import io
import posixpath
import zipfile
from collections import defaultdict
from dataclasses import dataclass, field
from xml.etree import ElementTree
from xml.parsers import expat

from batchplant.common import limits
from batchplant.common.errors import InputError
from batchplant.tables.cells import FaultyCell, column_index, column_letters
from batchplant.tables.grid import CELLS

_SMALL_SHEET = 5_000_000
_SHORT_TEXT = 50
_TRUE, _FALSE = ("1", "true"), ("0", "false")
_NO_RESULT = FaultyCell("a formula with no stored result")


@dataclass
class SheetFacts:
    """What the loader does not tell of a sheet. Rows and columns count from 0."""

    # By row, then by column.
    faults: dict[int, dict[int, FaultyCell]] = field(default_factory=dict)
    # The first and the last cell of each range, as (row, column).
    merged: list[tuple[tuple[int, int], tuple[int, int]]] = field(default_factory=list)
    hidden_rows: list[int] = field(default_factory=list)
    has_stale_formulas: bool = False


class _Expansion:
    """Adds up what a workbook's sheets stand for, and refuses them as soon as that is beyond a limit."""

    def __init__(self) -> None:
        self._cells: dict[str, int] = {}
        self._all_cells = self._bytes = 0

    def reach(self, sheet: str, height: int, width: int) -> None:
        """Note that a sheet is filled this far."""
        cells = self._all_cells - self._cells.get(sheet, 0) + height * width
        if cells > CELLS.most:
            CELLS.enforce(cells, f"sheet {sheet!r} reaches to {column_letters(width - 1)}{height}: ")
        self._all_cells, self._cells[sheet] = cells, height * width

    def add_bytes(self, count: int) -> None:
        """Count more text."""
        self._bytes += count
        limits.FILE_BYTES.enforce(self._bytes, "once unpacked, with each repeated text written out, at least ")


class Archive:
    """An xlsx or ods file whose unpacked size is within the limit."""

    def __init__(self, data: bytes) -> None:
        self._zip = zipfile.ZipFile(io.BytesIO(data))
        self._expansion = _Expansion()
        self._expansion.add_bytes(sum(member.file_size for member in self._zip.infolist()))
        # A member that is larger than it claims fails this test.
        if damaged := self._zip.testzip():
            raise zipfile.BadZipFile(damaged)
        names = self._zip.namelist()
        if "xl/workbook.bin" in names:
            raise InputError("it is a binary workbook (xlsb). Save it as xlsx.")
        self._ods = _OdsScan(self._zip.read("content.xml"), self._expansion) if "content.xml" in names else None
        if self._ods:
            self.counts_from_1904 = self._ods.counts_from_1904
            return
        self._index = ElementTree.fromstring(self._zip.read("xl/workbook.xml"))
        self._unscanned = set(names)
        self.counts_from_1904 = self._setting("workbookPr", "date1904") in _TRUE
        shared = next((name for name in names if name.casefold() == "xl/sharedstrings.xml"), None)
        texts = ElementTree.iterparse(self._zip.open(shared)) if shared else ()
        self._text_sizes = [_emptied_size(entry) for _, entry in texts if entry.tag.rpartition("}")[2] == "si"]

    def inspect(self, sheet: str) -> SheetFacts:
        """Refuse a sheet that stands for too many cells or too much text, and return what the loader would miss."""
        if self._ods:
            return self._ods.facts.get(sheet, SheetFacts())
        # Programs that write formulas without working them out ask for that to be done when the file is opened.
        is_stale = self._setting("calcPr", "fullCalcOnLoad") in _TRUE or self._setting("calcPr", "calcOnSave") in _FALSE
        xml = self._zip.read(part := self._part(sheet))
        self._expansion.add_bytes(len(xml) * (part not in self._unscanned))  # several sheets may share their cells
        self._unscanned.discard(part)
        # Short texts take no more room than the cells that refer to them, and counting them would take time.
        sizes = self._text_sizes if max(self._text_sizes, default=0) > _SHORT_TEXT else []
        return _XlsxScan(xml, sheet, is_stale, self._expansion, sizes).facts

    def _setting(self, tag: str, key: str) -> str | None:
        return next((entry.get(key) for entry in self._index.findall("{*}" + tag)), None)

    def top_of(self, sheet: str, rows: int) -> bytes | None:
        """Return a workbook with only the top rows of a sheet, if the sheet is several times as long."""
        if self._ods or self._zip.getinfo(part := self._part(sheet)).file_size < _SMALL_SHEET:
            return None
        xml = self._zip.read(part)
        # This only saves time: a sheet in which these two tags are not found is loaded whole.
        cut, end = xml.find(b'<row r="%d"' % (rows + 1), 0, len(xml) // 3), xml.rfind(b"</sheetData>")
        if not 0 < cut < end:
            return None
        with zipfile.ZipFile(packed := io.BytesIO(), "w") as top:
            top.writestr(part, xml[:cut] + xml[end:])
            for name in self._zip.namelist():
                if name != part and not name.startswith("xl/worksheets/"):
                    top.writestr(name, self._zip.read(name))
        return packed.getvalue()

    def _part(self, sheet: str) -> str:
        entries = self._index.findall("{*}sheets/{*}sheet")
        keys = next(entry.attrib for entry in entries if entry.get("name") == sheet)
        link = next(value for key, value in keys.items() if key.endswith("}id"))
        links = ElementTree.fromstring(self._zip.read("xl/_rels/workbook.xml.rels"))
        target = next(entry.attrib["Target"] for entry in links if entry.get("Id") == link)
        return posixpath.normpath(posixpath.join("/xl", target)).lstrip("/")


def _emptied_size(entry: ElementTree.Element) -> int:
    size = len("".join(entry.itertext()).encode())
    entry.clear()
    return size


class _XlsxScan:
    """Walks through the XML of one sheet. A tag may have any prefix, and a row or a cell need not give its address."""

    def __init__(self, xml: bytes, sheet: str, is_stale: bool, expansion: _Expansion, text_sizes: list[int]) -> None:
        self.facts = SheetFacts()
        self._sheet, self._is_stale, self._expansion, self._text_sizes = sheet, is_stale, expansion, text_sizes
        self._row = self._column = -1
        self._height = self._width = 0
        self._kind: str | None = None
        self._has_formula = False
        self._stored = ""
        self._columns: dict[str, int] = {}
        self._parser = expat.ParserCreate()
        self._parser.StartElementHandler = self._enter
        self._parser.Parse(xml, True)

    def _enter(self, tag: str, keys: dict[str, str]) -> None:
        if ":" in tag:
            tag = tag.partition(":")[2]
        if tag == "c":
            self._kind = keys.get("t")
            if address := keys.get("r"):
                letters = address.rstrip("0123456789")
                if letters not in self._columns:
                    self._columns[letters] = column_index(letters[:9])
                self._row, self._column = int(address[len(letters) :]) - 1, self._columns[letters]
            else:
                self._column += 1
        elif tag in ("v", "is", "f"):
            if self._row >= self._height or self._column >= self._width:
                self._height, self._width = max(self._height, self._row + 1), max(self._width, self._column + 1)
                self._expansion.reach(self._sheet, self._height, self._width)
            if tag == "f" or self._kind == "e" or self._has_formula or (self._kind == "s" and self._text_sizes):
                # Few cells need their content looked at, so the other handlers are set for those alone.
                self._has_formula |= tag == "f"
                self._parser.EndElementHandler = self._leave
                self._parser.CharacterDataHandler = None if tag == "f" else self._collect
        elif tag == "row":
            self._row, self._column = int(keys.get("r", self._row + 2)) - 1, -1
            if keys.get("hidden") in _TRUE:
                self.facts.hidden_rows.append(self._row)

    def _collect(self, content: str) -> None:
        self._stored += content.strip()

    def _leave(self, tag: str) -> None:
        if tag.rpartition(":")[2] != "c":
            return
        fault = None
        if self._kind == "e":
            fault = FaultyCell(f"the error {self._stored[:20]}")
        elif self._kind == "s" and self._stored and self._text_sizes:
            self._expansion.add_bytes(self._text_sizes[int(self._stored)])
        elif self._stored in ("", "0") if self._is_stale else not self._stored and self._kind != "str":
            fault = _NO_RESULT
        elif self._is_stale:
            self.facts.has_stale_formulas = True
        if fault:
            self.facts.faults.setdefault(self._row, {})[self._column] = fault
        self._has_formula, self._stored = False, ""
        self._parser.EndElementHandler = self._parser.CharacterDataHandler = None


class _OdsScan:
    """Follows the repeat counts of an ods file, by which a few bytes can stand for billions of cells."""

    def __init__(self, xml: bytes, expansion: _Expansion) -> None:
        self.facts: dict[str, SheetFacts] = defaultdict(SheetFacts)
        self.counts_from_1904 = self._is_calculated = False
        self._sheet, self._expansion = "", expansion
        self._row = self._rows = self._column = self._width = self._copies = 0
        parser = expat.ParserCreate()
        parser.StartElementHandler = self._enter
        parser.CharacterDataHandler = lambda content: expansion.add_bytes(len(content.encode()) * self._copies)
        parser.Parse(xml, True)

    def _enter(self, tag: str, keys: dict[str, str]) -> None:
        if tag == "office:document-content":
            # LibreOffice declares this, and stores no type for a formula whose result is empty text.
            self._is_calculated = "xmlns:calcext" in keys
        elif tag == "table:table":
            self._sheet = keys.get("table:name", "")
            self._rows = self._width = 0
        elif tag == "table:null-date":
            self.counts_from_1904 = keys.get("table:date-value", "").startswith("1904")
        elif tag == "text:s":  # a run of spaces
            self._expansion.add_bytes(abs(int(keys.get("text:c", 1))) * max(1, self._copies))
        elif tag == "table:table-row":
            self._row, self._column = self._rows, 0
            self._rows += int(keys.get("table:number-rows-repeated", 1))
            if keys.get("table:visibility", "visible") != "visible":
                self.facts[self._sheet].hidden_rows.append(self._row)
        elif tag in ("table:table-cell", "table:covered-table-cell"):
            facts = self.facts[self._sheet]
            if keys.get("calcext:value-type") == "error":
                facts.faults.setdefault(self._row, {})[self._column] = FaultyCell("an error")
            elif "table:formula" in keys and "office:value-type" not in keys and not self._is_calculated:
                facts.faults.setdefault(self._row, {})[self._column] = _NO_RESULT
            down, across = (int(keys.get(f"table:number-{way}-spanned", 1)) - 1 for way in ("rows", "columns"))
            if down or across:
                facts.merged.append(((self._row, self._column), (self._row + down, self._column + across)))
            self._column += (repeats := int(keys.get("table:number-columns-repeated", 1)))
            self._copies = 0
            if any(key.startswith("office:") or key == "table:formula" for key in keys):
                self._width, self._copies = max(self._width, self._column), abs(repeats * (self._rows - self._row))
                self._expansion.reach(self._sheet, self._rows, self._width)
                stored = keys.get("office:string-value", "") + keys.get("table:formula", "")
                self._expansion.add_bytes(len(stored.encode()) * self._copies)
