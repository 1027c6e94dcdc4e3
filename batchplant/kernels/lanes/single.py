"""What the timing step needs of the vector operations, on one plain number. NumPy would take ten times as long."""

from typing import Any


def take(source: Any, row: int) -> Any:
    """Read a row of a source."""
    return source[0][source[1] + row]


def put(target: Any, row: int, value: Any) -> None:
    """Write a row of a target."""
    target[0][target[1] + row] = value


def like(_: Any, value: Any) -> Any:
    """Return `value`, which needs no lanes."""
    return value


def larger(left: Any, right: Any) -> Any:
    """The maximum."""
    return left if left > right else right


def where(mask: Any, then: Any, otherwise: Any) -> Any:
    """Choose one of the two."""
    return then if mask else otherwise
