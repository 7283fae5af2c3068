"""Any table of trips, timed as a study would time them, and held against their real times."""

from dataclasses import asdict, replace
from typing import Any

import numpy as np
import pandas as pd

from gtfs_import.rideshare.handling_points import centre
from lastmile import __version__
from lastmile.roads.timed_trips import DESTINATION, ON_THE_MAP_M, ORIGIN, errors, faults, read_trips
from lastmile.study.model.reading import read_inputs
from lastmile.study.scenario.reading import in_keys
from lastmile.study.scenario.schema import Scenario
from lastmile.study.scenario.streets import read_streets
from planner_io.errors import InputError, Note
from planner_io.tables import TableSource

_SECTIONS = {
    "van": "vans",
    "truck": "trucks",
    "bike": "last_leg",
    "walk": "last_leg",
    "courier": "last_leg",
    "first_leg": "first_leg",
    "car": "ride_share",
}
_ADDED = ("metres", "model_seconds", "error_pct", "remark")


def time_trips(scenario: Scenario, source: TableSource, vehicle: str) -> tuple[pd.DataFrame, dict[str, Any]]:
    """The rows of a table of trips with their `metres` and `model_seconds`, and a summary with the errors."""
    if vehicle not in _SECTIONS:
        raise InputError(f"--vehicle is {vehicle!r}; choose one of {', '.join(_SECTIONS)}")
    if vehicle == "car" and not scenario.rides:
        raise InputError("--vehicle is car, but the scenario has no rides; add them, or choose van")
    section = _SECTIONS[vehicle]
    if vehicle in ("bike", "walk") and scenario.last_leg.mode != vehicle:
        if scenario.first_leg.mode == vehicle:
            section = "first_leg"
        else:
            changes: dict[str, Any] = {"last_leg.mode": vehicle}
            if "speed_kmh" in scenario.last_leg.model_fields_set:  # it is that of another mode
                changes["last_leg.speed_kmh"] = None
            scenario = scenario.replace(changes)
    try:
        network, day = read_inputs(scenario, read_streets(scenario))
        trips, table = read_trips(source, network.table_options, centre(day.timetable), is_log=False)
    except InputError as error:
        raise InputError(in_keys(str(error))) from None

    starts = trips[ORIGIN].to_numpy()
    ends = trips[DESTINATION].to_numpy()
    travel = network.travel["vans" if vehicle == "car" else section]
    if vehicle == "car":
        metres, seconds = network.driving.between(starts, ends)
    else:
        hops = travel.pairs(starts, ends)
        metres = hops["metres"].astype(float)
        seconds = hops["seconds"].astype(float)
    off_m = np.maximum(travel.times.off_street_m(starts), travel.times.off_street_m(ends))
    if (off_m > ON_THE_MAP_M).all():
        raise InputError(
            f"every trip of {table.name} has an end over {ON_THE_MAP_M} m from the streets; check that "
            "latitude and longitude are not swapped, or give a wider street map"
        )
    fault = faults(trips, metres, off_m)
    has_times = table.has("seconds")
    is_scored = fault == ""
    # A trip that only lacks a real time is timed like any other.
    remark = np.where(trips["seconds"].notna() | (off_m > ON_THE_MAP_M), fault, "")

    own = {header: cells for header, cells in table.unused_text().items() if header not in _ADDED}
    rows = pd.DataFrame(own, trips.index).join(trips[ORIGIN + DESTINATION])
    if table.has("start"):
        rows["start"] = table.text("start")
    if has_times:
        rows["seconds"] = trips["seconds"]
    rows = rows.assign(metres=metres.round(1), model_seconds=seconds.round(1))
    if has_times:
        rows["error_pct"] = (100 * (seconds / trips["seconds"].where(is_scored) - 1)).round(1)
    rows["remark"] = np.where(remark == "", "", "among the trips that " + remark)

    notes = [*network.speeds.notes, *(note for note in table.notes if "are not used" not in note.message)]
    counts = pd.Series(fault if has_times else remark).value_counts().drop("", errors="ignore")
    outcome = "are not scored" if has_times else "come out too short"
    notes += [Note(table.name, f"trips {cause}, and {outcome}", count) for cause, count in counts.items()]
    summary = {
        "kind": "times",
        "version": __version__,
        "vehicle": vehicle,
        "trips": len(trips),
        "km": round(float(metres.sum()) / 1000, 3),
        "hours": round(float(seconds.sum()) / 3600, 3),
        "traffic": network.speeds.account,
        "errors": errors(trips[is_scored], seconds[is_scored]) if is_scored.any() else None,
        "notes": [asdict(replace(note, message=in_keys(note.message))) for note in notes],
    }
    return rows, summary
