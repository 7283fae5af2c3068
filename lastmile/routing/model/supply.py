"""What the vehicles and stops offer, before any parcel is known."""

from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd

from gtfs_import import Timetable
from gtfs_import.rideshare.handling_points import StopsSource
from lastmile.delays.model import DelayModel
from lastmile.delays.risk import Risks
from lastmile.routing.model.access_legs import Access, AccessLegFinder
from lastmile.routing.model.capacities import Capacities, RulesSource, resolve_capacities
from lastmile.routing.model.costs import ArcCosts, CallCharges
from lastmile.routing.model.ends import read_ends
from lastmile.routing.model.goods import Apart
from lastmile.routing.model.parcels import no_parcels, read_parcels
from lastmile.routing.model.problem import Problem
from lastmile.routing.model.rules import Rules
from lastmile.routing.model.tariff import Tariff
from lastmile.routing.model.time_expanded import ALWAYS, StateSpace, Window, build_space
from lastmile.routing.model.transfers import change_links, read_handling
from planner_io.errors import InputError, Note
from planner_io.options import TableOptions
from planner_io.tables import TableSource


@dataclass(frozen=True, eq=False)
class Supply:
    """A timetable with its capacities and its rules for changing vehicle.

    `edited` is the state space of a user's graph; without one, spaces are built from the timetable.
    `tariff` holds the charges on such a graph. `most_handled` is as in `Problem`.
    """

    timetable: Timetable
    rules: Rules
    handling: pd.DataFrame
    links: pd.DataFrame
    capacities: Capacities
    notes: list[Note]
    max_transfer_arcs: int
    edited: StateSpace | None = None
    tariff: Tariff = field(default_factory=Tariff)
    most_handled: np.ndarray | None = None

    def space(self, window: Window = ALWAYS, *, changes: bool = True) -> StateSpace:
        """A state space that covers at least `window`. It may lack the changes unless they are asked for."""
        links = self.links if changes else self.links.iloc[:0]
        return self.edited or build_space(self.timetable, links, self.max_transfer_arcs, window)

    def with_delays(self, model: DelayModel) -> "Supply":
        """The same supply, on which journeys also cost what the delays are expected to add."""
        notes = [*self.notes, *model.notes_for(self.timetable)]
        risks = Risks.of(self.timetable, model, self.rules.horizon_s / 60)
        return replace(self, notes=notes, tariff=replace(self.tariff, risks=risks))

    def problem(
        self,
        source: TableSource | None,
        options: TableOptions | None = None,
        access: Access | None = None,
        *,
        costs: ArcCosts | None = None,
        charges: CallCharges | None = None,
        ends: TableSource | None = None,
        apart: Apart = (),
    ) -> tuple[Problem, list[Note]]:
        """Read the parcels, if any, and join their places to the stops. Also returns all inputs' notes."""
        timetable, access = self.timetable, access or Access()
        parcels, places, notes = (
            no_parcels()
            if source is None
            else read_parcels(source, timetable, options, has_ends=ends is not None, apart=apart)
        )
        of_ends = {}
        if ends is not None and source is not None:
            read = read_ends(ends, parcels, places, timetable, options)
            parcels["end_set"], places, notes = read.end_set, read.places, notes + read.notes
            of_ends = {"ends": read.ends, "end_options": read.options}
        by_call = pd.DataFrame((charges or CallCharges()).columns(len(timetable.calls)))
        unjoined = Problem(
            timetable=timetable,
            rules=self.rules,
            vehicle_capacity=self.capacities.default,
            capacity=self.capacities.per_call,
            handling=self.handling,
            links=self.links,
            places=places,
            parcels=parcels,
            first_legs=pd.DataFrame(),
            last_legs=pd.DataFrame(),
            door_mode=access.first.mode,
            last_mode=access.last.mode,
            lead_time_s=access.first.lead_time_s,
            tariff=replace(self.tariff, costs=costs or self.tariff.costs, by_call=by_call),
            apart=apart,
            most_handled=self.most_handled,
            **of_ends,
        )
        _check_ways_to_end(unjoined)
        problem, leg_notes = _joined(unjoined, access)
        road_notes = [note for roads in access.roads for note in roads.notes]
        return problem, [
            *timetable.notes,
            *road_notes,
            *self.notes,
            *self.capacities.notes,
            *notes,
            *leg_notes,
        ]


