"""Lower bounds by weak duality. They hold for any duals, so a solver's tolerances can weaken but never falsify one."""

import math
from typing import Any, NamedTuple

import numpy as np

from batchplant.models.concave.problem import ConcaveProblem, Ranges


class Floor(NamedTuple):
    """A plane under the cost of all balanced rates in some ranges: ``cost ≥ bound + Σ max(reduced, 0)·(x - lower)``."""

    bound: float
    reduced: np.ndarray


def dual_floor(reduced: np.ndarray, errors: np.ndarray, room: np.ndarray, constants: np.ndarray) -> Floor:
    """Return the least of ``Σ constants + reduced·z`` for ``0 ≤ z ≤ room``, rounded down.

    `errors` say by how much rounding may have raised each reduced cost. On a column with no limit, one that is
    within its own error of 0 counts as 0: otherwise a free loop of yields 0.1 and 10 would be a source of material.
    """
    reduced = np.where(np.isinf(room) & (np.abs(reduced) <= errors), 0, reduced - errors)
    losing = reduced < 0
    terms = np.concatenate([constants, reduced[losing] * room[losing]])
    if not np.isfinite(terms).all():
        return Floor(-math.inf, reduced)
    return Floor(math.fsum(terms.tolist()) - 1e-15 * float(np.abs(terms).sum()), reduced)


def price_errors(problem: ConcaveProblem, slopes: np.ndarray, prices: np.ndarray) -> Any:
    """Return what rounding may amount to in each activity's reduced cost, at these prices of the storages."""
    return problem.rounding * (np.abs(slopes) + problem.magnitudes.T @ np.abs(prices))


def price_floor(problem: ConcaveProblem, ranges: Ranges, slopes: np.ndarray, prices: np.ndarray, base: float) -> Floor:
    """Return a floor under ``base + slopes·(x - lower)``, from any price for the material in each storage."""
    lower, upper = ranges
    left = problem.rhs - problem.matrix @ lower
    worth = prices * left - 2 * problem.rounding * np.abs(prices) * problem.throughputs(lower)
    reduced = slopes - problem.matrix.T @ prices
    return dual_floor(reduced, price_errors(problem, slopes, prices), upper - lower, np.append(worth, base))


def polished(problem: ConcaveProblem, slopes: np.ndarray, prices: np.ndarray) -> np.ndarray:
    """Return HiGHS's prices, moved by least squares so that reduced costs near 0 are 0 to the last digits.

    On a large problem they are off by 1e-12 or so, and on a rate with no limit that leaves no bound at all.
    """
    from scipy.sparse import diags_array
    from scipy.sparse.linalg import lsqr

    reduced, errors = slopes - problem.matrix.T @ prices, price_errors(problem, slopes, prices)
    near_zero = np.flatnonzero((np.abs(reduced) < 1e6 * errors) & np.isinf(problem.upper))
    if not len(near_zero):
        return prices
    # Each equation is in units of its own rounding error, and each unknown is a share of its own price.
    equations = diags_array(1 / errors[near_zero]) @ problem.matrix.T.tocsr()[near_zero] @ diags_array(prices)
    shares = lsqr(equations, reduced[near_zero] / errors[near_zero], atol=1e-9, btol=1e-9, iter_lim=2000)[0]
    return prices + prices * shares
