"""Dijkstra's algorithm, compiled. An edge has a cost to minimise, and others that are summed beside it."""

import heapq
from typing import NamedTuple

import numpy as np

from lastmile.annealing.compiled import kernel

# So many sources descend a contracted graph together, which lets the loop over them vectorise.
_LANES = 32


class Adjacency(NamedTuple):
    """Edges sorted by tail: those of node v are `first[v]` to `first[v + 1]`.

    `costs` is (edges, kinds of cost), and `row` holds each edge's position before sorting.
    """

    first: np.ndarray
    tail: np.ndarray
    head: np.ndarray
    costs: np.ndarray
    row: np.ndarray


def adjacency(nodes: int, tail: np.ndarray, head: np.ndarray, costs: np.ndarray) -> Adjacency:
    """Sort edges for a search. Of parallel edges, it takes the least in the first cost, then in the last."""
    row = np.lexsort((costs[:, -1], costs[:, 0], head, tail))
    first = np.searchsorted(tail[row], np.arange(nodes + 1))
    return Adjacency(first, tail[row].astype(np.int64), head[row].astype(np.int64), costs[row], row)


def extended(graph: Adjacency, nodes: int, ends: np.ndarray, costs: np.ndarray) -> Adjacency:
    """The graph with further edges, whose `ends` are (edges, 2) and whose rows follow its own."""
    tail = np.r_[graph.tail, ends[:, 0]]
    order = np.argsort(tail, kind="stable")
    return Adjacency(
        first=np.r_[0, np.cumsum(np.bincount(tail, minlength=nodes))],
        tail=tail[order],
        head=np.r_[graph.head, ends[:, 1]][order],
        costs=np.concatenate([graph.costs, costs]).take(order, axis=0),
        row=np.r_[graph.row, len(graph.row) + np.arange(len(ends))][order],
    )


@kernel
def _search(
    graph: Adjacency,
    source: int,
    is_target: np.ndarray,
    targets: int,
    in_core: np.ndarray,
    label: np.ndarray,
    via: np.ndarray,
    reached: np.ndarray,
) -> int:
    """label[v] = min over edges (u, v) of label[u] + cost, settled in rising order of the first cost.

    It stops once all `targets` are settled and so is every reached node outside the core. `label` is
    (nodes, kinds of cost) and starts as inf; `via` gets each node's last edge. The nodes whose labels were
    set are written to `reached`, and their number is returned.
    """
    label[source] = 0.0
    reached[0] = source
    count = 1
    outside = int(not in_core[source])
    heap = [(0.0, source)]
    while heap and (targets or outside):
        cost, node = heapq.heappop(heap)
        if cost > label[node, 0]:
            continue
        targets -= is_target[node]
        outside -= not in_core[node]
        for edge in range(graph.first[node], graph.first[node + 1]):
            head = np.uint64(graph.head[np.uint64(edge)])
            further = cost + graph.costs[np.uint64(edge), 0]
            if further < label[head, 0]:
                if label[head, 0] == np.inf:
                    reached[count] = head
                    count += 1
                    outside += not in_core[head]
                label[head, 0] = further
                for kind in range(1, label.shape[1]):
                    label[head, kind] = label[node, kind] + graph.costs[edge, kind]
                via[head] = edge
                heapq.heappush(heap, (further, graph.head[edge]))
    return count


