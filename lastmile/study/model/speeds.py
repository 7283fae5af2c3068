"""The pace of each type of vehicle in a scenario's city, and the account of what it rests on."""

import datetime as dt
from dataclasses import dataclass
from typing import Any

from gtfs_import import Timetable
from gtfs_import.timetable import empty_timetable
from lastmile.roads import RoadNetwork
from lastmile.roads.levels import REFERENCE_M, TypicalDrives
from lastmile.roads.paces import FlatSpeed, OwnPower, Pace, Traffic
from lastmile.roads.terrain import Terrain, read_terrain
from lastmile.roads.timed_trips import traffic_of_trips
from lastmile.study.model.bus_speeds import bus_speed
from lastmile.study.model.vehicles import MOTOR_MODES
from lastmile.study.scenario.schema import Scenario
from planner_io.errors import InputError, Note
from planner_io.options import TableOptions

# A drive of 3 km goes so many times as fast as the buses do in straight lines. It was chosen on taxi trips.
_TIMES_THE_BUSES = 1.5
# Assumed, where nothing shows the level of traffic: such a drive goes at this speed.
_DEFAULT_KMH = 22
# The account gives the speeds of drives of these lengths.
_SHOWN_M = {"300 m": 300.0, "3 km": REFERENCE_M, "10 km": 10_000.0}
# The speeds of two drives of 3 km count as the same within this share.
_SAME_SPEED = 0.01
_NAMES = {
    "vans": "vans",
    "trucks": "trucks",
    "first_leg": "first legs",
    "last_leg": "couriers",
    "ride_share": "shared cars",
}
_TO_SET_IT = "give traffic.trips or traffic.speed_kmh"


@dataclass(frozen=True, eq=False)
class Speeds:
    """How fast each type of vehicle goes.

    Attributes:
        paces: by section of the scenario. `ride_share` has one only if its cars are to follow it.
        account: for the summary: `source` of the level of traffic ("trips", "stated", "buses", "default", or
            None if no vehicle needs it), `kmh` of drives by their length, `hills`, and `statements` in words.
    """

    paces: dict[str, Pace]
    account: dict[str, Any]
    notes: list[Note]


def read_speeds(
    scenario: Scenario,
    modes: dict[str, str],
    roads: RoadNetwork | None,
    timetable: Timetable | None,
    options: TableOptions,
) -> Speeds:
    """The speeds of the sections in `modes`, which gives each one's mode, and of the shared cars."""
    keys = scenario.traffic
    timetable = timetable or empty_timetable(dt.date.today(), scenario.timezone or "UTC")
    flat_kmh = {section: getattr(scenario, section).speed_kmh for section in modes}
    paces: dict[str, Pace] = {section: FlatSpeed(kmh) for section, kmh in flat_kmh.items() if kmh}
    statements = _flat_statements(flat_kmh)
    account: dict[str, Any] = {"source": None, "kmh": {}, "hills": False, "statements": statements}
    notes: list[Note] = []

    in_traffic = [section for section in modes if section not in paces and modes[section] in MOTOR_MODES]
    car_kmh = scenario.ride_share.speed_kmh
    if scenario.rides and car_kmh is None:
        in_traffic.append("ride_share")
    elif scenario.rides and car_kmh and scenario.format_version >= 3:
        paces["ride_share"] = FlatSpeed(car_kmh)
    if in_traffic:
        drives = TypicalDrives.of(roads)
        traffic, source, grounds, notes = _level(scenario, drives, roads, timetable, options)
        paces |= dict.fromkeys(in_traffic, traffic)
        kmh = {name: round(drives.kmh(traffic, length_m), 1) for name, length_m in _SHOWN_M.items()}
        account |= {"source": source, "kmh": kmh}
        speeds = ", ".join(f"{speed:.0f} km/h over {name}" for name, speed in kmh.items())
        way = "takes the quickest way" if roads else "has no streets to follow"
        statements.append(f"{_listed(in_traffic)}: motor traffic {way}, at about {speeds}. {grounds}")
    elif keys.trips is not None or keys.speed_kmh:
        notes.append(Note("traffic", "its level is not used, since each motor vehicle states its speed_kmh"))

    if by_own_power := [section for section in modes if section not in paces]:
        terrain, terrain_notes = _terrain(scenario, roads, modes[by_own_power[-1]])
        notes += terrain_notes
        account["hills"] = terrain is not None
        for mode, level_kmh in (("bike", keys.bike_kmh), ("walk", keys.walk_kmh)):
            if sections := [section for section in by_own_power if modes[section] == mode]:
                paces |= dict.fromkeys(sections, OwnPower(mode, level_kmh, terrain))
                statements.append(_own_power_statement(sections, level_kmh, roads, terrain))
    elif keys.elevation:
        notes.append(Note(keys.elevation.name, "it is not used, since no bike or walker lacks a speed_kmh"))
    return Speeds(paces, account, notes)


