"""Each format of observed times, read against a feed of two trips."""

import gzip
import io
from dataclasses import replace

import pandas as pd
import pytest
from google.transit.gtfs_realtime_pb2 import FeedMessage

from gtfs_import import InputError, read_gtfs
from gtfs_import.rideshare.handling_points import find_stops, read_stop_list
from lastmile.delays.observations.reading import read_observed
from tests.feeds import DATE, STOP_TIMES_HEADER, noted, write_feed

RUNS = {"T1": "A 08:00, B 08:10, C 08:20, D 08:40", "T2": "A 09:00, B 09:10, C 09:20, D 09:40"}
EIGHT = 1715580000  # 08:00 in Berlin on that date
PLAIN = "trip_id,stop_id,arrival_s,departure_s\nT1,A,28860,28860\nT1,C,30300,30300\n"
# A minute late at A and five at C: three at B, which is half way, and still five at D.
DELAYS = {"T1": [1, 3, 5, 5]}


@pytest.fixture(scope="module")
def timetable(tmp_path_factory):
    return read_gtfs(write_feed(tmp_path_factory.mktemp("feed"), RUNS), DATE)


def table(text):
    return pd.read_csv(io.StringIO(text), dtype=str)


def delays(source, timetable, day=0):
    """Vehicle id -> the minutes by which it left each stop late, or None where it did not stop."""
    calls = read_observed(source, timetable).calls.query(f"day == {day}")
    minutes = (calls["depart_s"] / 60).astype(object).mask(calls["skipped"], None)
    return minutes.groupby(timetable.vehicles["vehicle_id"].to_numpy()[calls["vehicle"]]).agg(list).to_dict()


def archive(folder, *messages):
    """Each message is (seconds after 08:00, trip update, ...). Names do not follow the order in time."""
    for number, (sent, *updates) in enumerate(messages):
        entities = [{"id": str(at), "trip_update": update} for at, update in enumerate(updates)]
        header = {"gtfs_realtime_version": "2.0", "timestamp": EIGHT + sent}
        data = FeedMessage(header=header, entity=entities).SerializeToString()
        name, pack = (f"{9 - number}.pb.gz", gzip.compress) if number % 2 else (f"{9 - number}.pb", bytes)
        (folder / name).write_bytes(pack(data))
    return folder


def update(trip_id, *stops, **trip):
    return {"trip": {"trip_id": trip_id, **trip}, "stop_time_update": stops}


def leaves(stop_id, minute):
    return {"stop_id": stop_id, "departure": {"time": EIGHT + 60 * minute}}


@pytest.mark.parametrize(
    "text",
    [
        PLAIN,
        "date,trip_id,stop_id,departure_s\n13.05.2024,T1,A,28860\n20240513,T1,C,30300",
        "trip_id,stop_id,departure\nT1,C,08:25\nT1,A,08:01",
        "trip_id,stop_sequence,arrival\nT1,1,2024-05-13T06:01:00Z\nT1,3,2024-05-13 08:25",
        "service_date,trip_id_performed,trip_stop_sequence,scheduled_stop_sequence,stop_id,actual_arrival_time,"
        "actual_departure_time\n2024-05-13,T1,1,1,A,NA,2024-05-13T08:01:00+02:00\n"
        "2024-05-13,T1,2,3,NA,2024-05-13T08:25:00+02:00,NaN",
    ],
)
def test_tables_give_the_same_delays(text, timetable):
    assert delays(table(text), timetable) == DELAYS


