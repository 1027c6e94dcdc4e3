"""Where a campaign's runs go: to processes on this machine, or to the workers of a Dask scheduler."""

import logging
import sys
import threading
import time
import uuid
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import suppress
from types import ModuleType
from typing import Any, Protocol

import cloudpickle

from batchplant.common.errors import InputError, shown
from batchplant.experiments.entrants import Entrant, is_users_file
from batchplant.experiments.execution.environment import environment
from batchplant.experiments.execution.pickling import pickled
from batchplant.experiments.execution.sandbox import Sandboxes
from batchplant.experiments.execution.worker import Job

Reply = dict[str, Any]
CONNECT_SECONDS = 10
ABANDONED_SECONDS = 300


class Engine(Protocol):
    """Does jobs side by side. It writes no files: each reply goes back to the caller, which writes the row."""

    def capacity(self) -> int:
        """How many jobs to have under way, so that no worker waits for the next."""

    def pack(self, entrant: Entrant) -> bytes:
        """Pickle a method so that the workers can load it."""

    def submit(self, job: Job) -> Future[Reply]:
        """Start a job."""

    def reply(self, future: Future[Reply]) -> Reply:
        """Return a finished job's reply. A method's failure is in the reply; only the engine's own failure raises."""

    def environments(self) -> list[dict[str, Any]]:
        """Describe the machines that do the jobs."""

    def close(self) -> None:
        """Drop the jobs under way."""


class LocalEngine:
    """A thread pool whose threads each wait on a worker process."""

    def __init__(self, workers: int) -> None:
        self._workers = workers
        self._sandboxes = Sandboxes()
        self._threads = ThreadPoolExecutor(workers, "batchplant-bench")

    def capacity(self) -> int:
        return 2 * self._workers

    def pack(self, entrant: Entrant) -> bytes:
        return pickled(entrant)

    def submit(self, job: Job) -> Future[Reply]:
        return self._threads.submit(self._sandboxes.run, job)

    def reply(self, future: Future[Reply]) -> Reply:
        return future.result()

    def environments(self) -> list[dict[str, Any]]:
        return [environment()]

    def close(self) -> None:
        self._threads.shutdown(wait=False, cancel_futures=True)
        self._sandboxes.close()
        self._threads.shutdown()


class DaskEngine:
    """A Dask cluster. Each job runs in a child process of a Dask worker, so a method that crashes spares the worker."""

    def __init__(self, address: str) -> None:
        try:
            from distributed import Client
        except ImportError:
            raise InputError("A scheduler needs Dask. In batchplant's folder, run: pip install '.[cluster]'") from None
        try:
            self._client = Client(address, timeout=CONNECT_SECONDS, set_as_default=False)
        except (OSError, ValueError) as error:
            raise InputError(
                f"No Dask scheduler answers at {shown(address)} ({error}). Start one, and give it as tcp://HOST:PORT."
            ) from None
        self._executor = self._client.get_executor(pure=False)
        self._campaign = uuid.uuid4().hex
        self._slots, self._counted = 0, 0.0
        if not self._client.nthreads():
            logging.getLogger("batchplant").warning("The scheduler at %s has no workers yet. Waiting.", address)

    def capacity(self) -> int:
        if time.monotonic() - self._counted > 2:
            with suppress(Exception):  # a lost scheduler shows in the jobs
                self._slots = sum(self._client.nthreads().values())
            self._counted = time.monotonic()
        return 4 * max(1, self._slots)

    def pack(self, entrant: Entrant) -> bytes:
        """Send the code of a user's own module along, since other machines do not have the file."""
        module = _own_module(entrant.method)
        if module is not None and module.__name__ not in cloudpickle.list_registry_pickle_by_value():
            cloudpickle.register_pickle_by_value(module)
            try:
                with suppress(InputError):
                    return pickled(entrant)
            finally:
                cloudpickle.unregister_pickle_by_value(module)
        return pickled(entrant)

    def submit(self, job: Job) -> Future[Reply]:
        try:
            return self._executor.submit(_run_on_worker, self._campaign, job)
        except Exception as error:  # Dask has no one class for a closed client
            lost: Future[Reply] = Future()
            lost.set_exception(error)
            return lost

    def reply(self, future: Future[Reply]) -> Reply:
        from distributed import KilledWorker

        try:
            return future.result()
        except KilledWorker:
            return {"error": "died: Dask gave it up, since several workers were lost while they held it"}
        except Exception as error:
            raise InputError(
                f"The Dask cluster failed ({type(error).__name__}: {error}). The rows so far are safe. "
                "Call again to resume once it is back."
            ) from error

    def environments(self) -> list[dict[str, Any]]:
        try:
            return list(self._client.run(environment).values())
        except ImportError as error:
            raise InputError(
                f"The Dask workers lack batchplant, or have another release ({error}). Install this one on each."
            ) from None
        except OSError:  # a worker that is just going down
            return []

    def close(self) -> None:
        # A cluster that does not answer must not hold up Ctrl-C.
        leaving = threading.Thread(target=self._leave, daemon=True)
        leaving.start()
        leaving.join(0.7)

    def _leave(self) -> None:
        with suppress(Exception):
            self._executor.shutdown(wait=False)
            self._client.run(_close_on_worker, self._campaign, on_error="ignore")
        self._client.close()


def _own_module(function: Any) -> ModuleType | None:
    """Return the module of a function, unless it is part of Python or of an installed package."""
    module = sys.modules.get(getattr(getattr(function, "func", function), "__module__", ""))
    file = getattr(module, "__file__", None)
    return module if module and file and module.__name__ != "__main__" and is_users_file(file) else None


# On a Dask worker. Campaigns share no processes, so that none meets an older version of a user's module.
_SANDBOXES: dict[str, Sandboxes] = {}


def _run_on_worker(campaign: str, job: Job) -> Reply:
    for other, sandboxes in list(_SANDBOXES.items()):
        if other != campaign and sandboxes.idle_seconds > ABANDONED_SECONDS:
            _SANDBOXES.pop(other, sandboxes).close()
    return _SANDBOXES.setdefault(campaign, Sandboxes()).run(job)


def _close_on_worker(campaign: str) -> None:
    # The entry stays, closed, so that a job that is still queued starts no new process.
    _SANDBOXES.setdefault(campaign, Sandboxes()).close()
