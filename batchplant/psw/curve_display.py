"""A sensitivity table as a reader sees it: the whole plant first, and then the activity."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING

from batchplant.common.text import Numeral, amount, counted
from batchplant.psw.display import TextTable, amounts, bottom_line, cycles, proof, shares

if TYPE_CHECKING:
    import pandas as pd


def facts(frame: pd.DataFrame) -> dict[str, str]:
    """Return the plant and the activity as they are given. A table that was read back from a file has no facts."""
    about, found = frame.attrs, {}
    per = f"per {about.get('time_unit') or 'year'}"
    if "plant_cost" in about:
        name, figure = bottom_line(about["plant_cost"], about["sells"])
        found["Whole plant"] = f"{name} {figure} {per} ({proof(about['plant_status'], about['plant_gap'])})"
    if given := about.get("given"):
        effect = "spoil batches" if given["failure"] == "batch" else "lose time"
        found["Activity"] = about["activity"]
        found["As given"] = f"availability {given['availability']:g}"
        if given["availability"] < 1:
            found["As given"] += f", long cycle {given['long_cycle_batches']:,}, failures {effect}"
        found["Good output"] = f"{amount(about['output'])} {per}"
    return found


def notes(frame: pd.DataFrame) -> list[str]:
    """Return what a reader needs to take the figures rightly."""
    if "plant_cost" not in frame:
        return ["At a given rate the activity is studied alone. Its cost leaves out the raw material that it spoils."]
    lines = [
        "The plant is designed again for each row. The activity's cost leaves out the raw material that it spoils."
    ]
    if _raises_long_cycles(frame):
        lines.append("A row is designed with a longer cycle where that gives a whole number of good batches.")
    statuses = frame["plant_status"]
    if (statuses == "feasible").any() or frame.attrs.get("plant_status") == "feasible":
        lines.append("Not every design is proved optimal, so a change may be off by as much as the gaps.")
    if missed := int((statuses == "not designed").sum()):
        lines.append(f"There was no time to design {counted(missed, 'row')}. Raise the time limit, or ask for fewer.")
    return lines


def plant_curve(frame: pd.DataFrame) -> tuple[str, pd.Series]:
    """Return what the plant is judged by, ``profit`` if it sells and else ``cost``, and that figure for each row."""
    return ("profit", -frame["plant_cost"]) if frame.attrs.get("sells") else ("cost", frame["plant_cost"])


def nearest_rows(frame: pd.DataFrame, most: int) -> pd.DataFrame:
    """Return as many whole curves as fit in `most` rows, those nearest to the activity as given first.

    If not even one fits, return its rows nearest to the given availability. Availability falls along each curve.
    """
    if frame.empty:
        return frame
    given = frame.attrs.get("given") or frame.iloc[0]

    def distance(curve: pd.DataFrame) -> tuple[bool, int]:
        first = curve.iloc[0]
        return first["failure"] != given["failure"], abs(first["long_cycle_batches"] - given["long_cycle_batches"])

    frame = frame.reset_index(drop=True)
    falling = frame.sort_values("availability", ascending=False)
    kept: list[int] = []
    for curve in sorted((rows for _, rows in falling.groupby(["failure", "long_cycle_batches"])), key=distance):
        if kept and len(kept) + len(curve) > most:
            break
        nearest = (curve["availability"] - given["availability"]).abs().nsmallest(most).index
        kept += list(curve.index[curve.index.isin(nearest)])
    return frame.loc[kept]


def table(frame: pd.DataFrame) -> TextTable:
    """Return the rows, with the plant's figures before the activity's."""
    columns: dict[str, Sequence[object]] = {
        "failure": list(frame["failure"]),
        "long cycle": list(frame["long_cycle_batches"]),
    }
    if _raises_long_cycles(frame):
        columns["designed with"] = list(frame["plant_long_cycle_batches"])
    columns["availability"] = list(frame["availability"])
    if "plant_cost" in frame:
        name, values = plant_curve(frame)
        changes = frame["plant_cost_change"] * (-1 if name == "profit" else 1)
        columns[f"plant {name}"] = [
            Numeral(value, amount(value) if status in ("optimal", "feasible") else status)
            for value, status in zip(values, frame["plant_status"], strict=True)
        ]
        columns["change"] = [_change(change, value) for change, value in zip(changes, values, strict=True)]
        if (frame["plant_status"] == "feasible").any():
            columns["gap"] = shares(frame["plant_gap"])
    columns |= {
        "activity cost": amounts(frame["cost"]),
        "rate": amounts(frame["rate"]),
        "batch size": amounts(frame["batch_size"]),
        "cycle": cycles(frame["cycle_time"], frame.attrs.get("time_unit")),
        "storage": amounts(frame["storage_size"]),
    }
    return TextTable.of(columns)


def _raises_long_cycles(frame: pd.DataFrame) -> bool:
    """Say whether any row was designed with another η. A table that an earlier release wrote does not tell."""
    asked = frame["long_cycle_batches"]
    return bool((frame.get("plant_long_cycle_batches", asked) != asked).any())


def _change(change: float, total: float) -> Numeral:
    if abs(change) <= 1e-12 * abs(total):  # two designs that are the same but for rounding
        return Numeral(0, "0")
    return Numeral(change, "+" * (change > 0) + amount(change))
