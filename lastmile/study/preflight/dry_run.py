"""The dry run: a scenario's files are read and described, and nothing is planned."""

from dataclasses import dataclass

from lastmile.annealing.cores import cores
from lastmile.study.model.day import Day
from lastmile.study.model.network import Network
from lastmile.study.model.options import OPTIONS
from lastmile.study.model.reading import read_inputs
from lastmile.study.model.travel import read_travel
from lastmile.study.model.zones import covers
from lastmile.study.operations.planner import options_to_search
from lastmile.study.preflight.connections import Connections, clock, connections, departures, nearest_in_words
from lastmile.study.preflight.pace import expected_seconds, in_words
from lastmile.study.preflight.warnings import ON_THE_MAP_M, early_warnings, overlap_shares
from lastmile.study.results.unserved import AT_THE_EDGE
from lastmile.study.scenario.reading import in_keys
from lastmile.study.scenario.schema import Scenario
from lastmile.study.transit.service import TransitService
from planner_io.clock import DAY_S
from planner_io.errors import InputError, Note


@dataclass(frozen=True)
class DryRun:
    """`sections` has lines of text under each heading."""

    sections: dict[str, list[str]]
    warnings: list[Note]
    notes: list[Note]


def dry_run(scenario: Scenario) -> DryRun:
    """What was read, how it overlaps, what each warehouse can reach, and how long a study will take."""
    try:
        network, day = read_inputs(scenario, read_travel(scenario))
        # This finds faults in the capacity rules. One may be meant for rides that have no calls yet.
        TransitService(network, day).supply(day.timetable, strict=not day.rides.offers)
    except InputError as error:
        raise InputError(in_keys(str(error))) from None
    searched = options_to_search([OPTIONS[name] for name in scenario.options])
    effort = scenario.tours.iterations_per_parcel
    seconds = sum(expected_seconds(len(day.parcels), effort, cores(), searched).values())
    sections = {
        "Read": _read(network, day),
        "Overlap": _overlap(network, day),
        "Warehouses, by straight lines and with no change of vehicle": [
            *(line for each in connections(network, day) for line in _reach(each, network, day)),
            *(
                f"{name} sends no parcels"
                for name in network.warehouses["name"].drop(day.parcels["warehouse"].unique())
            ),
        ],
        "Time": [
            f"the study will take about {in_words(seconds)} on {cores()} core{'s' * (cores() > 1)}; "
            "tours.iterations_per_parcel and --time-limit shorten it",
            "the first study after installing takes a minute or two more, to compile the solvers",
        ],
    }
    roads = network.roads
    notes = dict.fromkeys([*day.timetable.notes, *(roads.notes if roads else ()), *network.notes])
    told = [Note(note.source, in_keys(note.message), note.count) for note in notes]
    # How the parcels were made stands under "Read".
    told = [note for note in told if f"{note.message}.".casefold() != day.demand["made"].casefold()]
    return DryRun(
        {name: lines for name, lines in sections.items() if lines}, early_warnings(network, day), told
    )


def _read(network: Network, day: Day) -> list[str]:
    timetable, roads, parcels = day.timetable, network.roads, day.parcels
    leaving = departures(timetable).query(f"0 <= depart < {DAY_S}")
    modes = timetable.vehicles["mode"].iloc[leaving["vehicle"].unique()].value_counts()
    lines = [f"date: {timetable.date:%A} {timetable.date}, {timetable.timezone}"]
    if len(leaving):
        runs = ", ".join(f"{count:,} by {mode}" for mode, count in modes.items())
        first, last = (clock(timetable, seconds) for seconds in leaving["depart"].agg(["min", "max"]))
        lines.append(f"runs: {runs}, at {leaving['stop'].nunique():,} stops, from {first} to {last}")
    if day.rides.offers:
        lines.append(
            f"shared rides: {len(day.rides.offers.table):,} offers, which call where they are needed"
        )
    streets = (
        f"{len(roads.lat):,} nodes for vans" if roads else "none, so ways are 1.3 times the straight line"
    )
    if network.zones:
        inside = covers(network.zones.restricted, parcels[["lat", "lon"]].to_numpy()).sum()
        lines.append(
            f"zones closed to vans and trucks: {len(network.zones.table):,}, with {inside:,} parcels in "
            "them. Vans bring these only in a zone's open hours; with none, they "
            f"need a courier or are {AT_THE_EDGE}"
        )
    doors = len(parcels.drop_duplicates(["lat", "lon"]))
    return [
        *lines,
        f"streets: {streets}",
        f"parcels: {len(parcels):,} for {doors:,} doors. {day.demand['made']}",
        f"warehouses: {len(network.warehouses):,}",
        f"sites for depots: {len(network.sites):,}",
    ]


def _overlap(network: Network, day: Day) -> list[str]:
    on_the_map = f"lie within {ON_THE_MAP_M} m of the streets"
    words = {f"{what} on the map": f"{what} {on_the_map}" for what in ("doors", "warehouses", "stops")}
    words["doors near stops"] = f"doors lie within {network.scenario.depots.radius_m:,.0f} m of a stop"
    return [f"{share:.0%} of the {words[name]}" for name, share in overlap_shares(network, day).items()]


def _reach(each: Connections, network: Network, day: Day) -> list[str]:
    timetable, boardings = day.timetable, each.boardings
    lines = [
        f"{each.name}: {each.parcels:,} parcels, ready from {clock(timetable, each.ready)} "
        f"and due by {clock(timetable, each.due)}",
        f"  {nearest_in_words(each, timetable)}",
    ]
    if boardings.empty:
        return [*lines, "  they can reach no run of the timetable"]
    first, last = (clock(timetable, seconds) for seconds in boardings["depart"].agg(["min", "max"]))
    return [
        *lines,
        f"  they can board {boardings['vehicle'].nunique():,} runs from {first} to {last}, "
        f"the nearest {boardings['metres'].min():,.0f} m away",
        f"  those lead to {each.stops:,} stops, near {each.doors_share:.0%} of their doors",
    ]
