"""Worker processes, in which a run may hang or crash without harm to the caller.

The usual process pools will not do: they cannot end one stuck task, they lose every task when one worker dies,
and multiprocessing runs the caller's script again unless it has a ``__main__`` guard.
"""

import json
import os
import pickle
import re
import signal
import subprocess
import sys
import threading
import time
from contextlib import suppress
from pathlib import Path
from typing import IO, Any, cast

from batchplant.common.errors import InputError
from batchplant.experiments.execution.worker import READY, Job

_START = "import sys; sys.path[:] = sys.argv[1:]; from batchplant.experiments.execution.worker import serve; serve()"
# A run has one core, and a method that iterates over a set does so in the same order in every process.
_ENVIRONMENT = {"OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1", "MKL_NUM_THREADS": "1", "PYTHONHASHSEED": "0"}


class Sandbox:
    """One worker process."""

    def __init__(self) -> None:
        # In a group of its own, Ctrl-C reaches only the caller, and the worker's children can be ended with it.
        self._process = subprocess.Popen(
            [sys.executable, "-c", _START, *map(str, sys.path)],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            env=_ENVIRONMENT | dict(os.environ),
            start_new_session=True,
            creationflags=getattr(subprocess, "CREATE_NEW_PROCESS_GROUP", 0),
        )
        self._requests, self._replies = cast(IO[bytes], self._process.stdin), cast(IO[bytes], self._process.stdout)
        self._ready = False

    @property
    def alive(self) -> bool:
        """Whether the process can take a job."""
        return self._process.poll() is None

    def run(self, job: Job) -> dict[str, Any]:
        """Return the worker's reply, or an `error` if it hung or died."""
        self._ready = self._ready or READY in self._replies
        if not self._ready:
            raise InputError(f"A worker process could not start. See its message above, and check {sys.executable}.")
        with suppress(OSError):  # a dead worker shows in the reply
            pickle.dump(job, self._requests)
            self._requests.flush()
        line = self._replies.readline()
        if line.startswith(b"{") and line.endswith(b"}\n"):
            return dict(json.loads(line))
        dump = self._replies.read().decode(errors="replace")
        with suppress(subprocess.TimeoutExpired):
            self._process.wait(5)
        self.close()
        if line.startswith(b"Timeout"):
            place = re.search(r'File "(.*)", line (\d+)', dump.rpartition("most recent call first")[2])
            where = f" ({Path(place[1]).name}, line {place[2]})" if place else ""
            return {"error": f"hung: no answer in {job.timeout:g} s{where}. If it is only slow, raise the timeout."}
        status = self._process.returncode
        cause = f"exit status {status}" if status >= 0 else f"signal {-status} ({signal.strsignal(-status)})"
        return {"error": f"died: its process ended with {cause}"}

    def kill(self) -> None:
        """End the process and what it has started. Any thread may call this."""
        if sys.platform != "win32" and not self._replies.closed:
            with suppress(OSError):
                os.killpg(self._process.pid, signal.SIGKILL)
        self._process.kill()

    def close(self) -> None:
        """End the process and free its pipes."""
        self.kill()
        self._process.wait()
        for pipe in self._requests, self._replies:
            with suppress(OSError):
                pipe.close()


class Sandboxes:
    """A pool of worker processes, which grows to one for each thread that is calling `run`."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._idle: list[Sandbox] = []
        self._busy: set[Sandbox] = set()
        self._closed = False
        self._last_used = time.monotonic()

    def run(self, job: Job) -> dict[str, Any]:
        """Do a job in an idle process, or in a new one."""
        sandbox = self._take()
        try:
            return sandbox.run(job)
        finally:
            with self._lock:
                self._busy.remove(sandbox)
                self._last_used = time.monotonic()
                if self._closed:
                    sandbox.close()
                else:
                    self._idle.append(sandbox)

    @property
    def idle_seconds(self) -> float:
        """How long there has been no job."""
        return 0.0 if self._busy else time.monotonic() - self._last_used

    def close(self) -> None:
        """End every process now, also in mid-run."""
        with self._lock:
            self._closed = True
            for sandbox in self._busy:
                sandbox.kill()
            while self._idle:
                self._idle.pop().close()

    def _take(self) -> Sandbox:
        with self._lock:
            if self._closed:
                raise RuntimeError("the campaign has ended")
            while self._idle and not self._idle[-1].alive:
                self._idle.pop().close()
            try:
                sandbox = self._idle.pop() if self._idle else Sandbox()
            except OSError as error:
                raise InputError(f"A worker process could not start ({error}). Use fewer workers.") from error
            self._busy.add(sandbox)
            return sandbox
