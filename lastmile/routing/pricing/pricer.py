"""The pricing problem: each commodity's cheapest paths at given prices of the resources."""

import copy
import threading
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from typing import NamedTuple, TypeVar

import numpy as np
from scipy.sparse import csr_array

from lastmile.annealing.cooling import Response
from lastmile.annealing.cores import cores
from lastmile.routing.model.arrays import expand, range_sums
from lastmile.routing.model.problem import TOLERANCE, Problem
from lastmile.routing.model.supply import Supply
from lastmile.routing.pricing import gibbs, shortest_paths
from lastmile.routing.pricing.batches import WIDTH, Batch, pack_batches, single_out
from lastmile.routing.pricing.commodities import FlowDemand
from lastmile.routing.pricing.path_pool import Paths
from lastmile.routing.pricing.reduced_graph import IncomingArcs, ReducedGraph, reduce_graph
from lastmile.routing.pricing.shortest_paths import MINUTES, PRICED, SAME_COST, TIE, UNPRICED

Result = TypeVar("Result")
_SCRATCH_BYTES = 1e9
_WORTH_A_THREAD = 200_000  # arcs × batches


class PricedPaths(NamedTuple):
    """What one round of pricing found."""

    paths: Paths
    """Those that the pool lacks."""
    least: np.ndarray
    """For each commodity, the cheapest priced cost of any path."""


