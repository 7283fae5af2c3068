"""Moves that mend what annealing leaves: too few facilities in a cluster, or the wrong size in a place."""

from dataclasses import replace
from itertools import pairwise

import numpy as np
from scipy.spatial.distance import cdist

from lastmile.annealing.cooling import Cooling
from lastmile.annealing.monitor import Monitor
from lastmile.siting.continuous.annealer import FacilityAnnealer, LocatedFlows
from lastmile.siting.continuous.cost_models import PlaneCosts

_HOT, _COLD = (0.3, 1.0), 0.15  # in units of the mean cost of a first hop
_GROUP, _UPHILL = 15, 0.015
_ELITE, _CLOSE = 6, 0.004
_REAL_GAIN = 0.001
# The shares of moves among relays that make two changes at once, and that are annealed. The rest are only
# quenched, which in the plane is compiled and takes a third of the time.
_PLANE_SHARES = (0.3, 0.15)
_CANDIDATE_SHARES = (0.5, 0.5)
# Layouts of relays whose costs differ by less than this share count as one.
_SAME_COST = 0.0003


def improve(
    annealer: FacilityAnnealer,
    state: LocatedFlows,
    moves: int,
    monitor: Monitor,
    aggregation_cost: float = 0.0,
    *,
    most_moves: int = 0,
) -> list[LocatedFlows]:
    """Try `moves` times: move or swap facilities, anneal briefly, and keep the result if it is cheaper.

    A real gain starts the count anew, up to `most_moves` in all.
    Returns the best state, then different ones that came close: on cells, one of these may truly be better.
    """
    cost_model, elite, last_move = annealer.cost_model, [state], moves
    for move in range(max(moves, most_moves) if annealer.fixed < len(state.positions) else 0):
        best = elite[0].cost
        if monitor.expired or best <= 0 or move >= last_move:
            break
        # Chains get stuck in ways that no one move mends, so their search may wander a little uphill.
        ceiling = best * (1 + _UPHILL * annealer.rng.exponential()) if cost_model.chained else best
        trial = _try_move(annealer, state, ceiling, monitor)
        state = trial if trial.cost < ceiling else state
        if trial.cost < best * (1 - _REAL_GAIN):
            last_move = move + 1 + moves
        if trial.cost < best * (1 - 1e-6):
            monitor.record("move", cost=trial.cost / cost_model.weights.sum() + aggregation_cost)
        if trial.cost < best * (1 + _CLOSE):
            elite = _different(annealer, sorted([*elite, trial], key=lambda found: found.cost))
    return [found for found in elite if found.cost <= elite[0].cost * (1 + _CLOSE)]


def _try_move(
    annealer: FacilityAnnealer, state: LocatedFlows, ceiling: float, monitor: Monitor
) -> LocatedFlows:
    positions, prices, changed = _propose(annealer, state)
    if not annealer.cost_model.chained and len(positions) > 3 * _GROUP:
        return _retry_nearby(annealer, state, positions, prices, changed, monitor)
    if annealer.cost_model.chained:
        doubled, annealed = (
            _PLANE_SHARES if isinstance(annealer.cost_model, PlaneCosts) else _CANDIDATE_SHARES
        )
        draw = annealer.rng.random()
        if draw < doubled:
            # Annealing would undo a change that only pays together with a second one.
            half_way = annealer.quench(positions, prices, steps=2)
            if not 0 < half_way.cost < np.inf:
                return half_way
            return annealer.quench(*_propose(annealer, half_way)[:2], to_beat=ceiling)
        if draw >= doubled + annealed:
            return annealer.quench(positions, prices, to_beat=ceiling)
    return annealer.quench(
        *_reheat(annealer, positions, prices, state, monitor), to_beat=ceiling * (1 + _CLOSE)
    )


def _different(annealer: FacilityAnnealer, states: list[LocatedFlows]) -> list[LocatedFlows]:
    """Without those that stand where an earlier one does or, among relays, cost the same."""
    if annealer.cost_model.chained:
        dearer = [later for state, later in pairwise(states) if later.cost > state.cost * (1 + _SAME_COST)]
        return [states[0], *dearer][:_ELITE]
    near, kept = states[0].cost / annealer.cost_model.weights.sum() / 2, states[:1]
    for state in states[1:]:
        apart = (cdist(state.positions, other.positions, "sqeuclidean").min(axis=1).max() for other in kept)
        if len(kept) < _ELITE and min(apart) > near:
            kept.append(state)
    return kept


