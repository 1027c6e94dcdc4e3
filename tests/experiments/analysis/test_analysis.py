"""The statistics against a worked example, computed here from the textbook formulas and without SciPy."""

import math
from itertools import product
from statistics import fmean, stdev

import pandas as pd
import pytest

from batchplant.experiments import to_latex, to_markdown
from batchplant.experiments.analysis import summaries
from batchplant.experiments.scoring import deviation

# Per cent above the reference on eight instances, once two seeds are averaged.
GAPS = {"A": [1, 2, 0, 3, 1, 2, 4, 9], "B": [2, 4, 3, 7, 6, 8, 11, 1], "C": [10, 13, 12, 17, 16, 20, 24, 18]}
REFERENCES = [100, 200, 100, 400, 1000, 100, 300, 100]


def scored(rows):
    runs = pd.DataFrame(rows, columns=["instance", "size", "method", "value", "reference", "runtime"])
    gap = deviation(runs["value"], runs["reference"])
    return runs.assign(gap=gap, gap_max=gap, reference_kind="optimum")


RUNS = scored(
    (f"i{i}", "small" if i < 4 else "large", method, reference * (100 + gaps[i] + noise) / 100, reference, runtime)
    for i, reference in enumerate(REFERENCES)
    for (method, gaps), runtime in zip(GAPS.items(), [2.0, 1.0, 3.0], strict=True)
    for noise in (-gaps[i] / 2, gaps[i] / 2)
)


def exact_signed_rank_p(first, second):
    differences = sorted((a - b for a, b in zip(first, second, strict=True)), key=abs)
    sizes = [abs(difference) for difference in differences]
    ranks = [sizes.index(size) + (sizes.count(size) + 1) / 2 for size in sizes]
    above = sum(rank for rank, difference in zip(ranks, differences, strict=True) if difference > 0)
    least = min(above, sum(ranks) - above)
    sums = [sum(rank * sign for rank, sign in zip(ranks, signs, strict=True)) for signs in product((0, 1), repeat=8)]
    return least, 2 * sum(total <= least for total in sums) / len(sums)


def test_intervals_are_students_over_instances_and_not_over_seeds():
    table = summaries.deviations(RUNS).set_index(["size", "method"])
    for size, gaps, t in ("small", GAPS["B"][:4], 3.182446), ("all", GAPS["B"], 2.364624):  # from a t table
        mean, half = fmean(gaps) / 100, t * stdev(gaps) / math.sqrt(len(gaps)) / 100
        row = table.loc[size, "B"]
        assert row[["gap", "ci_low", "ci_high"]].tolist() == pytest.approx([mean, mean - half, mean + half], rel=1e-5)
        assert row["instances"] == row["optimum"] == len(gaps)


def test_wins_count_instances():
    assert summaries.wins(RUNS).to_numpy().tolist()[:3] == [
        ["A", "B", 7, 0, 1],
        ["A", "C", 8, 0, 0],
        ["B", "A", 1, 0, 7],
    ]


def test_friedman_matches_the_formula():
    statistic = 12 / (8 * 3 * 4) * (9**2 + 15**2 + 24**2) - 3 * 8 * 4
    table = summaries.friedman(RUNS)
    assert table["mean_rank"].tolist() == [9 / 8, 15 / 8, 3]
    # With two degrees of freedom, the tail of chi-squared is exp(-x / 2).
    assert table.loc[0, ["statistic", "p_value"]].tolist() == pytest.approx([statistic, math.exp(-statistic / 2)])


def test_wilcoxon_and_holm_match_the_enumeration_of_signs():
    table = summaries.wilcoxon(RUNS)
    expected = [exact_signed_rank_p(GAPS[first], GAPS[second]) for first, second in ("AB", "AC", "BC")]
    assert expected == [(8, 50 / 256), (0, 2 / 256), (0, 2 / 256)]
    assert table[["statistic", "p_value"]].to_numpy().tolist() == [pytest.approx(pair) for pair in expected]
    assert table["p_holm"].tolist() == pytest.approx([50 / 256, 6 / 256, 6 / 256])
    assert table["better"].tolist() == ["", "A", "B"]


