"""The sizes beyond which input is refused, before the memory is taken."""

from dataclasses import dataclass

from batchplant.common.errors import InputError


@dataclass(frozen=True)
class Limit:
    """The most there may be of something."""

    most: int
    what: str
    remedy: str

    def enforce(self, count: int, before: str = "", after: str = "") -> None:
        """Raise an `InputError` that names this limit if `count` is beyond it, with any text `before` and `after`."""
        if count > self.most:
            cause = f"{count:,} {self.what} are over the limit of {self.most:,} {self.what}"
            raise InputError(f"{before}{cause}. {self.remedy}{after}")


BATCHES = Limit(10_000, "batches", "Split the plan into shorter periods.")
UNITS = Limit(200, "units", "Merge units, or check which way round the table is.")
SETUP_ENTRIES = Limit(50_000_000, "set-up entries", "Give set-ups by family, with fewer families.")
DOWNTIMES = Limit(20_000, "downtimes", "Write those that repeat with every, or as working_hours.")
ACTIVITIES = Limit(2_000, "activities", "Split the network.")
FILE_BYTES = Limit(200_000_000, "bytes in a file", "Remove what is not needed from it.")
CP_TERMS = Limit(500_000, "terms in a CP-SAT model", "Use the method 'auto'.")
MILP_NONZEROS = Limit(5_000_000, "nonzeros in a MILP", "Use the method 'auto'.")
