"""One GTFS feed: what it holds on any day, and its Timetable for one."""

import datetime as dt
import os
from functools import cached_property, partial

import numpy as np
import pandas as pd

from gtfs_import.feeds import fields, stop_times
from gtfs_import.feeds.continuations import find_continuations
from gtfs_import.feeds.distances import distances_km, read_shapes
from gtfs_import.feeds.files import FeedFiles
from gtfs_import.feeds.pathways import read_pathways
from gtfs_import.feeds.repairs import repair
from gtfs_import.feeds.runs import ServiceDay, expand
from gtfs_import.feeds.services import Services
from gtfs_import.feeds.stops import read_stops
from gtfs_import.feeds.transfers import read_rules, transfer_tables
from gtfs_import.feeds.trips import Frequencies, read_trips
from gtfs_import.limits import Limits
from gtfs_import.timetable import Timetable
from planner_io.clock import DAY_S, check_timezone, midnight_s, origin_s
from planner_io.errors import InputError

_TOO_SHORT = "trips with fewer than two timed calls were skipped"


class Feed:
    """One GTFS feed. Opening it reads its small files; `timetable` reads the rest."""

    def __init__(self, path: str | os.PathLike[str], encoding: str | None, limits: Limits) -> None:
        self.files = files = FeedFiles(path, encoding, limits)
        self.name = files.name
        self._limits = limits
        # Stop names show the code page best, and the first guess serves all files.
        self.stops = read_stops(files).assign(feed=self.name)
        self.agencies, self.timezone = _read_agencies(files)
        self._trips = read_trips(files)
        self._trip_ids = fields.id_index(self._trips["trip_id"])
        self._services = Services(files, self._trips["service_id"])
        self._frequencies = Frequencies(files, self._trip_ids, limits)

    @cached_property
    def runs_by_day(self) -> pd.Series:
        """Date -> runs, for each date with service. Raises if there is none."""
        timed, flex = stop_times.count_timed_calls(self.files, self._trip_ids)
        usable = (timed >= 2) & self._trips["has_route"].to_numpy()
        runs = self._services.runs_by_day(usable * self._frequencies.trip_runs)
        if runs.empty:
            self.files.note(stop_times.FILE, stop_times.FLEX_SKIPPED, flex)
            self.files.note("trips.txt", _TOO_SHORT, (timed < 2).sum())
            raise self._nothing_left("on any date" if usable.any() else "")
        return runs

    def no_service(self, date: dt.date) -> str:
        """Says that nothing runs on `date`, and when something does."""
        runs = self.runs_by_day
        return (
            f"{self.files.label} has no service on {date}; it runs from {runs.index[0]} to {runs.index[-1]}. "
            f"Its busiest day is --date {last_of_busiest(runs)}, with {runs.max():,} runs"
        )

    def timetable(self, date: dt.date, timezone: str, days_after: int) -> Timetable:
        """The runs from the midnight that starts `date`, with times counted in `timezone`."""
        days, calls = self._read_days(date, timezone, days_after)
        trips, files = self._trips, self.files
        shapes = read_shapes(files, trips["shape_id"].iloc[calls["trip"].unique()])
        calls = calls.assign(distance_km=distances_km(calls, self.stops, trips["shape_id"], shapes))
        trips = trips.assign(shape_id=trips["shape_id"].where(trips["shape_id"].isin(list(shapes)), ""))
        vehicles, calls, sequences = expand(trips, calls, self._frequencies, days, midnight_s(date, timezone))
        if not (vehicles["day"] == 0).any() and date in self.runs_by_day.index:
            raise self._nothing_left(f"on {date}")
        rules, pathways = read_rules(files), read_pathways(files, self.stops, self._limits)
        transfers, run_transfers = transfer_tables(files, rules, pathways, self.stops, vehicles, self._limits)
        return Timetable(
            date=date,
            timezone=timezone,
            stops=self.stops,
            vehicles=vehicles.assign(feed=self.name),
            calls=calls,
            transfers=transfers,
            run_transfers=run_transfers,
            continuations=find_continuations(files, rules, trips, vehicles, calls),
            stop_sequences=sequences,
            shapes={shape: shapes[shape] for shape in vehicles["shape_id"].unique() if shape},
            credits=_read_credits(files, self.agencies),
            notes=tuple(files.notes),
        )

    def _read_days(
        self, date: dt.date, timezone: str, days_after: int
    ) -> tuple[dict[int, ServiceDay], pd.DataFrame]:
        """The service days that reach into the plan, and the repaired calls of their trips."""
        days_before, needed = 0, 1 + int(self._frequencies.latest_s // DAY_S)
        lead_s = origin_s(date, self.timezone) - origin_s(date, timezone)
        # Only the file itself can tell that some trips last for days; then it is read again.
        while days_before < needed:
            days_before = needed
            days = {n: self._day(date, n, timezone) for n in range(-days_before, days_after + 1)}
            wanted = np.any([day.running for day in days.values()], axis=0)
            stop_ids = fields.id_index(self.stops["stop_id"])
            covered_s = (days_before + 1) * DAY_S - lead_s - 3600
            calls, skipped, latest_s = stop_times.read_calls(
                self.files, self._trip_ids, stop_ids, wanted, covered_s
            )
            needed = int((latest_s + lead_s + 3600) // DAY_S)
        report = partial(self.files.note, stop_times.FILE)
        for message, count in skipped.items():
            report(message, count)
        timed = np.bincount(calls["trip"], calls["arrive"].notna(), len(wanted))
        calls = repair(calls, self.stops, report)
        lost = np.bincount(calls["trip"], minlength=len(wanted)) == 0
        self.files.note("trips.txt", _TOO_SHORT, (wanted & lost & (timed < 2)).sum())
        return days, calls

    def _day(self, date: dt.date, number: int, timezone: str) -> ServiceDay:
        day = date + dt.timedelta(days=number)
        running = self._services.running(day) & self._trips["has_route"].to_numpy()
        return ServiceDay(running, origin_s(day, self.timezone) - origin_s(date, timezone))

    def _nothing_left(self, when: str) -> InputError:
        first = f"{self.files.label}: no timed trip remains {when}".strip()
        remedy = "; parcels need trips with times at two or more stops, so mend the feed or use another"
        return InputError("\n  ".join([first + remedy, *map(str, self.files.notes)]))


def last_of_busiest(runs: pd.Series) -> dt.date:
    """The last day with most runs, in midweek if one is. The first is often a New Year's Day long ago."""
    return max(runs.index[runs == runs.max()], key=lambda day: (day.weekday() in (1, 2, 3), day))


def _read_agencies(files: FeedFiles) -> tuple[tuple[str, ...], str]:
    table = files.table("agency.txt", ["agency_timezone"], ["agency_id", "agency_name"])
    zones = table["agency_timezone"][table["agency_timezone"] != ""].mode()
    if zones.empty:
        raise InputError(f"{files.label}/agency.txt gives no agency_timezone; add one such as Europe/Oslo")
    zone = check_timezone(zones[0], f"agency_timezone in {files.label}/agency.txt")
    others = (table["agency_timezone"] != zones[0]).sum()
    files.note("agency.txt", f"agencies with another time zone were read as in {zone}", others)
    return tuple(sorted(set(table["agency_name"]) - {""})), zone


def _read_credits(files: FeedFiles, agencies: tuple[str, ...]) -> tuple[str, ...]:
    """The publisher and those whom the feed asks to credit; failing those, its agencies."""
    sources = {"feed_info.txt": "feed_publisher_name", "attributions.txt": "organization_name"}
    named = [
        name for file, column in sources.items() for name in files.dispensable(file, [], [column])[column]
    ]
    return tuple(dict.fromkeys(filter(None, named))) or agencies
