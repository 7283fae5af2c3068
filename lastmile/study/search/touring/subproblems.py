"""Some jobs of a solution as a problem for the tour search, with all other jobs held fixed."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from lastmile.study.model import rules
from lastmile.study.model.costs import Quantity
from lastmile.study.model.fleets import NO_FLEET
from lastmile.study.model.problem import DayProblem
from lastmile.study.model.routes import Route
from lastmile.study.model.solution import Solution
from lastmile.study.model.trunks import by_link
from lastmile.study.model.vehicles import Role
from lastmile.study.search.touring.feeders import Feeders, TruckCosts, TruckGroups
from lastmile.tours.evaluation import tour_hops
from lastmile.tours.problem import FACILITY, FREE, Tour, TourProblem, records

_OFF_TARGET = 3
"""The penalty for a parcel that leaves its target, in units of `big_m`: above the preference for depots
of an option with `all_parcels`, and below a breach of a limit."""


@dataclass(frozen=True, eq=False)
class Context:
    """What a part of a solution is planned against.

    Attributes:
        solution: whose other routes load the depots and the links.
        sites: those that may be used.
        trucks: what further calls and trucks would cost.
        keeps_links: no job may move to a link that is closed, nor between depots and direct tours.
        truck_groups: if given, the links of each group are held to the room of its trucks.
    """

    solution: Solution
    sites: np.ndarray
    trucks: TruckCosts
    keeps_links: bool = False
    truck_groups: TruckGroups | None = None

    @classmethod
    def of(cls, solution: Solution, sites: np.ndarray, feeders: Feeders) -> "Context":
        """With the costs of the solution's own trucks."""
        return cls(solution, sites, feeders.marginal_costs(solution))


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
        if day.truck_handling:
            by_truck = (day.fleets.site[fleets] >= 0) & ~rules.goes_by_transit(
                day, trunks, rows[:, None], fleets
            )
            terms["cost"] += by_truck * day.truck_handling * day.jobs.count[rows, None]
        fleets, vehicles, terms = _with_unlimited_vans(day, rows, fleets, terms)
        is_useful = np.isfinite(terms["cost"]).any(axis=0)
        self._fleets = fleets = fleets[is_useful]
        vehicles = vehicles[is_useful]

        places = np.r_[vehicles["place"], day.place[rows]]
        hops, places = day.hops.among(places, vehicles["profile"].max() + 1)
        jobs = day.jobs.records[rows]
        vehicles["place"], jobs["place"] = np.split(places, [len(fleets)])
        if trunks.arrivals is not None:
            jobs["sender"][trunks.arrivals.site[rows] >= 0] = day.warehouses
        facilities, uses = _facilities(context, rows, fleets, share)
        facilities, uses = _with_first_vehicles(solution, rows, fleets, facilities, uses)
        self.problem = TourProblem(
            hops=hops,
            fleets=vehicles,
            jobs=jobs,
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
        """These pairs of a fleet and its jobs as tours of the problem, where it has that fleet."""
        tours = []
        for fleet, jobs in routes:
            own = np.searchsorted(self._rows, jobs)
            columns = np.flatnonzero(self._fleets == fleet)
            if len(columns) and len(own):
                is_barred = np.isinf(self.problem.terms["cost"][own[0], columns])
                tours.append(Tour(int(columns[is_barred.argmin()]), own))
        return tours

    def routes_of(self, tours: list[Tour]) -> list[Route]:
        """Tours of the problem as routes of the solution."""
        return [
            Route(int(self._fleets[tour.fleet]), self._rows[tour.jobs], tour_hops(self.problem, tour))
            for tour in tours
        ]


def _with_unlimited_vans(
    problem: DayProblem, rows: np.ndarray, fleets: np.ndarray, terms: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The fleets, their `FLEET`s and their terms, with each van once more, free of limits of time and range.

    Only the jobs that are too far for any van may take those. So they share tours, and lengthen no other.
    """
    vehicles = problem.vehicles[fleets]
    is_too_far = (
        rules.alone(problem, rows, problem.fleets.vans[problem.jobs.warehouse[rows]]).broken & rules.TOO_FAR
    ) > 0
    if not is_too_far.any():
        return fleets, vehicles, terms
    vans = np.flatnonzero(problem.fleets.role[fleets] == Role.VAN)
    unlimited = vehicles[vans]
    unlimited["longest_s"] = unlimited["longest_m"] = np.inf
    own_terms = terms[:, vans]
    own_terms["cost"][~is_too_far] = np.inf
    terms["cost"][np.ix_(is_too_far, vans)] = np.inf
    return np.r_[fleets, fleets[vans]], np.concatenate([vehicles, unlimited]), np.hstack([terms, own_terms])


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
    uses = np.full((problem.warehouses + 1, len(fleets), 5), FREE, np.int64)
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
            opening=np.where(is_transit, skims.per_run / 2, context.trucks.call),
            batch=skims.container,
            cost_per_batch=np.where(is_transit, skims.per_container, 0),
        ),
        table("by_truck", 1, batch=problem.truck["capacity"], cost_per_batch=context.trucks.truck),
    ]
    depots, lockers, links, trucks = np.cumsum([len(each) for each in tables[:-1]])
    warehouse = np.arange(problem.warehouses)[:, None]
    uses[:, :, 0] = depots + site
    uses[:, :, 1] = np.where(problem.fleets.role[fleets] == Role.LOCKER, lockers + site, FREE)
    uses[:-1, :, 2] = links + warehouse * problem.sites + site
    uses[:-1, :, 3] = np.where(by_link(is_transit, warehouse, site), FREE, trucks + warehouse)
    if context.truck_groups is not None:
        of_link, room = context.truck_groups
        load = np.bincount(of_link.ravel(), whole.by_truck.ravel(), len(room))
        other_load = np.bincount(of_link.ravel(), (whole.by_truck - own.by_truck).ravel(), len(room))
        first_group = sum(len(each) for each in tables)
        room = np.where(load < room, load + share.mean() * (room - load), room)
        tables.append(records(FACILITY, len(room), room=room, other_load=other_load))
        uses[:-1, :, 4] = np.where(
            uses[:-1, :, 3] == FREE, FREE, first_group + by_link(of_link, warehouse, site)
        )
    uses[:, site < 0] = FREE
    return np.concatenate(tables), np.ascontiguousarray(uses[:, :, uses.any(axis=(0, 1))])


def _with_first_vehicles(
    solution: Solution, rows: np.ndarray, fleets: np.ndarray, facilities: np.ndarray, uses: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """With one more facility for each fleet that has a daily cost: the rest of its first vehicle's day."""
    problem = solution.problem
    table = problem.fleets
    per_day = np.array([problem.costs.rate(Quantity.VEHICLE, table.duties[fleet].part) for fleet in fleets])
    rest = per_day - (problem.vehicles["cost_per_tour"] - problem.tour_fees)[fleets]
    if not (rest > 0).any():
        return facilities, uses
    others = np.delete(solution.fleet, rows)
    first_vehicles = records(FACILITY, len(fleets), opening=rest, other_load=np.isin(fleets, others))
    column = np.broadcast_to(len(facilities) + np.arange(len(fleets)), uses.shape[:2])
    return np.concatenate([facilities, first_vehicles]), np.dstack([uses, column])
