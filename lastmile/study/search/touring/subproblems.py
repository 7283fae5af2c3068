"""Some jobs of a solution as a problem for the tour search, with all other jobs held fixed."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from lastmile.study.model import rules
from lastmile.study.model.fleets import NO_FLEET
from lastmile.study.model.solution import ROUNDING_S, Route, Solution
from lastmile.study.model.trunks import by_link
from lastmile.study.model.vehicles import Role
from lastmile.study.search.touring.feeders import Feeders
from lastmile.tours.problem import FACILITY, FREE, JOB, Tour, TourProblem, records
from lastmile.tours.state import SLACK

_OFF_TARGET = 3
"""The penalty for a parcel that leaves its target, in units of `big_m`: above the preference for depots
of an option with `all_parcels`, and below a breach of a limit."""


@dataclass(frozen=True, eq=False)
class Context:
    """What a part of a solution is planned against.

    Attributes:
        solution: whose other routes load the depots and the links.
        sites: those that may be used.
        truck_calls, truck_costs: see `Feeders.call_costs` and `Feeders.truck_costs`.
        keeps_links: no job may move to a link that is closed, nor between depots and direct tours.
    """

    solution: Solution
    sites: np.ndarray
    truck_calls: np.ndarray
    truck_costs: np.ndarray
    keeps_links: bool = False

    @classmethod
    def of(cls, solution: Solution, sites: np.ndarray, feeders: Feeders) -> "Context":
        """With the costs of the solution's own trucks."""
        trucks = feeders.plan(solution)
        return cls(solution, sites, feeders.call_costs(trucks), feeders.truck_costs(trucks))


class Subproblem:
    """The `problem` of the jobs `rows`, which are sorted. They may fill `share` of each site's spare room."""

    def __init__(self, context: Context, rows: np.ndarray, share: np.ndarray) -> None:
        solution = context.solution
        day = self._day = solution.problem
        trunks = solution.trunks
        self._rows = rows
        direct = day.fleets.direct_in(trunks.option.chains).ravel()
        fleets = np.r_[direct, day.fleets_at(day.sites_near(context.sites, rows))]
        terms = rules.terms(day, trunks, rows[:, None], fleets)
        if context.keeps_links:
            terms["cost"][~_keeps_link(solution, rows, fleets)] = np.inf
        is_useful = np.isfinite(terms["cost"]).any(axis=0)
        self._fleets = fleets = fleets[is_useful]

        vehicles = day.vehicles[fleets]
        places = np.r_[vehicles["place"], day.place[rows]]
        metres, places = day.distances.among(places, vehicles["profile"].max() + 1)
        vehicles["place"] = places[: len(fleets)]
        sender = day.jobs.warehouse[rows]
        if trunks.arrivals is not None:
            sender = np.where(trunks.arrivals.site[rows] >= 0, day.warehouses, sender)
        facilities, uses = _facilities(context, rows, fleets, share)
        self.problem = TourProblem(
            metres=metres,
            fleets=vehicles,
            jobs=records(
                JOB, len(rows), place=places[len(fleets) :], sender=sender, size=day.jobs.size[rows]
            ),
            terms=np.ascontiguousarray(terms[:, is_useful]),
            facilities=facilities,
            uses=uses,
            overload_price=float(day.overload_price),
        )

    def terms_held_to(self, target: np.ndarray) -> np.ndarray:
        """The terms with a penalty on every fleet but a job's target, for the jobs that have one."""
        is_off = (target[:, None] != NO_FLEET) & (target[:, None] != self._fleets)
        terms = self.problem.terms.copy()
        terms["cost"] += is_off * (_OFF_TARGET * self._day.big_m * self._day.jobs.count[self._rows, None])
        return terms

    def tours_of(self, routes: Sequence[tuple[int, np.ndarray]]) -> list[Tour]:
        """Those of these pairs of a fleet and its jobs that keep their limits, as tours of the problem."""
        column = {fleet: number for number, fleet in enumerate(self._fleets)}
        tours = [
            Tour(column[fleet], np.searchsorted(self._rows, jobs))
            for fleet, jobs in routes
            if fleet in column
        ]
        return [kept for tour in tours if (kept := _fitted(self.problem, tour)) is not None]

    def routes_of(self, tours: list[Tour]) -> list[Route]:
        """Tours of the problem as routes of the solution."""
        return [
            Route(int(self._fleets[tour.fleet]), self._rows[tour.jobs], _hops_m(self.problem, tour))
            for tour in tours
        ]


