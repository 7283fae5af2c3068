"""The tables of a replay: what became of each ride and parcel, and which lines and changes failed."""

import numpy as np
import pandas as pd

from lastmile.delays.day_times import ARRIVE, DEPART, CallDelays
from lastmile.delays.following import STRANDED, Outcome
from lastmile.routing.model.arrays import as_text
from lastmile.routing.model.clock import local_times
from lastmile.routing.output.itineraries import Itineraries

CAUGHT = "caught"
NOT_REACHED = "not reached"
MISSES = ("did not run", "stop skipped", "left early", "arrived late")
OUTCOMES = ("on time", "late", "stranded", "not planned")


def ride_table(itineraries: Itineraries, delays: CallDelays, outcome: Outcome) -> pd.DataFrame:
    """A row for each planned ride."""
    problem = itineraries.problem
    rides = itineraries.rides
    timetable = problem.timetable
    taken = outcome.calls[0]
    planned = timetable.vehicles.iloc[rides["vehicle"]]
    stop_ids = timetable.stops["stop_id"].to_numpy(object)
    instead = np.where(taken == STRANDED, -1, itineraries.calls.vehicle[taken])
    shifts_s = delays.shift_s[DEPART, rides["board"]] + delays.shift_s[ARRIVE, rides["alight"]]
    conditions = {
        CAUGHT: taken == rides["board"],
        NOT_REACHED: np.isnan(outcome.free_from),
        MISSES[0]: delays.absent[rides["vehicle"]] > 0,
        MISSES[1]: np.isnan(shifts_s),
        MISSES[2]: outcome.free_from <= rides["depart"].to_numpy(),
    }
    columns = {
        "parcel_id": problem.parcels["parcel_id"].to_numpy()[rides["parcel"]],
        "leg": rides["leg"],
        **{end: stop_ids[rides[end]] for end in ("from_stop", "to_stop")},
        **{name: planned[name].to_numpy() for name in ("mode", "route")},
        "planned_vehicle_id": planned["vehicle_id"].to_numpy(),
        **{
            f"planned_{name}": local_times(timetable, rides[name].to_numpy()) for name in ("depart", "arrive")
        },
        "outcome": np.select(list(conditions.values()), list(conditions), MISSES[3]).astype(object),
        "vehicle_id": np.append(timetable.vehicles["vehicle_id"].to_numpy(object), "")[instead],
        "depart": local_times(timetable, outcome.times[0].round()),
        "arrive": local_times(timetable, outcome.times[1].round()),
        "delay_min": ((outcome.times[1] - rides["arrive"]) / 60).round(2),
        "turned_away": outcome.turned_away,
    }
    return as_text(pd.DataFrame(columns))


def parcel_table(itineraries: Itineraries, rides: pd.DataFrame, arrivals: np.ndarray) -> pd.DataFrame:
    """A row for each parcel. A journey has held if the parcel caught every planned run."""
    problem = itineraries.problem
    planned = itineraries.planned
    timetable = problem.timetable
    parcel = itineraries.rides["parcel"]
    missed = rides["outcome"][rides["outcome"] != CAUGHT]
    first_miss = missed.groupby(parcel).first().reindex(range(len(planned)), fill_value="")
    cases = [arrivals <= problem.latest, np.isfinite(arrivals), ~np.isnan(planned)]
    table = problem.parcel_table()[["parcel_id", "origin", "destination", "ready", "deadline"]].assign(
        outcome=np.select(cases, OUTCOMES[:-1], OUTCOMES[-1]).astype(object),
        held=(first_miss == "").to_numpy() & ~np.isnan(planned),
        first_miss=first_miss.to_numpy(object),
        planned_arrive=local_times(timetable, planned),
        arrive=local_times(timetable, arrivals.round()),
        minutes=itineraries.minutes(arrivals).round(2),
        delay_min=as_minutes(arrivals - planned),
        late_min=as_minutes(np.maximum(arrivals - problem.latest, 0)),
    )
    return as_text(table)


def failure_tables(rides: pd.DataFrame, parcels: pd.DataFrame) -> tuple[pd.DataFrame, pd.DataFrame]:
    """By line and by change, worst first. A journey's loss is put down to its first miss alone.

    A ride is *tried* if the parcel had kept to its plan until then.
    """
    is_miss = rides["outcome"] != CAUGHT
    tried = is_miss.groupby(rides["parcel_id"]).cumsum() - is_miss == 0
    own = parcels.set_index("parcel_id").reindex(rides["parcel_id"]).set_axis(rides.index)
    lost_min = own["minutes"] - (own["planned_arrive"] - own["ready"]).dt.total_seconds() / 60
    before = rides.groupby("parcel_id")[["mode", "route", "to_stop"]].shift()
    rides = rides.assign(
        from_mode=before["mode"],
        from_route=before["route"],
        stop_id=rides["from_stop"],
        tried=1,
        missed=1 * is_miss,
        **{cause.replace(" ", "_"): 1 * (rides["outcome"] == cause) for cause in MISSES},
        late=1 * (is_miss & (own["outcome"] != OUTCOMES[0])),
        minutes_lost=lost_min.where(is_miss, 0),
    )[tried]
    sums = ["tried", "missed", *(cause.replace(" ", "_") for cause in MISSES), "late", "minutes_lost"]

    def totals(*keys: str) -> pd.DataFrame:
        table = rides.groupby(list(keys), as_index=False)[sums].sum().round({"minutes_lost": 1})
        return table.sort_values(
            ["minutes_lost", "missed"], ascending=False, kind="stable", ignore_index=True
        )

    return totals("mode", "route"), totals("stop_id", "from_mode", "from_route", "mode", "route")


def as_minutes(seconds: np.ndarray) -> np.ndarray:
    """Rounded, and blank where the time never comes."""
    return np.where(np.isfinite(seconds), seconds / 60, np.nan).round(2)
