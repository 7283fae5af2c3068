"""Calls as written -> calls in travel order, each with times that never run backwards."""

from collections.abc import Callable

import numpy as np
import pandas as pd

from gtfs_import.distances import straight_hops_m
from gtfs_import.fields import UNREADABLE
from gtfs_import.groups import is_first, latest_marked, next_marked, running_total
from planner_io.clock import DAY_S

Report = Callable[[str, int], None]


def repair(calls: pd.DataFrame, stops: pd.DataFrame, report: Report) -> pd.DataFrame:
    """Order, unwrap and interpolate the calls of `read_calls`; drop the trips that are beyond repair."""
    calls = _in_order(calls, report)
    unreadable = (calls["arrive"] == UNREADABLE) | (calls["depart"] == UNREADABLE)
    calls = _without_trips(calls, calls["trip"][unreadable], "trips with an unreadable time", report)
    calls = _unwrapped(_between_timed_calls(calls, report), report)
    return _interpolated(calls, stops, report)


def _without_trips(
    calls: pd.DataFrame, trips: pd.Series | np.ndarray, what: str, report: Report
) -> pd.DataFrame:
    if not len(trips):
        return calls
    report(f"{what} were skipped", len(np.unique(trips)))
    return calls[~calls["trip"].isin(trips)]


def _in_order(calls: pd.DataFrame, report: Report) -> pd.DataFrame:
    trip, sequence = calls["trip"].to_numpy(), calls["sequence"].to_numpy()
    first = is_first(trip)
    if first.sum() == len(np.unique(trip[first])) and (first[1:] | (np.diff(sequence) > 0)).all():
        return calls
    calls = calls.iloc[np.lexsort((calls["stop"], calls["depart"], calls["arrive"], sequence, trip))]
    tied = ~is_first(calls["trip"].to_numpy()) & ~is_first(calls["sequence"].to_numpy())
    repeated = tied & ~is_first(calls["stop"].to_numpy())
    report("repeated rows were read once", repeated.sum())
    report("calls that share a stop_sequence were ordered by time", (tied & ~repeated).sum())
    return calls[~repeated]


def _between_timed_calls(calls: pd.DataFrame, report: Report) -> pd.DataFrame:
    trip, timed = calls["trip"].to_numpy(), calls["arrive"].notna().to_numpy()
    before, after = latest_marked(timed), next_marked(timed)
    inside = timed[before] & timed[after] & (trip[before] == trip) & (trip[after] == trip)
    enough = np.bincount(trip, timed)[trip] >= 2
    report("calls with no time at the start or end of a trip were skipped", (enough & ~inside).sum())
    return calls if (enough & inside).all() else calls[enough & inside]


def _unwrapped(calls: pd.DataFrame, report: Report) -> pd.DataFrame:
    times = calls[["arrive", "depart"]].to_numpy().flatten()
    timed = ~np.isnan(times)
    trip = calls["trip"].to_numpy().repeat(2)[timed]
    step = np.where(is_first(trip), 0, np.diff(times[timed], prepend=0))
    if (step >= 0).all():
        return calls
    wraps = step < -DAY_S / 2
    times[timed] += DAY_S * running_total(wraps, trip)
    # A fall to 00:00:00 and a leap back is a placeholder, not midnight.
    leaps = (step > DAY_S / 2) & np.isin(trip, trip[wraps])
    backwards = trip[(step + DAY_S * wraps < 0) | leaps]
    report("trips whose times wrap at midnight were unwrapped", len(np.setdiff1d(trip[wraps], backwards)))
    calls = calls.assign(arrive=times[::2], depart=times[1::2])
    return _without_trips(calls, backwards, "trips whose times run backwards", report)


def _interpolated(calls: pd.DataFrame, stops: pd.DataFrame, report: Report) -> pd.DataFrame:
    arrive, depart, along = (calls[name].to_numpy(copy=True) for name in ("arrive", "depart", "along"))
    timed = ~np.isnan(arrive)
    if timed.all():
        return calls
    blank, before, after = np.flatnonzero(~timed), latest_marked(timed)[~timed], next_marked(timed)[~timed]
    # The micrometre spaces calls evenly where stops coincide or have no coordinates.
    straight = np.cumsum(straight_hops_m(calls["stop"].to_numpy(), stops) + 1e-6)
    flaws = np.cumsum(~(np.diff(along, prepend=np.nan) >= 0))
    measured = (flaws[after] == flaws[before]) & (along[after] > along[before])
    start, here, end = (np.where(measured, along[rows], straight[rows]) for rows in (before, blank, after))
    share = (here - start) / (end - start)
    arrive[blank] = depart[blank] = np.round(depart[before] + (arrive[after] - depart[before]) * share)
    report("blank times were interpolated", len(blank))
    return calls.assign(arrive=arrive, depart=depart)
