"""A user's file or standard input: its bytes, its text, and its name in every message."""

import codecs
import os
import re
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import BinaryIO

from batchplant.common import limits
from batchplant.common.errors import InputError, shown
from batchplant.common.files import PathLike
from batchplant.io.code_pages import likely_code_pages
from batchplant.tables.grid import Origin
from batchplant.tables.options import option

ZIP_MARK = b"PK\x03\x04"
_OLE_MARK = b"\xd0\xcf\x11\xe0"
# UTF-32 comes first, since its little-endian mark begins with that of UTF-16.
_BYTE_ORDER_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8",
}


@dataclass(frozen=True)
class Source(Origin):
    """The content of a file, and the name by which its user knows it."""

    data: bytes

    @property
    def suffix(self) -> str:
        """The extension, in lower case."""
        return Path(self.name).suffix.lower()

    @property
    def stem(self) -> str:
        """The file's name without folder or extension, as valid Unicode."""
        return Path(self.name).stem.encode(errors="replace").decode()

    @property
    def is_workbook(self) -> bool:
        """Whether the content is a spreadsheet, whatever the extension says."""
        return self.data.startswith((ZIP_MARK, _OLE_MARK))

    def text(self, encoding: str | None = None) -> str:
        """Decode the content. A code page has to be guessed, so it comes with a warning."""
        marked = next((name for mark, name in _BYTE_ORDER_MARKS.items() if self.data.startswith(mark)), None)
        chosen = encoding or marked or _unmarked_utf16(self.data) or "utf-8"
        try:
            text = self.data.decode(chosen)
        except UnicodeError as error:
            if encoding or chosen != "utf-8" or marked:
                place = f"byte {getattr(error, 'start', 0) + 1}"
                raise InputError(f"{place} is not {chosen}. Name the right encoding with --encoding.") from None
            text = self._text_in_code_page()
        except (LookupError, ValueError):
            raise InputError(f"the encoding {shown(encoding)} is unknown. Give one such as cp1252 or cp949.") from None
        text = text.lstrip("\ufeff").rstrip("\x1a\0")
        if "\0" in text:
            raise _not_text()
        if text.startswith("```"):  # copied with its Markdown fence; the line numbers stay
            text = re.sub(r"^```.*", "", text, flags=re.MULTILINE)
        if not text or text.isspace():
            raise InputError("it is empty. Give a file with content.")
        return text

    def _text_in_code_page(self) -> str:
        if b"\0" in self.data:
            raise _not_text()
        mixed = self.data[:1_000_000].decode(errors="replace")
        if len(re.findall(r"[^\0-\x7f\ufffd]", mixed)) > 2 * mixed.count("\ufffd") > 0:
            line = mixed.count("\n", 0, mixed.index("\ufffd")) + 1
            raise InputError(
                f"line {line} is not UTF-8, though other text is. Type it again, or use {option('encoding', 'cp1252')}."
            )
        encoding, *others = likely_code_pages(self.data)
        choices = ", or ".join(f"{option('encoding', other)} for {self._sample(other)}" for other in others[:3])
        self.warn(
            f"it is not UTF-8, and was read as {encoding}, which gives {self._sample(encoding)}. "
            + (f"If that is wrong, use {choices}." if others else "If that is wrong, name another with --encoding.")
        )
        return self.data.decode(encoding, errors="replace")

    def _sample(self, encoding: str) -> str:
        """Return the first word that is not ASCII, by which a person can judge an encoding."""
        found = re.search(r"\w{0,20}[^\0-\x7f]\w{0,20}", self.data.decode(encoding, errors="replace"))
        return shown(found and found[0])


@contextmanager
def opened(path: PathLike) -> Iterator[Source]:
    """Read a file, or standard input for ``-``. An `InputError` from the block gets the file's name in front."""
    name = path_text(path)
    label = "standard input" if name == "-" else name
    try:
        yield Source(label, _read_bytes(name))
    except InputError as error:
        error.args = (f"{label}: {error}",)
        raise


def path_text(path: object) -> str:
    """Return a path as text, and refuse anything else."""
    if not isinstance(path, str | os.PathLike) or not os.fspath(path):
        raise InputError(f"{shown(path)} is not a path. Give the name of a file.")
    return os.fsdecode(path)


def _read_bytes(name: str) -> bytes:
    try:
        if name == "-":
            if sys.stdin is None:
                return b""
            return _read_capped(sys.stdin.buffer) if hasattr(sys.stdin, "buffer") else sys.stdin.read().encode()
        path = Path(name).expanduser() if name.startswith(("~/", "~\\")) else Path(name)
        if path.is_dir():
            raise InputError("it is a folder. Give a file.")
        limits.FILE_BYTES.enforce(path.stat().st_size)
        with path.open("rb") as stream:
            return _read_capped(stream)
    except InputError:
        raise
    except FileNotFoundError:
        raise InputError("there is no such file. Check its name and folder.") from None
    except (OSError, ValueError) as error:
        cause = getattr(error, "strerror", None) or error
        raise InputError(f"it cannot be read ({cause}). Check its name and your access to it.") from None


def _read_capped(stream: BinaryIO) -> bytes:
    """Read in pieces, since a pipe does not tell its size."""
    pieces, size = [], 0
    while piece := stream.read(1 << 22):
        pieces.append(piece)
        size += len(piece)
        limits.FILE_BYTES.enforce(size)
    return b"".join(pieces)


def _not_text() -> InputError:
    return InputError("it has NUL bytes, and so is neither text nor a workbook. Save it as CSV, xlsx, TOML or JSON.")


def _unmarked_utf16(data: bytes) -> str | None:
    """Recognise UTF-16 with no byte-order mark: its digits and separators leave a zero in every other byte."""
    even, odd = data[0:4000:2].count(0), data[1:4000:2].count(0)
    if max(even, odd) * 5 <= len(data[:4000]) or min(even, odd) * 4 > max(even, odd):
        return None
    return "utf-16-be" if even > odd else "utf-16-le"
