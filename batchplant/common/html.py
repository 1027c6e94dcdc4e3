"""Tables in HTML in which a user's text stays text, for notebooks and for the report."""

import html
import numbers
from collections.abc import Iterable, Mapping, Sequence

from batchplant.common.text import cell


def escaped(value: object, digits: int = 12) -> str:
    """Return a value as HTML. A dollar sign is set apart, or a notebook would typeset ``$a$`` as a formula."""
    return html.escape(cell(value, digits)).replace("$", "<span>$</span>")


def table(header: Sequence[str], rows: Iterable[Iterable[object]], *, most: int | None = 60, digits: int = 12) -> str:
    """Return a table of the first `most` rows, which says how many more there are."""
    listed = list(rows)
    head = "".join(f"<th>{escaped(title)}</th>" for title in header)
    body = ["".join(_data_cell(value, digits) for value in row) for row in listed[:most]]
    if len(body) < len(listed):
        body.append(f'<td colspan="{len(header)}">... and {len(listed) - len(body):,} more rows</td>')
    return f"<table><thead><tr>{head}</tr></thead><tbody>{''.join(f'<tr>{row}</tr>' for row in body)}</tbody></table>"


def facts(entries: Mapping[str, object]) -> str:
    """Return a table with a labelled row for each entry."""
    row = '<tr><th style="text-align:left">{}</th><td style="text-align:left">{}</td></tr>'
    rows = "".join(row.format(escaped(label), escaped(value)) for label, value in entries.items())
    return f'<table class="facts"><tbody>{rows}</tbody></table>'


def _data_cell(value: object, digits: int) -> str:
    return f"<td{' class=number' if isinstance(value, numbers.Real) else ''}>{escaped(value, digits)}</td>"
