"""Writing a Pyomo model for other solvers."""

import re
import threading
from pathlib import Path
from typing import Any

import pyomo.core as pyo

from batchplant.common.errors import InputError
from batchplant.common.files import PathLike, replacing
from batchplant.models.highs.components import refuse_untranslated

_LONGEST_LABEL = 200  # the formats allow 255, and the writers add a prefix
_WRITING = threading.Lock()  # Pyomo's writers keep state for the whole process


class _Labels:
    """Names that every reader takes, kept apart where products differ only in other characters."""

    def __init__(self) -> None:
        self._of: dict[int, str] = {}
        self._taken: set[str] = set()

    def __call__(self, item: Any) -> str:
        if id(item) not in self._of:
            name = item.name.replace("'", "").replace("[", "(").replace("]", ")")
            label = re.sub(r"[^A-Za-z0-9()]", "_", name)[:_LONGEST_LABEL]
            while label in self._taken:
                label += f"_{len(self._taken)}"
            self._taken.add(label)
            self._of[id(item)] = label
        return self._of[id(item)]


def write_model(model: Any, path: PathLike) -> None:
    """Write a model to a file that other solvers can read, with the names of its variables and constraints.

    Parameters
    ----------
    model
        A linear Pyomo model, such as one from `flowshop_model`.
    path
        The file to write. Its extension, ``.lp`` or ``.mps``, chooses the format.

    Raises
    ------
    InputError
        If the extension is another, the file cannot be written, or the model has a part that the file would lack,
        such as a disjunction that was not transformed.

    Examples
    --------
    >>> from tempfile import TemporaryDirectory
    >>> from batchplant.models import flowshop_model
    >>> from batchplant.plant import Plant
    >>> with TemporaryDirectory() as folder:
    ...     write_model(flowshop_model(Plant.from_times([[3, 1], [2, 4]])), path := Path(folder, "line.lp"))
    ...     "one_batch_per_position" in path.read_text()
    True
    """
    import pyomo.environ  # noqa: F401  (registers the writers)
    from pyomo.opt import WriterFactory

    kind = Path(path).suffix.casefold()
    if kind not in (".lp", ".mps"):
        raise InputError(f"{path}: a model cannot be written as {kind or 'a file with no extension'}. Use .lp or .mps.")
    refuse_untranslated(model, also_taken=(pyo.SOSConstraint,))
    with _WRITING, replacing(path) as draft:
        WriterFactory(kind[1:])(model, str(draft), lambda _: True, {"labeler": _Labels()})
