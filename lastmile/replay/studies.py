"""Replaying the options of a study, as far as the doors."""

from collections.abc import Mapping
from dataclasses import asdict, replace
from pathlib import Path
from typing import Any

import numpy as np

from lastmile.delays.model import STATED_SPEEDS
from lastmile.delays.observations.observed import Observed
from lastmile.replay.plans import outcome_figures, replay_on
from lastmile.replay.result import Replay
from lastmile.replay.tables import OUTCOMES, as_minutes
from lastmile.routing.model.clock import local_times, to_timetable_seconds
from lastmile.routing.plan import Plan
from lastmile.study.results.lateness import DoorTimes
from lastmile.study.results.loading import holds_options, load_study
from lastmile.study.results.option_plan import OptionPlan
from lastmile.study.results.storage import read_summary
from lastmile.study.results.study import Study
from planner_io.durations import to_seconds
from planner_io.errors import InputError


def riding_options(study: Study) -> dict[str, DoorTimes]:
    """The options in which parcels ride, by name."""
    riding = {}
    for name, option in study.plans.items():
        if option.plan is not None and option.figures["by_transit"]:
            _check_fit(option, option.plan)
            riding[name] = DoorTimes(option.plan, option.deliveries, option.tours, *_waits(study.summary))
    return riding


def stored_study(folder: Path) -> Study | None:
    """The study in a folder. None if it holds a plan alone, as a study of format 1 does."""
    try:
        summary = read_summary(folder)
    except InputError:
        return None
    return load_study(folder) if holds_options(summary) else None


def replay_option(doors: DoorTimes, observed: Observed, day: int, *, unseen_run: bool) -> Replay:
    """A replay whose figures are about all parcels of the option, at their doors."""
    replay = replay_on(doors.plan, doors.itineraries(), observed, day, unseen_run=unseen_run)
    timetable = doors.plan.timetable
    deliveries = doors.deliveries
    at_depots = np.nan_to_num(to_timetable_seconds(timetable, replay.parcels["arrive"]), nan=np.inf)
    arrive = doors.arrivals(at_depots[None])[0]
    on_time = doors.on_time(arrive)
    ready = doors.seconds("ready")
    planned = doors.seconds("arrive")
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
    scenario = summary["scenario"]
    lead_s = to_seconds(scenario["first_leg"]["lead_time"], "first_leg.lead_time")
    handling_s = to_seconds(scenario["depots"]["handling_time"], "depots.handling_time")
    return lead_s, handling_s


def _check_fit(option: OptionPlan, plan: Plan) -> None:
    deliveries = option.deliveries
    riders = deliveries["parcel_id"][deliveries["trunk"] == "transit"]
    last_legs = option.tours["tour"][option.tours["part"] == "last leg"]
    if not riders.isin(plan.parcels["parcel_id"]).all() or not last_legs.isin(deliveries["tour"]).all():
        raise InputError(
            f"options/{option.name}/deliveries.csv does not fit its plan and tours; restore it, or plan again"
        )
