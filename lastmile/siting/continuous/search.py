"""FLP and FLPO in the plane, up to split flows: anneal on cells of points, try moves, refine the cells."""

from dataclasses import replace

import numpy as np

from lastmile.annealing.cooling import Cooling
from lastmile.annealing.monitor import Monitor
from lastmile.siting.continuous.annealer import FacilityAnnealer, LocatedFlows
from lastmile.siting.continuous.cost_models import PlaneCosts
from lastmile.siting.continuous.local_search import improve

_FEWEST_CELLS, _CELLS_PER_DEPOT, _CELLS_PER_RELAY = 500, 50, 25
_MOST_PAIRS = 3_000_000
_MOST_RELAY_MOVES = 150


def search_plane(
    annealer: FacilityAnnealer, existing: np.ndarray, monitor: Monitor, *, effort: float = 1.0
) -> LocatedFlows:
    """Positions and prices for the annealer's plane; the flows are those of cells, if it has many points."""
    plane, count = annealer.cost_model, len(annealer.load_bounds.capacity)
    assert isinstance(plane, PlaneCosts)
    coarse, fine = cells_of(plane, count)
    search, aggregation_cost = (
        replace(annealer, cost_model=coarse),
        max(_scatter(plane) - _scatter(coarse), 0.0),
    )
    cooled = annealed_start(search, existing, monitor, aggregation_cost)
    # A move among relays costs about the square of their number. Unequal limits give more ways to go wrong.
    moves = np.clip(800 / count, 30, _MOST_RELAY_MOVES) if plane.chained else min(90 + 2 * count, 400)
    moves *= (
        2
        if len(set(zip(annealer.load_bounds.capacity, annealer.load_bounds.minimum, strict=True))) > 1
        else 1
    )
    tries = int(effort * moves)
    most = max(tries, int(effort * _MOST_RELAY_MOVES)) if plane.chained else tries
    elite = improve(search, search.quench(*cooled), tries, monitor, aggregation_cost, most_moves=most)
    if len(fine.weights) <= len(coarse.weights) or monitor.expired:
        return elite[0]
    best, refine = None, replace(annealer, cost_model=fine)
    for state in elite:
        state = refine.quench(state.positions, state.prices, steps=20, to_beat=best.cost if best else np.inf)
        best = state if best is None or state.cost < best.cost else best
    return best or elite[0]


def cells_of(plane: PlaneCosts, count: int) -> tuple[PlaneCosts, PlaneCosts]:
    """The coarse cells on which `count` facilities are searched, and the finer ones that judge the best."""
    cells = max(_FEWEST_CELLS, (_CELLS_PER_RELAY if plane.chained else _CELLS_PER_DEPOT) * count)
    affordable = max(_MOST_PAIRS // count, 10 * count)
    cells, finer = min(cells, max(affordable // 4, 10 * count)), min(8 * cells, affordable)
    fine = plane.coarse(finer) if len(plane.weights) > 1.5 * finer else plane
    return fine.coarse(cells), fine


def annealed_start(
    annealer: FacilityAnnealer, existing: np.ndarray, monitor: Monitor, aggregation_cost: float
) -> tuple[np.ndarray, np.ndarray]:
    """Positions and prices after cooling, from all new facilities at the centroid."""
    plane, count = annealer.cost_model, len(annealer.load_bounds.capacity)
    assert isinstance(plane, PlaneCosts)
    positions = np.tile(np.average(plane.points, axis=0, weights=plane.weights), (count, 1))
    positions[: annealer.fixed] = existing
    return annealer.cool(
        positions,
        np.zeros(count),
        _cooling(plane, count),
        monitor,
        stage="anneal",
        aggregation_cost=aggregation_cost,
    )


def _cooling(plane: PlaneCosts, count: int) -> Cooling:
    """From the first split, at twice the largest variance, to well below what `count` cells leave."""
    centre = np.average(plane.points, axis=0, weights=plane.weights)
    offsets = plane.points - (centre if plane.destination is None else plane.destination)
    moments = (offsets.T * plane.weights) @ offsets / plane.weights.sum()
    start = 2 * float(np.linalg.eigvalsh(moments)[-1]) or 1.0
    end = 0.1 * (_scatter(plane) - _scatter(plane.coarse(count)))
    return Cooling(start, min(max(end, 1e-5 * start), 0.1 * start), factor=0.7, steps=12)


def _scatter(plane: PlaneCosts) -> float:
    """The mean squared distance from the centroid."""
    offsets = plane.points - np.average(plane.points, axis=0, weights=plane.weights)
    return float(np.average(np.einsum("id,id->i", offsets, offsets), weights=plane.weights))
