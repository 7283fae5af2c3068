"""What was observed of a timetable's runs, and the times at which they then called at every stop."""

import datetime as dt
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from gtfs_import.groups import is_first, is_last
from lastmile.delays.observations.runs import Runs
from planner_io.errors import Note

# Runs and their times share one float.
_RUN_STEP = 2.0**21
_NEIGHBOURS = 10


@dataclass(frozen=True, eq=False)
class Observed:
    """Days count from the timetable's date. Vehicles and calls are those of templates: see `Runs`.

    Attributes:
        visits: sorted by `day` and `call`, with `vehicle`, the delays `arrive_s` and `depart_s`, whether the
            stop was `skipped`, and whether the delay `holds` until the next visit instead of changing evenly.
        cancelled: `day` and `vehicle`. A run that has visits too was cancelled on its way.
        records: how many were read.
        matched: how many of them count.
    """

    name: str
    runs: Runs
    visits: pd.DataFrame
    cancelled: pd.DataFrame
    notes: list[Note]
    records: int
    matched: int

    @cached_property
    def days(self) -> np.ndarray:
        return np.union1d(self.visits["day"], self.cancelled["day"])

    @cached_property
    def calls(self) -> pd.DataFrame:
        """Every call of every run that was seen: `day`, `vehicle`, `call`, `arrive_s`, `depart_s`, `skipped`.

        A delay changes evenly from one visit to the next, and stays as it is before the first and after the
        last. No time is earlier than the one before it.
        """
        visits, runs = self.visits, self.runs
        starts = is_first(visits["vehicle"].to_numpy()) | is_first(visits["day"].to_numpy())
        seen, run_of = visits[starts], np.cumsum(starts) - 1
        call, run = runs.calls_of(seen["vehicle"].to_numpy())
        visited = visits["call"].to_numpy()
        row = np.searchsorted(run, run_of) + visited - runs.first_call[visits["vehicle"]]
        timed = ~visits["skipped"].to_numpy()
        due, leaves = (run * _RUN_STEP + runs.scheduled_s(call, event) for event in ("arrive", "depart"))
        known = run, row[timed], visits["holds"].to_numpy()[timed]
        depart = np.maximum.accumulate(
            leaves + _between(leaves, visits["depart_s"].to_numpy()[timed], *known)
        )
        arrive = due + _between(due, visits["arrive_s"].to_numpy()[timed], *known)
        arrive = np.clip(arrive, np.r_[-np.inf, depart][:-1], depart)
        skipped = np.zeros(len(call), bool)
        skipped[row[~timed]] = True
        is_cut = self._among(self.cancelled, seen["day"].to_numpy(), seen["vehicle"].to_numpy())
        skipped |= is_cut[run] & (np.arange(len(call)) > row[is_last(run_of)][run])
        columns = {"call": call, "arrive_s": arrive - due, "depart_s": depart - leaves, "skipped": skipped}
        return pd.DataFrame({name: seen[name].to_numpy()[run] for name in ("day", "vehicle")} | columns)

    def roll_call(self, first_day: int) -> pd.DataFrame:
        """For each vehicle of the timetable, were that of `first_day`: `seen`, `cancelled` and `watched`.

        A run was watched if most runs of its mode just before it and just after it were recorded.
        """
        runs, vehicles = self.runs, self.runs.timetable.vehicles
        day = first_day + vehicles["day"].to_numpy()
        seen, cancelled = (self._among(table, day, runs.template) for table in (self.visits, self.cancelled))
        watched = cancelled.copy()
        for rows in vehicles.groupby(["feed", "mode"]).indices.values():
            rows = rows[np.argsort((runs.start_s + runs.offset_s)[rows], kind="stable")]
            so_far, at = np.r_[0, np.cumsum((seen | cancelled)[rows])], np.arange(len(rows))
            low, high = np.maximum(at - _NEIGHBOURS, 0), np.minimum(at + 1 + _NEIGHBOURS, len(rows))
            before, after = so_far[at] - so_far[low], so_far[high] - so_far[at + 1]
            watched[rows] |= (2 * before >= at - low) & (2 * after >= high - at - 1) & (so_far[-1] > 0)
        return pd.DataFrame({"seen": seen, "cancelled": cancelled, "watched": watched})

    @cached_property
    def roll_calls(self) -> list[pd.DataFrame]:
        """For each observed day, the `roll_call` of the runs that the timetable has on such a day."""
        day_of, found = self.runs.timetable.vehicles["day"], []
        for day in self.days:
            # On a date that the timetable does not reach, the service is taken to be that of its own.
            like = day if day >= 0 and (day_of == day).any() else 0
            found.append(self.roll_call(day - like)[day_of == like])
        return found

    def date(self, day: int) -> dt.date:
        return self.runs.timetable.date + dt.timedelta(days=int(day))

    def coverage(self) -> dict[str, Any]:
        """How much of the records and of the timetable was matched, for summary.json."""
        today = self.runs.template[self.runs.timetable.vehicles["day"] == 0]
        return {
            "dates": [self.date(day).isoformat() for day in self.days],
            "records": self.records,
            "records_matched": self.matched,
            "runs": len(today),
            "runs_matched": int(
                np.isin(today, np.r_[self.visits["vehicle"], self.cancelled["vehicle"]]).sum()
            ),
        }

    def _among(self, table: pd.DataFrame, day: np.ndarray, vehicle: np.ndarray) -> np.ndarray:
        count = len(self.runs.template)
        return np.isin(day * count + vehicle, table["day"] * count + table["vehicle"])


def _between(
    time: np.ndarray, delay: np.ndarray, run: np.ndarray, rows: np.ndarray, holds: np.ndarray
) -> np.ndarray:
    """For all calls, the delay that follows from those at the ascending `rows`; 0 on a run with none."""
    if not len(rows):
        return np.zeros(len(time))
    after = np.searchsorted(rows, np.arange(len(time)), "right")
    before, after = np.maximum(after - 1, 0), np.minimum(after, len(rows) - 1)
    before = np.where(run[rows[before]] == run, before, after)
    after = np.where((run[rows[after]] == run) & ~holds[before], after, before)
    share = (time - time[rows[before]]) / np.maximum(time[rows[after]] - time[rows[before]], 1)
    return np.where(run[rows[before]] == run, delay[before] + share * (delay[after] - delay[before]), 0)
