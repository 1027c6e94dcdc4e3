"""What lies between two stages: the storage policies and their limits."""

from __future__ import annotations

import math
import re
from collections import Counter, defaultdict
from collections.abc import Mapping, Sequence
from typing import Annotated, Literal, Self

from pydantic import BeforeValidator, Discriminator, Tag, model_validator

from batchplant.common.errors import InputError, shown, suggestion, warn
from batchplant.common.schema import Count, Name, Schema
from batchplant.plant.clock import Duration
from batchplant.plant.products import Product

KEYS_OF_POLICY = {
    "UIS": ("max_wait", "max_hold", "min_wait"),
    "NIS": ("max_hold",),
    "ZW": ("max_hold",),
    "FIS": ("count", "max_wait", "max_hold", "min_wait"),
    "tanks": ("tanks", "max_hold"),
}


def _policy_in_any_case(value: object) -> str:
    for policy in KEYS_OF_POLICY:
        if isinstance(value, str) and value.strip().casefold() == policy.casefold():
            return policy
    raise InputError(f"{shown(value)} is no storage policy. {suggestion(shown(value).strip(chr(39)), KEYS_OF_POLICY)}")


Policy = Annotated[Literal["UIS", "NIS", "ZW", "FIS", "tanks"], BeforeValidator(_policy_in_any_case)]
TimeLimit = Annotated[
    Annotated[Duration, Tag("<one>")] | Annotated[dict[Name, Duration], Tag("<by product>")],
    Discriminator(lambda value: "<by product>" if isinstance(value, Mapping) else "<one>"),
]


def limit_for(limit: float | Mapping[str, float] | None, product: str, default: float = math.inf) -> float:
    """Return one product's time limit, or `default` where none is given."""
    if limit is None:
        return default
    return limit if isinstance(limit, int | float) else limit.get(product, default)


class TankGroup(Schema):
    """Identical tanks dedicated to some products. Each of their batches fills a tank whole, and then drains it.

    Parameters
    ----------
    name
        What schedules call the tanks.
    products
        The products that pass through them.
    count
        How many tanks there are.
    max_time
        The longest time from the start of filling to the end of draining: one time, or a table by product.
    cleaning
        The time that a tank needs after each batch.

    Raises
    ------
    InputError
        If a key is unknown, or a value is of the wrong kind or negative.

    Examples
    --------
    >>> TankGroup(name="T1", products=["Resin", "Dye"], max_time=8).count
    1
    """

    name: Name
    products: tuple[Name, ...]
    count: Count = 1
    max_time: TimeLimit | None = None
    cleaning: Duration = 0.0


class Storage(Schema):
    """The storage after one stage.

    Parameters
    ----------
    after
        The stage. In a plant without `stages`, that is a unit.
    policy
        ``UIS`` (unlimited), ``FIS`` (`count` tanks), ``NIS`` (none), ``ZW`` (zero wait) or ``tanks`` (dedicated).
    count
        FIS: the number of tanks.
    max_wait, min_wait
        UIS and FIS: the longest and the shortest stay in storage. Each is one time, or a table by product.
    max_hold
        The longest that a finished batch may stay in its unit: one time, or a table by product.
    tanks
        Policy ``tanks``: the groups of tanks. Each product that passes this gap is in exactly one.

    Raises
    ------
    InputError
        If the policy is unknown, or a key has no meaning under it.

    Examples
    --------
    >>> Storage(after="Mixer", policy="fis", count=2).policy
    'FIS'
    """

    after: Name
    policy: Policy
    count: Count | None = None
    max_wait: TimeLimit | None = None
    max_hold: TimeLimit | None = None
    tanks: tuple[TankGroup, ...] = ()
    min_wait: TimeLimit | None = None

    @model_validator(mode="after")
    def _keys_suit_policy(self) -> Self:
        for key in "count", "max_wait", "min_wait", "tanks":
            if getattr(self, key) not in (None, ()) and key not in KEYS_OF_POLICY[self.policy]:
                owners = " or ".join(policy for policy, keys in KEYS_OF_POLICY.items() if key in keys)
                raise InputError(f"{key} has no meaning under {self.policy}. Remove it, or use {owners}.")
        if self.policy == "FIS" and self.count is None:
            raise InputError("FIS needs the number of its tanks. Add count.")
        holds = self.max_hold.values() if isinstance(self.max_hold, dict) else [self.max_hold]
        if self.policy == "ZW" and any(holds):
            raise InputError(f"max_hold is {shown(self.max_hold)}, but ZW allows no holding. Remove it, or use NIS.")
        return self

    def check_against(self, gap: int, products: Sequence[Product], passing: Sequence[Product]) -> None:
        """Refuse names that the plant does not have, and limits that a product `passing` this gap could not keep."""
        place = f"storage after {self.after!r}"
        mentions: list[object] = [self.max_wait, self.min_wait, self.max_hold]
        mentions += [part for group in self.tanks for part in (group.products, group.max_time)]
        known = dict.fromkeys(product.name for product in products)
        for names in mentions:
            for name in names if isinstance(names, dict | tuple) else ():
                if name not in known:
                    raise InputError(f"{place}: no product is {name!r}. {suggestion(name, known)}")
        for product in passing if self.min_wait else ():
            least, most = limit_for(self.min_wait, product.name, 0), limit_for(self.max_wait, product.name)
            if least > most:
                raise InputError(f"{place}: {product.name!r} must wait {least:g}, but may wait {most:g}. Correct one.")
        if self.policy == "tanks":
            self._check_tanks(gap, passing, place)

    def _check_tanks(self, gap: int, products: Sequence[Product], place: str) -> None:
        for name, count in Counter(group.name for group in self.tanks).items():
            if count > 1:
                raise InputError(f"{place}: the tank name {name!r} is a duplicate. Rename one.")
        listings = Counter(name for group in self.tanks for name in group.products)
        group_of = {name: group for group in self.tanks for name in group.products}
        for group in self.tanks:
            for name in group.max_time if isinstance(group.max_time, dict) else ():
                if group_of.get(name) is not group:
                    raise InputError(f"{place}: max_time of {group.name!r} names {name!r}, not its product. Remove it.")
        for product in products:
            if listings[product.name] != 1:
                where = "listed more than once" if listings[product.name] else "in no tank"
                raise InputError(f"{place}: product {product.name!r} is {where}. List it in exactly one tank group.")
            group = group_of[product.name]
            needed = 2 * product.transfer[gap + 1] if product.transfer else 0
            if (allowed := limit_for(group.max_time, product.name)) < needed:
                raise InputError(
                    f"{place}: max_time of tank {group.name!r} is {allowed:g}, but filling and draining product "
                    f"{product.name!r} take {needed:g}. Raise it to at least that."
                )


