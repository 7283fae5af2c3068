"""The dry run: a scenario's files are read and described, and nothing is planned."""

from dataclasses import dataclass

from lastmile.annealing.cores import cores
from lastmile.study.model.day import City
from lastmile.study.model.travel import read_ways
from lastmile.study.model.zones import covers
from lastmile.study.preflight.connections import Connections, clock, connections, departures, nearest_in_words
from lastmile.study.preflight.pace import expected_seconds, in_words
from lastmile.study.preflight.warnings import ON_THE_MAP_M, early_warnings, overlap_shares
from lastmile.study.results.unserved import AT_THE_EDGE
from lastmile.study.scenario.reading import in_keys
from lastmile.study.scenario.schema import Scenario
from lastmile.study.transit.service import Service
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
        city = City.read(scenario, read_ways(scenario))
        # This finds faults in the capacity rules. One may be meant for rides that have no calls yet.
        Service(city).supply(city.timetable, strict=not city.rides.offers)
    except InputError as error:
        raise InputError(in_keys(str(error))) from None
    seconds = sum(expected_seconds(len(city.parcels), scenario.tours.iterations_per_parcel, cores()).values())
    sections = {
        "Read": _read(city),
        "Overlap": _overlap(city),
        "Warehouses, by straight lines and with no change of vehicle": [
            *(line for each in connections(city) for line in _reach(each, city)),
            *(
                f"{name} sends no parcels"
                for name in city.warehouses["name"].drop(city.parcels["warehouse"].unique())
            ),
        ],
        "Time": [
            f"the study will take about {in_words(seconds)} on {cores()} core{'s' * (cores() > 1)}; "
            "tours.iterations_per_parcel and --time-limit shorten it",
            "the first study after installing takes a minute or two more, to compile the solvers",
        ],
    }
    roads = city.ways["van"].roads
    notes = dict.fromkeys([*city.timetable.notes, *(roads.notes if roads else ()), *city.notes])
    told = [Note(note.source, in_keys(note.message), note.count) for note in notes]
    # How the parcels were made stands under "Read".
    told = [note for note in told if f"{note.message}.".casefold() != city.demand["made"].casefold()]
    return DryRun({name: lines for name, lines in sections.items() if lines}, early_warnings(city), told)


def _read(city: City) -> list[str]:
    timetable, roads, parcels = city.timetable, city.ways["van"].roads, city.parcels
    leaving = departures(timetable).query(f"0 <= depart < {DAY_S}")
    modes = timetable.vehicles["mode"].iloc[leaving["vehicle"].unique()].value_counts()
    lines = [f"date: {timetable.date:%A} {timetable.date}, {timetable.timezone}"]
    if len(leaving):
        runs = ", ".join(f"{count:,} by {mode}" for mode, count in modes.items())
        first, last = (clock(timetable, seconds) for seconds in leaving["depart"].agg(["min", "max"]))
        lines.append(f"runs: {runs}, at {leaving['stop'].nunique():,} stops, from {first} to {last}")
    if city.rides.offers:
        lines.append(
            f"shared rides: {len(city.rides.offers.table):,} offers, which call where they are needed"
        )
    streets = (
        f"{len(roads.lat):,} nodes for vans" if roads else "none, so ways are 1.3 times the straight line"
    )
    if city.zones:
        inside = covers(city.zones.restricted, parcels[["lat", "lon"]].to_numpy()).sum()
        lines.append(
            f"zones closed to vans and trucks: {len(city.zones.table):,}, with {inside:,} parcels in them. "
            "Vans bring these only in a zone's open hours; with none, they "
            f"need a courier or are {AT_THE_EDGE}"
        )
    doors = len(parcels.drop_duplicates(["lat", "lon"]))
    return [
        *lines,
        f"streets: {streets}",
        f"parcels: {len(parcels):,} for {doors:,} doors. {city.demand['made']}",
        f"warehouses: {len(city.warehouses):,}",
        f"sites for depots: {len(city.sites):,}",
    ]


def _overlap(city: City) -> list[str]:
    on_the_map = f"lie within {ON_THE_MAP_M} m of the streets"
    words = {f"{what} on the map": f"{what} {on_the_map}" for what in ("doors", "warehouses", "stops")}
    words["doors near stops"] = f"doors lie within {city.scenario.depots.radius_m:,.0f} m of a stop"
    return [f"{share:.0%} of the {words[name]}" for name, share in overlap_shares(city).items()]


def _reach(each: Connections, city: City) -> list[str]:
    timetable, boardings = city.timetable, each.boardings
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
