"""Several methods on one plant, beside its optimum."""

from __future__ import annotations

from collections.abc import Callable
from contextlib import suppress
from typing import TYPE_CHECKING

from batchplant.common.budget import Budget
from batchplant.common.errors import InputError, shown
from batchplant.experiments.entrants import Entrant, Method, Methods, as_entrants
from batchplant.experiments.scoring import deviation
from batchplant.plant import Plant, Result
from batchplant.plant.objectives import as_objective
from batchplant.plant.plant import require_plant

if TYPE_CHECKING:
    import pandas as pd

REFERENCES = ("auto", "cp", "milp", "bnb")
DEFAULT_METHODS = ("palmer", "gupta", "cds", "ra", "raes", "kim-cho", "kim-cho-es", "neh")


def compare(
    plant: Plant,
    methods: Methods | None = None,
    objective: str = "makespan",
    *,
    reference: str = "auto",
    time_limit: float | None = None,
    iterations: int | None = None,
    seed: int = 0,
    workers: int | None = None,
    progress: Callable[[str], None] | None = None,
) -> pd.DataFrame:
    """Run several methods on one plant, and measure how far each is from the optimum.

    The methods run first. The reference method then starts from the best of their sequences, and tries to find and
    prove the optimum.

    Parameters
    ----------
    plant
        The plant to sequence.
    methods
        A list of methods, or a mapping from labels to methods. A method is a built-in name such as ``"neh"``, a name
        with parameters such as ``"raes(steps=1)"``, ``"module:function"``, or a function. A function takes the plant,
        and returns a product name for each batch, in order, or a `Schedule`.
        By default the constructive heuristics.
    objective
        As for `solve`.
    reference
        The method that proves: ``"auto"``, ``"cp"``, or for a line ``"milp"`` or ``"bnb"``.
    time_limit
        Seconds for each method, and again for the reference. By default 10, or unlimited if `iterations` is given.
    iterations
        A limit on the work of each method and of the reference, as for `solve`.
    seed
        The seed of each method's random choices.
    workers
        Threads for each method. By default all cores.
    progress
        A function that is called with each method's label as it starts.

    Returns
    -------
    pandas.DataFrame
        A row per method, with `method`, `value`, `runtime`, `gap`, `gap_max`, `status` and `sequence`. `gap` is the
        share by which the value exceeds the best value found, and `gap_max` the share by which it exceeds the best
        lower bound. The gap to the optimum lies between them.

        ``attrs`` holds that best value as `reference_value`, the `lower_bound`, and whether they meet, as `proved`.
        After Ctrl-C the table has the methods that ran, and ``attrs["interrupted"]`` is true.

    Raises
    ------
    InputError
        If an argument is invalid, a method does not suit the plant, or a function raises or gives no valid sequence.
    KeyboardInterrupt
        If Ctrl-C comes before any method has a result.

    Examples
    --------
    >>> from batchplant import Plant
    >>> plant = Plant.from_times([[4, 1], [1, 4]])
    >>> table = compare(plant, {"as listed": lambda plant: plant.batch_names, "Johnson": "johnson"})
    >>> table[["method", "value", "gap"]]
          method  value  gap
    0  as listed    9.0  0.5
    1    Johnson    6.0  0.0
    >>> table.attrs["proved"]
    True
    """
    require_plant(plant)
    if reference not in REFERENCES:
        raise InputError(f"The reference is {shown(reference)}. Use one that can prove: {', '.join(REFERENCES)}.")
    objective = as_objective(objective).name
    Budget(time_limit, iterations)
    johnson = ("johnson",) if len(plant.all_stages) == 2 else ()
    entrants = as_entrants(johnson + DEFAULT_METHODS if methods is None else methods)
    _refuse_line_methods(plant, [reference, *(entrant.method for entrant in entrants)])

    def run(entrant: Entrant, start: list[str] | None = None) -> Result:
        if progress is not None:
            progress(entrant.label)
        return entrant.run(plant, objective, time_limit, iterations, seed, workers=workers, start=start)

    import pandas  # noqa: F401 - now, so that the table comes at once after Ctrl-C

    results: dict[str, Result] = {}
    proof: Result | None = None
    with suppress(KeyboardInterrupt):
        for entrant in entrants:
            results[entrant.label] = result = run(entrant)
            if result.interrupted:
                break
        else:
            # A listed method that is also the reference need not run twice.
            listed = [results[e.label] for e in entrants if e.method == reference and not e.options]
            start = min(results.values(), key=lambda result: result.value).sequence
            proof = listed[0] if listed else run(Entrant(reference, reference), start)
    if not results:
        raise KeyboardInterrupt
    return _table(results, reference, proof)


def _refuse_line_methods(plant: Plant, methods: list[Method]) -> None:
    """Refuse a method that does not suit the plant now, and not after the others have taken their time."""
    from batchplant.solving import METHODS

    for method in () if plant.is_line else methods:
        if isinstance(method, str) and METHODS[method].run_staged is None:
            others = "auto or cp" if METHODS[method].proves else "annealing"
            raise InputError(f"The method {method} needs a line, but the plant has {plant.why_no_line}. Use {others}.")


def _table(results: dict[str, Result], reference: str, proof: Result | None) -> pd.DataFrame:
    import pandas as pd

    known = [*([] if proof is None else [(reference, proof)]), *results.items()]
    # The reference starts from the best method's sequence, so it gets the credit only by improving on it.
    found_by, best = min([*results.items(), *known], key=lambda entry: entry[1].value)
    bound = min(best.value, max(result.lower_bound for _, result in known))
    values = [result.value for result in results.values()]
    frame = pd.DataFrame(
        {
            "method": list(results),
            "value": values,
            "runtime": [result.runtime for result in results.values()],
            "gap": deviation(values, best.value),
            "gap_max": deviation(values, bound),
            "status": ["optimal" if value <= bound else "feasible" for value in values],
            "sequence": [result.sequence for result in results.values()],
        }
    )
    frame.attrs = {
        "plant": best.plant.name,
        "objective": best.objective,
        "fingerprint": best.fingerprint,
        "versions": best.versions,
        "reference": reference,
        "reference_value": best.value,
        "reference_sequence": best.sequence,
        "reference_runtime": None if proof is None else proof.runtime,
        "found_by": found_by,
        "lower_bound": bound,
        "proved": bound >= best.value,
        "interrupted": proof is None or proof.interrupted,
    }
    return frame
