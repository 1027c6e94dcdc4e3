"""A campaign's folder: its manifest, its CSV files of results and of references, and its lock."""

import json
from collections.abc import Collection, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from filelock import FileLock, Timeout

from batchplant.common.errors import InputError, shown
from batchplant.common.files import PathLike, write_text
from batchplant.experiments.folder.journal import Journal
from batchplant.experiments.folder.manifest import Manifest, RunIndex, setting_text
from batchplant.experiments.scoring import Reference

MANIFEST, RESULTS, REFERENCES, LOCK = "campaign.json", "results.csv", "references.csv", ".lock"
REPORT, TABLES, REPLACED = "report.html", "analysis", "replaced.csv"
RESULT_COLUMNS = (
    *("instance", "method", "seed", "value", "lower_bound", "best_known", "status", "runtime", "sequence"),
    *("reference", "reference_bound", "reference_kind", "gap", "gap_max", "error"),
)
RESULT_NUMBERS = (
    *("seed", "value", "lower_bound", "best_known", "runtime"),
    *("reference", "reference_bound", "gap", "gap_max"),
)


class Tally(NamedTuple):
    """Which runs have no row, indexed [instance, method, seed], and how many rows have failed."""

    missing: np.ndarray
    failed: int


class Folder:
    """The files of one campaign."""

    def __init__(self, path: PathLike) -> None:
        if not isinstance(path, str | Path) and not hasattr(path, "__fspath__"):
            raise InputError(f"The campaign's folder is {shown(path)}. Give a path.")
        self.path = Path(path)
        self.results = Journal(self.path / RESULTS, RESULT_COLUMNS, RESULT_NUMBERS)
        numbers = ("value", "lower_bound", "record", "runtime")
        self.references = Journal(self.path / REFERENCES, ("instance", *numbers, "kind", "sequence"), numbers)

    @contextmanager
    def locked(self) -> Iterator[None]:
        """Make the folder, and lock it against other campaigns. The system frees the lock if this process dies."""
        lock = FileLock(self.path / LOCK, timeout=0)
        try:
            self.path.mkdir(parents=True, exist_ok=True)
            lock.acquire()
        except Timeout:
            raise InputError(
                f"{self.path}: the folder is in use by another campaign. Wait for it, or choose another folder."
            ) from None
        except OSError as error:
            cause = "it is a file" if isinstance(error, FileExistsError) else error.strerror or error
            raise InputError(f"{self.path}: cannot be written ({cause}). Choose another folder.") from error
        try:
            yield
        finally:
            lock.release()

    def read_manifest(self) -> Manifest:
        """Return the manifest, refusing one that is missing, damaged or from a newer release."""
        path = self.path / MANIFEST
        try:
            return Manifest.from_dict(json.loads(path.read_text(encoding="utf-8")))
        except InputError as error:
            raise InputError(f"{path}: {error}") from None
        except OSError as error:
            raise InputError(f"{path}: cannot be read ({error.strerror}). Give the folder of a campaign.") from None
        except (ValueError, RecursionError) as error:
            raise InputError(f"{path}: it is damaged ({error}). Restore it, or choose another folder.") from None

    def admit(self, wanted: Manifest) -> Manifest:
        """Return the manifest with which to start or resume. Refuse a folder that holds a different campaign."""
        if not (self.path / MANIFEST).exists():
            if found := [name for name in (RESULTS, REFERENCES, REPORT, TABLES) if (self.path / name).exists()]:
                raise InputError(
                    f"{self.path}: it holds {found[0]} but no {MANIFEST}, so it is no campaign. Choose another folder."
                )
            return wanted
        earlier = self.read_manifest()
        if differences := list(earlier.differences(wanted)):
            raise InputError(
                f"{self.path}: it holds a campaign with other settings: {'; '.join(differences)}. "
                "Give the same settings to resume it, or choose another folder."
            )
        return wanted.replace(environments=earlier.environments)

    def set_aside(self, methods: Collection[str]) -> None:
        """Move the rows of some methods to ``replaced.csv``, so that their runs are missing again."""
        if methods and any(row["method"] in methods for row in self.results.rows()):
            replaced = Journal(self.path / REPLACED, RESULT_COLUMNS, RESULT_NUMBERS)
            self.results.move_rows(lambda row: row["method"] in methods, replaced)

    def read_references(self) -> dict[str, Reference]:
        """Return the reference of each instance that has one."""
        rows = self.references.rows()
        return {row["instance"]: Reference(row["value"], row["lower_bound"], row["kind"]) for row in rows}

    def read_runs(self, manifest: Manifest) -> Iterator[tuple[RunIndex, dict[str, Any]]]:
        """Yield each row with the indices of its instance, method and seed. Refuse an unknown or repeated run."""
        instances = {name: index for index, name in enumerate(manifest.instances)}
        methods = {name: index for index, name in enumerate(manifest.methods)}
        seen = np.zeros(manifest.shape, dtype=bool)
        for row in self.results.rows():
            instance, method, seed = row["instance"], row["method"], row["seed"]
            place = f"{self.results.path}: the row of {instance!r}, {method!r}, seed {setting_text(seed)}"
            if instance not in instances or method not in methods or not _is_index(seed, manifest.seeds):
                raise InputError(f"{place} is no run of this campaign. Delete that line.")
            if row["status"] != "failed" and None in (row["value"], row["lower_bound"]):
                raise InputError(f"{place} has lost a value. Delete that line, and it will be run again.")
            run = RunIndex(instances[instance], methods[method], int(seed))
            if seen[run]:
                raise InputError(f"{place} is there twice. Delete one.")
            seen[run] = True
            yield run, row

    def tally(self, manifest: Manifest) -> Tally:
        """Count the rows of ``results.csv``."""
        missing, failed = np.ones(manifest.shape, dtype=bool), 0
        for run, row in self.read_runs(manifest):
            missing[run] = False
            failed += row["status"] == "failed"
        return Tally(missing, failed)

    def write_manifest(self, manifest: Manifest, environments: Sequence[dict[str, Any]]) -> Manifest:
        """Save and return the manifest, with the environments that are new to it."""
        distinct = {json.dumps(entry, sort_keys=True): entry for entry in (*manifest.environments, *environments)}
        manifest = manifest.replace(environments=tuple(distinct.values()))
        write_text(self.path / MANIFEST, json.dumps(manifest.to_dict(), indent=1, ensure_ascii=False) + "\n")
        return manifest


def _is_index(number: float | None, count: int) -> bool:
    return number is not None and number.is_integer() and 0 <= number < count
