"""Replaying the options of a study, as far as the doors."""

import json
from collections.abc import Mapping
from dataclasses import asdict, replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from lastmile.delays.model import STATED_SPEEDS
from lastmile.delays.observations.observed import Observed
from lastmile.replay.plans import outcome_figures, replay_on
from lastmile.replay.result import Replay
from lastmile.replay.tables import OUTCOMES, as_minutes
from lastmile.routing.model.clock import local_times, to_timetable_seconds
from lastmile.routing.plan import load_plan
from lastmile.study.results.lateness import DoorTimes
from lastmile.study.results.study import Study
from planner_io.durations import to_seconds
from planner_io.errors import InputError
from planner_io.written import read_written

_TOUR_COLUMNS = ["tour", "part", "base", "vehicle_number", "depart", "hours"]


def riding_options(study: Study) -> dict[str, DoorTimes]:
    """The options in which parcels ride, by name."""
    return {
        name: DoorTimes(option.plan, option.deliveries, option.tours, *_waits(study.summary))
        for name, option in study.plans.items()
        if option.plan is not None and option.figures["by_transit"]
    }


def stored_options(folder: Path) -> dict[str, DoorTimes] | None:
    """The same from a study's folder. None if it holds a plan alone, as a study of format 1 does."""
    try:
        summary = json.loads((folder / "summary.json").read_text(encoding="utf-8-sig"))
    except (OSError, ValueError):
        return None
    if not isinstance(summary, dict) or summary.get("kind") != "study" or "options" not in summary:
        return None
    try:
        names = [name for name, figures in summary["options"].items() if figures["by_transit"]]
        return {name: _stored_option(folder / "options" / name, summary) for name in names}
    except InputError:
        raise
    except (OSError, ValueError, LookupError, TypeError, AttributeError) as error:
        raise InputError(
            f"cannot read the study in {folder}: {error!r}; restore it, or plan again"
        ) from error


def replay_option(doors: DoorTimes, observed: Observed, day: int, *, unseen_run: bool) -> Replay:
    """A replay whose figures are about all parcels of the option, at their doors."""
    replay = replay_on(doors.plan, doors.itineraries(), observed, day, unseen_run=unseen_run)
    timetable, deliveries = doors.plan.timetable, doors.deliveries
    at_depots = np.nan_to_num(to_timetable_seconds(timetable, replay.parcels["arrive"]), nan=np.inf)
    arrive = doors.arrivals(at_depots[None])[0]
    on_time, ready, planned = doors.on_time(arrive), doors.seconds("ready"), doors.seconds("arrive")
    table = deliveries[["parcel_id", "lat", "lon", "trunk", "depot", "tour", "ready", "due"]].assign(
        outcome=np.select([on_time, np.isfinite(arrive)], OUTCOMES[:2], OUTCOMES[2]),
        planned_arrive=deliveries["arrive"],
        arrive=local_times(timetable, arrive.round()),
        minutes=as_minutes(
            np.where(np.isfinite(arrive), arrive - ready, doors.plan._problem.rules.horizon_s)
        ),
        delay_min=as_minutes(arrive - planned),
        late_min=as_minutes(
            np.where(on_time, 0, np.nan_to_num(arrive, posinf=np.nan) - doors.seconds("due"))
        ),
    )
    rode = replay.parcels[replay.parcels["outcome"] != OUTCOMES[3]]
    summary = replay.summary | {
        **outcome_figures(table),
        "journeys_held_pct": round(100 * float(rode["held"].mean()), 2),
        "mean_minutes": round(float(table["minutes"].mean()), 2),
        "planned_minutes": round(float((planned - ready).mean() / 60), 2),
        "planned_on_time_pct": round(100 - 100 * float(deliveries["late"].mean()), 2),
        "expected_minutes": None,
        "notes": [*replay.summary["notes"], asdict(STATED_SPEEDS)],
    }
    return replace(replay, summary=summary, deliveries=table)


def chosen_option(names: list[str], option: str | None) -> str:
    """The option that was asked for, or else the first of `best` and the others in which parcels ride."""
    if not names:
        raise InputError("no parcel rides in any option of this study, so delays change nothing in it")
    if option is not None and option not in names:
        raise InputError(f"--option is {option!r}, but parcels ride only in {', '.join(names)}; name one")
    return option or ("best" if "best" in names else names[0])


def _waits(summary: Mapping[str, Any]) -> tuple[float, float]:
    lead, handling = (
        summary["scenario"]["first_leg"]["lead_time"],
        summary["scenario"]["depots"]["handling_time"],
    )
    return to_seconds(lead, "first_leg.lead_time"), to_seconds(handling, "depots.handling_time")


def _stored_option(folder: Path, summary: Mapping[str, Any]) -> DoorTimes:
    plan = load_plan(folder)
    times = dict.fromkeys(("ready", "due", "arrive"), f"datetime64[s, {plan.timetable.timezone}]")
    types = {"parcel_id": "str", "trunk": "str", "depot": "str", "tour": "Int64", "late": "bool"}
    deliveries = read_written(folder / "deliveries.csv", types | times | {"lat": "float64", "lon": "float64"})
    features = json.loads((folder / "tours.geojson").read_text(encoding="utf-8"))["features"]
    tours = pd.DataFrame(
        [[each["properties"][name] for name in _TOUR_COLUMNS] for each in features], columns=_TOUR_COLUMNS
    )
    tours["depart"] = pd.to_datetime(tours["depart"], format="ISO8601", utc=True)
    riders, toured = deliveries["parcel_id"][deliveries["trunk"] == "transit"], deliveries["tour"].dropna()
    last_legs = tours["tour"][tours["part"] == "last leg"]
    if not riders.isin(plan.parcels["parcel_id"]).all() or not last_legs.isin(toured).all():
        raise InputError(
            f"deliveries.csv in {folder} does not fit its plan and tours; restore it, or plan again"
        )
    return DoorTimes(plan, deliveries, tours, *_waits(summary))
