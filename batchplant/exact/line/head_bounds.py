"""Lower bounds on every sequence that begins with a given head, for a line small enough to list its sets of batches.

The timing step only adds and takes maxima. So a batch of product j has a *lag* ``d[j, u, v]`` from each slot u of the
state before it to each slot v of the state after it, which is read off the step itself. Following the lags gives, for
each set S of batches left and slot u, the least that S adds to the time in u::

    rest[S, u] = min over j of max(d[j, u, end] + date[j], max over v of d[j, u, v] + rest[S - j, v])

That is for a maximum. For a sum, with W the weight of a set, it bounds the weighted lateness::

    rest[S, u] = min over j of w[j] (d[j, u, end] - date[j]) + max over v of W[S - j] d[j, u, v] + rest[S - j, v]

A set-up adds to the lags from its unit, so the table also depends on the set-up kind of the batch before.
"""

import numpy as np

from batchplant.exact.line.stepping import Heads, Stepper
from batchplant.kernels.tables import DATE, WEIGHT

_MOST_SLOTS = 64  # beyond this the tanks are left out, since the table takes time by the square of the slots


class HeadBounds:
    """The tables of one line. No time in any state exceeds `horizon`."""

    def __init__(self, stepper: Stepper, horizon: int, has_due_dates: bool) -> None:
        line = stepper.line
        self._stepper, self._has_due_dates = stepper, has_due_dates
        self._followed = line.slots - 1 if line.slots <= _MOST_SLOTS else line.units
        self._date, self._weight = stepper.field(DATE), stepper.field(WEIGHT)
        self._set_weight = stepper.counts @ self._weight
        lags = self._lags(horizon)
        self._to_end = lags[:, :, line.units - 1]
        self._rest = None if line.counts_late else self._table(lags, horizon)

    def of(self, heads: Heads) -> np.ndarray:
        """Return a bound for each head, in the units of its score."""
        stepper, score = self._stepper, heads.states[-1]
        rest = np.zeros_like(score)
        if self._rest is not None:
            table = self._rest[heads.left, stepper.line.kinds[heads.last]].T
            times = heads.states[: self._followed] * (self._set_weight[heads.left] if stepper.summed else 1)
            rest = np.maximum((times + table[:-1]).max(axis=0, initial=0), table[-1])
        if not stepper.summed:
            return np.maximum(score, rest)
        return score + (np.maximum(rest, self._each_as_next(heads)) if self._has_due_dates else rest)

    def _each_as_next(self, heads: Heads) -> np.ndarray:
        """The cost of the batches left, if each could come next and needed no set-up."""
        line, total = self._stepper.line, np.zeros(len(heads.left), np.int64)
        for product in np.flatnonzero(self._weight):
            count, to_end = self._stepper.counts[heads.left, product], self._to_end[product]
            having = np.flatnonzero(count)
            end = (heads.states[: line.units, having] + to_end[: line.units, None]).max(axis=0, initial=to_end[-1])
            late = np.maximum(0, end - self._date[product])
            total[having] += count[having] * self._weight[product] * (late > 0 if line.counts_late else late)
        return total

    def _lags(self, horizon: int) -> np.ndarray:
        """[product, slot before, slot after]. One more slot always holds 0, and so carries the release dates."""
        line, followed, far = self._stepper.line, self._followed, 3 * horizon
        probes = np.tile(far * np.eye(line.slots, followed + 1, dtype=np.int64), line.products)
        probes[followed] = 0
        products = np.arange(line.products).repeat(followed + 1)
        after = self._stepper.advanced(probes, np.full_like(products, line.products), products)
        after = after[: followed + 1].T.reshape(line.products, followed + 1, followed + 1)
        # Where a slot has no effect, a lag of minus the horizon says nothing false.
        lags = np.maximum(after - far, -horizon)
        lags[:, -1] = after[:, -1]
        lags[:, :, -1], lags[:, -1, -1] = -horizon, 0
        return lags

    def _table(self, lags: np.ndarray, horizon: int) -> np.ndarray:
        """[set left, set-up kind before, slot]."""
        stepper, line = self._stepper, self._stepper.line
        setups = np.zeros((line.products, line.kind_count, lags.shape[1]), np.int64)
        before = np.full(line.kind_count, line.products)  # a product of each kind
        before[line.kinds] = np.arange(line.products + 1)
        for product in range(line.products):
            setups[product, :, : line.units] = stepper.setups(before, np.full_like(before, product)).T
        rest = np.full((len(stepper.counts), *setups.shape[1:]), 2**62)
        rest[0] = 0 if stepper.summed else -horizon
        sizes = stepper.counts.sum(axis=1)
        for size in range(1, line.batches + 1):
            for product in range(line.products):
                sets = np.flatnonzero((sizes == size) & (stepper.counts[:, product] > 0))
                others = sets - stepper.places[product]
                onward = rest[others, line.kinds[product], None, :]
                if stepper.summed:
                    through = (self._set_weight[others, None, None] * lags[product] + onward).max(axis=2)
                    through += self._weight[product] * (self._to_end[product] - self._date[product])
                    setup = self._set_weight[sets, None, None] * setups[product]
                else:
                    through = (lags[product] + onward).max(axis=2)
                    through, setup = np.maximum(through, self._to_end[product] + self._date[product]), setups[product]
                rest[sets] = np.minimum(rest[sets], through[:, None] + setup)
        return rest
