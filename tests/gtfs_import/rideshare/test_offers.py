"""Offers and trip records, a row a ride."""

import datetime as dt
from itertools import pairwise

import numpy as np
import pandas as pd
import pytest
from pandas.testing import assert_frame_equal

from gtfs_import import InputError, RideSettings, TableOptions, combine, read_gtfs, read_rides, stop_names
from gtfs_import.loading import read_supply
from planner_io.geodesy import great_circle_m
from tests.feeds import DATE, noted, runs_of, write_feed

KM = 1 / 111.19508  # degrees of latitude
# A kilometre takes a minute.
SIMPLE = {"speed_kmh": 60, "detour_factor": 1}
HEADER = "ride_id,origin_lat,origin_lon,destination_lat,destination_lon,departure,arrival"


def depots(**places_km):
    rows = [(name, north * KM, 10 + east * KM) for name, (north, east) in places_km.items()]
    return pd.DataFrame(rows, columns=["stop_id", "lat", "lon"])


ENDS = depots(south=(1, 0), north=(9, 0))


def offers(departure="08:00", **more):
    """Rides that go 10 km north."""
    ends = {"origin_lat": 0, "origin_lon": 10, "destination_lat": 10 * KM, "destination_lon": 10}
    return pd.DataFrame({"departure": np.atleast_1d(departure), "ride_id": "car", **ends, **more})


def plan(rides, stops=ENDS, *, date=DATE, roads=None, **settings):
    settings = RideSettings(**SIMPLE | settings)
    return read_rides(rides, stops=stops, date=date, timezone="Europe/Berlin", roads=roads, settings=settings)


class Grid:
    """Streets that run north and east, a kilometre in 2 minutes. Nothing leads east of 11 degrees."""

    def travel(self, from_lat, from_lon, to_lat, to_lon, weight):
        km = np.where(to_lon > 11, np.inf, (abs(to_lat - from_lat) + abs(to_lon - from_lon)) / KM)
        return km * 1000, km * 120


def test_ride_calls_near_its_start_its_way_and_its_end():
    timetable = plan(offers(), depots(south=(1, 0), aside=(5, 3), north=(9, 0), far=(5, 30)))
    assert runs_of(timetable) == {"car": "south 08:02, aside 08:08, north 08:14"}
    assert (timetable.calls["depart"] - timetable.calls["arrive"]).tolist() == [60] * 3
    assert timetable.calls["distance_km"].tolist() == [0, 5, 10]
    assert timetable.vehicles.loc[0, ["mode", "detour_km"]].tolist() == ["rideshare", 2]


def test_one_limit_holds_for_all_calls_together():
    stops = depots(south=(0, 0), east=(4, 3), middle=(8, 0), west=(12, -3), north=(16, 0))
    ride = offers(destination_lat=16 * KM)
    assert len(plan(ride, stops, max_calls=9, max_detour="9min").calls) == 5
    assert len(plan(ride, stops, max_calls=9, max_detour="8.9min").calls) == 4
    assert len(plan(ride, stops, max_calls=3).calls) == 3


def test_stated_arrival_sets_the_pace():
    assert runs_of(plan(offers(arrival="08:20"))) == {"car": "south 08:03, north 08:20"}
    assert runs_of(plan(offers("23:50", arrival="00:10"))) == {"car": "south 23:53, north 24:10"}


def test_roads_give_times_and_distances():
    rides = offers(["08:00", "09:00"], ride_id=["car", "boat"], destination_lon=[10, 12])
    timetable = plan(rides, depots(south=(1, 1), north=(9, 0)), roads=Grid())
    assert runs_of(timetable) == {"car": "south 08:05, north 08:24"}
    assert timetable.vehicles["detour_km"].tolist() == [2]
    assert noted(timetable, "no way by road") == 1


@pytest.mark.parametrize(("roads", "points"), [(None, 6), (None, 200), (Grid(), 200)])
def test_every_driver_can_make_the_calls_within_the_limit(roads, points):
    chance = np.random.default_rng(points)
    stops = depots(**{f"d{i}": chance.uniform(1, 12, 2) for i in range(points)}).set_index("stop_id")
    ends = chance.uniform(1, 12, (150, 2, 2)) * KM + [0, 10]
    rides = pd.DataFrame(ends.reshape(-1, 4), columns=HEADER.split(",")[1:5]).rename_axis("id")
    timetable = plan(rides.assign(departure="08:00"), stops, roads=roads, max_calls=6, max_detour="8min")

    def drive_s(a, b):
        return roads.travel(*a, *b, "time")[1] if roads else great_circle_m(*a, *b) * 0.06

    for vehicle, calls in timetable.calls.groupby("vehicle"):
        start, end = ends[int(timetable.vehicles["trip_id"][vehicle])]
        places = [start, *timetable.stops[["lat", "lon"]].to_numpy()[calls["stop"]], end]
        *needed_s, last_s = (drive_s(a, b) for a, b in pairwise(places))
        assert (calls["arrive"] - calls["depart"].shift(fill_value=8 * 3600) >= np.round(needed_s)).all()
        assert calls["depart"].iloc[-1] + last_s <= 8 * 3600 + drive_s(start, end) + 481
        assert calls["stop"].is_unique
    at = stops.to_numpy()[:20]
    could = sum(
        any(
            drive_s(s, a) + drive_s(a, b) + drive_s(b, e) - drive_s(s, e) < 355
            for a in at
            for b in at
            if a[0] != b[0]
        )
        for s, e in (ends if points == 6 else ())
    )
    assert len(timetable.vehicles) >= (could or 150)
    assert len(timetable.vehicles) + noted(timetable, "cannot call") == 150