@kernel
def search_pairs(
    graph: Adjacency, sources: np.ndarray, targets: np.ndarray, keeps_edges: bool
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Shortest paths for pairs that are sorted by source, with one search from each source.

    Returns the (pairs, kinds) costs, the number of edges on each path, and the `row` of all those edges,
    each path's from its target back to its source. Without `keeps_edges` the paths are left empty.
    """
    nodes = len(graph.first) - 1
    kinds = graph.costs.shape[1]
    label = np.full((nodes, kinds), np.inf)
    via = np.zeros(nodes, np.int64)
    reached = np.zeros(nodes, np.int64)
    is_target = np.zeros(nodes, np.bool_)
    in_core = np.ones(nodes, np.bool_)
    costs = np.zeros((len(sources), kinds))
    hops = np.zeros(len(sources), np.int64)
    edges = [0 for _ in range(0)]
    start = 0
    while start < len(sources):
        source = sources[start]
        end = start
        distinct = 0
        while end < len(sources) and sources[end] == source:
            distinct += not is_target[targets[end]]
            is_target[targets[end]] = True
            end += 1
        count = _search(graph, source, is_target, distinct, in_core, label, via, reached)
        for pair in range(start, end):
            node = targets[pair]
            is_target[node] = False
            for kind in range(kinds):
                costs[pair, kind] = label[node, kind]
            while keeps_edges and node != source:
                edges.append(graph.row[via[node]])
                node = graph.tail[via[node]]
                hops[pair] += 1
        for i in range(count):
            label[reached[i], 0] = np.inf
        start = end
    return costs, hops, np.array(edges)


class Descent(NamedTuple):
    """The part of a contracted graph that leads from its core down to some targets.

    Attributes:
        slot: each node's number in this part, or -1. The nodes of the core, the exits, come first.
        exits: how many those are.
        ends: (edges, 2) slots, in an order in which no edge leaves a slot before its label is final.
        costs: (edges, kinds of cost).
        targets: their slots.
    """

    slot: np.ndarray
    exits: int
    ends: np.ndarray
    costs: np.ndarray
    targets: np.ndarray


@kernel
def search_table(
    up: Adjacency,
    in_core: np.ndarray,
    core_row: np.ndarray,
    across: np.ndarray,
    down: Descent,
    sources: np.ndarray,
    kinds: np.ndarray,
    steps: tuple[int, int],
    out: np.ndarray,
) -> None:
    """Fill a table of the least costs from `sources` to the targets of a contracted graph's descent.

    A search of `up` from each source labels the exits. If `across` has rows, `up` ends at the core, and
    `across[core_row[node]]` holds the (kinds, exits) costs onward. One pass over the descent then sets
    label[head] = min(label[head], label[tail] + cost). The cost `kinds[k]` from source i to target j
    goes to `out[i * steps[0] + j * steps[1] + k]`. `across` and `down.costs` have the type of `out`.
    """
    nodes = len(in_core)
    carried = kinds.max() + 1
    label = np.full((nodes, carried), np.inf)
    via = np.zeros(nodes, np.int64)
    reached = np.zeros(nodes, np.int64)
    is_tabulated = len(across) > 0
    is_exit = in_core & (down.slot >= 0) & (not is_tabulated)
    sought = 0 if is_tabulated else down.exits
    at_exit = np.zeros((carried, down.exits), out.dtype)
    least = np.zeros((carried, down.slot.max() + 1, _LANES), out.dtype)
    at_entry = np.zeros(carried, out.dtype)
    for first in range(0, len(sources), _LANES):
        least[0] = np.inf
        lanes = min(_LANES, len(sources) - first)
        for lane in range(lanes):
            at_exit[0] = np.inf
            count = _search(up, sources[first + lane], is_exit, sought, in_core, label, via, reached)
            for node in reached[:count]:
                if is_tabulated and in_core[node]:
                    for kind in range(carried):
                        at_entry[kind] = label[node, kind]
                    _cross(at_entry, across[core_row[node]], at_exit)
                elif down.slot[node] >= 0:
                    for kind in range(carried):
                        least[kind, down.slot[node], lane] = label[node, kind]
                label[node, 0] = np.inf
            for kind in range(carried if is_tabulated else 0):
                for column in range(down.exits):
                    least[kind, column, lane] = at_exit[kind, column]
        _descend(down, least)
        for table in range(len(kinds)):
            _write(least[kinds[table]], down.targets, lanes, steps, out[first * steps[0] + table :])


@kernel
def _cross(label: np.ndarray, onward: np.ndarray, at_exit: np.ndarray) -> None:
    """Lower the (kinds, exits) labels `at_exit` to `label + onward`, where that is less in the first cost."""
    cost = label[0]
    for kind in range(1, len(label)):
        own = label[kind]
        for column in range(at_exit.shape[1]):
            new = own + onward[kind, column]
            old = at_exit[kind, column]
            at_exit[kind, column] = new if cost + onward[0, column] < at_exit[0, column] else old
    for column in range(at_exit.shape[1]):
        at_exit[0, column] = min(at_exit[0, column], cost + onward[0, column])


@kernel
def _descend(down: Descent, least: np.ndarray) -> None:
    """Relax each edge of the descent in turn, for all lanes of the (kinds, slots, lanes) labels.

    The other costs are finite, and are chosen by a factor of 0 or 1. A condition would compile to masked
    stores, which take twice as long.
    """
    taken = np.empty(least.shape[2], least.dtype)
    for edge in range(len(down.ends)):
        # Unsigned indices spare the loops a test for negative ones.
        tail = np.uint64(down.ends[edge, 0])
        head = np.uint64(down.ends[edge, 1])
        cost = down.costs[edge, 0]
        for lane in range(least.shape[2]):
            new = least[0, tail, lane] + cost
            old = least[0, head, lane]
            taken[lane] = np.float32(new < old)
            least[0, head, lane] = np.fmin(new, old)
        for kind in range(1, len(least)):
            cost = down.costs[edge, kind]
            for lane in range(least.shape[2]):
                new = least[kind, tail, lane] + cost
                kept = np.float32(1) - taken[lane]
                least[kind, head, lane] = taken[lane] * new + kept * least[kind, head, lane]


@kernel
def _write(
    least: np.ndarray, targets: np.ndarray, lanes: int, steps: tuple[int, int], out: np.ndarray
) -> None:
    """Copy the targets' (slots, lanes) labels into a flat table."""
    for column in range(len(targets)):
        for lane in range(lanes):
            out[lane * steps[0] + column * steps[1]] = least[targets[column], lane]