def _level(
    scenario: Scenario,
    drives: TypicalDrives,
    roads: RoadNetwork | None,
    timetable: Timetable,
    options: TableOptions,
) -> tuple[Traffic, str, str, list[Note]]:
    """The city's traffic from its best source, that source's code, a sentence on it, and notes."""
    keys = scenario.traffic
    if keys.trips is not None:
        traffic, used, notes = traffic_of_trips(
            keys.trips, roads, options, timetable.date, timetable.timezone
        )
        return traffic, "trips", f"That is fitted to {used:,} timed trips of {keys.trips.name}.", notes
    notes = []
    if keys.speed_kmh:
        kmh = keys.speed_kmh
        source = "stated"
        grounds = "That follows from traffic.speed_kmh."
    elif not (buses := bus_speed(timetable, roads)).doubt:
        kmh = _TIMES_THE_BUSES * buses.kmh
        source = "buses"
        grounds = (
            f"That is inferred from the timetable: {buses.lines:,} lines of buses go {buses.kmh:.1f} km/h "
            f"by day in straight lines, and a drive of 3 km is taken to go {_TIMES_THE_BUSES} times "
            f"as fast. Bus lanes would make it too fast; to correct it, {_TO_SET_IT}."
        )
    else:
        kmh = _DEFAULT_KMH
        source = "default"
        grounds = f"That is a default, since {buses.doubt}; {_TO_SET_IT}."
        message = f"a drive of 3 km is assumed to go {kmh} km/h by default, since {buses.doubt}; {_TO_SET_IT}"
        notes.append(Note("traffic", message))
    traffic = drives.traffic_at(kmh)
    if (reached := drives.kmh(traffic, REFERENCE_M)) < kmh * (1 - _SAME_SPEED):
        message = f"the streets' limits let a drive of 3 km go only {reached:.0f} km/h, and not {kmh:.0f}"
        notes.append(Note("traffic", message))
    return traffic, source, grounds, notes


def _terrain(scenario: Scenario, roads: RoadNetwork | None, mode: str) -> tuple[Terrain | None, list[Note]]:
    """The heights around the streets of this mode, if the scenario has any."""
    path = scenario.traffic.elevation
    if path is None:
        return None, []
    if roads is None:
        raise InputError("traffic.elevation needs streets, whose slopes it gives; add roads, or remove it")
    return read_terrain(path, roads.for_mode(mode).ways)


def _flat_statements(flat_kmh: dict[str, float | None]) -> list[str]:
    by_speed: dict[float, list[str]] = {}
    for section, kmh in flat_kmh.items():
        if kmh:
            by_speed.setdefault(kmh, []).append(section)
    return [
        f"{_listed(sections)}: a flat {kmh:g} km/h on the shortest way. Hills and traffic are left out."
        for kmh, sections in by_speed.items()
    ]


def _own_power_statement(
    sections: list[str], kmh: float, roads: RoadNetwork | None, terrain: Terrain | None
) -> str:
    start = f"{_listed(sections)}: {kmh:g} km/h"
    if roads is None:
        return f"{start}. Hills are left out, since there are no streets."
    if terrain is None:
        return f"{start}, and less on loose ground. Hills are left out; traffic.elevation adds them."
    return f"{start} on the level, and less on loose ground and on the slopes of {terrain.name}."


def _listed(sections: list[str]) -> str:
    """Such as "Vans, trucks and shared cars"."""
    known = [name for section, name in _NAMES.items() if section in sections]
    *others, last = known + [section for section in sections if section not in _NAMES]
    return (f"{', '.join(others)} and {last}" if others else last).capitalize()
