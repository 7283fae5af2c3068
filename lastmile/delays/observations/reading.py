"""Observed times of any format, matched to a timetable and checked against it."""

import os
from pathlib import Path

import numpy as np
import pandas as pd

from gtfs_import import Timetable
from lastmile.delays.observations.matching import match, with_known_ids
from lastmile.delays.observations.observed import Observed
from lastmile.delays.observations.records import Records, Status
from lastmile.delays.observations.runs import Runs
from lastmile.delays.observations.stop_visits import read_stop_visits, tides_file
from planner_io.clock import DAY_S
from planner_io.errors import InputError, Note
from planner_io.ids import RESPELT
from planner_io.options import TableOptions
from planner_io.tables import TableSource

_HOUR_S = 3600
_LONGEST_DELAY_S = 4 * _HOUR_S
_REALTIME_SUFFIXES = {".pb", ".pbf", ".bin", ".protobuf", ".gtfsrt"}


def read_observed(source: TableSource, timetable: Timetable, options: TableOptions | None = None) -> Observed:
    """Read a table of stop visits, a TIDES folder, or archived GTFS-Realtime trip updates."""
    if timetable.vehicles.empty:
        raise InputError("observed times need the feed that they are of; add it, or give typical delays")
    records, runs = _records(source, timetable, options), Runs(timetable)
    counts: dict[str, int] = {}
    rows, counts[RESPELT] = with_known_ids(records.rows.reset_index(drop=True), runs)
    counts["records of added trips or stops were left out"] = (rows["status"] == Status.ADDED).sum()
    rows = rows[rows["status"] != Status.ADDED]
    found = match(rows, runs)
    if found.empty:
        raise _no_trip(records, timetable)
    counts["records of trips that the timetable lacks were left out"] = len(rows) - len(found)
    cancelled = found.loc[found["status"] == Status.CANCELLED, ["day", "vehicle"]].drop_duplicates()
    found = found[found["status"] != Status.CANCELLED]
    counts["records of stops that their trip lacks were left out"] = (found["call"] < 0).sum()
    if len(found) and (found["call"] < 0).all():
        raise _no_stop(records, timetable)
    visits = _visits(found[found["call"] >= 0], runs)
    is_blank = visits["depart_s"].isna() & ~visits["skipped"]
    counts["records with no time were left out"] = is_blank.sum()
    visits = visits[~is_blank]
    _refuse_if_shifted(records.name, visits, timetable)
    is_far = visits[["arrive_s", "depart_s"]].abs().max(axis=1) > _LONGEST_DELAY_S
    counts["records over 4 hours from the schedule were left out"] = is_far.sum()
    visits = visits[~is_far]
    is_repeated = visits.duplicated(["day", "call"], keep="last")
    counts["calls were recorded again; the last record counts"] = is_repeated.sum()
    visits = visits[~is_repeated].sort_values(["day", "call"], ignore_index=True)
    counts["stops were skipped by their trips"] = visits["skipped"].sum()
    counts["trips were cancelled"] = len(cancelled)
    notes = [
        *records.notes,
        *(Note(records.name, text, int(count)) for text, count in counts.items() if count),
    ]
    if visits.empty and cancelled.empty:
        raise InputError("\n  ".join([f"{records.name}: no record can be used", *map(str, notes)]))
    return Observed(records.name, runs, visits, cancelled, notes, len(records.rows))


def _records(source: TableSource, timetable: Timetable, options: TableOptions | None) -> Records:
    if isinstance(source, str | os.PathLike):
        path = Path(source).expanduser()
        if path.is_dir() and (visits := tides_file(path, "stop_visits")):
            source = visits
        elif path.is_dir() or (path.is_file() and _REALTIME_SUFFIXES & {*path.suffixes}):
            from lastmile.delays.observations.realtime import read_realtime

            return read_realtime(path)
    return read_stop_visits(source, timetable, options)


def _visits(found: pd.DataFrame, runs: Runs) -> pd.DataFrame:
    """The table of `Observed`, with `stated_s`: how far the record's own schedule is from ours."""
    call, day_start = found["call"].to_numpy(), found["day_start"]
    due, leaves = (day_start + runs.scheduled_s(call, event) for event in ("arrive", "depart"))
    arrive_s = (found["arrive"] - due).fillna(found["arrive_s"])
    depart_s = (found["depart"] - leaves).fillna(found["depart_s"])
    skipped = found["status"] == Status.SKIPPED
    return found[["day", "vehicle", "call"]].assign(
        arrive_s=arrive_s.fillna(depart_s).mask(skipped),
        depart_s=depart_s.fillna(arrive_s).mask(skipped),
        skipped=skipped,
        holds=found["arrive"].isna() & found["depart"].isna(),
        stated_s=(found["scheduled"] - leaves).clip(lower=0) + (found["scheduled"] - due).clip(upper=0),
    )


def _refuse_if_shifted(name: str, visits: pd.DataFrame, timetable: Timetable) -> None:
    """A few runs can be an hour late. When most of many are, the clocks differ."""
    if visits["depart_s"].isna().all():
        return
    usual_s, off_s = visits["depart_s"].median(), visits["depart_s"].abs().median()
    limit_s = 0.75 * _HOUR_S if visits["vehicle"].nunique() >= 10 else 2 * _HOUR_S
    if off_s < limit_s and not visits["stated_s"].fillna(0).abs().median() >= _HOUR_S / 4:
        return
    days = round(usual_s / DAY_S)
    if (visits["depart_s"] - usual_s).abs().median() > max(off_s / 4, _HOUR_S / 12) or off_s < limit_s:
        cause = (
            "they are probably of another version of the feed; use the feed that was in force on their day"
        )
    elif days and abs(usual_s - days * DAY_S) < _HOUR_S:
        cause = "they are probably of another date; correct their service_date"
    else:
        cause = f"they are probably in another time zone; give them in {timetable.timezone} or with an offset"
    raise InputError(
        f"the times in {name} typically lie {off_s / _HOUR_S:,.1f} hours from the timetable's: {cause}"
    )


def _no_trip(records: Records, timetable: Timetable) -> InputError:
    theirs, ours = records.rows["trip_id"].iloc[0], timetable.vehicles["trip_id"].iloc[0]
    hint = "; for TIDES, put trips_performed beside it" * ("stop_visits" in records.name)
    return InputError(
        f"no trip in {records.name} runs in the timetable of {timetable.date}: it has ids like {theirs!r}, "
        f"and the timetable like {ours!r}. It is probably of another version of the feed, or of a date "
        f"with other service; use the feed and the date on which it was recorded{hint}"
    )


def _no_stop(records: Records, timetable: Timetable) -> InputError:
    if (records.rows["stop_id"] == "").all() and not np.any(timetable.stop_sequences >= 0):
        return InputError(
            f"{records.name} names stops by stop_sequence alone, which this timetable does not hold; "
            "add stop_id, or plan again from the feed"
        )
    theirs, ours = records.rows["stop_id"].max(), timetable.stops["stop_id"].iloc[0]
    ids = f": it has ids like {theirs!r}, and the timetable like {ours!r}" if theirs else ""
    return InputError(
        f"the trips in {records.name} are known, but none of their stops is{ids}. It is probably of another "
        "version of the feed; use the feed that was in force on its day"
    )
