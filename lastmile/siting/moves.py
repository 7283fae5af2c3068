"""Annealing leaves the wrong number of facilities in a cluster, or the wrong size in a place; moves mend it."""

from dataclasses import replace

import numpy as np

from lastmile.annealing.cooling import Cooling
from lastmile.annealing.monitor import Monitor
from lastmile.siting.grounds import Plane
from lastmile.siting.layout import Layout, State

M = dict(group=10, hot=(0.3, 1.0), cold=0.15, steps=5, factor=0.6, relayhot=1.0)


def improve(layout: Layout, state: State, moves: int, monitor: Monitor, unseen_cost: float = 0.0) -> State:
    """Try `moves` times: move or swap facilities, anneal briefly, and keep the result if it is cheaper."""
    total = layout.ground.weights.sum()
    for _ in range(moves if layout.fixed < len(state.positions) else 0):
        if monitor.expired or state.cost <= 0:
            break
        positions, prices, changed = _propose(layout, state)
        if isinstance(layout.ground, Plane) and not layout.ground.chained and len(positions) > 2 * M["group"]:
            trial = _retry_nearby(layout, state, positions, prices, changed, monitor)
        else:
            trial = _retry(layout, positions, prices, state, monitor)
        if trial.cost < state.cost * (1 - 1e-7):
            state = trial
            monitor.record("move", cost=state.cost / total + unseen_cost)
    return state


def _propose(layout: Layout, state: State) -> tuple[np.ndarray, np.ndarray, list[int]]:
    """New positions and prices, and the facilities that changed."""
    ground, rng, limits = layout.ground, layout.rng, layout.limits
    positions, prices = state.positions.copy(), state.prices.copy()
    free = np.arange(layout.fixed, len(positions))
    one = int(rng.choice(free))
    unlike = free[
        (limits.capacity[free] != limits.capacity[one]) | (limits.minimum[free] != limits.minimum[one])
    ]
    if len(unlike) and rng.random() < 0.5:
        pair = [one, int(rng.choice(unlike))]
        positions[pair], prices[pair] = positions[pair[::-1]], 0
        return positions, prices, pair
    first = ground.first_hops(positions)
    served = state.shares * ground.weights
    if state.carried is None:
        spent = (served * first).ravel()
        priced = first + prices[:, None]
        without = np.where(state.shares > 0.5, 2 * priced.max(), priced).min(axis=0)
        missed = served @ without - np.einsum("ji,ji->j", served, priced)
        one = int(free[np.argsort(missed[free])[int(len(free) * rng.random() ** 2)]])
    else:
        spent = np.append(served * first, state.carried * ground.hops(positions))
        idle = free[state.carried[free].sum(axis=1) <= 0]
        one = int(idle[0]) if len(idle) and rng.random() < 0.5 else one
    running = np.cumsum(spent)
    hop = int(np.searchsorted(running, rng.random() * running[-1]))
    if hop < first.size:
        entry, point = divmod(hop, first.shape[1])
        positions[one] = ground.on_first_hop(positions, point, entry)
    else:
        positions[one] = ground.on_hop(positions, *divmod(hop - first.size, len(first)))
    prices[one] = prices[entry] if state.carried is None else 0
    return positions, prices, [one]


def _retry(
    layout: Layout, positions: np.ndarray, prices: np.ndarray, before: State, monitor: Monitor
) -> State:
    ground = layout.ground
    served = before.shares * ground.weights
    first_hop = np.vdot(served, ground.first_hops(before.positions)) / ground.weights.sum()
    if not first_hop > 0:
        return layout.quench(positions, prices, to_beat=before.cost)
    hot = layout.rng.uniform(*M["hot"]) * (M["relayhot"] if ground.chained else 1)
    cooling = Cooling(hot * first_hop, min(hot, M["cold"]) * first_hop, M["factor"], M["steps"])
    return layout.quench(*layout.cool(positions, prices, cooling, monitor), to_beat=before.cost)


def _retry_nearby(
    layout: Layout,
    state: State,
    positions: np.ndarray,
    prices: np.ndarray,
    changed: list[int],
    monitor: Monitor,
) -> State:
    """The same for the depots around the change and their points, so that a move's work stays bounded."""
    ground = layout.ground
    assert isinstance(ground, Plane)
    places = np.concatenate([state.positions[changed], positions[changed]])
    apart = ((state.positions - places[:, None]) ** 2).sum(axis=2)
    group = np.union1d(changed, np.argsort(apart, axis=1)[:, : M["group"]])
    held = state.shares[group].sum(axis=0)
    points = np.flatnonzero(held > 1e-9)
    if not len(points):
        return state
    plane = Plane(ground.points[points], (ground.weights * held)[points])
    part = replace(layout, ground=plane, limits=layout.limits[group], fixed=int((group < layout.fixed).sum()))
    shares = state.shares[np.ix_(group, points)] / held[points]
    cost = float(np.vdot(shares * plane.weights, plane.first_hops(state.positions[group])))
    before = State(cost, state.positions[group], state.prices[group], shares, None)
    after = _retry(part, positions[group], prices[group], before, monitor)
    if after.cost >= cost * (1 - 1e-7):
        return state
    positions[group], prices[group] = after.positions, after.prices
    return layout.quench(positions, prices)
