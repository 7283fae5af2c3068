"""The state space cut down to what the parcels can use, in the form that pricing takes."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import breadth_first_order

from lastmile.routing.model.arrays import offsets, place_time
from lastmile.routing.model.problem import ANY_MODE, TOLERANCE, Problem
from lastmile.routing.model.tariff import PER_PRIORITY
from lastmile.routing.model.time_expanded import StateSpace
from lastmile.routing.pricing.commodities import FlowDemand
from lastmile.routing.pricing.origins import with_origins
from lastmile.routing.pricing.resources import Resources
from lastmile.routing.pricing.risky_changes import with_risks


class IncomingArcs(NamedTuple):
    """Arcs by head, with states in topological order: those into v are start[v] to start[v + 1].

    An arc uses resources `low` to `high`: the segments of the ride it enters, or storage slots.
    """

    start: np.ndarray
    tail: np.ndarray
    low: np.ndarray
    high: np.ndarray
    room: np.ndarray
    """The largest parcel that fits."""
    mode: np.ndarray
    is_change: np.ndarray
    cost: np.ndarray
    """(arcs, 3) rates, as `tariff` orders them. The time that passes is paid for at the exit."""


class Exits(NamedTuple):
    """Rides that a parcel can leave, by stop and time of arrival: stop s has start[s] to start[s + 1]."""

    start: np.ndarray
    state: np.ndarray
    time: np.ndarray
    cost: np.ndarray
    """(exits, 3) rates for the rest of the state's chain and for alighting."""


@dataclass(frozen=True, eq=False)
class ReducedGraph:
    """The graph that pricing searches, with its states in topological order.

    Attributes:
        time: of each state, ascending.
        start_of: for each commodity, its pair of origin and ready time.
        entry_start, entry_state, entry_cost: the wait states in which each such pair may begin, and the
            (entries, 3) rates of the first legs to them.
        rows: the resources that can carry a price. A merged chain of segments has one, its tightest.
        has_laps: whether a ride has copies, so that a path could take it twice.
        arc_handling, exit_handling: the call at which each arc and exit puts a parcel on or off, or -1.
            They are empty unless handlings are limited.
    """

    arcs: IncomingArcs
    exits: Exits
    time: np.ndarray
    start_of: np.ndarray
    entry_start: np.ndarray
    entry_state: np.ndarray
    entry_cost: np.ndarray
    resources: Resources
    rows: np.ndarray
    has_laps: bool
    arc_handling: np.ndarray
    exit_handling: np.ndarray


def reduce_graph(problem: Problem, space: StateSpace, demand: FlowDemand) -> ReducedGraph:
    """Drop the states that lie on no journey, and merge the chains that leave a parcel no choice."""
    resources, starts, tariff = Resources.of(problem, space), demand.starts(), problem.tariff
    space, stored, entries = with_origins(problem, space, demand, starts)
    if risks := tariff.risks if tariff.per_minute else None:
        space, stored, risk_min = with_risks(problem, risks, space, stored)
    states, rides, calls = len(space.call), space.call >= 0, problem.timetable.calls
    next_stop, next_time = (calls[name].to_numpy(np.int64)[space.call + 1] for name in ("stop", "arrive"))
    leaving = np.flatnonzero(space.delivers & np.isin(next_stop, demand.last_legs.stop))
    exit_cost = tariff.of_moves(problem.timetable, *space.deliveries(leaving))
    is_exit = np.zeros(states, bool)
    is_exit[leaving] = np.isfinite(exit_cost.sum(axis=1))

    room = np.where(rides, resources.capacity[space.call], np.inf)
    useful = room[space.head] + TOLERANCE >= demand.commodities.size.min()
    if problem.most_handled is not None:
        may_handle = np.append(problem.most_handled >= 1, True)
        useful &= may_handle[_handlings(space, space.tail, space.head)]
        is_exit &= may_handle[space.call + 1]
    if tariff.charges_moves:
        cost = tariff.of_moves(problem.timetable, *space.moves())
        useful &= np.isfinite(cost @ np.ones(3))
    if risks:
        cost[:, PER_PRIORITY] += tariff.per_minute * risk_min
        exit_cost[:, PER_PRIORITY] += tariff.per_minute * risks.arriving_min(space.call[leaving] + 1)
    tail, head = space.tail[useful], space.head[useful]
    alive = _reached(tail, head, entries.state, states) & _reached(
        head, tail, np.flatnonzero(is_exit), states
    )
    useful &= alive[space.tail] & alive[space.head]
    space, entries = (
        replace(space, tail=space.tail[useful], head=space.head[useful]),
        entries.only(alive[entries.state]),
    )

    inner, root = _chains(space, is_exit, stored, entries.state)
    last_call = space.call.copy()
    np.maximum.at(last_call, root, space.call)
    np.minimum.at(room, root, room.copy())
    tightest = np.flatnonzero(
        alive & rides & np.isfinite(room) & (resources.capacity[space.call] == room[root])
    )
    rows = space.call[tightest[np.unique(root[tightest], return_index=True)[1]]]

    outer = np.flatnonzero(~inner)
    tail, head = space.tail[outer], space.head[outer]
    span = np.where(rides[head], [space.call[head], last_call[head] + 1], 0)
    span[:, stored[head]] = resources.slots_used(problem, space, outer[stored[head]], stored)
    arc_room = np.where(stored[head] & (span[1] > span[0]), problem.storage[space.stop[head]], room[head])

    kept = np.flatnonzero(alive & (root == np.arange(states)))
    kept = kept[np.lexsort((_depths(root[tail], head, space.time)[kept], space.time[kept]))]
    number = np.full(states, -1, np.int32)
    number[kept] = np.arange(len(kept))
    is_change = rides[tail] & ~rides[head]
    # Among equal ways into a state the first wins: staying aboard, and waiting before changing.
    order = np.argsort(number[head].astype(np.int64) * 2 + (rides[tail] != rides[head]), kind="stable")
    arc_cost = np.zeros((len(order), 3))
    if tariff.charges_moves:
        cost = cost[useful]
        from_root = _chain_costs(space, inner, cost)
        arc_cost, exit_cost = (from_root[tail] + cost[outer])[order], exit_cost + from_root[leaving]
    arc_cost[is_change[order], PER_PRIORITY] += tariff.per_minute * problem.rules.transfer_penalty_min
    arcs = IncomingArcs(
        start=offsets(number[head], len(kept)),
        tail=number[root[tail]][order],
        low=span[0, order].astype(np.int32),
        high=span[1, order].astype(np.int32),
        room=arc_room[order] + TOLERANCE,
        mode=np.where(rides, problem.call_modes[space.call], ANY_MODE).astype(np.int32)[head[order]],
        is_change=is_change[order],
        cost=arc_cost,
    )
    used = np.flatnonzero((alive & is_exit)[leaving])
    used = used[np.argsort(place_time(next_stop, next_time)[leaving[used]], kind="stable")]
    leaving = leaving[used]
    exits = Exits(
        offsets(next_stop[leaving], len(problem.handling)),
        number[root[leaving]],
        next_time[leaving],
        exit_cost[used],
    )
    arc_handling = exit_handling = np.empty(0, np.int64)
    if problem.most_handled is not None:
        arc_handling = _handlings(space, tail, head)[order]
        exit_handling = space.call[leaving] + 1
    others = np.arange(len(calls), len(resources.capacity))
    return ReducedGraph(
        arcs=arcs,
        exits=exits,
        time=space.time[kept],
        start_of=starts.pair_of,
        entry_start=offsets(entries.pair, starts.pair_of.max() + 1),
        entry_state=number[entries.state],
        entry_cost=demand.first_legs.cost[entries.leg],
        resources=resources,
        rows=np.r_[np.flatnonzero(np.bincount(rows)), others[np.isfinite(resources.capacity[others])]],
        has_laps=bool(np.bincount(space.call[rides]).max(initial=0) > 1),
        arc_handling=arc_handling,
        exit_handling=exit_handling,
    )


