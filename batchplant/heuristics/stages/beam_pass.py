"""One pass of beam search through a plant of stages, on one worker or shared by all."""

import threading
from contextlib import suppress
from functools import partial

import numpy as np

from batchplant.common.memory import aligned_zeros
from batchplant.kernels.beam import arrays
from batchplant.kernels.beam.arrays import DEPTH, HEADS, WIDTH, Layers, StageGuide, Tray
from batchplant.kernels.beam.growing import grow
from batchplant.kernels.stages.numbers import LANES
from batchplant.kernels.stages.placing import ANY_UNIT
from batchplant.kernels.stages.table import VISIT_SIZE
from batchplant.problems.stages.search import StagedSearch
from batchplant.search.pace import Pace

NAME = "beam"
_MOST_BYTES = 200_000_000
_HEADS_AT_ONCE = 2000
_BLOCKS_TO_PLACE = 2  # placing a head takes about as long as timing so many blocks of its children


def greatest_width(search: StagedSearch) -> int:
    """Return the width at which a pass fills the memory that it may use."""
    placer = search.problem.placer
    trail = placer.ticks.batch_count * (10 + 2 * placer.shop.stages)
    head_bytes = trail + 16 * len(placer.first_state) + 3 * search.workers * (100 + 40 * placer.shop.stages)
    return max(1, _MOST_BYTES // head_bytes)


def _real_type(search: StagedSearch) -> type:
    """Short floats are quicker. They may round, as they only rank, unless that could put a stay into a downtime."""
    shop, events = search.problem.shop, search.found_by and search.problem.events(search.best)
    is_short = isinstance(events, np.ndarray) and 2 * events.max() < 2**24
    return np.float32 if is_short or not shop.has_downtime else np.float64


class StagePass:
    """The arrays for passes of up to some width. After a pass, `cost`, `batches` and `clocks` are its best head's."""

    def __init__(self, search: StagedSearch, widest: int, slots: int, workers: int = 1) -> None:
        placer = search.problem.placer
        self._search, self._shop, self.widest = search, placer.shop, widest
        shop, self._first_state, batches = placer.shop, placer.place(placer.begun).state, placer.ticks.batch_count
        blocks, self._real = -(-min(slots, batches) // LANES), _real_type(search)
        self._layers = Layers(
            counts=np.zeros(5, np.int64),
            tail_slope=np.zeros(1),
            states=np.zeros((2, widest, len(self._first_state)), self._real),
            open=np.zeros((2, widest, blocks), np.int64),
            reals=np.zeros((widest, 2)),
            keys=np.zeros(widest, np.int64),
            parents=np.zeros((batches + 1, widest), np.int32),
            batches=np.zeros((batches + 1, widest), np.int16),
            clocks=np.zeros((batches + 1, widest), np.float32),
            units=np.zeros((batches + 1, widest, shop.stages), np.int16),
            slot_batch=np.zeros(blocks * LANES, np.int64),
            slot_order=np.zeros(blocks * LANES, np.int64),
            slot_terms=aligned_zeros(arrays.TERMS * blocks * LANES, self._real),
            recipes=aligned_zeros(blocks * shop.recipe_size * LANES, self._real),
            setups=aligned_zeros(blocks * shop.units * (shop.kinds + 1) * LANES, self._real),
            codes=np.random.default_rng(0).integers(2**40, size=shop.units + placer.ticks.product_count),
        )
        # The first tray also takes the children of all others.
        self._trays = [self._tray(max(2, workers * (worker == 0)) * widest + LANES + 2) for worker in range(workers)]
        self._pace = Pace(search.budget)
        self.cost, self.batches, self.clocks = np.inf, np.zeros(0, np.int64), np.zeros(0)

    def _tray(self, room: int) -> Tray:
        shop, real, columns = self._shop, self._real, arrays.ROUTE + self._shop.stages * VISIT_SIZE
        return Tray(
            size=np.zeros(1, np.int64),
            cut=np.full(1, np.inf),
            reals=np.zeros((room, columns), real),
            wholes=np.zeros((room, 3), np.int64),
            scores=np.zeros(room + 1),
            by_key=np.zeros(4 * room, np.int32),
            any_units=np.full((1, shop.stages), ANY_UNIT),
            lanes=aligned_zeros(columns * LANES, real),
            work=aligned_zeros((shop.units + shop.stages) * LANES, real),
            empty=np.zeros(shop.units),
            outlook=aligned_zeros(2 * len(self._layers.slot_batch), real),
            random=self._search.fresh_random_state(),
            timed=np.zeros(1, np.int64),
        )

    @property
    def children_timed(self) -> int:
        """How many children all its passes have timed."""
        return sum(int(tray.timed[0]) for tray in self._trays)

    def load_kernel(self, guide: StageGuide) -> None:
        """Compile or load the kernel, off the clock."""
        with self._search.budget.paused():
            self._begin(guide, 1)

    def run(self, guide: StageGuide, width: int, until: float = np.inf) -> bool:
        """Make a pass, and say whether it ended. With `until`, its width changes so that it ends at that time."""
        self._begin(guide, width)
        self._until, self._mark = until, (self._search.budget.elapsed, 0)
        if len(self._trays) > 1 or width > _HEADS_AT_ONCE:
            meeting = threading.Barrier(len(self._trays), self._close_layer)
            self._going = True
            (self._search.in_parallel if len(self._trays) > 1 else lambda work: work(0))(partial(self._share, meeting))
        while self._is_going():
            self._pace.run(partial(self._grow, self._trays[0], 0, self._layers.counts[HEADS]))
            self._adjust_width()
        return self._end()

    def _begin(self, guide: StageGuide, width: int) -> None:
        layers, shop, self._guide = self._layers, self._shop, guide
        layers.counts[:], layers.tail_slope[0], layers.open[0, 0], layers.keys[0] = (0, 1, width, 0, 0), 0, 0, 0
        layers.states[0, 0] = self._first_state
        layers.reals[0] = guide.first_clock, 0
        for tray in self._trays:
            tray.size[0], tray.cut[0] = 0, np.inf
        self._grow = partial(grow, shop, guide, layers)
        self._grow(self._trays[0], 0, 0, 1)

    def _is_going(self) -> bool:
        counts = self._layers.counts
        return bool(counts[HEADS] and counts[DEPTH] < len(self._guide.order)) and not self._search.finished

    def _share(self, meeting: threading.Barrier, worker: int) -> None:
        """Grow one worker's part of each layer, and wait for the others."""
        try:
            while self._going:
                first, past = (self._layers.counts[HEADS] * part // len(self._trays) for part in (worker, worker + 1))
                for head in range(first, past, _HEADS_AT_ONCE):
                    if not self._search.finished:
                        self._grow(self._trays[worker], head, min(head + _HEADS_AT_ONCE, past), 0)
                with suppress(threading.BrokenBarrierError):
                    meeting.wait()
        except BaseException:
            self._going = False
            meeting.abort()
            raise

    def _close_layer(self) -> None:
        first = self._trays[0]
        for tray in self._trays[1:]:
            part = slice(first.size[0], first.size[0] + tray.size[0])
            first.reals[part], first.wholes[part] = tray.reals[: tray.size[0]], tray.wholes[: tray.size[0]]
            first.size[0], tray.size[0], tray.cut[0] = part.stop, 0, np.inf
        if not self._search.finished:
            self._grow(first, 0, 0, 1)
            self._adjust_width()
        self._going = self._is_going()

    def _adjust_width(self) -> None:
        """Judge from the latest layers how wide the others can be."""
        counts, now, (since, first) = self._layers.counts, self._search.budget.elapsed, self._mark
        depth, length = int(counts[DEPTH]), len(self._guide.order)
        if self._until == np.inf or depth == length or now - since < 0.01:
            return
        effort = _BLOCKS_TO_PLACE + np.minimum(length - np.arange(first, length), len(self._layers.slot_batch)) / LANES
        fitting = (self._until - now) / effort[depth - first :].sum() / ((now - since) / effort[: depth - first].sum())
        counts[WIDTH] = np.clip(round(counts[WIDTH] * min(fitting, fitting**0.5, 1.5)), 1, self.widest)
        self._mark = now, depth

    def _end(self) -> bool:
        """Read the best head, and offer it if it has all batches."""
        layers, guide, search = self._layers, self._guide, self._search
        depth, head = int(layers.counts[DEPTH]), 0
        if layers.counts[HEADS] and depth < len(guide.order):
            return False
        heads = np.zeros(depth, int)
        for layer in range(depth, 0, -1):
            heads[layer - 1], head = head, layers.parents.item(layer, head)
        self.batches, self.clocks = (part[np.arange(1, depth + 1), heads] for part in (layers.batches, layers.clocks))
        self.cost = float(self._trays[0].reals[: layers.counts[HEADS], arrays.SCORE].min(initial=np.inf))
        if self.cost < search.cost:
            units = np.full(self._shop.begun[:-1].shape[:2], ANY_UNIT)
            units[self.batches] = layers.units[np.arange(1, depth + 1), heads]
            search.offer_batches(self.batches, NAME, units)
        return True
