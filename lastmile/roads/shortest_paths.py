"""Dijkstra's algorithm, compiled. An edge has a cost to minimise, and one that is summed beside it."""

import heapq
from typing import NamedTuple

import numpy as np

from lastmile.annealing.compiled import kernel

_TOGETHER = 32


class Adjacency(NamedTuple):
    """Edges sorted by tail: those of node v are `first[v]` to `first[v + 1]`.

    `costs` is (edges, 2), and `row` holds each edge's position before sorting.
    """

    first: np.ndarray
    tail: np.ndarray
    head: np.ndarray
    costs: np.ndarray
    row: np.ndarray


def adjacency(nodes: int, tail: np.ndarray, head: np.ndarray, costs: np.ndarray) -> Adjacency:
    """Of parallel edges, a search takes the least in the first cost, then in the second."""
    row = np.lexsort((costs[:, 1], costs[:, 0], head, tail))
    first = np.searchsorted(tail[row], np.arange(nodes + 1))
    return Adjacency(first, tail[row].astype(np.int64), head[row].astype(np.int64), costs[row], row)


@kernel
def _search(
    graph: Adjacency,
    source: int,
    is_target: np.ndarray,
    targets: int,
    in_core: np.ndarray,
    limit: float,
    label: np.ndarray,
    via: np.ndarray,
    reached: np.ndarray,
) -> int:
    """label[v] = min over edges (u, v) of label[u] + cost, settled in rising order of the first cost.

    It stops at `limit`, or once all `targets` are settled and so is every reached node outside the core.
    `label` is (nodes, 2) and starts as inf; `via` gets each node's last edge. The nodes whose labels were
    set are written to `reached`, and their number is returned.
    """
    label[source, 0] = label[source, 1] = 0.0
    reached[0], count, outside = source, 1, int(not in_core[source])
    heap = [(0.0, source)]
    while heap and (targets or outside):
        cost, node = heapq.heappop(heap)
        if cost > limit:
            break
        if cost > label[node, 0]:
            continue
        targets -= is_target[node]
        outside -= not in_core[node]
        for edge in range(graph.first[node], graph.first[node + 1]):
            head, further = graph.head[edge], cost + graph.costs[edge, 0]
            if further < label[head, 0]:
                if label[head, 0] == np.inf:
                    reached[count] = head
                    count += 1
                    outside += not in_core[head]
                label[head, 0], label[head, 1] = further, label[node, 1] + graph.costs[edge, 1]
                via[head] = edge
                heapq.heappush(heap, (further, head))
    return count