def test_rides_that_cannot_be_used_are_counted(tmp_path):
    good = "0,10,0.09,10"
    rows = {
        "repeated": f"car,{good},08:00,",
        "no departure": f"a,{good},,",
        "no coordinates": "b,,,0.09,10,08:00,\nc,0,0,0.09,10,08:00,\ni,,10,0.09,10,08:00,",
        "end before they start": f"d,{good},08:00,07:50",
        "end where they start": "e,0,10,0,10,08:00,",
        "faster than": f"f,{good},08:00,08:01",
        "cannot call": "g,1,10,1.1,10,08:00,",
        "other days": f"h,{good},2024-06-01 08:00,",
    }
    (tmp_path / "rides.csv").write_text("\n".join([HEADER, rows["repeated"], *rows.values()]))
    timetable = plan(tmp_path / "rides.csv")
    assert list(runs_of(timetable, None)) == ["car"]
    assert [noted(timetable, reason) for reason in rows] == [1, 1, 3, 1, 1, 1, 1, 1]


def test_faults_come_together():
    with pytest.raises(
        InputError, match=r"(?s)2 faults.*row 1, column departure: 'soon'.*row 2, column capacity"
    ):
        plan(offers(["soon", "08:00"], capacity=[1, -1]))


def test_no_usable_ride_is_an_error_with_the_reason():
    with pytest.raises(InputError, match=r"(?s)no ride can be used.*--max-detour"):
        plan(offers(), depots(a=(0, 50), b=(1, 50)))
    with pytest.raises(InputError, match="--stops with the columns"):
        plan(offers(), None)


def test_capacity_is_stated_or_assumed_but_never_a_passenger_count():
    rides = offers(["08:00", "09:00"], passengers=4, free_seats=[2, None])
    assert plan(rides, capacity=1).vehicles["capacity"].tolist() == [2, 1]
    assert plan(rides.drop(columns="free_seats")).vehicles["capacity"].isna().all()


def test_other_days_are_shifted_only_on_request():
    winter = offers("2015-01-26 08:00", arrival="2015-01-26 08:10")
    with pytest.raises(InputError, match=r"no ride on 2024-05-13.*2015-01-26.*--shift-rides"):
        plan(winter)
    assert runs_of(plan(winter, shift_to_date=True)) == runs_of(plan(offers()))
    assert plan(winter, date=None).date == dt.date(2015, 1, 26)
    with pytest.raises(InputError, match="give --date"):
        plan(offers(), date=None)


def test_date_in_a_column_of_its_own():
    days = ["12.05.2024", "12.05.2024", "13.05.2024", "14.05.2024"]
    timetable = plan(offers(["08:00", "23:55", "08:00", "08:00"], date=days, ride_id=list("abcd")))
    assert timetable.vehicles[["trip_id", "day"]].to_numpy().tolist() == [["b", -1], ["c", 0], ["d", 1]]


def test_unreadable_date_is_blamed_on_its_own_column():
    with pytest.raises(InputError, match=r"^rides, row 1, column date: '45425' is not a date[^\n]*$"):
        plan(offers(date="45425", arrival="08:30"))


def test_stated_columns_and_crs():
    rides = pd.DataFrame([[1113194.908, 0, 1113194.908, 10011.19, "08:00", "car"]], columns=list("abcdef"))
    names = ["origin_x", "origin_y", "destination_x", "destination_y", "departure", "ride_id"]
    columns = dict(zip(names, "abcdef", strict=True))
    given = {"stops": ENDS, "date": DATE, "settings": RideSettings(**SIMPLE)}
    timetable = read_rides(rides, options=TableOptions(columns=columns, crs="EPSG:3857"), **given)
    assert runs_of(timetable) == runs_of(plan(offers()))
    with pytest.raises(InputError, match="--crs"):
        read_rides(rides, options=TableOptions(columns=columns), **given)


def test_row_order_does_not_matter():
    rides = offers(
        ["08:00"] * 3, ride_id=list("abc"), origin_lat=[0, 0, 10 * KM], destination_lat=[0.09, 0.1, 0]
    )
    assert_frame_equal(plan(rides).calls, plan(rides[::-1], ENDS[::-1]).calls)