def _check_ways_to_end(problem: Problem) -> None:
    ids = problem.parcels["source_id"]
    has_end = np.isin(problem.column("end_set", -1), problem.end_options["end_set"])
    if len(lost := ids[_is_blank(problem)[problem.parcels["destination"]] & ~has_end].unique()):
        raise InputError(
            f"parcel {lost[0]} has no destination and no row in the ends ({len(lost):,} such); give it one"
        )


def _is_blank(problem: Problem) -> np.ndarray:
    return (problem.places["stop"].to_numpy() < 0) & ~problem.is_door


def _joined(problem: Problem, access: Access) -> tuple[Problem, list[Note]]:
    """The problem with its first, last and direct legs."""
    parcels, end_place = problem.parcels, problem.ends["place"].to_numpy()
    finder = AccessLegFinder(
        problem.timetable, problem.places, problem.handling["handles"].to_numpy(), access
    )
    origins, destinations = parcels["origin"].to_numpy(), parcels["destination"].to_numpy()
    direct_s, direct_km = finder.direct(origins, destinations)
    windows = parcels.assign(latest=problem.latest).groupby("origin").agg({"ready": "min", "latest": "max"})
    first_legs = finder.first_legs(windows, problem.capacity > 0)
    last_legs = finder.last_legs(np.r_[destinations, end_place])
    directs = problem.end_directs
    if len(end_place):
        starts = parcels[["origin", "end_set"]].drop_duplicates()
        directs = starts.merge(problem.end_options)[["origin", "end"]].drop_duplicates()
        place = end_place[directs["end"]]
        seconds, km = finder.direct(directs["origin"].to_numpy(), place)
        directs = directs.assign(seconds=np.where(_is_blank(problem)[place], 0, seconds), distance_km=km)
        directs = directs[np.isfinite(directs["seconds"])].reset_index(drop=True)
    notes = list(finder.notes)
    joined = problem.places.index.isin(np.r_[first_legs["place"], last_legs["place"]])
    if stranded := int((problem.is_door & ~joined).sum()):
        reach = " or ".join(dict.fromkeys(f"{legs.reach_m:,.0f}" for legs in (access.first, access.last)))
        message = f"addresses have no handling point within {reach} m; --door-radius widens it"
        notes.append(Note("parcels", message, stranded))
    parcels = parcels.assign(direct_s=direct_s, direct_km=direct_km)
    found = replace(problem, parcels=parcels, first_legs=first_legs, last_legs=last_legs, end_directs=directs)
    return found if access.least_ride_m is None else _with_real_rides(found, access), notes


def _with_real_rides(problem: Problem, access: Access) -> Problem:
    """An origin gets a copy for each of its destinations, with only the first legs that suit that one."""
    pairs, pair_of = np.unique(problem.parcels[["origin", "destination"]], axis=0, return_inverse=True)
    places, points = problem.places, problem.places[["lat", "lon"]].to_numpy(float)
    copies = pd.DataFrame(pairs, columns=["place", "destination"]).assign(
        copy=len(places) + np.arange(len(pairs))
    )
    legs = copies.merge(problem.first_legs).sort_values(["copy", "stop"])
    stops = problem.timetable.stops[["lat", "lon"]].to_numpy(float)[legs["stop"]]
    legs = legs[access.is_real_ride(points[legs["place"]], stops, points[legs["destination"]])]
    return replace(
        problem,
        places=pd.concat([places, places.iloc[pairs[:, 0]]], ignore_index=True),
        parcels=problem.parcels.assign(origin=len(places) + pair_of.ravel()),
        first_legs=legs.assign(place=legs["copy"])[list(problem.first_legs)].reset_index(drop=True),
    )


def supply_of_timetable(
    timetable: Timetable,
    rules: Rules,
    vehicle_capacity: float | None,
    capacity_rules: RulesSource | None,
    stops: StopsSource | None,
    options: TableOptions | None,
    max_transfer_arcs: int,
    *,
    strict_rules: bool = True,
) -> Supply:
    """Resolve the capacities, handling points and changes of a timetable.

    Without `strict_rules`, a capacity rule may match no vehicle.
    """
    capacities = resolve_capacities(timetable, vehicle_capacity, capacity_rules, options, strict_rules)
    handling, notes = read_handling(stops, timetable, options)
    links = change_links(timetable, handling["handles"].to_numpy(), rules, max_transfer_arcs)
    return Supply(timetable, rules, handling, links, capacities, notes, max_transfer_arcs)
