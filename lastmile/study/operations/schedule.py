"""A settled solution as a day's work: every tour with its start, its vehicle and its calls."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from lastmile.study.model import rules
from lastmile.study.model.solution import Solution
from lastmile.study.model.vehicles import SECTION_OF_PART, Role
from lastmile.study.operations.rosters import roster
from lastmile.study.search.touring.feeders import FeederTour
from lastmile.study.transit.containers import Shipment

_BUFFER_S = 900  # a tour that waits for a vehicle to come back still starts this long before it must
_CALL = ["tour", "call", "place", "lat", "lon", "km", "offset_s", "parcels", "load"]


@dataclass(frozen=True, eq=False)
class Schedule:
    """Times are the timetable's seconds, and tours count from 1.

    Attributes:
        tours: by `tour`: `part`, `vehicle`, `base` (a row of the bases), `vehicle_number` (within its base
            and part), `parcels`, `load`, `km`, `hours`, `start` (of loading) and `is_overlong`.
        calls: `tour`, `call`, `place` (a depot or stop; "" for a door), `lat`, `lon`, `km` (from the call
            before), `done` (the end of the stop), `parcels` and `load`.
        jobs: `feeder_tour`, `tour` and `call` (0 for none), `dispatch` (when loading starts at the
            warehouse), `at_depot`, `arrive` (at the door, or in the locker) and `is_late`.
    """

    tours: pd.DataFrame
    calls: pd.DataFrame
    jobs: pd.DataFrame


def schedule(
    solution: Solution, trucks: list[FeederTour], shipment: Shipment | None, container: np.ndarray
) -> Schedule:
    """Trunks are timed first, and the tours from the depots start once their parcels are in."""
    draft = _Draft(solution)
    if shipment is not None:
        draft.add_first_legs(shipment, container)
    draft.add_feeders(trucks)
    draft.add_door_tours()
    return draft.finished()


class _Draft:
    def __init__(self, solution: Solution) -> None:
        self._solution, self._problem, self._jobs = solution, solution.problem, solution.problem.jobs
        self._tours: list[dict[str, Any]] = []
        self._calls: list[tuple[Any, ...]] = []
        count = len(self._jobs)
        self._feeder, self._tour, self._call = np.zeros((3, count), int)
        self._dispatch, self._at_depot, self._arrive = np.full((3, count), np.nan)

    def add_first_legs(self, shipment: Shipment, container: np.ndarray) -> None:
        boxes, rides = shipment.containers, self._solution.by_transit
        stops, mode = shipment.routed.supply.timetable.stops, self._problem.scenario.first_leg
        self._at_depot[rides] = boxes["arrive"].to_numpy()[container[rides]]
        self._dispatch[rides] = boxes["dispatch"].to_numpy()[container[rides]]
        trip_of = np.where(rides, np.append(boxes["trip"], -1)[container], -1)
        first = len(self._tours)
        for number, trip in enumerate(shipment.trips.itertuples()):
            own, stop = np.flatnonzero(trip_of == number), stops.iloc[trip.stop]
            done_s = trip.seconds - trip.km * 3600 / mode.speed_kmh
            call = stop["stop_id"], stop["lat"], stop["lon"], trip.km, done_s, own
            self._feeder[own] = self._add(
                "first leg", mode.mode, trip.warehouse, [call], 2 * trip.km, trip.seconds
            )
            self._tours[-1] |= {"earliest": trip.start, "latest": trip.start}
            self._dispatch[own] = trip.start
        self._roster(first)

    def add_feeders(self, trucks: list[FeederTour]) -> None:
        problem, truck, deadline, first = (
            self._problem,
            self._problem.truck,
            self._solution.due_at_depot,
            len(self._tours),
        )
        sites, offset_s = problem.network.sites, np.zeros(len(self._jobs))
        for tour in trucks:
            done_s = truck["loading_s"] + np.cumsum(tour.hops_m * truck["seconds_per_m"] + truck["stop_s"])
            places = sites.iloc[tour.sites]
            calls = list(
                zip(
                    places["depot"],
                    places["lat"],
                    places["lon"],
                    tour.hops_m[:-1] / 1000,
                    done_s[:-1],
                    tour.jobs,
                    strict=True,
                )
            )
            number = self._add(
                "trucks",
                "truck",
                tour.warehouse,
                calls,
                tour.hops_m.sum() / 1000,
                done_s[-1] - truck["stop_s"],
            )
            for own, seconds in zip(tour.jobs, done_s[:-1], strict=True):
                self._feeder[own], offset_s[own] = number, seconds
            own = np.concatenate(tour.jobs)
            ready, allowed = rules.truck_window(problem, own, self._solution.site[own])
            earliest, latest = ready.max(), (np.minimum(deadline[own], allowed) - offset_s[own]).min()
            # A late truck holds up every courier, so it waits for another's return only if that saves money.
            latest = latest if problem.scenario.trucks.cost_per_day else earliest
            self._tours[-1] |= {"earliest": earliest, "latest": latest}
        self._roster(first)
        own = self._solution.by_truck
        self._dispatch[own] = self._starts()[self._feeder[own]]
        self._at_depot[own] = self._dispatch[own] + offset_s[own]

    def add_door_tours(self) -> None:
        solution, problem, jobs, first = self._solution, self._problem, self._jobs, len(self._tours)
        timing, scenario = solution.timing, problem.scenario
        release = np.where(solution.site < 0, jobs.ready, self._at_depot + problem.handling_s)
        release = np.where(problem.has_closed_hours, np.maximum(release, solution.terms["release"]), release)
        for row in np.lexsort(
            ([tour.jobs[0] for tour in solution.routes], [tour.fleet for tour in solution.routes])
        ):
            tour = solution.routes[row]
            base = problem.fleets.base[tour.fleet]
            part, role, section, _ = problem.fleets.duties[tour.fleet]
            if role == Role.LOCKER:
                continue
            starts = np.flatnonzero(np.diff(jobs.door[tour.jobs], prepend=-1))
            heads, parts = tour.jobs[starts], np.split(tour.jobs, starts[1:])
            mode = problem.fleets.vehicles[tour.fleet].mode
            lat, lon = problem.network.travel[section].halts(jobs.doors[jobs.door[heads]]).T
            calls = list(
                zip(
                    [""] * len(heads),
                    lat,
                    lon,
                    tour.hops_m[starts] / 1000,
                    timing.offset_s[heads],
                    parts,
                    strict=True,
                )
            )
            self._tour[tour.jobs] = self._add(
                part, mode, base, calls, tour.hops_m.sum() / 1000, timing.seconds[row]
            )
            self._call[tour.jobs] = np.searchsorted(starts, np.arange(len(tour.jobs)), "right")
            buffer_s = 0 if getattr(scenario, SECTION_OF_PART[part]).cost_per_day else _BUFFER_S
            self._tours[-1] |= {"earliest": release[tour.jobs].max(), "latest": timing.latest[row] - buffer_s}
            self._tours[-1]["is_overlong"] = (
                timing.seconds[row] > problem.vehicles[tour.fleet]["longest_s"] + 1
            )
        self._roster(first)
        start = self._starts()[self._tour]
        self._arrive = np.where(self._tour > 0, start + timing.offset_s, release)
        self._dispatch = np.where(solution.site < 0, start, self._dispatch)

    def finished(self) -> Schedule:
        tours = pd.DataFrame(
            self._tours,
            range(1, len(self._tours) + 1),
            columns=[
                "part",
                "vehicle",
                "base",
                "vehicle_number",
                "parcels",
                "load",
                "km",
                "hours",
                "start",
                "is_overlong",
            ],
        )
        calls = pd.DataFrame(self._calls, columns=_CALL).astype({"tour": int, "km": float, "offset_s": float})
        calls["done"] = self._starts()[calls["tour"]] + calls.pop("offset_s")
        jobs = {
            "feeder_tour": self._feeder,
            "tour": self._tour,
            "call": self._call,
            "dispatch": self._dispatch,
        }
        jobs |= {
            "at_depot": self._at_depot,
            "arrive": self._arrive,
            "is_late": self._arrive > self._jobs.due + 1,
        }
        return Schedule(
            tours.astype({"base": int, "is_overlong": bool}).rename_axis("tour"), calls, pd.DataFrame(jobs)
        )

    def _add(
        self, part: str, vehicle: str, base: int, calls: list[tuple[Any, ...]], km: float, seconds: float
    ) -> int:
        """A call is its place, latitude, longitude, kilometres, seconds after the start, and jobs."""
        number, count, size = len(self._tours) + 1, self._jobs.count, self._jobs.size
        rows = [
            (number, turn, *call[:-1], count[call[-1]].sum(), size[call[-1]].sum())
            for turn, call in enumerate(calls, 1)
        ]
        self._calls += rows
        self._tours.append(
            {
                "part": part,
                "vehicle": vehicle,
                "base": base,
                "parcels": sum(row[-2] for row in rows),
                "load": round(sum(row[-1] for row in rows), 9),
                "km": round(km, 4),
                "hours": round(seconds / 3600, 6),
                "is_overlong": False,
            }
        )
        return number

    def _roster(self, first: int) -> None:
        fleets: dict[tuple[str, int], list[dict[str, Any]]] = {}
        for tour in self._tours[first:]:
            fleets.setdefault((tour["part"], tour["base"]), []).append(tour)
        for tours in fleets.values():
            earliest, latest, hours = (
                np.array([tour[key] for tour in tours], float) for key in ("earliest", "latest", "hours")
            )
            for tour, start, number in zip(tours, *roster(earliest, latest, 3600 * hours), strict=True):
                tour |= {"start": start, "vehicle_number": number}

    def _starts(self) -> np.ndarray:
        """By the number of a tour; NaN for 0."""
        return np.array([np.nan, *(tour["start"] for tour in self._tours)])
