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
    listed = [tuple(row) for row in rows]
    shown = listed[:most]
    numeric = [any(isinstance(row[column], numbers.Real) for row in shown) for column in range(len(header))]

    def cells(tag: str, values: Sequence[object]) -> str:
        classes = (' class="number"' if is_number else "" for is_number in numeric)
        return "".join(f"<{tag}{c}>{escaped(value, digits)}</{tag}>" for c, value in zip(classes, values, strict=True))

    head, body = cells("th", header), [cells("td", row) for row in shown]
    if len(body) < len(listed):
        body.append(f'<td colspan="{len(header)}">... and {len(listed) - len(body):,} more rows</td>')
    return f"<table><thead><tr>{head}</tr></thead><tbody>{''.join(f'<tr>{row}</tr>' for row in body)}</tbody></table>"


def facts(entries: Mapping[str, object]) -> str:
    """Return a table with a labelled row for each entry."""
    row = '<tr><th style="text-align:left">{}</th><td style="text-align:left">{}</td></tr>'
    rows = "".join(row.format(escaped(label), escaped(value)) for label, value in entries.items())
    return f'<table class="facts"><tbody>{rows}</tbody></table>'
