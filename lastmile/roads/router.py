"""The best ways between halts of a street network, as tables, as pairs and as lines."""

from functools import cached_property

import numpy as np
from numpy.typing import DTypeLike

from lastmile.roads.contraction import ContractedGraph, Edges
from lastmile.roads.kerbs import Splice
from lastmile.roads.lines import EdgeLines, ranges
from lastmile.roads.shortest_paths import Adjacency, adjacency, extended, search_pairs
from planner_io.errors import InputError

METRES = "length"
SECONDS = "time"


class Router:
    """Finds the ways of least `weight`, and sums their edges' `metres` and `seconds`.

    Its methods take a `Splice` of all halts, of which the first `count` are sources and the others targets.
    """

    def __init__(self, lines: EdgeLines, weight: np.ndarray, metres: np.ndarray, seconds: np.ndarray) -> None:
        self._lines = lines
        columns = [weight]
        self._kind = {}
        for name, costs in ((METRES, metres), (SECONDS, seconds)):
            is_weight = np.array_equal(costs, weight)
            self._kind[name] = 0 if is_weight else len(columns)
            if not is_weight:
                columns.append(costs)
        self._costs = np.column_stack(columns).astype(float)
        self._adjacencies: dict[bool, Adjacency] = {}

    def tables(self, halts: Splice, count: int, wanted: list[str], dtype: DTypeLike) -> np.ndarray:
        """The (sources, targets, wanted) `METRES` or `SECONDS` from each source to each target."""
        summed_in = np.float32 if np.dtype(dtype) == np.float32 else np.float64
        tables = np.empty((count, len(halts.node) - count, len(wanted)), summed_in)
        self.fill(tables, halts, wanted)
        return tables.astype(dtype, copy=False)

    def fill(self, tables: np.ndarray, halts: Splice, wanted: list[str]) -> None:
        """Write such `tables` into an array of float32 or float64."""
        sources, targets = np.split(halts.node, [len(tables)])
        kinds = [self._kind[name] for name in wanted]
        self._contracted.fill(tables, kinds, sources, targets, self._links(halts))

    def pairs(self, halts: Splice, count: int) -> tuple[np.ndarray, np.ndarray]:
        """The metres and the seconds from each source to its target."""
        costs = self._search(halts, count, keeps_edges=False)[0]
        return costs[:, self._kind[METRES]].copy(), costs[:, self._kind[SECONDS]].copy()

    def paths(self, halts: Splice, count: int) -> list[np.ndarray]:
        """The (points, 2) longitudes and latitudes from each source to its target; two at least."""
        _, hops, rows = self._search(halts, count, keeps_edges=True)
        lines = self._lines
        edges = len(lines.ends)
        edge = np.r_[np.arange(edges), halts.edge][rows]
        start = np.r_[np.zeros(edges), halts.shares[:, 0]][rows]
        end = np.r_[np.ones(edges), halts.shares[:, 1]][rows]
        nodes = np.vstack([lines.nodes, halts.places])
        # Each edge or link adds its bends, and then its head.
        first, bends = lines.bends(edge, start, end)
        points = lines.points.take(ranges(first, bends + 1), axis=0, mode="clip")
        after = np.cumsum(bends + 1)
        points[after - 1] = nodes[np.r_[lines.ends[:, 1], halts.ends[:, 1]][rows]]
        # Each line starts at its source, which one that goes nowhere has twice.
        starts = np.r_[0, after][np.cumsum(hops) - hops]
        copies = np.where(hops == 0, 2, 1)
        sources = nodes[halts.node[:count]].repeat(copies, axis=0)
        joined = np.insert(points, starts.repeat(copies), sources, axis=0)
        return np.split(joined, starts + np.cumsum(copies) - copies)[1:]

    @cached_property
    def _contracted(self) -> ContractedGraph:
        tail, head = self._lines.ends.T
        return ContractedGraph(len(self._lines.nodes), tail, head, self._costs)

    def _links(self, halts: Splice) -> Edges:
        """A link costs its share of its edge."""
        return halts.ends, self._costs[halts.edge] * np.diff(halts.shares, axis=1)

    def _search(
        self, halts: Splice, count: int, *, keeps_edges: bool
    ) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Each pair's costs, its number of edges, and if asked all those edges or links in travel order."""
        starts, ends = np.split(halts.node, [count])
        if len(starts) != len(ends):
            raise InputError(
                f"there are {len(starts):,} sources and {len(ends):,} targets; give as many of each"
            )
        backward = len(np.unique(ends)) < len(np.unique(starts))
        turn = slice(None, None, -1 if backward else 1)
        nodes = len(self._lines.nodes)
        if backward not in self._adjacencies:
            tail, head = self._lines.ends[:, turn].T
            self._adjacencies[backward] = adjacency(nodes, tail, head, self._costs)
        graph = self._adjacencies[backward]
        if len(halts.places):
            links, link_costs = self._links(halts)
            graph = extended(graph, nodes + len(halts.places), links[:, turn], link_costs)
        roots, leaves = (starts, ends)[turn]
        order = np.argsort(roots, kind="stable")
        costs, hops, rows = search_pairs(graph, roots[order], leaves[order], keeps_edges)
        place = np.argsort(order)
        first = np.cumsum(hops) - hops
        # A forward search lists each way from its end.
        if not backward:
            first = len(rows) - first - hops
            rows = rows[::-1]
        return costs[place], hops[place], rows[ranges(first[place], hops[place])]
