"""The command line. It parses, calls the API and prints."""

import gc
import logging
import sys
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, redirect_stderr, redirect_stdout

from batchplant.cli.terminal import BAD_INPUT, INTERRUPTED, GuardedStream, note
from batchplant.common.budget import terminating_as_ctrl_c
from batchplant.common.errors import InputError, InputWarning

__all__ = ["main"]


def main(arguments: Sequence[str] | None = None) -> int:
    """Run one command of the command line.

    Parameters
    ----------
    arguments
        What follows ``batchplant``. By default, the arguments of this process.

    Returns
    -------
    int
        The exit status: 0 for success, 1 for a failed check, 2 for bad input, 130 after Ctrl-C or SIGTERM.

    Examples
    --------
    >>> main(["--version"])  # doctest: +ELLIPSIS
    batchplant ...
    0
    """
    if arguments is None:
        # Importing makes many objects and little garbage. By default, looking for it takes a tenth of a short command.
        gc.set_threshold(500_000)
    results, messages = GuardedStream(sys.stdout), GuardedStream(sys.stderr)
    with redirect_stdout(results), redirect_stderr(messages), _messages_shown():
        status = _run(arguments)
        if results.failure:
            note(f"Error: standard output cannot be written ({results.failure}). Make room, or send it elsewhere.")
            status = BAD_INPUT
    if arguments is None:
        # The process ends now. Collecting the cycles of Numba and Pyomo would only keep the user waiting.
        gc.freeze()
    return status


def _run(arguments: Sequence[str] | None) -> int:
    try:
        with terminating_as_ctrl_c():
            from batchplant.cli.app import app

            app(args=arguments, prog_name="batchplant")
    except SystemExit as end:
        return int(end.code or 0)
    except InputError as error:
        note(f"Error: {error}")
        return BAD_INPUT
    except MemoryError:
        note("Error: the memory ran out. Close other programs, or give a smaller problem.")
        return BAD_INPUT
    except KeyboardInterrupt:
        return INTERRUPTED
    return 0


class _NoteHandler(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        note(record.getMessage())


@contextmanager
def _messages_shown() -> Iterator[None]:
    """Show the library's log lines and warnings as plain lines on standard error."""
    logger, handler = logging.getLogger("batchplant"), _NoteHandler()
    level = logger.level
    logger.addHandler(handler)
    logger.setLevel(logging.INFO)
    seen: set[str] = set()

    def show_once(message: Warning | str, *_: object, **__: object) -> None:
        if str(message) not in seen:
            seen.add(str(message))
            note(f"Warning: {message}")

    try:
        with warnings.catch_warnings():
            warnings.simplefilter("always", InputWarning)
            warnings.showwarning = show_once
            yield
    finally:
        logger.removeHandler(handler)
        logger.setLevel(level)
