"""How fast a timetable's town buses go by day, where that can stand for the traffic."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from gtfs_import import Timetable
from lastmile.roads import RoadNetwork
from planner_io.geodesy import great_circle_m

_MODES = ("bus", "trolleybus")
# A hop between two stops counts if it starts between these hours, and both lie so near to the streets.
_HOURS = (8, 19)
_ON_THE_MAP_M = 200
# A longer hop is an express run, and a slower one holds a layover.
_LONGEST_HOP_M = 1500
_LONGEST_HOP_S = 900
# A line whose stops lie farther apart than this, on average, is a regional or a rapid one.
_WIDEST_SPACING_M = 800
# With fewer lines or hops than these, one bus lane or one slip would set the level of a whole town.
_FEWEST_LINES = 3
_FEWEST_HOPS = 200
# Buses in mixed traffic lie in this range of km/h, in straight lines and with their stops.
_PLAUSIBLE_KMH = (6, 25)
# Times are taken as made up if they correlate less than this with the distances,
_LEAST_CORRELATION = 0.2
# or if the speeds of the lines differ by less than this share.
_LEAST_SPREAD = 0.02


@dataclass(frozen=True)
class BusSpeed:
    """The straight metres between stops over the timetabled time.

    Attributes:
        kmh: NaN if there are no such buses.
        lines: how many lines it rests on.
        doubt: why it cannot stand for the traffic; "" if it can.
    """

    kmh: float
    lines: int
    doubt: str


def bus_speed(timetable: Timetable, roads: RoadNetwork | None) -> BusSpeed:
    """That of the town buses on these streets, or of all town buses if there are no streets."""
    hops = _hops(timetable, roads)
    if hops.empty:
        return BusSpeed(np.nan, 0, "the timetable has no town buses here by day")
    lines = hops.groupby("line")[["metres", "seconds"]].sum()
    with np.errstate(divide="ignore", invalid="ignore"):
        kmh = float(3.6 * hops["metres"].sum() / hops["seconds"].sum())
        correlation = np.corrcoef(hops["metres"], hops["seconds"])[0, 1] if len(hops) > 1 else np.nan
        paces = (lines["seconds"] / lines["metres"]).to_numpy()
        spread = paces.std() / paces.mean()
    doubt = ""
    if len(lines) < _FEWEST_LINES or len(hops) < _FEWEST_HOPS:
        doubt = "the timetable has too few town buses here by day"
    elif not _PLAUSIBLE_KMH[0] <= kmh <= _PLAUSIBLE_KMH[1]:
        doubt = f"the timetable's buses go {kmh:.0f} km/h, which is not the speed of buses in town traffic"
    elif not correlation >= _LEAST_CORRELATION:
        doubt = "the buses' times seem made up, as they do not grow with the distance between stops"
    elif spread < _LEAST_SPREAD:
        doubt = "the buses' times seem made up, as all lines have the same speed"
    return BusSpeed(kmh, len(lines), doubt)


def _hops(timetable: Timetable, roads: RoadNetwork | None) -> pd.DataFrame:
    """The `line`, `metres` and `seconds` of each hop that counts, from one departure to the next."""
    places = timetable.stops[["lat", "lon"]].to_numpy(float)
    vehicle, stop, depart = timetable.calls[["vehicle", "stop", "depart"]].to_numpy().T
    is_bus = timetable.vehicles["mode"].isin(_MODES).to_numpy()
    is_by_day = (depart >= 3600 * _HOURS[0]) & (depart < 3600 * _HOURS[1])
    call = np.flatnonzero((is_bus[vehicle] & is_by_day)[:-1] & (np.diff(vehicle) == 0))
    is_mapped = np.isfinite(places).all(axis=1) & np.isin(np.arange(len(places)), stop[np.r_[call, call + 1]])
    if roads is not None:
        is_mapped[is_mapped] = roads.ways.kerbs.halts(places[is_mapped]).off_m <= _ON_THE_MAP_M
    call = call[is_mapped[stop[call]] & is_mapped[stop[call + 1]]]
    line = timetable.vehicles.groupby(["feed", "route_id"]).ngroup().to_numpy()
    hops = pd.DataFrame(
        {
            "line": line[vehicle[call]],
            "metres": great_circle_m(*places[stop[call]].T, *places[stop[call + 1]].T),
            "seconds": (depart[call + 1] - depart[call]).astype(float),
        }
    )
    is_local = hops.groupby("line")["metres"].transform("mean") <= _WIDEST_SPACING_M
    return hops[is_local & (hops["metres"] <= _LONGEST_HOP_M) & (hops["seconds"] <= _LONGEST_HOP_S)]
