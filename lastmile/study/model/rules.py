"""The rules that decide whether a fleet may take a job, at what cost of supply, and within what times."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from lastmile.study.model.costs import Quantity
from lastmile.study.model.problem import BREACH, DayProblem
from lastmile.study.model.trunks import Trunks, by_link
from lastmile.study.model.vehicles import Role
from lastmile.tours.problem import TERMS, records
from lastmile.tours.state import SLACK

_MARGIN_SHARE = 0.3
"""The share of a job's spare time that its depot's tour leaves to the trunk, for calling elsewhere first."""

_LONGEST_MARGIN_S = 5400


def terms(problem: DayProblem, trunks: Trunks, rows: np.ndarray, fleets: np.ndarray) -> np.ndarray:
    """The `TERMS` of the jobs `rows` with `fleets`. The two arrays broadcast.

    A van may always take its warehouse's job. If the job is then late, out too long or kept from its door by
    a zone, that costs so much that any other chain is preferred.
    """
    pairs = _Pairs(problem, trunks, rows, fleets)
    release, due = _window(pairs)
    spare_s = due - release - pairs.there_s
    is_sound = _can_go(pairs) & _has_time(pairs, spare_s)
    is_van = pairs.role == Role.VAN
    cost = _supply_cost(pairs) + problem.jobs.count[rows] * BREACH * problem.big_m * ~is_sound
    cost = np.where(_serves(pairs) & _fits(pairs) & (is_sound | is_van), cost, np.inf)
    due = np.where(is_van, np.maximum(due, release + pairs.there_s + 0.1), due)
    return records(TERMS, cost.shape, cost=cost, release=release + _margin_s(pairs, spare_s), due=due)


def goes_by_transit(problem: DayProblem, trunks: Trunks, rows: np.ndarray, fleets: np.ndarray) -> np.ndarray:
    """Whether the jobs `rows` come by transit if `fleets` deliver them. The two arrays broadcast."""
    site = problem.fleets.site[fleets]
    if trunks.arrivals is not None:
        return (site >= 0) & (trunks.arrivals.site[rows] == site)
    return (site >= 0) & by_link(trunks.is_transit, problem.jobs.warehouse[rows], site)


def truck_window(problem: DayProblem, rows: np.ndarray, site: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """When a truck can start to load the jobs `rows`, and by when it must have left them at `site`."""
    jobs = problem.jobs
    zones = problem.network.zones
    if zones is None or not problem.sites:
        return jobs.ready[rows], jobs.due[rows]
    there_s = np.nan_to_num(by_link(problem.truck_s, jobs.warehouse[rows], site), posinf=0)
    inside = problem.in_closures[:, problem.warehouses + np.maximum(site, 0)]
    return zones.window(inside, jobs.ready[rows], jobs.due[rows], there_s, problem.truck["stop_s"])


@dataclass(frozen=True, eq=False)
class _Pairs:
    """Jobs and the fleets that might take them, as two arrays that broadcast."""

    problem: DayProblem
    trunks: Trunks
    rows: np.ndarray
    fleets: np.ndarray

    @cached_property
    def vehicle(self) -> np.ndarray:
        return self.problem.vehicles[self.fleets]

    @cached_property
    def role(self) -> np.ndarray:
        return self.problem.fleets.role[self.fleets]

    @cached_property
    def site(self) -> np.ndarray:
        return self.problem.fleets.site[self.fleets]

    @cached_property
    def is_direct(self) -> np.ndarray:
        return self.site < 0

    @cached_property
    def warehouse(self) -> np.ndarray:
        return self.problem.jobs.warehouse[self.rows]

    @cached_property
    def size(self) -> np.ndarray:
        return self.problem.jobs.size[self.rows]

    @cached_property
    def by_transit(self) -> np.ndarray:
        return goes_by_transit(self.problem, self.trunks, self.rows, self.fleets)

    @cached_property
    def has_ridden(self) -> np.ndarray:
        """Whether the job's container is routed to the fleet's depot already."""
        return self.by_transit & (self.trunks.arrivals is not None)

    @cached_property
    def metres(self) -> tuple[np.ndarray, np.ndarray]:
        """Out to the door, and back."""
        return self.problem.metres(self.rows, self.fleets)

    @cached_property
    def there_s(self) -> np.ndarray:
        """From the start of loading to the end of the stop, on a tour for this job alone."""
        vehicle = self.vehicle
        return vehicle["loading_s"] + self.metres[0] * vehicle["seconds_per_m"] + vehicle["stop_s"]


def _serves(pairs: _Pairs) -> np.ndarray:
    """A warehouse serves its own jobs, and a site those near it. A job that has ridden stays at its depot."""
    scenario = pairs.problem.scenario
    radius_m = np.where(pairs.role == Role.LOCKER, scenario.lockers.radius_m, scenario.depots.radius_m)
    serves = np.where(pairs.is_direct, pairs.vehicle["place"] == pairs.warehouse, pairs.metres[0] <= radius_m)
    if pairs.trunks.arrivals is None:
        return serves
    return serves & (pairs.by_transit | (pairs.trunks.arrivals.site[pairs.rows] < 0))


def _fits(pairs: _Pairs) -> np.ndarray:
    """A vehicle needs room for the job, and a locker a recipient who would come."""
    has_room = pairs.size <= pairs.vehicle["capacity"] * (1 + SLACK)
    return np.where(pairs.role == Role.LOCKER, pairs.problem.jobs.collects[pairs.rows], has_room)


def _can_go(pairs: _Pairs) -> np.ndarray:
    """The way there and back is not too long, and no zone keeps the vehicle from the door or its base."""
    problem = pairs.problem
    vehicle = pairs.vehicle
    is_in_range = pairs.there_s + pairs.metres[1] * vehicle["seconds_per_m"] <= vehicle["longest_s"]
    if problem.network.zones is None:
        return is_in_range
    is_barred = problem.is_closed[pairs.rows] | problem.is_restricted[vehicle["place"]]
    return is_in_range & ~(is_barred & problem.fleets.is_motorised[pairs.fleets])


def _has_time(pairs: _Pairs, spare_s: np.ndarray) -> np.ndarray:
    """The job is in time, and at a depot has `depots.slack` to spare."""
    needed_s = np.where(pairs.is_direct, 0, pairs.problem.scenario.depots.seconds("slack"))
    # A container's deadline came from its tour, so only rounding could make it late now.
    return spare_s >= np.where(pairs.has_ridden, -1, needed_s)


def _margin_s(pairs: _Pairs, spare_s: np.ndarray) -> np.ndarray:
    """How much later than it could a job is taken to reach its depot, while its trunk is not yet planned."""
    margin_s = np.clip(_MARGIN_SHARE * spare_s, 0, _LONGEST_MARGIN_S)
    return np.where(pairs.is_direct | pairs.has_ridden, 0, margin_s)


def _window(pairs: _Pairs) -> tuple[np.ndarray, np.ndarray]:
    """When the fleet can start to load the job, and when the job is due."""
    problem = pairs.problem
    ready = problem.jobs.ready[pairs.rows]
    due = problem.jobs.due[pairs.rows]
    release = np.where(pairs.is_direct, ready, _arrival_at_depot(pairs) + problem.handling_s)
    if problem.network.zones is None:
        return release, due
    is_motorised = problem.fleets.is_motorised[pairs.fleets]
    inside = [within[problem.place[pairs.rows]] & is_motorised for within in problem.in_closures]
    return problem.network.zones.window(inside, release, due, pairs.there_s, pairs.vehicle["stop_s"])


def _arrival_at_depot(pairs: _Pairs) -> np.ndarray:
    """The earliest second at which the job can be at the fleet's site; inf for never."""
    arrivals = pairs.trunks.arrivals
    by_transit = _arrival_by_transit(pairs) if arrivals is None else arrivals.seconds[pairs.rows]
    return np.where(pairs.by_transit, by_transit, _arrival_by_truck(pairs))


