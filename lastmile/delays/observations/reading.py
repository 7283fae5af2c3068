"""Observed times of any format, matched to a timetable and checked against it."""

import numpy as np
import pandas as pd

from gtfs_import import Timetable
from gtfs_import.groups import spread
from lastmile.delays.observations.matching import match, with_known_ids
from lastmile.delays.observations.observed import Observed
from lastmile.delays.observations.records import LONGEST_DELAY_S, Records, Status
from lastmile.delays.observations.runs import Runs
from planner_io.clock import DAY_S
from planner_io.errors import InputError, Note
from planner_io.ids import RESPELT
from planner_io.options import TableOptions
from planner_io.tables import TableSource

_HOUR_S = 3600


def read_observed(source: TableSource, timetable: Timetable, options: TableOptions | None = None) -> Observed:
    """Read a table of stop visits, a TIDES folder, or archived GTFS-Realtime trip updates."""
    # Imported here, so that a plan with no observed times does not load protobuf.
    from lastmile.delays.observations.sources import read_records

    if timetable.vehicles.empty:
        raise InputError("observed times need the feed that they are of; add it, or give typical delays")
    records = read_records(source, timetable, options)
    runs = Runs(timetable)
    counts: dict[str, int] = {}
    found = _matched(records, runs, counts)
    found, cancelled = _cancellations(found)
    counts["records of stops that their trip lacks were left out"] = (
        (found["call"] < 0) & ~found["implied"]
    ).sum()
    if len(found) and (found["call"] < 0).all():
        raise _no_stop(records, timetable)
    found = found[found["call"] >= 0]
    visits = _usable(_visits(found, runs), records.name, timetable, counts)
    matched = len(visits) + len(cancelled)
    counts["runs arrive somewhere before they have left the stop before; the later time counts"] = (
        _count_backwards(visits, runs)
    )
    counts["stops were skipped by their trips"] = visits["skipped"].sum()
    bypassed = _bypassed(found, visits, runs)
    counts["stops were left out by a detour or a shortened trip"] = len(bypassed)
    counts["trips were cancelled"] = len(cancelled)
    visits = pd.concat([visits, bypassed]).sort_values(["day", "call"], ignore_index=True)
    notes = [
        *records.notes,
        *(Note(records.name, text, int(count)) for text, count in counts.items() if count),
    ]
    if visits.empty and cancelled.empty:
        raise InputError("\n  ".join([f"{records.name}: no record can be used", *map(str, notes)]))
    return Observed(records.name, runs, visits, cancelled, notes, len(records.rows), matched)


def _matched(records: Records, runs: Runs, counts: dict[str, int]) -> pd.DataFrame:
    """The records of the timetable's trips. Those that are left out or mended are added to `counts`."""
    if records.rows.empty:
        raise InputError(f"{records.name} has a header but no rows; add a row for each visit to a stop")
    rows, counts[RESPELT] = with_known_ids(records.rows.reset_index(drop=True), runs)
    counts["records of added trips or stops were left out"] = (rows["status"] == Status.ADDED).sum()
    rows = rows[rows["status"] != Status.ADDED]
    found = match(rows, runs)
    if found.empty:
        raise _no_trip(records, runs.timetable)
    lost = rows.drop(found.index)
    counts["records of trips that the timetable lacks were left out"] = (lost["trip_id"] != "").sum()
    counts["records with no trip_id suit no run of their route, or several, and were left out"] = (
        lost["trip_id"] == ""
    ).sum()
    counts[
        "records after midnight have the calendar day as their start_date, and count for the day before"
    ] = found["redated"].sum()
    return found


