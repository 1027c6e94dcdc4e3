"""`Campaign`: the runs in a campaign's folder, and their analysis."""

from __future__ import annotations

import csv
import sys
from collections.abc import Sequence
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from batchplant.common.errors import InputError, shown
from batchplant.common.files import PathLike
from batchplant.experiments.folder.files import REPORT, RESULT_COLUMNS, RESULT_NUMBERS, TABLES, Folder
from batchplant.experiments.scoring import Reference, deviation

if TYPE_CHECKING:
    import pandas as pd


class Campaign:
    """The runs in a folder that `bench` wrote, and their analysis. The campaign need not be finished.

    Each instance has a *reference*, the value that its runs are scored against: the proved optimum, or else the
    published record or the best value found. A run's `gap` is the share by which it exceeds the reference, and its
    `gap_max` the share by which it exceeds the best lower bound. Both take all runs into account, so they can differ
    from those in ``results.csv``, where each row was scored as it was written.

    The analysis averages over seeds first, so that each instance counts once. It reads the rows when it first needs
    them. To see rows that were written later, open the folder again.

    Parameters
    ----------
    folder
        The folder that was given to `bench` as `out`.
    interrupted
        Whether Ctrl-C ended the call to `bench` that returns this campaign. It is kept as an attribute.
    reused
        How many runs that call found in the folder, and did not do again. It is kept as an attribute.

    Raises
    ------
    InputError
        If the folder holds no campaign, or its ``campaign.json`` is damaged or from a newer release.
        Each table raises it too if a row is damaged, and each analysis if the campaign has no rows yet.

    Examples
    --------
    >>> import tempfile
    >>> from batchplant import bench
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     _ = bench("ta001..ta002", ["palmer", "neh"], folder, reference_time=0)
    ...     campaign = Campaign(folder)
    ...     counts, wins = campaign.counts(), campaign.wins()
    >>> counts
    {'total': 4, 'done': 4, 'failed': 0}
    >>> wins
       method   other  wins  ties  losses
    0  palmer     neh     0     0       2
    1     neh  palmer     2     0       0
    """

    def __init__(self, folder: PathLike, *, interrupted: bool = False, reused: int = 0) -> None:
        self._files = Folder(folder)
        self._manifest = self._files.read_manifest()
        self.interrupted, self.reused = interrupted, reused

    @property
    def folder(self) -> Path:
        """The folder that holds the campaign."""
        return self._files.path

    @property
    def settings(self) -> dict[str, Any]:
        """The objective, storage, time limits, iterations, number of seeds and method labels that `bench` was given."""
        return dict(self._manifest.settings) | {"seeds": self._manifest.seeds, "methods": list(self._manifest.methods)}

    @property
    def environments(self) -> list[dict[str, Any]]:
        """The package versions, system and processor of each kind of machine that did runs."""
        return [dict(entry) for entry in self._manifest.environments]

    def counts(self) -> dict[str, int]:
        """Count the campaign's runs, as the folder has them now.

        Returns
        -------
        dict
            How many runs there are in `total`, how many are `done`, and how many of those have `failed`.
        """
        missing, failed = self._files.tally(self._manifest)
        return {"total": missing.size, "done": missing.size - int(missing.sum()), "failed": failed}

    @property
    def results(self) -> pd.DataFrame:
        """A row per run, ordered by instance, method and seed.

        The columns are those of ``results.csv``, and `size`, such as ``20x5``. `sequence` is a list of product names.
        """
        runs = self._read(RESULT_COLUMNS)
        return runs.assign(sequence=runs["sequence"].map(lambda text: next(csv.reader([text]), [])))

    @property
    def references(self) -> pd.DataFrame:
        """A row per instance that has runs, with the `reference` and `reference_bound` that they are scored against.

        `reference_kind` is ``optimum`` if proved in this campaign, ``record`` if published, and else ``best found``.
        """
        columns = ["instance", "size", "reference", "reference_bound", "reference_kind"]
        return self._runs[columns].drop_duplicates("instance", ignore_index=True)

    @property
    def failures(self) -> pd.DataFrame:
        """A row per failed run, with its `instance`, `method`, `seed`, and the cause as `error`."""
        failed = self._runs[self._runs["status"] == "failed"]
        return failed[["instance", "method", "seed", "error"]].reset_index(drop=True)

    def deviations(self, confidence: float = 0.95) -> pd.DataFrame:
        """Return each method's mean gap for each size of instance, and over all sizes.

        Where instances of one size come from different generators or sets, each has rows of its own, and every size
        is named with its set, as in ``taillard-20x5`` and ``uniform+setups-20x5``.

        Parameters
        ----------
        confidence
            The level of the confidence interval, between 0 and 1.

        Returns
        -------
        pandas.DataFrame
            A row per `size` and `method`. `gap`, `gap_max`, `excess` (value less reference) and `runtime` are means
            over `instances` instances, and `ci_low` to `ci_high` is Student's interval for `gap`. `optimum`, `record`
            and `best_found` count the kinds of reference. `failed` counts failed runs, which the means leave out.
            `zero_reference` counts instances whose reference is 0, which the mean gaps leave out.

        Raises
        ------
        InputError
            If `confidence` is out of range, the campaign has no rows yet, or a row is damaged.
        """
        if not (isinstance(confidence, float) and 0 < confidence < 1):
            raise InputError(f"The confidence is {shown(confidence)}. Give a share between 0 and 1, such as 0.95.")
        return self._analysed("deviations", confidence)

    def wins(self) -> pd.DataFrame:
        """Count the instances on which each method beats each other one.

        Returns
        -------
        pandas.DataFrame
            A row per `method` and `other`, with the first one's `wins`, `ties` and `losses`. A method whose seeds all
            failed on an instance loses there.
        """
        return self._analysed("wins")

    def friedman(self) -> pd.DataFrame:
        """Rank the methods, and test whether they differ at all, by Friedman's test.

        Returns
        -------
        pandas.DataFrame
            A row per `method`, with its `mean_rank` (1 is best) over the `instances` that all methods have run.
            `statistic` and `p_value` are the same in each row, and are NaN with fewer than three methods or two
            instances.
        """
        return self._analysed("friedman")

    def wilcoxon(self) -> pd.DataFrame:
        """Test whether the gaps of each pair of methods differ, by Wilcoxon's two-sided signed-rank test.

        Returns
        -------
        pandas.DataFrame
            A row per pair, with `method`, `other`, `instances`, `statistic` and `p_value`. `p_holm` is the p-value
            after Holm's correction for testing many pairs. Where it is below 0.05, `better` names the better method.
        """
        return self._analysed("wilcoxon")

    def profiles(self) -> pd.DataFrame:
        """Return Dolan and Moré's performance profiles of the methods' values.

        Returns
        -------
        pandas.DataFrame
            A row per step of each `method`'s curve. `share` is the share of instances on which its value is at most
            `ratio` times that of the best method.
        """
        return self._analysed("profiles")

    def quality_against_time(self) -> pd.DataFrame:
        """Return each method's mean runtime and gap, fastest first.

        Returns
        -------
        pandas.DataFrame
            A row per `method`, with `runtime`, `gap` and `gap_max`. A method is `efficient` unless another is as good
            in both runtime and gap, and better in one.
        """
        return self._analysed("quality_against_time")

    def tables(self) -> dict[str, pd.DataFrame]:
        """Return every table of the analysis.

        Returns
        -------
        dict of pandas.DataFrame
            The tables `deviations`, `wins`, `friedman`, `wilcoxon`, `profiles`, `quality_against_time`, `references`
            and `failures`, by name.
        """
        names = ("deviations", "wins", "friedman", "wilcoxon", "profiles", "quality_against_time")
        return {name: self._analysed(name) for name in names} | {
            "references": self.references,
            "failures": self.failures,
        }

    def write_report(self) -> Path:
        """Write ``report.html`` in the campaign's folder, and the tables and figures for a paper in ``analysis/``.

        Each table is there as CSV, Markdown and LaTeX, and each figure as PDF.

        Returns
        -------
        pathlib.Path
            The path of ``report.html``.

        Raises
        ------
        InputError
            If the campaign has no rows yet, a row is damaged, or a file cannot be written.
        """
        from batchplant.experiments.analysis.figures import write_figures
        from batchplant.experiments.analysis.page import campaign_facts, campaign_page
        from batchplant.experiments.analysis.tables import write_in_all_forms

        tables = self.tables()
        write_in_all_forms(tables, self.folder / TABLES)
        write_figures(self, self.folder / TABLES)
        facts = campaign_facts(self.settings, self.counts(), self.references)
        campaign_page(self.folder.resolve().name, facts, tables, self.environments).save(self.folder / REPORT)
        return self.folder / REPORT

    def __repr__(self) -> str:
        instances, methods, seeds = self._manifest.shape
        return f"<Campaign in {self.folder}: {instances} instances, {methods} methods, {seeds} seeds>"

    def _analysed(self, table: str, *arguments: Any) -> pd.DataFrame:
        from batchplant.experiments.analysis import summaries

        if self._runs.empty:
            raise InputError(f"{self.folder}: the campaign has no rows yet. Call bench to run it.")
        return getattr(summaries, table)(self._runs, *arguments)

    @cached_property
    def _runs(self) -> pd.DataFrame:
        """The results without their sequences, which would take most of the memory."""
        return self._read([column for column in RESULT_COLUMNS if column != "sequence"])

    def _read(self, names: Sequence[str]) -> pd.DataFrame:
        import pandas as pd

        references = self._files.read_references()
        columns: dict[str, list[Any]] = {name: [] for name in names}
        order = []
        for run, row in self._files.read_runs(self._manifest):
            order.append(np.ravel_multi_index(np.array(run), self._manifest.shape))
            reference = references.setdefault(row["instance"], Reference())
            if row["status"] != "failed":
                references[row["instance"]] = reference.with_run(row["value"], row["lower_bound"])
            for name, column in columns.items():
                column.append(sys.intern(row[name]) if isinstance(row[name], str) else row[name])
        kinds = {name: float if name in RESULT_NUMBERS else str for name in names} | {"seed": int}
        runs = pd.DataFrame(columns, index=order).astype(kinds).sort_index(ignore_index=True)
        for name, field in ("reference", "value"), ("reference_bound", "lower_bound"), ("reference_kind", "kind"):
            runs[name] = runs["instance"].map({key: getattr(known, field) for key, known in references.items()})
        runs["gap"] = deviation(runs["value"], runs["reference"])
        runs["gap_max"] = deviation(runs["value"], runs["reference_bound"])
        sizes = {name: f"{entry.batches}x{entry.units}" for name, entry in self._manifest.instances.items()}
        runs.insert(1, "size", runs["instance"].map(sizes))
        return runs
