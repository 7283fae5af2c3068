"""Of the stops at which a parcel can catch its first vehicle at the same cost, the nearest to its door."""

import numpy as np
import pandas as pd

from lastmile.routing.model.arrays import expand, pair_rows
from lastmile.routing.model.problem import Problem
from lastmile.routing.output.journey_costs import journey_costs


def board_nearest(problem: Problem, rides: pd.DataFrame) -> pd.DataFrame:
    """`rides` with first rides that begin at a later call, where that shortens the first leg for free.

    A first leg that is not charged by length costs the same to every stop, and pricing then takes the one
    furthest up the line. Boarding later only frees room, so every capacity still holds.
    """
    calls, legs, parcels = problem.timetable.calls, problem.first_legs, problem.parcels
    first = rides.drop_duplicates("parcel")
    first = first[problem.is_door[parcels["origin"].to_numpy()[first["parcel"]]]]
    if first.empty:
        return rides
    ride, call = expand(first["board"].to_numpy(), first["alight"].to_numpy())
    parcel, stop = first["parcel"].to_numpy()[ride], calls["stop"].to_numpy()[call]
    leg = pair_rows(legs["place"], legs["stop"], parcels["origin"].to_numpy()[parcel], stop)
    seconds = np.append(legs["seconds"], np.inf)[leg]
    at_stop = parcels["ready"].to_numpy()[parcel] + seconds + problem.lead_time_s
    possible = calls["pickup"].to_numpy()[call] & (at_stop <= calls["depart"].to_numpy()[call])
    if problem.lead_time_s:
        possible &= np.isinf(problem.storage[stop])
    if problem.most_handled is not None:
        possible &= np.isinf(problem.most_handled[call])
    possible |= call == first["board"].to_numpy()[ride]
    nearest = pd.Series(np.where(possible, seconds, np.inf)).groupby(ride).idxmin().to_numpy()
    moved, start = rides.astype({"board": int}), calls.iloc[call[nearest]]
    km = calls["distance_km"].to_numpy()
    for column, values in {
        "board": call[nearest],
        "from_stop": start["stop"].to_numpy(int),
        "depart": start["depart"].to_numpy(int),
        "distance_km": km[first["alight"]] - km[call[nearest]],
    }.items():
        moved.loc[first.index, column] = values
    no_time = np.zeros(len(parcels))
    before, after = (journey_costs(problem, table, no_time).sum(axis=1) for table in (rides, moved))
    is_free = np.isclose(before, after, rtol=1e-12, atol=0)[rides["parcel"]]
    return pd.concat([moved[is_free], rides[~is_free]]).sort_index()
