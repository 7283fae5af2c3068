"""Feeds that were read already, among feeds in files."""

import pytest

from gtfs_import import InputError, read_gtfs
from gtfs_import.loading import read_supply
from tests.feeds import DATE, write_feed


@pytest.fixture
def feeds(tmp_path):
    runs = {"one": "A 09:30, B 09:35", "two": "B 10:30, C 10:45", "three": "C 11:30, D 11:35"}
    for name, calls in runs.items():
        write_feed(tmp_path / f"{name}.zip", {name: calls})
    return [tmp_path / f"{name}.zip" for name in runs]


def test_timetables_and_files_give_what_the_files_alone_give(feeds):
    mixed = [read_gtfs(feeds[0], DATE), feeds[1], read_gtfs(feeds[2], DATE)]
    timetable, expected = read_supply(feeds=mixed, rides=[], date=None), read_gtfs(feeds, DATE)
    assert timetable.date == expected.date
    for table in ("stops", "vehicles", "calls"):
        assert getattr(timetable, table).equals(getattr(expected, table))


def test_a_timetable_of_another_date_is_refused_and_one_too_short_is_noted(feeds):
    timetable = read_gtfs(feeds[0], DATE)
    with pytest.raises(InputError, match=f"a timetable in feeds is of {DATE}"):
        read_supply(feeds=[timetable], rides=[], date="2024-06-01")
    assert (
        "days_after=3" in read_supply(feeds=[timetable], rides=[], date=DATE, days_after=3).notes[-1].message
    )
