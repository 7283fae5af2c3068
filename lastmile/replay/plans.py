"""Replaying one routing plan."""

from dataclasses import asdict
from typing import Any

import numpy as np
import pandas as pd

from lastmile import __version__
from lastmile.delays.day_times import ABSENT, as_observed
from lastmile.delays.following import STRANDED, Outcome
from lastmile.delays.observations.observed import Observed
from lastmile.replay.result import Replay
from lastmile.replay.tables import OUTCOMES, failure_tables, parcel_table, ride_table
from lastmile.routing.output.itineraries import Itineraries
from lastmile.routing.output.load_tables import stored_loads
from lastmile.routing.plan import Plan
from planner_io.errors import Note

FORMAT_VERSION = 1


def replay_on(
    plan: Plan, itineraries: Itineraries, observed: Observed, day: int, *, unseen_run: bool
) -> Replay:
    """Follow the plan through the observed `day`, which counts from the plan's date."""
    delays, notes = as_observed(observed, day, unseen_run=unseen_run)
    (outcome,) = itineraries.follow(delays, np.where([delays.absent > 0], ABSENT, 0).astype(np.int16))
    arrivals = itineraries.arrivals(outcome)
    rides = ride_table(itineraries, delays, outcome)
    parcels = parcel_table(itineraries, rides, arrivals)
    watched = observed.roll_call(day)
    unwatched = (~watched["watched"] & (delays.absent > 0)).to_numpy()[itineraries.rides["vehicle"]]
    summary = {
        "format_version": FORMAT_VERSION,
        "kind": "replay",
        "date": observed.date(day).isoformat(),
        **outcome_figures(parcels),
        "journeys_held_pct": round(100 * float(parcels["held"].mean()), 2),
        "mean_minutes": round(float(itineraries.minutes(arrivals).mean()), 2),
        "planned_minutes": round(
            float(itineraries.minutes(np.nan_to_num(itineraries.planned, nan=np.inf)).mean()), 2
        ),
        "expected_minutes": plan.summary.get("expected_minutes"),
        "turned_away": rides["parcel_id"][rides["turned_away"] > 0].nunique(),
        "planned_on_unobserved_runs": rides["parcel_id"][unwatched].nunique(),
        "observed": observed.coverage(),
        "unseen_on_time": unseen_run,
        "version": __version__,
        "notes": [asdict(note) for note in (*observed.notes, *notes, *_overflows(itineraries, outcome))],
        "credits": plan.summary["credits"],
    }
    return Replay(parcels, rides, *failure_tables(rides, parcels), summary, plan)


def outcome_figures(parcels: pd.DataFrame) -> dict[str, Any]:
    """How many parcels had each outcome."""
    counts = {outcome.replace(" ", "_"): int((parcels["outcome"] == outcome).sum()) for outcome in OUTCOMES}
    return {
        "parcels": len(parcels),
        **counts,
        "on_time_pct": round(100 * counts["on_time"] / len(parcels), 2),
    }


def _overflows(itineraries: Itineraries, outcome: Outcome) -> list[Note]:
    """A parcel that has missed its run can only wait, whatever room the stop has."""
    problem = itineraries.problem
    rides = itineraries.rides
    real = rides.assign(
        depart=outcome.times[0].round(), arrive=outcome.times[1].round(), changed=rides["parcel"].duplicated()
    )
    held = stored_loads(problem, real[outcome.calls[0] != STRANDED])
    over = held["store"][held["load"] > problem.handling["storage"].to_numpy()[held["store"]] + 1e-6]
    return [Note("replay", "stops held more parcels than their storage", over.nunique())] if len(over) else []
