"""Any table to and from a DataFrame."""

import datetime

import numpy as np
import openpyxl
import pandas as pd
import pytest

from batchplant.common.errors import InputError
from batchplant.io import read_table
from batchplant.io.writers import write_tables


def test_columns_get_their_kind_and_rows_their_line(saved, heard):
    content = "Log\n\nlot;size;took;good;yield;mixed\nB1;1.200,5;1:30;yes;95%;1\nB2;;45 min;no;0,5;2 h\nTotal;1;;;;\n"
    frame, warnings = heard(saved(content), reader=read_table)
    assert list(frame.index) == [4, 5]
    assert np.array_equal(frame["size"], [1200.5, np.nan], equal_nan=True)
    assert list(frame["took"].dt.total_seconds()) == [5400, 2700]
    assert frame[["good", "yield", "mixed"]].to_numpy().tolist() == [["yes", 0.95, "1"], ["no", 0.5, "2 h"]]
    assert "line 6 is left out" in warnings


@pytest.mark.parametrize(
    "cells",
    [
        ("2024-02-01 08:30", "2024-02-13"),
        ("2024-02-01T09:30:00+01:00", "2024-02-13T00:00Z"),
        ("01/02/2024 08:30", "13/02/2024"),
        ("2/1/24 8:30 AM", "2/13/24"),
        ("01.02.2024 08:30", "13.02.2024"),
        ("1 Feb 2024 08:30", "February 13, 2024"),
        (datetime.datetime(2024, 2, 1, 8, 30), datetime.date(2024, 2, 13)),
    ],
)
def test_dates_are_read_in_the_order_that_their_column_shows(cells, saved):
    frame = read_table(saved({"S": [["start", "size"], *([cell, 1] for cell in cells), [None, 1]]}))
    assert list(frame["start"][:2]) == [pd.Timestamp(2024, 2, 1, 8, 30), pd.Timestamp(2024, 2, 13)]
    assert pd.isna(frame["start"].iloc[2])


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("start,size\n01/02/2024,1\n", "day or the month first"),
        ("start,size\n2024-02-30,1\n", "line 2, column 1: '2024-02-30' is no date"),
        ("a;b\n1,250;1\n", "line 2, column 1.*--decimal"),
        ("a,b\n2,5,1\n", "has no heading"),
        ("a,a\n1,2\n", "duplicate"),
        ("1,2\n3,4\n", "no headings"),
        ("only,words\n", "no table"),
    ],
)
def test_a_doubtful_table_is_refused(content, message, saved):
    with pytest.raises(InputError, match=message):
        read_table(saved(content))


def test_tables_are_written_whole_with_text_as_text(tmp_path):
    first = pd.DataFrame({"=name": ["=1+1", "수지"], "value": [-0.1 - 0.2, np.nan], "order": [["A", "1,2"], []]})
    second = pd.DataFrame({"gap": [np.inf]}, index=pd.Index(["neh"], name="method"))
    for name in "out.csv", "out.xlsx":
        write_tables({"runs": first, "by/method": second}, tmp_path / name)
    assert (tmp_path / "out.csv").read_bytes().decode() == (
        '\ufeff\'=name,value,order\r\n\'=1+1,-0.30000000000000004,"A,""1,2"""\r\n수지,,\r\n'
    )
    assert (tmp_path / "out-by-method.csv").read_text() == "method,gap\nneh,inf\n"
    book = openpyxl.load_workbook(tmp_path / "out.xlsx", data_only=True)
    assert list(book["runs"].values)[:2] == [("=name", "value", "order"), ("=1+1", -0.1 - 0.2, 'A,"1,2"')]
    assert list(book["by-method"].values) == [("method", "gap"), ("neh", "inf")]


def test_what_cannot_be_written_is_refused(tmp_path):
    with pytest.raises(InputError, match="no table to write"):
        write_tables({}, tmp_path / "out.csv")
    with pytest.raises(InputError, match="too many for a sheet"):
        write_tables({"wide": pd.DataFrame(np.zeros((1, 17_000)))}, tmp_path / "out.xlsx")


@pytest.mark.parametrize(
    ("content", "expected"),
    [
        ("good\nyes\nno\n", {"good": ["yes", "no"]}),
        ("Log\nbatch,good\nB1,yes\nB2,no\n", {"batch": ["B1", "B2"], "good": ["yes", "no"]}),
        ("size\n2.5\n4\n", {"size": [2.5, 4]}),
        ("date\n2024-02-01 08:30\n2 Feb 2024\n", {"date": [pd.Timestamp(2024, 2, 1, 8, 30), pd.Timestamp(2024, 2, 2)]}),
    ],
)
def test_one_column_or_text_alone_is_a_table(content, expected, saved):
    assert read_table(saved(content)).to_dict("list") == expected