def _propose(annealer: FacilityAnnealer, state: LocatedFlows) -> tuple[np.ndarray, np.ndarray, list[int]]:
    """New positions and prices, and the facilities that changed."""
    cost_model, rng, load_bounds = annealer.cost_model, annealer.rng, annealer.load_bounds
    positions, prices = state.positions.copy(), state.prices.copy()
    free = np.arange(annealer.fixed, len(positions))
    one = int(rng.choice(free))
    unlike = free[
        (load_bounds.capacity[free] != load_bounds.capacity[one])
        | (load_bounds.minimum[free] != load_bounds.minimum[one])
    ]
    if len(unlike) and rng.random() < 0.5:
        pair = [one, int(rng.choice(unlike))]
        positions[pair], prices[pair] = positions[pair[::-1]], 0
        return positions, prices, pair
    first = cost_model.first_hops(positions)
    served = state.shares * cost_model.weights
    if state.carried is None:
        spent = (served * first).ravel()
        priced = first + prices[:, None]
        without = np.where(state.shares > 0.5, 2 * priced.max(), priced).min(axis=0)
        missed = served @ without - np.einsum("ji,ji->j", served, priced)
        one = int(free[np.argsort(missed[free])[int(len(free) * rng.random() ** 2)]])
    else:
        spent = np.append(served * first, state.carried * cost_model.hops(positions))
        idle = free[state.carried[free].sum(axis=1) <= 0]
        one = int(idle[0]) if len(idle) and rng.random() < 0.5 else one
    running = np.cumsum(spent)
    hop = int(np.searchsorted(running, rng.random() * running[-1]))
    if hop < first.size:
        entry, point = divmod(hop, first.shape[1])
        positions[one] = cost_model.on_first_hop(positions, point, entry)
    else:
        positions[one] = cost_model.on_hop(positions, *divmod(hop - first.size, len(first)))
    prices[one] = prices[entry] if state.carried is None else 0
    return positions, prices, [one]


def _reheat(
    annealer: FacilityAnnealer,
    positions: np.ndarray,
    prices: np.ndarray,
    before: LocatedFlows,
    monitor: Monitor,
) -> tuple[np.ndarray, np.ndarray]:
    cost_model = annealer.cost_model
    first_hop = (
        np.vdot(before.shares * cost_model.weights, cost_model.first_hops(before.positions))
        / cost_model.weights.sum()
    )
    if not first_hop > 1e-12 * before.cost / cost_model.weights.sum():
        return positions, prices
    cooling = Cooling(annealer.rng.uniform(*_HOT) * first_hop, _COLD * first_hop, factor=0.6, steps=5)
    return annealer.cool(positions, prices, cooling, monitor)


def _retry_nearby(
    annealer: FacilityAnnealer,
    state: LocatedFlows,
    positions: np.ndarray,
    prices: np.ndarray,
    changed: list[int],
    monitor: Monitor,
) -> LocatedFlows:
    """The same for the depots around the change and their points, so that a move's work stays bounded."""
    cost_model = annealer.cost_model
    assert isinstance(cost_model, PlaneCosts)
    places = np.concatenate([state.positions[changed], positions[changed]])
    apart = cdist(places, state.positions)
    group = np.union1d(changed, np.argsort(apart, axis=1)[:, :_GROUP])
    held = state.shares[group].sum(axis=0)
    points = np.flatnonzero(held > 1e-9)
    if not len(points):
        return state
    plane = PlaneCosts(cost_model.points[points], (cost_model.weights * held)[points])
    part = replace(
        annealer,
        cost_model=plane,
        load_bounds=annealer.load_bounds[group],
        fixed=int((group < annealer.fixed).sum()),
    )
    shares = state.shares[np.ix_(group, points)] / held[points]
    cost = float(np.vdot(shares * plane.weights, plane.first_hops(state.positions[group])))
    before = LocatedFlows(cost, state.positions[group], state.prices[group], shares, None)
    after = part.quench(*_reheat(part, positions[group], prices[group], before, monitor), to_beat=cost)
    if after.cost >= cost * (1 - 1e-7):
        return state
    positions[group], prices[group] = after.positions, after.prices
    return annealer.quench(positions, prices)
