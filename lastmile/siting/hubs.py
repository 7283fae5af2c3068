"""Location-routing on a cost matrix."""

from typing import Any

import numpy as np
import pandas as pd

from lastmile.annealing.monitor import Monitor, Progress
from lastmile.siting.inputs.labels import Numbers, aligned
from lastmile.siting.inputs.load_bounds import LoadBounds, NoPlanError, figure, read_count, read_weights
from lastmile.siting.inputs.matrix import read_costs, read_existing, read_opening, read_site_capacity
from lastmile.siting.inputs.request import SitingRequest
from lastmile.siting.location_routing.problem import HubProblem, HubSolution
from lastmile.siting.location_routing.search import HubSearch
from lastmile.siting.output.audit import audit, audit_tours
from lastmile.siting.output.choices import HubChoice
from lastmile.tours.problem import SLACK
from planner_io.arguments import checked
from planner_io.durations import Duration
from planner_io.errors import InputError


@checked
def choose_hubs(
    costs: Numbers,
    candidates: int,
    demand: Numbers | None = None,
    *,
    vehicle_capacity: float | None = None,
    candidate_capacity: Numbers | None = None,
    opening_cost: Numbers = 0.0,
    tour_cost: float = 0.0,
    n: int | None = None,
    existing: Numbers | None = None,
    seed: int = 0,
    effort: float = 1.0,
    time_limit: Duration | None = None,
    progress: Progress | None = None,
) -> HubChoice:
    """Open sites and plan tours from them that call at every point once, at the least total cost.

    This is the capacitated location-routing problem. A tour returns to the site that it started from.

    Args:
        costs: a square matrix of the cost from row to column; inf where there is no way. If it is a
            DataFrame, its columns and any Series among the other arguments are aligned with its rows.
        candidates: how many of the first rows are sites. The rest are points.
        demand: what each point adds to the load of its tour and its site; 1 by default.
        vehicle_capacity: the most demand on one tour; no limit by default.
        candidate_capacity: the most demand at a site: one number, or one for each.
        opening_cost: what it costs to open a site, an existing one too: one number, or one for each.
        tour_cost: the fixed cost of each tour.
        n: the most sites that may open, the existing ones included.
        existing: sites that stay open, by number from 0 or by a label that is text.
        seed: the same seed gives the same plan.
        effort: a factor on the work of the search.
        time_limit: stop improving after about this long, as Ctrl-C does. A bare number counts seconds.
        progress: called with a line of text at each step.

    Returns:
        The open `sites` with their `loads`, the `cost`, and the `tours`: each a site and its points in
        order. Sites and points are each counted from 0. There is no lower bound.

    Raises:
        InputError: for a faulty argument, a point that no tour can reach or carry, or if no plan is found
            within the capacities.

    Example:
        >>> import lastmile
        >>> line = [0, 10, 1, 2, 9]
        >>> costs = [[abs(a - b) for b in line] for a in line]
        >>> hubs = lastmile.choose_hubs(costs, 2, vehicle_capacity=2, opening_cost=3)
        >>> hubs.sites.tolist(), hubs.cost, [(site, sorted(points)) for site, points in hubs.tours]
        ([0, 1], 12.0, [(0, [0, 1]), (1, [2])])
    """
    matrix, labels = _read_square(costs)
    count = read_count(candidates, "candidates")
    if count >= len(matrix):
        raise InputError(
            f"candidates is {count}, but costs has only {len(matrix)} rows; add a row for each point"
        )
    sites, points = (None, None) if labels is None else (labels[:count], labels[count:])
    most = count if n is None else min(n, count)
    request = SitingRequest(most, seed=seed, time_limit=time_limit, progress=progress, effort=effort)
    problem = HubProblem(
        matrix,
        read_weights(aligned(demand, points, "demand", "points"), len(matrix) - count, "demand"),
        np.inf if vehicle_capacity is None else vehicle_capacity,
        tour_cost,
        read_site_capacity(candidate_capacity, count, sites),
        read_opening(opening_cost, count, sites),
        read_existing(existing, count, sites),
        most,
    )
    with request.monitor() as monitor:
        found = solve_hubs(problem, np.arange(len(problem.demand)), request, monitor)
    figures: dict[str, Any] = {
        "points": len(problem.demand),
        "weight": float(problem.demand.sum()),
        "candidates": count,
    }
    figures |= {**hub_figures(problem, found), "units": {"cost": "as given", "distance": None}}
    summary = request.summary(
        "sites", monitor, cost=found.cost, bound=None, figures=figures, parameters=hub_parameters(problem)
    )
    assignment = np.zeros(len(problem.demand), np.int64)
    for site, served in found.tours:
        assignment[served] = site
    loads, capacity = problem.loads(found.tours)[found.sites], problem.site_capacity[found.sites]
    tours = [(site, served.tolist()) for site, served in found.tours]
    return HubChoice(monitor.trace(), summary, found.sites, assignment, loads, capacity, tours)


