"""The tables of a campaign, from its scored runs. Seeds are averaged first, so that an instance counts once.

`runs` has a row per run, with the columns `instance`, `size`, `method`, `value`, `runtime`, `reference`,
`reference_kind`, `gap` and `gap_max`. A failed run has no value. Instances, sizes and methods keep their order.
"""

import re
from itertools import combinations

import numpy as np
import pandas as pd
from scipy import stats

from batchplant.experiments.scoring import BEST_FOUND, OPTIMUM, RECORD, deviation

ALL_SIZES = "all"
SIGNIFICANCE = 0.05
_DIGITS = 12  # means that differ only beyond these are equal
# An instance's name is that of its set, and then a size or a number: uniform+setups-20x5-3, VFR10_5_1, ta001.
_SET_AND_NUMBER = re.compile(r"(.+?)[-_ ]?(?:\d+[x_]\d+.*|\d[\d.]*)")


def deviations(runs: pd.DataFrame, confidence: float = 0.95) -> pd.DataFrame:
    """Return each method's mean gap by size and over all sizes, with Student's confidence interval over instances.

    A reference of 0 gives no relative gap: such instances are left out of the gaps and counted in `zero_reference`.
    `excess`, the mean of value less reference, includes them.
    """
    has_gap = runs["reference"] > 0
    runs = runs.assign(
        size=_sizes_by_set(runs),
        gap=runs["gap"].where(has_gap),
        gap_max=runs["gap_max"].where(has_gap),
        excess=runs["value"] - runs["reference"],
        failed=runs["value"].isna(),
        zero_reference=runs["reference"] == 0,
        **{kind.replace(" ", "_"): runs["reference_kind"] == kind for kind in (OPTIMUM, RECORD, BEST_FOUND)},
    )
    means, kinds = ["gap", "gap_max", "excess", "runtime"], ["optimum", "record", "best_found", "zero_reference"]
    rules = dict.fromkeys(means, "mean") | dict.fromkeys(kinds, "max") | {"failed": "sum"}
    instances = runs.groupby(["size", "method", "instance"], sort=False).agg(rules).reset_index()
    if instances["size"].nunique() > 1:
        instances = pd.concat([instances, instances.assign(size=ALL_SIZES)])
    groups = instances.groupby(["size", "method"], sort=False)
    table = groups.agg(dict.fromkeys(means, "mean") | dict.fromkeys([*kinds, "failed"], "sum"))
    count = groups["gap"].count()
    half_width = groups["gap"].sem() * stats.t.ppf((1 + confidence) / 2, count - 1)
    table.insert(0, "instances", groups["excess"].count())
    table.insert(2, "ci_low", table["gap"] - half_width)
    table.insert(3, "ci_high", table["gap"] + half_width)
    return table.reset_index()


def _sizes_by_set(runs: pd.DataFrame) -> pd.Series:
    """Return each run's size. If two sets of instances share a size, every size gets its set's name in front."""
    sets = runs["instance"].map({name: _set_of(name) for name in runs["instance"].unique()})
    return sets + "-" + runs["size"] if (sets.groupby(runs["size"]).nunique() > 1).any() else runs["size"]


def _set_of(instance: str) -> str:
    match = _SET_AND_NUMBER.fullmatch(instance)
    if match is None or not any(map(str.isalpha, match[1])):
        return "other"
    return "taillard" if match[1].casefold() in ("ta", "tai") else match[1]


def wins(runs: pd.DataFrame) -> pd.DataFrame:
    """Return on how many instances each method is better than, equal to and worse than each other one."""
    values = _mean_values(runs)
    rows = []
    for method in values.columns:
        for other in values.columns.drop(method):
            lead = _leads(values, method, other)
            rows.append((method, other, int((lead > 0).sum()), int((lead == 0).sum()), int((lead < 0).sum())))
    return pd.DataFrame(rows, columns=["method", "other", "wins", "ties", "losses"])


def friedman(runs: pd.DataFrame) -> pd.DataFrame:
    """Return each method's mean rank, with Friedman's statistic and p-value, which are the same in each row.

    The test needs three methods and two instances. Only instances that every method has run are used.
    """
    ranks = _mean_values(runs).dropna().rank(axis=1)
    statistic = p_value = np.nan
    if ranks.shape[0] >= 2 and ranks.shape[1] >= 3:
        all_tied = (ranks.nunique(axis=1) == 1).all()
        statistic, p_value = (0.0, 1.0) if all_tied else stats.friedmanchisquare(*ranks.to_numpy().T)
    table = ranks.mean().rename("mean_rank").rename_axis("method").reset_index()
    return table.assign(instances=len(ranks), statistic=statistic, p_value=p_value)


