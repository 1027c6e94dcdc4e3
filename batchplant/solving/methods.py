"""The table of methods. A method gets a search, and offers it candidates and perhaps bounds."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from importlib import import_module
from types import MappingProxyType
from typing import TYPE_CHECKING, Any, TypeAlias

import numpy as np

from batchplant.bounds.line.bottleneck import apply_lower_bound
from batchplant.common.errors import InputError, shown, suggestion
from batchplant.heuristics.line import annealing, beam, greedy, kim_cho, rules
from batchplant.heuristics.line.swaps import extensive_search
from batchplant.plant.plant import Plant
from batchplant.problems.line.search import LineSearch
from batchplant.search.scheduler import seconds_to_share
from batchplant.search.state import warn_of_early_stop
from batchplant.solving import line
from batchplant.solving.second_process import compile_tree_beside

if TYPE_CHECKING:
    from batchplant.problems.stages.search import StagedSearch

AnySearch: TypeAlias = "LineSearch | StagedSearch"


@dataclass(frozen=True)
class Method:
    """A way to find a schedule. `options` names its keyword arguments.

    `run` gets the `LineSearch` of a line, and `run_staged` the `StagedSearch` of any other plant. A method without
    the first treats a line like any plant, and one without the second needs a line.
    """

    summary: str
    run: Callable[..., None] | None
    options: tuple[str, ...] = ()
    takes_start: bool = False
    proves: bool = False
    run_staged: Callable[..., None] | None = None

    def supports(self, plant: Plant, replans: bool = False) -> bool:
        """Return whether it can solve a plant, or plan it again. Each method takes every objective."""
        return self.run_staged is not None or (plant.is_line and not replans)


def on_stages(name: str) -> Callable[..., Any]:
    """Return a function of `solving.stages`. It is imported when it is called, so that a line does not wait for it."""
    return lambda *arguments: getattr(import_module("batchplant.solving.stages"), name)(*arguments)


def _rule(name: str, summary: str, rule: Callable[..., np.ndarray], options: tuple[str, ...] = ()) -> dict[str, Method]:
    """Return the entry of a sorting rule. With the option ``steps``, adjacent swaps follow it."""

    def run(search: AnySearch, steps: int | None = None, **arguments: Any) -> None:
        # Rules sort in ticks, since whole ticks keep the ties that sums of decimals would break.
        sequence = rule(search.problem.as_line, **arguments)
        if "steps" in options and isinstance(search, LineSearch):
            sequence = extensive_search(search, sequence, steps)
        elif "steps" in options:
            sequence = on_stages("extensive_search")(search, sequence, steps)
        search.offer_sequence(sequence, name)

    return {name: Method(summary, run, options, run_staged=run)}


def _cds(search: AnySearch) -> None:
    for tried, sequence in enumerate(rules.cds(search.problem.as_line)):
        if tried and search.budget.expired:
            warn_of_early_stop("CDS")
            return
        search.offer_sequence(sequence, "cds")


def _neh(search: LineSearch) -> None:
    search.offer(greedy.neh(search), "neh")


def _annealing(search: LineSearch) -> None:
    apply_lower_bound(search)
    if search.found_by is None:
        line.offer_rules(search)
    if search.budget.iterations is not None:
        annealing.anneal(search, search.budget.remaining, search.budget.iterations)
    while search.budget.iterations is None and not search.finished:
        annealing.anneal(search, seconds_to_share(search.budget))


def _iterated_greedy(search: LineSearch) -> None:
    apply_lower_bound(search)
    greedy.iterated_greedy(search, search.budget.iterations)


def _beam(search: LineSearch) -> None:
    apply_lower_bound(search)
    line.offer_rules(search)
    beam.beam_search(search, search.budget.iterations)


def _bnb(search: LineSearch) -> None:
    apply_lower_bound(search)
    compile_tree_beside(search)
    line.warm_start(search, with_beam=True)
    if not search.finished:
        line.prove(search, search.budget.iterations)


def _milp(search: LineSearch, formulation: str = "strong") -> None:
    with search.budget.paused():
        from batchplant.models.line.flowshop import solve_milp
        from batchplant.models.line.formulation import Formulation, as_formulation
    Formulation(search.problem.ticks, search.problem.objective, as_formulation(formulation)).enforce_limit()
    # The plant's own bound comes afterwards, so that a study of the MILP sees the MILP's proof.
    line.warm_start(search)
    solve_milp(search, formulation)


METHODS: Mapping[str, Method] = MappingProxyType(
    {
        **_rule("johnson", "Johnson's rule, for two units", rules.johnson),
        **_rule("ra", "Dannenbring's rapid access", rules.rapid_access, ("transfers",)),
        **_rule("raes", "RA, then adjacent swaps", rules.rapid_access, ("transfers", "steps")),
        **_rule("kim-cho", "Kim and Cho's new algorithm", kim_cho.new_algorithm),
        **_rule("kim-cho-es", "Kim and Cho's, then adjacent swaps", kim_cho.new_algorithm, ("steps",)),
        **_rule("palmer", "Palmer's slope index", rules.palmer),
        "cds": Method("Campbell, Dudek and Smith", _cds, run_staged=_cds),
        **_rule("gupta", "Gupta's index", rules.gupta),
        "neh": Method("Nawaz, Enscore and Ham's insertion", _neh, run_staged=on_stages("neh")),
        "annealing": Method("Simulated annealing", _annealing, takes_start=True, run_staged=on_stages("annealing")),
        "iterated-greedy": Method("Iterated greedy", _iterated_greedy, takes_start=True),
        "beam": Method("Iterative beam search", _beam, takes_start=True, run_staged=on_stages("beam")),
        "milp": Method("The position MILP, in Pyomo and HiGHS", _milp, ("formulation",), takes_start=True, proves=True),
        "bnb": Method("Branch and bound", _bnb, takes_start=True, proves=True),
        "cp": Method(
            "A constraint model, in OR-Tools CP-SAT", None, takes_start=True, proves=True, run_staged=on_stages("cp")
        ),
        "auto": Method(
            "Search and proof, chosen by the plant's structure",
            line.auto,
            takes_start=True,
            proves=True,
            run_staged=on_stages("auto"),
        ),
    }
)


def find_method(method: object, options: Mapping[str, Any]) -> tuple[str, Method]:
    """Return a built-in method's name and entry, refusing options that it does not have."""
    name = str(method).strip().casefold().replace("_", "-")
    if name not in METHODS:
        raise InputError(f"The method {shown(method)} is unknown. {suggestion(method, METHODS)}")
    for option, value in options.items():
        if option not in METHODS[name].options:
            remedy = suggestion(option, METHODS[name].options) if METHODS[name].options else "Remove it."
            raise InputError(f"The method {name} has no option {option!r}. {remedy}")
        if option == "transfers" and value not in (True, False):
            raise InputError(f"The option transfers is {shown(value)}. Give true or false.")
    return name, METHODS[name]
