"""What depot plans and relay plans share: their load bounds, tables, audit and summary."""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from lastmile.annealing.monitor import Monitor
from lastmile.siting.discrete.solve import BoundedSolution, solve_matrix
from lastmile.siting.inputs.area import Area
from lastmile.siting.inputs.load_bounds import LoadBounds, check_counts, check_order, figure
from lastmile.siting.inputs.places import Places
from lastmile.siting.inputs.request import SitingRequest
from lastmile.siting.output.audit import audit
from planner_io.coordinates import WGS84
from planner_io.errors import InputError


class Outcome(NamedTuple):
    """What a solver found.

    `depot`, `first_hop`, `distance` and `cost` have a value for each point, for a unit of its weight.
    """

    facilities: Places
    depot: np.ndarray
    first_hop: np.ndarray
    distance: np.ndarray
    cost: np.ndarray
    loads: np.ndarray
    bound: float | None = None
    total: tuple[float, str] | None = None
    """What was minimised and its unit, if that is not the weighted mean of `cost`."""

    def within_reach(self, area: Area) -> bool:
        return bool(self.first_hop[area.importance > 0].max() <= (area.travel.reach or np.inf) * (1 + 1e-12))


def read_load_bounds(area: Area, request: SitingRequest, what: str) -> LoadBounds:
    """The limits asked for, tightened by the capacities that existing facilities came with."""
    check_counts(request.n, len(area.existing), np.inf, what)
    site_capacity = np.append(area.existing.amounts, np.full(request.n - len(area.existing), np.inf))
    load_bounds = request.load_bounds(area.points.amounts, what) & LoadBounds(
        site_capacity, np.zeros(request.n)
    )
    check_order(load_bounds.in_whole_points(area.points.amounts), what)
    return load_bounds


def working_bounds(area: Area, load_bounds: LoadBounds) -> LoadBounds:
    """The limits as the search sees them."""
    weights = area.points.amounts
    return (
        load_bounds.in_whole_points(weights) if weights.any() else LoadBounds.none(len(load_bounds.capacity))
    )


def placed_freely(area: Area, flat: np.ndarray) -> Places:
    """The existing facilities exactly as they came, then the new ones."""
    return area.existing + Places.sites_at(area.unflat(flat)[len(area.existing) :])


def check_reach(area: Area) -> None:
    """Refuse a point that lies beyond the longest way from every site."""
    nearest = area.lengths.min(axis=0) * (area.importance > 0)
    if (reach := area.travel.reach) is not None and (far := int((nearest > reach).sum())):
        raise InputError(
            f"{area.points.source}: point {area.points.labels[nearest.argmax()]} is out of reach, "
            f"{nearest.max():,.6g} from the nearest candidate where {figure(reach)} is allowed (such points: "
            f"{far:,}); raise --max-distance, or add candidates"
        )


def depots_at_sites(
    area: Area,
    request: SitingRequest,
    load_bounds: LoadBounds,
    monitor: Monitor,
    costs: np.ndarray,
    opening: np.ndarray | None = None,
) -> tuple[BoundedSolution, Outcome]:
    """Choose among `area.sites` by `costs`, (sites, points). A point of no weight takes its nearest depot."""
    live, lengths, points = area.importance > 0, area.lengths, area.points
    costs = costs[:, live]
    costs[lengths[:, live] > (area.travel.reach or np.inf)] = np.inf
    limits = load_bounds, area.sites.amounts, np.arange(len(area.existing))
    found = solve_matrix(costs, points.amounts[live], points.labels[live], *limits, request, monitor, opening)
    depot = lengths[found.sites].argmin(axis=0)
    depot[live] = found.facility
    return found, outcome_at_sites(area, found.sites, depot, found.bound)


def outcome_at_sites(area: Area, sites: np.ndarray, depot: np.ndarray, bound: float | None) -> Outcome:
    """Measure each point's way from its depot, an index into `sites`."""
    distance = area.lengths[sites[depot], np.arange(len(depot))]
    loads = np.bincount(depot, area.points.amounts, len(sites))
    return Outcome(area.sites[sites], depot, distance, distance, distance**area.power, loads, bound)