def solve_hubs(problem: HubProblem, ids: np.ndarray, request: SitingRequest, monitor: Monitor) -> HubSolution:
    """The audited plan, with its tours in the order of their sites. `ids` name the points in errors."""
    _check(problem, ids)
    search = HubSearch(problem, ids, request, monitor)
    search.run()
    found = search.best
    for tour in found.tours:
        if np.isinf(costs := problem.costs[problem.hops(tour)]).any():
            raise NoPlanError(
                f"no tour was found that reaches point {ids[tour[1][min(costs.argmax(), len(tour[1]) - 1)]]} "
                "and returns by allowed hops, within the capacities; allow more hops or larger vehicles"
            )
    bounds = LoadBounds(problem.site_capacity[found.sites], np.zeros(len(found.sites)))
    loads = problem.loads(found.tours)[found.sites]
    audit(bounds, loads, found.cost, None, sites=found.sites, existing=problem.existing)
    audit_tours([points for _, points in found.tours], problem.demand, problem.vehicle_capacity * (1 + SLACK))
    rank = {site: at for at, site in enumerate(found.sites.tolist())}
    return found._replace(tours=sorted(found.tours, key=lambda tour: (rank[tour[0]], tour[1].min())))


def hub_figures(problem: HubProblem, found: HubSolution) -> dict[str, Any]:
    """What a plan adds to summary.json."""
    return {
        "problem": "location-routing",
        "facilities": len(found.sites),
        "tours": len(found.tours),
        "opening_cost": float(problem.opening[found.sites].sum()),
    }


def hub_parameters(problem: HubProblem) -> dict[str, Any]:
    """What a problem adds to the parameters in summary.json."""
    capacity = problem.vehicle_capacity if problem.vehicle_capacity < np.inf else None
    return {"existing": len(problem.existing), "vehicle_capacity": capacity, "tour_cost": problem.tour_cost}


def _read_square(costs: Numbers) -> tuple[np.ndarray, pd.Index | None]:
    matrix = read_costs(costs)
    if matrix.shape[0] != matrix.shape[1]:
        raise InputError(f"costs has shape {matrix.shape}; give a row and a column for each site and point")
    if not isinstance(costs, pd.DataFrame):
        return matrix, None
    if costs.columns.is_unique and costs.index.is_unique and costs.index.isin(costs.columns).all():
        matrix = matrix[:, costs.columns.get_indexer(costs.index)]
    return matrix, costs.index


def _check(problem: HubProblem, ids: np.ndarray) -> None:
    demand, capacity = problem.demand, problem.vehicle_capacity
    if not capacity > 0:
        raise InputError(f"vehicle_capacity is {capacity!r}; give a number above 0")
    if not 0 <= problem.tour_cost < np.inf:
        raise InputError(f"tour_cost is {problem.tour_cost!r}; give a finite number of 0 or more")
    if len(heavy := np.flatnonzero(demand > capacity * (1 + SLACK))):
        raise NoPlanError(
            f"point {ids[demand.argmax()]} weighs {figure(demand.max())}, more than a vehicle's capacity of "
            f"{figure(capacity)} (points too heavy: {len(heavy):,}); raise the capacity, or split them"
        )
    if len(lost := np.flatnonzero(np.isinf(problem.round_trips).all(axis=0))):
        raise NoPlanError(
            f"point {ids[lost[0]]} is out of reach: no tour can get there from a site and back (such points: "
            f"{len(lost):,}); allow a hop to it and one from it, or remove it"
        )
