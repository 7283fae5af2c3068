"""Which day is read, and what its times mean."""

import datetime as dt

import pytest

from gtfs_import import InputError, combine, read_gtfs, stop_names
from gtfs_import.gtfs import latest_busy_day, open_feeds
from tests.feeds import CALENDAR_HEADER, DATE, noted, runs_of, write_feed

EXCEPTIONS = "service_id,date,exception_type\n"
NIGHT = {"first": "A 5:05, B 5:10", "late": "A 25:36, B 25:50", "later": "A 32:41, B 32:50"}


def test_last_day_of_the_calendar_runs(read):
    assert list(runs_of(read(date="2024-12-31"), None)) == ["T1"]


def test_calendar_dates_alone(read):
    timetable = read(calendar=None, calendar_dates=EXCEPTIONS + "S,20240513,1")
    assert list(runs_of(timetable, None)) == ["T1"]


def test_day_without_service_gives_the_range_and_a_busy_day(read):
    with pytest.raises(
        InputError, match=r"no service on 2024-05-13.*2024-01-01 to 2024-12-31.*--date 2024-12-31"
    ):
        read(calendar_dates=EXCEPTIONS + "S,20240513,2")


def test_busiest_day_is_the_default_and_is_announced(read):
    timetable = read(
        {"T1": "A 08:00, B 08:05", "T2": "A 09:00, B 09:05"},
        trips="route_id,service_id,trip_id\nR,S,T1\nR,fair,T2",
        calendar_dates=EXCEPTIONS + "fair,20240706,1",
        date=None,
    )
    assert timetable.date == dt.date(2024, 7, 6)
    assert noted(timetable, "busiest day was taken: 2024-07-06")


@pytest.mark.parametrize("weekday", range(7))
def test_weekdays(read, weekday):
    flags = ",".join("01"[day == weekday] for day in range(7))
    calendar = f"{CALENDAR_HEADER}\nS,{flags},20240101,99991231"
    assert read(calendar=calendar, date=None).date == dt.date(2024, 1, 1 + weekday)


@pytest.mark.parametrize("date", ["13/05/2024", "2024-02-30", "tomorrow", ""])
def test_unclear_date_is_refused(read, date):
    with pytest.raises(InputError, match="year-month-day"):
        read(date=date)


def test_yesterdays_late_runs_and_tomorrows_first_are_there(read):
    timetable = read(NIGHT)
    assert runs_of(timetable, -1) == {"late@-1d": "A 01:36, B 01:50", "later@-1d": "A 08:41, B 08:50"}
    assert runs_of(timetable)["first"] == "A 05:05, B 05:10"
    assert runs_of(timetable, 1)["first@+1d"] == "A 29:05, B 29:10"


def test_trip_that_lasts_for_days(read):
    timetable = read({"ferry": "A 10:00, B 60:00, C 80:00"})
    assert runs_of(timetable, -3)["ferry@-3d"].endswith("C 08:00")


def test_times_count_from_noon_minus_12_hours_when_clocks_change(read):
    calendar = f"{CALENDAR_HEADER}\nS,1,1,1,1,1,1,1,20210101,20211231"
    for date, day in (("2021-03-28", 0), ("2021-03-27", 1)):
        timetable = read({"T": "A 06:30, B 06:40"}, calendar=calendar, date=date)
        departs = timetable.calls.groupby("vehicle")["depart"].first()[timetable.vehicles["day"] == day]
        assert (departs + timetable.origin.timestamp()).tolist() == [1616905800]


def test_two_feeds_keep_ids_apart_and_compare_instants(tmp_path):
    london = "agency_name,agency_timezone\nWest,Europe/London"
    timetable = read_gtfs(
        [write_feed(tmp_path / "east"), write_feed(tmp_path / "west.zip", agency=london)], DATE
    )
    assert runs_of(timetable) == {
        "east:T1": "east:A 08:00, east:B 08:05, east:C 08:15",
        "west:T1": "west:A 09:00, west:B 09:05, west:C 09:15",
    }


def test_feeds_of_one_name_are_numbered(read):
    other = read({"T2": "X 08:00, A 08:05"}, stops="stop_id,stop_lat,stop_lon\nX,52.6,13.4\nA,52.7,13.4")
    timetable = combine(read(), other)
    assert runs_of(timetable)["T2"] == "X 08:00, city#2:A 08:05"
    assert stop_names(timetable)["city#2:X"] == stop_names(timetable)["X"]


def test_feed_that_is_out_of_date_is_refused_but_one_at_rest_is_not(tmp_path):
    def other(name, row):
        return [
            write_feed(tmp_path / "bus"),
            write_feed(tmp_path / name, calendar=f"{CALENDAR_HEADER}\nS,{row}"),
        ]

    assert noted(read_gtfs(other("weekend", "0,0,0,0,0,1,1,20240101,20241231"), DATE), "has no service")
    with pytest.raises(InputError, match="old has no service"):
        read_gtfs(other("old", "1,1,1,1,1,1,1,20200101,20201231"), DATE)
    with pytest.raises(InputError, match="share no day"):
        read_gtfs(other("old", "1,1,1,1,1,1,1,20200101,20201231"))


def test_timetables_of_two_dates_do_not_combine(read):
    with pytest.raises(InputError, match="2024-05-13, 2024-05-14"):
        combine(read(), read(date="2024-05-14"))


def test_the_latest_busy_day_is_the_last_in_midweek(tmp_path):
    calendar = f"{CALENDAR_HEADER}\nS,1,1,1,1,1,1,1,20080101,20200503"
    feeds = open_feeds(write_feed(tmp_path / "feed.zip", calendar=calendar), None, None)
    assert latest_busy_day(feeds) == dt.date(2020, 4, 30)
