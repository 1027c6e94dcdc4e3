"""The one error and the one warning that users' input can cause."""

import difflib
import os
import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar


class InputError(ValueError):
    """Bad input. The message names the place, the value and the remedy.

    Examples
    --------
    >>> from batchplant import Plant
    >>> try:
    ...     Plant(units=["Mixer"], products=[])
    ... except InputError as error:
    ...     print(error)
    products: the list is empty. Give at least one.
    """


class NoSchedule(InputError):
    """No schedule keeps the plant's rules, or none was found in time."""


class InputWarning(UserWarning):
    """Input that was accepted, but that its author may want to look at. A result keeps these in `warnings`.

    Examples
    --------
    >>> with warnings.catch_warnings():
    ...     warnings.simplefilter("error", InputWarning)  # refuse whatever would need a guess
    """


_recordings: ContextVar[tuple[list[str], ...]] = ContextVar("recordings", default=())


def warn(message: str) -> None:
    """Issue an `InputWarning`."""
    for messages in _recordings.get():
        if message not in messages:
            messages.append(message)
    warnings.warn(message, InputWarning, stacklevel=3)


@contextmanager
def recording_warnings() -> Iterator[list[str]]:
    """Yield a list that collects each message that `warn` issues meanwhile. They are still issued."""
    messages: list[str] = []
    token = _recordings.set((*_recordings.get(), messages))
    try:
        yield messages
    finally:
        _recordings.reset(token)


def disproved(message: str) -> None:
    """Report a bound that a checked answer contradicts: a warning, or an error under ``BATCHPLANT_STRICT=1``."""
    if os.environ.get("BATCHPLANT_STRICT") == "1":
        raise RuntimeError(message)
    warn(message)


def shown(value: object, width: int = 60) -> str:
    """Quote a user's value for a message, cut short where it is long."""
    try:
        text = repr(value)
    except (ValueError, RecursionError):  # an integer of thousands of digits, or deep nesting
        return "a huge value"
    return text if len(text) <= width else text[: width - 3] + "..."


def suggestion(word: object, known: Iterable[str]) -> str:
    """Return a sentence that offers the nearest known word, or else lists the first few.

    >>> suggestion("relase", ["release", "due"])
    "Did you mean 'release'?"
    """
    choices = list(known)
    by_folded = {choice.casefold(): choice for choice in choices}
    nearest = difflib.get_close_matches(str(word).casefold()[:200], by_folded, n=1)
    if nearest:
        return f"Did you mean {by_folded[nearest[0]]!r}?"
    more = ", ..." if len(choices) > 16 else ""
    return f"Use one of: {', '.join(choices[:16])}{more}."
