"""Calls, frequencies and modes."""

from dataclasses import replace

import pytest

from gtfs_import import InputError, Limits
from gtfs_import.feeds.runs import by_headway
from tests.feeds import STOP_TIMES_HEADER, noted, runs_of

FREQUENCIES = "trip_id,start_time,end_time,headway_secs\n"
GOOD = {"good": "A 08:00, B 08:05"}


def stop_times(more, *rows):
    return "\n".join([f"{STOP_TIMES_HEADER},{more}", *rows])


def test_blank_times_go_by_straight_line_to_whole_seconds(read):
    timetable = read({"T": "A 08:00, B, C, D 08:10:01"})
    assert runs_of(timetable) == {"T": "A 08:00, B 08:02:30, C 08:07:31, D 08:10:01"}
    assert noted(timetable, "interpolated") == 2


def test_blank_times_go_by_stated_distance(read):
    rows = ["T1,08:00:00,08:00:00,A,1,0", "T1,,,B,2,3.6", "T1,08:10:00,08:10:00,C,3,4"]
    timetable = read(stop_times=stop_times("shape_dist_traveled", *rows))
    assert runs_of(timetable) == {"T1": "A 08:00, B 08:09, C 08:10"}


def test_blank_ends_are_estimated_only_where_other_trips_show_enough(read):
    whole = {f"T{i}": "A 08:00, B 08:04, C 08:12" for i in range(60)}
    timetable = read({**whole, "cut": "A, B 09:00, C, D"})
    assert runs_of(timetable)["cut"] == "A 08:56, B 09:00, C 09:08, D 09:12"
    assert noted(timetable, "estimated") == 3
    timetable = read({**GOOD, "cut": "A, B 09:00, C 09:08, D"})
    assert runs_of(timetable)["cut"] == "B 09:00, C 09:08"
    assert noted(timetable, "end of a trip were skipped") == 2


def test_times_that_wrap_at_midnight_are_unwrapped(read):
    timetable = read({"T": "A 23:50, B, C 00:05, D 00:10"})
    assert runs_of(timetable) == {"T": "A 23:50, B 23:55, C 24:05, D 24:10"}
    assert runs_of(timetable, -1)["T@-1d"].endswith("D 00:10")
    assert noted(timetable, "unwrapped") == 1


@pytest.mark.parametrize(
    ("calls", "reason"),
    [
        ("A 08:00, B 07:50, C 08:10", "run backwards"),
        ("A 20:00, B 00:00, C 20:10", "run backwards"),
        ("A 08:00, B soon, C 08:10", "unreadable time"),
        ("A 08:00, B, C", "fewer than two"),
    ],
)
def test_trip_beyond_repair_is_skipped_and_counted(read, calls, reason):
    timetable = read({**GOOD, "bad": calls})
    assert runs_of(timetable) == GOOD
    assert noted(timetable, reason) == 1


def test_calls_go_by_sequence(read):
    rows = ["T1,8:05:00,8:05:00,A,100", "T1,8:00:00,8:00:00,B,9", "T1,8:00:00,,A,0", "T1,,8:00:00,C,20"]
    timetable = read(stop_times="\n".join([STOP_TIMES_HEADER, *rows]))
    assert runs_of(timetable) == {"T1": "A 08:00, B 08:00, C 08:00, A 08:05"}


@pytest.mark.parametrize(("headway", "minutes"), [(420, [0, 7, 14, 21, 28]), (600, [0, 10, 20])])
def test_each_start_of_a_frequency_is_a_vehicle(read, headway, minutes):
    timetable = read({"T": "A 13:00, B 13:05"}, frequencies=f"{FREQUENCIES}T,06:00:00,06:30:00,{headway}")
    assert runs_of(timetable) == {f"T@06:{m:02}:00": f"A 06:{m:02}, B 06:{m + 5:02}" for m in minutes}


def test_frequencies_past_midnight_reach_the_next_day(read):
    timetable = read({"T": "A 00:00, B 00:05"}, frequencies=f"{FREQUENCIES}T,23:00:00,25:00:00,3600")
    assert list(runs_of(timetable, -1).values()) == ["A 00:00, B 00:05"]


@pytest.mark.parametrize("headway", [0, 1])
def test_tiny_headway_is_refused(read, headway):
    with pytest.raises(InputError, match=f"'T1' has a headway_secs of {headway},.*--max-trip-runs"):
        read(frequencies=f"{FREQUENCIES}T1,05:00:00,23:00:00,{headway}")


