"""The answer to a sequencing problem."""

from __future__ import annotations

import math
from collections import Counter
from dataclasses import dataclass, field
from typing import Any, Literal, NamedTuple

from batchplant.common import html
from batchplant.common.errors import InputError, shown
from batchplant.common.schema import FORMAT
from batchplant.common.text import counted, number, percent
from batchplant.plant.clock import date_text
from batchplant.plant.fingerprint import fingerprint
from batchplant.plant.objectives import FLOWTIME, OBJECTIVES, as_objective
from batchplant.plant.plant import Plant
from batchplant.plant.schedule import Schedule, plain_number


class Progress(NamedTuple):
    """A moment of a run. `solve` passes these to `progress`, and keeps them in the result's `trace`.

    Attributes
    ----------
    time
        Seconds since the start.
    value, lower_bound
        The best of each so far.
    method
        The method that has just improved either.

    Examples
    --------
    >>> Progress(0.5, 101.0, 96.0, "neh").value
    101.0
    """

    time: float
    value: float
    lower_bound: float
    method: str


class Move(NamedTuple):
    """How a new plan differs from the old one for one batch.

    Attributes
    ----------
    product, position
        The batch, and its number in the new plan. `position` is None if it was dropped.
    change
        ``new``, ``dropped`` or ``moved``.
    later_by
        How much later it is complete. It is negative for sooner, and 0 for a new or dropped batch.
    new_units
        The units that it visits now, and did not before.

    Examples
    --------
    >>> print(Move("Resin", 3, "moved", 2.5, ("R2",)))
    Resin (batch 3) is complete 2.5 later, now on R2
    """

    product: str
    position: int | None
    change: Literal["new", "dropped", "moved"]
    later_by: float = 0.0
    new_units: tuple[str, ...] = ()

    def __str__(self) -> str:
        if self.change != "moved":
            return (
                f"{self.product} is dropped"
                if self.position is None
                else f"{self.product} (batch {self.position}) is new"
            )
        shift = f"is complete {number(abs(self.later_by), 6)} {'later' if self.later_by > 0 else 'sooner'}"
        units = f", now on {', '.join(self.new_units)}" if self.new_units else ""
        return (
            f"{self.product} (batch {self.position}) {shift if self.later_by else 'moves, but ends as before'}{units}"
        )


def relative_gap(value: float, bound: float) -> float:
    """Return ``(value - bound) / |value|``, and 0 where the two are equal."""
    return 0.0 if value == bound else (value - bound) / abs(value)


@dataclass(frozen=True, eq=False, repr=False)
class Result:
    """A checked schedule, its value, and a lower bound that holds for every schedule of the plant.

    Attributes
    ----------
    schedule
        The times of every batch on every unit.
    method, objective, seed
        What was asked for.
    value, lower_bound
        In the plant's own units. They are equal only by proof.
    runtime
        In seconds, without the time spent compiling.
    found_by, proved_by
        The method that found the schedule, and the one whose bound met its value.
    interrupted
        Whether Ctrl-C or SIGTERM ended the run.
    trace
        A `Progress` for each improvement.
    warnings
        What reading and solving the plant warned of.
    now, moves
        Of a `replan`: the time up to which the old plan stands, and a `Move` for each batch that changed.
        The bound then holds only for the plans that keep what had begun.
    time_limit, iterations, workers
        The budget of the run, with None for no limit.
    versions
        Those of batchplant and of its installed solvers, by name. A file from an older release has none.

    Examples
    --------
    >>> from batchplant import solve
    >>> result = solve(Plant.from_times([[3, 1], [2, 4]]))
    >>> result.value, result.gap, result.sequence
    (7.0, 0.0, ['2', '1'])
    """

    schedule: Schedule
    method: str
    objective: str
    value: float
    lower_bound: float
    runtime: float
    seed: int
    found_by: str
    proved_by: str | None = None
    interrupted: bool = False
    trace: tuple[Progress, ...] = ()
    warnings: tuple[str, ...] = ()
    now: float | None = None
    moves: tuple[Move, ...] = ()
    time_limit: float | None = None
    iterations: int | None = None
    workers: int | None = None
    versions: dict[str, str] = field(default_factory=dict)

    @property
    def plant(self) -> Plant:
        """The plant that was solved."""
        return self.schedule.plant

    @property
    def fingerprint(self) -> str | None:
        """A hash of the plant that the bound holds for and, after a `replan`, of what had begun.

        A result without `versions` has none, since nothing shows which plant its bound was found for.
        """
        return fingerprint(self.schedule, self.now) if self.versions else None

    @property
    def sequence(self) -> list[str]:
        """The product of each batch, in order."""
        return list(self.schedule.sequence)

    @property
    def gap(self) -> float:
        """The most, as a share of `value`, by which another schedule can be better."""
        return relative_gap(self.value, self.lower_bound)

    @property
    def status(self) -> Literal["optimal", "feasible"]:
        """``optimal`` only where no schedule is better, by proof."""
        return "optimal" if self.lower_bound >= self.value else "feasible"

    def to_dict(self) -> dict[str, Any]:
        """Return the JSON document of ``solve`` and ``evaluate``."""
        batches = len(self.schedule.sequence)
        return {
            "format": FORMAT,
            "plant": self.plant.name,
            "method": self.method,
            "objective": self.objective,
            "value": plain_number(self.value),
            **({"mean_flowtime": self.value / batches} if self.objective == FLOWTIME.name else {}),
            "lower_bound": plain_number(self.lower_bound),
            "gap": self.gap,
            "status": self.status,
            "runtime": self.runtime,
            "seed": self.seed,
            "time_limit": self.time_limit,
            "iterations": self.iterations,
            "workers": self.workers,
            "versions": dict(self.versions),
            "fingerprint": self.fingerprint,
            "found_by": self.found_by,
            "proved_by": self.proved_by,
            "interrupted": self.interrupted,
            "warnings": list(self.warnings),
            **({} if self.now is None else {"now": self.now, "moves": [move._asdict() for move in self.moves]}),
            "sequence": self.sequence,
            "trace": [point._asdict() for point in self.trace],
            "schedule": self.schedule.to_rows(),
        }

    def __repr__(self) -> str:
        proof = "optimal" if self.status == "optimal" else f"bound {self.lower_bound:.12g}, gap {self.gap:.2%}"
        order = ", ".join(self.sequence[:20]) + (", ..." if len(self.sequence) > 20 else "")
        return f"{self.objective} {self.value:.12g} ({proof}) by {self.method} in {self.runtime:.2f} s: {order}"

    def _repr_html_(self) -> str:
        return html.facts(describe(self)) + self.schedule._repr_html_()