def test_ids_match_in_another_spelling_unless_two_could_be_meant(timetable):
    stops = timetable.stops["stop_id"].replace({"A": "18852", "B": "7", "D": "7.00", "C": "Se\u0301"})
    trips = timetable.vehicles["trip_id"].replace("T1", "METR\u00d4")
    other = replace(
        timetable,
        stops=timetable.stops.assign(stop_id=stops),
        vehicles=timetable.vehicles.assign(trip_id=trips),
    )
    text = PLAIN.replace(",A,", ",18852.0,").replace(",C,", ",S\u00e9,") + "T1,7.0,0,0\nT1,018852,0,0"
    seen = table(text.replace("T1", "METRO\u0302"))
    assert delays(seen, other) == DELAYS
    observed = read_observed(seen, other)
    assert (noted(observed, "written otherwise"), noted(observed, "their trip lacks")) == (3, 2)
    listed = read_stop_list(["18852.0", "S\u00e9"], None)
    assert stops[find_stops(listed, "stop_id", other)].tolist() == ["18852", "Se\u0301"]


def test_tides_trips_have_their_own_ids_and_may_be_cancelled(tmp_path, timetable):
    (tmp_path / "stop_visits.csv").write_text(
        "service_date,trip_id_performed,stop_id,actual_departure_time,schedule_relationship\n"
        "2024-05-13,x,A,2024-05-13T08:01:00,Scheduled\n2024-05-13,x,B,,Skipped\n"
        "2024-05-13,x,C,2024-05-13T08:25:00,\n2024-05-13,x,D,,Missing\n2024-05-13,z,A,2024-05-13T08:30:00,\n"
    )
    (tmp_path / "trips_performed.csv").write_text(
        "service_date,trip_id_performed,trip_id_scheduled,schedule_relationship\n"
        "2024-05-13,x,T1,Scheduled\n2024-05-13,y,T2,Canceled\n2024-05-13,z,T1,Duplicated\n"
    )
    assert delays(tmp_path, timetable) == {"T1": [1, None, 5, 5]}
    observed = read_observed(tmp_path, timetable)
    assert [noted(observed, what) for what in ("cancelled", "skipped", "no time", "added")] == [1, 1, 1, 1]


def test_the_last_word_on_each_call_counts(tmp_path, timetable):
    first = update("T1", leaves("A", 1), leaves("C", 21), leaves("D", 59))
    archive(tmp_path, (0, first), (1400, update("T1", leaves("C", 25))))
    (tmp_path / "index.html").write_text("<html>Not found</html>")
    assert delays(tmp_path, timetable) == DELAYS
    assert noted(read_observed(tmp_path, timetable), "no GTFS-Realtime message") == 1


def test_a_delay_holds_until_the_next_update_and_a_time_beats_it(tmp_path, timetable):
    late = [{"stop_sequence": number, "arrival": {"delay": delay}} for number, delay in ((1, 300), (3, 0))]
    both = {"stop_id": "A", "departure": {"time": EIGHT + 3720, "delay": 0}}
    skipped = {"stop_sequence": 2, "schedule_relationship": "SKIPPED"}
    archive(tmp_path, (0, update("T1", *late), update("T2", both, skipped)))
    assert delays(tmp_path, timetable) == {"T1": [5, 5, 0, 0], "T2": [2, None, 2, 2]}


def test_a_trip_may_be_named_by_its_route_and_start_and_have_one_delay(tmp_path, timetable):
    archive(tmp_path, (0, update("", route_id="R", start_time="09:00:00") | {"delay": 120}))
    assert delays(tmp_path, timetable) == {"T2": [2, 2, 2, 2]}


def test_a_cancellation_counts_unless_it_is_taken_back(tmp_path, timetable):
    cancelled = [update(trip, schedule_relationship="CANCELED") for trip in RUNS]
    archive(tmp_path, (-600, *cancelled), (0, update("T1", leaves("A", 1))))
    status = read_observed(tmp_path, timetable).roll_call(0)[:2]
    assert status[["seen", "cancelled"]].to_numpy().tolist() == [[True, False], [False, True]]


def test_days_of_an_archive_are_kept_apart(tmp_path, timetable):
    week = 7 * 24 * 60
    archive(tmp_path, (0, update("T1", leaves("A", 1))), (60 * week, update("T1", leaves("A", week + 4))))
    assert [delays(tmp_path, timetable, day) for day in (0, 7)] == [{"T1": [1] * 4}, {"T1": [4] * 4}]


