"""The table of methods. A method gets a `LineSearch`, and offers it sequences and perhaps bounds."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from types import MappingProxyType
from typing import Any

import numpy as np

from batchplant.bounds.line.bottleneck import apply_lower_bound
from batchplant.bounds.stages.groups import apply_stage_bound
from batchplant.common.errors import InputError, shown, suggestion
from batchplant.exact.cp import require_model, solve_cp
from batchplant.heuristics.line import annealing, beam, greedy, kim_cho, rules
from batchplant.heuristics.line.swaps import extensive_search
from batchplant.heuristics.stages import rules as staged_rules
from batchplant.heuristics.stages.searching import improve
from batchplant.problems.line.search import LineSearch
from batchplant.problems.stages.search import StagedSearch
from batchplant.search.state import warn_of_early_stop
from batchplant.solving import auto
from batchplant.solving.auto_staged import auto_staged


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


AnySearch = LineSearch | StagedSearch


def _rule(name: str, summary: str, rule: Callable[..., np.ndarray], options: tuple[str, ...] = ()) -> dict[str, Method]:
    """Return the entry of a sorting rule. With the option ``steps``, adjacent swaps follow it."""

    def run(search: AnySearch, steps: int | None = None, **arguments: Any) -> None:
        # Rules sort in ticks, since whole ticks keep the ties that sums of decimals would break.
        sequence = rule(search.problem.as_line, **arguments)
        if "steps" in options and isinstance(search, LineSearch):
            sequence = extensive_search(search, sequence, steps)
        elif "steps" in options and isinstance(search, StagedSearch):
            sequence = staged_rules.extensive_search(search, sequence, steps)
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
        auto.offer_rules(search)
    annealing.anneal(search)


def _staged_annealing(search: StagedSearch) -> None:
    apply_stage_bound(search)
    if search.found_by is None:
        staged_rules.offer_rules(search)
    improve(search, search.budget.remaining, search.budget.iterations)


def _iterated_greedy(search: LineSearch) -> None:
    apply_lower_bound(search)
    greedy.iterated_greedy(search, search.budget.iterations)


def _beam(search: LineSearch) -> None:
    apply_lower_bound(search)
    auto.offer_rules(search)
    beam.beam_search(search, search.budget.iterations)


def _bnb(search: LineSearch) -> None:
    apply_lower_bound(search)
    auto.warm_start(search, with_beam=True)
    if not search.finished:
        auto.prove(search, search.budget.iterations)


def _milp(search: LineSearch, formulation: str = "strong") -> None:
    with search.budget.paused():
        from batchplant.models.line.flowshop import solve_milp
        from batchplant.models.line.formulation import Formulation, as_formulation
    Formulation(search.problem.ticks, search.problem.objective, as_formulation(formulation)).enforce_limit()
    # The plant's own bound comes afterwards, so that a study of the MILP sees the MILP's proof.
    auto.warm_start(search)
    solve_milp(search, formulation)


def _cp(search: StagedSearch) -> None:
    require_model(search.problem)
    apply_stage_bound(search)
    staged_rules.offer_rules(search)
    solve_cp(search, iterations=search.budget.iterations)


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
        "neh": Method("Nawaz, Enscore and Ham's insertion", _neh, run_staged=staged_rules.neh),
        "annealing": Method("Simulated annealing", _annealing, takes_start=True, run_staged=_staged_annealing),
        "iterated-greedy": Method("Iterated greedy", _iterated_greedy, takes_start=True),
        "beam": Method("Iterative beam search", _beam, takes_start=True),
        "milp": Method("The position MILP, in Pyomo and HiGHS", _milp, ("formulation",), takes_start=True, proves=True),
        "bnb": Method("Branch and bound", _bnb, takes_start=True, proves=True),
        "cp": Method("A constraint model, in OR-Tools CP-SAT", None, takes_start=True, proves=True, run_staged=_cp),
        "auto": Method(
            "Search and proof, chosen by the plant's structure",
            auto.auto,
            takes_start=True,
            proves=True,
            run_staged=auto_staged,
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
