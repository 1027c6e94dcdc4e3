"""Fixtures that write a user's file, and read it while collecting the warnings."""

import warnings

import openpyxl
import pytest

from batchplant.io import read_plant


@pytest.fixture
def saved(tmp_path):
    """Write text, bytes, or a workbook given as {sheet: rows}."""

    def save(content, name=None, encoding="utf-8"):
        path = tmp_path / (name or ("book.xlsx" if isinstance(content, dict) else "table.csv"))
        if isinstance(content, dict):
            book = openpyxl.Workbook()
            book.remove(book.active)
            for title, rows in content.items():
                sheet = book.create_sheet(title)
                for row in rows:
                    sheet.append(row)
            book.save(path)
        else:
            path.write_bytes(content if isinstance(content, bytes) else content.encode(encoding))
        return path

    return save


@pytest.fixture
def heard():
    """Call a reader, and return its result with the text of its warnings."""

    def call(*arguments, reader=read_plant, **options):
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            result = reader(*arguments, **options)
        return result, "\n".join(str(warning.message) for warning in caught)

    return call
