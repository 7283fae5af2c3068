"""A solution as a day's work: every tour with its start, its vehicle and its calls."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd

from lastmile.study.model import rules
from lastmile.study.model.problem import DayProblem
from lastmile.study.model.rosters import roster
from lastmile.study.model.routes import Route, Timing, time_routes
from lastmile.study.model.solution import Solution
from lastmile.study.model.vehicles import Role
from lastmile.study.transit.containers import Shipment
from lastmile.tours.evaluation import Limit
from lastmile.tours.problem import TERMS, records

_BUFFER_S = 900
"""A tour that waits for a vehicle still starts so long before it must, unless vehicles are dear."""

_GRACE_S = 1
"""Times are stored in whole seconds, so a parcel is late only by more than this."""


@dataclass(frozen=True, eq=False)
class Schedule:
    """Times are the timetable's seconds. Tours count from 1, and those of one vehicle in time order.

    Attributes:
        tours: by `tour`: its `fleet`, `start` (of loading), `idle_s` (its share of the pay for hours that its
            vehicle does not work), and the columns of tours.geojson that need no names and no clock.
        calls: the columns of calls.csv, with `done` in seconds.
        jobs: `feeder_tour`, `tour` and `call` (0 for none), `dispatch` (when loading starts at the
            warehouse), `at_depot`, `arrive` (at the door, or in the locker) and `is_late`.
    """

    tours: pd.DataFrame
    calls: pd.DataFrame
    jobs: pd.DataFrame


class _Stops(NamedTuple):
    """Where one kind of tour stops for each job: a number for the place, its id and its coordinates."""

    place: np.ndarray
    name: np.ndarray
    points: np.ndarray


class _Work(NamedTuple):
    """Rostered tours of one kind. `jobs` has a row for every job, and is blank for those on none of them."""

    tours: pd.DataFrame
    calls: pd.DataFrame
    jobs: pd.DataFrame


def schedule(
    solution: Solution, trucks: list[Route], shipment: Shipment | None, container: np.ndarray
) -> Schedule:
    """Trunks are timed first, and the tours from the depots start once their parcels are in."""
    problem = solution.problem
    jobs = problem.jobs
    parts = []
    feeder_tour = np.zeros(len(jobs), int)
    dispatch, at_depot = np.full((2, len(jobs)), np.nan)
    if shipment is not None:
        rides = solution.by_transit
        at_depot[rides] = shipment.containers["arrive"].to_numpy()[container[rides]]
        dispatch[rides] = shipment.containers["dispatch"].to_numpy()[container[rides]]
        if len(shipment.trips):
            parts.append(_first_legs(solution, shipment, container))
    if trucks:
        parts.append(_trucks(solution, trucks, first=1 + sum(len(part.tours) for part in parts)))
        at_depot = np.where(solution.by_truck, parts[-1].jobs["done"], at_depot)
    for part in parts:
        feeder_tour += part.jobs["tour"].to_numpy()
        dispatch = np.where(part.jobs["tour"] > 0, part.jobs["start"], dispatch)

    is_supplied = (solution.site >= 0) & ~jobs.is_pickup
    release = np.where(is_supplied, at_depot + problem.handling_s, problem.release)
    to_doors = _to_doors(solution, release, first=1 + sum(len(part.tours) for part in parts))
    parts.append(to_doors)
    arrive = np.where(solution.is_collected, release, to_doors.jobs["done"])
    dispatch = np.where(is_supplied, dispatch, to_doors.jobs["start"])
    is_brought_in = (solution.site >= 0) & jobs.is_pickup
    return Schedule(
        tours=pd.concat([part.tours for part in parts]),
        calls=pd.concat([part.calls for part in parts], ignore_index=True),
        jobs=to_doors.jobs[["tour", "call"]].assign(
            feeder_tour=feeder_tour,
            dispatch=dispatch,
            at_depot=np.where(is_brought_in, to_doors.jobs["back"], at_depot),
            arrive=arrive,
            is_late=arrive > jobs.due + _GRACE_S,
        ),
    )


def _first_legs(solution: Solution, shipment: Shipment, container: np.ndarray) -> _Work:
    """A first leg starts when its first run needs it to, and stays at the stop until its last has come."""
    problem = solution.problem
    trips = shipment.trips
    trip = np.where(solution.by_transit, np.append(shipment.containers["trip"], -1)[container], -1)
    routes = []
    for number, (warehouse, hops) in enumerate(zip(trips["warehouse"], shipment.trip_hops, strict=True)):
        own = np.flatnonzero(trip == number)
        visits = np.zeros(len(own) + 1, hops.dtype)
        visits[[0, -1]] = hops
        routes.append(Route(problem.fleets.first_legs[warehouse], own, visits))
    stop = trips["stop"].to_numpy()[trip]
    stops = shipment.routed.supply.timetable.stops
    where = _Stops(stop, stops["stop_id"].to_numpy(object)[stop], stops[["lat", "lon"]].to_numpy(float)[stop])
    terms = records(TERMS, len(trip), opens=trips["last_run"].to_numpy()[trip])
    timing = time_routes(problem, routes, stop, terms, trips["start"].to_numpy(float))
    timing.tours["earliest"] = timing.tours["start"]
    return _rostered(problem, routes, where, terms, timing, timing.tours["start"], first=1)


def _trucks(solution: Solution, routes: list[Route], first: int) -> _Work:
    problem = solution.problem
    site = solution.site
    terms, _ = rules.by_truck(problem, problem.jobs.rows, site)
    terms["due"] = np.minimum(terms["due"], solution.due_at_depot)
    names = problem.network.sites["depot"].to_numpy(object)[site]
    where = _Stops(site, names, problem.network.bases[problem.warehouses + site])
    timing = time_routes(problem, routes, site, terms)
    # A late truck holds up every courier, so it waits for another's return only if that saves money.
    latest = timing.tours["latest" if problem.pays_by_the_day[routes[0].fleet] else "earliest"]
    return _rostered(problem, routes, where, terms, timing, latest, first)


def _to_doors(solution: Solution, release: np.ndarray, first: int) -> _Work:
    problem = solution.problem
    jobs = problem.jobs
    routes = [route for route in solution.routes if problem.fleets.role[route.fleet] != Role.LOCKER]
    routes.sort(key=lambda route: (route.fleet, route.jobs[0]))
    terms = solution.terms.copy()
    terms["release"] = release
    halts = jobs.doors[jobs.door]
    sections = np.array([duty.section for duty in problem.fleets.duties])[solution.fleet]
    for section in np.unique(sections):
        halts[sections == section] = problem.network.travel[section].halts(halts[sections == section])
    where = _Stops(jobs.door, np.full(len(jobs), "", object), halts)
    timing = time_routes(problem, routes, jobs.door, terms)
    buffer_s = np.where(problem.pays_by_the_day[[route.fleet for route in routes]], 0, _BUFFER_S)
    # A tour whose parcels are all late has no due time, and must not be put off for that.
    latest = np.where(np.isfinite(timing.tours["latest"]), timing.tours["latest"] - buffer_s, -np.inf)
    return _rostered(problem, routes, where, terms, timing, latest, first)


def _rostered(
    problem: DayProblem,
    routes: list[Route],
    stops: _Stops,
    terms: np.ndarray,
    timing: Timing,
    latest: np.ndarray,
    first: int,
) -> _Work:
    """The routes on their vehicles, each started by its `latest`, and numbered from `first`."""
    fleet = np.array([route.fleet for route in routes], int)
    start, vehicle, _ = roster(problem, fleet, timing.tours, latest)
    order = np.lexsort((start, vehicle, fleet))
    routes = [routes[row] for row in order]
    timing = time_routes(problem, routes, stops.place, terms, start[order])
    tours = _tours(problem, timing, fleet[order], vehicle[order])
    tours.index = pd.RangeIndex(first, first + len(tours), name="tour")
    tours["return_s"] = [float(route.hops[-1]["seconds"]) for route in routes]

    visits = timing.visits
    stop = np.cumsum(visits["is_stop"]) - 1
    heads = np.flatnonzero(visits["is_stop"])
    call = stop - stop[np.searchsorted(timing.route, timing.route)] + 1
    tour_start = timing.tours["start"][timing.route]
    jobs = problem.jobs
    head_jobs = timing.jobs[heads]
    metres = np.concatenate([np.empty(0), *(route.hops["metres"][:-1] for route in routes)])
    calls = pd.DataFrame(
        {
            "tour": first + timing.route[heads],
            "call": call[heads],
            "place": stops.name[head_jobs],
            "lat": stops.points[head_jobs, 0],
            "lon": stops.points[head_jobs, 1],
            "km": metres[heads] / 1000,
            "parcels": np.bincount(stop, jobs.count[timing.jobs]).astype(int),
            "load": np.bincount(stop, jobs.size[timing.jobs]),
            "done": (tour_start + visits["offset_s"])[heads],
            "pickups": np.bincount(stop, (jobs.count * jobs.is_pickup)[timing.jobs]).astype(int),
            "aboard": visits["load"][heads],
            "driving_s": visits["driving_s"][heads],
            "break_s": visits["break_s"][heads],
            "waiting_s": visits["waiting_s"][heads],
            "service_s": np.bincount(stop, visits["service_s"]),
        }
    )
    numbers = pd.DataFrame({"tour": first + timing.route, "call": call}, timing.jobs)
    times = {
        "start": tour_start,
        "done": tour_start + visits["offset_s"],
        "back": tour_start + timing.tours["duration_s"][timing.route],
    }
    of_jobs = numbers.reindex(jobs.rows, fill_value=0).join(pd.DataFrame(times, timing.jobs))
    return _Work(tours, calls, of_jobs)


def _tours(problem: DayProblem, timing: Timing, fleet: np.ndarray, vehicle: np.ndarray) -> pd.DataFrame:
    figures = timing.tours
    fleets = problem.fleets
    seconds = pd.Series(figures["duration_s"])
    worked_s = seconds.groupby([fleet, vehicle]).transform("sum")
    min_paid_s = np.array([fleets.vehicles[each].min_paid_s for each in fleet])
    tours_of_vehicle = seconds.groupby([fleet, vehicle]).transform("size")
    return pd.DataFrame(
        {
            "fleet": fleet,
            "part": pd.array([fleets.duties[each].part for each in fleet], str),
            "vehicle": pd.array([fleets.vehicles[each].mode for each in fleet], str),
            "base": fleets.base[fleet],
            "vehicle_number": vehicle,
            "parcels": np.bincount(timing.route, problem.jobs.count[timing.jobs]).astype(int),
            "load": np.bincount(timing.route, problem.jobs.size[timing.jobs]).round(9),
            "km": (figures["metres"] / 1000).round(4),
            "hours": (figures["duration_s"] / 3600).round(6),
            "start": figures["start"],
            "overlong": (figures["broken"] & rules.TOO_FAR) > 0,
            "out_of_range": (figures["broken"] & Limit.RANGE) > 0,
            "peak_load": figures["peak_load"].round(9),
            "loading_s": figures["loading_s"],
            "return_break_s": figures["return_break_s"],
            "idle_s": np.maximum(min_paid_s - worked_s, 0) / tours_of_vehicle,
        }
    )
