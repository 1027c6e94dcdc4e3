"""A CSV file that grows by one whole line at a time, and survives a crash in mid-line."""

import csv
import io
import os
import time
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

from batchplant.common.errors import InputError
from batchplant.common.files import replacing, write_text
from batchplant.common.text import joined, printable
from batchplant.io.delimited import protected, unprotected
from batchplant.plant.schedule import plain_number

SECONDS_BETWEEN_SYNCS = 1.0


class Journal:
    """Rows with fixed `columns`, of which `numbers` are numeric. No cell holds a line break, so a line is a row."""

    def __init__(self, path: Path, columns: Sequence[str], numbers: Sequence[str]) -> None:
        self.path, self.columns = path, tuple(columns)
        self._numbers = [column in numbers for column in columns]
        self._file: io.FileIO | None = None
        self._whole_bytes: int | None = None
        self._synced, self._unsynced = 0.0, False

    def rows(self) -> Iterator[dict[str, Any]]:
        """Yield the rows, but not a last line that a crash left incomplete. An empty numeric cell gives None."""
        csv.field_size_limit(max(csv.field_size_limit(), 2**30))
        whole, damage = 0, None
        try:
            with self.path.open("rb") as file:
                for number, line in enumerate(file, 1):
                    if damage:  # only the last line can be torn by a crash
                        raise InputError(f"{self.path}, line {damage}: it is no whole row. Mend or delete that line.")
                    if not line.endswith(b"\n"):
                        break
                    if number == 1:
                        self._check_header(line)
                    elif line.strip():
                        if (row := self._parse(line)) is None:
                            damage = number
                            continue
                        yield row
                    whole += len(line)
        except FileNotFoundError:
            pass
        except OSError as error:
            raise InputError(f"{self.path}: cannot be read ({error.strerror}). Check its access.") from error
        self._whole_bytes = whole

    @contextmanager
    def appending(self) -> Iterator[None]:
        """Open the file for `append`, after cutting off an incomplete last line."""
        if self._whole_bytes is None:
            for _ in self.rows():
                pass
        if not self._whole_bytes:
            write_text(self.path, joined(self.columns) + "\n")
        with self._writing():
            self._file = io.FileIO(self.path, "a")
            if self._whole_bytes and self._whole_bytes < self.path.stat().st_size:
                self._file.truncate(self._whole_bytes)
        self._whole_bytes = None
        with self._file:
            try:
                yield
            finally:
                with suppress(OSError):
                    os.fsync(self._file.fileno())

    def append(self, row: Mapping[str, object]) -> None:
        """Add a row. The write is unbuffered, so killing the process afterwards cannot lose it."""
        assert self._file is not None
        line = self._line(row)
        with self._writing():
            while line:
                line = line[self._file.write(line) :]
        self._unsynced = True

    def move_rows(self, is_moved: Callable[[dict[str, Any]], bool], other: "Journal") -> None:
        """Move some rows to the end of another journal. They are on the disk there before they go from here."""
        with replacing(self.path) as draft, draft.open("wb") as kept, other.appending():
            kept.write((joined(self.columns) + "\n").encode())
            for row in self.rows():
                if is_moved(row):
                    other.append(row)
                else:
                    kept.write(self._line(row))
        self._whole_bytes = None

    def sync(self) -> None:
        """Force rows on to the disk, against a power cut. Cheap to call often: it acts at most once a second."""
        if self._file and self._unsynced and time.monotonic() - self._synced >= SECONDS_BETWEEN_SYNCS:
            with self._writing():
                os.fsync(self._file.fileno())
            self._synced, self._unsynced = time.monotonic(), False

    def _line(self, row: Mapping[str, object]) -> bytes:
        return (joined([_cell(row.get(column)) for column in self.columns]) + "\n").encode()

    def _check_header(self, line: bytes) -> None:
        if tuple(next(csv.reader([line.decode("utf-8-sig", "replace").strip()]), ())) != self.columns:
            raise InputError(f"{self.path}, line 1: the header has been changed. Restore it: {joined(self.columns)}")

    def _parse(self, line: bytes) -> dict[str, Any] | None:
        try:
            cells = next(csv.reader([line.decode()], strict=True))
            return {
                column: (float(cell) if cell else None) if is_number else unprotected(cell)
                for column, is_number, cell in zip(self.columns, self._numbers, cells, strict=True)
            }
        except (ValueError, csv.Error):
            return None

    @contextmanager
    def _writing(self) -> Iterator[None]:
        try:
            yield
        except OSError as error:
            raise InputError(
                f"{self.path}: cannot be written ({error.strerror or error}). The rows so far are safe. "
                "Make room or access there, and call again to resume."
            ) from error


def _cell(value: object) -> str:
    if isinstance(value, float):
        return str(plain_number(value))
    return protected(printable(value)) if isinstance(value, str) else "" if value is None else str(value)
