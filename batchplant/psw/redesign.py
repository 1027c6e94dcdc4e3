"""The whole plant's cost when one activity fails in another way, found by designing the network again."""

from __future__ import annotations

import math
import warnings
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

from batchplant.common.budget import Budget
from batchplant.common.errors import InputError, InputWarning
from batchplant.psw import designing
from batchplant.psw.activities import AnyActivity, Process
from batchplant.psw.network import ACTIVITY_KEYS, Network
from batchplant.psw.result import Design, InfeasibleError


class Setting(NamedTuple):
    """How an activity fails."""

    failure: str
    long_cycle_batches: int
    availability: float

    @classmethod
    def of(cls, activity: AnyActivity) -> Setting:
        """Return the setting that an activity has in its network."""
        return cls("batch" if activity.spoils else "time", activity.long_cycle, activity.availability)

    def applied_to(self, activity: AnyActivity) -> AnyActivity:
        """Return a copy of an activity that fails in this way."""
        changes: dict[str, Any] = {"availability": self.availability, "long_cycle_batches": self.long_cycle_batches}
        if isinstance(activity, Process):
            changes |= {"failure": self.failure, "wastes": activity.wastes if self.failure == "batch" else {}}
        return activity.replace(**changes)


class _PlantCost(NamedTuple):
    status: str
    cost: float = math.nan
    gap: float = math.nan


def plant_costs(
    given: Design,
    activity: AnyActivity,
    settings: Sequence[Setting],
    budget: Budget,
    progress: Callable[[int, int], object] | None,
) -> tuple[dict[str, list[Any]], dict[str, Any]]:
    """Return the plant's columns of a sensitivity table, and the facts of the design that they are compared with."""
    own = Setting.of(activity)
    # The nearest come first, so that a time limit leaves out those that matter least.
    waiting = sorted(
        {own, *settings},
        key=lambda each: (each.failure != own.failure, abs(each.availability - own.availability), each != own, each),
    )
    outcomes: dict[Setting, _PlantCost] = {}
    interrupted = given.interrupted
    with budget.catching_interrupts():
        for done, setting in enumerate(waiting):
            if interrupted or budget.expired:
                break
            if setting == own and given.status == "optimal":
                continue
            share = max(budget.time_limit - budget.elapsed, 1e-3) / (len(waiting) - done)
            outcomes[setting], interrupted = _design_again(given.network, activity, setting, share)
            if progress:
                progress(done + 1, len(waiting))
    # The given design may have had its rates fixed. A change is measured from the best that is known.
    if not (own in outcomes and outcomes[own].cost < given.total_cost):
        outcomes[own] = _PlantCost(given.status, given.total_cost, given.gap)
    found = [outcomes.get(setting, _PlantCost("not designed")) for setting in settings]
    columns: dict[str, list[Any]] = {
        "plant_cost": [each.cost for each in found],
        "plant_cost_change": [each.cost - outcomes[own].cost for each in found],
        "plant_status": [each.status for each in found],
        "plant_gap": [each.gap for each in found],
        "plant_long_cycle_batches": [setting.applied_to(activity).long_cycle for setting in settings],
    }
    facts = {"plant_cost": outcomes[own].cost, "plant_status": outcomes[own].status, "plant_gap": outcomes[own].gap}
    return columns, facts | {"sells": given.accounts["sales"] > 0, "interrupted": interrupted or budget.interrupted}


def _design_again(network: Network, activity: AnyActivity, setting: Setting, seconds: float) -> tuple[_PlantCost, bool]:
    """Return the outcome of one design, and whether Ctrl-C ended it."""
    varied = setting.applied_to(activity)
    groups = {key: [varied if each is activity else each for each in getattr(network, key)] for key in ACTIVITY_KEYS}
    with warnings.catch_warnings():
        # The user has seen those of the network. The others are about a variant that the user did not write.
        warnings.simplefilter("ignore", InputWarning)
        try:
            result = designing.design(network.replace(**groups), time_limit=seconds)
        except InfeasibleError:
            return _PlantCost("infeasible"), False
        except InputError:
            return _PlantCost("no optimum"), False
    return _PlantCost(result.status, result.total_cost, result.gap), result.interrupted
