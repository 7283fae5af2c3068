import datetime as dt

import numpy as np
import pandas as pd
import pytest

from lastmile.roads.levels import TypicalDrives
from lastmile.roads.paces import Traffic
from lastmile.roads.timed_trips import DESTINATION, ORIGIN, errors, traffic_of_trips
from lastmile.roads.travel_times import TravelTimes
from planner_io.errors import InputError
from planner_io.options import TableOptions
from tests.roads.towns import at, town

ROADS = town(("maxspeed=36", (0, 0), (0, 6000)))


def trips(count=40):
    """Trips of 100 m and more, at 10 m/s of free flow, in traffic of level 7."""
    metres = 100.0 * np.arange(1, count + 1)
    table = pd.DataFrame({"seconds": 7 * (metres / 10) ** 0.8, "start": "10:00"})
    table[ORIGIN] = at(*[(0, 500)] * count)
    table[DESTINATION] = at(*((0, 500 + length) for length in metres))
    return table


def fit(table):
    return traffic_of_trips(table, ROADS, TableOptions(), dt.date(2025, 4, 15), "UTC")


@pytest.mark.parametrize("roads", [ROADS, None])
def test_a_stated_speed_is_that_of_a_drive_of_three_km_and_hops_are_slower(roads):
    times = TravelTimes(roads, TypicalDrives.of(roads).traffic_at(18))
    length_m = np.array([300, 3000]) / (1 if roads else 1.3)
    metres, seconds = times.pairs(at((0, 0), (0, 0)), at(*((0, north) for north in length_m)))
    assert 3.6 * metres / seconds == pytest.approx([18 * 0.1**0.2, 18], rel=1e-4)


def test_the_level_is_fitted_to_the_sound_trips_and_the_others_are_counted():
    table = trips()
    table.loc[10, "seconds"] = 2
    table.loc[11, "seconds"] = 40_000
    table.loc[12, "seconds"] = np.nan
    table.loc[13, "seconds"] *= 8
    table.loc[[14, 15], "origin_lon"] = 0.01
    table.loc[16, "start"] = "03:00"
    table.loc[17, DESTINATION] = table.loc[17, ORIGIN].to_numpy()
    traffic, used, notes = fit(table)
    assert (traffic.level, used) == (pytest.approx(7), 32)
    counts = {
        "over 130": 1,
        "under 1 km/h": 1,
        "lack": 1,
        "5 times": 1,
        "off the map": 2,
        "07:00": 1,
        "end": 1,
    }
    assert {word: sum(n.count for n in notes if word in n.message) for word in counts} == counts


def test_few_trips_get_a_note():
    assert "only 12 trips" in fit(trips(12))[2][-1].message


@pytest.mark.parametrize(
    ("table", "words"),
    [
        (trips(9), "only 9 of 9 trips"),
        (trips().assign(origin_lon=0.02), "40 lie off the map"),
        (trips().eval("seconds = seconds / 60"), "not minutes"),
        (trips().eval("seconds = seconds * 1000"), "milliseconds"),
        (trips().drop(columns="seconds"), "seconds"),
        (trips().drop(columns="origin_lat"), "origin_lat"),
        (trips()[:0], "no trips"),
    ],
)
def test_trips_that_show_no_level_are_refused_with_the_cause(table, words):
    with pytest.raises(InputError, match=words):
        fit(table)


def test_errors_are_the_median_and_the_bias_of_the_sum():
    table = trips().iloc[[0, 1, 19]].assign(seconds=[100, 100, 200])
    found = errors(table, np.array([110, 70, 300]))
    assert (found["median_error_pct"], found["bias_pct"]) == (30, 20)
    assert [band["bias_pct"] for band in found["by_length"].values()] == [-10, 50]


def test_no_drive_beats_free_flow():
    assert Traffic(2).slowed(np.array([1.0, 32, 1000])) == pytest.approx([2, 32, 1000])
