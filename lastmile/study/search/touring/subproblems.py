"""Planning part of a design's tours anew, with the rest held fixed."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from lastmile.study.model.options import KINDS, LOCKER
from lastmile.study.model.problem import by_link
from lastmile.study.model.solution import ROUNDING_S, Design, DoorTour
from lastmile.study.search.touring.district_search import DistrictSearch
from lastmile.study.search.touring.feeders import Feeders, FeederTour
from lastmile.study.search.workers import Workers
from lastmile.tours.problem import FACILITY, FREE, JOB, Tour, TourProblem, records
from lastmile.tours.state import SLACK

_OFF_TARGET = 3  # times `dear`: above the preference for transit, below a breach


@dataclass(frozen=True, eq=False)
class Setting:
    """What a part of a design is planned against.

    Attributes:
        design: whose other tours load the depots and links.
        sites: those that may be used.
        link_costs, truck_costs: see `Feeders`.
        keeps_links: no job may move to a link that is closed, nor between depots and direct tours.
    """

    design: Design
    sites: np.ndarray
    link_costs: np.ndarray
    truck_costs: np.ndarray
    keeps_links: bool = False

    @classmethod
    def of(cls, design: Design, sites: np.ndarray, feeders: Feeders, trucks: list[FeederTour]) -> "Setting":
        return cls(design, sites, feeders.link_costs(trucks), feeders.truck_costs(trucks))


def retour(
    setting: Setting,
    rows: np.ndarray,
    start: Sequence[tuple[int, np.ndarray]],
    target: np.ndarray | None,
    steps: int,
    seed: int,
    heat: float,
    share: np.ndarray,
    workers: Workers,
) -> list[DoorTour]:
    """Tours for the jobs `rows` (sorted), starting from those pairs of fleet and jobs that keep their limits.

    A job whose `target` is not -1 is first held to that fleet, as if its depot and link were paid for: by
    single insertions, nothing with a fixed cost would ever open. It may fill `share` of spare room.
    """
    design, problem = setting.design, setting.design.problem
    sites = problem.within_reach(setting.sites, rows)
    fleets = np.r_[problem.direct_fleets(design.trunks.chains), problem.site_fleets(sites)]
    terms = problem.terms(design.trunks, rows[:, None], fleets)
    if setting.keeps_links:
        terms["cost"][~_kept_links(design, rows, fleets)] = np.inf
    useful = np.isfinite(terms["cost"]).any(axis=0)
    fleets, terms = fleets[useful], np.ascontiguousarray(terms[:, useful])
    vehicles = problem.fleets[fleets]
    metres, places = problem.distances.among(
        np.r_[vehicles["place"], problem.place[rows]], vehicles["profile"].max() + 1
    )
    vehicles["place"] = places[: len(fleets)]
    sender = problem.jobs.warehouse[rows]
    if design.trunks.settled is not None:
        sender = np.where(design.trunks.settled[0][rows] >= 0, problem.warehouses, sender)
    jobs = records(JOB, len(rows), place=places[len(fleets) :], sender=sender, size=problem.jobs.size[rows])
    facilities, uses = _facilities(setting, rows, fleets, share)
    free = TourProblem(metres, vehicles, jobs, terms, facilities, uses, float(problem.overload_price))
    column = {fleet: number for number, fleet in enumerate(fleets)}
    given = (Tour(column[fleet], np.searchsorted(rows, own)) for fleet, own in start if fleet in column)
    tours = [kept for tour in given if (kept := _fitted(free, tour)) is not None]
    held = None
    if target is not None:
        held, is_off = terms.copy(), (target[:, None] >= 0) & (target[:, None] != fleets)
        held["cost"] += is_off * (_OFF_TARGET * problem.dear * problem.jobs.count[rows][:, None])
    found = DistrictSearch(free, tours, held, steps, seed, heat).on(workers)
    return [DoorTour(int(fleets[tour.fleet]), rows[tour.jobs], _hops_m(free, tour)) for tour in found]


def _kept_links(design: Design, rows: np.ndarray, fleets: np.ndarray) -> np.ndarray:
    problem, site = design.problem, design.problem.site_of(fleets)
    is_open = by_link(design.loads.trucked > 0, problem.jobs.warehouse[rows][:, None], site)
    own = design.site[rows][:, None]
    return np.where(site < 0, own < 0, (own == site) | (design.trucked[rows][:, None] & is_open))


def _facilities(
    setting: Setting, rows: np.ndarray, fleets: np.ndarray, share: np.ndarray
) -> tuple[np.ndarray, ...]:
    """The `facilities` and `uses` of a `TourProblem`. The sender after the warehouses is a settled rider."""
    design, problem, trunks = setting.design, setting.design.problem, setting.design.trunks
    reach, by_transit, site = trunks.reach, trunks.by_transit, problem.site_of(fleets)
    uses = np.full((problem.warehouses + 1, len(fleets), 4), FREE, np.int64)
    if (site < 0).all():
        return records(FACILITY, 1), uses[:, :, :0].copy()
    loads = design.loads, design.loads_of(rows)

    def table(kind: str, axis: int | None, room: np.ndarray | float, **costs: object) -> np.ndarray:
        whole, own = (getattr(each, kind) for each in loads)
        other = whole - own  # exactly 0 on a link with no other job, since both sums run in one order
        if axis is not None:
            whole, other = whole.sum(axis), other.sum(axis)
        if axis != 1:
            room = np.where(whole < room, whole + share * (room - whole), room)
        return records(FACILITY, whole.shape, room=room, other_load=other, **costs).ravel()

    locker_cost = problem.scenario.lockers.cost_per_day * ~problem.is_locker
    parts = [
        records(FACILITY, 1),
        table("all", 0, problem.room, opening=problem.opening),
        table("collected", 0, problem.locker_room, opening=locker_cost),
        table(
            "all" if trunks.settled is None else "trucked",
            None,
            np.where(by_transit, reach.room, np.inf),
            opening=np.where(by_transit, reach.per_run / 2, setting.link_costs),
            batch=reach.container,
            cost_per_batch=np.where(by_transit, reach.per_container, 0),
        ),
        table("trucked", 1, np.inf, batch=problem.truck["capacity"], cost_per_batch=setting.truck_costs),
    ]
    depots, lockers, links, trucks = np.cumsum([len(part) for part in parts[:-1]])
    warehouse = np.arange(problem.warehouses)[:, None]
    uses[:, :, 0] = depots + site
    uses[:, :, 1] = np.where(fleets % len(KINDS) == LOCKER, lockers + site, FREE)
    uses[:-1, :, 2] = links + warehouse * problem.sites + site
    uses[:-1, :, 3] = np.where(by_link(by_transit, warehouse, site), FREE, trucks + warehouse)
    uses[:, site < 0] = FREE
    return np.concatenate(parts), np.ascontiguousarray(uses[:, :, uses.any(axis=(0, 1))])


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
