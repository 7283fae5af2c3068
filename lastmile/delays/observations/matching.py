"""Which call of the timetable each record is about."""

import numpy as np
import pandas as pd

from gtfs_import.combining import stop_names
from lastmile.delays.observations.runs import Runs
from planner_io.clock import DAY_S, EPOCH
from planner_io.ids import respelt

# Keys and times of day share one float, which holds 53 bits.
_KEY_STEP = 2.0**22


def with_known_ids(rows: pd.DataFrame, runs: Runs) -> tuple[pd.DataFrame, int]:
    """The records with their ids as the timetable spells them, and how many ids were spelt otherwise."""
    vehicles, count = runs.timetable.vehicles, 0
    prefixes = [f"{feed}:" for feed in vehicles["feed"].unique()]
    for column, ids in (
        ("trip_id", list(runs.trip_ids)),
        ("route_id", list(vehicles["route_id"].unique())),
        ("stop_id", list(stop_names(runs.timetable))),
    ):
        # A record does not name its feed, as an id that several feeds use does.
        bare = (name.removeprefix(prefix) for prefix in prefixes for name in ids if name.startswith(prefix))
        known = list(dict.fromkeys([*ids, *bare]))
        found = respelt(rows[column].unique(), {name: row for row, name in enumerate(known)})
        if found:
            ours = rows[column].map({name: known[row] for name, row in found.items()})
            rows, count = rows.assign(**{column: ours.fillna(rows[column])}), count + len(found)
    return rows, count


def match(rows: pd.DataFrame, runs: Runs) -> pd.DataFrame:
    """The records whose trip the timetable has, with `day`, `day_start`, `vehicle` and `call`.

    `day` counts from the timetable's date. The vehicle is a template, and `call` is -1 where the trip makes
    no such call. A record that names no stop is about the first.
    """
    trip = _trips(rows, runs)
    rows, trip = rows[trip >= 0], trip[trip >= 0]
    templates = np.flatnonzero((runs.template == np.arange(len(runs.trip))) & np.isin(runs.trip, trip))
    when = rows["scheduled"].fillna(rows["depart"]).fillna(rows["arrive"]).fillna(rows["heard"]).to_numpy()
    day = _days(rows, when, trip, runs)
    day_start = runs.day_starts(day)
    start_s, at_s = rows["start_s"].to_numpy(), np.nan_to_num(when - day_start)
    run = _nearest(
        runs.trip[templates], runs.start_s[templates], trip, np.where(np.isnan(start_s), at_s, start_s)
    )
    vehicle = templates[run]
    # A stated start settles the run. Without one, it is that run of the trip which calls nearest in time.
    is_settled = ~np.isnan(start_s)
    calls, _ = runs.calls_of(templates)
    call = np.full(len(rows), -1)
    for chosen, of_call, of_row in (
        (is_settled, runs.vehicle[calls], vehicle),
        (~is_settled, runs.trip[runs.vehicle[calls]], trip),
    ):
        if chosen.any():
            call[chosen] = _calls(rows[chosen], of_row[chosen], at_s[chosen], calls, of_call, runs)
    call = np.where((rows["stop_id"] == "") & rows["sequence"].isna(), runs.first_call[vehicle], call)
    return rows.assign(
        day=day, day_start=day_start, vehicle=np.where(call >= 0, runs.vehicle[call], vehicle), call=call
    )


