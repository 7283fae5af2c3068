"""The cheapest way to share out many points among few facilities, when a point may be split.

It is a minimum-cost flow on the facilities alone. Starting from the annealed prices, few points move.
"""

from typing import NamedTuple

import numpy as np

from lastmile.annealing.compiled import kernel
from lastmile.siting.inputs.load_bounds import LoadBounds

_UNKNOWN, _NOBODY = -2, -1
_FORWARD, _BACKWARD = -3, -4


class FlowArcs(NamedTuple):
    """(nodes, nodes) unit cost and bounds of the flow beyond the points' first stop. The last node drains."""

    cost: np.ndarray
    least: np.ndarray
    most: np.ndarray


class Flow(NamedTuple):
    cost: float
    """inf if there is no flow, or none below the ceiling."""
    shares: np.ndarray
    """(entries, points): the share of each point that enters at each of the first nodes."""
    carried: np.ndarray
    """(nodes, nodes) flow on the arcs."""
    potentials: np.ndarray
    """What one more unit at each node would cost."""


def depot_arcs(load_bounds: LoadBounds) -> FlowArcs:
    """Each depot drains by itself, so its potential is its price."""
    cost, least, most = np.zeros((3, len(load_bounds.capacity) + 1, len(load_bounds.capacity) + 1))
    least[:-1, -1], most[:-1, -1] = load_bounds.minimum, load_bounds.capacity
    return FlowArcs(cost, least, most)


def cheapest_flow(
    costs: np.ndarray,
    demand: np.ndarray,
    arcs: FlowArcs,
    potentials: np.ndarray,
    *,
    settled: np.ndarray | None = None,
    ceiling: float = np.inf,
) -> Flow:
    """Solve exactly. `costs` is (entries, points), for whole points; `settled` is load already at entries."""
    excess = np.zeros(len(potentials))
    if settled is not None:
        excess[: len(settled)] = settled
    total = excess.sum() + demand.sum()
    excess[-1] -= total
    potentials = np.array(potentials)
    most = np.minimum(arcs.most, total)
    carried = saturate(arcs.cost, arcs.least, most, potentials, excess)
    first = cheapest_entries(costs, demand, potentials)
    shares = np.zeros(costs.shape)
    state = (shares, carried, potentials, excess)
    cost = successive_shortest_paths(
        costs, demand, first, arcs.cost, arcs.least, most, *state, 1e-13 * total, float(ceiling)
    )
    return Flow(cost, shares, carried, potentials - potentials[-1])


@kernel
def saturate(
    cost: np.ndarray, least: np.ndarray, most: np.ndarray, potentials: np.ndarray, excess: np.ndarray
) -> np.ndarray:
    """The flow that fills each arc of negative reduced cost, and no other. Updates `excess`."""
    carried, noise = np.empty(cost.shape), 0.0
    for potential in potentials:
        noise = max(noise, 1e-12 * abs(potential))
    for u in range(len(cost)):
        for v in range(len(cost)):
            pays = cost[u, v] + potentials[v] - potentials[u] < -noise
            carried[u, v] = most[u, v] if pays else least[u, v]
            excess[u] -= carried[u, v]
            excess[v] += carried[u, v]
    return carried


@kernel
def cheapest_entries(costs: np.ndarray, demand: np.ndarray, potentials: np.ndarray) -> np.ndarray:
    """argmin over entries of costs + potentials × demand, row by row, since numpy would transpose a copy."""
    first, least = np.zeros(len(demand), np.int64), np.full(len(demand), np.inf)
    for entry in range(len(costs)):
        potential = potentials[entry]
        for point in range(len(demand)):
            value = costs[entry, point] + potential * demand[point]
            first[point] = entry if value < least[point] else first[point]
            least[point] = min(value, least[point])
    return first