def test_rides_join_a_feed_whose_ids_stay_its_own(read):
    transit = read()
    rides = pd.DataFrame({"id": ["T1"], "from": "yard", "to": "B", "departure": "07:00"})
    stops = pd.DataFrame({"stop_id": ["B", "yard"], "lat": [None, 52.51 - 2 * KM], "lon": [None, 13.4]})
    both = read_rides(rides, timetable=transit, stops=stops, settings=RideSettings(**SIMPLE))
    assert runs_of(both) == {**runs_of(transit), "rides:T1": "yard 07:01, B 07:04"}
    assert stop_names(both)["yard"] == len(transit.stops)
    with pytest.raises(InputError, match="already includes"):
        combine(transit, both)


def test_stops_default_to_the_served_ones_and_a_station_means_a_platform(read):
    rows = ["A,52.5,13.4,", "B,52.51,13.4,S", "C,52.51,13.4,S", "S,52.51,13.4,", "D,52.52,13.4,"]
    stops = "\n".join(["stop_id,stop_lat,stop_lon,parent_station", *rows])
    rides = pd.DataFrame({"from": ["A"], "to": "D", "departure": "07:00"})
    for listed in (None, ["A", "S"]):
        both = read_rides(rides, timetable=read(stops=stops), stops=listed)
        assert runs_of(both)["ride-1"].split()[::2] == ["A", "B"]


def test_faulty_handling_points_are_refused(read):
    rides = pd.DataFrame({"from": ["A"], "to": "C", "departure": "07:00"})
    with pytest.raises(InputError, match="'a' is not a known stop; the nearest is 'A'"):
        read_rides(rides, timetable=read(), stops=["a", "C"])
    with pytest.raises(InputError, match="'A' is also the id of a stop over 1 km from here"):
        read_rides(rides, timetable=read(), stops=pd.DataFrame({"stop_id": ["A"], "lat": 52.6, "lon": 13.4}))


def test_carpool_feed(tmp_path):
    city = write_feed(tmp_path / "city")
    pool = write_feed(tmp_path / "pool.zip", {"T1": "A 09:00, D 09:10"}, routes="route_id,route_type\nR,1551")
    both = read_supply(feeds=[city], rides=[pool], date=None, settings=RideSettings(capacity=2))
    assert runs_of(both) == {"T1": "A 08:00, B 08:05, C 08:15", "pool:T1": "pool:A 09:00, pool:D 09:10"}
    assert set(both.vehicles["capacity"][both.vehicles["mode"] == "carpool"]) == {2}
    moved = read_rides(pool, date="2030-07-01", settings=RideSettings(shift_to_date=True))
    assert (str(moved.date), runs_of(moved)) == ("2030-07-01", {"T1": "A 09:00, D 09:10"})


def test_several_ride_files_keep_their_ids_apart(tmp_path):
    paths = [tmp_path / "one.csv", tmp_path / "two.csv"]
    for path in paths:
        offers().to_csv(path, index=False)
    assert list(runs_of(read_supply(feeds=[], rides=paths, date=DATE, stops=ENDS))) == ["car", "two:car"]
    with pytest.raises(InputError, match="given twice"):
        read_supply(feeds=[], rides=paths[:1] * 2, date=DATE, stops=ENDS)


def test_new_yorks_taxis_are_all_used_or_counted(shared):
    folder = shared / "data/new-york"
    subway = read_gtfs(folder / "nyc_subway.zip", "2018-06-25", days_after=0)
    for name, rows in (("taxi_requests_20k.csv", 19_979), ("taxi_2015_01_sample.csv", 10_000)):
        given = {"settings": RideSettings(shift_to_date=True), "options": TableOptions(crs="EPSG:3857")}
        both = read_rides(folder / name, timetable=subway, **given)
        used = (both.vehicles["mode"] == "rideshare").sum()
        assert used > 0.9 * rows
        assert used + noted(both, "skipped") + noted(both, "left out") - noted(subway, "skipped") == rows


@pytest.mark.parametrize(
    ("columns", "minutes"),
    [
        ({"Trip End Timestamp": "08:15", "Trip Seconds": 420}, 7),
        ({"Trip End Timestamp": "08:30", "Trip Seconds": 420}, 7),
        ({"Trip End Timestamp": "08:15"}, 1.3 * 2.224 / 25 * 60),
        ({"stoptime": "08:45"}, 30),
    ],
)
def test_trip_records_give_the_duration_that_was_meant(columns, minutes):
    stops = pd.DataFrame({"stop_id": ["A", "B"], "lat": [41.88, 41.90], "lon": -87.63})
    ends = {"start_lat": [41.88], "start_lon": -87.63, "end_lat": 41.90, "end_lon": -87.63}
    calls = read_rides(
        pd.DataFrame({"starttime": "08:15", **ends, **columns}), stops=stops, date="2025-04-15"
    ).calls
    assert calls["arrive"][1] - calls["depart"][0] == pytest.approx(60 * minutes, abs=1)
