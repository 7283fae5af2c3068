"""The columns of the master problem: the paths found so far, and the Gibbs distribution over them."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numba import uint64

from lastmile.annealing.compiled import kernel
from lastmile.routing.model.arrays import expand, offsets, range_sums
from lastmile.routing.pricing.commodities import Commodities

_LEAST_WEIGHT = 1e-3  # in parcels: what a path with no flow counts for


@dataclass(frozen=True, eq=False)
class Paths:
    """Paths, each of one commodity. Path p uses the resources in rows start[p] to start[p + 1] of `spans`.

    `cost` is per unit of priority, and `minutes` run from the ready time to delivery. A path with no spans is
    its commodity's fallback. A *pool* is sorted by commodity and holds every commodity's fallback, first.
    """

    commodity: np.ndarray
    cost: np.ndarray
    minutes: np.ndarray
    lengths: np.ndarray
    spans: np.ndarray

    @classmethod
    def fallbacks(cls, commodities: Commodities) -> "Paths":
        count = len(commodities.fallback)
        return cls(
            np.arange(count),
            commodities.fallback,
            np.full(count, np.inf),
            np.zeros(count, np.int64),
            np.empty((0, 2), np.int32),
        )

    @classmethod
    def none(cls) -> "Paths":
        none = np.empty(0, np.int64)
        return cls(none, np.empty(0), np.empty(0), none, np.empty((0, 2), np.int32))

    @classmethod
    def joined(cls, parts: "list[Paths]") -> "Paths":
        fields = ("commodity", "cost", "minutes", "lengths", "spans")
        return cls(*(np.concatenate([getattr(part, name) for part in parts]) for name in fields))

    def __len__(self) -> int:
        return len(self.commodity)

    @cached_property
    def start(self) -> np.ndarray:
        return np.r_[0, np.cumsum(self.lengths)]

    @cached_property
    def commodity_start(self) -> np.ndarray:
        """In a pool, the paths of commodity g are commodity_start[g] to commodity_start[g + 1]."""
        return offsets(self.commodity, 0)

    def take(self, paths: np.ndarray) -> "Paths":
        _, rows = expand(self.start[paths], self.start[paths + 1])
        return Paths(
            self.commodity[paths],
            self.cost[paths],
            self.minutes[paths],
            self.lengths[paths],
            self.spans.take(rows, axis=0),
        )

    def merged(self, new: "Paths", keep: np.ndarray | None = None) -> tuple["Paths", np.ndarray]:
        """The pool of the paths marked `keep` and the `new` ones, and where in self + new each came from."""
        both = Paths.joined([self, new])
        kept = np.arange(len(both))
        if keep is not None:
            kept = np.flatnonzero(np.r_[keep | (self.lengths == 0), np.ones(len(new), bool)])
        kept = kept[np.argsort(both.commodity[kept], kind="stable")]
        return both.take(kept), kept

    def last_resource(self) -> np.ndarray:
        """The first resource of each path's last span: its end, if it has one. -1 for a fallback."""
        return np.where(self.lengths > 0, np.append(self.spans[:, 0], -1)[self.start[:-1]], -1)

    def repeats(self) -> np.ndarray:
        """Whether each path uses some resource twice."""
        path = np.repeat(np.arange(len(self)), self.lengths)
        low, high = self.spans[np.lexsort((self.spans[:, 0], path))].T
        overlaps = (path[1:] == path[:-1]) & (low[1:] < high[:-1])
        return np.bincount(path[1:][overlaps], minlength=len(self)) > 0

    def summed(self, values: np.ndarray) -> np.ndarray:
        """For each path, the sum of the `values` of its resources."""
        return _sums(self.start, self.spans, np.r_[0.0, np.cumsum(values)])

    def priced(self, commodities: Commodities, prices: np.ndarray) -> np.ndarray:
        """Each path's cost plus size/priority times the `prices` of its resources."""
        return self.cost + self.summed(prices) * (commodities.size / commodities.priority)[self.commodity]

    def least(self, values: np.ndarray) -> np.ndarray:
        """For each commodity of a pool, the least of its paths' `values`."""
        return np.minimum.reduceat(values, self.commodity_start[:-1])

    def loads(self, commodities: Commodities, flow: np.ndarray, resources: int) -> np.ndarray:
        """The load on each resource when `flow` parcels take each path."""
        amounts = np.repeat(flow * commodities.size[self.commodity], self.lengths)
        return range_sums(self.spans[:, 0], self.spans[:, 1], amounts, resources)

    def step_shares(self, commodities: Commodities, flow: np.ndarray, busy: np.ndarray) -> np.ndarray:
        """For each resource, its share of the price step that the paths through it can bear.

        The prices of the `busy` resources along a path move together.
        """
        sharing = np.maximum(self.summed(busy), 1) * (commodities.size / commodities.priority)[self.commodity]
        weight = flow + _LEAST_WEIGHT
        used = self.loads(commodities, weight, len(busy))
        shared = self.loads(commodities, weight * sharing, len(busy))
        # Loads are running sums, which leave a rounding error where no path goes.
        is_used = used > _LEAST_WEIGHT * commodities.size.min() / 2
        return np.divide(used, shared, out=np.zeros(len(busy)), where=is_used)

    def total(self, commodities: Commodities, flow: np.ndarray) -> float:
        """The objective when `flow` parcels take each path."""
        return float((flow * self.cost * commodities.priority[self.commodity]).sum())

    def on_rows(self, rows: np.ndarray, resources: int) -> "Paths":
        """The same paths with resources renumbered to positions in the sorted `rows`; others drop out."""
        spans = offsets(rows, resources).astype(np.int32)[self.spans]
        used = spans[:, 1] > spans[:, 0]
        lengths = np.diff(np.r_[0, np.cumsum(used)][self.start])
        return Paths(self.commodity, self.cost, self.minutes, lengths, spans[used])


