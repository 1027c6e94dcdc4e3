"""`bench`: check a campaign's arguments, open its folder, and do the runs that are missing."""

import logging
import numbers
from collections.abc import Callable, Iterable, Sequence
from contextlib import closing
from typing import Any

from batchplant.common.budget import Budget, whole_number
from batchplant.common.errors import InputError, shown
from batchplant.common.files import PathLike
from batchplant.common.limits import Limit
from batchplant.experiments.campaign import Campaign
from batchplant.experiments.entrants import Method, Methods, as_entrants, labels_of
from batchplant.experiments.execution.engines import DaskEngine, LocalEngine
from batchplant.experiments.folder.edits import note_edits
from batchplant.experiments.folder.files import Folder
from batchplant.experiments.folder.fingerprints import source_hash
from batchplant.experiments.folder.manifest import InstanceEntry, Manifest, Settings
from batchplant.experiments.instances import suites
from batchplant.experiments.runner import CampaignProgress, CampaignRunner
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
    rerun: Method | Iterable[Method] | None = None,
    progress: Callable[[CampaignProgress], None] | None = None,
    **table_options: Any,
) -> Campaign:
    """Run each method on each instance with each seed, and keep a row per run in a folder.

    Called again with the same folder, it does only the missing runs, and says how many it reuses. Instances, methods
    and seeds may be added then. It warns if your function, or a helper or global that it uses, has been edited.
    Runs happen in other processes, with one thread each. A run that raises, dies or hangs becomes a failed row, and
    the campaign goes on.

    Parameters
    ----------
    instances
        The plants: a suite's name such as ``"taillard-20x5"``, a file, a folder, a `Plant`, or a list of these.
        `batchplant.experiments.suite` lists the forms.
    methods
        Names such as ``"neh"`` or ``"raes(steps=1)"``, or your own functions, as for `compare`.
    out
        The campaign's folder. It is made if it does not exist.
    objective
        As for `solve`.
    storage
        A storage policy that replaces that of every instance, as for `Plant.with_storage`.
    seeds
        How many times to run each method on each instance. The seeds are 0 to ``seeds - 1``.
    time_limit
        Seconds for each run. Without this, `time_factor` or `iterations`, it is 10.
    time_factor
        In place of `time_limit`: a run on N batches and M units gets ``N * M * time_factor`` milliseconds.
    iterations
        A limit on each run's work. Without a time limit, it gives the same values on any number of workers.
    reference_time
        Seconds that the method ``auto`` gets on each instance to prove the optimum that runs are scored against.
        With 0, runs are scored against the published record, or else the best run.
    timeout
        Seconds after which a run counts as hung, without compilation. By default twice its time limit plus 20.
        With `iterations` alone it is 40 for your own function, and unlimited for a built-in method.
    workers
        How many runs to do side by side on this machine.
    scheduler
        In place of `workers`: the address of a Dask scheduler, as ``tcp://HOST:PORT``.
    rerun
        Methods to run afresh, by label or as in `methods`. Their earlier rows move to ``replaced.csv``.
    progress
        A function that is called with a `CampaignProgress` after each run, and about ten times a second between.
    **table_options
        The options of `read_plant`, such as ``order="free"``, for every instance.

    Returns
    -------
    Campaign
        The runs and their analysis. After Ctrl-C it has the runs that had finished, and `interrupted` is true.

    Raises
    ------
    InputError
        If an argument or an instance is invalid, if the folder cannot be written, is in use or holds a campaign with
        other settings, or if the workers cannot be started or reached. The rows written so far are kept.

    Examples
    --------
    >>> import tempfile
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     campaign = bench("ta001..ta002", ["neh"], folder, reference_time=0)
    ...     print(campaign.results[["instance", "value", "reference"]])
      instance   value  reference
    0    ta001  1286.0     1278.0
    1    ta002  1365.0     1359.0
    """
    Budget(time_limit, iterations)
    if time_limit is not None and time_factor is not None:
        raise InputError("Both a time limit and a time factor are given. Keep one.")
    if whole_number(workers, "The number of workers", 1) > 1 and scheduler is not None:
        raise InputError("Both workers and a scheduler are given. Keep one: a cluster has its own workers.")
    if timeout is not None and not (isinstance(timeout, numbers.Real) and float(timeout) > 0):
        raise InputError(f"The timeout is {shown(timeout)}. Give a number of seconds above 0.")
    settings = Settings(
        objective=as_objective(objective).name,
        storage=None if storage is None else _storage_text(storage),
        time_limit=time_limit,
        time_factor=time_factor,
        iterations=iterations,
        reference_time=reference_time,
    )
    entrants, folder = as_entrants(methods), Folder(out)
    afresh = labels_of(() if rerun is None else rerun, entrants)
    plants = suites.instances(suites.suite(instances, storage=storage, **table_options), settings.objective)
    wanted = Manifest(
        settings=settings,
        seeds=whole_number(seeds, "The number of seeds", 1),
        methods={entrant.label: source_hash(entrant) for entrant in entrants},
        instances={one.name: InstanceEntry(batches=one.batches, units=one.units, hash=one.hash) for one in plants},
    )
    RUNS.enforce(wanted.run_count)
    with folder.locked():
        manifest = folder.admit(wanted)
        with closing(LocalEngine(workers) if scheduler is None else DaskEngine(scheduler)) as engine:
            packed = {entrant.label: engine.pack(entrant) for entrant in entrants}  # may fail, so before any row moves
            folder.set_aside(afresh)
            runner = CampaignRunner(folder, manifest, plants, entrants, timeout, progress or (lambda _: None))
            note_edits(folder, manifest, entrants, runner.rows_by_method)
            reused = sum(runner.rows_by_method)
            # At a lower level, a script that has not set up logging would show nothing.
            logging.getLogger("batchplant").warning(f"Reusing {reused:,} of {manifest.run_count:,} runs from {out}.")
            interrupted = runner.run(engine, packed)
    return Campaign(out, interrupted=interrupted, reused=reused)


def _storage_text(storage: str | Sequence[str]) -> str:
    words = storage if isinstance(storage, Sequence) and not isinstance(storage, str) else [storage]
    return "".join(",".join(map(str, words)).casefold().split())
