"""The answer to a sequencing problem."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any, Literal, NamedTuple

from batchplant.common import html
from batchplant.common.schema import FORMAT
from batchplant.common.text import counted, number, percent
from batchplant.plant.objectives import Objective
from batchplant.plant.plant import Plant
from batchplant.plant.schedule import Schedule, plain_number


class Progress(NamedTuple):
    """The best value and bound at some moment of a run, and the method that last improved either."""

    time: float
    value: float
    lower_bound: float
    method: str


def relative_gap(value: float, bound: float) -> float:
    """Return ``(value - bound) / |value|``, and 0 where the two are equal."""
    return 0.0 if value == bound else (value - bound) / abs(value)


@dataclass(frozen=True, eq=False, repr=False)
class Result:
    """A checked schedule, its value, and a lower bound that holds for every sequence of the plant.

    `found_by` names the method that found the sequence, and `proved_by` the one whose bound met its value.
    `interrupted` says that Ctrl-C ended the run.
    """

    schedule: Schedule
    method: str
    objective: Objective
    value: float
    lower_bound: float
    runtime: float
    seed: int
    found_by: str
    proved_by: str | None = None
    interrupted: bool = False
    trace: tuple[Progress, ...] = ()
    warnings: tuple[str, ...] = ()

    @property
    def plant(self) -> Plant:
        """The plant that was solved."""
        return self.schedule.plant

    @property
    def sequence(self) -> list[str]:
        """The product of each batch, in order."""
        return list(self.schedule.sequence)

    @property
    def gap(self) -> float:
        """The most, as a share of `value`, by which another sequence can be better."""
        return relative_gap(self.value, self.lower_bound)

    @property
    def status(self) -> Literal["optimal", "feasible"]:
        """``optimal`` only where no common order is better, by proof."""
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
            **({"mean_flowtime": self.value / batches} if self.objective == "flowtime" else {}),
            "lower_bound": plain_number(self.lower_bound),
            "gap": self.gap,
            "status": self.status,
            "runtime": self.runtime,
            "seed": self.seed,
            "found_by": self.found_by,
            "proved_by": self.proved_by,
            "interrupted": self.interrupted,
            "warnings": list(self.warnings),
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


def headline(result: Result) -> str:
    """Return the value in a few words, and how good it is where a method looked for it."""
    gap = "" if result.method == "evaluate" else f" (gap {percent(result.gap)})"
    return f"{result.objective} {number(result.value)}" + (" (optimal)" if result.status == "optimal" else gap)


def describe(result: Result) -> dict[str, str]:
    """Return the labelled lines that stand above a result in the terminal, a notebook and the report."""
    plant = result.plant
    unit = f" {plant.time_unit}" if plant.time_unit else ""
    size = f"{counted(plant.batch_count, 'batch', 'batches')} on {counted(len(plant.units), 'unit')}"
    facts = {"Plant": f"{plant.name} ({size})" if plant.name else size}
    facts[result.objective.capitalize()] = number(result.value) + unit
    if result.objective == "flowtime":
        facts["Mean flowtime"] = number(result.value / plant.batch_count, 6) + unit
    facts.setdefault("Makespan", number(result.schedule.makespan) + unit)
    facts["Lower bound"] = number(result.lower_bound) + unit
    if result.status == "optimal":
        facts["Status"] = "optimal" + (f", proved by {result.proved_by}" if result.proved_by else "")
    else:
        facts["Status"] = f"feasible, gap {percent(result.gap)}" + (", interrupted" if result.interrupted else "")
    finder = f", found by {result.found_by}" if result.found_by != result.method else ""
    facts["Method"] = f"{result.method}{finder}, {result.runtime:.2f} s"
    return facts
