"""Tables of shortest paths, from a graph in which most nodes are contracted away.

Contracting a node joins each of its predecessors to each of its successors by a shortcut. Every shortest path
then climbs to the core that is left, crosses it and descends, so only the core needs a search with a heap.
For large tables, the costs across the core are found once and looked up.
"""

import numpy as np

from lastmile.roads.shortest_paths import Adjacency, Descent, adjacency, extended, search_table

# Past this many shortcuts for a node, the core grows denser faster than it shrinks.
_MOST_SHORTCUTS = 300
# The costs across the core are kept if they are at most so many, which take 256 MB.
_MOST_TABULATED = 32_000_000
# Fewer searches than this are done sooner than the costs across the core are found.
_FEWEST_TO_TABULATE = 200
# (edges, 2) tails and heads, and their (edges, kinds of cost) costs.
Edges = tuple[np.ndarray, np.ndarray]


class ContractedGraph:
    """A strongly connected graph, prepared for many-to-many searches. The first of its costs is minimised."""

    def __init__(self, nodes: int, tail: np.ndarray, head: np.ndarray, costs: np.ndarray) -> None:
        self._in_core = np.ones(nodes, bool)
        self._rounds: list[tuple[Edges, Edges]] = []
        core = _best(nodes, np.column_stack([tail, head]), costs)
        tie_break = np.random.default_rng(0).permutation(nodes)
        while (chosen := self._independent_set(core[0], tie_break)).sum() > self._in_core.sum() / 100:
            ends, costs = core
            leaves, enters = chosen[ends].T
            out, into, kept = ((ends[mask], costs[mask]) for mask in (leaves, enters, ~leaves & ~enters))
            self._rounds.append((out, into))
            self._in_core &= ~chosen
            core = _best(nodes, *_joined([kept, _shortcuts(into, out)]))
        self._core_edges = core
        self._core = np.flatnonzero(self._in_core)
        self._climbs: dict[tuple[bool, bool], Adjacency] = {}
        self._across = np.empty((len(self._core), len(self._core), 0))

    def fill(
        self, out: np.ndarray, kinds: list[int], sources: np.ndarray, targets: np.ndarray, links: Edges
    ) -> None:
        """Write these kinds of cost along the best ways into `out`, which is (sources, targets, kinds).

        `links` lead along edges of the graph through further nodes, which are numbered after its own. Those
        of one edge follow each other in travel order.
        """
        if not out.size:
            return
        ends, costs = links
        steps = (len(targets) * len(kinds), len(kinds))
        backward = len(targets) < len(sources)
        if backward:
            sources, targets = targets, sources
            steps = (steps[1], steps[0])
            ends = ends[::-1, ::-1]
            costs = costs[::-1]
        own = len(self._in_core)
        nodes = max(own, ends.max(initial=0) + 1)
        in_core = np.r_[self._in_core, np.zeros(nodes - own, bool)]
        leaves, enters = (ends >= own).T
        down = self._descent(in_core, targets, (ends[enters], costs[enters]), backward=backward)
        down = down._replace(costs=down.costs.astype(out.dtype))
        carried = max(kinds) + 1
        is_tabulated = len(sources) >= _FEWEST_TO_TABULATE and self._tabulate(carried)
        across = np.empty((0, carried, 0), out.dtype)
        if is_tabulated:
            square = self._across[:, :, :carried].transpose((1, 2, 0) if backward else (0, 2, 1))
            across = np.ascontiguousarray(square[:, :, down.slot[self._core] >= 0], out.dtype)
        climb = self._climb(backward=backward, crosses_core=not is_tabulated)
        up = extended(climb, nodes, ends[leaves], costs[leaves])
        core_row = np.cumsum(in_core) - 1
        search_table(up, in_core, core_row, across, down, sources, np.array(kinds), steps, out.reshape(-1))

    def _descent(self, in_core: np.ndarray, targets: np.ndarray, last: Edges, *, backward: bool) -> Descent:
        """The edges from the core down to the targets, which end with the edges `last`."""
        is_needed = np.zeros(len(in_core), bool)
        is_needed[targets] = True
        is_needed[last[0]] = True
        parts = [last]
        for leaving, entering in self._rounds:
            ends, costs = (leaving[0][:, ::-1], leaving[1]) if backward else entering
            used = is_needed[ends[:, 1]]
            is_needed[ends[used, 0]] = True
            parts.append((ends[used], costs[used]))
        ends, costs = _joined(parts[::-1])
        exits = np.flatnonzero(is_needed & in_core)
        listed = np.r_[exits, np.flatnonzero(is_needed & ~in_core)]
        slot = np.full(len(in_core), -1)
        slot[listed] = np.arange(len(listed))
        return Descent(slot, len(exits), slot[ends], costs, slot[targets])

    def _tabulate(self, carried: int) -> bool:
        """Find the first so many costs between the nodes of the core, unless they take too much room."""
        core = self._core
        if not self._rounds or carried * len(core) ** 2 > _MOST_TABULATED:
            return False
        if self._across.shape[2] < carried:
            ends, costs = self._core_edges
            tail, head = np.searchsorted(core, ends).T
            within = adjacency(len(core), tail, head, costs)
            rows = np.arange(len(core))
            down = Descent(rows, len(core), ends[:0], costs[:0], rows)
            table = np.empty((len(core), len(core), carried))
            search = (within, np.ones(len(core), bool), rows, np.empty((0, carried, 0)), down, rows)
            search_table(*search, np.arange(carried), (len(core) * carried, carried), table.reshape(-1))
            self._across = table
        return True

    def _climb(self, *, backward: bool, crosses_core: bool) -> Adjacency:
        """The edges that lead up to the core, and perhaps those within it."""
        if (backward, crosses_core) not in self._climbs:
            parts = [edges[backward] for edges in self._rounds]
            ends, costs = _joined([self._core_edges, *parts] if crosses_core else parts)
            tail, head = ends.T[::-1] if backward else ends.T
            self._climbs[backward, crosses_core] = adjacency(len(self._in_core), tail, head, costs)
        return self._climbs[backward, crosses_core]

    def _independent_set(self, ends: np.ndarray, tie_break: np.ndarray) -> np.ndarray:
        """The nodes that add fewer edges than any of their neighbours would."""
        nodes = len(tie_break)
        leaving, entering = (np.bincount(column, minlength=nodes) for column in ends.T)
        is_cheap = self._in_core & (leaving * entering <= _MOST_SHORTCUTS) & (leaving > 0)
        rank = np.where(is_cheap, (leaving * entering) * nodes + tie_break, np.iinfo(np.int64).max)
        is_cheap[np.where(rank[ends[:, 0]] > rank[ends[:, 1]], ends[:, 0], ends[:, 1])] = False
        return is_cheap


def _joined(parts: list[Edges]) -> Edges:
    ends, costs = zip(*parts, strict=True)
    return np.ascontiguousarray(np.concatenate(ends)), np.ascontiguousarray(np.concatenate(costs))


def _best(nodes: int, ends: np.ndarray, costs: np.ndarray) -> Edges:
    """The cheapest edge between each pair of different nodes, sorted by tail."""
    pair = ends[:, 0] * nodes + ends[:, 1]
    order = np.lexsort((costs[:, -1], costs[:, 0], pair))
    order = order[(np.diff(pair[order], prepend=-1) > 0) & (ends[order, 0] != ends[order, 1])]
    return ends[order], costs[order]


def _shortcuts(into: Edges, out: Edges) -> Edges:
    """Each edge into a node, followed by each edge out of it. `out` is sorted by tail."""
    start, end = (np.searchsorted(out[0][:, 0], into[0][:, 1], side) for side in ("left", "right"))
    first = np.repeat(np.arange(len(start)), end - start)
    second = np.arange(len(first)) + np.repeat(end - np.cumsum(end - start), end - start)
    return np.column_stack([into[0][first, 0], out[0][second, 1]]), into[1][first] + out[1][second]
