"""The warnings that are known as soon as a scenario's files are read."""

import pandas as pd

from lastmile.study.demand.overlap import junctions, metres_to
from lastmile.study.model.day import Day
from lastmile.study.model.network import Network
from lastmile.study.model.zones import covers
from lastmile.study.preflight.connections import Connections, clock, connections, nearest_in_words
from lastmile.study.scenario.currency import currency_warnings
from planner_io.errors import Note

ON_THE_MAP_M = 500
_MOST_OFF_THE_MAP, _MOST_FAR_FROM_STOPS = 0.1, 0.5
_FAR_S = 600
_NAMED = 5


def early_warnings(network: Network, day: Day) -> list[Note]:
    """The dry run and the study both start with these."""
    notes = []
    if len(guessed := network.warehouses["name"][network.warehouses["is_guess"]]):
        message = (
            f"these are guesses, on which every figure rests: {', '.join(guessed)}. Put in the real ones"
        )
        notes.append(Note("warehouses", message))
    notes += [*currency_warnings(network.scenario), *_empty_zones(network, day)]
    shares = overlap_shares(network, day)
    if (off := 1 - shares.get("doors on the map", 1)) > _MOST_OFF_THE_MAP:
        message = f"{off:.0%} of the doors lie over {ON_THE_MAP_M} m from its streets"
        notes.append(
            Note("street map", f"{message}, so their ways are too short; widen it, or set demand.area")
        )
    if (off := 1 - shares.get("warehouses on the map", 1)) > 0:
        count = round(off * len(network.warehouses))
        message = f"{count} of the warehouses lie over {ON_THE_MAP_M} m from its streets"
        notes.append(Note("street map", f"{message}, so their ways are too short; give a wider one"))
    if day.rides.offers:  # they call wherever they are needed
        return notes
    if (far := 1 - shares.get("doors near stops", 1)) > _MOST_FAR_FROM_STOPS:
        message = (
            f"{far:.0%} of the doors lie beyond depots.radius_m of every stop, so transit cannot serve them"
        )
        notes.append(Note("timetable", f"{message}; add the feeds of their area, or set demand.area"))
    for each in connections(network, day):
        if each.boardings.empty:
            notes.append(_cut_off(each, network, day))
        elif (metres := each.boardings["metres"].min()) * 3.6 / network.scenario.first_leg.speed_kmh > _FAR_S:
            message = (
                f"the nearest run that its parcels can catch is {metres / 1000:.1f} km or more away, which "
                f"makes transit dear for them; {nearest_in_words(each, day.timetable)}"
            )
            notes.append(Note(f"first leg from {each.name}", message))
    return notes


def overlap_shares(network: Network, day: Day) -> dict[str, float]:
    """How much of each file lies near each other one. A share is left out where a file is."""
    timetable, streets = day.timetable, junctions(network.roads)
    stops = timetable.stops.iloc[pd.unique(timetable.calls["stop"])].dropna(subset=["lat", "lon"])
    pairs = {
        "doors on the map": (day.parcels, streets, ON_THE_MAP_M),
        "warehouses on the map": (network.warehouses, streets, ON_THE_MAP_M),
        "stops on the map": (stops, streets, ON_THE_MAP_M),
        "doors near stops": (day.parcels, stops, network.scenario.depots.radius_m),
    }
    return {
        name: float((metres_to(places, others) <= most_m).mean())
        for name, (places, others, most_m) in pairs.items()
        if len(places) and len(others)
    }


def _empty_zones(network: Network, day: Day) -> list[Note]:
    if network.zones is None or network.scenario.zones is None:
        return []
    zones, doors = network.zones.table, day.parcels[["lat", "lon"]].drop_duplicates().to_numpy()
    empty = zones[[not covers(area, doors).any() for area in zones.geometry]]
    if empty.empty:
        return []
    named = ", ".join(empty["name"][:_NAMED]) + " and others" * (len(empty) > _NAMED)
    remedy = "Unless it is meant only to turn vans aside, move it, and check that longitude comes first"
    if any(covers(area, doors[:, ::-1]).any() for area in empty.geometry):
        remedy = "Its latitude and longitude seem swapped: write each corner with the longitude first"
    return [Note(network.scenario.zones.name, f"no door lies in {named}. {remedy}", len(empty))]


def _cut_off(each: Connections, network: Network, day: Day) -> Note:
    hours = " and ".join(clock(day.timetable, seconds) for seconds in (each.ready, each.due))
    message = (
        f"transit takes none of its parcels: they can reach no run between {hours}; "
        f"{nearest_in_words(each, day.timetable)}. Check its place, the date and demand.ready, or set "
        "first_leg.mode to van and raise first_leg.radius_m"
    )
    return Note(f"warehouse {each.name}", message)