def test_limit_on_runs_can_be_raised(read):
    frequencies = f"{FREQUENCIES}T1,06:00:00,07:00:00,60"
    with pytest.raises(InputError, match=r"60 runs.*--max-runs"):
        read(frequencies=frequencies, limits=Limits(max_runs=59))
    assert len(runs_of(read(frequencies=frequencies, limits=Limits(max_runs=60)))) == 60


def test_only_type_1_forbids_loading(read):
    rows = [
        f"T1,08:0{i}:00,08:0{i}:00,{'ABCDA'[i]},{i},{kinds}"
        for i, kinds in enumerate(["0,1", "1,", "2,3", "3,2", ",0"])
    ]
    calls = read(stop_times=stop_times("pickup_type,drop_off_type", *rows)).calls[:5]
    assert calls["pickup"].tolist() == [True, False, True, True, True]
    assert calls["drop_off"].tolist() == [False, True, True, True, True]


@pytest.mark.parametrize(
    ("route_type", "mode"), [(3, "bus"), (700, "bus"), (1551, "carpool"), (9999, "other"), ("", "other")]
)
def test_modes(read, route_type, mode):
    assert set(read(routes=f"route_id,route_type\nR,{route_type}").vehicles["mode"]) == {mode}


FLEX = "location_id,start_pickup_drop_off_window,end_pickup_drop_off_window"


def test_flex_rows_are_skipped_and_never_interpolated(read):
    rows = ["T1,8:00:00,8:00:00,A,1,,,", "T1,,,,2,zone,8:00:00,8:10:00", "T1,,,B,3,,8:00:00,8:10:00"]
    timetable = read(stop_times=stop_times(FLEX, *rows, "T1,8:10:00,8:10:00,C,4,,,"))
    assert runs_of(timetable) == {"T1": "A 08:00, C 08:10"}
    assert noted(timetable, "Flex") == 2


@pytest.mark.parametrize("date", [None, "2024-05-13"])
def test_feed_of_flex_alone_says_that_nothing_remains(read, date):
    rows = [f"T1,{i},zone,8:00:00,9:00:00" for i in (1, 2)]
    with pytest.raises(InputError, match=r"(?s)no timed trip remains.*Flex.*\(2\)"):
        read(stop_times="\n".join([f"trip_id,stop_sequence,{FLEX}", *rows]), date=date)


def test_references_to_what_is_missing_are_skipped_and_counted(read):
    timetable = read(
        {"T1": "A 08:00, nowhere 08:02, B 08:05", "lost": "A 09:00, B 09:05", "stray": "A 10:00, B 10:05"},
        trips="route_id,service_id,trip_id\nR,S,T1\ngone,S,stray\nR,never,idle",
    )
    assert runs_of(timetable) == {"T1": "A 08:00, B 08:05"}
    reasons = ("not in stops.txt", "not in trips.txt", "not in routes.txt", "in no calendar")
    assert [noted(timetable, reason) for reason in reasons] == [1, 2, 1, 1]


def test_distance_follows_the_shape(read):
    points = ["52.50,13.4,1", "52.51,13.4,4", "52.50,13.41,2", "52.51,13.41,3"]
    timetable = read(
        {"T1": "A 08:00, B 08:05"},
        trips="route_id,service_id,trip_id,shape_id\nR,S,T1,bend",
        shapes="\n".join(
            ["shape_id,shape_pt_lat,shape_pt_lon,shape_pt_sequence", *(f"bend,{p}" for p in points)]
        ),
    )
    assert timetable.calls["distance_km"][1] == pytest.approx(0.677 + 1.112 + 0.677, abs=0.005)
    assert timetable.shapes["bend"][1].tolist() == [13.41, 52.5]


@pytest.mark.parametrize("exact", ["", "0", "1"])
def test_runs_of_a_headway_are_not_exact_unless_the_feed_says_so(read, exact):
    frequencies = f"trip_id,start_time,end_time,headway_secs,exact_times\nT1,08:00:00,08:10:00,600,{exact}"
    timetable = read({"T1": "A 08:00, B 08:10", "T2@09:00:00": "A 09:00, B 09:10"}, frequencies=frequencies)
    assert by_headway(timetable.vehicles, timetable.notes)[:2].tolist() == [exact != "1", False]
    reworded = [replace(note, message="") for note in timetable.notes]
    as_in_0_2 = [replace(note, code="", data={}) for note in timetable.notes]
    for notes in (reworded, as_in_0_2):
        assert by_headway(timetable.vehicles, notes)[0] == (exact != "1")
