"""The warnings that are known as soon as a scenario's files are read."""

import pandas as pd

from lastmile.study.demand.overlap import junctions, metres_to
from lastmile.study.demand.parcel_times import CUT_BY_HORIZON
from lastmile.study.model.day import Day
from lastmile.study.model.network import Network
from lastmile.study.model.options import OPTIONS
from lastmile.study.model.zones import covers
from lastmile.study.preflight.connections import (
    Connections,
    clock,
    connections,
    may_use_transit,
    nearest_in_words,
)
from lastmile.study.scenario.currency import currency_warnings
from planner_io.errors import Note
from planner_io.wording import first_few

ON_THE_MAP_M = 500
"""A place is on the street map if a street lies this near."""

_MOST_OFF_THE_MAP = 0.1
"""The share of the doors that may lie off the street map without a warning."""

_MOST_FAR_FROM_STOPS = 0.5
"""The share of the doors that may lie beyond a depot's reach of every stop without a warning."""

_LONG_FIRST_LEG_S = 600
"""A first leg that takes longer than this makes transit dear."""


def early_warnings(network: Network, day: Day) -> list[Note]:
    """The warnings with which the dry run and the study both start."""
    scenario = network.scenario
    shares = overlap_shares(network, day)
    notes = [
        *_guessed_warehouses(network),
        *currency_warnings(scenario),
        *_empty_zones(network, day),
        *_off_the_map(network, shares),
        *_no_sites(network),
    ]
    if "horizon" not in scenario.demand.model_fields_set:
        notes += [note for note in network.notes if note.code == CUT_BY_HORIZON]
    # Offered rides call wherever they are needed, so the timetable says little about them.
    if may_use_transit(scenario) and not day.rides.offers:
        notes += _poor_transit(network, day, shares)
    return notes


def _guessed_warehouses(network: Network) -> list[Note]:
    guessed = network.warehouses["name"][network.warehouses["is_guess"]]
    if guessed.empty:
        return []
    message = f"these are guesses, on which every figure rests: {first_few(guessed)}. Put in the real ones"
    return [Note("warehouses", message)]


def _off_the_map(network: Network, shares: dict[str, float]) -> list[Note]:
    too_far = f"lie over {ON_THE_MAP_M} m from its streets, so their ways are too short"
    messages = []
    doors = 1 - shares.get("doors on the map", 1)
    if doors > _MOST_OFF_THE_MAP:
        messages.append(f"{doors:.0%} of the doors {too_far}; widen it, or set demand.area")
    warehouses = round((1 - shares.get("warehouses on the map", 1)) * len(network.warehouses))
    if warehouses:
        messages.append(f"{warehouses} of the warehouses {too_far}; give a wider one")
    return [Note("street map", message) for message in messages]


def _no_sites(network: Network) -> list[Note]:
    """Depots stand at stops unless places are listed, so a study with no feed may have nowhere for one."""
    scenario = network.scenario
    needing = [name for name in scenario.options if OPTIONS[name].chains.has_depots]
    if len(network.sites) or scenario.has_transit or not needing:
        return []
    message = f"there is no site for one near the doors, so none opens in {', '.join(needing)}"
    return [Note("depots", f"{message}; list places in depots.candidates")]


def _poor_transit(network: Network, day: Day, shares: dict[str, float]) -> list[Note]:
    notes = []
    far = 1 - shares.get("doors near stops", 1)
    if far > _MOST_FAR_FROM_STOPS:
        message = (
            f"{far:.0%} of the doors lie beyond depots.radius_m of every stop, so transit cannot serve them"
        )
        notes.append(Note("timetable", f"{message}; add the feeds of their area, or set demand.area"))
    for each in connections(network, day):
        if each.boardings.empty:
            notes.append(_cut_off(each, day))
        elif each.boardings["moving_s"].min() > _LONG_FIRST_LEG_S:
            km = each.boardings["metres"].min() / 1000
            message = (
                f"the nearest run that its parcels can catch is {km:.1f} km or more away, which "
                f"makes transit dear for them; {nearest_in_words(each, day.timetable)}"
            )
            notes.append(Note(f"first leg from {each.name}", message))
    return notes


def overlap_shares(network: Network, day: Day) -> dict[str, float]:
    """The share of each kind of place that lies near another kind, for those kinds that the study has."""
    timetable = day.timetable
    streets = junctions(network.roads)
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
    zones = network.zones.table
    doors = day.parcels[["lat", "lon"]].drop_duplicates().to_numpy()
    empty = zones[[not covers(area, doors).any() for area in zones.geometry]]
    if empty.empty:
        return []
    named = first_few(empty["name"])
    remedy = "Unless it is meant only to turn vans aside, move it, and check that longitude comes first"
    if any(covers(area, doors[:, ::-1]).any() for area in empty.geometry):
        remedy = "Its latitude and longitude seem swapped: write each corner with the longitude first"
    return [Note(network.scenario.zones.name, f"no door lies in {named}. {remedy}", len(empty))]


def _cut_off(each: Connections, day: Day) -> Note:
    hours = " and ".join(clock(day.timetable, seconds) for seconds in (each.ready, each.due))
    message = (
        f"transit takes none of its parcels: they can reach no run between {hours}; "
        f"{nearest_in_words(each, day.timetable)}. Check its place, the date and demand.ready, or set "
        "first_leg.mode to van and raise first_leg.radius_m"
    )
    return Note(f"warehouse {each.name}", message)
