"""Sending the runs that a campaign's folder lacks to an engine, and writing each reply to the folder."""

import queue
import time
from collections import deque
from collections.abc import Callable, Iterator, Mapping, Sequence
from concurrent.futures import Future
from contextlib import suppress
from typing import Any, NamedTuple

import numpy as np

from batchplant.common.budget import Budget
from batchplant.common.errors import InputError, warn
from batchplant.common.text import joined
from batchplant.experiments.entrants import Entrant
from batchplant.experiments.execution.engines import Engine, Reply
from batchplant.experiments.execution.worker import Job
from batchplant.experiments.folder.files import Folder
from batchplant.experiments.folder.manifest import Manifest, RunIndex
from batchplant.experiments.instances.suites import Instance
from batchplant.experiments.scoring import OPTIMUM, RECORD, Reference, deviation

GRACE_SECONDS = 20.0
POLL_SECONDS = 0.1
LONGEST_ERROR = 500


class CampaignProgress(NamedTuple):
    """How far a campaign has come. `bench` passes one to its `progress` function.

    Attributes
    ----------
    done
        The runs that have a row, also those from earlier calls and those that failed.
    total
        All runs of the campaign: instances times methods times seeds.
    failed
        The runs that raised, died, hung or gave no valid sequence.
    seconds_left
        An estimate of the time left. It is None until this call has finished two runs.

    Examples
    --------
    >>> def show(state):  # for bench(..., progress=show)
    ...     print(f"{state.done / state.total:.0%} done")
    >>> show(CampaignProgress(done=30, total=120, failed=0, seconds_left=45.0))
    25% done
    """

    done: int
    total: int
    failed: int
    seconds_left: float | None


