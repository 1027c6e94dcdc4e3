"""Telling the user which methods have been edited since their rows were written."""

import json
from collections.abc import Sequence
from contextlib import suppress

from batchplant.common.errors import warn
from batchplant.common.files import write_text
from batchplant.common.text import counted
from batchplant.experiments.entrants import Entrant
from batchplant.experiments.folder.files import Folder
from batchplant.experiments.folder.fingerprints import BYTECODE, ITSELF, Fingerprint, fingerprint
from batchplant.experiments.folder.manifest import Manifest, some

FINGERPRINTS = "fingerprints.json"
MANY_VERSIONS = "mixed"  # in place of a hash, where no one version of the code gave all of a method's rows


def note_edits(folder: Folder, manifest: Manifest, entrants: Sequence[Entrant], kept: Sequence[int]) -> None:
    """Warn of each method whose `kept` rows come from other code, and record the code that the folder's rows are from.

    An edited method keeps its old record, so that the warning comes again until the method is rerun.
    """
    stored, records = _read(folder), {}
    sources = folder.read_manifest().methods if any(kept) else {}
    for entrant, rows in zip(entrants, kept, strict=True):
        label, now = entrant.label, fingerprint(entrant)
        before = stored.get(label) if rows else now
        if before is None:  # the folder is from an earlier release or another Python, and knows only the source text
            texts = sources.get(label), manifest.methods[label]
            before = now if None in texts or texts[0] == texts[1] else now | {ITSELF: MANY_VERSIONS}
        records[label] = before
        if edited := sorted(name for name in now | before if now.get(name) != before.get(name)):
            is_growing = rows < len(manifest.instances) * manifest.seeds
            # A helper that only one version names says nothing more than the edit of its caller.
            names = some([name for name in edited if name in now and name in before] or edited, str)
            warn(
                f"The code of {label!r} has changed ({names}), but its {counted(rows, 'earlier run')} in "
                f"{folder.results.path} will be reused{', beside runs of the new code' if is_growing else ''}. "
                f"To replace them, give --rerun {label!r}, or in Python rerun={label!r}."
            )
            if is_growing:
                records[label] = before | dict.fromkeys(edited, MANY_VERSIONS)
    if records != stored:
        document = {"bytecode": BYTECODE, "methods": records}
        write_text(folder.path / FINGERPRINTS, json.dumps(document, indent=1, sort_keys=True) + "\n")


def _read(folder: Folder) -> dict[str, Fingerprint]:
    """Return the stored fingerprints, or none if they are missing or cannot be compared with new ones."""
    path = folder.path / FINGERPRINTS
    with suppress(FileNotFoundError):
        try:
            document = json.loads(path.read_bytes())
            if document["bytecode"] == BYTECODE:
                return {label: dict(parts) for label, parts in document["methods"].items()}
        except (ValueError, LookupError, TypeError, AttributeError, PermissionError):
            warn(f"{path}: it cannot be read, so edits to helpers and globals since the last call go unnoticed.")
    return {}
