"""α and η from operating or order records."""

from __future__ import annotations

import math
import numbers
import re
from dataclasses import asdict, dataclass
from typing import TYPE_CHECKING, Any, Literal

import numpy as np

from batchplant.common.errors import InputError, shown
from batchplant.common.schema import FORMAT

if TYPE_CHECKING:
    import pandas as pd

DAYS = {"year": 365.25, "month": 365.25 / 12, "week": 7.0, "day": 1.0, "hour": 1 / 24}
_COLUMNS = ("date", "interval", "size", "good", "uptime", "downtime")
_TRUTH = dict.fromkeys(("1", "1.0", "true", "yes", "y", "good", "ok"), 1.0)
_TRUTH |= dict.fromkeys(("0", "0.0", "false", "no", "n", "bad", "spoilt", "spoiled", "failed"), 0.0)


@dataclass(frozen=True)
class Estimate:
    """What records say about an activity. Fields that have the name of a network's key can be copied to it.

    Attributes
    ----------
    kind
        ``time`` where failures lose time (type 1), ``batch`` where they spoil batches (type 2), or ``demand`` (type
        3).
    records
        The number of rows that were read.
    availability
        α, the share of time, or of batches, that is not lost.
    long_cycle_batches
        η, the number of batches over which failures even out.
    mean_interval
        The mean time between records, where they have dates or intervals.
    rate, order_size, order_interval
        For a demand: D, the size B that all but the largest orders stay under, and ``B / D``.
    notes
        How the records were read, and advice on using the result.

    Examples
    --------
    >>> found = estimate({"interval": [8, 10, 12]})
    >>> found.kind, found.mean_interval
    ('time', 10.0)
    """

    kind: Literal["time", "batch", "demand"]
    records: int
    availability: float
    long_cycle_batches: int
    mean_interval: float | None = None
    rate: float | None = None
    order_size: float | None = None
    order_interval: float | None = None
    notes: tuple[str, ...] = ()

    def to_dict(self) -> dict[str, Any]:
        """Return the estimate as plain data.

        Returns
        -------
        dict
            What the command prints with ``--json``.

        Examples
        --------
        >>> estimate({"interval": [8, 10, 12]}).to_dict()["availability"]
        0.8
        """
        return {"format": FORMAT, **asdict(self), "notes": list(self.notes)}


def availability_from_repairs(mtbf: float, mttr: float) -> float:
    """Return the availability of a unit that breaks down, ``α = MTBF / (MTBF + MTTR)``.

    Parameters
    ----------
    mtbf
        The mean time between failures.
    mttr
        The mean time to repair, in the same unit.

    Returns
    -------
    float
        α, the share of time for which it works.

    Raises
    ------
    InputError
        If MTBF is not above 0, or MTTR is negative.

    Examples
    --------
    >>> availability_from_repairs(mtbf=90, mttr=10)
    0.9
    """
    if not (0 < mtbf < math.inf and 0 <= mttr < math.inf):
        raise InputError(f"MTBF is {shown(mtbf)} and MTTR {shown(mttr)}. Give an MTBF above 0, and an MTTR from 0.")
    return mtbf / (mtbf + mttr)


def long_cycle_batches(variance: float, mean: float, tolerance: float = 0.1, risk: float = 0.05) -> int:
    """Return the number of batches over which failures even out, ``η = int(Var / (δ ε²)) + 1``.

    By Chebyshev's inequality, the mean of η records is more than ε from the true mean with a chance below δ.

    Parameters
    ----------
    variance
        Var, the variance of the records.
    mean
        Their mean.
    tolerance
        How far the mean of a long cycle may be from the true mean, as a share of it: ε is this times the mean.
    risk
        δ, the chance that it is further.

    Returns
    -------
    int
        η.

    Raises
    ------
    InputError
        If an argument is outside its range.

    Examples
    --------
    >>> long_cycle_batches(variance=4, mean=10, tolerance=0.1, risk=0.05)
    81
    """
    _check_settings(tolerance, risk)
    if not (0 <= variance < math.inf and 0 < mean < math.inf):
        raise InputError(f"The variance is {shown(variance)} and the mean {shown(mean)}. Give positive numbers.")
    return _whole_part(variance / mean / mean / (risk * tolerance**2)) + 1


