"""A flow through the events of each position, and the walk through the positions that is cheapest under it."""

import numpy as np

from batchplant.kernels.flows.shared import NEGLIGIBLE, kernel, soften

# An event is the later of two arcs, and a row of `events` describes both. The first comes from an event of the same
# batch, and the second from one BACK positions earlier. Each has the LENGTH of that number, in the batch that it comes
# from; the second also has a SETUP, in the batch that it leads to. Event 0 is time zero, and length 0 is nothing.
FIRST, FIRST_LENGTH, SECOND, SECOND_LENGTH, BACK, SETUP = range(6)


@kernel
def spread(
    events: np.ndarray, second_share: np.ndarray, ending: np.ndarray, through: np.ndarray, loads: np.ndarray
) -> None:
    """Trace `ending[position]` paths back from each position's last event, and count them in `loads[position, length]`.

    All counts are whole numbers, so as many paths leave each event as reach it.
    """
    positions, count = through.shape
    for position in range(positions):
        for length in range(loads.shape[1]):
            loads[position, length] = 0
        for event in range(count):
            through[position, event] = 0
    for position in range(positions - 1, -1, -1):
        through[position, count - 1] = ending[position]
        for event in range(count - 1, 0, -1):
            paths, earlier = through[position, event], position - events[event, BACK]
            if earlier >= 0:
                second = np.int64(paths * second_share[position, event] + 0.5)
                paths -= second
                through[earlier, events[event, SECOND]] += second
                loads[earlier, events[event, SECOND_LENGTH]] += second
                loads[position, events[event, SETUP]] += second
            through[position, events[event, FIRST]] += paths
            loads[position, events[event, FIRST_LENGTH]] += paths


@kernel
def compare_arcs(
    events: np.ndarray, second_share: np.ndarray, lengths: np.ndarray, times: np.ndarray, advantage: np.ndarray
) -> None:
    """Find the mean length of the paths to each event, and how much longer they are by its second arc."""
    positions, count = times.shape
    for position in range(positions):
        for event in range(1, count):
            time = times[position, events[event, FIRST]] + lengths[position, events[event, FIRST_LENGTH]]
            earlier = position - events[event, BACK]
            if earlier >= 0:
                second = times[earlier, events[event, SECOND]] + lengths[earlier, events[event, SECOND_LENGTH]]
                advantage[position, event] = second + lengths[position, events[event, SETUP]] - time
                time += second_share[position, event] * advantage[position, event]
            times[position, event] = time


@kernel
def look_ahead(
    line: tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray],
    lateness: tuple[np.ndarray, np.ndarray, np.ndarray],
    loads: np.ndarray,
    prices: tuple[np.ndarray, np.ndarray],
    temperature: float,
    chances: tuple[np.ndarray, np.ndarray, np.ndarray],
) -> None:
    """Find the chance of each set-up kind after each other, and of each product within its kind, at each position::

        ahead[k, before] = softmin over kinds of (set-up + softmin over its products of cost + ahead[k + 1, kind])

    Products are sorted by kind. The set-up loads are the last columns of `loads`.
    """
    (lengths, setups, barred, first_of_kind), (late, weight, ending) = line, lateness
    (price, entry_price), (product_chances, kind_chances, ahead) = prices, chances
    positions, kinds, first_setup = len(loads), len(entry_price), len(lengths) - len(setups)
    for kind in range(kinds):
        ahead[0, kind] = 0
    for position in range(positions - 1, -1, -1):
        costs, moves = product_chances[position], kind_chances[position]
        for product in range(len(costs)):
            costs[product] = -price[product]
        if len(late):
            for product in range(len(costs)):
                costs[product] += (weight[product] - ending[position]) * late[position, product]
        for length in range(1, len(lengths)):
            load, row = loads[position, length], lengths[length]
            for product in range(len(costs) if load else 0):
                costs[product] += load * row[product]
        for kind in range(kinds):
            own = soften(costs[first_of_kind[kind] : first_of_kind[kind + 1]], temperature)
            ahead[1, kind] = own + ahead[0, kind] - entry_price[kind]
        for move in range(len(moves)):
            moves[move] = barred[move] if position else 0
        for unit in range(len(setups)):
            load, row = loads[position, first_setup + unit], setups[unit]
            for move in range(len(moves) if load else 0):
                moves[move] += load * row[move]
        for before in range(kinds):
            row, onward = moves[before * kinds : (before + 1) * kinds], ahead[1]
            for kind in range(kinds):
                row[kind] += onward[kind]
            row[before] += entry_price[before] if position else 0
            ahead[0, before] = soften(row, temperature) - ahead[1, 0]


@kernel
def walk(
    line: tuple[np.ndarray, np.ndarray, np.ndarray],
    late: np.ndarray,
    chances: tuple[np.ndarray, np.ndarray, np.ndarray],
    means: tuple[np.ndarray, np.ndarray],
    gradients: tuple[np.ndarray, np.ndarray],
) -> None:
    """Follow the chances of `look_ahead`. Find each position's mean lengths, and count visits and entries."""
    (lengths, setups, kind_of), (product_chances, kind_chances, here) = line, chances
    (mean_lengths, mean_late), (by_price, by_entry) = means, gradients
    kinds, units = len(by_entry), setups.shape[1]
    for kind in range(kinds):
        here[0, kind] = kind == 0
    for position in range(len(mean_lengths)):
        mean, mean_setup = mean_lengths[position], mean_lengths[position, lengths.shape[1] - units :]
        for length in range(len(mean)):
            mean[length] = 0
        for kind in range(kinds):
            here[1, kind] = 0
        for before in range(kinds):
            for kind in range(kinds if here[0, before] > NEGLIGIBLE / kinds else 0):
                move = before * kinds + kind
                chance = here[0, before] * kind_chances[position, move]
                if chance > NEGLIGIBLE / kinds:
                    here[1, kind] += chance
                    by_entry[kind] -= chance * (kind != before or position == 0)
                    for unit in range(units):
                        mean_setup[unit] += chance * setups[move, unit]
        total, mean_late[position] = np.float32(0), 0
        for kind in range(kinds):
            total += here[1, kind]
        for kind in range(kinds):
            here[0, kind] = here[1, kind] / total
        for product in range(len(kind_of)):
            chance, row = here[0, kind_of[product]] * product_chances[position, product], lengths[product]
            if chance > NEGLIGIBLE / 16:
                by_price[product] -= chance
                mean_late[position] += chance * late[position, product] if len(late) else 0
                for length in range(len(mean)):
                    mean[length] += chance * row[length]
