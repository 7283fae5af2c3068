"""The Gibbs distributions of FLP and FLPO at given positions, prices and temperature."""

import numpy as np

from lastmile.annealing.compiled import kernel
from lastmile.annealing.elementary import decay, logarithm


@kernel
def squared_distances(positions: np.ndarray, axes: np.ndarray) -> np.ndarray:
    """(positions, points), from positions as (positions, d) and points as (d, points)."""
    squares = np.zeros((len(positions), axes.shape[1]))
    for j in range(len(positions)):
        for axis in range(len(axes)):
            at = positions[j, axis]
            for i in range(axes.shape[1]):
                squares[j, i] += (axes[axis, i] - at) * (axes[axis, i] - at)
    return squares


@kernel
def first_choices(
    costs: np.ndarray, onward: np.ndarray, weights: np.ndarray, temperature: float
) -> tuple[np.ndarray, np.ndarray, float, float]:
    """served[j, i] ∝ weights[i] × exp(−(costs[j, i] + onward[j]) / T), where costs is (entries, points).

    Also returns Σ_i served, Σ served × costs, and Σ weight × soft minimum of costs + onward.
    """
    entries, points = costs.shape
    served, loads = np.empty((entries, points)), np.zeros(entries)
    least, total = np.full(points, np.inf), np.zeros(points)
    for j in range(entries):
        later = onward[j]
        for i in range(points):
            value = costs[j, i] + later
            least[i] = value if value < least[i] else least[i]
    for j in range(entries):
        later = onward[j]
        for i in range(points):
            served[j, i] = decay((costs[j, i] + later - least[i]) / temperature)
            total[i] += served[j, i]
    cost = free_energy = 0.0
    for i in range(points):
        free_energy += weights[i] * (least[i] - temperature * logarithm(total[i]))
        total[i] = weights[i] / total[i]
    for j in range(entries):
        load = 0.0
        for i in range(points):
            served[j, i] *= total[i]
            load += served[j, i]
            cost += served[j, i] * costs[j, i]
        loads[j] = load
    return served, loads, cost, free_energy


@kernel
def relay_order(hops: np.ndarray, prices: np.ndarray) -> np.ndarray:
    """The relays by their cheapest priced way on to the destination, nearest first (Dijkstra).

    `hops` is (relays, relays + 1); its last column leads to the destination. Chains only run down this
    order, so that none visits a relay twice.
    """
    relays = len(prices)
    order, way = np.zeros(relays, np.int64), np.zeros(relays)
    for j in range(relays):
        order[j], way[j] = j, hops[j, relays]
    for done in range(relays):
        for slot in range(done + 1, relays):
            if way[order[slot]] < way[order[done]]:
                order[slot], order[done] = order[done], order[slot]
        k = order[done]
        for slot in range(done + 1, relays):
            j = order[slot]
            way[j] = min(way[j], hops[j, k] + max(prices[k], 0.0) + way[k])
    return order


@kernel
def onward_choices(
    hops: np.ndarray, order: np.ndarray, prices: np.ndarray, temperature: float
) -> tuple[np.ndarray, np.ndarray]:
    """onward[j] = prices[j] − T log Σ_k exp(−(hops[j, k] + onward[k]) / T), and 0 at the destination.

    k runs over the destination and the relays before j in `order`. Also returns the chance of each hop.
    """
    relays = len(prices)
    onward, chances = np.zeros(relays + 1), np.zeros((relays, relays + 1))
    for rank in range(relays):
        j, least, total = order[rank], hops[order[rank], relays], 0.0
        for slot in range(rank):
            least = min(least, hops[j, order[slot]] + onward[order[slot]])
        for slot in range(rank + 1):
            k = order[slot] if slot < rank else relays
            chances[j, k] = decay((hops[j, k] + onward[k] - least) / temperature)
            total += chances[j, k]
        for k in range(relays + 1):
            chances[j, k] /= total
        onward[j] = prices[j] + least - temperature * logarithm(total)
    return onward, chances


@kernel
def cheapest_onward(hops: np.ndarray, order: np.ndarray, prices: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """`onward_choices` at T = 0: onward[j] = prices[j] + min_k (hops[j, k] + onward[k]), and each j's k."""
    relays = len(prices)
    onward = np.zeros(relays + 1)
    onto = np.full(relays, relays)
    for rank in range(relays):
        j = order[rank]
        least = hops[j, relays]
        for slot in range(rank):
            k = order[slot]
            if hops[j, k] + onward[k] < least:
                least = hops[j, k] + onward[k]
                onto[j] = k
        onward[j] = prices[j] + least
    return onward, onto


@kernel
def carry(chances: np.ndarray, order: np.ndarray, entering: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """visits[k] = entering[k] + Σ_j visits[j] × chances[j, k]; also the weight on each hop."""
    relays = len(order)
    visits, carried = np.zeros(relays), np.zeros((relays, relays + 1))
    for rank in range(relays - 1, -1, -1):
        k = order[rank]
        visits[k] = entering[k]
        for j in range(relays):
            visits[k] += carried[j, k]
        for onto in range(relays + 1):
            carried[k, onto] = visits[k] * chances[k, onto]
    return visits, carried