class CampaignRunner:
    """Hands the missing runs to an engine, and writes a row for each reply.

    An instance's reference is found before its other runs start, since their rows are scored against it.
    Only as many jobs exist as the engine can hold, so a large campaign takes little memory.
    """

    def __init__(
        self,
        folder: Folder,
        manifest: Manifest,
        instances: Sequence[Instance],
        entrants: Sequence[Entrant],
        timeout: float | None,
        progress: Callable[[CampaignProgress], None],
    ) -> None:
        self._folder, self._manifest, self._settings = folder, manifest, manifest.settings
        self._instances, self._entrants, self._timeout, self._progress = instances, entrants, timeout, progress
        self._references = folder.read_references()
        self._missing, self._failed = folder.tally(manifest)
        self._done = manifest.run_count - int(self._missing.sum())
        # Where time limits grow with the instance, so does the time left.
        self._weights = [one.batches * one.units if self._settings.time_factor else 1 for one in instances]
        self._work_left, self._work_done = int(self._missing.sum(axis=(1, 2)) @ self._weights), 0
        self._first_row_at: float | None = None
        self._waiting_instances = (int(index) for index in np.flatnonzero(self._missing.any(axis=(1, 2))))
        self._ready: deque[Iterator[RunIndex]] = deque()

    @property
    def rows_by_method(self) -> list[int]:
        """How many rows each method had at the start."""
        return list((~self._missing).sum(axis=(0, 2)).tolist())

    def run(self, engine: Engine, packed: Mapping[str, bytes]) -> bool:
        """Do the missing runs of the methods, `packed` by label, and return whether Ctrl-C cut them short."""
        self._prover = Entrant("auto", "auto", {"time_limit": self._settings.reference_time})
        self._packed, self._packed_prover = packed, engine.pack(self._prover)
        self._save_manifest(engine)
        replies: queue.SimpleQueue[Future[Reply]] = queue.SimpleQueue()
        under_way: dict[Future[Reply], RunIndex] = {}
        budget = Budget()
        with self._folder.results.appending(), self._folder.references.appending(), budget.catching_interrupts():
            while not (budget.interrupted and replies.empty()):
                while not budget.interrupted and len(under_way) < engine.capacity() and (run := self._next_run()):
                    future = engine.submit(self._job(run))
                    under_way[future] = run
                    future.add_done_callback(replies.put)
                self._report()
                if not under_way:
                    break
                with suppress(queue.Empty):
                    future = replies.get(timeout=POLL_SECONDS)
                    # A job scheduler sends SIGTERM to the workers too. The runs that it ended have not failed.
                    if not budget.interrupted or (not future.exception() and "value" in future.result()):
                        self._record(under_way.pop(future), engine.reply(future))
                self._folder.results.sync()
                self._folder.references.sync()
        if not budget.interrupted:
            self._save_manifest(engine)  # workers may have joined since
        return budget.interrupted

    def _save_manifest(self, engine: Engine) -> None:
        if self._missing.any():
            self._manifest = self._folder.write_manifest(self._manifest, engine.environments())

    def _next_run(self) -> RunIndex | None:
        """Return the next run to start: one whose instance has its reference, or else a run that finds one."""
        while True:
            if self._ready:
                if run := next(self._ready[0], None):
                    return run
                self._ready.popleft()
            elif (index := next(self._waiting_instances, None)) is None:
                return None
            elif self._instances[index].name in self._references:
                self._queue_runs(index)
            elif self._settings.reference_time:
                return RunIndex(index, None)
            else:
                self._record_reference(index, {})

    def _queue_runs(self, index: int) -> None:
        runs = zip(*np.nonzero(self._missing[index]), strict=True)
        self._ready.append(RunIndex(index, int(method), int(seed)) for method, seed in runs)

    def _job(self, run: RunIndex) -> Job:
        from batchplant.solving.running import DEFAULT_TIME_LIMIT

        instance, settings = self._instances[run.instance], self._settings
        entrant = self._prover if run.method is None else self._entrants[run.method]
        common_limit = settings.time_limit
        if settings.time_factor is not None:
            common_limit = instance.batches * instance.units * settings.time_factor / 1000
        time_limit, iterations = entrant.budget(common_limit, settings.iterations)
        # Iterations end a built-in method, but need not end a user's function.
        expected = DEFAULT_TIME_LIMIT if time_limit is None and callable(entrant.method) else time_limit
        if run.method is not None and self._timeout is not None:
            timeout: float | None = self._timeout
        else:
            timeout = None if expected is None else 2 * expected + GRACE_SECONDS
        packed = self._packed_prover if run.method is None else self._packed[entrant.label]
        return Job(
            instance.document(), packed, entrant.folder, settings.objective, time_limit, iterations, run.seed, timeout
        )

    def _record(self, run: RunIndex, reply: Reply) -> None:
        if run.method is None:
            self._record_reference(run.instance, reply)
            return
        instance, label = self._instances[run.instance], self._entrants[run.method].label
        if "unloadable" in reply:
            raise InputError(
                f"A worker cannot load the method {label!r}: it {reply['unloadable']}. " + _remedy(reply["unloadable"])
            )
        reference = self._references[instance.name]
        row: dict[str, Any] = {"instance": instance.name, "method": label, "seed": run.seed}
        if "error" in reply:
            row |= {"status": "failed", "error": " ".join(reply["error"].split())[:LONGEST_ERROR]}
            self._failed += 1
        else:
            row |= _cells(reply) | _score(reply, reference)
        if reference.kind == OPTIMUM:
            row["best_known"] = reference.value
        elif instance.record:
            row["best_known"] = instance.record.value
        self._folder.results.append(row)
        self._done += 1
        self._work_left -= self._weights[run.instance]
        # The pace is measured from the first row on, which leaves out starting up and compiling.
        if self._first_row_at is None:
            self._first_row_at = time.monotonic()
        else:
            self._work_done += self._weights[run.instance]

    def _record_reference(self, index: int, reply: Reply) -> None:
        instance, record = self._instances[index], self._instances[index].record
        reference = Reference(record.value, record.lower_bound or 0.0, RECORD) if record else Reference()
        row: dict[str, Any] = {"instance": instance.name, "record": record.value if record else None}
        if "value" in reply:
            reference = reference.with_run(reply["value"], reply["lower_bound"])
            row |= _cells(reply) if reply["value"] == reference.value else {"runtime": reply["runtime"]}
        elif reply:
            warn(f"{instance.name}: the reference run failed, so its gaps are less sure: {next(iter(reply.values()))}")
        if reference != Reference():
            self._folder.references.append(row | reference._asdict())
        self._references[instance.name] = reference
        self._queue_runs(index)

    def _report(self) -> None:
        left = None
        if self._first_row_at is not None and self._work_done:
            left = (time.monotonic() - self._first_row_at) * self._work_left / self._work_done
        self._progress(CampaignProgress(self._done, self._manifest.run_count, self._failed, left))


def _remedy(failure: str) -> str:
    if "__main__" in failure:
        return "Workers do not run your script. Move what it names to a module of its own, and call again to resume."
    return "Install what it needs there, and call again to resume."


def _cells(reply: Mapping[str, Any]) -> dict[str, Any]:
    return {**reply, "runtime": round(reply["runtime"], 6), "sequence": joined(reply["sequence"])}


def _score(reply: Mapping[str, Any], reference: Reference) -> dict[str, Any]:
    """Return a run's gaps to its instance's reference. Other runs are ignored, so their order changes no row."""
    best = reference.with_run(reply["value"], reply["lower_bound"])
    if reference == Reference() and best.kind != OPTIMUM:  # there is nothing to measure against but the run itself
        return {}
    gap, gap_max = deviation(reply["value"], [best.value, best.lower_bound]).round(9).tolist()
    return {
        "reference": best.value,
        "reference_bound": best.lower_bound,
        "reference_kind": best.kind,
        "gap": gap,
        "gap_max": gap_max,
    }