@kernel
def _sums(start: np.ndarray, spans: np.ndarray, running: np.ndarray) -> np.ndarray:
    sums = np.zeros(len(start) - 1)
    for path in range(len(sums)):
        for span in range(start[path], start[path + 1]):
            sums[path] += running[spans[span, 1]] - running[spans[span, 0]]
    return sums


@kernel
def gibbs_flow(
    commodity_start: np.ndarray,
    cost: np.ndarray,
    start: np.ndarray,
    spans: np.ndarray,
    commodities: Commodities,
    prices: np.ndarray,
    temperature: float,
    flow: np.ndarray,
) -> tuple[np.ndarray, float, float]:
    """flow[p] = parcels · exp(−priced cost of p / T) / (the same summed over the paths of its commodity).

    Fills the (paths,) `flow`; returns the loads, shaped as `prices`, the expected cost and the free energy.
    """
    parcels, size, priority = commodities.parcels, commodities.size, commodities.priority
    running, steps = np.zeros(len(prices) + 1), np.zeros(len(prices) + 1)
    for row in range(len(prices)):
        running[row + 1] = running[row] + prices[row]
    end, expected, free_energy = start[1:], 0.0, 0.0
    for commodity in range(len(parcels)):
        low, high = uint64(commodity_start[commodity]), uint64(commodity_start[commodity + 1])
        ratio, least, total = size[commodity] / priority[commodity], np.inf, 0.0
        for path in range(low, high):
            arc_price = 0.0
            for span in range(uint64(start[path]), uint64(end[path])):
                arc_price += running[uint64(spans[span, 1])] - running[uint64(spans[span, 0])]
            flow[path] = cost[path] + ratio * arc_price
            least = min(least, flow[path])
        for path in range(low, high):
            excess = (flow[path] - least) / temperature
            flow[path] = 1.0 if excess == 0 else np.exp(-excess) if excess < 20 else 0.0
            total += flow[path]
        free_energy += parcels[commodity] * priority[commodity] * (least - temperature * np.log(total))
        for path in range(low, high):
            if flow[path]:
                flow[path] *= parcels[commodity] / total
                expected += flow[path] * priority[commodity] * cost[path]
                load = flow[path] * size[commodity]
                for span in range(uint64(start[path]), uint64(end[path])):
                    steps[uint64(spans[span, 0])] += load
                    steps[uint64(spans[span, 1])] -= load
    for row in range(1, len(prices)):
        steps[row] += steps[row - 1]
    return np.maximum(steps[:-1], 0.0), expected, free_energy
