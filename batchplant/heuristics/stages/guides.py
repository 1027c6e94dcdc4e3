"""From a beam's settings to its guide, for the plant at hand."""

from typing import NamedTuple

import numpy as np

from batchplant.kernels.beam.arrays import StageGuide
from batchplant.kernels.stages.placing import EMPTY, Thrift
from batchplant.problems.stages.plan import Plan
from batchplant.problems.stages.search import StagedSearch
from batchplant.problems.stages.uptime import Calendar


class GuideSettings(NamedTuple):
    """What narrow passes tune, besides a weight for each stage. Times are shares of a typical one.

    The defaults are where tuning begins for a makespan. They, and all figures below, were found on generated plants.
    """

    starved: float = 0.65  # how long after the stage before is free a batch can arrive
    blocked: float = 1.7  # how long before the next stage is free a batch may be filled
    lost_share: float = 0.72  # how much of the time that a unit is thus bound to lose counts
    thrift_processing: float = 0.4  # see `Thrift`
    thrift_setup: float = 0.4
    thrift_idle: float = 0.3
    most_idle: float = 1.0
    pace: float = 0.2  # by how much more than its work a batch advances the clock,
    overhead: float = 0.6  # and by what share of the time that batches have lost on average
    learnt: float = 0.2  # how far the time that a product has lost in earlier passes is expected again
    ending: float = 0.0  # the weight of the makespan in the last layers
    waiting: float = 0.05  # for a makespan, how much a batch that is early in the order is preferred
    delay: float = 0.05  # from the clock to the time at which the next batch enters
    softness: float = -1.0  # the logarithm of how uncertain a lateness is
    deferral: float = 0.5  # how far the rule puts a light batch off beyond its due date
    pause_share: float = 1.0  # of nights and weekends, which the clock leaves out
    follow: float = 0.9  # how far the order follows the best plan so far, in place of the rule


_FIRST_FOR_DUE_DATES = GuideSettings(pace=0.05)
_FIRST_FOR_FLOWTIME = GuideSettings(pace=0.0, overhead=0.1, learnt=0.0, follow=0.5)
#: How far tuning looks at first.
SPREAD = GuideSettings(*[0.3] * len(GuideSettings._fields))._replace(
    pace=0.1, lost_share=0.15, delay=0.15, pause_share=0.15, thrift_idle=0.2, ending=0.2, softness=0.5
)
STAGE_SPREAD = 0.3
_ON_BUSY_STAGES = 3.0
_WHIM = 0.35  # of a typical stay
_LEARNING_RATE = 0.05


