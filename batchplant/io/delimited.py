"""Splitting text into cells: CSV, TSV, Markdown and columns aligned with spaces."""

import csv
import re
from collections.abc import Iterable, Iterator
from itertools import chain, islice, takewhile

from batchplant.common.errors import InputError, shown
from batchplant.common.limits import Limit
from batchplant.io.source import Source
from batchplant.tables.cells import CLOCK, DATE, TIME_UNITS, WORDED_DATE, Cell, is_dash, is_label, is_value
from batchplant.tables.grid import Grid
from batchplant.tables.options import TableOptions

_COLUMNS = Limit(16_384, "columns in a table", "The limits are 10,000 batches and 200 units.")
_LINE = re.compile(r"[^\r\n]*+(?:\r*+\n|\r)|[^\r\n]++")
_HINT = re.compile(r'"?sep=([^\r\n"])"?[;,\t]*(?=[\r\n])', re.IGNORECASE)
_RULE = re.compile(r"(?=.*[-=]{3})[-=+|: \t]*+\s*$")
_SIMPLE_VALUE = re.compile(r"\s*[-+]?(?:\d++(?:[.,]\d*+)?|\.\d++|\d++(?::\d\d)+)(?:[eE][-+]?\d+)?(?: ?[a-z]{1,5})?\s*")
_WORD = re.compile(r'"((?:[^"]|"")*+)"|(\S+)')
_END = "\0"


def text_grid(source: Source, text: str, options: TableOptions) -> Grid:
    """Split a text table, with the separator that is given, declared in its first line, or fits best."""
    separator = options.separator
    if hint := _HINT.match(text):
        separator, text = separator or hint[1], text[hint.end() :]
    sample = [line for line in islice(_lines(text[:300_000]), 300) if line.strip()]
    separator = separator or _best_separator([line for line in sample if not line.startswith("# ")] or sample)
    _COLUMNS.enforce(max((line.count(separator) for line in sample if separator != " "), default=0))
    if separator == " " or (not options.separator and _is_aligned_with_tabs(sample, separator)):
        return Grid(source, _aligned_rows(text, sample), options, separator=" ")
    rows = _without_comments(source, _separated_rows(text, separator))
    return Grid(source, rows, options, separator=separator, quoted=text.startswith('"'))


def protected(content: str) -> str:
    """Put an apostrophe before CSV text that a spreadsheet would run as a formula.

    >>> protected("=1+1"), unprotected(protected("'=1+1"))
    ("'=1+1", "'=1+1")
    """
    return "'" + content if _starts_formula(content) else content


def unprotected(content: str) -> str:
    """Undo `protected`."""
    return content[1:] if content.startswith("'") and _starts_formula(content) else content


def _starts_formula(content: str) -> bool:
    return content.lstrip("'").startswith(("=", "+", "-", "@"))


def _lines(text: str) -> Iterator[str]:
    return (line[0] for line in _LINE.finditer(text))


def _best_separator(sample: list[str]) -> str:
    """Choose the separator that splits most lines, and leaves the most digits in cells that are plain values."""
    lines = [line[:5000].rstrip("\r\n") for line in sample]
    # Titles and notes have no say, unless there is nothing else.
    lines = [line for line in lines if re.search(r"\d\W*$|[\t;|,]", line)] or lines
    splits = {
        separator: [next(csv.reader([line], delimiter=separator, skipinitialspace=True)) for line in lines]
        for separator in "\t;|,"
    }
    reach = {separator: sum(len(row) > 1 for row in rows) for separator, rows in splits.items()}
    digits = {separator: _digits_in_values(rows) for separator, rows in splits.items()}
    best = max(splits, key=lambda separator: (reach[separator] * 2 > len(lines), digits[separator], reach[separator]))
    if best == ",":
        # Decimal commas split well too, but not on more lines than the true separator.
        best = next((other for other in "\t;|" if reach[other] >= reach[","] and digits[other]), best)
    words = [line.split() for line in lines]
    if best == "\t" and any(_holds_several_values(cell) for row in splits[best] for cell in row):
        return " "
    is_regular = len({len(row) for row in splits[best]}) == 1 and not any(map(is_value, words[0]))
    if reach[best] * 2 > len(lines) and (best != "," or is_regular):
        return best
    several = sum(sum(bool(_SIMPLE_VALUE.fullmatch(cell)) for cell in row) > 1 for row in words) * 2 >= len(lines)
    spaces_fit_better = _digits_in_values(words) > digits[best] and (several or not digits[best])
    return " " if spaces_fit_better or not reach[best] else best


def _digits_in_values(rows: list[list[str]]) -> int:
    values = [cell for row in rows if len(row) > 1 for cell in row if _SIMPLE_VALUE.fullmatch(cell)]
    return sum(map(str.isdigit, "".join(values)))


def _holds_several_values(cell: str) -> bool:
    return not is_value(cell) and len(cell.split()) > 1 and all(map(is_value, cell.split()))


