"""The cheapest flows through relays, and location-allocation for relays in the plane, compiled.

A search among relays takes thousands of these steps on a few dozen cells, where Python's share would be most
of the time.
"""

import numpy as np

from lastmile.annealing.compiled import kernel
from lastmile.siting.assignment.min_cost_flow import cheapest_entries, saturate, successive_shortest_paths
from lastmile.siting.continuous.gibbs import cheapest_onward, relay_order, squared_distances
from lastmile.siting.continuous.positions import STAY, balance_springs, centroids

Flows = tuple[float, np.ndarray, np.ndarray, np.ndarray]
"""The cost, which is inf if there is no flow; each relay's price; the (entries, points) share of each point
on each first hop; and the (relays, entries) weight on each later hop."""


@kernel
def has_settled(cost: float, gain: float, to_beat: float) -> bool:
    """Tell whether location-allocation has converged, or gains too slowly to get to `to_beat`."""
    return gain <= 1e-6 * cost or cost - 6 * gain > to_beat


@kernel
def relay_flows(
    first: np.ndarray,
    hops: np.ndarray,
    weights: np.ndarray,
    minimum: np.ndarray,
    capacity: np.ndarray,
    prices: np.ndarray,
) -> Flows:
    """Solve the minimum-cost flow through relays within their limits, starting from `prices`.

    `first` (entries, points) and `hops` (relays, entries) are costs for a unit of weight. The nodes are each
    relay's way in, the destination, and each relay's way out. Hops run down `relay_order`.
    """
    count = len(prices)
    out = count + 1
    nodes = out + count
    total = weights.sum()
    order = relay_order(hops, prices)
    onward, onto = cheapest_onward(hops, order, prices)
    arc_cost = np.zeros((nodes, nodes))
    least = np.zeros((nodes, nodes))
    most = np.zeros((nodes, nodes))
    potentials = np.zeros(nodes)
    for rank in range(count):
        j = order[rank]
        potentials[j] = onward[j]
        potentials[out + j] = onward[j] - prices[j]
        least[j, out + j] = minimum[j]
        most[j, out + j] = min(capacity[j], total)
        for slot in range(rank + 1):
            k = order[slot] if slot < rank else count
            arc_cost[out + j, k] = hops[j, k]
            most[out + j, k] = total
    costs = np.empty(first.shape)
    for k in range(out):
        for i in range(len(weights)):
            costs[k, i] = first[k, i] * weights[i]
    excess = np.zeros(nodes)
    excess[count] = -total
    carried = saturate(arc_cost, least, most, potentials, excess)
    entry = cheapest_entries(costs, weights, potentials)
    _send_on(entry, weights, order, onto, prices, most, carried, excess)
    shares = np.zeros(first.shape)
    cost = successive_shortest_paths(
        costs,
        weights,
        entry,
        arc_cost,
        least,
        most,
        shares,
        carried,
        potentials,
        excess,
        1e-13 * total,
        np.inf,
    )
    found = np.empty(count)
    for j in range(count):
        found[j] = potentials[j] - potentials[out + j]
        # The potentials of an unused relay may differ by a subsidy that no minimum pays for.
        if minimum[j] <= 0:
            found[j] = max(found[j], 0.0)
    return cost, found, shares, carried[out:, :out].copy()


@kernel
def _send_on(
    entry: np.ndarray,
    weights: np.ndarray,
    order: np.ndarray,
    onto: np.ndarray,
    prices: np.ndarray,
    most: np.ndarray,
    carried: np.ndarray,
    excess: np.ndarray,
) -> None:
    """Send what enters each relay along its cheapest hop, farthest relay first, as far as there is room.

    These arcs have no reduced cost, so the flow stays optimal, and few shortest paths are left to find.
    """
    out = len(order) + 1
    entering = np.zeros(out)
    for i in range(len(entry)):
        entering[entry[i]] += weights[i]
    for rank in range(len(order) - 1, -1, -1):
        j = order[rank]
        if prices[j] == 0:
            _send(j, out + j, excess[j] + entering[j], most, carried, excess)
        _send(out + j, onto[j], excess[out + j], most, carried, excess)


@kernel
def _send(u: int, v: int, wanted: float, most: np.ndarray, carried: np.ndarray, excess: np.ndarray) -> None:
    amount = max(min(wanted, most[u, v] - carried[u, v]), 0.0)
    carried[u, v] += amount
    excess[u] -= amount
    excess[v] += amount


@kernel
def quench_relays(
    axes: np.ndarray,
    weights: np.ndarray,
    destination: np.ndarray,
    relay_rate: float,
    minimum: np.ndarray,
    capacity: np.ndarray,
    fixed: int,
    positions: np.ndarray,
    prices: np.ndarray,
    steps: int,
    to_beat: float,
) -> tuple[np.ndarray, Flows]:
    """`FacilityAnnealer.quench` for relays in the plane, whose points are the (d, points) `axes`."""
    flows = _flows_at(positions, axes, weights, destination, relay_rate, minimum, capacity, prices)
    for _ in range(steps):
        cost, prices, shares, carried = flows
        if cost == np.inf:
            break
        served = np.empty(shares.shape)
        for k in range(len(shares)):
            for i in range(len(weights)):
                served[k, i] = shares[k, i] * weights[i]
        moved, masses = centroids(positions, served, axes, STAY * weights[0])
        for j in range(fixed):
            for axis in range(len(axes)):
                moved[j, axis] = positions[j, axis]
        balance_springs(moved, masses, relay_rate * carried, destination, fixed)
        trial = _flows_at(moved, axes, weights, destination, relay_rate, minimum, capacity, prices)
        gain = cost - trial[0]
        if gain > 0:
            positions = moved
            flows = trial
        if has_settled(flows[0], gain, to_beat):
            break
    return positions, flows


@kernel
def _flows_at(
    positions: np.ndarray,
    axes: np.ndarray,
    weights: np.ndarray,
    destination: np.ndarray,
    relay_rate: float,
    minimum: np.ndarray,
    capacity: np.ndarray,
    prices: np.ndarray,
) -> Flows:
    count = len(positions)
    entries = np.empty((count + 1, len(axes)))
    for k in range(count + 1):
        for axis in range(len(axes)):
            entries[k, axis] = positions[k, axis] if k < count else destination[axis]
    hops = relay_rate * squared_distances(positions, entries.T.copy())
    return relay_flows(squared_distances(entries, axes), hops, weights, minimum, capacity, prices)
