"""The dry run: a scenario's files are read and described, and nothing is planned."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from lastmile.annealing.cores import cores
from lastmile.study.model.day import Day
from lastmile.study.model.network import Network
from lastmile.study.model.options import OPTIONS
from lastmile.study.model.reading import read_inputs
from lastmile.study.model.zones import covers
from lastmile.study.operations.planner import options_to_search
from lastmile.study.preflight.connections import (
    Connections,
    clock,
    connections,
    departures,
    may_use_transit,
    nearest_in_words,
)
from lastmile.study.preflight.pace import expected_seconds, in_words
from lastmile.study.preflight.warnings import ON_THE_MAP_M, early_warnings, overlap_shares
from lastmile.study.results.unserved import AT_THE_EDGE
from lastmile.study.scenario.reading import in_keys
from lastmile.study.scenario.schema import Scenario
from lastmile.study.scenario.streets import read_streets
from lastmile.study.transit.service import TransitService
from planner_io.clock import DAY_S
from planner_io.errors import InputError, Note
from planner_io.wording import counted


@dataclass(frozen=True)
class DryRun:
    """What a dry run found. `sections` has lines of text under each heading."""

    sections: dict[str, list[str]]
    warnings: list[Note]
    notes: list[Note]


def dry_run(scenario: Scenario) -> DryRun:
    """What was read, how it overlaps, what each warehouse can reach, and how long a study will take."""
    try:
        network, day = read_inputs(scenario, read_streets(scenario))
        # This finds faults in the capacity rules. One may be meant for rides that have no calls yet.
        TransitService(network, day).supply(day.timetable, strict=not day.rides.offers)
    except InputError as error:
        raise InputError(in_keys(str(error))) from None
    sections = {"Read": [*_supply(day), *_town(network, day)], "Overlap": _overlap(network, day)}
    sections["Speeds"] = network.speeds.account["statements"]
    if may_use_transit(scenario):
        sections["Warehouses, with no change of vehicle"] = _warehouses(network, day)
    sections["Time"] = _time(scenario, day)
    warnings = early_warnings(network, day)
    notes = [note for note in _notes(network, day) if note not in warnings]
    return DryRun({heading: lines for heading, lines in sections.items() if lines}, warnings, notes)


def _notes(network: Network, day: Day) -> list[Note]:
    roads = network.roads
    notes = dict.fromkeys([*day.timetable.notes, *(roads.notes if roads else ()), *network.notes])
    # How the parcels were made stands under "Read".
    made = day.demand["made"].casefold()
    return [
        replace(note, message=in_keys(note.message))
        for note in notes
        if f"{note.message}.".casefold() != made
    ]


def _time(scenario: Scenario, day: Day) -> list[str]:
    searched = options_to_search([OPTIONS[name] for name in scenario.options])
    effort = scenario.tours.iterations_per_parcel
    seconds = sum(expected_seconds(len(day.parcels), effort, cores(), searched).values())
    return [
        f"the study will take about {in_words(seconds)} on {counted(cores(), 'core')}; "
        "fewer options, tours.iterations_per_parcel and --time-limit shorten it",
        "the first study after installing takes a minute or two more, to compile the solvers",
    ]


def _supply(day: Day) -> list[str]:
    timetable = day.timetable
    lines = [f"date: {timetable.date:%A} {timetable.date}, {timetable.timezone}"]
    leaving = departures(timetable).query(f"0 <= depart < {DAY_S}")
    if len(leaving):
        modes = timetable.vehicles["mode"].iloc[leaving["vehicle"].unique()].value_counts()
        runs = ", ".join(f"{count:,} by {mode}" for mode, count in modes.items())
        lines.append(f"runs: {runs}, at {leaving['stop'].nunique():,} stops, {_span(leaving, day)}")
    if day.rides.offers:
        offers = len(day.rides.offers.table)
        lines.append(f"shared rides: {offers:,} offers, which call where they are needed")
    return lines


def _span(calls: pd.DataFrame, day: Day) -> str:
    first = clock(day.timetable, calls["depart"].min())
    last = clock(day.timetable, calls["depart"].max())
    return f"from {first} to {last}"


def _town(network: Network, day: Day) -> list[str]:
    parcels = day.parcels
    lines = []
    if network.zones:
        inside = covers(network.zones.restricted, parcels[["lat", "lon"]].to_numpy()).sum()
        lines.append(
            f"zones closed to vans and trucks: {len(network.zones.table):,}, with {inside:,} parcels in "
            "them. Vans bring these only in a zone's open hours; with none, they "
            f"need a courier or are {AT_THE_EDGE}"
        )
    if network.roads:
        lines.append(f"streets: {len(network.roads.lat):,} nodes for vans")
    else:
        lines.append("streets: none, so ways are 1.3 times the straight line")
    doors = len(parcels.drop_duplicates(["lat", "lon"]))
    lines.append(f"parcels: {len(parcels):,} for {doors:,} doors. {day.demand['made']}")
    traits = {
        "with an opening time": np.isfinite(parcels["opens"]),
        "with their own time at the door": parcels["service_s"].notna(),
        "with rules for their class of goods": parcels["goods"].isin(network.scenario.goods.classes),
        "to pick up": parcels["is_pickup"],
        "too bulky for bikes and lockers": parcels["is_bulky"],
    }
    if counts := [f"{has_it.sum():,} {trait}" for trait, has_it in traits.items() if has_it.any()]:
        lines.append(f"among them: {', '.join(counts)}")
    return [*lines, f"warehouses: {len(network.warehouses):,}", f"sites for depots: {len(network.sites):,}"]


def _warehouses(network: Network, day: Day) -> list[str]:
    lines = [line for each in connections(network, day) for line in _reach(each, day)]
    idle = network.warehouses["name"].drop(day.parcels["warehouse"].unique())
    return [*lines, *(f"{name} sends no parcels" for name in idle)]


def _overlap(network: Network, day: Day) -> list[str]:
    on_the_map = f"lie within {ON_THE_MAP_M} m of the streets"
    words = {f"{what} on the map": f"{what} {on_the_map}" for what in ("doors", "warehouses", "stops")}
    words["doors near stops"] = f"doors lie within {network.scenario.depots.radius_m:,.0f} m of a stop"
    return [f"{share:.0%} of the {words[name]}" for name, share in overlap_shares(network, day).items()]


def _reach(each: Connections, day: Day) -> list[str]:
    timetable = day.timetable
    boardings = each.boardings
    lines = [
        f"{each.name}: {each.parcels:,} parcels, ready from {clock(timetable, each.ready)} "
        f"and due by {clock(timetable, each.due)}",
        f"  {nearest_in_words(each, timetable)}",
    ]
    if boardings.empty:
        return [*lines, "  they can reach no run of the timetable"]
    return [
        *lines,
        f"  they can board {boardings['vehicle'].nunique():,} runs {_span(boardings, day)}, "
        f"the nearest {boardings['metres'].min():,.0f} m away",
        f"  those lead to {each.stops:,} stops, near {each.doors_share:.0%} of their doors",
    ]