@kernel
def successive_shortest_paths(
    costs: np.ndarray,
    demand: np.ndarray,
    first: np.ndarray,
    arc_cost: np.ndarray,
    least: np.ndarray,
    most: np.ndarray,
    shares: np.ndarray,
    carried: np.ndarray,
    potentials: np.ndarray,
    excess: np.ndarray,
    tolerance: float,
    ceiling: float,
) -> float:
    """Successive shortest paths from a node with excess to one that lacks flow; returns the cost.

    A step u → v uses an arc, undoes one, or moves the member of u for which (costs[v] − costs[u]) / demand
    is least. That member and rate are kept in `mover` and `rate` (entries, entries) until it leaves.
    Potentials keep every step's reduced cost at 0 or more, so cost + potentials · excess bounds the result.
    """
    entries, points = costs.shape
    nodes = len(potentials)
    members, count = np.empty((entries, points), np.int32), np.zeros(entries, np.int64)
    rate, mover = np.full((entries, entries), -np.inf), np.full((entries, entries), _UNKNOWN)
    distance, done = np.zeros(nodes), np.zeros(nodes, np.int64)
    parent, step = np.zeros(nodes, np.int64), np.zeros(nodes, np.int64)
    cost = 0.0
    for u in range(nodes):
        for v in range(nodes):
            cost += carried[u, v] * arc_cost[u, v]
    for i in range(points):
        u = first[i]
        shares[u, i] = 1.0
        cost += costs[u, i]
        if demand[i] > 0:
            excess[u] += demand[i]
            members[u, count[u]] = i
            count[u] += 1

    while True:
        source, bound = 0, cost
        for v in range(nodes):
            bound += potentials[v] * excess[v]
            distance[v], done[v] = np.inf, 0
            if excess[v] > excess[source]:
                source = v
        if bound > ceiling:
            return np.inf
        if excess[source] <= tolerance * nodes:
            return cost

        u, distance[source] = source, 0.0
        while excess[u] >= -tolerance / 2:
            done[u], nearest = 1, -1
            for v in range(nodes):
                if done[v]:
                    continue
                base = distance[u] + potentials[v] - potentials[u]
                if carried[u, v] < most[u, v] - tolerance and base + arc_cost[u, v] < distance[v]:
                    distance[v], parent[v], step[v] = base + arc_cost[u, v], u, _FORWARD
                if carried[v, u] > least[v, u] + tolerance and base - arc_cost[v, u] < distance[v]:
                    distance[v], parent[v], step[v] = base - arc_cost[v, u], u, _BACKWARD
                if u < entries and v < entries and base + rate[u, v] < distance[v]:
                    if mover[u, v] == _UNKNOWN:
                        rate[u, v], mover[u, v] = _cheapest_mover(costs, demand, members, count[u], u, v)
                    if base + rate[u, v] < distance[v]:
                        distance[v], parent[v], step[v] = base + rate[u, v], u, mover[u, v]
                if distance[v] < np.inf and (nearest < 0 or distance[v] < distance[nearest]):
                    nearest = v
            if nearest < 0:
                return np.inf if excess[source] > 100 * tolerance * nodes else cost
            u = nearest
        target = u
        for v in range(nodes):
            if done[v]:
                potentials[v] += distance[target] - distance[v]

        amount, v = min(excess[source], -excess[target]), target
        while v != source:
            u, i = parent[v], step[v]
            if i == _FORWARD:
                amount = min(amount, most[u, v] - carried[u, v])
            elif i == _BACKWARD:
                amount = min(amount, carried[v, u] - least[v, u])
            elif u == source or step[u] != i:  # a point that only passes through u sets no limit there
                amount = min(amount, shares[u, i] * demand[i])
            v = u
        excess[source] -= amount
        excess[target] += amount
        v = target
        while v != source:
            u, i = parent[v], step[v]
            if i == _FORWARD:
                carried[u, v] += amount
                cost += amount * arc_cost[u, v]
            elif i == _BACKWARD:
                carried[v, u] -= amount
                cost -= amount * arc_cost[v, u]
            else:
                while u != source and step[u] == i:
                    u = parent[u]
                cost += _move(costs, demand, shares, members, count, rate, mover, i, u, v, amount)
            v = u


@kernel
def _cheapest_mover(
    costs: np.ndarray, demand: np.ndarray, members: np.ndarray, count: int, u: int, v: int
) -> tuple[float, int]:
    """The least (costs[v, i] − costs[u, i]) / demand[i] over the members i of u, and that member."""
    least, mover = np.inf, _NOBODY
    for slot in range(count):
        i = members[u, slot]
        rise = costs[v, i] - costs[u, i]
        if rise < least * demand[i]:
            least, mover = rise / demand[i], i
    return least, mover


@kernel
def _move(
    costs: np.ndarray,
    demand: np.ndarray,
    shares: np.ndarray,
    members: np.ndarray,
    count: np.ndarray,
    rate: np.ndarray,
    mover: np.ndarray,
    i: int,
    u: int,
    v: int,
    amount: float,
) -> float:
    """Move `amount` of point i from u to v, keep the member lists and movers true, and return the cost."""
    share = amount / demand[i]
    if shares[v, i] == 0:
        members[v, count[v]] = i
        count[v] += 1
        for other in range(len(costs)):
            rise = (costs[other, i] - costs[v, i]) / demand[i]
            if rise < rate[v, other]:
                rate[v, other], mover[v, other] = rise, i
    if share > shares[u, i] * (1 - 1e-12):
        share, slot = shares[u, i], 0
        while members[u, slot] != i:
            slot += 1
        count[u] -= 1
        members[u, slot] = members[u, count[u]]
        for other in range(len(costs)):
            if mover[u, other] == i:
                mover[u, other] = _UNKNOWN  # its rate stays, as a lower bound
    shares[u, i] -= share
    shares[v, i] += share
    return share * (costs[v, i] - costs[u, i])
