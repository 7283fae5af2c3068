"""Schedules in, one Timetable out."""

from gtfs_import.timetable import Timetable
from planner_io.errors import InputError

__all__ = ["InputError", "Timetable"]
