"""A look inside a zipped workbook before it is loaded.

The loader takes memory for every cell up to the last one that is filled, and gives error cells as blank.
"""

import io
import posixpath
import re
import zipfile
from xml.etree import ElementTree
from xml.parsers import expat

from batchplant.common import limits
from batchplant.common.errors import InputError
from batchplant.tables.cells import FaultyCell, column_index, column_letters
from batchplant.tables.grid import CELLS

# By row number, then by column index.
Faults = dict[int, dict[int, FaultyCell]]

_SMALL_SHEET = 5_000_000
_FAR_ADDRESS = re.compile(rb"""r=["'](?:[A-Za-z]{2}|[A-Za-z]?\d{7})""")
_FILLED_CELL = re.compile(rb"""<(?:\w+:)?c\s[^>]*?\br=["']([A-Za-z]{1,9})(\d{1,18})["'][^>]*+(?<!/)>(?!</)""")
_ADDRESS = re.compile(rb'\br="([A-Z]{1,3})(\d{1,7})"')
_ERROR = re.compile(rb't="e"[^>]*+>(?:<f[^>]*+>(?:[^<]*+</f>)?)?<v>([^<]*)')
_NO_RESULT = re.compile(rb"<f(?:\s[^>]*+)?>(?:[^<]*+</f>)?(?:<v ?/>|<v></v>)?</c>")


class Archive:
    """An xlsx or ods file whose unpacked size is within the limit."""

    def __init__(self, data: bytes) -> None:
        self._zip = zipfile.ZipFile(io.BytesIO(data))
        try:
            limits.FILE_BYTES.enforce(sum(member.file_size for member in self._zip.infolist()))
        except InputError as error:
            raise InputError(f"once unpacked, {error}") from None
        # A member that is larger than it claims fails this test.
        if damaged := self._zip.testzip():
            raise zipfile.BadZipFile(damaged)
        names = self._zip.namelist()
        if "xl/workbook.bin" in names:
            raise InputError("it is a binary workbook (xlsb). Save it as xlsx.")
        self._ods = _OdsScan(self._zip.read("content.xml")) if "content.xml" in names else None

    def inspect(self, sheet: str) -> Faults:
        """Refuse a sheet that spans too many cells, and return its faulty ones."""
        if self._ods:
            return self._ods.faults.get(sheet, {})
        xml = self._zip.read(self._part(sheet))
        if _FAR_ADDRESS.search(xml):
            height, width, seen = 0, 0, set()
            for letters, digits in (cell.groups() for cell in _FILLED_CELL.finditer(xml)):
                if letters not in seen or int(digits) > height:
                    seen.add(letters)
                    height, width = max(height, int(digits)), max(width, column_index(letters.decode()) + 1)
                    _enforce_span(sheet, height, width)
        faults: Faults = {}
        for pattern in _ERROR, _NO_RESULT:
            for match in pattern.finditer(xml):
                tag = xml[xml.rfind(b"<c ", max(0, match.start() - 200), match.start()) : match.start()]
                if (address := _ADDRESS.search(tag)) and b't="str"' not in tag:
                    what = f"the error {match[1].decode()}" if pattern is _ERROR else "a formula with no stored result"
                    faults.setdefault(int(address[2]), {})[column_index(address[1].decode())] = FaultyCell(what)
        return faults

    def top_of(self, sheet: str, rows: int) -> bytes | None:
        """Return a workbook with only the top rows of a sheet, if the sheet is several times as long."""
        if self._ods or self._zip.getinfo(part := self._part(sheet)).file_size < _SMALL_SHEET:
            return None
        xml = self._zip.read(part)
        if (cut := xml.find(b'<row r="%d"' % (rows + 1), 0, len(xml) // 3)) < 0:
            return None
        with zipfile.ZipFile(packed := io.BytesIO(), "w") as top:
            top.writestr(part, xml[:cut] + b"</sheetData></worksheet>")
            for name in self._zip.namelist():
                if name != part and not name.startswith("xl/worksheets/"):
                    top.writestr(name, self._zip.read(name))
        return packed.getvalue()

    def _part(self, sheet: str) -> str:
        entries = ElementTree.fromstring(self._zip.read("xl/workbook.xml")).findall("{*}sheets/{*}sheet")
        keys = next(entry.attrib for entry in entries if entry.get("name") == sheet)
        link = next(value for key, value in keys.items() if key.endswith("}id"))
        links = ElementTree.fromstring(self._zip.read("xl/_rels/workbook.xml.rels"))
        target = next(entry.attrib["Target"] for entry in links if entry.get("Id") == link)
        return posixpath.normpath(posixpath.join("/xl", target)).lstrip("/")


class _OdsScan:
    """Follows the repeat counts of an ods file, by which a few bytes can stand for billions of cells."""

    def __init__(self, xml: bytes) -> None:
        self.faults: dict[str, Faults] = {}
        self._sheet = ""
        self._row = self._rows = self._column = self._width = self._all_cells = self._cells = 0
        parser = expat.ParserCreate()
        parser.StartElementHandler = self._enter
        parser.Parse(xml, True)

    def _enter(self, tag: str, keys: dict[str, str]) -> None:
        if tag == "table:table":
            self._sheet = keys.get("table:name", "")
            self._all_cells += self._cells
            self._rows = self._width = self._cells = 0
        elif tag == "table:table-row":
            self._row, self._column = self._rows + 1, 0
            self._rows += int(keys.get("table:number-rows-repeated", 1))
        elif tag in ("table:table-cell", "table:covered-table-cell"):
            if keys.get("calcext:value-type") == "error":
                self.faults.setdefault(self._sheet, {}).setdefault(self._row, {})[self._column] = FaultyCell("an error")
            self._column += int(keys.get("table:number-columns-repeated", 1))
            if "office:value-type" in keys or "table:formula" in keys:
                self._width = max(self._width, self._column)
                self._cells = self._rows * self._width
                _enforce_span(self._sheet, self._rows, self._width)
                CELLS.enforce(self._all_cells + self._cells)  # all its sheets are loaded at once


def _enforce_span(sheet: str, height: int, width: int) -> None:
    try:
        CELLS.enforce(height * width)
    except InputError as error:
        raise InputError(f"sheet {sheet!r} reaches to {column_letters(width - 1)}{height}: {error}") from None
