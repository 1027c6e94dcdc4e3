"""The tuning of branch and bound."""

from typing import NamedTuple


class ProofTuning(NamedTuple):
    """How a proof on a line spends time and memory. No value here can make a bound false."""

    # Sharing the time. The tree goes first, since it needs no table and ends many proofs at once.
    first_seconds: float = 0.03  # for the tree alone
    tree_share: float = 0.05  # of the time after that, at least
    near_gap: float = 0.01  # within which a proof may end at any time
    seconds_per_slot: float = 2e-9  # a guess, for one label advanced by one batch in the first sweep of the sets
    first_sweeps: int = 5  # a typical proof by subsets takes as long as so many first sweeps
    # Rounds.
    round_growth: float = 5.0  # how many times larger than the last a round should be
    last_round_growth: float = 40.0  # and how many times larger it may be if it ends the proof
    # Memory. The rest of 1 GB is left to Python, the compiler and the other methods.
    tree_bytes: int = 160_000_000
    subset_bytes: int = 540_000_000  # for tables and labels together
    # The subset search.
    most_slots: int = 200  # in a state
    most_labels: int = 4096  # in a set, whose work grows with their square, and within which the clock is not read
    label_growth: int = 4  # in a group, from one pass to the next
    parts: int = 5  # into which a pass for a sum is split when it runs out of memory
    longest_opening: int = 3  # the first batches, by whose products it is split
    # The search over heads, for small lines.
    beam_widths: tuple[int, ...] = 150, 1500  # of the passes before the widest
    rivals: int = 12  # in each group of heads, how many of the best are tried against the others
    most_numbers: int = 12_000_000  # in the states of one layer


TUNING = ProofTuning()
