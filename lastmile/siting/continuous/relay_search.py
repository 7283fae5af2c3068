"""FLPO in the plane, up to split flows: short searches on very few cells, until two of them agree."""

from dataclasses import replace

import numpy as np

from lastmile.annealing.monitor import Monitor
from lastmile.siting.continuous.annealer import FacilityAnnealer, LocatedFlows
from lastmile.siting.continuous.cost_models import PlaneCosts
from lastmile.siting.continuous.local_search import improve
from lastmile.siting.continuous.search import annealed_start, best_refined, cells_of, scatter

# Most of a chain's cost lies between relays, so a few cells for each relay rank layouts nearly right.
_CELLS_PER_RELAY = 6
_FEWEST_CELLS = 120
# A search ends after this many moves without gain, divided by the relays, as more make each move dearer.
# It never ends before it has tried a move for every second relay.
_PATIENCE = 300
_MOST_MOVES = 150
_MOST_SEARCHES = 6
# The best layouts of a search that are measured on finer cells.
_FINALISTS = 3
# Two searches agree if their costs differ by less than this share.
_AGREEMENT = 0.001
# Steps at each temperature of the annealed start. More do not change where the moves end.
_COOLING_STEPS = 4


def search_relays(
    annealer: FacilityAnnealer, existing: np.ndarray, monitor: Monitor, *, effort: float = 1.0
) -> LocatedFlows:
    """Return positions and prices for the annealer's plane, with the flows of cells if it has many points.

    The first search starts from annealing, and the others at random. Easy problems thus end after two.
    """
    plane = annealer.cost_model
    assert isinstance(plane, PlaneCosts)
    count = len(annealer.load_bounds.capacity)
    coarse, fine = cells_of(plane, count)
    rough = roughest_cells(coarse, count)
    search = replace(annealer, cost_model=rough)
    judge = replace(annealer, cost_model=coarse)
    aggregation_cost = max(scatter(plane) - scatter(rough), 0.0)
    if annealer.has_unequal_limits:
        effort *= 2
    patience = int(effort * min(max(_PATIENCE / count, count / 2), _MOST_MOVES))
    found: list[LocatedFlows] = []
    while len(found) < _MOST_SEARCHES:
        if found:
            start = random_start(search, existing)
        else:
            start = annealed_start(search, existing, monitor, aggregation_cost, _COOLING_STEPS)
        elite = improve(
            search,
            search.quench(*start),
            patience,
            monitor,
            aggregation_cost,
            most_moves=int(effort * _MOST_MOVES),
        )
        to_beat = found[0].cost * (1 + _AGREEMENT) if found else np.inf
        found.append(best_refined(judge, elite[:_FINALISTS], to_beat))
        found.sort(key=lambda state: state.cost)
        if monitor.expired or (len(found) > 1 and found[1].cost <= found[0].cost * (1 + _AGREEMENT)):
            break
    if fine is plane or monitor.expired:
        return found[0]
    return best_refined(replace(annealer, cost_model=fine), found[:1])


def roughest_cells(coarse: PlaneCosts, count: int) -> PlaneCosts:
    """Return the cells on which moves among `count` relays are tried."""
    return coarse.coarse(max(_FEWEST_CELLS, _CELLS_PER_RELAY * count))


def random_start(annealer: FacilityAnnealer, existing: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return positions and prices, with each new relay a random part of the way from a cell to the end."""
    plane = annealer.cost_model
    assert isinstance(plane, PlaneCosts) and plane.destination is not None
    count = len(annealer.load_bounds.capacity)
    positions = annealer.rng.choice(plane.points, count, p=plane.weights / plane.weights.sum())
    positions += annealer.rng.random((count, 1)) * (plane.destination - positions)
    positions[: annealer.fixed] = existing
    return positions, np.zeros(count)
