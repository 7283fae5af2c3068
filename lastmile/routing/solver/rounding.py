"""From a soft flow to whole parcels within every capacity.

Parcels are drawn from the flow and then move, one at a time, to their cheapest path. Room that is still free
costs a little less than its price and an overload a little more. That spread widens until nothing is over.
"""

import numpy as np
from numba import uint64

from lastmile.annealing.compiled import kernel
from lastmile.annealing.monitor import Monitor
from lastmile.routing.model.problem import TOLERANCE
from lastmile.routing.pricing.commodities import Commodities
from lastmile.routing.pricing.path_pool import Paths
from lastmile.routing.pricing.pricer import Pricer
from lastmile.routing.pricing.shortest_paths import TIE
from lastmile.routing.solver.binding_rows import BindingRows

# As shares of the scale of costs:
_KEPT = 0.5
_SPREAD = (0.003, 0.04)
_NOISE = 0.0005
_NOISE_SHIFTS = 10_000  # drawing anew would take as long as a pass, so one draw is shifted along the paths
_PRICE_STEP = 0.4  # of the spread
_WIDENING = 1.03
_FALLBACK_TIE = 2e-9  # a vehicle wins a tie with the fallback
_EARLY_PATHS = 4  # for each commodity, in one pricing


def round_flow(
    pricer: Pricer,
    pool: Paths,
    flow: np.ndarray,
    prices: np.ndarray,
    *,
    scale: float,
    passes: int,
    random: np.random.Generator,
    monitor: Monitor,
) -> tuple[Paths, np.ndarray]:
    """A smaller pool, and the whole number of parcels on each of its paths.

    `scale` is a typical parcel's cost. More `passes` widen the spread more slowly, and give better plans.
    """
    commodities = pricer.commodities
    priced = pool.priced(commodities, prices)
    counts = _draw(pool, commodities, flow, random)
    kept = np.flatnonzero(
        (priced <= pool.least(priced)[pool.commodity] + _KEPT * scale) | (counts > 0) | (pool.lengths == 0)
    )
    pool, counts = pool.take(kept), counts[kept]
    binding, prices = BindingRows.of(pool, commodities, pricer.capacity, pricer.graph.rows).reduced(prices)
    room = binding.capacity - binding.paths.loads(commodities, counts, len(binding.rows))
    unit = np.average(commodities.size, weights=commodities.parcels)
    per_size = np.average(commodities.priority, weights=commodities.parcels) / unit
    spread, widest = (share * scale * per_size for share in _SPREAD)
    widening = (widest / spread) ** (1 / passes)
    noises = random.gumbel(size=len(pool) + _NOISE_SHIFTS) * _NOISE * scale
    while spread < widest or (room < -TOLERANCE).any():
        noise = noises[random.integers(_NOISE_SHIFTS) :][: len(pool)]
        _best_responses(
            binding,
            commodities,
            pool.cost - noise,
            np.maximum(prices - spread, 0),
            prices + spread,
            counts,
            room,
        )
        pressure = np.where(
            room < -TOLERANCE, 1, -np.clip(np.floor(room / commodities.size.min() + TOLERANCE), 0, 1)
        )
        prices = np.maximum(prices + _PRICE_STEP * spread * pressure, 0)
        spread *= 2 if monitor.expired else widening if spread < widest else _WIDENING
    descend(binding, commodities, counts)
    return pool, counts


def fill(pricer: Pricer, pool: Paths, counts: np.ndarray) -> tuple[Paths, np.ndarray]:
    """Give parcels that take no vehicle the room that is left, until no path fits any of them."""
    commodities, capacity, no_prices = pricer.commodities, pricer.capacity, np.zeros(len(pricer.capacity))
    left = np.arange(len(commodities.parcels))
    ends = pricer.direct.spans[:, 0]
    while True:
        rides = (pool.lengths > 1) | ((pool.lengths == 1) & ~np.isin(pool.last_resource(), ends))
        if not len(left := np.intersect1d(left, pool.commodity[~rides & (counts > 0)])):
            break
        room = capacity - pool.loads(commodities, counts, len(capacity))
        pricer_of_left = Pricer(pricer.graph, pricer.demand, left)
        found = pricer_of_left.price(no_prices, Paths.fallbacks(commodities), room=room).paths
        pool, came_from = pool.merged(found, counts > 0)
        counts = np.r_[counts, np.zeros(len(found), np.int64)][came_from]
        if not descend(BindingRows.of(pool, commodities, capacity, pricer.graph.rows), commodities, counts):
            break
        left = np.unique(found.commodity)
    return pool, counts