def _cancellations(found: pd.DataFrame) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The records that stand beside the cancellations, and the `day` and `vehicle` of the cancelled runs."""
    is_cancelled = found["status"] == Status.CANCELLED
    run = [found["day"], found["vehicle"]]
    time = found["arrive"].fillna(found["depart"])
    is_timed = ~is_cancelled & (time.notna() | found["arrive_s"].notna() | found["depart_s"].notna())
    last = found[["call", "heard"]].where(is_timed, axis=0).groupby(run).transform("max")
    # A table may call one stop cancelled, of a run that goes on.
    names_stop = ((found["stop_id"] != "") | found["sequence"].notna()) & (found["call"] >= 0)
    is_one_stop = is_cancelled & names_stop & (found["call"] < last["call"])
    # Updates may name one run in different ways, so that only now is it known which is the later word.
    stands = is_cancelled & ~is_one_stop & ~(last["heard"] > found["heard"])
    is_void = time > found["heard"].where(stands).groupby(run).transform("max")
    found = found.assign(status=found["status"].mask(is_one_stop, Status.SKIPPED))
    return found[(~is_cancelled | is_one_stop) & ~is_void], found.loc[
        stands, ["day", "vehicle"]
    ].drop_duplicates()


def _usable(visits: pd.DataFrame, name: str, timetable: Timetable, counts: dict[str, int]) -> pd.DataFrame:
    """One visit for each call, in order. Those that are left out are added to `counts`."""
    is_blank = visits["depart_s"].isna() & ~visits["skipped"]
    counts["records with no time were left out"] = (is_blank & ~visits["implied"]).sum()
    visits = visits[~is_blank]
    _refuse_if_shifted(name, visits, timetable)
    is_far = visits[["arrive_s", "depart_s"]].abs().max(axis=1) > LONGEST_DELAY_S
    counts["records over 4 hours from the schedule were left out"] = is_far.sum()
    visits = visits[~is_far].sort_values("implied", ascending=False, kind="stable")
    is_repeated = visits.duplicated(["day", "call"], keep="last")
    counts["calls were recorded again; the last record counts"] = (is_repeated & ~visits["implied"]).sum()
    return visits[~is_repeated].sort_values(["day", "call"], ignore_index=True)


def _count_backwards(visits: pd.DataFrame, runs: Runs) -> int:
    """How many runs have a stated time that is earlier than one at a stop before."""
    visits = visits[~visits["skipped"] & ~visits["holds"]]
    call = visits["call"].to_numpy()
    arrive = visits["arrive_s"] + runs.scheduled_s(call, "arrive")
    depart = visits["depart_s"] + runs.scheduled_s(call, "depart")
    left_before = depart.groupby([visits["day"], visits["vehicle"]]).shift()
    return len(visits.loc[arrive < left_before, ["day", "vehicle"]].drop_duplicates())


def _bypassed(found: pd.DataFrame, visits: pd.DataFrame, runs: Runs) -> pd.DataFrame:
    """Skipped visits for the calls that runs with `visits` miss between leaving their way and joining it."""
    run = ["day", "vehicle"]
    turning = found.loc[found["joins"] | found["leaves"], run].drop_duplicates()
    turning = turning.merge(visits[run].drop_duplicates())
    marks = found.merge(turning).groupby([*run, "call"], as_index=False)[["joins", "leaves"]].any()
    vehicle = marks["vehicle"].to_numpy()
    calls = marks.groupby(run)["call"]
    before = calls.shift(1).fillna(pd.Series(runs.first_call[vehicle] - 1))
    after = calls.shift(-1).fillna(pd.Series(runs.first_call[vehicle + 1]))
    first = np.where(marks["joins"], before + 1, marks["call"]).astype(int)
    end = np.where(marks["leaves"], after, marks["call"]).astype(int)
    mark, turn = spread(end - first)
    bypassed = marks[run].iloc[mark].assign(call=first[mark] + turn)
    bypassed = bypassed[bypassed["call"] != marks["call"].to_numpy()[mark]].drop_duplicates()
    return bypassed.assign(skipped=True, holds=False, implied=True)


def _visits(found: pd.DataFrame, runs: Runs) -> pd.DataFrame:
    """The table of `Observed`, with `stated_s`: how far the record's own schedule is from ours."""
    call, day_start = found["call"].to_numpy(), found["day_start"]
    due, leaves = (day_start + runs.scheduled_s(call, event) for event in ("arrive", "depart"))
    arrive_s = (found["arrive"] - due).fillna(found["arrive_s"])
    depart_s = (found["depart"] - leaves).fillna(found["depart_s"])
    skipped = found["status"] == Status.SKIPPED
    return found[["day", "vehicle", "call", "implied"]].assign(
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
    hint = "; for TIDES, put trips_performed beside it" if "stop_visits" in records.name else ""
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
