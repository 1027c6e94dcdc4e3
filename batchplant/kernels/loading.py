"""The kernels of one plant, under names that an editor and mypy can follow."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from batchplant.kernels import variants
from batchplant.kernels.tables import Line, Variant

if TYPE_CHECKING:
    from batchplant.kernels.line import (
        beam,
        greedy,
        moves,
        nodes,
        sequences,
        step,
        subsets,
        sum_table,
        timing,
        tree,
    )


@dataclass(frozen=True)
class Kernels:
    """A plant's table, and each module of `line` specialised to read it, such as ``kernels.greedy``.

    The first such module imports Numba, so a method asks for it while its budget is paused.
    """

    line: Line
    variant: Variant

    if TYPE_CHECKING:
        beam = beam
        greedy = greedy
        moves = moves
        nodes = nodes
        sequences = sequences
        step = step
        subsets = subsets
        sum_table = sum_table
        timing = timing
        tree = tree
    else:

        def __getattr__(self, template: str) -> Any:
            if template.startswith("_"):
                raise AttributeError(template)
            return variants.load(template, self.variant)
