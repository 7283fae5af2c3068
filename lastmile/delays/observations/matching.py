"""Which call of the timetable each record is about."""

import numpy as np
import pandas as pd

from gtfs_import.combining import stop_names
from lastmile.delays.observations.records import LAST_STOP, LONGEST_DELAY_S, NEXT_STOP
from lastmile.delays.observations.runs import Runs
from planner_io.clock import DAY_S, EPOCH
from planner_io.ids import respelt

# Keys and times of day share one float, which holds 53 bits.
_KEY_STEP = 2.0**22
# Against a run that a record may be of, a stop that does not fit counts as much as this many seconds.
_WRONG_STOP_S = 6 * 3600
# And so does a service day that does not fit, once if it is the timetable's own and twice if not.
_WRONG_DAY_S = 1800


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
    """The records whose trip the timetable has, with `day`, `day_start`, `vehicle`, `call` and `redated`.

    `day` counts from the timetable's date. The vehicle is a template, and `call` is -1 where the trip makes
    no such call. A record that names no stop is about the first. `redated` marks a record that
    was dated by the calendar, and is of the service day before.
    """
    trip = _trips(rows, runs)
    rows, trip = rows[trip >= 0], trip[trip >= 0]
    templates = np.flatnonzero((runs.template == np.arange(len(runs.trip))) & np.isin(runs.trip, trip))
    when = _stated_times(rows).fillna(rows["heard"]).to_numpy()
    # A start of 24:10 may be written as 00:10.
    is_wrapped = _suits_a_day_later(rows["start_s"].to_numpy(), trip, runs)
    start_s = rows["start_s"].to_numpy() + DAY_S * is_wrapped
    day = _days(rows, when, start_s, trip, runs)
    redated = _by_calendar(rows, when - runs.day_starts(day), is_wrapped, trip, runs)
    day = day - redated
    day_start = runs.day_starts(day)
    at_s = np.nan_to_num(when - day_start)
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
    call = np.where(rows["sequence"] == LAST_STOP, runs.first_call[vehicle + 1] - 1, call)
    if (is_next := (rows["sequence"] == NEXT_STOP).to_numpy()).any():
        due_s = (at_s - rows["depart_s"].to_numpy())[is_next]
        call[is_next] = _next_calls(vehicle[is_next], due_s, calls, runs)
    vehicle = np.where(call >= 0, runs.vehicle[call], vehicle)
    return rows.assign(day=day, day_start=day_start, vehicle=vehicle, call=call, redated=redated)


def _stated_times(rows: pd.DataFrame) -> pd.Series:
    return rows["scheduled"].fillna(rows["depart"]).fillna(rows["arrive"])


def _of_trips(runs: Runs, values: np.ndarray, how: str) -> np.ndarray:
    """For each trip, the "min", "max" or "mean" of its vehicles' values."""
    return pd.Series(values).groupby(runs.trip).agg(how).to_numpy()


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
        trip[nameless] = _by_route_and_start(rows[nameless].reset_index(drop=True), runs)
    return trip


def _by_route_and_start(rows: pd.DataFrame, runs: Runs) -> np.ndarray:
    """The trip of records that have no trip_id; -1 if none fits, or two fit equally well.

    Among the runs of the route with that start and direction, it is the one that suits the records best.
    """
    vehicles = runs.timetable.vehicles
    offered = pd.DataFrame(
        {
            "route_id": vehicles["route_id"],
            "clock_s": runs.start_s % DAY_S,
            "own_direction": vehicles.get("direction_id", np.nan),
            "vehicle": np.arange(len(vehicles)),
        }
    )
    bare = [route.removeprefix(f"{feed}:") for route, feed in vehicles[["route_id", "feed"]].to_numpy()]
    offered = pd.concat([offered, offered.assign(route_id=bare)]).drop_duplicates()
    run = rows.groupby(["route_id", "direction", "date", "start_s"], dropna=False).ngroup()
    pairs = rows.assign(run=run, clock_s=rows["start_s"] % DAY_S).merge(offered, on=["route_id", "clock_s"])
    pairs = pairs[~(abs(pairs["direction"] - pairs["own_direction"]) > 0)]
    if pairs.empty:
        return np.full(len(rows), -1)
    pairs = pairs.assign(misfit=_misfits(pairs, runs), trip=runs.trip[pairs["vehicle"]])
    misfit = pairs.groupby(["run", "trip", "vehicle"])["misfit"].sum().groupby(["run", "trip"]).min()
    best = misfit[misfit == misfit.groupby("run").transform("min")].reset_index()
    trips = best.drop_duplicates("run", keep=False).set_index("run")["trip"]
    return trips.reindex(run, fill_value=-1).to_numpy()