def _handlings(space: StateSpace, tail: np.ndarray, head: np.ndarray) -> np.ndarray:
    """The call at which each of these arcs puts a parcel on or off a vehicle, or -1."""
    before, after = space.call[tail], space.call[head]
    return np.select([before < 0, after < 0], [after, before + 1], -1)


def _reached(tail: np.ndarray, head: np.ndarray, sources: np.ndarray, states: int) -> np.ndarray:
    ends = np.r_[tail, np.full(len(sources), states)], np.r_[head, sources]
    graph = csr_array((np.ones(len(ends[0])), ends), shape=(states + 1, states + 1))
    reached = np.zeros(states + 1, bool)
    reached[breadth_first_order(graph, states, return_predecessors=False)] = True
    return reached[:states]


def _chains(
    space: StateSpace, is_exit: np.ndarray, stored: np.ndarray, entry: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """The arcs inside chains, and for each state the first of its chain."""
    states, tail, head = len(space.call), space.tail, space.head
    only_way_in = np.bincount(head, minlength=states) == 1
    only_way_in[entry] = False
    only_way_out = (np.bincount(tail, minlength=states) == 1) & ~is_exit
    rides_on = (space.call[tail] >= 0) & (space.call[head] == space.call[tail] + 1) & only_way_out[tail]
    waits_on = (space.call[tail] < 0) & (space.call[head] < 0) & ~stored[head]
    inner = only_way_in[head] & (rides_on | waits_on)
    root = np.arange(states)
    root[head[inner]] = tail[inner]
    while (root != root[root]).any():
        root = root[root]
    return inner, root


def _chain_costs(space: StateSpace, inner: np.ndarray, cost: np.ndarray) -> np.ndarray:
    """For each state, the summed `cost` of the arcs to it from the first state of its chain."""
    above, total = np.arange(len(space.call)), np.zeros((len(space.call), 3))
    above[space.head[inner]], total[space.head[inner]] = space.tail[inner], cost[inner]
    deep = space.head[inner]
    while len(deep := deep[above[deep] != above[above[deep]]]):
        total[deep] += total[above[deep]]
        above[deep] = above[above[deep]]
    return total


def _depths(tail: np.ndarray, head: np.ndarray, time: np.ndarray) -> np.ndarray:
    """For each state, the longest chain of instant arcs that ends in it: the order among equal times."""
    instant = time[tail] == time[head]
    tail, head = tail[instant], head[instant]
    depth = np.zeros(len(time), np.int32)
    while len(behind := np.flatnonzero(depth[head] <= depth[tail])):
        np.maximum.at(depth, head[behind], depth[tail[behind]] + 1)
    return depth