def test_profiles_step_at_each_ratio_to_the_best_method():
    steps = summaries.profiles(RUNS).query("method == 'A'")[["ratio", "share"]].to_numpy().tolist()
    assert steps == [[1, 7 / 8], [pytest.approx(109 / 101), 1]]


def test_a_method_that_is_slower_and_worse_is_not_efficient():
    table = summaries.quality_against_time(RUNS)
    assert table[["method", "efficient"]].to_numpy().tolist() == [["B", True], ["A", True], ["C", False]]


def test_equal_methods_differ_by_no_test():
    runs = scored((f"i{i}", "s", method, 7.0, 7.0, 1.0) for i in range(3) for method in "ABC")
    assert set(summaries.friedman(runs)["p_value"]) == set(summaries.wilcoxon(runs)["p_holm"]) == {1}


def test_failures_lose_while_missing_runs_and_zero_references_are_set_aside():
    values = {("i", "A"): 110, ("i", "B"): None, ("j", "A"): 6, ("j", "B"): 0, ("k", "A"): 130}
    runs = scored((i, "s", method, value, 0 if i == "j" else 100, 1.0) for (i, method), value in values.items())
    assert summaries.wins(runs).loc[0].tolist() == ["A", "B", 1, 0, 1]
    table = summaries.deviations(runs).set_index("method")
    assert table.loc["A", ["gap", "excess", "zero_reference"]].tolist() == pytest.approx([0.2, 46 / 3, 1])
    assert table.loc["B", "failed"] == 1
    assert summaries.profiles(runs).to_numpy().tolist() == [["A", 1, 0.5], ["B", 1, 0.5]]
    assert summaries.wilcoxon(runs).loc[0, ["instances", "p_value"]].tolist() == [2, 1]


def test_generators_of_one_size_are_not_pooled():
    values = {"ta001": 101, "ta002": 103, "uniform-20x5-1": 110, "uniform+parallel2-20x5-1": 120, "dyes": 130}
    runs = scored((name, "20x5", "A", value, 100, 1.0) for name, value in values.items())
    table = summaries.deviations(runs)
    assert table["size"].tolist() == ["taillard-20x5", "uniform-20x5", "uniform+parallel2-20x5", "other-20x5", "all"]
    assert table["gap"].tolist() == pytest.approx([0.02, 0.1, 0.2, 0.3, 0.128])
    assert summaries.deviations(runs[:2])["size"].tolist() == ["20x5"]


def test_latex_has_sizes_by_methods_with_the_best_whole_mean_in_bold():
    values = {"20x5": [101, 101, 103], "50x5": [104, 102, 101], "50x10": [105, 106, None]}
    runs = scored(
        (f"i-{size}-1", size, method, value, 100, 1.0)
        for size, row in values.items()
        for method, value in zip(["my_rule", "B", "C"], row, strict=True)
    )
    assert to_latex(summaries.deviations(runs)).splitlines()[4:12] == [
        r"Size & my\_rule & B & C \\",
        r"\midrule",
        r"$20 \times 5$ & \textbf{1.00} & \textbf{1.00} & 3.00 \\",
        r"$50 \times 5$ & 4.00 & 2.00 & \textbf{1.00} \\",
        r"$50 \times 10$ & \textbf{5.00} & 6.00 & -- \\",
        r"\midrule",
        r"All & 3.33 & \textbf{3.00} & 2.00$^\dagger$ \\",
        r"\bottomrule",
    ]


def test_names_stay_text_in_markdown_and_latex():
    table = pd.DataFrame({"method": ["[a]|<b>$x$ my_rule _"], "gap": [0.0123], "value": [123456.5]})
    assert to_markdown(table).splitlines()[1:] == [
        "|---|---:|---:|",
        r"| \[a\]\|\<b>\$x\$ my_rule \_ | 1.23% | 123456.5 |",
    ]
    assert r"{[}a]\textbar{}\textless{}b\textgreater{}\$x\$ my\_rule \_ & 1.23\% & 123456.5 \\" in to_latex(table)
