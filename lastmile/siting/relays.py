"""FLPO: relays, and each point's chain of them to a destination."""

from dataclasses import replace
from itertools import pairwise
from typing import Any, Literal

import numpy as np
from scipy.spatial.distance import cdist

from lastmile.annealing.cooling import Cooling
from lastmile.annealing.monitor import Monitor, Progress
from lastmile.annealing.prices import ExponentialPenalty
from lastmile.roads.reading import RoadsSource
from lastmile.siting.continuous.annealer import FacilityAnnealer, LocatedFlows
from lastmile.siting.continuous.cost_models import CandidateCosts, PlaneCosts
from lastmile.siting.continuous.gibbs import cheapest_onward, relay_order
from lastmile.siting.continuous.local_search import improve
from lastmile.siting.continuous.relay_search import search_relays
from lastmile.siting.continuous.round_relays import Chain, round_relays
from lastmile.siting.inputs.area import Area, Travel, read_area
from lastmile.siting.inputs.labels import Numbers
from lastmile.siting.inputs.load_bounds import ROUNDING, LoadBounds, NoPlanError, check_counts, figure
from lastmile.siting.inputs.places import Places, PointsSource, SitesSource
from lastmile.siting.inputs.request import SitingRequest
from lastmile.siting.output.results import RelayPlan
from lastmile.siting.placement import Outcome, common_fields, placed_freely, read_load_bounds, working_bounds
from planner_io.arguments import checked
from planner_io.durations import Duration
from planner_io.errors import InputError
from planner_io.options import TableOptions


@checked
def place_relays(
    points: PointsSource,
    destination: SitesSource,
    n: int,
    weights: Numbers | str | None = None,
    capacity: Numbers | None = None,
    seed: int = 0,
    *,
    capacity_share: Numbers | None = None,
    minimum: Numbers | None = None,
    existing: SitesSource | None = None,
    candidates: SitesSource | None = None,
    roads: RoadsSource | None = None,
    by: Literal["distance", "time"] = "distance",
    power: float = 2.0,
    relay_rate: float = 1.0,
    max_distance: float | None = None,
    penalty: ExponentialPenalty | None = None,
    time_limit: Duration | None = None,
    options: TableOptions | None = None,
    progress: Progress | None = None,
) -> RelayPlan:
    """Place `n` relays and give each point a chain of them, at the least weighted mean cost of its hops.

    A point loads every relay that it passes, and may go straight to the destination.

    Args:
        points: an array (points, d) of plane coordinates, or a GeoDataFrame, frame or file of places on the
            globe. An array is on the globe if `options` states its CRS, or as (lon, lat) with `roads`.
        destination: coordinates or a shapely point in the CRS of the points, x first; or a table of one row.
        n: how many relays, the existing ones included.
        weights: a number for each point, or the name of a column; 1 by default. A Series is aligned with
            the index of a frame, or else with a table's ids.
        capacity: the most weight through a relay: one number, or one for each.
        seed: the same seed gives the same plan.
        capacity_share: the capacity as fractions of all weight.
        minimum: the least weight through a relay: one number, or one for each.
        existing: places of relays that stay. They are the first of the `n`.
        candidates: the only places for new relays. A GTFS feed or a Timetable stands for its stops.
        roads: what `read_roads` takes or returns. Travel then follows the streets.
        by: "distance" in metres or, on roads, "time" in minutes.
        power: a hop costs its length to this power. At 1 a relay only pays through the next two options.
        relay_rate: the factor on the cost of hops that start at a relay.
        max_distance: the longest first hop, in the unit of `by`.
        penalty: anneal with the paper's exponential penalty in place of its large-θ limit.
        time_limit: stop improving after this long, as Ctrl-C does. A bare number counts seconds.
        options: how to read the tables.
        progress: called with a line of text at each step.

    Returns:
        The relays' `locations` and `loads`, each point's relays in order as `paths`, and the `cost`.

    Raises:
        InputError: for a faulty table or argument, or if no plan is found within the limits.

    Example:
        >>> import lastmile
        >>> plan = lastmile.place_relays([[0, 0]], destination=[8, 0], n=1)
        >>> plan.paths, round(plan.cost)
        ([(0,)], 32)
    """
    request = SitingRequest(n, capacity, capacity_share, minimum, seed, penalty, time_limit, progress)
    travel = Travel(by, power, max_distance, relay_rate)
    sites: dict[str, Any] = {"existing": existing, "candidates": candidates, "destination": destination}
    return plan_relays(
        read_area(points, weights, **sites, roads=roads, travel=travel, options=options), request
    )