def test_runs_of_a_repeating_trip_are_told_apart(tmp_path):
    every = "trip_id,start_time,end_time,headway_secs\nT1,08:00:00,08:30:00,600"
    timetable = read_gtfs(write_feed(tmp_path / "feed.zip", frequencies=every), DATE)
    (folder := tmp_path / "updates").mkdir()
    archive(folder, (0, update("T1", leaves("B", 24), start_time="08:10:00", start_date="20240513")))
    by_schedule = table("trip_id,stop_id,scheduled,departure\nT1,B,08:15,08:24")
    assert delays(folder, timetable) == delays(by_schedule, timetable) == {"T1@08:10:00": [9, 9, 9]}


def test_a_stop_that_is_visited_twice(tmp_path):
    rows = [f"T1,08:0{n}:00,08:0{n}:00,{stop},{10 * n}" for n, stop in enumerate("ABA")]
    timetable = read_gtfs(write_feed(tmp_path, stop_times="\n".join([STOP_TIMES_HEADER, *rows])), DATE)
    assert delays(table("trip_id,stop_id,stop_sequence,departure\nT1,A,0,08:03"), timetable) == {
        "T1": [3] * 3
    }
    assert delays(table("trip_id,stop_id,departure\nT1,A,08:03"), timetable) == {"T1": [1] * 3}


def test_ids_that_two_feeds_share(tmp_path):
    feeds = [
        write_feed(tmp_path / "bus.zip", RUNS),
        write_feed(tmp_path / "tram.zip", {"T1": "A 7:00, B 7:05"}),
    ]
    assert delays(table(PLAIN + "T2,A,32400,32400"), read_gtfs(feeds, DATE))["bus:T1"] == DELAYS["T1"]


def test_what_is_left_out_is_counted(timetable):
    odd = "T1,C,30300,30300\nT9,A,1,1\nT1,Z,1,1\nT1,B,,\nT2,A,70000,70000\n"
    observed = read_observed(table(PLAIN + odd), timetable)
    kinds = ("recorded again", "timetable lacks", "trip lacks", "no time", "over 4 hours")
    assert [noted(observed, kind) for kind in kinds] == [1] * 5
    assert list(observed.coverage().values())[1:] == [7, 2, 2, 1]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("trip_id,stop_id,departure\nX,A,08:00", "no trip .* 'X'.* another version of the feed"),
        ("trip_id,stop_id,departure\nT1,X,08:00", "none of their stops"),
        ("trip_id,stop_id,departure\nT1,A,06:01\nT2,A,07:00\nT2,B,07:09", "2.0 hours .* another time zone"),
        ("trip_id,stop_id,date,departure\nT1,A,2024-05-13,2024-05-14 08:02", "another date"),
        ("trip_id,stop_id,departure\nT1,A,18:00\nT2,A,05:00", "another version"),
        ("trip_id,stop_id,scheduled,departure\nT1,A,08:30,08:31", "another version"),
        ("trip_id,stop_id,departure\nT1,A,soon", "row .*, column departure"),
        ("trip_id,stop_id,departure,status\nT1,A,08:00,gone", "Skipped"),
        ("trip_id,stop_id,departure\nT1,A,", "no record can be used"),
        ("date,trip_id,stop_id,departure_s\n03/04/2024,T1,A,28860", "state --date-order"),
        ("date,trip_id,stop_id,departure_s\nTotal,T1,A,28860", "is not a date"),
        ("trip_id,departure\nT1,08:00", "no column 'stop_id'"),
    ],
)
def test_errors_give_the_likely_cause(text, cause, timetable):
    with pytest.raises(InputError, match=cause):
        read_observed(table(text), timetable)


def test_a_folder_with_no_trip_update(tmp_path, timetable):
    with pytest.raises(InputError, match="holds no GTFS-Realtime trip update"):
        read_observed(archive(tmp_path, (0,)), timetable)
