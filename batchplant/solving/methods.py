"""The table of methods. A method gets a `LineSearch`, and offers it sequences and perhaps bounds."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from types import MappingProxyType
from typing import Any

import numpy as np

from batchplant.bounds.bottleneck import apply_lower_bound
from batchplant.common.errors import InputError, shown, suggestion
from batchplant.exact.bnb import branch_and_bound
from batchplant.heuristics import annealing, beam, greedy, kim_cho, rules
from batchplant.heuristics.swaps import extensive_search
from batchplant.line.search import LineSearch
from batchplant.search.state import warn_of_early_stop
from batchplant.solving import auto


@dataclass(frozen=True)
class Method:
    """A way to find a sequence. `options` names its keyword arguments."""

    summary: str
    run: Callable[..., None]
    options: tuple[str, ...] = ()
    takes_start: bool = False
    proves: bool = False


def _rule(name: str, rule: Callable[..., np.ndarray]) -> Callable[..., None]:
    def run(search: LineSearch, **options: Any) -> None:
        # Rules sort in ticks, since whole ticks keep the ties that sums of decimals would break.
        search.offer(rule(search.problem.ticks, **options), name)

    return run


def _rule_with_swaps(name: str, rule: Callable[..., np.ndarray]) -> Callable[..., None]:
    def run(search: LineSearch, steps: int | None = None, **options: Any) -> None:
        search.offer(extensive_search(search, rule(search.problem.ticks, **options), steps), name)

    return run


def _cds(search: LineSearch) -> None:
    for tried, sequence in enumerate(rules.cds(search.problem.ticks)):
        if tried and search.budget.expired:
            warn_of_early_stop("CDS")
            return
        search.offer(sequence, "cds")


def _neh(search: LineSearch) -> None:
    search.offer(greedy.neh(search), "neh")


def _annealing(search: LineSearch) -> None:
    apply_lower_bound(search)
    if search.found_by is None:
        auto.offer_rules(search)
    annealing.anneal(search)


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
        branch_and_bound(search, search.budget.iterations)


def _milp(search: LineSearch, formulation: str = "strong") -> None:
    with search.budget.paused():
        from batchplant.models.sequencing.flowshop import solve_milp
        from batchplant.models.sequencing.formulation import Formulation, as_formulation
    Formulation(search.problem.ticks, search.problem.objective, as_formulation(formulation)).enforce_limit()
    # The plant's own bound comes afterwards, so that a study of the MILP sees the MILP's proof.
    auto.warm_start(search)
    solve_milp(search, formulation)


METHODS: Mapping[str, Method] = MappingProxyType(
    {
        "johnson": Method("Johnson's rule, for two units", _rule("johnson", rules.johnson)),
        "ra": Method("Dannenbring's rapid access", _rule("ra", rules.rapid_access), ("transfers",)),
        "raes": Method("RA, then adjacent swaps", _rule_with_swaps("raes", rules.rapid_access), ("transfers", "steps")),
        "kim-cho": Method("Kim and Cho's new algorithm", _rule("kim-cho", kim_cho.new_algorithm)),
        "kim-cho-es": Method(
            "Kim and Cho's, then adjacent swaps", _rule_with_swaps("kim-cho-es", kim_cho.new_algorithm), ("steps",)
        ),
        "palmer": Method("Palmer's slope index", _rule("palmer", rules.palmer)),
        "cds": Method("Campbell, Dudek and Smith", _cds),
        "gupta": Method("Gupta's index", _rule("gupta", rules.gupta)),
        "neh": Method("Nawaz, Enscore and Ham's insertion", _neh),
        "annealing": Method("Simulated annealing", _annealing, takes_start=True),
        "iterated-greedy": Method("Iterated greedy", _iterated_greedy, takes_start=True),
        "beam": Method("Iterative beam search", _beam, takes_start=True),
        "milp": Method("The position MILP, in Pyomo and HiGHS", _milp, ("formulation",), takes_start=True, proves=True),
        "bnb": Method("Branch and bound", _bnb, takes_start=True, proves=True),
        "auto": Method("Search and proof, chosen by the plant's structure", auto.auto, takes_start=True, proves=True),
    }
)


def find_method(method: str | Callable[..., Iterable[object]], options: Mapping[str, Any]) -> tuple[str, Method]:
    """Return a method's name and entry, refusing options that it does not have."""
    if callable(method):
        function, name = method, getattr(method, "__name__", type(method).__name__)

        def run(search: LineSearch, **arguments: Any) -> None:
            plant = search.problem.plant
            sequence = function(plant, **arguments)
            try:
                search.offer(plant.indices(sequence), name)
            except InputError as error:
                raise InputError(f"The method {name} did not return a sequence of this plant. {error}") from None

        return name, Method("A user's function", run)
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
