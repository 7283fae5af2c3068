"""FLP in the plane, up to split flows: anneal on cells of points, try moves, refine the cells."""

from dataclasses import replace

import numpy as np

from lastmile.annealing.cooling import Cooling
from lastmile.annealing.monitor import Monitor
from lastmile.siting.continuous.annealer import FacilityAnnealer, LocatedFlows
from lastmile.siting.continuous.cost_models import PlaneCosts
from lastmile.siting.continuous.local_search import improve

_FEWEST_CELLS, _CELLS_PER_DEPOT, _CELLS_PER_RELAY = 500, 50, 25
_MOST_PAIRS = 3_000_000


def search_plane(
    annealer: FacilityAnnealer, existing: np.ndarray, monitor: Monitor, *, effort: float = 1.0
) -> LocatedFlows:
    """Positions and prices for the annealer's plane; the flows are those of cells, if it has many points."""
    plane, count = annealer.cost_model, len(annealer.load_bounds.capacity)
    assert isinstance(plane, PlaneCosts)
    coarse, fine = cells_of(plane, count)
    search, aggregation_cost = (
        replace(annealer, cost_model=coarse),
        max(scatter(plane) - scatter(coarse), 0.0),
    )
    cooled = annealed_start(search, existing, monitor, aggregation_cost)
    moves = min(90 + 2 * count, 400)
    if annealer.has_unequal_limits:
        moves *= 2
    elite = improve(search, search.quench(*cooled), int(effort * moves), monitor, aggregation_cost)
    if len(fine.weights) <= len(coarse.weights) or monitor.expired:
        return elite[0]
    return best_refined(replace(annealer, cost_model=fine), elite)


def best_refined(
    annealer: FacilityAnnealer, elite: list[LocatedFlows], to_beat: float = np.inf
) -> LocatedFlows:
    """Quench states that were found on coarser cells than the annealer's, and return the cheapest."""
    refined = []
    for state in elite:
        refined.append(annealer.quench(state.positions, state.prices, steps=20, to_beat=to_beat))
        to_beat = min(to_beat, refined[-1].cost)
    return min(refined, key=lambda state: state.cost)


def cells_of(plane: PlaneCosts, count: int) -> tuple[PlaneCosts, PlaneCosts]:
    """The coarse cells on which `count` facilities are searched, and the finer ones that judge the best."""
    cells = max(_FEWEST_CELLS, (_CELLS_PER_RELAY if plane.chained else _CELLS_PER_DEPOT) * count)
    affordable = max(_MOST_PAIRS // count, 10 * count)
    cells, finer = min(cells, max(affordable // 4, 10 * count)), min(8 * cells, affordable)
    fine = plane.coarse(finer) if len(plane.weights) > 1.5 * finer else plane
    return fine.coarse(cells), fine


def annealed_start(
    annealer: FacilityAnnealer,
    existing: np.ndarray,
    monitor: Monitor,
    aggregation_cost: float,
    steps: int = 12,
) -> tuple[np.ndarray, np.ndarray]:
    """Positions and prices after cooling, from all new facilities at the centroid."""
    plane, count = annealer.cost_model, len(annealer.load_bounds.capacity)
    assert isinstance(plane, PlaneCosts)
    positions = np.tile(np.average(plane.points, axis=0, weights=plane.weights), (count, 1))
    positions[: annealer.fixed] = existing
    return annealer.cool(
        positions,
        np.zeros(count),
        _cooling(plane, count, steps),
        monitor,
        stage="anneal",
        aggregation_cost=aggregation_cost,
    )


def _cooling(plane: PlaneCosts, count: int, steps: int) -> Cooling:
    """From the first split, at twice the largest variance, to well below what `count` cells leave."""
    centre = np.average(plane.points, axis=0, weights=plane.weights)
    offsets = plane.points - (centre if plane.destination is None else plane.destination)
    moments = (offsets.T * plane.weights) @ offsets / plane.weights.sum()
    start = 2 * float(np.linalg.eigvalsh(moments)[-1]) or 1.0
    end = 0.1 * (scatter(plane) - scatter(plane.coarse(count)))
    return Cooling(start, min(max(end, 1e-5 * start), 0.1 * start), factor=0.7, steps=steps)


def scatter(plane: PlaneCosts) -> float:
    """The mean squared distance from the centroid."""
    offsets = plane.points - np.average(plane.points, axis=0, weights=plane.weights)
    return float(np.average(np.einsum("id,id->i", offsets, offsets), weights=plane.weights))