def common_fields(
    kind: str,
    area: Area,
    request: SitingRequest,
    load_bounds: LoadBounds,
    outcome: Outcome,
    monitor: Monitor,
    *,
    figures: dict[str, Any] | None = None,
    parameters: dict[str, Any] | None = None,
) -> dict[str, Any]:
    """The fields of a Placement, once the outcome has passed the audit. The keywords add to its summary."""
    facilities, weights, live = outcome.facilities, area.points.amounts, area.importance > 0
    load_bounds = load_bounds & LoadBounds(facilities.amounts, load_bounds.minimum)
    unit = "min" if area.travel.by == "time" else "m" if area.geographic else "units"
    cost, cost_unit = outcome.total or (
        float(np.average(outcome.cost, weights=area.importance)),
        unit + {1.0: "", 2.0: "²"}.get(area.power, f"^{area.power:g}"),
    )
    audit(
        load_bounds,
        outcome.loads,
        cost if outcome.within_reach(area) else np.inf,
        outcome.bound,
        sites=facilities.coordinates,
        existing=area.existing.coordinates,
    )
    points = {"id": area.points.labels, **_xy(area.points), "weight": weights, "depot": outcome.depot}
    points["distance"] = outcome.distance
    if area.roads is not None:
        points["off_road_m"] = area.off_road_m(area.points).round(1)
    index = np.arange(len(facilities))
    depots = pd.DataFrame(
        {"depot": index, "name": facilities.labels, **_xy(facilities), "load": outcome.loads}
    )
    depots = depots.assign(
        capacity=load_bounds.capacity, minimum=load_bounds.minimum, existing=index < len(area.existing)
    )
    figures = {
        "facilities": len(facilities),
        "points": len(weights),
        "weight": float(weights.sum()),
        "candidates": None if area.is_free and outcome.bound is None else len(area.sites),
        "mean_distance": float(np.average(outcome.distance, weights=area.importance)),
        "longest_distance": float(outcome.distance[live].max()),
        "largest_load": float(outcome.loads.max()),
        "units": {"cost": cost_unit, "distance": unit},
        **(figures or {}),
    }
    parameters = {
        "existing": len(area.existing),
        "network": area.roads and area.roads.network,
        "by": area.travel.by,
        "power": area.power,
        "max_distance": area.travel.reach and float(area.travel.reach),
        **(parameters or {}),
    }
    if area.destination is not None:
        parameters["relay_rate"] = float(area.travel.relay_rate)
        parameters["destination"] = area.destination.coordinates[0].tolist()
    credits = [
        *(area.candidates.credits if area.candidates else ()),
        *([area.roads.credit] if area.roads else ()),
    ]
    summary = request.summary(
        kind,
        monitor,
        cost=cost,
        bound=outcome.bound,
        figures=figures,
        parameters=parameters,
        notes=area.notes,
        credits=filter(None, credits),
    )
    return {
        "trace": monitor.trace(),
        "summary": summary,
        "locations": _as_given(area, facilities, depots),
        "points": pd.DataFrame(points),
        "depots": depots,
        "geographic": area.geographic,
        "roads": area.roads,
    }


def _xy(places: Places) -> dict[str, np.ndarray]:
    axes = places.coordinates.T
    return {"x": axes[0], "y": axes[1] if len(axes) > 1 else np.zeros(len(places))}


def _as_given(area: Area, facilities: Places, depots: pd.DataFrame) -> Any:
    if not area.geographic:
        return facilities.coordinates
    import geopandas

    shapes = geopandas.points_from_xy(depots["x"], depots["y"], crs=WGS84)
    located = geopandas.GeoDataFrame(depots.drop(columns=["x", "y"]), geometry=shapes).to_crs(area.points.crs)
    return located if area.came_as_table else located.get_coordinates().to_numpy()