def _arrival_by_truck(pairs: _Pairs) -> np.ndarray:
    problem = pairs.problem
    is_allowed = pairs.trunks.option.chains.trucks & (pairs.size <= problem.truck["capacity"] * (1 + SLACK))
    ready, due = truck_window(problem, pairs.rows, pairs.site)
    arrival = ready + by_link(problem.truck_s, pairs.warehouse, pairs.site)
    return np.where(is_allowed & (arrival <= due), arrival, np.inf)


def _arrival_by_transit(pairs: _Pairs) -> np.ndarray:
    problem = pairs.problem
    option = pairs.trunks.option
    skims = pairs.trunks.skims
    is_allowed = option.chains.transit & (pairs.size <= skims.largest[pairs.warehouse] * (1 + SLACK))
    if option.all_parcels and problem.sites:
        # No parcel is forced to ride to a depot that lies farther from its door than its warehouse does.
        is_allowed = is_allowed & (pairs.metres[0] < problem.courier_m(pairs.warehouse, pairs.rows))
    return np.where(is_allowed, by_link(skims.earliest, problem.jobs.lane[pairs.rows], pairs.site), np.inf)


def _supply_cost(pairs: _Pairs) -> np.ndarray:
    """What the job costs apart from its tour, and from the fixed costs of its depot and its link."""
    problem = pairs.problem
    costs = problem.costs
    trunks = pairs.trunks
    direct_penalty = problem.big_m if trunks.option.all_parcels else 0.0
    collection = costs.rate(Quantity.COLLECTION)
    collection = collection + costs.rate(Quantity.COLLECTION_KM) * problem.collection_km(pairs.metres[0])
    per_parcel = np.where(pairs.is_direct, direct_penalty, costs.rate(Quantity.HANDLING))
    cost = problem.jobs.count[pairs.rows] * (per_parcel + np.where(pairs.role == Role.LOCKER, collection, 0))
    if trunks.arrivals is not None:
        return cost
    carriage = pairs.size * by_link(trunks.skims.per_size, pairs.warehouse, pairs.site)
    return cost + np.where(pairs.by_transit, carriage, 0)