def wilcoxon(runs: pd.DataFrame) -> pd.DataFrame:
    """Return the two-sided signed-rank test on the gaps of each pair of methods, with Holm's correction.

    `better` names the better method where the corrected p-value is below 0.05.
    """
    values = _mean_values(runs)
    references = runs.groupby("instance", sort=False)["reference"].first()
    rows = []
    for method, other in combinations(values.columns, 2):
        lead = _leads(values, method, other)
        shares = (lead / references[lead.index]).where(lead != 0, 0.0).to_numpy()
        # Signed ranks stand in for the gaps. The test is the same, and an infinite gap takes the top rank.
        ranks = np.sign(shares) * stats.rankdata(np.abs(shares).round(_DIGITS))
        statistic, p_value = stats.wilcoxon(ranks) if np.count_nonzero(ranks) > 1 else (0.0, 1.0)
        ahead = method if np.sign(ranks[ranks != 0]) @ stats.rankdata(np.abs(ranks[ranks != 0])) > 0 else other
        rows.append((method, other, len(ranks), float(statistic), float(p_value), ahead))
    table = pd.DataFrame(rows, columns=["method", "other", "instances", "statistic", "p_value", "better"])
    corrected = holm(table["p_value"].to_numpy(dtype=float))
    table.insert(5, "p_holm", corrected)
    return table.assign(better=table["better"].where(corrected < SIGNIFICANCE, ""))


def holm(p_values: np.ndarray) -> np.ndarray:
    """Apply Holm's correction for many tests.

    The k-th smallest of n p-values is multiplied by n - k + 1, and is raised to the one before if it falls below it.

    >>> holm(np.array([0.04, 0.01, 0.03])).tolist()
    [0.06, 0.03, 0.06]
    """
    order = np.argsort(p_values)
    corrected = np.empty(len(order))
    corrected[order] = np.minimum(1, np.maximum.accumulate(p_values[order] * np.arange(len(order), 0, -1)))
    return corrected


def profiles(runs: pd.DataFrame) -> pd.DataFrame:
    """Return Dolan and Moré's performance profiles, a row per step.

    `share` is that of the instances on which the method's value is at most `ratio` times the best method's.
    """
    values = _mean_values(runs).dropna()
    best = values.min(axis=1)
    rows = []
    for method in values if len(values) else ():
        ratios = np.sort((1 + deviation(values[method], best))[np.isfinite(values[method])].round(_DIGITS))
        steps = np.unique(np.append(ratios[np.isfinite(ratios)], 1.0))
        shares = np.searchsorted(ratios, steps, side="right") / len(values)
        rows += [(method, float(step), float(share)) for step, share in zip(steps, shares, strict=True)]
    return pd.DataFrame(rows, columns=["method", "ratio", "share"])


def quality_against_time(runs: pd.DataFrame) -> pd.DataFrame:
    """Return each method's mean runtime and gap. It is `efficient` if no other is as good in both and better in one."""
    table = deviations(runs).drop_duplicates("method", keep="last")[["method", "runtime", "gap", "gap_max"]]
    time, gap = table["runtime"].to_numpy()[:, None], table["gap"].to_numpy()[:, None]
    beaten = ((time >= time.T) & (gap >= gap.T) & ((time > time.T) | (gap > gap.T))).any(axis=1)
    return table.assign(efficient=table["gap"].notna() & np.asarray(~beaten)).sort_values("runtime", ignore_index=True)


def _mean_values(runs: pd.DataFrame) -> pd.DataFrame:
    """Return mean values, a row per instance and a column per method: infinite if all seeds failed, NaN if none ran."""
    means = runs.groupby(["instance", "method"], sort=False)["value"].mean().fillna(np.inf)
    rounded = means.map(lambda value: float(f"{value:.{_DIGITS}g}"))
    return rounded.unstack().reindex(index=runs["instance"].unique(), columns=runs["method"].unique())


def _leads(values: pd.DataFrame, method: str, other: str) -> pd.Series:
    """Return by how much `method` is below `other`, on the instances that both have run."""
    pair = values[[method, other]].dropna()
    return (pair[other] - pair[method]).where(pair[other] != pair[method], 0.0)
