"""From the best plan within the capacities to one that also keeps the side rules, and a bound for it.

The bound without the rules holds with them too, so the search starts from that.
"""

from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd
from scipy.sparse import csr_array

from lastmile.routing.pricing.path_pool import Paths
from lastmile.routing.pricing.pricer import Pricer
from lastmile.routing.pricing.shortest_paths import FAR, SAME_COST
from lastmile.routing.pricing.side_rules import SideRules
from lastmile.routing.solver.ejection import EjectionSearch
from lastmile.routing.solver.exact import Effort, solve_integer
from lastmile.routing.solver.incumbent import Incumbent
from lastmile.routing.solver.side_master import SideMaster

# As shares of a typical parcel's cost:
_TEMPERATURES = (0.3, 0.2, 0.12, 0.07, 0.04, 0.02)  # of the search's rounds
_MARGIN = 0.3  # above a commodity's cheapest path, up to which others join the pool
_DEARER = 1.0  # than a commodity's path in the plan, up to which others are sought
_NEW_PATHS = 2  # for each commodity, in one pricing
# The moves of one round:
_MOVES = 40  # for each commodity, at least
_ARCS_A_MOVE = 150  # that pricing visits in the time of one move; a round may take as long as its pricing
_MOST_MOVES = 500_000
_BETWEEN_LOOKS = 5_000  # moves, after which the clock is read
# The linear program:
_MOST_PRICINGS = 30
_ITERATIONS_A_COMMODITY = 5  # of the simplex method: the least that it needs
_LEAST_FLOW = 1e-6  # below which a path's flow is an error of rounding


def keep_side_rules(
    incumbent: Incumbent, rules: SideRules, pool: Paths, scale: float, effort: Effort
) -> None:
    """Replace the incumbent's plan by one that keeps the rules. `scale` is a typical parcel's cost."""
    relaxed, counts = _joined(incumbent.pool, incumbent.counts, pool)
    counts = EjectionSearch(rules, relaxed, counts, -rules.holds[relaxed.commodity]).counts()
    incumbent.objective = np.inf
    incumbent.fill = partial(_fill, rules)
    pool = _search(incumbent, rules, relaxed, counts, scale, _TEMPERATURES)
    if not incumbent.done:
        columns, flow = _generate_columns(incumbent, rules, pool, effort)
        if not incumbent.done and flow.any():
            pool, flow = _joined(columns, flow, pool)
            counts = EjectionSearch(rules, pool, np.ceil(flow - _LEAST_FLOW).astype(np.int64), -flow).counts()
            pool = _search(incumbent, rules, pool, counts, scale, _TEMPERATURES[-3:])
    if not incumbent.done and len(rules.holds) <= effort.choices:
        solve_integer(incumbent, pool, effort, partial(SideMaster, rules))


