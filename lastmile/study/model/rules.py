"""The rules that decide whether a fleet may take a job, at what cost of supply, and within what times."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from lastmile.study.model.costs import Quantity
from lastmile.study.model.problem import BREACH, DayProblem
from lastmile.study.model.trunks import Trunks, by_link
from lastmile.study.model.vehicles import Role
from lastmile.tours.evaluation import Alone, Limit, evaluate_alone
from lastmile.tours.problem import SLACK, TERMS, records

TOO_FAR = Limit.DURATION | Limit.RANGE

_MARGIN_SHARE = 0.3
"""The share of a job's spare time that its depot's tour leaves to the trunk, for calling elsewhere first."""

_LONGEST_MARGIN_S = 5400


def terms(problem: DayProblem, trunks: Trunks, rows: np.ndarray, fleets: np.ndarray) -> np.ndarray:
    """The `TERMS` of the jobs `rows` with `fleets`. The two arrays broadcast.

    A van may always take its warehouse's job. If that breaks a rule, it costs so much that any other chain
    is preferred. A job that must be late by van has no due time left, and so shares a tour like any other.
    """
    pairs = _Pairs(problem, trunks, rows, fleets)
    release = np.where(pairs.is_direct, problem.release[rows], _release_at_depot(pairs))
    opens, due = _window(pairs, release, problem.jobs.due[rows])
    spare_s = due - np.maximum(release + pairs.alone.offset_s, opens + pairs.alone.stop_s)
    has_time = _has_time(pairs, spare_s)
    is_sound = has_time & _can_go(pairs) & _may_carry(pairs)
    is_van = pairs.role == Role.VAN
    is_late_by_van = is_van & ~has_time
    if is_late_by_van.any():
        opens, due = _window(pairs, release, np.where(is_late_by_van, np.inf, problem.jobs.due[rows]))
    cost = _supply_cost(pairs) + BREACH * _preference(problem, rows) * ~is_sound
    found = pairs.stop_terms.copy()
    found["cost"] = np.where(_serves(pairs) & _fits(pairs) & (is_sound | is_van), cost, np.inf)
    found["release"] = release + _margin_s(pairs, due - release - pairs.alone.offset_s)
    found["opens"] = opens
    found["due"] = due
    return found


def alone(problem: DayProblem, rows: np.ndarray, fleets: np.ndarray) -> Alone:
    """The tours that `fleets` would make for each of the jobs `rows` by itself, at whatever hour."""
    return _tours_alone(problem, rows, fleets, _stop_terms(problem, rows, fleets))


def goes_by_transit(problem: DayProblem, trunks: Trunks, rows: np.ndarray, fleets: np.ndarray) -> np.ndarray:
    """Whether the jobs `rows` come by transit if `fleets` deliver them. The two arrays broadcast."""
    site = problem.fleets.site[fleets]
    if trunks.arrivals is not None:
        return (site >= 0) & (trunks.arrivals.site[rows] == site)
    return (site >= 0) & by_link(trunks.is_transit, problem.jobs.warehouse[rows], site)


def by_truck(problem: DayProblem, rows: np.ndarray, site: np.ndarray) -> tuple[np.ndarray, Alone]:
    """The `TERMS` of the jobs `rows` with the trucks to `site`, and their tours alone. The arrays broadcast.

    A truck takes a pickup back on the day after it came in, so that binds it to no time.
    """
    jobs = problem.jobs
    warehouse = jobs.warehouse[rows]
    base = problem.warehouses + np.maximum(site, 0)
    truck = problem.network.vehicles["trucks"]
    shape = np.broadcast_shapes(rows.shape, site.shape)
    found = records(
        TERMS,
        shape,
        release=problem.release[rows],
        opens=-np.inf,
        due=np.where(jobs.is_pickup[rows], np.inf, jobs.due[rows]),
        service_s=truck.parcel_s * jobs.count[rows],
    )
    hops = problem.truck_hops[warehouse, base], problem.truck_hops[base, warehouse]
    tours = evaluate_alone(problem.truck, jobs.records[rows], found, *hops)
    if len(problem.in_closures):
        assert problem.network.zones is not None
        found["opens"], found["due"] = problem.network.zones.window(
            problem.in_closures[:, base],
            found["release"] + tours.offset_s,
            found["opens"],
            found["due"],
            tours.stop_s,
        )
        tours = evaluate_alone(problem.truck, jobs.records[rows], found, *hops)
    return found, tours


@dataclass(frozen=True, eq=False)
class _Pairs:
    """Jobs and the fleets that might take them, as two arrays that broadcast."""

    problem: DayProblem
    trunks: Trunks
    rows: np.ndarray
    fleets: np.ndarray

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
    def away_m(self) -> np.ndarray:
        return self.problem.away_m(self.rows, self.fleets)

    @cached_property
    def stop_terms(self) -> np.ndarray:
        return _stop_terms(self.problem, self.rows, self.fleets)

    @cached_property
    def alone(self) -> Alone:
        return _tours_alone(self.problem, self.rows, self.fleets, self.stop_terms)


def _stop_terms(problem: DayProblem, rows: np.ndarray, fleets: np.ndarray) -> np.ndarray:
    """`TERMS` with only the time at the door: for the job's parcels, and for a van's search for parking."""
    jobs = problem.jobs
    usual_s = jobs.count[rows] * problem.fleets.parcel_s[fleets]
    service_s = np.where(np.isnan(jobs.service_s[rows]), usual_s, jobs.service_s[rows])
    service_s = service_s * (problem.fleets.role[fleets] != Role.LOCKER)
    parking_s = problem.parking_s[rows] * problem.fleets.is_motorised[fleets]
    return records(TERMS, service_s.shape, service_s=service_s, parking_s=parking_s)


def _tours_alone(problem: DayProblem, rows: np.ndarray, fleets: np.ndarray, stop_terms: np.ndarray) -> Alone:
    jobs = problem.jobs.records[rows]
    return evaluate_alone(problem.vehicles[fleets], jobs, stop_terms, *problem.hops_between(rows, fleets))


def _serves(pairs: _Pairs) -> np.ndarray:
    """A warehouse serves its own jobs, and a site those near it. A job that has ridden stays at its depot."""
    scenario = pairs.problem.scenario
    radius_m = np.where(pairs.role == Role.LOCKER, scenario.lockers.radius_m, scenario.depots.radius_m)
    is_own = pairs.problem.fleets.base[pairs.fleets] == pairs.warehouse
    serves = np.where(pairs.is_direct, is_own, pairs.away_m <= radius_m)
    if pairs.trunks.arrivals is None:
        return serves
    return serves & (pairs.by_transit | (pairs.trunks.arrivals.site[pairs.rows] < 0))


def _fits(pairs: _Pairs) -> np.ndarray:
    """A vehicle needs room for the job, and a locker a recipient who would come."""
    has_room = (pairs.alone.broken & Limit.CAPACITY) == 0
    return np.where(pairs.role == Role.LOCKER, pairs.problem.jobs.collects[pairs.rows], has_room)


def _may_carry(pairs: _Pairs) -> np.ndarray:
    """The job's goods may go on this type of vehicle."""
    return pairs.problem.may_carry(pairs.rows, pairs.fleets) | (pairs.role == Role.LOCKER)