class Guides:
    """Makes the guides for one search, and learns from each pass how much time each product loses."""

    def __init__(self, search: StagedSearch) -> None:
        problem, self._search = search.problem, search
        ticks, objective = problem.ticks, problem.objective
        self._waiting = np.flatnonzero((ticks.begun_unit < 0).all(axis=1))
        self._products, self._counts = ticks.products, np.bincount(ticks.stage_of)
        self._stays = (ticks.least_processing + ticks.transfer_in + ticks.transfer_out)[ticks.products]
        self._typical = self._stays.mean(axis=0)
        self._step = max(1.0, float((self._typical / self._counts).mean()))
        self._passage = (ticks.least_processing + ticks.transfer_in).sum(axis=1)[ticks.products]
        self._passage += ticks.min_wait.sum(axis=1)[ticks.products]
        self._release, self._weight = ticks.release[ticks.products], objective.weights(ticks)[ticks.products]
        self._date = objective.finite_dates(ticks)[ticks.products]
        # A stage blocks if most of its batches cannot wait for as long as the next one takes.
        self._blocks = np.append(np.median(ticks.max_wait[ticks.products], axis=0) < self._typical[1:], False)
        self.is_dated = objective.summed or bool(np.ptp(self._date[self._waiting]))
        #: What the objective is if each batch is late by its own passage. A smaller cost is no measure of a difference.
        late = np.ones(len(self._weight)) if objective.counts_late else self._passage
        self.least_scale = max(1.0, float(self._weight @ late if objective.summed else late.max()))
        calendar = Calendar(ticks, 2 * ticks.down_units.sum(axis=1) > ticks.unit_count)
        paused = np.append(0, (calendar.ends - calendar.begins).cumsum())
        self._pauses = np.column_stack([np.append(calendar.begins, np.inf), np.append(calendar.ends, np.inf), paused])
        state = problem.placer.place(problem.placer.begun).state
        self._first_clock = np.maximum(ticks.now, state[EMPTY : EMPTY + ticks.unit_count].mean())
        self._lost, self._mean_lost = np.zeros(ticks.product_count), 0.3 * self._step
        self._followed: Plan | None = None
        self._best_rank: np.ndarray = np.zeros(0)

    @property
    def first_vector(self) -> np.ndarray:
        """Where tuning begins. The busier a stage, the more it counts."""
        objective, busy = self._search.problem.objective, self._typical / self._counts
        dated = _FIRST_FOR_DUE_DATES if objective.since == "due" else _FIRST_FOR_FLOWTIME
        settings = dated if self.is_dated else GuideSettings()
        return np.append(settings, _ON_BUSY_STAGES * busy / max(1.0, busy.max()))

    def guide(self, vector: np.ndarray) -> StageGuide:
        """Return the guide for the `GuideSettings` and then the stages' weights, as one vector."""
        search, objective, count = self._search, self._search.problem.objective, len(GuideSettings._fields)
        settings, share = GuideSettings(*vector[:count].tolist()), np.exp(vector[count:]) * (self._typical > 0)
        share /= max(share.sum(), 1e-9) * self._counts
        flow = max(1.0, float(self._typical.sum()))
        load = self._stays @ share * (1 + settings.pace) + settings.learnt * self._lost[self._products]
        load += settings.overhead * self._mean_lost
        # The greatest lateness is guided as the sum of all lateness beyond somewhat less than the best so far.
        date = self._date + (0 if objective.summed else 0.8 * min(search.cost, search.problem.ticks.horizon))
        pause_share = min(1.0, settings.pause_share)
        date, release, clock = (
            time - pause_share * self._paused(time) for time in (date, self._release, self._first_clock)
        )
        order = self._order(load, np.maximum(date - self._passage, release), release, clock[0], settings)
        if not self.is_dated:
            load[order] -= settings.waiting * self._step * np.arange(len(order)) / 100
        delay, is_linear = settings.delay * flow, objective.summed and objective.since != "due"
        shares = (max(0.0, part) for part in (settings.thrift_processing, settings.thrift_setup, settings.thrift_idle))
        stay = flow / len(share)
        return StageGuide(
            thrift=Thrift._make((*shares, max(0.0, settings.most_idle * stay), _WHIM * stay, 0)),
            order=order,
            terms=np.array([load, release - delay, date - self._passage - delay, date, self._weight]),
            load_before=np.append(0, load[order].cumsum()),
            weight_before=np.append(0, self._weight[order].cumsum()),
            share=share,
            starved_for=np.append(0, settings.starved * self._typical[:-1]),
            blocked_before=np.where(self._blocks, settings.blocked * self._typical, np.inf),
            pauses=self._pauses,
            pause_share=pause_share,
            first_clock=float(clock[0]),
            lost_share=settings.lost_share,
            on_ending=settings.ending,
            softness=0.0 if is_linear else 0.3 * flow * float(np.exp(settings.softness)),
            is_dated=self.is_dated,
        )

    def _paused(self, times: np.ndarray) -> np.ndarray:
        begins, ends, before = self._pauses.T
        row = np.searchsorted(ends, times)
        return before[row] + np.maximum(0, times - begins[row])

    def _order(
        self, load: np.ndarray, latest: np.ndarray, release: np.ndarray, clock: float, settings: GuideSettings
    ) -> np.ndarray:
        """The order in which the batches are expected to come: between that of a rule and that of the best plan."""
        search, waiting, objective = self._search, self._waiting, self._search.problem.objective
        if objective.summed:
            by_ratio = waiting[np.argsort((load / np.maximum(self._weight, 1e-9))[waiting], kind="stable")]
            turn = np.zeros(len(load))
            turn[by_ratio] = load[by_ratio].cumsum()
            key = np.maximum(latest, clock + turn * (settings.deferral if objective.since == "due" else 1))
        elif self.is_dated:
            key = latest
        else:  # the batches of each product are spread evenly
            first, counts = np.searchsorted(self._products, self._products), np.bincount(self._products)
            key = release + (np.arange(len(load)) - first + 0.5) / counts[self._products]
        rank = np.argsort(np.argsort(key, kind="stable")).astype(float)
        if search.found_by is not None and settings.follow > 0:
            if self._followed is not search.best:
                self._followed, self._best_rank = search.best, np.argsort(search.batch_sequence)
            rank += min(1.0, settings.follow) * (self._best_rank - rank)
        return waiting[np.argsort(rank[waiting], kind="stable")]

    def learn(self, guide: StageGuide, batches: np.ndarray, clocks: np.ndarray) -> None:
        """Note how far each batch of a pass advanced the clock beyond its work. Those left over are wanted sooner."""
        if len(batches) < len(guide.order):
            self._lost[np.unique(self._products[np.setdiff1d(guide.order, batches)])] += self._step
        elif len(batches) > 1:
            lost = np.diff(clocks) - self._stays[batches[1:]] @ guide.share
            products = self._products[batches[1:]]
            self._mean_lost += _LEARNING_RATE * (lost.mean() - self._mean_lost)
            self._lost[products] += _LEARNING_RATE * (lost - lost.mean() - self._lost[products])