def _search(
    incumbent: Incumbent,
    rules: SideRules,
    pool: Paths,
    counts: np.ndarray,
    scale: float,
    temperatures: tuple[float, ...],
) -> Paths:
    """Widen the pool and anneal a plan on it, in turns. Returns the pool; the incumbent gets the plan."""
    pricer, commodities = rules.pricer, rules.pricer.commodities
    unit = scale * np.average(commodities.priority, weights=commodities.parcels)
    moves = min(max(_MOVES * len(rules.holds), pricer.work // _ARCS_A_MOVE), _MOST_MOVES)
    best = pool, counts
    for temperature in temperatures:
        pool, counts = _joined(pool, counts, _alternatives(incumbent, rules, pool, counts, scale))
        search = EjectionSearch(rules, pool, counts, np.zeros(len(pool)))
        for done in range(0, moves, _BETWEEN_LOOKS):
            if not incumbent.monitor.expired:
                search.anneal(temperature * unit, min(moves - done, _BETWEEN_LOOKS), incumbent.random)
        counts = search.counts()
        cost = pool.total(commodities, counts)
        if cost < best[0].total(commodities, best[1]):
            best = pool, counts
        incumbent.monitor.record(
            "side rules", temperature=temperature * scale, cost=cost, bound=incumbent.bound
        )
        if incumbent.monitor.expired or cost <= incumbent.bound * (1 + incumbent.target):
            break
    incumbent.update_plan("side rules", *best)
    return pool


def _alternatives(
    incumbent: Incumbent, rules: SideRules, pool: Paths, counts: np.ndarray, scale: float
) -> Paths:
    """Paths that the search may need: round the goods that each commodity shuns, and off vehicles in use."""
    pricer, prices = rules.pricer, incumbent.prices
    used = pool.take(np.flatnonzero(counts))
    vehicle = rules.problem.timetable.calls["vehicle"].to_numpy()
    is_drawn = incumbent.random.random(len(vehicle))[vehicle] < 0.5
    room = _closing(pricer.capacity, is_drawn & np.isin(vehicle, vehicle[rules.rides(used)[1]]))
    ceilings = _ceilings(pricer, used, prices, _DEARER * scale)
    found = [
        pricer.price(prices, ceilings, margin=_MARGIN * scale, most=_NEW_PATHS, room=room).paths,
        _with_room(rules, pool, counts),
    ]
    if rules.shuns.any() and prices.any():
        found.append(_compatible(rules, pricer, used, prices, pricer.capacity))
    return Paths.joined(found)


def _with_room(rules: SideRules, pool: Paths, counts: np.ndarray) -> Paths:
    """Each commodity's cheapest path that a further parcel could take in this plan, unless that is dearer."""
    used = pool.take(np.flatnonzero(counts))
    room = rules.capacity - rules.loads(rules.with_handlings(used), counts[counts > 0])
    room, handlings = np.split(room, [rules.first_handling])
    pricer = rules.pricer.on(rules.with_fees(FAR * (handlings < 0.5)))
    return _compatible(rules, pricer, used, np.zeros(len(room)), room)


def _compatible(rules: SideRules, pricer: Pricer, used: Paths, prices: np.ndarray, room: np.ndarray) -> Paths:
    """Each commodity's cheapest path within `room` that meets no goods that it shuns on the `used` paths."""
    aboard, ceilings = rules.aboard(used), _ceilings(pricer, used, prices, SAME_COST)
    found = []
    for shuns in np.unique(rules.shuns):
        of_kind = Pricer(pricer.graph, pricer.demand, np.flatnonzero(rules.shuns == shuns))
        found.append(of_kind.price(prices, ceilings, room=_closing(room, aboard & shuns != 0)).paths)
    return Paths.joined(found)


def _ceilings(pricer: Pricer, used: Paths, prices: np.ndarray, more: float) -> Paths:
    """A pool that keeps pricing from paths which cost over `more` above their commodity's dearest in use."""
    fallbacks = Paths.fallbacks(pricer.commodities)
    dearest = np.zeros(len(fallbacks))
    np.maximum.at(dearest, used.commodity, used.priced(pricer.commodities, prices))
    return replace(fallbacks, cost=np.minimum(fallbacks.cost, dearest + more))


def _closing(room: np.ndarray, is_closed: np.ndarray) -> np.ndarray:
    """The room of all resources, with none on some segments."""
    room = room.copy()
    room[np.flatnonzero(is_closed)] = 0
    return room


def _fill(rules: SideRules, pool: Paths, counts: np.ndarray) -> tuple[Paths, np.ndarray]:
    """Move parcels to cheaper paths that are still open to them, until there are none."""
    commodities = rules.pricer.commodities
    while True:
        before = pool.total(commodities, counts)
        kept = np.flatnonzero((counts > 0) | (pool.lengths == 0))
        pool, counts = _joined(pool.take(kept), counts[kept], _with_room(rules, pool, counts))
        counts = EjectionSearch(rules, pool, counts, np.zeros(len(pool))).counts()
        if pool.total(commodities, counts) >= before:
            return pool, counts


def _joined(pool: Paths, amounts: np.ndarray, more: Paths) -> tuple[Paths, np.ndarray]:
    """The pool with those of `more` that it lacks, and the `amounts` on its paths."""
    both = Paths.joined([pool, more])
    owner = np.repeat(np.arange(len(both)), both.lengths)
    # Sums of hashes tell routes apart. A rare collision only costs the pool a path.
    hashes = np.zeros(len(both), np.uint64)
    np.add.at(hashes, owner, pd.util.hash_array((both.spans[:, 0].astype(np.int64) << 32) + both.spans[:, 1]))
    traits = pd.DataFrame(
        {"commodity": both.commodity, "route": hashes, "cost": both.cost.astype(np.float32)}
    )
    new = more.take(np.flatnonzero(~traits.duplicated().to_numpy()[len(pool) :] & (more.lengths > 0)))
    pool, came_from = pool.merged(new)
    return pool, np.r_[amounts, np.zeros(len(new), amounts.dtype)][came_from]


def _generate_columns(
    incumbent: Incumbent, rules: SideRules, pool: Paths, effort: Effort
) -> tuple[Paths, np.ndarray]:
    """Raise the bound towards that of the linear relaxation. Returns the last pool, and its flow or zeros.

    Whatever the pool lacks, the program's cost less all that cheaper paths could save is a lower bound.
    """
    pricer, commodities = rules.pricer, rules.pricer.commodities
    last = pool, np.zeros(len(pool))
    if _ITERATIONS_A_COMMODITY * len(rules.holds) > effort.iterations:
        return last
    master = SideMaster(rules, pool, incumbent.monitor)
    for _ in range(_MOST_PRICINGS):
        if incumbent.done or (solved := master.solve(effort.iterations)) is None:
            break
        flow, prices = solved
        prices, fees = np.split(prices, [rules.first_handling])
        links = master.link_prices()
        order = np.argsort(pool.commodity, kind="stable")
        columns = pool.take(order)
        last = columns, flow[order]
        charged = replace(
            columns, cost=columns.cost + _fees(rules, columns, fees) + _link_charges(rules, columns, links)
        )
        by_size = links.multiply(1 / commodities.size[:, None]).tocsr()
        by_size.sort_indices()
        found = pricer.on(rules.with_fees(fees)).price(prices, charged, own_prices=by_size)
        savings = charged.least(charged.priced(commodities, prices)) - found.least
        bound = master.objective - (commodities.parcels * commodities.priority) @ savings
        if bound > incumbent.bound:
            incumbent.bound = min(bound, incumbent.objective)
            incumbent.monitor.record("finish", cost=incumbent.objective, bound=incumbent.bound)
        if not len(found.paths):
            break
        new = replace(found.paths, cost=np.maximum(found.paths.cost - _fees(rules, found.paths, fees), 0))
        master.add_paths(new)
        pool = Paths.joined([pool, new])
    return last


def _fees(rules: SideRules, paths: Paths, fees: np.ndarray) -> np.ndarray:
    """What each path pays for its handlings, for each unit of priority."""
    paid = rules.with_handlings(paths).summed(np.r_[np.zeros(rules.first_handling), fees])
    return paid / rules.pricer.commodities.priority[paths.commodity]


def _link_charges(rules: SideRules, paths: Paths, links: csr_array) -> np.ndarray:
    """What each path pays at the (commodities, segments) prices of the links, for each unit of priority."""
    entries = links.tocoo()
    keys = entries.row.astype(np.int64) * rules.segments + entries.col
    order = np.argsort(keys)
    running = np.r_[0, np.cumsum(entries.data[order])]
    path, board, alight = rules.rides(paths)
    low, high = np.searchsorted(keys[order], paths.commodity[path] * rules.segments + [board, alight])
    paid = np.bincount(path, running[high] - running[low], len(paths))
    return paid / rules.pricer.commodities.priority[paths.commodity]