def estimate(records: Any, *, tolerance: float = 0.1, risk: float = 0.05, time_unit: str = "year") -> Estimate:
    """Estimate an activity's availability α and long cycle η from its records.

    Parameters
    ----------
    records
        A DataFrame, or a dict of columns, with a row for each batch, order or repair. A column ``good`` (1 or 0)
        describes batches that spoil. ``uptime`` and ``downtime``, or ``date`` or ``interval`` alone, describe lost
        time. ``size`` beside ``date`` or ``interval`` describes a demand's orders.
    tolerance
        How far the mean of a long cycle may be from the true mean, as a share of it: ε is this times the mean.
    risk
        δ, the chance that it is further.
    time_unit
        ``year``, ``month``, ``week``, ``day`` or ``hour``: the unit that calendar dates are turned into. Numbers
        are taken as they are.

    Returns
    -------
    Estimate
        The values to put in a network.

    Raises
    ------
    InputError
        If no known column is there, a cell cannot be read, or the rows are too few to show a spread.

    Examples
    --------
    >>> estimate({"interval": [8, 10, 12]}).availability
    0.8
    """
    _check_settings(tolerance, risk)
    if time_unit not in DAYS:
        raise InputError(f"The time unit is {shown(time_unit)}. Use one of: {', '.join(DAYS)}.")
    columns = _known_columns(records)

    def batches(values: np.ndarray) -> int:
        if len(values) < 2:
            raise InputError("The records are too few to show a spread. Give at least three rows, on different dates.")
        return long_cycle_batches(float(values.var(ddof=1)), float(values.mean()), tolerance, risk)

    count = len(next(iter(columns.values())))
    if "good" in columns:
        good = _truths(columns["good"])
        return Estimate("batch", count, float(good.mean()), batches(good))
    if "uptime" in columns and "downtime" in columns:
        up, down = _numbers(columns["uptime"], positive=True), _numbers(columns["downtime"])
        eta = batches(up + down)
        return Estimate("time", count, availability_from_repairs(float(up.mean()), float(down.mean())), eta)
    sizes = _numbers(columns["size"], positive=True) if "size" in columns else None
    intervals, sizes, notes = _intervals(columns, sizes, time_unit)
    eta, mean = batches(intervals), float(intervals.mean())
    if sizes is None:
        return Estimate("time", count, min(float(intervals.min()) / mean, 1.0), eta, mean, notes=notes)
    rate = float(sizes.mean()) / mean
    size, shortest = float(np.quantile(sizes, 1 - risk)), float(np.quantile(intervals, risk))
    orders = _whole_part(max(eta, batches(sizes)) * float(sizes.mean()) / size) + 1
    return Estimate("demand", count, min(shortest * rate / size, 1.0), orders, mean, rate, size, size / rate, notes)


def _whole_part(value: float) -> int:
    return int(value * (1 + 1e-12))  # 79.99999999999999 stands for 80


def _check_settings(tolerance: float, risk: float) -> None:
    if not (isinstance(tolerance, numbers.Real) and 1e-6 <= float(tolerance) <= 1e6):
        raise InputError(f"The tolerance is {shown(tolerance)}. Give a share of the mean, such as 0.1.")
    if not (isinstance(risk, numbers.Real) and 1e-12 <= float(risk) <= 0.5):
        raise InputError(f"The risk is {shown(risk)}. Give a chance above 0 and at most 0.5, such as 0.05.")


