"""Tests a new schedule against the rules of replanning. Like the checker, it shares no code with the methods."""

import numpy as np

from batchplant.plant.checker import Rules, Violation
from batchplant.plant.schedule import Schedule


def check_kept(old: Schedule, new: Schedule, now: float) -> list[Violation]:
    """Return how a new schedule, which keeps its plant's rules, changes what the old one did before `now`."""
    rules, noise = Rules(new.plant, new), max(4 * np.spacing(now), min(1e-12 * now, 1e-4))
    broken = []
    for unit, name in enumerate(new.plant.units):
        order, was = rules.order_on(unit), _visits(old, name)
        begun, before = ([visit for visit in visits if visit[0] < now - noise] for visits in (_visits(new, name), was))
        past = [[(fill, min(leave, now)) for fill, leave, _ in visits] for visits in (begun, before)]
        same_batches = sorted(visit[2] for visit in begun) == sorted(visit[2] for visit in before)
        if not (same_batches and np.allclose(past[0], past[1], rtol=0, atol=4 * noise)):
            broken.append(Violation("begun", None, (before or begun)[0][2], None, f"the past of {name} has changed"))
        elif 0 < len(begun) < len(order):
            last, first = order[len(begun) - 1 : len(begun) + 1].tolist()
            to_come = was[len(before) :]
            setup, fill = rules.setups(np.array([last, first]), unit), new.fill[[first], unit]
            begin = np.maximum(new.empty[[last], unit], now)
            prepared = any(new.sequence[first] == visit[2] and visit[:2] == to_come[0][:2] for visit in to_come)
            if not prepared and rules.setup_ends(unit, begin, setup, fill, noise)[0] > fill[0] * (1 + 1e-12) + noise:
                broken.append(Violation("begun", first + 1, new.sequence[first], name, "its set-up lies in the past"))
    return broken


def _visits(schedule: Schedule, unit: str) -> list[tuple[float, float, str]]:
    """Return `fill`, `leave` and the product of a unit's visits, in order of time."""
    if unit not in schedule.plant.units:
        return []
    column = schedule.plant.units.index(unit)
    visits = zip(schedule.fill[:, column].tolist(), schedule.leave[:, column].tolist(), schedule.sequence, strict=True)
    return sorted(visit for visit in visits if not np.isnan(visit[0]))