def arrive_early(
    pricer: Pricer, pool: Paths, counts: np.ndarray, monitor: Monitor
) -> tuple[Paths, np.ndarray]:
    """Where time is free: move parcels to paths with room that are as cheap and earlier, or cheaper."""
    commodities, capacity, no_prices = pricer.commodities, pricer.capacity, np.zeros(len(pricer.capacity))
    room = None  # at first, so that a parcel's own load hides no path from it
    while True:
        found = pricer.price(no_prices, Paths.fallbacks(commodities), most=_EARLY_PATHS, room=room).paths
        pool, came_from = pool.merged(found)
        counts = np.r_[counts, np.zeros(len(found), np.int64)][came_from]
        binding = BindingRows.of(pool, commodities, capacity, pricer.graph.rows)
        moved = descend(binding, commodities, counts, ranks(pool))
        if monitor.expired or (room is not None and not moved):
            return pool, counts
        room = capacity - pool.loads(commodities, counts, len(capacity))


def ranks(pool: Paths) -> np.ndarray:
    """Numbers that order each commodity's paths by cost, and equally cheap ones by arrival."""
    order = np.lexsort((pool.cost, pool.commodity))
    cost, level = pool.cost[order], np.empty(len(pool))
    level[order] = np.cumsum(np.abs(np.diff(cost, prepend=0)) > TIE * cost)
    return (
        np.unique(np.c_[level, np.minimum(pool.minutes, 1e12).round(6)], axis=0, return_inverse=True)[
            1
        ].ravel()
        * 1.0
    )


def _draw(pool: Paths, commodities: Commodities, flow: np.ndarray, random: np.random.Generator) -> np.ndarray:
    """Systematic sampling: each path gets its flow rounded up or down, and each commodity stays whole."""
    first, last = pool.commodity_start[:-1], pool.commodity_start[1:] - 1
    running = np.cumsum(flow)
    within = running - (running - flow)[first][pool.commodity]
    reached = np.minimum(
        np.floor(within + random.random(len(first))[pool.commodity]), commodities.parcels[pool.commodity]
    )
    reached[last] = commodities.parcels
    counts = np.diff(reached, prepend=0)
    counts[first] = reached[first]
    return counts.astype(np.int64)


def descend(
    binding: BindingRows, commodities: Commodities, counts: np.ndarray, cost: np.ndarray | None = None
) -> bool:
    """Move parcels to paths with room and a lower `cost` (by default their own). Say whether any moved."""
    rows, before = len(binding.rows), counts.copy()
    room = binding.capacity - binding.paths.loads(commodities, counts, rows)
    cost = (binding.paths.cost if cost is None else cost).copy()
    cost[binding.paths.commodity_start[:-1]] += _FALLBACK_TIE
    while _best_responses(binding, commodities, cost, np.zeros(rows), np.full(rows, np.inf), counts, room):
        pass
    return bool((counts != before).any())


def _best_responses(
    binding: BindingRows,
    commodities: Commodities,
    cost: np.ndarray,
    free: np.ndarray,
    over: np.ndarray,
    counts: np.ndarray,
    room: np.ndarray,
) -> int:
    paths = binding.paths
    return _move_parcels(
        paths.commodity_start,
        paths.start,
        paths.spans,
        commodities.size,
        commodities.priority,
        cost,
        free,
        over,
        counts,
        room,
    )


@kernel
def _move_parcels(
    commodity_start: np.ndarray,
    start: np.ndarray,
    spans: np.ndarray,
    sizes: np.ndarray,
    priorities: np.ndarray,
    cost: np.ndarray,
    free: np.ndarray,
    over: np.ndarray,
    counts: np.ndarray,
    room: np.ndarray,
) -> int:
    """One parcel of each used path moves to its commodity's cheapest. Returns how many changed path.

    It pays `free` (rows,) for each unit of `room` that it fills and `over` for each unit beyond.
    """
    moves, running = 0, np.zeros(len(free) + 1)
    for row in range(len(free)):
        running[row + 1] = running[row] + free[row]
    for commodity in range(len(sizes)):
        low, high, size = commodity_start[commodity], commodity_start[commodity + 1], sizes[commodity]
        for path in range(low, high):
            if counts[path] == 0:
                continue
            for span in range(start[path], start[path + 1]):
                for row in range(spans[span, 0], spans[span, 1]):
                    room[row] += size
            least, best = np.inf, path
            for turn in range(high - low):
                other = path + turn if path + turn < high else path + turn - (high - low)
                total = cost[other] * priorities[commodity]
                first, last = uint64(start[other]), uint64(start[other + 1])
                for span in range(first, last):
                    total += size * (running[uint64(spans[span, 1])] - running[uint64(spans[span, 0])])
                # Overloads only add to that, so most paths are ruled out before their rows are read.
                for span in range(first, last):
                    if total >= least:
                        break
                    for row in range(uint64(spans[span, 0]), uint64(spans[span, 1])):
                        if room[row] + TOLERANCE < size:
                            total += (over[row] - free[row]) * (size - max(room[row], 0.0))
                if total < least - 1e-12:
                    least, best = total, other
            for span in range(start[best], start[best + 1]):
                for row in range(spans[span, 0], spans[span, 1]):
                    room[row] -= size
            counts[path] -= 1
            counts[best] += 1
            moves += best != path
    return moves