def _known_columns(records: Any) -> dict[str, pd.Series]:
    """Return the columns that count, whatever their letter case and with or without a unit in brackets."""
    import pandas as pd

    try:
        frame = pd.DataFrame(records).dropna(how="all")
    except (ValueError, TypeError):
        raise InputError(f"{shown(records)} is not a table. Give a DataFrame, or a dict of equal columns.") from None
    columns: dict[str, pd.Series] = {}
    for place, title in enumerate(frame.columns):
        if (key := re.sub(r"\s*[(\[].*", "", str(title).strip()).casefold()) in _COLUMNS:
            if key in columns:
                raise InputError(f"Two columns are named {shown(key)}. Remove or rename one.")
            columns[key] = frame.iloc[:, place].rename(key)
    if not (columns.keys() & {"date", "interval", "good"} or columns.keys() >= {"uptime", "downtime"}):
        raise InputError(
            f"The records have the columns {shown(list(map(str, frame.columns)), 200)}. Name one date or interval, "
            "with size for orders; or one good, for batches that spoil; or two uptime and downtime."
        )
    return columns


def _refuse(column: pd.Series, bad: Any, remedy: str) -> None:
    if np.any(bad):
        place = int(np.argmax(bad))
        cell = "empty" if column.isna().iloc[place] else shown(str(column.iloc[place]))
        raise InputError(f"row {column.index[place]}, {column.name} is {cell}. {remedy}")


def _numbers(column: pd.Series, positive: bool = False) -> np.ndarray:
    import pandas as pd

    values = pd.to_numeric(column.astype(str), errors="coerce").to_numpy(dtype=float)
    fine = (values > 0 if positive else values >= 0) & (values <= 1e18)
    _refuse(column, ~fine, "Give a number above 0." if positive else "Give a number, 0 or more.")
    return values


def _truths(column: pd.Series) -> np.ndarray:
    values = np.array([_TRUTH.get(str(cell).strip().casefold(), math.nan) for cell in column])
    _refuse(column, np.isnan(values), "Give 1 or yes for a good batch, and 0 or no for a spoilt one.")
    if not values.any():
        raise InputError("No batch is good, so the availability would be 0. Check the column good.")
    return values


def _intervals(columns: dict[str, pd.Series], sizes: Any, time_unit: str) -> tuple[np.ndarray, Any, tuple[str, ...]]:
    """Return the times between records, and the sizes with orders of one date taken together."""
    import pandas as pd

    if "interval" in columns:
        column = columns["interval"]
        blank = (column.isna() | (column.astype(str).str.strip() == "")).to_numpy()
        # The first record has none before it, or the last none after it.
        column = column.iloc[1:] if blank[:1].any() else column.iloc[:-1] if blank[-1:].any() else column
        if column.dtype.kind != "m":
            return _numbers(column, positive=True), sizes, ()
        column = pd.to_timedelta(column) / pd.Timedelta(days=DAYS[time_unit])
        return _numbers(column, positive=True), sizes, (f"Times are in {time_unit}s.",)
    column, notes = columns["date"], []
    if column.dtype.kind != "M" and pd.to_numeric(column.astype(str), errors="coerce").notna().any():
        times = _numbers(column)
        if len(times) and ((times % 1 == 0) & (times >= 1900_01_01) & (times <= 2200_12_31)).all():
            raise InputError(
                f"date {times[0]:.0f} could be a time or a day. Write days as 2024-01-31, or give interval."
            )
    else:
        dates = pd.to_datetime(column.astype(str).str.strip(), format="ISO8601", errors="coerce", utc=True)
        _refuse(column, dates.isna().to_numpy(), "Write dates as 2024-01-31 or 2024-01-31 14:30, or give numbers.")
        times = ((dates - dates.min()) / pd.Timedelta(days=DAYS[time_unit])).to_numpy(dtype=float)
        notes.append(f"Times are in {time_unit}s.")
    if sizes is None:
        _refuse(column, pd.Series(times).duplicated().to_numpy(), "An earlier row has that too. Add the time of day.")
    distinct, which = np.unique(times, return_inverse=True)
    if len(distinct) < len(times):
        notes.append(f"Orders of one date count as one: {len(times)} rows are {len(distinct)} orders.")
    return np.diff(distinct), None if sizes is None else np.bincount(which, sizes), tuple(notes)