def stored_form(answer: Any) -> tuple[Schedule, dict[str, Any]]:
    """Return the schedule and the JSON document of a `Result`, a MILP's `Solution` or a `Schedule`.

    A solution's `bound` holds for its model, which may have rules that the plant lacks. So it is no `lower_bound`.
    """
    if isinstance(answer, Result):
        return answer.schedule, answer.to_dict()
    schedule, facts = answer, {}
    if hasattr(answer, "bound") and hasattr(answer, "schedule"):  # a `Solution`, whose module would import Pyomo
        if (schedule := answer.schedule) is None:
            raise InputError(f"The solution is {answer.status}, and has no schedule. There is nothing to write.")
        facts = {key: getattr(answer, key) for key in ("status", "value", "nodes", "runtime", "interrupted", "reason")}
        facts["bound"] = answer.bound if math.isfinite(answer.bound) else None
    if not isinstance(schedule, Schedule):
        raise InputError(f"The result is {shown(answer)}. Give a Result, a Solution or a Schedule.")
    facts |= {"makespan": plain_number(schedule.makespan), "sequence": list(schedule.sequence)}
    return schedule, {"format": FORMAT, "plant": schedule.plant.name, **facts, "schedule": schedule.to_rows()}


def objective_label(objective: str, plant: Plant | None = None) -> str:
    """Return an objective in words. `late-batches` is a plain count only in a plant whose weights are all 1."""
    if objective not in OBJECTIVES:
        return objective.capitalize()
    record = as_objective(objective)
    has_weights = plant is None or any(product.weight != 1 for product in plant.products)
    return f"Weighted {record.label.lower()}" if record.counts_late and has_weights else record.label


def headline(result: Result) -> str:
    """Return the value in a few words, and how good it is where a method looked for it."""
    gap = "" if result.method == "evaluate" else f" (gap {percent(result.gap)})"
    label = objective_label(result.objective, result.plant).lower()
    return f"{label} {number(result.value)}" + (" (optimal)" if result.status == "optimal" else gap)


def describe(result: Result) -> dict[str, str]:
    """Return the labelled lines that stand above a result in the terminal, a notebook and the report."""
    plant = result.plant
    unit = f" {plant.time_unit}" if plant.time_unit else ""
    size = f"{counted(plant.batch_count, 'batch', 'batches')} on {counted(len(plant.units), 'unit')}"
    size += f" in {counted(len(plant.stages), 'stage')}" if 0 < len(plant.stages) < len(plant.units) else ""
    facts = {"Plant": f"{plant.name} ({size})" if plant.name else size}
    value_unit = "" if as_objective(result.objective).counts_late else unit
    facts[objective_label(result.objective, plant)] = number(result.value) + value_unit
    if result.objective == FLOWTIME.name:
        facts["Mean flowtime"] = number(result.value / plant.batch_count, 6) + unit
    facts.setdefault("Makespan", number(result.schedule.makespan) + unit)
    if plant.plan_start is not None:
        facts["Plan"] = f"{date_text(plant.plan_start)} to {date_text(plant.clock.at(result.schedule.makespan))}"
    condition = ", for plans that keep what has begun" if result.now else ""
    facts["Lower bound"] = number(result.lower_bound) + value_unit + condition
    if result.status == "optimal":
        facts["Status"] = "optimal" + (f", proved by {result.proved_by}" if result.proved_by else "")
    else:
        facts["Status"] = f"feasible, gap {percent(result.gap)}" + (", interrupted" if result.interrupted else "")
    if result.now is not None:
        facts["Replanned at"] = date_text(plant.clock.at(result.now)) if plant.plan_start else number(result.now) + unit
        changes = Counter(move.change for move in result.moves)
        facts["Changes"] = ", ".join(f"{count} {change}" for change, count in changes.items()) or "nothing moves"
    finder = f", found by {result.found_by}" if result.found_by != result.method else ""
    facts["Method"] = f"{result.method}{finder}, {result.runtime:.2f} s"
    return facts
