"""FLP and FLPO in the plane, up to split flows: anneal on cells of points, try moves, and refine the cells."""

from dataclasses import replace

import numpy as np

from lastmile.annealing.cooling import Cooling
from lastmile.annealing.monitor import Monitor
from lastmile.siting.grounds import Plane
from lastmile.siting.layout import Layout, State
from lastmile.siting.moves import improve

L = dict(cells=40, least=500, moves=8, base=100, factor=0.7, steps=12, rcells=25, rmoves=8)


def search_plane(layout: Layout, existing: np.ndarray, monitor: Monitor, *, effort: float = 1.0) -> State:
    """Positions and prices for all the points of the layout's plane; the flows are those of its cells."""
    plane, count = layout.ground, len(layout.limits.capacity)
    assert isinstance(plane, Plane)
    cells = max(L["least"], (L["rcells"] if plane.chained else L["cells"]) * count)
    fine = plane.coarse(8 * cells) if len(plane.weights) > 24 * cells else plane
    coarse = fine.coarse(cells)
    search, unseen = replace(layout, ground=coarse), max(_scatter(plane) - _scatter(coarse), 0.0)
    positions = np.tile(np.average(coarse.points, axis=0, weights=coarse.weights), (count, 1))
    positions[: layout.fixed] = existing
    cooled = search.cool(
        positions, np.zeros(count), _cooling(coarse, count), monitor, stage="anneal", unseen_cost=unseen
    )
    moves = int(effort * (L["base"] + (L["rmoves"] if plane.chained else L["moves"]) * count))
    state = improve(search, search.quench(*cooled), moves, monitor, unseen)
    if fine is plane or monitor.expired:
        return state
    return replace(layout, ground=fine).quench(state.positions, state.prices, steps=15)


def _cooling(plane: Plane, count: int) -> Cooling:
    """From the first split, at twice the largest variance, to well below the cost that `count` cells leave."""
    centre = np.average(plane.points, axis=0, weights=plane.weights)
    offsets = plane.points - (centre if plane.destination is None else plane.destination)
    moments = (offsets.T * plane.weights) @ offsets / plane.weights.sum()
    start = 2 * float(np.linalg.eigvalsh(moments)[-1]) or 1.0
    end = 0.1 * (_scatter(plane) - _scatter(plane.coarse(count)))
    return Cooling(start, min(max(end, 1e-5 * start), 0.1 * start), L["factor"], L["steps"])


def _scatter(plane: Plane) -> float:
    """The mean squared distance from the centroid."""
    offsets = plane.points - np.average(plane.points, axis=0, weights=plane.weights)
    return float(np.average(np.einsum("id,id->i", offsets, offsets), weights=plane.weights))
