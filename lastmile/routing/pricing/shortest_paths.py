"""Kernels for the cheapest priced paths: shortest paths in an acyclic graph.

Labels are set forward from the origins. The minutes of a journey depend only on where it ends, so arcs carry
just charges and prices, and deadlines and last legs need no labels of their own.
"""

import numpy as np
from numba import uint64

from lastmile.annealing.compiled import kernel
from lastmile.routing.pricing.batches import Batch
from lastmile.routing.pricing.commodities import AccessLegs, Commodities
from lastmile.routing.pricing.reduced_graph import Exits, IncomingArcs

FAR = 1e30  # stands for "unreachable", so that differences stay numbers
SAME_COST = 1e-7
TIE = 1e-11  # the share by which two costs may differ and still be equally cheap, where time is free
PRICED, UNPRICED, MINUTES = range(3)


@kernel
def charge(rates: np.ndarray, row: int, size: float, priority: float) -> float:
    """What a row of (rows, 3) rates costs a parcel, for each unit of its priority."""
    return rates[row, 0] + (rates[row, 1] + rates[row, 2] * size) / priority


@kernel
def forward_pass(
    arcs: IncomingArcs, arc_price: np.ndarray, batch: Batch, last: int, value: np.ndarray
) -> None:
    """Set the labels in topological order.

    value[v, s] = min over arcs u → v open to s of value[u, s] + the arc's charge + its price·size/priority,
    or the cost of entering at v if that is less. `arc_price` is (arcs,). `value` is (states, labels) laid
    flat, for states from the batch's first entry up to `last`.
    """
    start, tail, _, _, room, mode, is_change, rates = arcs
    _, stride, size, priority, modes, entry_state, entry_label, entry_cost, _, _ = batch
    width, first, entry = uint64(len(size)), entry_state[0], 0
    ratio, share, largest, common = size / priority, 1 / priority, size.max(), -1
    for label in range(width):
        common &= modes[label]
    for v in range(first, last):
        here = uint64(v - first) * width
        for label in range(width):
            value[here + label] = FAR
        for arc in range(start[v], start[v + 1]):
            if tail[arc] < first:
                continue
            shift = uint64(stride if is_change[arc] else 0)
            cost, fee, price = rates[arc, 0], rates[arc, 1], rates[arc, 2] + arc_price[arc]
            there, to = uint64(tail[arc] - first) * width, here + shift
            if room[arc] >= largest and mode[arc] & common and fee == 0:
                for label in range(width - shift):
                    value[to + label] = min(
                        value[to + label], value[there + label] + cost + price * ratio[label]
                    )
            else:
                fits, bit = room[arc], mode[arc]
                for label in range(width - shift):
                    is_open = (size[label] <= fits) & (modes[label] & bit != 0)
                    extra = price * ratio[label] + fee * share[label] if is_open else FAR
                    value[to + label] = min(value[to + label], value[there + label] + cost + extra)
        while entry < len(entry_state) and entry_state[entry] == v:
            at = here + uint64(entry_label[entry])
            value[at] = min(value[at], entry_cost[entry])
            entry += 1


@kernel
def first_exit(times: np.ndarray, low: int, high: int, earliest: float) -> int:
    """The first of times[low:high] that is not before `earliest`."""
    while low < high:
        middle = (low + high) // 2
        if times[middle] < earliest:
            low = middle + 1
        else:
            high = middle
    return low


@kernel
def surcharged(
    arcs: IncomingArcs, arc_price: np.ndarray, segments: np.ndarray, prices: np.ndarray, first: int, end: int
) -> np.ndarray:
    """`arc_price` with the `prices` of a few ascending `segments` added, for the arcs `first` to `end`."""
    low, high, charged = arcs.low, arcs.high, np.empty(len(arc_price))
    for arc in range(first, end):
        charged[arc] = arc_price[arc]
        if high[arc] > segments[0] and low[arc] <= segments[-1]:
            at = first_exit(segments, 0, len(segments), low[arc])
            while at < len(segments) and segments[at] < high[arc]:
                charged[arc] += prices[at]
                at += 1
    return charged


@kernel
def _precedes(cost: float, minutes: float, other_cost: float, other_minutes: float, tie: float) -> bool:
    if tie > 0 and abs(cost - other_cost) <= tie * cost:
        return minutes < other_minutes
    return cost < other_cost