class Pricer:
    """Solves the pricing problem for the `chosen` commodities (by default all), a batch to a thread."""

    def __init__(self, graph: ReducedGraph, demand: FlowDemand, chosen: np.ndarray | None = None) -> None:
        self.graph, self.demand, self.commodities = graph, demand, demand.commodities
        self.capacity = graph.resources.capacity
        chosen = np.arange(len(self.commodities.parcels)) if chosen is None else chosen
        self.batches = pack_batches(graph, self.commodities, chosen)
        commodity, end, cost, minutes = demand.direct_ends
        direct = Paths(
            commodity, cost, minutes, np.ones(len(end), np.int64), np.c_[end, end + 1].astype(np.int32)
        )
        self.direct = self._fitting(direct.take(np.flatnonzero(np.isin(commodity, chosen))), self.capacity)
        """The paths that reach an end with no vehicle."""
        self.work = len(graph.arcs.tail) * len(self.batches)
        """Arcs visited by one forward pass of all batches."""
        self._scratch = np.empty((0, 2, 0))

    def on(self, graph: ReducedGraph) -> "Pricer":
        """The same pricer on a graph that differs only in its costs."""
        other = copy.copy(self)
        other.graph = graph
        return other

    def price(
        self,
        prices: np.ndarray,
        pool: Paths,
        *,
        margin: float = 0.0,
        most: int = 1,
        room: np.ndarray | None = None,
        own_prices: csr_array | None = None,
    ) -> PricedPaths:
        """For each commodity, up to `most` paths that cost at most `margin` more than its cheapest.

        With `room`, which is what is left of each resource, only paths that fit count, the pool's or not.
        `own_prices` are (commodities, segments), and come on top of `prices`. The pool's costs include them.
        """
        graph, commodities, legs = self.graph, self.commodities, self.demand.last_legs
        arcs = graph.arcs if room is None else _within_room(graph.arcs, room)
        leg_price, leg_room = self.on_last_legs(prices, self.capacity if room is None else room)
        arc_price, known = self.arc_prices(prices), pool.priced(commodities, prices)
        least = pool.least(known)
        direct = self.direct if room is None else self._fitting(self.direct, room)
        direct_cost = direct.priced(commodities, prices)
        np.minimum.at(least, direct.commodity, direct_cost)
        tie = TIE if commodities.per_minute == 0 else 0.0
        # Prices are summed along all resources, so their rounding errors grow with that sum.
        same_cost = SAME_COST + 1e-14 * (
            known + prices.sum() * (commodities.size / commodities.priority)[pool.commodity]
        )

        def is_new(commodity: np.ndarray, cost: np.ndarray, minutes: np.ndarray) -> np.ndarray:
            """A path counts as in the pool if one there has its priced cost (and time, if that is free)."""
            owner, path = expand(pool.commodity_start[commodity], pool.commodity_start[commodity + 1])
            same = (np.abs(known[path] - cost[owner]) < same_cost[path]) & (pool.lengths[path] > 0)
            if tie:
                same &= np.abs(pool.minutes[path] - minutes[owner]) < SAME_COST
            return np.bincount(owner[same], minlength=len(commodity)) == 0

        def price_batch(batch: Batch, value: np.ndarray, _: np.ndarray) -> Paths:
            last = self._last_state(batch, least[batch.commodity] + margin)
            charged = arc_price if own_prices is None else _with_own(arcs, arc_price, own_prices, batch, last)
            shortest_paths.forward_pass(arcs, charged, batch, last, value)
            costs, ways = shortest_paths.cheapest_exits(
                graph.exits, legs, leg_price, leg_room, commodities, batch, last, value, least, margin, most
            )
            least[batch.commodity] = np.minimum(least[batch.commodity], costs[:, :, PRICED].min(axis=1))
            member, rank = np.nonzero(
                costs[:, :, PRICED] <= (least[batch.commodity, None] + margin) * (1 + 2 * tie)
            )
            new = is_new(batch.commodity[member], costs[member, rank, PRICED], costs[member, rank, MINUTES])
            commodity, costs, ways = (
                batch.commodity[member[new]],
                costs[member[new], rank[new]],
                ways[member[new], rank[new]],
            )
            paid, changes, lengths, spans = shortest_paths.trace(arcs, charged, batch, value, ways)
            found = Paths(commodity, costs[:, UNPRICED] + paid, costs[:, MINUTES], lengths, spans)
            allowed = (changes <= commodities.max_transfers[commodity]) & (
                found.cost <= commodities.fallback[commodity]
            )
            if graph.has_laps:
                allowed &= ~found.repeats()
            return found if allowed.all() else found.take(np.flatnonzero(allowed))

        batches = (
            self.batches if own_prices is None else single_out(self.batches, np.diff(own_prices.indptr) > 0)
        )
        riding = self._each_batch(price_batch, batches)
        near = np.flatnonzero(direct_cost <= (least[direct.commodity] + margin) * (1 + 2 * tie))
        near = near[is_new(direct.commodity[near], direct_cost[near], direct.minutes[near])]
        return PricedPaths(Paths.joined([direct.take(near), *riding]), least)

    def bound(self, prices: np.ndarray, least: np.ndarray) -> float:
        """The Lagrangian bound, Σ cheapest priced path − Σ price × capacity, for prices of 0 or more."""
        priced = prices > 0
        return float(
            (self.commodities.parcels * self.commodities.priority) @ least
            - prices[priced] @ self.capacity[priced]
        )

    def gibbs(self, prices: np.ndarray, temperature: float) -> tuple[Response, np.ndarray]:
        """The Gibbs distribution over all paths, and each commodity's soft cost."""
        graph, commodities, arcs, legs = self.graph, self.commodities, self.graph.arcs, self.demand.last_legs
        arc_price, (leg_price, leg_room) = self.arc_prices(prices), self.on_last_legs(prices, self.capacity)
        unridden = Paths.joined([Paths.fallbacks(commodities), self.direct])
        priced = unridden.priced(commodities, prices)
        otherwise = np.full(len(commodities.size), -np.inf)
        np.logaddexp.at(otherwise, unridden.commodity, -priced / temperature)
        otherwise *= -temperature
        soft_costs = otherwise.copy()

        def soft_batch(
            batch: Batch, value: np.ndarray, flow: np.ndarray
        ) -> tuple[np.ndarray, np.ndarray, float]:
            last = self._last_state(batch, commodities.fallback[batch.commodity])
            flow[: (last - batch.entry_state[0]) * len(batch.size)] = 0
            gibbs.soft_values(arcs, arc_price, batch, last, value, temperature)
            soft_costs[batch.commodity], on_legs, ending = gibbs.soft_exits(
                graph.exits,
                legs,
                leg_price,
                leg_room,
                commodities,
                batch,
                last,
                value,
                temperature,
                otherwise,
                flow,
            )
            on_arcs, riding = gibbs.soft_loads(arcs, arc_price, batch, last, value, temperature, flow)
            return on_arcs, on_legs, ending + riding

        on_arcs, on_legs, cost = np.zeros(len(arc_price)), np.zeros(len(leg_price)), 0.0
        for of_arcs, of_legs, expected in self._each_batch(soft_batch, self.batches):
            on_arcs, on_legs, cost = on_arcs + of_arcs, on_legs + of_legs, cost + expected
        share = np.exp(np.minimum(soft_costs[unridden.commodity] - priced, 0) / temperature)
        flow = commodities.parcels[unridden.commodity] * share
        loads = range_sums(arcs.low, arcs.high, on_arcs, len(prices)) + unridden.loads(
            commodities, flow, len(prices)
        )
        loads += np.bincount(legs.resource + 1, on_legs, len(prices) + 1)[1:]
        free_energy = float((commodities.parcels * commodities.priority) @ soft_costs)
        return Response(
            np.maximum(loads, 0), cost + unridden.total(commodities, flow), free_energy
        ), soft_costs

    def on_last_legs(self, prices: np.ndarray, room: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The price and the room of the end that each last leg leads to."""
        end = self.demand.last_legs.resource
        return np.append(prices, 0.0)[end], np.append(room, np.inf)[end] + TOLERANCE

    def arc_prices(self, prices: np.ndarray) -> np.ndarray:
        """The price of each arc."""
        running = np.r_[0, np.cumsum(prices)]
        return running[self.graph.arcs.high] - running[self.graph.arcs.low]

    def _fitting(self, direct: Paths, room: np.ndarray) -> Paths:
        fits = self.commodities.size[direct.commodity] <= room[direct.spans[:, 0]] + TOLERANCE
        return direct.take(np.flatnonzero(fits))

    def _last_state(self, batch: Batch, most: np.ndarray) -> int:
        """Later states are of no use: their time alone would cost more than `most`."""
        until = self.demand.useful_until(batch.commodity, most)
        return max(int(np.searchsorted(self.graph.time, int(until), "right")), int(batch.entry_state[0]))

    def _each_batch(
        self, work: Callable[[Batch, np.ndarray, np.ndarray], Result], batches: list[Batch]
    ) -> list[Result]:
        """Results come in batch order, so they do not depend on the number of threads."""
        cells = len(self.graph.time) * WIDTH
        threads = min(cores(), len(batches), max(int(_SCRATCH_BYTES / (16 * cells + 1)), 1))
        if self.work < _WORTH_A_THREAD:
            threads = 1
        if len(self._scratch) < threads:
            self._scratch = _aligned(threads * 2 * cells).reshape(threads, 2, cells)
        if threads == 1:
            return [work(batch, *self._scratch[0]) for batch in batches]
        mine, spare = threading.local(), list(self._scratch)
        with ThreadPoolExecutor(
            threads, initializer=lambda: setattr(mine, "scratch", spare.pop())
        ) as executor:
            return list(executor.map(lambda batch: work(batch, *mine.scratch), batches))


def pricer_of(problem: Problem, supply: Supply) -> Pricer:
    """The pricer for all parcels of a problem, over the part of the supply that they can use."""
    demand = FlowDemand.of(problem)
    return Pricer(reduce_graph(problem, supply.space(demand.window, changes=demand.changes), demand), demand)


def _aligned(cells: int) -> np.ndarray:
    """Empty numbers that start on a cache line, so that no vector of labels lies across two."""
    room = np.empty(cells + 8)
    return room[-room.ctypes.data % 64 // 8 :][:cells]


def _with_own(
    arcs: IncomingArcs, arc_price: np.ndarray, own: csr_array, batch: Batch, last: int
) -> np.ndarray:
    """The arcs' prices with those of the batch's one commodity added, as far as the `last` state."""
    entries = slice(*own.indptr[batch.commodity[0] : batch.commodity[0] + 2])
    if entries.start == entries.stop:
        return arc_price
    first, end = arcs.start[batch.entry_state[0]], arcs.start[last]
    segments = own.indices[entries].astype(np.int64)
    return shortest_paths.surcharged(arcs, arc_price, segments, own.data[entries], first, end)


def _within_room(arcs: IncomingArcs, room: np.ndarray) -> IncomingArcs:
    using = np.flatnonzero(arcs.high > arcs.low)
    lengths = arcs.high[using] - arcs.low[using]
    _, resource = expand(arcs.low[using], arcs.high[using])
    left = arcs.room.copy()
    left[using] = np.minimum.reduceat(room[resource], np.cumsum(lengths) - lengths) + TOLERANCE
    return arcs._replace(room=left)
