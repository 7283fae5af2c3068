"""The rules between parcels that are no limit on their size: goods that stay apart, and handlings at a call.

Handlings are counted as further resources. After those of `Resources` comes one for each call, of which a
parcel that is put on or off there uses 1, whatever its size.
"""

from dataclasses import dataclass, replace

import numpy as np

from lastmile.routing.model.arrays import range_sums
from lastmile.routing.model.goods import ruled_classes
from lastmile.routing.model.problem import TOLERANCE, Problem
from lastmile.routing.model.tariff import PER_PARCEL
from lastmile.routing.pricing.path_pool import Paths
from lastmile.routing.pricing.pricer import Pricer
from lastmile.routing.pricing.reduced_graph import ReducedGraph


@dataclass(frozen=True, eq=False)
class SideRules:
    """Sets of classes are bits, in the order of `ruled_classes`.

    Attributes:
        holds, shuns: for each commodity, its classes and those that it may not ride with.
        groups: (groups, classes) which classes each rule keeps apart.
        capacity: of all resources, with the calls' handlings last.
        first_handling: the resource of the first call's handlings.
    """

    problem: Problem
    pricer: Pricer
    holds: np.ndarray
    shuns: np.ndarray
    groups: np.ndarray
    capacity: np.ndarray
    first_handling: int

    @classmethod
    def of(cls, problem: Problem, pricer: Pricer) -> "SideRules | None":
        """None if the problem has no such rule that could bind."""
        if not problem.apart and problem.most_handled is None:
            return None
        classes = ruled_classes(problem.apart)
        groups = np.array([[name in group for name in classes] for group in problem.apart], bool)
        holds = np.zeros(len(pricer.commodities.size), np.int64)
        holds[pricer.demand.commodity_of] = problem.goods
        shuns = np.zeros_like(holds)
        for group in groups:
            bits = (1 << np.flatnonzero(group)).sum()
            shuns |= np.where(holds & bits, bits & ~holds, 0)
        shuns &= np.bitwise_or.reduce(holds)
        # A call that allows no handling has no arcs in the graph.
        most = np.full(len(problem.capacity), np.inf)
        if (limit := problem.most_handled) is not None:
            most = np.where((limit >= 1) & (limit < len(problem.parcels)), np.floor(limit), np.inf)
        if not shuns.any() and np.isinf(most).all():
            return None
        groups = groups.reshape(len(problem.apart), len(classes))
        capacity = np.r_[pricer.capacity, most]
        return cls(problem, pricer, holds * (shuns != 0), shuns, groups, capacity, len(pricer.capacity))

    @property
    def segments(self) -> int:
        """The number of resources that are segments, which come first."""
        return len(self.problem.capacity)

    @property
    def classes(self) -> int:
        return int(self.groups.shape[1])

    def rides(self, paths: Paths) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The path, boarding call and alighting call of each ride, with a path's last ride first."""
        path = np.repeat(np.arange(len(paths)), paths.lengths)
        is_ride = paths.spans[:, 0] < self.segments
        return path[is_ride], paths.spans[is_ride, 0], paths.spans[is_ride, 1]

    def with_handlings(self, paths: Paths) -> Paths:
        """The same paths with a further span for each limited call at which they are put on or off."""
        if self.problem.most_handled is None:
            return paths
        path, board, alight = self.rides(paths)
        stays = np.zeros(len(path) + 1, bool)
        stays[1:-1] = (path[1:] == path[:-1]) & self.problem.stays_aboard(alight[1:], board[:-1])
        owner = np.r_[path[~stays[1:]], path[~stays[:-1]]]
        resource = self.first_handling + np.r_[board[~stays[1:]], alight[~stays[:-1]]]
        is_limited = np.isfinite(self.capacity[resource])
        owner = np.r_[np.repeat(np.arange(len(paths)), paths.lengths), owner[is_limited]]
        spans = np.r_[paths.spans, np.c_[resource, resource + 1][is_limited]].astype(np.int32)
        lengths = np.bincount(owner, minlength=len(paths))
        return replace(paths, lengths=lengths, spans=spans[np.argsort(owner, kind="stable")])

    def amounts(self, commodity: np.ndarray, resource: np.ndarray) -> np.ndarray:
        """How much of each resource a parcel of its commodity uses."""
        return np.where(resource < self.first_handling, self.pricer.commodities.size[commodity], 1.0)

    def loads(self, paths: Paths, flow: np.ndarray) -> np.ndarray:
        """The load on every resource, for paths that are `with_handlings`."""
        low, high = paths.spans.T
        amounts = self.amounts(np.repeat(paths.commodity, paths.lengths), low)
        return range_sums(low, high, amounts * np.repeat(flow, paths.lengths), len(self.capacity))

    def aboard(self, paths: Paths) -> np.ndarray:
        """For each segment, the classes of the paths that ride it."""
        path, board, alight = self.rides(paths)
        holds = self.holds[paths.commodity[path]]
        found = np.zeros(self.segments, np.int64)
        for bit in 1 << np.arange(self.classes):
            found |= bit * (range_sums(board, alight, (holds & bit != 0) * 1.0, self.segments) > 0.5)
        return found

    def clashes(self, paths: Paths) -> np.ndarray:
        """The segments at which one of the paths boards and meets another that it may not ride with.

        Two rides that overlap share the first segment of one of them, so no other segment needs watching.
        """
        path, board, _ = self.rides(paths)
        return np.unique(board[self.aboard(paths)[board] & self.shuns[paths.commodity[path]] != 0])

    def are_kept(self, pool: Paths, counts: np.ndarray) -> bool:
        """Whether a plan keeps every rule."""
        used = pool.take(np.flatnonzero(counts))
        loads = self.loads(self.with_handlings(used), counts[counts > 0])
        is_over = (loads > self.capacity + TOLERANCE)[self.first_handling :].any()
        return not is_over and not len(self.clashes(used))

    def with_fees(self, fees: np.ndarray) -> ReducedGraph:
        """The graph in which a parcel pays the (calls,) `fees` wherever it is put on or off."""
        graph = self.pricer.graph
        if not fees.any():
            return graph
        arc_cost, exit_cost = graph.arcs.cost.copy(), graph.exits.cost.copy()
        arc_cost[:, PER_PARCEL] += np.append(fees, 0)[graph.arc_handling]
        exit_cost[:, PER_PARCEL] += fees[graph.exit_handling]
        return replace(
            graph, arcs=graph.arcs._replace(cost=arc_cost), exits=graph.exits._replace(cost=exit_cost)
        )
