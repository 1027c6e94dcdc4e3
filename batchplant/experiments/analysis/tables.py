"""Tables as they go into a paper: Markdown and LaTeX, with gaps in per cent."""

from __future__ import annotations

import math
import numbers
import re
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import TYPE_CHECKING

from batchplant.common.errors import InputError
from batchplant.common.files import write_text
from batchplant.common.text import cell, percent

if TYPE_CHECKING:
    import pandas as pd

    from batchplant.report.campaigns import AnyCampaign

SHARES = ("gap", "gap_max", "ci_low", "ci_high", "share")
EXACT = ("value", "reference", "reference_bound", "lower_bound", "best_known", "ratio")
_DEVIATIONS = {"size", "method", "instances", "gap", "ci_low", "ci_high", "optimum", "zero_reference", "failed"}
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


def to_latex(table: pd.DataFrame | AnyCampaign) -> str:
    r"""Format a table as a LaTeX ``tabular``, which needs the package booktabs.

    A campaign, or its `deviations` with all their columns, gives the table that papers on flow shops print: a row for
    each size, a column for each method, and the least mean deviation of each row in bold. A mean that lacks failed or
    missing runs gets a dagger, and is never bold.

    Parameters
    ----------
    table
        A `Campaign`. Or a table from `compare` or from a campaign, or some of its rows and columns.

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
    import pandas as pd

    table = table if isinstance(table, pd.DataFrame) else table.deviations()
    if set(table.columns) >= _DEVIATIONS and not table.duplicated(["size", "method"]).any():
        return _sizes_by_methods(table)
    numeric, header = numeric_columns(table), list(map(cell, table.columns))
    layout = "".join("r" if name in numeric else "l" for name in header)
    head, *body = (_latex_row(map(_escaped, cells)) for cells in (header, *text_rows(table)))
    return _tabular(layout, [head], body)


def _sizes_by_methods(deviations: pd.DataFrame) -> str:
    from batchplant.experiments.analysis.summaries import ALL_SIZES

    methods, has_daggers = list(deviations["method"].unique()), False
    body: list[str] = []
    for size, rows in deviations.groupby("size", sort=False):
        means = rows.dropna(subset="gap").set_index("method")
        texts = {method: f"{100 * gap:.2f}" for method, gap in means["gap"].items()}
        is_whole = (means["failed"] == 0) & (means["instances"] == rows["instances"].max())
        best = min((texts[method] for method in means.index[is_whole]), key=float, default=None)
        for method, whole in is_whole.items():
            if not whole:
                texts[method], has_daggers = texts[method] + r"$^\dagger$", True
            elif texts[method] == best:  # as printed, so that figures that look equal are marked alike
                texts[method] = rf"\textbf{{{best}}}"
        name = re.sub(r"(?:-|^)(\d+)x(\d+)$", r" $\1 \\times \2$", _escaped(str(size))).strip()
        if size == ALL_SIZES:
            name, body = "All", [*body, r"\midrule"] if body else body
        body.append(_latex_row([name, *(texts.get(method, "--") for method in methods)]))
    count = len(methods)
    head = [
        _latex_row(["", rf"\multicolumn{{{count}}}{{c}}{{Mean deviation (\%)}}"]),
        rf"\cmidrule(l){{2-{count + 1}}}",
        _latex_row(["Size", *map(_escaped, methods)]),
    ]
    note = rf"\multicolumn{{{count + 1}}}{{l}}{{\footnotesize $^\dagger$ Without runs that failed or are missing.}}"
    return _tabular("l" + "r" * count, head, body, [_latex_row([note])] if has_daggers else [])


def _escaped(text: str) -> str:
    return "".join(_LATEX.get(letter, letter) for letter in text)


def _latex_row(cells: Iterable[str]) -> str:
    return " & ".join(cells) + r" \\"


def _tabular(layout: str, head: Iterable[str], body: Iterable[str], notes: Iterable[str] = ()) -> str:
    lines = [r"\toprule", *head, r"\midrule", *body, r"\bottomrule", *notes]
    return "\n".join([rf"\begin{{tabular}}{{{layout}}}", *lines, r"\end{tabular}", ""])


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