def shared_tank_names(storage: Sequence[Storage]) -> dict[str, list[str]]:
    """Return each name that tanks in several gaps have, with the stages before those gaps."""
    stages = defaultdict(list)
    for entry in storage:
        for group in entry.tanks:
            stages[group.name].append(entry.after)
    return {name: before for name, before in stages.items() if len(before) > 1}


def warn_of_shared_tank_names(storage: Sequence[Storage]) -> None:
    """Say that tanks of one name are separate, since their author may mean one tank that serves several gaps."""
    for name, stages in shared_tank_names(storage).items():
        labels = " and ".join(repr(name + gap_suffix(stage)) for stage in stages)
        warn(f"storage: the tanks named {name!r} are separate, as each gap has its own. They are shown as {labels}.")


def gap_suffix(stage: str) -> str:
    """Return what tells a tank from those of the same name in other gaps."""
    return f" (after {stage})"


def warn_of_dropped_rules(old: Sequence[Storage], new: Sequence[Storage]) -> None:
    """Name the limits and tanks of each gap that its new policy lacks, and a policy that was stricter."""
    dropped = []
    for own, given in zip(old, new, strict=True):
        rules = [key for key in ("max_wait", "min_wait", "max_hold") if getattr(own, key) is not None]
        rules += [f"the tank {group.name!r}" for group in own.tanks]
        if _room(own) < _room(given):
            rules.insert(0, own.policy + (f":{own.count}" if own.count else ""))
        if rules:
            dropped.append(f"after {own.after!r}, {' and '.join(rules)}")
    if dropped:
        warn(f"--storage (storage=) replaces the plant's own storage, and drops: {'; '.join(dropped)}.")


def _room(storage: Storage) -> float:
    """Rank the policies from zero wait to unlimited storage. Dedicated tanks rank last, and are named one by one."""
    return {"ZW": -1, "NIS": 0}.get(storage.policy, storage.count or math.inf)


def parse_storage(storage: str | Sequence[str], stages: Sequence[str], what: str = "units") -> tuple[Storage, ...]:
    """Read the short form: ``uis``, ``nis``, ``zw`` or ``fis:N`` for all gaps, or a list with one entry per gap."""
    words = storage.split(",") if isinstance(storage, str) else storage
    if not isinstance(words, Sequence):
        raise InputError(f"The storage is {shown(storage)}. Use uis, nis, zw or fis:N.")
    policies = []
    for word in words:
        match = re.fullmatch(r"(uis|nis|zw)|fis\s*:\s*0*([1-9][0-9]{0,8})", str(word).strip().casefold())
        if match is None:
            raise InputError(f"The storage {shown(word)} is unknown. Use uis, nis, zw or fis:N, with N at least 1.")
        policies.append({"policy": match[1]} if match[1] else {"policy": "FIS", "count": int(match[2])})
    gaps = stages[:-1]
    if len(policies) == 1:
        policies *= len(gaps)
    if len(policies) != len(gaps):
        raise InputError(
            f"The storage lists {len(policies)} policies, but {len(stages)} {what} have {len(gaps)} gaps. "
            "Give one policy, or one for each gap."
        )
    entries = (Storage(after=unit, **policy) for unit, policy in zip(gaps, policies, strict=True))
    return tuple(entry for entry in entries if entry.policy != "UIS")