def _misfits(pairs: pd.DataFrame, runs: Runs) -> np.ndarray:
    """How badly each record suits its `vehicle`, in seconds."""
    timetable = runs.timetable
    vehicle = pairs["vehicle"].to_numpy()
    own_day = timetable.vehicles["day"].to_numpy()[vehicle]
    day = (pairs["date"] - (timetable.date - EPOCH).days).fillna(0).to_numpy(int)
    starts_apart_s = (day - own_day) * DAY_S + pairs["start_s"].to_numpy() - runs.start_s[vehicle]
    is_other_day = (day != own_day) & (starts_apart_s != 0)
    at_s = (_stated_times(pairs) - runs.day_starts(day)).to_numpy()
    calls, _ = runs.calls_of(np.unique(vehicle))
    call = _calls(pairs, vehicle, np.nan_to_num(at_s), calls, runs.vehicle[calls], runs)
    stop = _stops(pairs["stop_id"], runs, timetable.vehicles["feed"].iloc[vehicle[0]])
    is_wrong = (call < 0) | ((stop >= 0) & (timetable.calls["stop"].to_numpy()[call] != stop))
    is_wrong |= (abs(pairs["sequence"].to_numpy() - _numbers(call, runs)) > 0) & (_numbers(call, runs) >= 0)
    off_s = abs((at_s - runs.scheduled_s(call, "depart") + DAY_S / 2) % DAY_S - DAY_S / 2)
    wrong_day_s = _WRONG_DAY_S * is_other_day * np.where(own_day == 0, 1, 2)
    return wrong_day_s + np.where(is_wrong, _WRONG_STOP_S, np.nan_to_num(off_s))


def _days(
    rows: pd.DataFrame, when: np.ndarray, start_s: np.ndarray, trip: np.ndarray, runs: Runs
) -> np.ndarray:
    """The stated service day, or the one on which the trip runs nearest to `when`."""
    timetable = runs.timetable
    start_s = np.where(np.isnan(start_s), _of_trips(runs, runs.start_s, "mean")[trip], start_s)
    nearest = pd.Series(np.round((when - timetable.origin.timestamp() - start_s) / DAY_S), rows.index)
    day = (rows["date"] - (timetable.date - EPOCH).days).fillna(nearest).fillna(0)
    # A faulty time could lie beyond the calendar.
    return day.clip(-36_500, 36_500).to_numpy(int)


def _by_calendar(
    rows: pd.DataFrame, at_s: np.ndarray, is_wrapped: np.ndarray, trip: np.ndarray, runs: Runs
) -> np.ndarray:
    """Which records bear the calendar's date after midnight, and not their service day.

    Their times, `at_s` of the stated day, are too early for its run and suit that of the day before.
    """
    first_s = _of_trips(runs, runs.start_s, "min")[trip]
    is_night = (at_s >= 0) | (first_s >= DAY_S)
    is_timed = rows[["scheduled", "arrive", "depart", "arrive_s", "depart_s"]].notna().any(axis=1).to_numpy()
    is_dated = rows["date"].notna().to_numpy()
    is_shown = is_dated & is_timed & is_night & _suits_a_day_later(at_s, trip, runs)
    # A cancellation has no time, and may be sent a day ahead, so it is taken to follow the agency's habit.
    is_habit = is_shown.any() | (is_wrapped & ~(is_dated & is_timed & is_wrapped).any())
    return is_shown | (is_dated & ~is_timed & ((first_s >= DAY_S) | is_wrapped) & is_habit)


def _suits_a_day_later(time_s: np.ndarray, trip: np.ndarray, runs: Runs) -> np.ndarray:
    """Whether each time of the service day would suit its trip's hours better if it were 24 hours later."""
    first_s = _of_trips(runs, runs.start_s, "min")[trip]
    last_s = _of_trips(runs, runs.scheduled_s(runs.first_call[1:] - 1, "arrive"), "max")[trip]
    later_s = time_s + DAY_S
    return abs(later_s - np.clip(later_s, first_s, last_s)) < np.minimum(first_s - time_s, LONGEST_DELAY_S)


def _next_calls(vehicle: np.ndarray, due_s: np.ndarray, calls: np.ndarray, runs: Runs) -> np.ndarray:
    """Each vehicle's first call that is due to leave at `due_s` or later, or its last."""
    known = runs.vehicle[calls] * _KEY_STEP + runs.scheduled_s(calls, "depart")
    after = np.searchsorted(known, vehicle * _KEY_STEP + np.clip(due_s, 0, _KEY_STEP / 8))
    return np.minimum(np.append(calls, len(runs.vehicle))[after], runs.first_call[vehicle + 1] - 1)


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

    call = found(stop_of[calls], stop)
    if rows["sequence"].notna().any():
        by_number = found(_numbers(calls, runs), rows["sequence"].fillna(-1).to_numpy())
        # A number that leads to another stop is of another version of the feed, or the platform has changed.
        call = np.where((call >= 0) & ((by_number < 0) | (stop_of[by_number] != stop)), call, by_number)
    if ((call < 0) & (stop >= 0)).any():
        # The run may have used another platform of the station.
        stops = timetable.stops
        station = pd.factorize(stops["station"].mask(stops["station"] == "", stops["stop_id"]))[0]
        by_station = found(station[stop_of[calls]], np.where(stop >= 0, station[stop], -1))
        call = np.where(call < 0, by_station, call)
    return call


def _numbers(calls: np.ndarray, runs: Runs) -> np.ndarray:
    """The feed's `stop_sequence` of the calls; -1 if unknown."""
    numbers = runs.timetable.stop_sequences
    return np.append(numbers, -1)[np.minimum(calls, len(numbers))]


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
