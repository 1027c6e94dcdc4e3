"""Turning the times of a solution into ones that can be run: as early as they can be, and free of HiGHS's tolerance."""

import numpy as np
from scipy.sparse import csr_array

from batchplant.common.budget import Budget
from batchplant.models.highs.matrix import Matrix
from batchplant.models.highs.program import Program

_CHOICE_TOLERANCE = 1e-6
_NOISE = 1e-9  # of a row's ordinary size, or of the finest time step


def settled(matrix: Matrix, values: np.ndarray, time_factor: float, budget: Budget) -> np.ndarray:
    """Return a solution with the same choices and objective, whose times keep every lag up to the rounding of floats.

    `time_factor` brings the times to a size that suits HiGHS.
    """
    is_share = ~matrix.is_time & (matrix.lower == 0) & (matrix.upper <= 1)
    values = np.where(is_share & (abs(values - np.rint(values)) <= _CHOICE_TOLERANCE), np.rint(values), values)
    if not matrix.is_time.any():
        return values
    if not matrix.is_lopsided:
        values = _earliest(matrix, values, time_factor, budget)
    times = values[matrix.is_time]
    short = np.array([float(f"{time:.12g}") for time in times.tolist()])  # 9 rather than 8.999999999999998
    is_noise = abs(short - times) <= np.minimum(_NOISE * matrix.time_step, 1e-13 * abs(times).max())
    values[matrix.is_time] = np.where(is_noise, short, times)
    values[matrix.is_time] = _keeping_lags(matrix, values) + 0.0
    return values


def _rows_over(matrix: Matrix, free: np.ndarray, values: np.ndarray) -> tuple[csr_array, np.ndarray, np.ndarray]:
    """Return the rows that have `free` columns, and their two sides once the other columns have their values."""
    rows, constant = matrix.rows[:, np.flatnonzero(free)], matrix.rows @ np.where(free, 0, values)
    rows.eliminate_zeros()
    kept = np.flatnonzero(np.diff(rows.indptr))
    return rows[kept], (matrix.least - constant)[kept], (matrix.most - constant)[kept]


def _earliest(matrix: Matrix, values: np.ndarray, factor: float, budget: Budget) -> np.ndarray:
    """Minimise the sum of the times that cost nothing. Return `values` if that fails, or breaks a row by more."""
    free = matrix.is_time & (matrix.costs == 0)
    rows, least, most = _rows_over(matrix, free, values)
    if not rows.nnz:
        return values
    sizes, program = abs(rows).max(axis=1).toarray().ravel(), Program()
    entries = rows.data / np.repeat(sizes, np.diff(rows.indptr))
    program.add_columns(factor * matrix.lower[free], factor * matrix.upper[free])
    program.add_rows(factor * least / sizes, factor * most / sizes, rows.indptr, rows.indices, entries)
    program.set_costs(matrix.is_declared_time[free].astype(float))
    outcome = program.solve(budget)
    if outcome.status != "optimal" or outcome.columns is None:
        return values
    earlier = values.copy()
    earlier[free] = outcome.columns / factor
    return earlier if _worst_breach(matrix, earlier) <= _worst_breach(matrix, values) + _NOISE else values


def _worst_breach(matrix: Matrix, values: np.ndarray) -> float:
    sums = matrix.rows @ values
    return float((np.maximum(matrix.least - sums, sums - matrix.most) / matrix.row_units).max(initial=0))


def _keeping_lags(matrix: Matrix, values: np.ndarray) -> np.ndarray:
    """Return the times, moved just enough to keep each row that limits one time or the difference of two.

    With the choices made, every rule of a plant is such a row. Times are first delayed until no lag is short, and then
    brought forward where that passes a deadline. Rows of any other form stay within about HiGHS's tolerance.
    """
    rows, least, most = _rows_over(matrix, matrix.is_time, values)
    lengths, first, last = np.diff(rows.indptr), rows.indptr[:-1], rows.indptr[1:] - 1
    weight, column, other = rows.data[first], rows.indices[first], rows.indices[last]
    least, most = np.sort([least / weight, most / weight], axis=0)
    lower, upper, alone = matrix.lower[matrix.is_time], matrix.upper[matrix.is_time], lengths == 1
    np.maximum.at(lower, column[alone], least[alone])
    np.minimum.at(upper, column[alone], most[alone])

    pair = (lengths == 2) & (rows.data[last] == -weight)  # least <= column - other <= most
    before, after = np.append(other[pair], column[pair]), np.append(column[pair], other[pair])
    lags = np.append(least[pair], -most[pair])
    times = _delayed(np.maximum(values[matrix.is_time], lower), before, after, lags)
    return -_delayed(-np.minimum(times, upper), after, before, lags)


def _delayed(times: np.ndarray, before: np.ndarray, after: np.ndarray, lags: np.ndarray) -> np.ndarray:
    """Raise times until ``times[after] >= times[before] + lags``, by Bellman and Ford's method."""
    for _ in times:
        rounding = 2 * np.spacing(np.maximum(abs(times[before]), abs(times[after])))
        needed = times[before] + lags
        if not (short := needed - times[after] > rounding).any():
            break
        np.maximum.at(times, after[short], needed[short])
    return times
