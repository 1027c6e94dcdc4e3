"""The process in which a campaign's runs happen, one after another. `sandbox` starts it and talks to it."""

from __future__ import annotations

import json
import os
import pickle
import queue
import random
import signal
import sys
import threading
import warnings
from contextlib import suppress
from dataclasses import dataclass
from functools import lru_cache
from typing import IO, TYPE_CHECKING, Any

import numpy as np

from batchplant.common.errors import InputError
from batchplant.experiments.entrants import describe, importing_from
from batchplant.plant import Plant

if TYPE_CHECKING:
    from batchplant.experiments.execution.watchdog import Watchdog

READY = b"batchplant worker ready\n"


@dataclass(frozen=True)
class Job:
    """One run, in a form that can go to another process or machine. After `timeout` seconds it counts as hung."""

    plant: bytes  # JSON
    entrant: bytes  # a pickled `Entrant`
    folder: str | None
    objective: str
    time_limit: float | None
    iterations: int | None
    seed: int
    timeout: float | None


@lru_cache(maxsize=4)
def _plant(document: bytes) -> Plant:
    return Plant.from_dict(json.loads(document))


def perform(job: Job, watchdog: Watchdog) -> dict[str, Any]:
    """Do one run, and return the reply.

    That is the result's fields, or `error` if the method failed, or `unloadable` if this process cannot import it.
    """
    plant = _plant(job.plant)
    try:
        # Loaded anew for each run, so that a function from a script cannot carry state from one run to the next.
        with importing_from(job.folder):
            entrant = pickle.loads(job.entrant)
    except (Exception, SystemExit) as error:
        return {"unloadable": describe(error)}
    if callable(entrant.method):
        random.seed(job.seed)
        np.random.seed(job.seed)
    try:
        with watchdog.watching(job.timeout):
            result = entrant.run(plant, job.objective, job.time_limit, job.iterations, job.seed, workers=1)
    except BaseException as error:  # whatever a method raises, also SystemExit, fails only its own run
        return {"error": str(error) if isinstance(error, InputError) else describe(error)}
    return {key: getattr(result, key) for key in ("value", "lower_bound", "runtime", "sequence", "status")}


def serve() -> None:
    """Answer each pickled job on standard input with a line of JSON on standard output."""
    requests, replies = _take_over_streams()
    jobs: queue.SimpleQueue[Job] = queue.SimpleQueue()
    threading.Thread(target=_receive, args=(requests, jobs), daemon=True).start()
    warnings.formatwarning = lambda message, *_, **__: f"Warning: {message}\n"
    import batchplant.solving  # noqa: F401 - before the first run's timer starts
    from batchplant.experiments.execution.watchdog import Watchdog

    watchdog, reply = Watchdog(replies), b"\n" + READY
    while True:
        replies.write(reply)
        replies.flush()
        reply = json.dumps(perform(jobs.get(), watchdog)).encode() + b"\n"
        sys.stdout.flush()


def _take_over_streams() -> tuple[IO[bytes], IO[bytes]]:
    """Return standard input and output as private pipes to the caller, which a user's method cannot disturb.

    From then on the method reads an empty input, and what it prints goes to standard error.
    """
    requests, replies = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
    nowhere = os.open(os.devnull, os.O_RDONLY)
    os.dup2(nowhere, 0)
    os.dup2(2, 1)
    if sys.platform != "win32":
        # A fork that kept the pipe open would hide this process's death.
        os.register_at_fork(after_in_child=lambda: os.dup2(nowhere, replies.fileno()))
    return requests, replies


def _receive(requests: IO[bytes], jobs: queue.SimpleQueue[Job]) -> None:
    """Queue each job that arrives. Once the caller has gone, end this process and any that the method started."""
    with suppress(EOFError, OSError, pickle.UnpicklingError):
        while True:
            jobs.put(pickle.load(requests))
    if sys.platform != "win32" and os.getpgrp() == os.getpid():
        os.killpg(0, signal.SIGKILL)
    os._exit(0)
