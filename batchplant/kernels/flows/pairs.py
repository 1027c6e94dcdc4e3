"""The least delay from each product to each next one, given where along a batch the paths are handed on.

Every time here is counted from its earliest value in an empty line, so a path gains nothing by going forwards
through a batch, and loses the time that the batch may pause wherever it goes backwards.
"""

import numpy as np

from batchplant.kernels.flows.shared import FORBIDDEN, kernel, routine, soften

# The fields of `table`, each [unit, product]. HOLD and WAIT are the longest pauses in the unit and after it.
# TANK numbers the single tank after the unit, or is -1, and TANK_FREE is when it can take another batch.
FILL, LEAVE, EMPTY, HOLD, WAIT, TANK, TANK_FREE = range(7)
# The fields of `scratch`, each [unit, product after].
DIRECT, UPSTREAM, DOWNSTREAM = range(3)
# A successor with less than this share of the best one's chance is left out of the flow's gradient.
_UNLIKELY = 0.03


@routine
def _delays_after(
    table: np.ndarray,
    setup: np.ndarray,
    flow: np.ndarray,
    at_fill: np.ndarray,
    before: int,
    scratch: np.ndarray,
    delays: np.ndarray,
) -> None:
    """Fill `delays` for one product before and all products after. `setup` is [unit, product after].

    `flow[u]` paths pass each batch on unit u: `at_fill[u, product]` of them at its `fill`, and the rest at its `leave`.
    From one batch to the next, each takes the longest of three ways::

        own[u]        = empty_before[u] + setup[u] - fill_after[u]
        upstream[u]   = max(max(own[u-1], upstream[u-1] - hold_before[u-1]) - wait_before[u-1], through the tank)
        downstream[u] = max(max(own[u+1], downstream[u+1] - hold_after[u+1]) - wait_after[u], through the tank)

    One that starts at `leave` loses `hold_before[u]` upstream, and one that ends at `fill` loses `hold_after[u]`
    downstream. `scratch` is left with the DIRECT way from `leave` to `fill`, and what each other end gains on it.
    """
    units, products = at_fill.shape
    for unit in range(units):
        own, empty, fill, setups = scratch[DIRECT, unit], table[EMPTY, unit, before], table[FILL, unit], setup[unit]
        for after in range(products):
            own[after] = empty + setups[after] - fill[after]
    for after in range(products):
        scratch[UPSTREAM, 0, after] = scratch[DIRECT, 0, after]
        scratch[DOWNSTREAM, units - 1, after] = scratch[DIRECT, units - 1, after]
        delays[after] = 0
    for gap in range(units - 1):
        own, so_far, way = scratch[DIRECT, gap], scratch[UPSTREAM, gap], scratch[UPSTREAM, gap + 1]
        hold, wait = table[HOLD, gap, before], table[WAIT, gap, before]
        for after in range(products):
            way[after] = max(own[after], so_far[after] - hold) - wait
        _through_tank(table, gap, before, way)
    for gap in range(units - 2, -1, -1):
        own, so_far, way = scratch[DIRECT, gap + 1], scratch[DOWNSTREAM, gap + 1], scratch[DOWNSTREAM, gap]
        holds, waits = table[HOLD, gap + 1], table[WAIT, gap]
        for after in range(products):
            way[after] = max(own[after], so_far[after] - holds[after]) - waits[after]
        _through_tank(table, gap, before, way)
    for unit in range(units):
        direct, upstream, downstream = scratch[DIRECT, unit], scratch[UPSTREAM, unit], scratch[DOWNSTREAM, unit]
        hold, holds = table[HOLD, unit, before], table[HOLD, unit]
        for after in range(products):
            least = max(direct[after], max(upstream[after] - hold, downstream[after] - holds[after]))
            direct[after] = least
            upstream[after] = max(upstream[after], least) - least
            downstream[after] = max(downstream[after], least) - least
        paths, starting, ending = flow[unit], at_fill[unit, before], at_fill[unit]
        for after in range(products):
            delays[after] += _length(paths, starting, ending[after], direct[after], upstream[after], downstream[after])


@routine
def _length(paths: float, starting: float, ending: float, direct: float, upstream: float, downstream: float) -> float:
    """The total length of a unit's paths. One that runs from `fill` to `leave` has only the greater of two gains."""
    both = starting - min(starting, ending)
    return paths * direct + starting * upstream + (paths - ending) * downstream - both * min(upstream, downstream)


@routine
def _through_tank(table: np.ndarray, gap: int, before: int, way: np.ndarray) -> None:
    tank, free = table[TANK, gap, before], table[TANK_FREE, gap, before]
    tanks, leave = table[TANK, gap], table[LEAVE, gap]
    if tank >= 0:
        for after in range(len(way)):
            way[after] = max(way[after], free - leave[after]) if tanks[after] == tank else way[after]


@kernel
def all_delays(
    line: tuple[np.ndarray, np.ndarray, np.ndarray],
    flow: np.ndarray,
    at_fill: np.ndarray,
    scratch: np.ndarray,
    delays: np.ndarray,
) -> None:
    """Fill `delays[before, after]`, in whole numbers."""
    table, setups, kinds = line
    for before in range(len(kinds)):
        _delays_after(table, setups[kinds[before]], flow, at_fill, before, scratch, delays[before])


@kernel
def choose_successors(
    line: tuple[np.ndarray, np.ndarray, np.ndarray],
    tour: tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray],
    flow: np.ndarray,
    at_fill: np.ndarray,
    prices: tuple[np.ndarray, np.ndarray],
    temperature: float,
    scratch: tuple[np.ndarray, np.ndarray],
    gradients: tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray],
) -> None:
    """Let each batch choose its successor by a soft minimum, and add up the gradient of the total delay.

    Index P is the empty line. A product earns its price when it is chosen, and its group's when that is entered.
    """
    (table, setups, kinds), (batches, groups, release, passage), (price, entry_price) = line, tour, prices
    (ways, chances), (by_flow, by_fill, by_price, by_entry) = scratch, gradients
    units, products = at_fill.shape
    for before in range(products + 1):
        if before < products:
            _delays_after(table, setups[kinds[before]], flow, at_fill, before, ways, chances)
            chances[products] = passage[before]
        else:
            for after in range(products):
                chances[after] = release[after]
        group = groups[before]
        for after in range(products + 1):
            chances[after] -= price[after] + (groups[after] != group) * entry_price[groups[after]]
        if batches[before] == 1:
            chances[before] = FORBIDDEN
        soften(chances, temperature)
        likeliest = np.float32(0)
        for after in range(products + 1):
            likeliest = max(likeliest, chances[after])
            by_price[after] -= batches[before] * chances[after]
        for after in range(products + 1):
            count = batches[before] * chances[after]
            if groups[after] != group:
                by_entry[groups[after]] -= count
            if chances[after] < _UNLIKELY * likeliest or max(before, after) == products:
                continue
            for unit in range(units):
                starting, ending = at_fill[unit, before], at_fill[unit, after]
                upstream, downstream = ways[UPSTREAM, unit, after], ways[DOWNSTREAM, unit, after]
                length = _length(flow[unit], starting, ending, ways[DIRECT, unit, after], upstream, downstream)
                overlap = (starting > ending) * min(upstream, downstream)
                by_flow[unit] += count * length / flow[unit]
                by_fill[unit, before] += count * (upstream - overlap)
                by_fill[unit, after] += count * (overlap - downstream)