def _trips(rows: pd.DataFrame, runs: Runs) -> np.ndarray:
    """Each record's position in `runs.trip_ids`, or -1."""
    which, ids = pd.factorize(rows["trip_id"])
    found, vehicles = runs.trip_ids.get_indexer(ids), runs.timetable.vehicles
    # An id that several feeds use has its feed before it. The feed that knows the most ids goes first.
    if (found < 0).any() and len(feeds := vehicles["feed"].unique()) > 1:
        prefixed = [runs.trip_ids.get_indexer(f"{feed}:" + ids) for feed in feeds]
        own = [np.isin(found, runs.trip[vehicles["feed"] == feed]).sum() for feed in feeds]
        for feed in np.argsort([-(hits >= 0).sum() - more for hits, more in zip(prefixed, own, strict=True)]):
            found = np.where(found < 0, prefixed[feed], found)
    trip = found[which]
    if (nameless := ((rows["trip_id"] == "") & (rows["route_id"] != "")).to_numpy()).any():
        starts = pd.DataFrame({"route_id": vehicles["route_id"], "start_s": runs.start_s, "trip": runs.trip})
        starts = starts.drop_duplicates().drop_duplicates(["route_id", "start_s"], keep=False)
        trip[nameless] = rows[nameless].merge(starts, "left", ["route_id", "start_s"])["trip"].fillna(-1)
    return trip


def _days(rows: pd.DataFrame, when: np.ndarray, trip: np.ndarray, runs: Runs) -> np.ndarray:
    """The stated service day, or the one on which the trip runs nearest to `when`."""
    timetable = runs.timetable
    usual_s = (np.bincount(runs.trip, runs.start_s) / np.bincount(runs.trip))[trip]
    since = when - timetable.origin.timestamp() - rows["start_s"].fillna(pd.Series(usual_s, rows.index))
    day = (rows["date"] - (timetable.date - EPOCH).days).fillna((since / DAY_S).round()).fillna(0)
    # Times in milliseconds, say, would lie beyond the calendar.
    return day.clip(-36_500, 36_500).to_numpy(int)


def _calls(
    rows: pd.DataFrame,
    group: np.ndarray,
    at_s: np.ndarray,
    calls: np.ndarray,
    of_call: np.ndarray,
    runs: Runs,
) -> np.ndarray:
    """Among the `calls` of each record's group, the one with its sequence number or else at its stop."""
    timetable, depart = runs.timetable, runs.scheduled_s(calls, "depart")
    stop_of = timetable.calls["stop"].to_numpy()
    stop = _stops(rows["stop_id"], runs, timetable.vehicles["feed"].iloc[runs.vehicle[calls[0]]])

    def found(of_calls: np.ndarray, wanted: np.ndarray) -> np.ndarray:
        keys = pd.factorize(np.r_[of_call * 2.0**32 + of_calls, group * 2.0**32 + wanted])[0]
        near = _nearest(keys[: len(calls)], depart, keys[len(calls) :], at_s)
        return np.where((near >= 0) & (wanted >= 0), calls[near], -1)

    by_stop, numbers = found(stop_of[calls], stop), timetable.stop_sequences
    if not len(numbers) or rows["sequence"].isna().all():
        return by_stop
    numbered = np.where(calls < len(numbers), numbers[np.minimum(calls, len(numbers) - 1)], -1)
    by_number = found(numbered, rows["sequence"].fillna(-1).to_numpy())
    # A number that leads to another stop is of another version of the feed, or the platform has changed.
    return np.where((by_stop >= 0) & ((by_number < 0) | (stop_of[by_number] != stop)), by_stop, by_number)


def _stops(ids: pd.Series, runs: Runs, feed: str) -> np.ndarray:
    names, (which, distinct) = stop_names(runs.timetable), pd.factorize(ids)
    return np.array([names.get(f"{feed}:{name}", names.get(name, -1)) for name in distinct.tolist()], int)[
        which
    ]


def _nearest(keys: np.ndarray, times: np.ndarray, wanted: np.ndarray, at: np.ndarray) -> np.ndarray:
    """For each wanted key, the row that has it and whose time is nearest to `at`; -1 if none has it."""
    known = keys * _KEY_STEP + times
    order = np.argsort(known, kind="stable")
    sought = wanted * _KEY_STEP + np.clip(at, -_KEY_STEP / 8, _KEY_STEP / 8)
    after = np.searchsorted(known[order], sought)
    before, after = order[np.maximum(after - 1, 0)], order[np.minimum(after, len(order) - 1)]
    near = np.where(abs(known[before] - sought) < abs(known[after] - sought), before, after)
    return np.where(keys[near] == wanted, near, -1)