def plan_relays(area: Area, request: SitingRequest) -> RelayPlan:
    assert area.destination is not None
    load_bounds, total = read_load_bounds(area, request, "relay"), area.points.amounts.sum()
    if load_bounds.minimum.max() > total * (1 + ROUNDING):
        raise InputError(
            f"a minimum of {figure(load_bounds.minimum.max())} is above the demand of {figure(total)}; "
            "lower it"
        )
    if not area.is_free:
        check_counts(request.n, len(area.existing), len(area.sites), "relay")
        request.say(f"measuring the ways between {len(area.sites):,} candidates")
    live, end = area.importance > 0, area.flat(area.destination.coordinates)
    plane = PlaneCosts(area.flat_points[live], area.importance[live], end[0], area.travel.relay_rate)
    rng = np.random.default_rng(request.seed)
    annealer = FacilityAnnealer(
        plane, working_bounds(area, load_bounds), len(area.existing), rng, request.penalty
    )
    lengths = None if area.is_free else area.lengths
    with request.monitor() as monitor:
        existing = area.flat(area.existing.coordinates)
        state = search_relays(annealer, existing, monitor, effort=1.0 if area.is_free else 0.5)
        if lengths is None:
            state = annealer.quench(state.positions, state.prices, steps=0 if monitor.expired else 20)
            positions, chains = round_relays(annealer, state, monitor)
            stops = np.concatenate([positions, end])
            hops = cdist(area.flat_points, stops), cdist(positions, stops)
            outcome, paths = _outcome(area, placed_freely(area, positions), chains, *hops)
        if lengths is not None or not outcome.within_reach(area):
            outcome, paths = _at_sites(area, annealer, state, monitor)
        monitor.record("whole", cost=float(np.average(outcome.cost, weights=area.importance)))
    x, y = np.append(area.destination.coordinates[0], 0.0)[:2].tolist()
    fields = common_fields("relays", area, request, load_bounds, outcome, monitor)
    return RelayPlan(**fields, paths=paths, destination=(x, y))


def _at_sites(
    area: Area, planar: FacilityAnnealer, start: LocatedFlows, monitor: Monitor
) -> tuple[Outcome, list[Chain]]:
    """Candidates cannot part by a small shift, so annealing on their costs starts from the planar answer."""
    check_counts(len(start.positions), planar.fixed, len(area.sites), "relay")
    live, (from_points, from_sites) = area.importance > 0, np.split(area.lengths, [len(area.points)])
    weights, count = planar.cost_model.weights, len(start.positions)
    first = np.ascontiguousarray(from_points[live].T) ** area.power
    between = area.travel.relay_rate * from_sites**area.power
    # Dearer than any chain, so that a flow takes a forbidden hop only where it has no other.
    forbidden = 1e3 * (first.max() + count * between.max())
    reach = area.travel.reach or np.inf
    too_long = np.ascontiguousarray(reach < from_points[live].T)
    site_capacity = working_bounds(area, LoadBounds(area.sites.amounts, np.zeros(len(area.sites)))).capacity
    annealer = replace(
        planar,
        cost_model=CandidateCosts(np.where(too_long, forbidden, first), between, weights, site_capacity),
    )
    apart = cdist(start.positions, area.flat(area.sites.coordinates))
    apart += (apart.max() + 1) * (site_capacity < planar.load_bounds.minimum[:, None])
    sites = np.arange(count)
    for relay in range(planar.fixed, count):
        apart[relay, sites[:relay]] = np.inf
        sites[relay] = apart[relay].argmin()
    state = annealer.quench(sites, np.zeros(count))
    heat = float(np.average(first[np.append(sites, -1)].min(axis=0), weights=weights)) or 1.0
    cooled = annealer.cool(
        sites, np.zeros(count), Cooling(heat, heat / 20, 0.6, 8), monitor, stage="anneal sites"
    )
    state = min(state, annealer.quench(*cooled), key=lambda found: found.cost)
    if count < len(area.sites) and state.cost < np.inf:
        state = improve(annealer, state, 100 + 10 * count, monitor)[0]
    sites, chains = round_relays(annealer, state, monitor)
    stops = np.append(sites, -1)
    found = _outcome(area, area.sites[sites], chains, from_points[:, stops], from_sites[np.ix_(sites, stops)])
    if not found[0].within_reach(area):
        first_hop = found[0].first_hop * live
        raise NoPlanError(
            f"the best plan found with {count:,} relays leaves {(first_hop > reach).sum():,} points out of "
            f"reach, such as point {area.points.labels[first_hop.argmax()]} with a first hop of "
            f"{first_hop.max():,.6g}; raise --max-distance or the capacity, or allow more relays"
        )
    return found


def _outcome(
    area: Area, relays: Places, chains: list[Chain], first: np.ndarray, later: np.ndarray
) -> tuple[Outcome, list[Chain]]:
    """Measure each point's way anew, from the lengths of (points, entries) and (relays, entries) hops."""
    count, rate, live = len(relays), area.travel.relay_rate, area.importance > 0
    # A point of no weight loads nothing, so it takes its cheapest way.
    hops, free = np.ascontiguousarray(rate * later**area.power), np.zeros(count)
    onward, onto = cheapest_onward(hops, relay_order(hops, free), free)
    cheapest: list[list[int]] = [[relay] for relay in range(count)]
    for chain in cheapest:
        while onto[chain[-1]] < count:
            chain.append(int(onto[chain[-1]]))
    options, weighted = [*map(tuple, cheapest), ()], iter(chains)
    idle = iter((first[~live] ** area.power + onward).argmin(axis=1).tolist())
    paths = [next(weighted) if has_weight else options[next(idle)] for has_weight in live.tolist()]
    number: dict[Chain, int] = {}
    way = np.array([number.setdefault(path, len(number)) for path in paths])
    entry = np.array([path[0] if path else -1 for path in number])[way]
    legs = [np.array([later[hop] for hop in pairwise((*path, count))]) for path in number]
    loads = np.zeros(count)
    for path, weight in zip(number, np.bincount(way, area.points.amounts), strict=True):
        np.add.at(loads, np.array(path, int), weight)
    first_hop = first[np.arange(len(way)), entry]
    distance = first_hop + np.array([leg.sum() for leg in legs])[way]
    cost = first_hop**area.power + rate * np.array([(leg**area.power).sum() for leg in legs])[way]
    return Outcome(relays, entry, first_hop, distance, cost, loads), paths
