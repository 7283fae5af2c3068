"""Diving: from a soft flow to whole parcels, where a vehicle holds so few that rounding all at once is poor.

A few parcels at a time are fixed on their likeliest paths. In between, the prices adjust to the room that is
left, so the other parcels make way while they still have a choice.
"""

import numpy as np

from lastmile.annealing.compiled import kernel
from lastmile.annealing.monitor import Monitor
from lastmile.routing.model.problem import TOLERANCE
from lastmile.routing.pricing.commodities import Commodities
from lastmile.routing.pricing.path_pool import Paths, gibbs_flow
from lastmile.routing.pricing.pricer import Pricer
from lastmile.routing.solver.binding_rows import BindingRows
from lastmile.routing.solver.rounding import descend

_TEMPERATURE = 0.01  # of the scale of costs
_MOST_ROUNDS = 250
_LEAST_PARCELS = 10  # that the mean round fixes
_TAPER = 1.5  # later rounds fix fewer parcels, since fewer are left to make way
_FIRST_STEPS, _STEPS = 200, 20  # of the prices in a round
_RATE, _MOMENTUM, _BRAKE = 0.8, 0.97, 0.8
_LARGEST_LOG_RATIO = 3.0
_LEAST_FLOW = 0.02  # on a path, for a parcel to be fixed there
_URGENCY = 0.3  # paths are fixed in order of flow × price to this power: dear room leaves the least choice
_LEAST_PRICE = 0.1  # of the scale of costs, added to that price


def dive(pricer: Pricer, pool: Paths, prices: np.ndarray, *, scale: float, monitor: Monitor) -> np.ndarray:
    """The whole number of parcels on each path of the pool, within every capacity.

    `scale` is a typical parcel's cost. Parcels that still wait when time runs out take any room that is left.
    """
    commodities, temperature = pricer.commodities, _TEMPERATURE * scale
    whole, prices = BindingRows.of(pool, commodities, pricer.capacity, pricer.graph.rows).reduced(prices)
    paths, room, velocity = whole.paths, whole.capacity.copy(), np.zeros(len(prices))
    waiting, counts, kept = commodities.parcels.copy(), np.zeros(len(pool), np.int64), np.arange(len(pool))
    rest, total = commodities._replace(parcels=waiting), waiting.sum()
    flow = np.empty(len(pool))
    gibbs_flow(paths.commodity_start, paths.cost, paths.start, paths.spans, rest, prices, temperature, flow)
    rounds = min(_MOST_ROUNDS, total // _LEAST_PARCELS + 1)
    for share in np.linspace(1, 0, rounds + 1)[1:] ** _TAPER:
        if monitor.expired:
            break
        usable = np.flatnonzero(_usable(paths.commodity, paths.start, paths.spans, rest, room))
        paths, kept, flow = paths.take(usable), kept[usable], flow[usable]
        reach = _RATE * temperature * paths.step_shares(commodities, flow, prices > 0)
        for _ in range(_STEPS if counts.any() else _FIRST_STEPS):
            ahead = np.maximum(prices + _MOMENTUM * velocity, 0)
            loads, _, _ = gibbs_flow(
                paths.commodity_start, paths.cost, paths.start, paths.spans, rest, ahead, temperature, flow
            )
            _step(ahead, loads, room, reach, prices, velocity)
        dearness = paths.priced(commodities, prices) - paths.cost + _LEAST_PRICE * scale
        order = np.flatnonzero(flow > _LEAST_FLOW)
        order = order[np.argsort(-flow[order] * dearness[order] ** _URGENCY, kind="stable")]
        quota = waiting.sum() - int(share * total)
        counts[kept] += _fix(paths.commodity, paths.start, paths.spans, rest, room, flow, order, quota)
    counts[pool.commodity_start[:-1]] += waiting
    descend(whole, commodities, counts)
    return counts


@kernel
def _step(
    ahead: np.ndarray,
    loads: np.ndarray,
    room: np.ndarray,
    reach: np.ndarray,
    prices: np.ndarray,
    velocity: np.ndarray,
) -> None:
    """price = max(0, ahead + reach · log(load / room)), with `loads` at the prices `ahead`. All are (rows,).

    This is Nesterov's step. Each price brakes by itself when it overshoots: fixing parcels disturbs some rows
    all the time, so a restart of all would leave none the speed to follow.
    """
    for row in range(len(prices)):
        push = -_LARGEST_LOG_RATIO
        if min(loads[row], room[row]) > TOLERANCE:
            push = min(max(np.log(loads[row] / room[row]), push), _LARGEST_LOG_RATIO)
        move = max(ahead[row] + reach[row] * push, 0.0) - prices[row]
        prices[row] += move
        velocity[row] = move * _BRAKE if move * push < 0 else move


@kernel
def _fitting(spans: np.ndarray, size: float, room: np.ndarray, most: int) -> int:
    """How many parcels, up to `most`, fit the `room` on all of the (spans, 2) ranges of rows."""
    least = np.inf
    for span in range(len(spans)):
        for row in range(spans[span, 0], spans[span, 1]):
            least = min(least, room[row])
    return int(min((least + TOLERANCE) / size, most))


@kernel
def _usable(
    commodity: np.ndarray, start: np.ndarray, spans: np.ndarray, waiting: Commodities, room: np.ndarray
) -> np.ndarray:
    """For each path, whether a waiting parcel fits it. A commodity always keeps its fallback."""
    usable = np.ones(len(commodity), np.bool_)
    for path in range(1, len(commodity)):
        if commodity[path] == commodity[path - 1]:
            owner, own = commodity[path], spans[start[path] : start[path + 1]]
            usable[path] = _fitting(own, waiting.size[owner], room, waiting.parcels[owner]) > 0
    return usable


@kernel
def _fix(
    commodity: np.ndarray,
    start: np.ndarray,
    spans: np.ndarray,
    waiting: Commodities,
    room: np.ndarray,
    flow: np.ndarray,
    order: np.ndarray,
    quota: int,
) -> np.ndarray:
    """Give the paths in `order` the whole part of their flow, or one parcel, until `quota` are fixed.

    The parcels leave `waiting` and fill `room`. Returns their (paths,) number.
    """
    fixed = np.zeros(len(commodity), np.int64)
    for path in order:
        if quota <= 0:
            break
        owner, own = commodity[path], spans[start[path] : start[path + 1]]
        size = waiting.size[owner]
        fixed[path] = _fitting(own, size, room, min(max(int(flow[path]), 1), waiting.parcels[owner]))
        for span in range(len(own)):
            for row in range(own[span, 0], own[span, 1]):
                room[row] -= fixed[path] * size
        waiting.parcels[owner] -= fixed[path]
        quota -= int(fixed[path])
    return fixed
