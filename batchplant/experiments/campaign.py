"""A campaign's folder, opened for reading and analysis."""

from __future__ import annotations

import csv
import sys
from collections.abc import Sequence
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

from batchplant.common.errors import InputError, shown
from batchplant.common.files import PathLike
from batchplant.experiments.folder.files import REPORT, RESULT_COLUMNS, RESULT_NUMBERS, TABLES, Folder
from batchplant.experiments.scoring import Reference, deviation

if TYPE_CHECKING:
    import pandas as pd


class Campaign:
    """The runs in a folder that `bench` wrote, finished or not. Rows are read when they are first needed.

    Gaps are shares, not per cent. They are to the best value and bound known once all rows are in, so they can be
    tighter than those in ``results.csv``, which each row got when it was written.
    `interrupted` says that Ctrl-C ended the call to `bench` that returned this campaign.
    """

    def __init__(self, folder: PathLike, *, interrupted: bool = False) -> None:
        self._files = Folder(folder)
        self._manifest = self._files.read_manifest()
        self.interrupted = interrupted

    @property
    def folder(self) -> Path:
        """Where the campaign is kept."""
        return self._files.path

    @property
    def settings(self) -> dict[str, Any]:
        """The objective, storage, budgets, seeds and methods."""
        return dict(self._manifest.settings) | {"seeds": self._manifest.seeds, "methods": list(self._manifest.methods)}

    @property
    def environments(self) -> list[dict[str, Any]]:
        """The package versions, system and processor of each kind of machine that did runs."""
        return [dict(entry) for entry in self._manifest.environments]

    def counts(self) -> dict[str, int]:
        """Return how many runs there are in `total`, how many are `done`, and how many of those have `failed`."""
        missing, failed = self._files.missing_runs(self._manifest)
        return {"total": missing.size, "done": missing.size - int(missing.sum()), "failed": failed}

    @property
    def results(self) -> pd.DataFrame:
        """A row per run, in the order of instances, methods and seeds, with the columns of ``results.csv``.

        `size` is added, and `sequence` is a list of product names.
        """
        runs = self._read(RESULT_COLUMNS)
        return runs.assign(sequence=runs["sequence"].map(lambda text: next(csv.reader([text]), [])))

    @property
    def references(self) -> pd.DataFrame:
        """A row per instance that has runs: what they are scored against."""
        columns = ["instance", "size", "reference", "reference_bound", "reference_kind"]
        return self._runs[columns].drop_duplicates("instance", ignore_index=True)

    @property
    def failures(self) -> pd.DataFrame:
        """The failed runs, with the cause of each."""
        failed = self._runs[self._runs["status"] == "failed"]
        return failed[["instance", "method", "seed", "error"]].reset_index(drop=True)

    def deviations(self, confidence: float = 0.95) -> pd.DataFrame:
        """Return each method's mean gap by size, with its confidence interval and the kinds of reference behind it."""
        if not (isinstance(confidence, float) and 0 < confidence < 1):
            raise InputError(f"The confidence is {shown(confidence)}. Give a share between 0 and 1, such as 0.95.")
        return self._analysed("deviations", confidence)

    def wins(self) -> pd.DataFrame:
        """Return wins, ties and losses for each pair of methods."""
        return self._analysed("wins")

    def friedman(self) -> pd.DataFrame:
        """Return mean ranks, and Friedman's test of whether the methods differ at all."""
        return self._analysed("friedman")

    def wilcoxon(self) -> pd.DataFrame:
        """Return Wilcoxon's signed-rank test for each pair of methods, with Holm's correction."""
        return self._analysed("wilcoxon")

    def profiles(self) -> pd.DataFrame:
        """Return performance profiles: the share of instances within each ratio of the best method."""
        return self._analysed("profiles")

    def quality_against_time(self) -> pd.DataFrame:
        """Return each method's mean runtime and gap, and whether another beats it in both."""
        return self._analysed("quality_against_time")

    def tables(self) -> dict[str, pd.DataFrame]:
        """Return every table of the analysis, by name."""
        names = ("deviations", "wins", "friedman", "wilcoxon", "profiles", "quality_against_time")
        return {name: self._analysed(name) for name in names} | {
            "references": self.references,
            "failures": self.failures,
        }

    def write_report(self) -> Path:
        """Write each table to ``analysis/`` as CSV, Markdown and LaTeX, and return the path of ``report.html``."""
        from batchplant.experiments.analysis.page import campaign_facts, campaign_page
        from batchplant.experiments.analysis.tables import write_in_all_forms

        tables = self.tables()
        write_in_all_forms(tables, self.folder / TABLES)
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
        """The results without their sequences, which take most of the room."""
        return self._read([column for column in RESULT_COLUMNS if column != "sequence"])

    def _read(self, names: Sequence[str]) -> pd.DataFrame:
        import pandas as pd

        references = self._files.read_references()
        columns: dict[str, list[Any]] = {name: [] for name in names}
        _, methods, seeds = self._manifest.shape
        order = []
        for (instance, method, seed), row in self._files.read_runs(self._manifest):
            order.append((instance * methods + method) * seeds + seed)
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
