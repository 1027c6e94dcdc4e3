"""The optimum of a small plant of stages, from the rules in docs/timing.md. It imports nothing of batchplant.

It lists each unit's batches in every way, and then every way to settle a shortage of tanks. Each choice only adds
rules, so times only rise, and a branch is left once it costs as much as the best.
"""

import itertools
import math
from typing import NamedTuple

NOISE = 1e-11
LAST_TIME = 600  # a plan that downtime pushes past this is taken to never end


class Visit(NamedTuple):
    """`fill` and `leave` are places in a list of times."""

    batch: int
    stage: int
    fill: int
    leave: int
    transfer_in: float
    transfer_out: float
    processing: dict  # by unit
    hold: float


class Stay(NamedTuple):
    """A visit on a unit, after another visit there and a set-up."""

    visit: Visit
    unit: str
    before: Visit | None
    setup: float


class Enumeration:
    """It reads a plant's dictionary, with `stages`, `order` and the times by unit spelt out. A *lag* ``(a, b, time)``
    says that event b is at least `time` after event a."""

    def __init__(self, plant, objective, prunes=True):
        self.plant, self.objective, self.prunes, self.best = plant, objective, prunes, math.inf
        self.batches = [product for product in plant["products"] for _ in range(product.get("batches", 1))]
        self.setups = {(setup["from"], setup["to"]): setup["time"] for setup in plant.get("setups", [])}
        self.times, self.lags, self.routes, self.tanks = [], [], [], {}
        storage = {entry["after"]: entry for entry in plant.get("storage", [])}
        self.storage = [storage.get(stage["name"], {"policy": "UIS"}) for stage in plant["stages"]]
        for batch in range(len(self.batches)):
            self._add_route(batch)

    def optimum(self):
        """Return the least value, which is infinite if there is no schedule."""
        visits = [visit for route in self.routes for visit in route]
        self._place(self._earliest(self.times, self.lags, []), self.lags, [], visits)
        return self.best

    def _add_route(self, batch):
        product, stages, route = self.batches[batch], self.plant["stages"], []
        transfer = product.get("transfer", [0] * (len(stages) + 1))
        for stage, entry in enumerate(stages):
            if times := {unit: time for unit, time in product["processing"].items() if unit in entry["units"]}:
                hold = 0 if self.storage[stage]["policy"] == "ZW" else self.storage[stage].get("max_hold", math.inf)
                into, at = route[-1].transfer_out if route else transfer[0], len(self.times)
                route.append(Visit(batch, stage, at, at + 1, into, transfer[stage + 1], times, hold))
                self.times += [product.get("release", 0)] * 2
                self.lags.append((at, at + 1, into + min(times.values())))
        for visit, onward in itertools.pairwise(route):
            storage = self.storage[visit.stage]
            least, most = storage.get("min_wait", 0), storage.get("max_wait", math.inf)
            if storage["policy"] in ("NIS", "ZW"):
                most = 0
            elif storage["policy"] == "FIS":
                self.tanks.setdefault((visit.stage, "", storage["count"]), []).append((visit, onward, 0))
            elif storage["policy"] == "tanks":
                group = next(group for group in storage["tanks"] if product["name"] in group["products"])
                least, most = visit.transfer_out, group.get("max_time", math.inf) - visit.transfer_out
                users = self.tanks.setdefault((visit.stage, group["name"], group["count"]), [])
                users.append((visit, onward, group["cleaning"]))
            self.lags += [(visit.leave, onward.fill, least)] + [(onward.fill, visit.leave, -most)] * (most < math.inf)
        self.routes.append(route)

    def _place(self, times, lags, stays, waiting):
        """Put one more visit last on one of its units, in every way. The cheapest is followed first."""
        if not waiting:
            self._share_tanks(times, lags, stays)
            return
        branches = []
        for visit, unit in self._next_visits(stays, waiting):
            before = next((stay.visit for stay in reversed(stays) if stay.unit == unit), None)
            names = [self.batches[each.batch]["name"] for each in (before, visit) if each]
            stay, length = Stay(visit, unit, before, self.setups.get(tuple(names), 0)), visit.processing[unit]
            more = [*lags, (visit.fill, visit.leave, visit.transfer_in + length)]
            if before:
                more.append((before.leave, visit.fill, before.transfer_out + stay.setup))
            if visit is not self.routes[visit.batch][-1] and visit.hold < math.inf:
                more.append((visit.leave, visit.fill, -visit.transfer_in - length - visit.hold))
            if later := self._earliest(times, more, [*stays, stay]):
                branches.append((self._cost(later), len(branches), later, more, stay))
        for cost, _, later, more, stay in sorted(branches):
            if cost < self.best or not self.prunes:
                self._place(later, more, [*stays, stay], [visit for visit in waiting if visit is not stay.visit])

    def _next_visits(self, stays, waiting):
        """A common order is built batch by batch, and a free one stage by stage and unit by unit."""
        if self.plant["order"] == "common":
            begun = [visit for visit in waiting if stays and visit.batch == stays[-1].visit.batch]
            visits = begun[:1] or [visit for visit in waiting if visit is self.routes[visit.batch][0]]
            return [(visit, unit) for visit in visits for unit in visit.processing]
        stage = min(visit.stage for visit in waiting)
        visits = [visit for visit in waiting if visit.stage == stage]
        first = stays[-1].unit if stays and stays[-1].visit.stage == stage else ""
        last = min(max(visit.processing) for visit in visits)  # or a visit would be left with no unit
        return [(visit, unit) for visit in visits for unit in visit.processing if first <= unit <= last]

    def _share_tanks(self, times, lags, stays):
        """Of one batch more than there are tanks, one follows another, or under FIS does not wait."""
        if not times or (self.prunes and self._cost(times) >= self.best):
            return
        for (_, group, count), users in self.tanks.items():
            held = [user for user in users if group or times[user[1].fill] > times[user[0].leave] + NOISE]
            for crowd in itertools.combinations(held, count + 1):
                pairs = itertools.permutations(crowd, 2)
                ways = [(on.fill, b.leave, a.transfer_out + cleaning) for (a, on, cleaning), (b, _, _) in pairs]
                if all(times[b] < times[a] + lag - NOISE for a, b, lag in ways):
                    for way in ways + [(onward.fill, visit.leave, 0) for visit, onward, _ in crowd if not group]:
                        self._share_tanks(self._earliest(times, [*lags, way], stays), [*lags, way], stays)
                    return
        self.best = min(self.best, self._cost(times))

    def _earliest(self, times, lags, stays):
        """Raise times until all lags and downtimes are kept. Return None if they never are."""
        times = list(times)
        while max(times) < LAST_TIME or "downtime" not in self.plant:
            for _ in range(len(times) + 1):
                moved = False
                for a, b, lag in lags:
                    if times[a] + lag > times[b] + NOISE:
                        times[b], moved = times[a] + lag, True
                if not moved:
                    break
            else:
                return None
            for visit, unit, before, setup in stays if "downtime" in self.plant else []:
                fill = self._past_downtime(unit, times[visit.fill], times[visit.leave] + visit.transfer_out)
                if setup:
                    begin = times[before.leave] + before.transfer_out
                    while begin < LAST_TIME and (later := self._past_downtime(unit, begin, begin + setup)) > begin:
                        begin = later
                    fill = max(fill, begin + setup)
                if fill > times[visit.fill] + NOISE:
                    times[visit.fill], moved = fill, True
            if not moved:
                return times
        return None

    def _past_downtime(self, unit, begin, end):
        """Return the end of a downtime of the unit that a span overlaps, or else the span's beginning."""
        for entry in self.plant["downtime"]:
            since, until = entry["from"], entry["to"]
            while "every" in entry and until <= begin + NOISE:
                since, until = since + entry["every"], until + entry["every"]
            if unit in entry["units"] and since < end - NOISE and until > begin + NOISE:
                return until
        return begin

    def _cost(self, times):
        terms = []
        for product, route in zip(self.batches, self.routes, strict=True):
            done, weight = times[route[-1].leave] + route[-1].transfer_out, product.get("weight", 1)
            flow, late = done - product.get("release", 0), max(0, done - product.get("due", math.inf))
            match self.objective:
                case "makespan":
                    terms.append(done)
                case "flowtime":
                    terms.append(flow)
                case "weighted-flowtime":
                    terms.append(weight * flow)
                case "max-tardiness":
                    terms.append(late)
                case "tardiness":
                    terms.append(weight * late)
                case "late-batches":
                    terms.append(weight * (late > NOISE))
        return max(terms) if self.objective in ("makespan", "max-tardiness") else sum(terms)
