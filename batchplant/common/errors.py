"""The one error and the one warning that users' input can cause."""

import difflib
import os
import re
import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from itertools import takewhile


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


def misspelt(typed: object, known: Iterable[str]) -> str | None:
    """Return the known name of which the typed one is a misspelling. One that merely shares a word with it is none.

    >>> [misspelt(key, ["setup_cost", "min_wait"]) for key in ("Set-up cots", "fixed_cost", "max_wait")]
    ['setup_cost', None, None]
    """
    words = _words(str(typed)[:200])

    def is_near(choice: str) -> bool:
        others = _words(choice)
        in_each_word = len(words) == len(others) and all(map(_is_slip, words, others))
        return bool(words) and (in_each_word or _is_slip("".join(words), "".join(others)))

    near = {choice.casefold(): choice for choice in known if is_near(choice)}
    best = difflib.get_close_matches(str(typed).casefold()[:200], near, n=1, cutoff=0)
    return near[best[0]] if best else None


def _words(name: str) -> list[str]:
    return re.findall(r"[^\W\d_]+|[1-9]\d*|0(?!\d)", name.casefold())


def _is_slip(typed: str, meant: str) -> bool:
    """Whether a word differs by one letter or one swap, or by little more if it is long."""
    if re.findall(r"\d+", typed) != re.findall(r"\d+", meant):  # Reactor 3 is no misspelling of Reactor 1
        return False
    start = _shared_start(typed, meant)
    end = _shared_start(typed[start:][::-1], meant[start:][::-1])
    extra, missing = typed[start : len(typed) - end], meant[start : len(meant) - end]
    if sorted(extra) == sorted(missing) and len(extra) <= 2:
        return True
    if not start and ((extra and missing) or len(meant) < 4):  # "date" is no misspelling of "rate"
        return False
    is_close = start > 2 and len(meant) > 6 and difflib.SequenceMatcher(None, typed, meant).ratio() > 0.85
    return max(len(extra), len(missing)) == 1 or is_close


def _shared_start(first: str, second: str) -> int:
    return sum(takewhile(bool, map(str.__eq__, first, second)))


def suggestion(word: object, known: Iterable[str]) -> str:
    """Return a sentence that offers the known word which this one misspells, or else lists the first few.

    >>> suggestion("relase", ["release", "due"])
    "Did you mean 'release'?"
    """
    choices = list(known)
    if (meant := misspelt(word, choices)) is not None:
        return f"Did you mean {meant!r}?"
    more = ", ..." if len(choices) > 16 else ""
    return f"Use one of: {', '.join(choices[:16])}{more}."