def _is_aligned_with_tabs(sample: list[str], separator: str) -> bool:
    """Whether runs of tabs only pad: every line has as many entries, but not in the same columns."""
    rows = [line.rstrip().split("\t") for line in sample if separator == "\t" and "\t" in line.strip()]
    return len({len(row) for row in rows}) > 1 and len({len(row) - row.count("") for row in rows}) == 1


def _separated_rows(text: str, separator: str) -> Iterator[tuple[int, list[Cell]]]:
    def checked(line: str) -> str:
        if len(line) > _COLUMNS.most:
            _COLUMNS.enforce(line.count(separator))
        return "\n" if separator == "|" and _RULE.match(line) else line

    # The reader takes an open quotation mark as running to the end, so a last line is added to find that out.
    reader = csv.reader(chain(map(checked, _lines(text)), ["\n", _END]), delimiter=separator, skipinitialspace=True)
    guarded = "'" in text or '="' in text
    number = 1
    try:
        for cells in reader:
            if cells and cells[-1].endswith(_END):
                if cells == [_END]:
                    return
                break
            yield number, [_unguarded(cell) for cell in cells] if guarded else cells  # type: ignore[misc]
            number = reader.line_num + 1
    except csv.Error:
        pass
    raise InputError(f"line {number}: a quotation mark is not closed, or a cell is far too long. Correct the line.")


def _unguarded(cell: str) -> str:
    """Remove what only keeps a spreadsheet from reading text as a formula or a number."""
    return cell[2:-1] if re.fullmatch(r'="[^"]*"', cell) else unprotected(cell)


def _without_comments(source: Source, rows: Iterable[tuple[int, list[Cell]]]) -> Iterator[tuple[int, list[Cell]]]:
    for number, cells in rows:
        first = str(cells[0]) if cells else ""
        if first.startswith("#"):
            if not any(cells[1:]):
                continue
            if first.startswith("# ") and first[2:].strip():
                if any(map(is_value, cells[1:])):
                    source.warn(f"line {number} ({shown(first)}) was left out as a comment. Remove the # to read it.")
                    continue
                cells = [first[2:], *cells[1:]]
            elif first[1:2].isalpha() and any(map(is_value, cells[1:])):
                remedy = "If it is a comment, put a space after the #."
                source.warn(f"line {number} ({shown(first)}) was read as data. {remedy}")
        yield number, cells


def _aligned_rows(text: str, sample: list[str]) -> Iterator[tuple[int, list[Cell]]]:
    data = [words for words in map(_words, sample) if len(words) > 2 and is_value(words[-1])]
    # In "Job 1 5 3", the number after a word that every row repeats belongs to the name.
    numbered = len(data) > 1 and len({words[0] for words in data}) == 1 and is_label(data[0][0])
    width = max((len(_aligned_cells(" ".join(map('"{}"'.format, row)), numbered, 0)) for row in data[-5:]), default=0)
    for number, line in enumerate(_lines(text), 1):
        if not re.match(r"\s*#(?!\d)", line) and not _RULE.match(line):
            yield number, list(_aligned_cells(re.sub(r"\s#\s.*", "", line).strip(), numbered, width))


def _words(line: str) -> list[str]:
    if len(line) > _COLUMNS.most:
        _COLUMNS.enforce(len(line.split(None, _COLUMNS.most)))
    if '"' not in line:
        return line.split()
    return [quoted.replace('""', '"') or bare for quoted, bare in _WORD.findall(line)]


def _aligned_cells(line: str, numbered: bool, width: int) -> list[str]:
    """Split at spaces, but keep a name of several words together, and a unit with its number or heading."""
    if WORDED_DATE.fullmatch(line):
        return [line]
    wide = re.split(r"\s{2,}|\t", line, maxsplit=_COLUMNS.most)
    if len(wide) > 2 and '"' not in line and len(wide) in (width, width - 1) and not any(map(is_value, wide[1:])):
        return wide
    label = re.match(r'([^:"]*[^\d:"\s][^:"]*):(?:\s+|(?<!\d:)(?=\d))(?=\S)', line)
    words: list[str] = []
    for part in _words(line[label.end() :] if label else line):
        is_unit = part.strip("()[]").casefold() in TIME_UNITS
        is_suffix = is_unit and (part[0] in "([" or (bool(words) and is_value(words[-1]) and part.islower()))
        if words and (is_suffix or (CLOCK.fullmatch(part) and DATE.fullmatch(words[-1]))):
            words[-1] += " " + part
        else:
            words.append(part)
    if label:
        return [label[1], *words]
    names = len(list(takewhile(is_label, words)))
    if names == len(words):
        return words
    names += numbered and names == 1
    while names > 1 and is_dash(words[names - 1]) and len(words) - names + 1 < width:  # it skips the first unit
        names -= 1
    return [" ".join(words[:names]), *words[names:]] if names else words
