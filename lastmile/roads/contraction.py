"""Tables of shortest paths, from a graph in which most nodes are contracted away.

Contracting a node joins each of its predecessors to each of its successors by a shortcut. Every shortest path
then climbs to the core that is left, crosses it and descends, so only the core needs a search with a heap.
For large tables, the costs across the core are found once and looked up.
"""

from functools import cached_property

import numpy as np

from lastmile.roads.shortest_paths import Adjacency, adjacency, cross_core, search_table

# Past this many shortcuts for a node, the core grows denser faster than it shrinks.
_MOST_SHORTCUTS = 50
_BLOCK_CELLS = 2_000_000
_LARGEST_TABULATED_CORE = 4000  # 128 MB
_FEWEST_TO_TABULATE = 100  # searches
# (edges, 2) tails and heads, and their (edges, 2) costs.
_Edges = tuple[np.ndarray, np.ndarray]
_NO_EDGES = np.zeros((0, 2), np.int64), np.zeros((0, 2))


class ContractedGraph:
    """A strongly connected graph, prepared for many-to-many searches. `costs` is (edges, 2)."""

    def __init__(self, nodes: int, tail: np.ndarray, head: np.ndarray, costs: np.ndarray) -> None:
        self._in_core = np.ones(nodes, bool)
        self._rounds: list[tuple[_Edges, _Edges]] = []
        core = _best(nodes, np.column_stack([tail, head]), costs)
        tie_break = np.random.default_rng(0).permutation(nodes)
        while (chosen := self._independent_set(core[0], tie_break)).sum() > self._in_core.sum() / 100:
            ends, costs = core
            leaves, enters = chosen[ends].T
            out, into, kept = ((ends[mask], costs[mask]) for mask in (leaves, enters, ~leaves & ~enters))
            self._rounds.append((out, into))
            self._in_core &= ~chosen
            core = _best(nodes, *_joined([kept, _shortcuts(into, out)]))
        self._up = {backward: self._upward([core], backward=backward) for backward in (False, True)}
        self._core = np.flatnonzero(self._in_core)

    def fill(self, out: np.ndarray, sources: np.ndarray, targets: np.ndarray, limit: float) -> None:
        """Write the least costs into `out`, which is (1 or 2 costs, sources, targets)."""
        backward = len(np.unique(targets)) < len(np.unique(sources))
        if backward:
            sources, targets, out = targets, sources, out.transpose(0, 2, 1)
        is_needed = np.zeros(len(self._in_core), bool)
        is_needed[targets] = True
        descents = [_NO_EDGES]
        for leaving, entering in self._rounds:
            ends, costs = (leaving[0][:, ::-1], leaving[1]) if backward else entering
            used = is_needed[ends[:, 1]]
            is_needed[ends[used, 0]] = True
            descents.append((ends[used], costs[used]))
        down = _joined(descents[::-1])
        roots, root = np.unique(sources, return_inverse=True)
        is_large = len(out) == 1 and limit == np.inf and len(roots) >= _FEWEST_TO_TABULATE
        if is_large and self._rounds and len(self._core) <= _LARGEST_TABULATED_CORE:
            leaves, leaf = np.unique(targets, return_inverse=True)
            table = np.empty((len(roots), len(leaves)), out.dtype)
            self._fill_across_core(table, roots, leaves, is_needed, down, backward=backward)
            _spread(table, root, leaf, out[0])
            return
        search = self._up[backward], self._in_core, is_needed & self._in_core, *down
        size = max(_BLOCK_CELLS // max(len(targets), 1), 1)
        for first in range(0, len(roots), size):
            block = np.empty((len(out), len(roots[first : first + size]), len(targets)))
            search_table(*search, roots[first : first + size], targets, limit, block)
            rows = np.flatnonzero((root >= first) & (root < first + size))
            out[:, rows] = block[:, root[rows] - first]

    def _fill_across_core(
        self,
        table: np.ndarray,
        roots: np.ndarray,
        leaves: np.ndarray,
        is_needed: np.ndarray,
        down: _Edges,
        *,
        backward: bool,
    ) -> None:
        exits, core_row = np.flatnonzero(is_needed[self._core]), np.cumsum(self._in_core) - 1
        listed = np.r_[self._core[exits], np.flatnonzero(is_needed & ~self._in_core)]
        slot = np.full(len(is_needed), -1)
        slot[listed] = np.arange(len(listed))
        across = np.ascontiguousarray((self._across.T if backward else self._across)[:, exits])
        climb = self._to_core[backward], self._in_core, slot, core_row
        cross_core(*climb, across, slot[down[0]], down[1][:, 0].copy(), roots, slot[leaves], table)

    @cached_property
    def _across(self) -> np.ndarray:
        """The least first cost between the nodes of the core."""
        core, in_core = self._core, self._in_core
        table = np.empty((1, len(core), len(core)))
        search_table(self._up[False], in_core, in_core, *_NO_EDGES, core, core, np.inf, table)
        return table[0]

    @cached_property
    def _to_core(self) -> dict[bool, Adjacency]:
        return {backward: self._upward([], backward=backward) for backward in (False, True)}

    def _independent_set(self, ends: np.ndarray, tie_break: np.ndarray) -> np.ndarray:
        """The nodes that add fewer edges than any of their neighbours would."""
        nodes = len(tie_break)
        leaving, entering = (np.bincount(column, minlength=nodes) for column in ends.T)
        is_cheap = self._in_core & (leaving * entering <= _MOST_SHORTCUTS) & (leaving > 0)
        rank = np.where(is_cheap, (leaving * entering) * nodes + tie_break, np.iinfo(np.int64).max)
        is_cheap[np.where(rank[ends[:, 0]] > rank[ends[:, 1]], ends[:, 0], ends[:, 1])] = False
        return is_cheap

    def _upward(self, core: list[_Edges], *, backward: bool) -> Adjacency:
        ends, costs = _joined([*core, *(edges[backward] for edges in self._rounds)])
        tail, head = ends.T[::-1] if backward else ends.T
        return adjacency(len(self._in_core), tail, head, costs)


def _spread(table: np.ndarray, rows: np.ndarray, columns: np.ndarray, out: np.ndarray) -> None:
    """`out[i, j] = table[rows[i], columns[j]]`, written in the order in which `out` lies in memory."""
    if not out.flags.c_contiguous:
        table, rows, columns, out = table.T, columns, rows, out.T
    size = max(_BLOCK_CELLS // max(len(columns), 1), 1)
    for first in range(0, len(rows), size):
        part = slice(first, first + size)
        table[rows[part]].take(columns, axis=1, out=out[part], mode="clip")


def _joined(parts: list[_Edges]) -> _Edges:
    ends, costs = zip(*parts, strict=True)
    return np.ascontiguousarray(np.concatenate(ends)), np.ascontiguousarray(np.concatenate(costs))


def _best(nodes: int, ends: np.ndarray, costs: np.ndarray) -> _Edges:
    """The cheapest edge between each pair of different nodes, sorted by tail."""
    pair = ends[:, 0] * nodes + ends[:, 1]
    order = np.lexsort((costs[:, 1], costs[:, 0], pair))
    order = order[(np.diff(pair[order], prepend=-1) > 0) & (ends[order, 0] != ends[order, 1])]
    return ends[order], costs[order]


def _shortcuts(into: _Edges, out: _Edges) -> _Edges:
    """Each edge into a node, followed by each edge out of it. `out` is sorted by tail."""
    start, end = (np.searchsorted(out[0][:, 0], into[0][:, 1], side) for side in ("left", "right"))
    first = np.repeat(np.arange(len(start)), end - start)
    second = np.arange(len(first)) + np.repeat(end - np.cumsum(end - start), end - start)
    return np.column_stack([into[0][first, 0], out[0][second, 1]]), into[1][first] + out[1][second]
