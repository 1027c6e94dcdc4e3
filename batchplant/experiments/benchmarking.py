"""`bench`: from its arguments to a campaign that is under way."""

import hashlib
import inspect
import numbers
from collections.abc import Callable, Sequence
from contextlib import closing
from typing import Any

from batchplant.common.budget import Budget, whole_number
from batchplant.common.errors import InputError, shown
from batchplant.common.files import PathLike
from batchplant.common.limits import Limit
from batchplant.experiments.campaign import Campaign
from batchplant.experiments.dispatch import CampaignProgress, Dispatcher
from batchplant.experiments.entrants import Entrant, Methods, as_entrants
from batchplant.experiments.execution.engines import DaskEngine, LocalEngine
from batchplant.experiments.folder.files import Folder
from batchplant.experiments.folder.manifest import InstanceEntry, Manifest, Settings
from batchplant.experiments.instances import suites
from batchplant.plant.objectives import as_objective

RUNS = Limit(100_000_000, "runs in a campaign", "Split the campaign.")


def bench(
    instances: suites.Sources,
    methods: Methods,
    out: PathLike,
    *,
    objective: str = "makespan",
    storage: str | Sequence[str] | None = None,
    seeds: int = 1,
    time_limit: float | None = None,
    time_factor: float | None = None,
    iterations: int | None = None,
    reference_time: float = 2.0,
    timeout: float | None = None,
    workers: int = 1,
    scheduler: str | None = None,
    progress: Callable[[CampaignProgress], None] | None = None,
    **table_options: Any,
) -> Campaign:
    """Run each method on each instance with the seeds 0 to ``seeds - 1``, and keep a row per run in the folder `out`.

    Called again, it does only the missing runs. `instances` are as in `suite`, and `methods` as in `compare`.
    A run has one thread, and `time_limit` seconds or N·M·`time_factor` milliseconds. `auto` has `reference_time`
    seconds an instance to prove the optimum that the runs are scored against.

    Runs happen in `workers` other processes, or on the Dask cluster at `scheduler`. One that raises, dies or gives no
    answer in `timeout` seconds (by default twice its time limit plus 20, compilation apart) becomes a failed row.
    After Ctrl-C the campaign comes back as it stands, with `interrupted` set.
    """
    Budget(time_limit, iterations)
    if time_limit is not None and time_factor is not None:
        raise InputError("Both a time limit and a time factor are given. Keep one.")
    if whole_number(workers, "The number of workers", 1) > 1 and scheduler is not None:
        raise InputError("Both workers and a scheduler are given. Keep one: a cluster has its own workers.")
    if timeout is not None and not (isinstance(timeout, numbers.Real) and float(timeout) > 0):
        raise InputError(f"The timeout is {shown(timeout)}. Give a number of seconds above 0.")
    settings = Settings(
        objective=as_objective(objective),
        storage=None if storage is None else _storage_text(storage),
        time_limit=time_limit,
        time_factor=time_factor,
        iterations=iterations,
        reference_time=reference_time,
    )
    entrants, folder = as_entrants(methods), Folder(out)
    plants = suites.instances(suites.suite(instances, storage=storage, **table_options), settings.objective)
    wanted = Manifest(
        settings=settings,
        seeds=whole_number(seeds, "The number of seeds", 1),
        methods={entrant.label: _code_hash(entrant) for entrant in entrants},
        instances={one.name: InstanceEntry(batches=one.batches, units=one.units, hash=one.hash) for one in plants},
    )
    RUNS.enforce(wanted.run_count)
    with folder.locked():
        manifest = folder.admit(wanted)
        dispatcher = Dispatcher(folder, manifest, plants, entrants, timeout, progress or (lambda _: None))
        with closing(LocalEngine(workers) if scheduler is None else DaskEngine(scheduler)) as engine:
            interrupted = dispatcher.run(engine)
    return Campaign(out, interrupted=interrupted)


def _storage_text(storage: str | Sequence[str]) -> str:
    words = storage if isinstance(storage, Sequence) and not isinstance(storage, str) else [storage]
    return "".join(",".join(map(str, words)).casefold().split())


def _code_hash(entrant: Entrant) -> str | None:
    try:
        source = inspect.getsource(getattr(entrant.method, "func", entrant.method))  # type: ignore[arg-type]
    except (OSError, TypeError):  # a built-in method, or a function typed at a prompt
        return None
    return hashlib.sha256(source.encode()).hexdigest()[:16]
