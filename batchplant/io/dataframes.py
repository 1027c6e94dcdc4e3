"""Any table as a DataFrame."""

from __future__ import annotations

from dataclasses import replace
from datetime import UTC, timedelta
from typing import TYPE_CHECKING, Any

from batchplant.common.errors import InputError, shown
from batchplant.common.files import PathLike
from batchplant.io.delimited import text_grid
from batchplant.io.source import opened
from batchplant.io.workbooks.book import Workbook
from batchplant.tables.amounts import Amounts
from batchplant.tables.cells import SECONDS, FaultyCell, is_value, text
from batchplant.tables.columns import Column, columns_of
from batchplant.tables.dates import at_time_of_day, is_date, read_dates
from batchplant.tables.headings import is_total
from batchplant.tables.locate import locate, no_table, table_of_text
from batchplant.tables.options import table_options

if TYPE_CHECKING:
    import pandas as pd


def read_table(path: PathLike, **options: Any) -> pd.DataFrame:
    r"""Read the first table of a text file or a workbook as a DataFrame.

    Parameters
    ----------
    path
        The file. Titles above the table are passed over, and other cells outside it are named in a warning.
    **options
        ``sheet``, ``cells``, ``encoding``, ``separator`` and ``decimal``, as in `read_plant`.

    Returns
    -------
    pandas.DataFrame
        Indexed by row in the file. A column holds floats, timestamps or durations if all its filled cells are of that
        kind, and otherwise text. Dates with a time zone are brought to UTC.

    Raises
    ------
    InputError
        If the file cannot be read, is over a limit, or could mean two things. The message names the place and a remedy.

    Examples
    --------
    >>> import tempfile, pathlib
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     _ = pathlib.Path(folder, "log.csv").write_text("lot;size\nB1;2,5\n")
    ...     read_table(f"{folder}/log.csv").to_dict("list")
    {'lot': ['B1'], 'size': [2.5]}
    """
    import pandas as pd

    settings = table_options(options)
    with opened(path) as file:
        if file.is_workbook:
            book = Workbook(file, settings)
            grid = book.first_table()
            grid.is_used = True
            book.account_for_sheets(book.choice_of)
        else:
            grid = text_grid(file, file.text(settings.encoding), settings)
        if (block := locate(grid) or table_of_text(grid)) is None:
            raise no_table()
        if sum(map(is_value, block.cells[0])) * 2 >= len(block.columns):
            raise InputError(f"{block.place(0, 0)}: the table has no headings. Add a row that names its columns.")
        block.account_for_the_rest()
        if len(block.cells) > 2 and is_total(next(cell for cell in [*block.cells[-1], "-"] if cell != "")):
            grid.warn(f"{grid.place(block.row_numbers[-1])} is left out, as a total.")
            block = replace(block, cells=block.cells[:-1])
        columns = columns_of(block, headed=True)
        amounts = Amounts(grid, columns, None)
        values: dict[str, Any] = {}
        for number, column in enumerate(columns):
            if not column.heading.typed and number and grid.separator == ",":
                raise column.without_heading()
            heading = column.heading.typed or f"column {number + 1}"
            if heading in values:
                raise InputError(f"{block.place(0, number)}: the heading {shown(heading)} is a duplicate. Rename one.")
            values[heading] = _typed(column, amounts)
        file.say(f"read {len(block.cells) - 1:,} rows under {', '.join(values)}, in cells {block.area}.")
        return pd.DataFrame(values).set_axis(block.row_numbers[1 : len(block.cells)])


def _typed(column: Column, reader: Amounts) -> Any:
    import pandas as pd

    filled = {row: cell for row, cell in enumerate(column.cells) if cell != ""}
    texts = [text(cell) or None for cell in column.cells]
    if not all(is_value(cell) and not isinstance(cell, FaultyCell) for cell in filled.values()):
        return pd.Series(texts, dtype=object)
    if filled and all(map(is_date, filled.values())):
        moments = {row: at_time_of_day(day) for row, day in read_dates({"": column})[""].items()}
        moments = {row: m.astimezone(UTC).replace(tzinfo=None) if m.tzinfo else m for row, m in moments.items()}
        return pd.Series([*map(moments.get, range(len(texts)))])
    amounts, rows = {row: reader.quantity(column, row) for row in filled}, range(len(texts))
    if all(unit in (None, "%") for _, unit in amounts.values()):
        return pd.Series([amounts[row].amount if row in amounts else None for row in rows], dtype=float)
    seconds = {row: amount * SECONDS.get(unit, 1) for row, (amount, unit) in amounts.items() if unit and unit != "%"}
    if len(seconds) < len(amounts) or max(map(abs, seconds.values())) > 9e9:
        return pd.Series(texts, dtype=object)
    return pd.Series([timedelta(seconds=seconds[row]) if row in seconds else None for row in rows])
