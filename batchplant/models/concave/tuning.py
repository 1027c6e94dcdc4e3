"""How the concave solver spends its time."""

from typing import NamedTuple


class ConcaveTuning(NamedTuple):
    """Choices that change only speed: every bound is true whatever they are. `benchmarks.design.scip` measures them.

    Margins for rounding are no tuning. They stand beside the arithmetic that they protect.
    """

    # Up to this many activities the precise simplex method takes milliseconds, and so is used freely.
    few_activities: int = 60

    # The most that one step may take, as a share of the time that is left.
    first_search_share: float = 0.05
    search_share: float = 0.15
    first_narrowing_share: float = 0.4
    narrowing_share: float = 0.3
    precise_floor_share: float = 0.3

    # The local search closes a few activities at random, or now and then all sources of one storage.
    most_closed: int = 2
    whole_storage_chance: float = 0.3
    temperature: float = 0.1  # as a share of the mean concave cost of a built activity
    nodes_between_searches: int = 50

    # The breakpoints under each cost, before branching and at a node.
    root_breakpoints: int = 5
    node_breakpoints: int = 4

    # Level cuts.
    cut_rounds: int = 12
    least_cut_gain: float = 0.04  # cutting ends when a round closes less than this share of the gap
    least_violation: float = 1e-3  # as a share of the level
    most_levels: int = 32  # for one side of a balance, since each cut has an entry for nearly all its segments
    most_to_cut: int = 100_000  # with fixed segments: activities times segments squared, which is how the cuts grow

    # Narrowing gives up after `patience` ranges in a row that each keep more than `hardly_narrowed` of their width.
    hardly_narrowed: float = 0.85
    root_patience: int = 8
    node_patience: int = 2
    most_narrowed_at_node: int = 16
    least_narrowing_gain: float = 0.05  # branching begins when a round takes less than this off the chords' errors

    most_open_bytes: int = 300_000_000  # the search ends when its open nodes take this much memory


TUNING = ConcaveTuning()
