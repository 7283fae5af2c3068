import dataclasses
import datetime as dt

import numpy as np
import pandas as pd
import pytest

from gtfs_import.timetable import empty_timetable
from lastmile.study.model.bus_speeds import bus_speed
from tests.roads.towns import at, town

HOPS_M = np.tile([200, 400], 5)


def timetable(*lines):
    """Each line is its mode, the metres and the seconds of its hops, and perhaps its hour and east."""
    stops, vehicles, calls = [], [], []
    for number, line in enumerate(lines):
        mode, metres, seconds, hour, east = (*line, *(10, 0)[len(line) - 3 :])
        own = len(stops) + np.arange(len(metres) + 1)
        stops += list(at(*((east, north) for north in np.r_[0, np.cumsum(metres)])))
        for run in range(10):
            depart = (3600 * hour + 60 * run + np.r_[0, np.cumsum(seconds)]).astype(int)
            calls.append(pd.DataFrame({"vehicle": len(vehicles), "stop": own, "depart": depart}))
            vehicles.append({"mode": mode, "feed": "f", "route_id": str(number)})
    return dataclasses.replace(
        empty_timetable(dt.date(2025, 4, 15), "UTC"),
        stops=pd.DataFrame(stops, columns=["lat", "lon"]),
        vehicles=pd.DataFrame(vehicles),
        calls=pd.concat(calls, ignore_index=True),
    )


TOWN_BUSES = [("bus", HOPS_M, HOPS_M * pace) for pace in (0.25, 0.3, 0.35)]


def test_only_town_buses_on_the_map_by_day_count():
    others = [
        ("tram", HOPS_M, HOPS_M * 0.1),
        ("bus", HOPS_M * 4, HOPS_M * 0.3),
        ("bus", HOPS_M, HOPS_M * 0.1, 22),
        ("bus", HOPS_M, HOPS_M * 0.1, 10, 5000),
    ]
    found = bus_speed(timetable(*TOWN_BUSES, *others), town(("", (0, 0), (0, 20_000))))
    assert (found.kmh, found.lines, found.doubt) == (pytest.approx(12), 3, "")


@pytest.mark.parametrize(
    ("lines", "words"),
    [
        ([("tram", HOPS_M, HOPS_M * 0.3)], "no town buses"),
        (TOWN_BUSES[:2], "too few"),
        ([(mode, metres, seconds / 3) for mode, metres, seconds in TOWN_BUSES], "36 km/h"),
        ([("bus", HOPS_M, HOPS_M * 0)] * 3, "not the speed of buses"),
        ([("bus", HOPS_M, np.full(10, seconds)) for seconds in (60, 70, 80)], "do not grow"),
        ([TOWN_BUSES[0]] * 3, "same speed"),
    ],
)
def test_a_timetable_that_would_mislead_is_doubted(lines, words):
    assert words in bus_speed(timetable(*lines), None).doubt