@kernel
def cheapest_exits(
    exits: Exits,
    legs: AccessLegs,
    leg_price: np.ndarray,
    leg_room: np.ndarray,
    commodities: Commodities,
    batch: Batch,
    last: int,
    value: np.ndarray,
    ceiling: np.ndarray,
    margin: float,
    most: int,
) -> tuple[np.ndarray, np.ndarray]:
    """For each commodity of a labelled batch, its `most` cheapest exits below its `ceiling` + `margin`.

    Where time is free, the earlier of two equally cheap exits comes first. Returns two arrays:
    (commodities, most, 3) holds the PRICED cost of the whole path, the UNPRICED cost from the exit on, and
    the MINUTES, or FAR where there is no exit; (commodities, most, 2) holds the position in `value` and the
    resource of the end.
    """
    exit_start, exit_state, exit_time, exit_cost = exits
    leg_start, leg_stop, leg_seconds, leg_cost, leg_resource = legs
    width, first, per_minute = len(batch.size), batch.entry_state[0], commodities.per_minute
    tie = TIE if per_minute == 0 else 0.0
    costs = np.full((len(batch.commodity), most, 3), FAR)
    ways = np.zeros((len(batch.commodity), most, 2), np.int64)
    for member, commodity in enumerate(batch.commodity):
        ready, latest, sink = (
            commodities.ready[commodity],
            commodities.latest[commodity],
            commodities.sink[commodity],
        )
        size, priority = commodities.size[commodity], commodities.priority[commodity]
        source, limit = batch.commodity_source[member], (ceiling[commodity] + margin) * (1 + tie)
        for leg in range(leg_start[sink], leg_start[sink + 1]):
            if size > leg_room[leg]:
                continue
            for_leg, price = charge(leg_cost, leg, size, priority), leg_price[leg] * size / priority
            low, high = exit_start[leg_stop[leg]], exit_start[leg_stop[leg] + 1]
            for out in range(first_exit(exit_time, low, high, ready), high):
                minutes = (exit_time[out] + leg_seconds[leg] - ready) / 60
                ending = per_minute * minutes + for_leg
                if ending + price > limit or exit_time[out] + leg_seconds[leg] > latest:
                    break
                if not first <= exit_state[out] < last:
                    continue
                ending += charge(exit_cost, out, size, priority)
                for label in range(source, width, batch.sources):
                    at = (exit_state[out] - first) * width + label
                    cost, rank = ending + price + value[at], most
                    if cost > limit:
                        continue
                    while rank and _precedes(
                        cost, minutes, costs[member, rank - 1, PRICED], costs[member, rank - 1, MINUTES], tie
                    ):
                        rank -= 1
                    if rank == most:
                        continue
                    for later in range(most - 1, rank, -1):
                        for part in range(3):
                            costs[member, later, part] = costs[member, later - 1, part]
                        for part in range(2):
                            ways[member, later, part] = ways[member, later - 1, part]
                    costs[member, rank, PRICED], costs[member, rank, UNPRICED] = cost, ending
                    costs[member, rank, MINUTES] = minutes
                    ways[member, rank, 0], ways[member, rank, 1] = at, leg_resource[leg]
                    limit = min(limit, (cost + margin) * (1 + tie))
    return costs, ways


@kernel
def _entry_cost(batch: Batch, v: int, label: int) -> float:
    """The cost of entering at state v with this label, or FAR."""
    entry = first_exit(batch.entry_state, 0, len(batch.entry_state), v)
    while entry < len(batch.entry_state) and batch.entry_state[entry] == v:
        if batch.entry_label[entry] == label:
            return batch.entry_cost[entry]
        entry += 1
    return FAR


@kernel
def trace(
    arcs: IncomingArcs, arc_price: np.ndarray, batch: Batch, value: np.ndarray, ways: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
    """Follow the cheapest way back to an entry from each of the (paths, 2) `ways` of `cheapest_exits`.

    Returns each path's unpriced cost up to its exit, its number of changes, its number of spans, and the
    (spans, 2) ranges of resources that the paths use, from the last to the first. Segments ridden without a
    break form one span.
    """
    start, tail, low, high, room, mode, is_change, rates = arcs
    _, stride, sizes, priorities, modes, entry_state, _, entry_cost, _, _ = batch
    width, first, dearest_entry = len(sizes), entry_state[0], entry_cost.max()
    paid, changes, lengths = np.zeros(len(ways)), np.zeros(len(ways), np.int64), np.zeros(len(ways), np.int64)
    spans = [np.int32(0)][:0]
    for path in range(len(ways)):
        at, end = ways[path, 0], ways[path, 1]
        v, label, unbroken = first + at // width, at % width, False
        size, priority = sizes[label], priorities[label]
        if end >= 0:
            spans.append(np.int32(end))
            spans.append(np.int32(end + 1))
            lengths[path] += 1
        while True:
            here = value[(v - first) * width + label]
            entering = _entry_cost(batch, v, label) if here <= dearest_entry else FAR
            if entering <= here + 1e-11:
                paid[path] += entering
                break
            best, way = FAR, -1
            for arc in range(start[v], start[v + 1]):
                before = label - stride * is_change[arc]
                if tail[arc] >= first and before >= 0 and size <= room[arc] and modes[label] & mode[arc]:
                    cost = value[(tail[arc] - first) * width + before] + charge(rates, arc, size, priority)
                    cost += arc_price[arc] * size / priority
                    if cost < best - 1e-11:
                        best, way = cost, arc
            paid[path] += charge(rates, way, size, priority)
            if high[way] > low[way]:
                if unbroken and spans[-2] == high[way]:
                    spans[-2] = low[way]
                else:
                    spans.append(low[way])
                    spans.append(high[way])
                    lengths[path] += 1
                unbroken = True
            if is_change[way]:
                changes[path] += 1
                label, unbroken = label - stride, False
            v = tail[way]
    return paid, changes, lengths, np.array(spans).reshape(-1, 2)