def _keeps_link(solution: Solution, rows: np.ndarray, fleets: np.ndarray) -> np.ndarray:
    """(those jobs, those fleets) whether the job stays direct, at its depot, or on a link of trucks."""
    problem = solution.problem
    site = problem.fleets.site[fleets]
    own_site = solution.site[rows, None]
    has_trucks = by_link(solution.loads.by_truck > 0, problem.jobs.warehouse[rows, None], site)
    return np.where(site < 0, own_site < 0, (own_site == site) | (solution.by_truck[rows, None] & has_trucks))


def _facilities(
    context: Context, rows: np.ndarray, fleets: np.ndarray, share: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """The `facilities` and the `uses` of a `TourProblem`.

    A job that passes a depot uses it, perhaps its locker, its link, and the trucks of its warehouse. One
    sender more than there are warehouses stands for the jobs that transit has brought already.
    """
    solution = context.solution
    problem = solution.problem
    skims = solution.trunks.skims
    is_transit = solution.trunks.is_transit
    site = problem.fleets.site[fleets]
    uses = np.full((problem.warehouses + 1, len(fleets), 4), FREE, np.int64)
    if (site < 0).all():
        return records(FACILITY, 1), uses[:, :, :0].copy()
    whole = solution.loads
    own = solution.loads_of(rows)

    def table(kind: str, axis: int | None, room: np.ndarray | None = None, **costs: object) -> np.ndarray:
        """A facility for each link, or for their sum over an axis."""
        load = getattr(whole, kind)
        other_load = load - getattr(own, kind)  # exactly 0 with no other job, as both sums run in one order
        if axis is not None:
            load = load.sum(axis)
            other_load = other_load.sum(axis)
        if room is not None:
            costs["room"] = np.where(load < room, load + share * (room - load), room)
        return records(FACILITY, load.shape, other_load=other_load, **costs).ravel()

    tables = [
        records(FACILITY, 1),
        table("all", 0, problem.room, opening=problem.opening),
        table("collected", 0, problem.locker_room, opening=problem.locker_opening),
        table(
            "all" if solution.trunks.arrivals is None else "by_truck",
            None,
            np.where(is_transit, skims.room, np.inf),
            opening=np.where(is_transit, skims.per_run / 2, context.truck_calls),
            batch=skims.container,
            cost_per_batch=np.where(is_transit, skims.per_container, 0),
        ),
        table("by_truck", 1, batch=problem.truck["capacity"], cost_per_batch=context.truck_costs),
    ]
    depots, lockers, links, trucks = np.cumsum([len(each) for each in tables[:-1]])
    warehouse = np.arange(problem.warehouses)[:, None]
    uses[:, :, 0] = depots + site
    uses[:, :, 1] = np.where(problem.fleets.role[fleets] == Role.LOCKER, lockers + site, FREE)
    uses[:-1, :, 2] = links + warehouse * problem.sites + site
    uses[:-1, :, 3] = np.where(by_link(is_transit, warehouse, site), FREE, trucks + warehouse)
    uses[:, site < 0] = FREE
    return np.concatenate(tables), np.ascontiguousarray(uses[:, :, uses.any(axis=(0, 1))])


def _hops_m(problem: TourProblem, tour: Tour) -> np.ndarray:
    fleet = problem.fleets[tour.fleet]
    places = np.concatenate([[fleet["place"]], problem.jobs["place"][tour.jobs], [fleet["place"]]])
    return problem.metres[fleet["profile"], places[:-1], places[1:]].astype(float)


def _fitted(problem: TourProblem, tour: Tour) -> Tour | None:
    """The tour without the jobs that its fleet may not take, if it then keeps its limits."""
    tour = Tour(tour.fleet, tour.jobs[np.isfinite(problem.terms["cost"][tour.jobs, tour.fleet])])
    if len(tour.jobs) < 2:
        return tour if len(tour.jobs) else None
    fleet, jobs, terms = (
        problem.fleets[tour.fleet],
        problem.jobs[tour.jobs],
        problem.terms[tour.jobs, tour.fleet],
    )
    is_stop = np.append(np.diff(jobs["place"], prepend=-1) != 0, False)
    step_s = _hops_m(problem, tour) * fleet["seconds_per_m"] + is_stop * fleet["stop_s"]
    seconds = fleet["loading_s"] + step_s.cumsum()
    keeps_limits = (
        jobs["size"].sum() <= fleet["capacity"] * (1 + SLACK)
        and (seconds[-1] <= fleet["longest_s"] + ROUNDING_S or is_stop.sum() == 1)
        and (terms["release"].max() + seconds[:-1] <= terms["due"] + ROUNDING_S).all()
    )
    return tour if keeps_limits else None
