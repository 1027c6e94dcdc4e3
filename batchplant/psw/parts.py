"""What a design says of one activity, and of one storage."""

from dataclasses import dataclass


@dataclass(frozen=True)
class ActivityDesign:
    """How one activity runs in a design. Costs are per unit of time.

    Attributes
    ----------
    name
        Its name in the network.
    kind
        ``purchase``, ``process``, ``disposal`` or ``demand``.
    rate
        D, the amount per unit of time. It is exactly 0 for an activity that is not built.
    batch_size
        B, or 0 for a continuous flow.
    cycle_time
        ω, the time from one batch to the next when nothing fails.
    start
        The time of its first batch.
    cost
        The sum of the four costs below.
    setup_cost, holding_cost, capital_cost, material_cost
        Its cost by cause, with the stock and storage room that its own flows need.

    Examples
    --------
    >>> import batchplant as bp
    >>> result = bp.design(bp.read_network("rework-plant"))
    >>> [(each.name, round(each.batch_size)) for each in result.activities if each.built]
    [('local supplier', 778), ('reactor', 1080), ('incinerator', 577), ('market', 400)]
    """

    name: str
    kind: str
    rate: float
    batch_size: float
    cycle_time: float
    start: float
    cost: float
    setup_cost: float
    holding_cost: float
    capital_cost: float
    material_cost: float

    @property
    def built(self) -> bool:
        """Whether it runs at all."""
        return self.rate > 0


@dataclass(frozen=True)
class StorageDesign:
    """How large one storage is in a design, and what it holds.

    The last four attributes are 0 unless the network gives opening stock or start times.

    Attributes
    ----------
    name
        Its name in the network.
    size
        The most that it has to hold.
    average_stock
        What it holds on average.
    initial_stock
        What it holds at time 0.
    added_stock
        The part of `initial_stock` that the network does not give, and that has to be found.
    surplus
        Stock that is never used.
    extra_room
        The part of `size` that the surplus and the start-up need.
    startup_cost
        The cost of surplus and extra room, per unit of time.

    Examples
    --------
    >>> import batchplant as bp
    >>> result = bp.design(bp.read_network("rework-plant"))
    >>> {storage.name: round(storage.size) for storage in result.storages}
    {'raw': 1712, 'product': 3703, 'off-spec': 2549}
    """

    name: str
    size: float
    average_stock: float
    initial_stock: float
    added_stock: float = 0.0
    surplus: float = 0.0
    extra_room: float = 0.0
    startup_cost: float = 0.0
