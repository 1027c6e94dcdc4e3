"""What ``campaign.json`` records, and which changes to it would make another campaign."""

import math
from collections.abc import Callable, Iterator, Sequence
from typing import Any, Literal, NamedTuple

from batchplant.common.schema import FORMAT, Count, NonNegative, Schema


class Settings(Schema):
    """The settings that all rows of a campaign share. They cannot change once it has begun."""

    objective: str
    storage: str | None
    time_limit: NonNegative | None
    time_factor: NonNegative | None
    iterations: int | None
    reference_time: NonNegative


class InstanceEntry(Schema):
    """An instance's size, and the SHA-256 of its content."""

    batches: Count
    units: Count
    hash: str


class RunIndex(NamedTuple):
    """A run, by the indices of its instance and method. `method` is None in the run that finds the reference."""

    instance: int
    method: int | None
    seed: int = 0


class Manifest(Schema):
    """What ``campaign.json`` holds. `methods` maps each label to a hash of its code, where it is the user's own."""

    format: Literal[1] = FORMAT  # type: ignore[assignment]
    settings: Settings
    seeds: Count
    methods: dict[str, str | None]
    environments: tuple[dict[str, Any], ...] = ()
    instances: dict[str, InstanceEntry]

    @property
    def shape(self) -> tuple[int, int, int]:
        """The numbers of instances, methods and seeds."""
        return len(self.instances), len(self.methods), self.seeds

    @property
    def run_count(self) -> int:
        """Instances times methods times seeds."""
        return math.prod(self.shape)

    def differences(self, wanted: "Manifest") -> Iterator[str]:
        """Describe each difference that rules out resuming as `wanted`. It may add instances, methods and seeds."""
        for name, here in self.settings:
            if here != (now := getattr(wanted.settings, name)):
                yield f"{name} (--{name.replace('_', '-')}) is {setting_text(here)} there and {setting_text(now)} now"
        if wanted.seeds < self.seeds:
            yield f"seeds is {self.seeds} there and {wanted.seeds} now"
        for kind in "methods", "instances":
            if dropped := [name for name in getattr(self, kind) if name not in getattr(wanted, kind)]:
                yield f"it has the {kind} {some(dropped)}, which are not given now"
        changed = [name for name, entry in self.instances.items() if wanted.instances.get(name, entry) != entry]
        if changed and self.settings.storage == wanted.settings.storage:
            yield f"the data of the instances {some(changed)} have changed"


def setting_text(value: object) -> str:
    """Return a setting as a message shows it."""
    return "not set" if value is None else f"{value:g}" if isinstance(value, float) else str(value)


def some(names: Sequence[str], show: Callable[[str], str] = repr) -> str:
    """List the first few names, and count the rest."""
    return ", ".join(map(show, names[:5])) + (f" and {len(names) - 5} more" if len(names) > 5 else "")
