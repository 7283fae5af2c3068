"""The peers in the plane. Each starts again and again, and any start can be finished into a whole plan."""

import math
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial

import numpy as np
from sklearn.cluster import kmeans_plusplus

from benchmarks.harness import Trial, timed
from benchmarks.siting.planar import Planar
from lastmile.annealing.monitor import Monitor
from lastmile.siting.continuous.annealer import FacilityAnnealer, LocatedFlows
from lastmile.siting.continuous.cost_models import PlaneCosts
from lastmile.siting.continuous.relay_search import random_start, roughest_cells
from lastmile.siting.continuous.round_depots import round_depots
from lastmile.siting.continuous.round_relays import round_relays
from lastmile.siting.continuous.search import cells_of
from lastmile.siting.inputs.load_bounds import LoadBounds

Starts = Iterator[tuple[float, Callable[[], tuple]]]
"""The score of each start, and a function that makes its positions and choices for all points."""

_TOLERANCE = 1e-4
_CELLS_PER_DEPOT = 25
_FINISHING_STEPS = 3
# A start within this factor of the best on the roughest cells is measured on finer ones.
_PROMISING = 1.004


def race(case: Planar, starts: Starts, seconds: float, enough: float, most: float) -> list[Trial]:
    """The cost of the plan that the peer would give if it stopped after each better start, and when.

    A plan's time is that of the starts so far and of finishing that one. The race lasts at least
    `seconds`, and then until a plan costs `enough` or `most` seconds are spent.
    """
    plans, spent, least = [], 0.0, math.inf
    while not plans or spent < (seconds if min(plans).value <= enough else most):
        (score, finish), took = timed(next, starts)
        spent += took
        if score < least * (1 - 1e-6):
            least, (plan, took) = score, timed(finish)
            plans.append(Trial(case.cost_of(*plan), spent + took))
    return plans


def seeded_positions(plane: PlaneCosts, count: int, rng: np.random.Generator) -> np.ndarray:
    """k-means++. Relays then move a random part of the way to the destination."""
    seed = int(rng.integers(2**31))
    start = kmeans_plusplus(plane.points, count, sample_weight=plane.weights, random_state=seed)[0]
    return start + rng.random((count, 1)) * (plane.destination - start) if plane.chained else start


def restarts(case: Planar, seed: int, *, is_rough: bool = False) -> Starts:
    """Location-allocation with our cells, compiled flow, early abandoning and rounding, but no annealing.

    If it `is_rough`, each start first runs on the few cells of our search for relays, as our moves do.
    """
    plane = PlaneCosts(case.points, np.ones(len(case.points)), case.destination)
    rng = np.random.default_rng(seed)
    whole = FacilityAnnealer(
        plane, LoadBounds(np.full(case.n, float(case.capacity)), np.zeros(case.n)), 0, rng
    )
    coarse, fine = cells_of(plane, case.n)

    def finish(state: LocatedFlows) -> tuple:
        state = replace(whole, cost_model=fine).quench(state.positions, state.prices, steps=20)
        if plane.chained:
            return round_relays(whole, whole.quench(state.positions, state.prices, steps=20), Monitor())
        return round_depots(whole, state.positions, state.prices, Monitor())

    search = replace(whole, cost_model=coarse)
    rough = replace(whole, cost_model=roughest_cells(coarse, case.n)) if is_rough else None
    least = rough_least = math.inf
    while True:
        if plane.chained:  # as good a start for relays as k-means++, and quicker to draw
            start = random_start(search, np.zeros((0, 2)))
        else:
            start = seeded_positions(coarse, case.n, rng), np.zeros(case.n)
        if rough is not None:
            state = rough.quench(*start, steps=300, to_beat=rough_least)
            rough_least = min(rough_least, state.cost)
            if state.cost > _PROMISING * rough_least:
                yield math.inf, tuple
                continue
            start = state.positions, state.prices
        state = search.quench(*start, steps=300, to_beat=least)
        least = min(least, state.cost)
        yield state.cost, partial(finish, state)


def constrained_kmeans(case: Planar, seed: int) -> Starts:
    """k-means-constrained on all points."""
    random = np.random.RandomState(seed)
    while True:
        centres, labels, inertia = _fit(case.points, case.n, case.capacity, random_state=random)
        yield inertia, partial(tuple, (centres, labels))


def constrained_kmeans_on_cells(case: Planar, seed: int) -> Starts:
    """It takes no weights, so its cells hold equally many points. A few steps on all points follow."""
    size, random = max(len(case.points) // (_CELLS_PER_DEPOT * case.n), 1), np.random.RandomState(seed)
    cells = np.array(list(_equal_cells(case.points, size)))

    def finish(centres: np.ndarray) -> tuple:
        return _fit(case.points, case.n, case.capacity, init=centres, max_iter=_FINISHING_STEPS)[:2]

    while True:
        centres, _, inertia = _fit(cells, case.n, round(case.capacity / size), random_state=random)
        yield inertia, partial(finish, centres)


def _fit(
    points: np.ndarray, n: int, capacity: int, **options: object
) -> tuple[np.ndarray, np.ndarray, float]:
    from k_means_constrained import KMeansConstrained

    found = KMeansConstrained(n, size_max=capacity, n_init=1, tol=_TOLERANCE, **options).fit(points)
    sums = [np.bincount(found.labels_, axis, n) for axis in points.T]
    centres = np.column_stack(sums) / np.maximum(np.bincount(found.labels_, minlength=n), 1)[:, None]
    return centres, found.labels_, found.inertia_


def _equal_cells(points: np.ndarray, size: int) -> Iterator[np.ndarray]:
    """The centroids of groups of `size`, by halving across the widest axis."""
    if len(points) < 2 * size:
        yield points.mean(axis=0)
        return
    ordered = points[np.argsort(points[:, points.var(axis=0).argmax()])]
    for half in np.split(ordered, [len(points) // size // 2 * size]):
        yield from _equal_cells(half, size)