@kernel
def search_pairs(
    graph: Adjacency, sources: np.ndarray, targets: np.ndarray, keeps_edges: bool
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Shortest paths for pairs that are sorted by source, with one search from each source.

    Returns the (pairs, 2) costs, the number of edges on each path, and the `row` of all those edges, each
    path's from its target back to its source. Without `keeps_edges` the paths are left empty.
    """
    nodes = len(graph.first) - 1
    label, via, reached = np.full((nodes, 2), np.inf), np.zeros(nodes, np.int64), np.zeros(nodes, np.int64)
    is_target, in_core = np.zeros(nodes, np.bool_), np.ones(nodes, np.bool_)
    costs, hops = np.zeros((len(sources), 2)), np.zeros(len(sources), np.int64)
    edges = [0 for _ in range(0)]
    start = 0
    while start < len(sources):
        source, end, distinct = sources[start], start, 0
        while end < len(sources) and sources[end] == source:
            distinct += not is_target[targets[end]]
            is_target[targets[end]] = True
            end += 1
        count = _search(graph, source, is_target, distinct, in_core, np.inf, label, via, reached)
        for pair in range(start, end):
            node = targets[pair]
            is_target[node] = False
            costs[pair, 0], costs[pair, 1] = label[node, 0], label[node, 1]
            while keeps_edges and node != source:
                edges.append(graph.row[via[node]])
                node = graph.tail[via[node]]
                hops[pair] += 1
        for i in range(count):
            label[reached[i], 0] = np.inf
        start = end
    return costs, hops, np.array(edges)


@kernel
def search_table(
    up: Adjacency,
    in_core: np.ndarray,
    is_entry: np.ndarray,
    down_ends: np.ndarray,
    down_costs: np.ndarray,
    sources: np.ndarray,
    targets: np.ndarray,
    limit: float,
    out: np.ndarray,
) -> None:
    """Fill `out`, which is (1 or 2 costs, sources, targets), from a contracted graph; inf beyond `limit`.

    A search of `up` settles the core nodes in `is_entry`. One pass over the (edges, 2) `down_ends`, from the
    core outwards, then sets label[head] = min(label[head], label[tail] + cost).
    """
    nodes, entries = len(in_core), 0
    label, via, reached = np.full((nodes, 2), np.inf), np.zeros(nodes, np.int64), np.zeros(nodes, np.int64)
    for node in range(nodes):
        entries += is_entry[node]
    for row in range(len(sources)):
        count = _search(up, sources[row], is_entry, entries, in_core, limit, label, via, reached)
        for edge in range(len(down_ends)):
            tail, head = down_ends[edge, 0], down_ends[edge, 1]
            further = label[tail, 0] + down_costs[edge, 0]
            if further < label[head, 0]:
                label[head, 0], label[head, 1] = further, label[tail, 1] + down_costs[edge, 1]
        for kind in range(len(out)):
            for column in range(len(targets)):
                node = targets[column]
                out[kind, row, column] = label[node, kind] if label[node, 0] <= limit else np.inf
        for i in range(count):
            label[reached[i], 0] = np.inf
        for edge in range(len(down_ends)):
            label[down_ends[edge, 1], 0] = np.inf


@kernel
def cross_core(
    up: Adjacency,
    in_core: np.ndarray,
    slot: np.ndarray,
    core_row: np.ndarray,
    across: np.ndarray,
    down_slots: np.ndarray,
    down_costs: np.ndarray,
    sources: np.ndarray,
    target_slots: np.ndarray,
    out: np.ndarray,
) -> None:
    """`search_table` for the first cost alone, with the costs across the core known. `up` ends at the core.

    The nodes on the way down have a `slot` (others -1), the core's first. `across` leads from the `core_row`
    of a node to each of those first slots. Several sources descend together, which lets the loop vectorise.
    """
    nodes, exits = len(in_core), across.shape[1]
    label, via, reached = np.full((nodes, 2), np.inf), np.zeros(nodes, np.int64), np.zeros(nodes, np.int64)
    no_target, at_exit = np.zeros(nodes, np.bool_), np.empty(exits)
    least = np.empty((slot.max() + 1, _TOGETHER))
    for first in range(0, len(sources), _TOGETHER):
        least[:], lanes = np.inf, min(_TOGETHER, len(sources) - first)
        for lane in range(lanes):
            at_exit[:] = np.inf
            for i in range(
                _search(up, sources[first + lane], no_target, 0, in_core, np.inf, label, via, reached)
            ):
                node = reached[i]
                cost, label[node, 0] = label[node, 0], np.inf
                if in_core[node]:
                    onward = across[core_row[node]]
                    for column in range(exits):
                        at_exit[column] = min(at_exit[column], cost + onward[column])
                elif slot[node] >= 0:
                    least[slot[node], lane] = cost
            for column in range(exits):
                least[column, lane] = at_exit[column]
        for edge in range(len(down_slots)):
            tail, head, cost = down_slots[edge, 0], down_slots[edge, 1], down_costs[edge]
            for lane in range(lanes):
                least[head, lane] = min(least[head, lane], least[tail, lane] + cost)
        for lane in range(lanes):
            for column in range(len(target_slots)):
                out[first + lane, column] = least[target_slots[column], lane]