def _can_go(pairs: _Pairs) -> np.ndarray:
    """The way there and back is not too long, and no zone keeps the vehicle from the door or its base."""
    problem = pairs.problem
    is_in_range = (pairs.alone.broken & TOO_FAR) == 0
    if problem.network.zones is None:
        return is_in_range
    is_barred = problem.is_closed[pairs.rows] | problem.is_restricted[problem.fleets.base[pairs.fleets]]
    return is_in_range & ~(is_barred & problem.fleets.is_motorised[pairs.fleets])


def _has_time(pairs: _Pairs, spare_s: np.ndarray) -> np.ndarray:
    """The job is in time, and at a depot has `depots.slack` to spare."""
    has_slack = ~pairs.is_direct & ~pairs.problem.jobs.is_pickup[pairs.rows]
    needed_s = np.where(has_slack, pairs.problem.scenario.depots.seconds("slack"), 0)
    # A container's deadline came from its tour, so only rounding could make it late now.
    return spare_s >= np.where(pairs.has_ridden, -1, needed_s)


def _margin_s(pairs: _Pairs, spare_s: np.ndarray) -> np.ndarray:
    """How much later than it could a job is taken to reach its depot, while its trunk is not yet planned."""
    margin_s = np.clip(_MARGIN_SHARE * np.nan_to_num(spare_s), 0, _LONGEST_MARGIN_S)
    return np.where(
        pairs.is_direct | pairs.has_ridden | pairs.problem.jobs.is_pickup[pairs.rows], 0, margin_s
    )


