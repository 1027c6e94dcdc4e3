"""Tables as they go into a paper: Markdown and LaTeX, with gaps in per cent."""

from __future__ import annotations

import math
import numbers
import re
from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING

from batchplant.common.errors import InputError
from batchplant.common.files import write_text
from batchplant.common.text import cell, percent

if TYPE_CHECKING:
    import pandas as pd

SHARES = ("gap", "gap_max", "ci_low", "ci_high", "share")
EXACT = ("value", "reference", "reference_bound", "lower_bound", "best_known", "ratio")
_LATEX = {letter: "\\" + letter for letter in "&%$#_{}"} | {
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    "[": "{[}",  # after the line break, this and the star would be read as its arguments
    "*": "{*}",
}


def text_rows(table: pd.DataFrame) -> list[list[str]]:
    """Return the cells as a reader should see them: shares in per cent, values in full, the rest to four digits."""

    def text(column: str, value: object) -> str:
        if isinstance(value, list):
            return ", ".join(map(cell, value))
        if column in SHARES and isinstance(value, numbers.Real) and not math.isinf(value):
            return percent(float(value))
        return cell(value, 12 if column in EXACT else 4)

    columns = [[text(str(name), value) for value in column.tolist()] for name, column in table.items()]
    return [list(row) for row in zip(*columns, strict=True)]


def numeric_columns(table: pd.DataFrame) -> list[str]:
    """Return the columns that are aligned right."""
    return [str(name) for name, kind in table.dtypes.items() if kind.kind in "iuf"]


def to_markdown(table: pd.DataFrame) -> str:
    """Format a table as Markdown.

    Parameters
    ----------
    table
        A table from `compare` or from a `Campaign`, or some of its rows and columns.

    Returns
    -------
    str
        The table without its index. Gaps are in per cent, and names are escaped so that they show as typed.

    Examples
    --------
    >>> import pandas as pd
    >>> print(to_markdown(pd.DataFrame({"method": ["neh"], "gap": [0.033]})), end="")
    | method | gap |
    |---|---:|
    | neh | 3.30% |
    """
    numeric = numeric_columns(table)

    def line(cells: list[str]) -> str:
        # An underscore inside a word is no emphasis, and is left readable.
        escaped = (re.sub(r"[\\`*\[\]|$~&]|<(?![0-9])|(?<![^\W_])_|_(?![^\W_])", r"\\\g<0>", text) for text in cells)
        return f"| {' | '.join(escaped)} |\n"

    header = list(map(cell, table.columns))
    rule = "|" + "".join("---:|" if name in numeric else "---|" for name in header) + "\n"
    return line(header) + rule + "".join(map(line, text_rows(table)))


def to_latex(table: pd.DataFrame) -> str:
    r"""Format a table as a LaTeX ``tabular``, which needs the package booktabs.

    Parameters
    ----------
    table
        A table from `compare` or from a `Campaign`, or some of its rows and columns.

    Returns
    -------
    str
        The table without its index. Gaps are in per cent, and names are escaped so that they show as typed.

    Examples
    --------
    >>> import pandas as pd
    >>> print(to_latex(pd.DataFrame({"method": ["my_rule"], "gap": [0.033]})), end="")
    \begin{tabular}{lr}
    \toprule
    method & gap \\
    \midrule
    my\_rule & 3.30\% \\
    \bottomrule
    \end{tabular}
    """
    numeric = numeric_columns(table)

    def line(cells: list[str]) -> str:
        return " & ".join("".join(_LATEX.get(letter, letter) for letter in text) for text in cells) + " \\\\\n"

    header = list(map(cell, table.columns))
    layout = "".join("r" if name in numeric else "l" for name in header)
    body = "".join(map(line, text_rows(table)))
    return f"\\begin{{tabular}}{{{layout}}}\n\\toprule\n{line(header)}\\midrule\n{body}\\bottomrule\n\\end{{tabular}}\n"


def write_in_all_forms(tables: Mapping[str, pd.DataFrame], folder: Path) -> None:
    """Write ``NAME.csv``, ``NAME.md`` and ``NAME.tex`` for each table."""
    from batchplant.io.writers import write_tables

    try:
        folder.mkdir(exist_ok=True)
    except OSError as error:
        raise InputError(f"{folder}: cannot be written ({error.strerror}). Make room or access there.") from error
    for name, table in tables.items():
        write_tables({name: table}, folder / f"{name}.csv")
        write_text(folder / f"{name}.md", to_markdown(table))
        write_text(folder / f"{name}.tex", to_latex(table))