def _window(pairs: _Pairs, release: np.ndarray, due: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """When the stop can begin and must have ended. Lockers never close, and zones only to vans."""
    problem = pairs.problem
    opens = np.where(pairs.role == Role.LOCKER, -np.inf, problem.opens[pairs.rows])
    if not len(problem.in_closures):
        return opens, due
    assert problem.network.zones is not None
    is_motorised = problem.fleets.is_motorised[pairs.fleets]
    inside = [within[problem.place[pairs.rows]] & is_motorised for within in problem.in_closures]
    return problem.network.zones.window(
        inside, release + pairs.alone.offset_s, opens, due, pairs.alone.stop_s
    )


def _release_at_depot(pairs: _Pairs) -> np.ndarray:
    """The first second at which the fleet's depot can have the job ready; inf if it cannot get there."""
    problem = pairs.problem
    arrivals = pairs.trunks.arrivals
    arrival = np.array(np.inf)
    if pairs.trunks.option.chains.trucks and not pairs.is_direct.all():
        arrival = _arrival_by_truck(pairs)
    if pairs.by_transit.any():
        by_transit = _arrival_by_transit(pairs) if arrivals is None else arrivals.seconds[pairs.rows]
        arrival = np.where(pairs.by_transit, by_transit, arrival)
    # The tour that collects a pickup need not wait for its trunk.
    is_collected = problem.jobs.is_pickup[pairs.rows] & np.isfinite(arrival)
    return np.where(is_collected, problem.release[pairs.rows], arrival + problem.handling_s)


def _arrival_by_truck(pairs: _Pairs) -> np.ndarray:
    problem = pairs.problem
    _, tours = by_truck(problem, pairs.rows, pairs.site)
    may_call = ~problem.is_closed_site[pairs.site]
    is_allowed = (tours.broken == 0) & may_call & problem.may_carry(pairs.rows, problem.fleets.feeders[0])
    return np.where(is_allowed, tours.earliest + tours.offset_s, np.inf)


def _arrival_by_transit(pairs: _Pairs) -> np.ndarray:
    problem = pairs.problem
    option = pairs.trunks.option
    skims = pairs.trunks.skims
    fits = pairs.size <= skims.largest[pairs.warehouse] * (1 + SLACK)
    is_allowed = option.chains.transit & fits & problem.may_ride[pairs.rows]
    if option.all_parcels:
        # No parcel is forced to ride to a depot that lies farther from its door than its warehouse does.
        is_allowed = is_allowed & (pairs.away_m < problem.courier_m(pairs.warehouse, pairs.rows))
    return np.where(is_allowed, by_link(skims.earliest, problem.jobs.lane[pairs.rows], pairs.site), np.inf)


def _preference(problem: DayProblem, rows: np.ndarray) -> np.ndarray:
    """A penalty that beats any cost of the jobs `rows`, and is the higher the more urgent they are."""
    return problem.big_m * problem.jobs.count[rows] * problem.jobs.urgency[rows]


def _supply_cost(pairs: _Pairs) -> np.ndarray:
    """What the job costs apart from its tour, and from the fixed costs of its depot and its link."""
    problem = pairs.problem
    costs = problem.costs
    trunks = pairs.trunks
    per_parcel = np.where(pairs.is_direct, 0.0, costs.rate(Quantity.HANDLING))
    if (is_locker := pairs.role == Role.LOCKER).any():
        driving = costs.rate(Quantity.COLLECTION_KM) * problem.collection_km(pairs.away_m)
        per_parcel = per_parcel + np.where(is_locker, costs.rate(Quantity.COLLECTION) + driving, 0)
    cost = problem.jobs.count[pairs.rows] * per_parcel
    if trunks.option.all_parcels:
        cost = cost + pairs.is_direct * _preference(problem, pairs.rows)
    if trunks.arrivals is not None or not pairs.by_transit.any():
        return cost
    carriage = pairs.size * by_link(trunks.skims.per_size, pairs.warehouse, pairs.site)
    return cost + np.where(pairs.by_transit, carriage, 0)
