"""Plans with and without a model of delays, replayed on the day that Boston's buses really had.

A data folder without that case gets a day of generated delays, to which the targets do not apply.
"""

from collections.abc import Callable, Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

import lastmile
from benchmarks.cases import read_case
from benchmarks.harness import Row, measure
from lastmile.delays.day_times import as_observed
from lastmile.delays.observations.reading import read_observed
from lastmile.replay.plans import replay_on
from lastmile.routing.output.itineraries import Itineraries
from lastmile.routing.output.load_tables import locate

# What is learnt from, as hours in which the runs start, and by how many hours the parcels are moved.
_HELD_OUT = {
    "learnt before 07:15 and after 12:45": ([(0, 7.25), (12.75, 24)], 0),
    "learnt before 09:00, parcels an hour later": ([(0, 9)], 1),
    "learnt after 11:00, parcels two hours sooner": ([(11, 24)], -2),
}


class Replayed(NamedTuple):
    """Mean minutes and percent late: with no limit on room after a miss, and with the limits."""

    minutes: float
    late_pct: float
    limited_minutes: float
    limited_late_pct: float

    def __str__(self) -> str:
        return "{:.1f} min, {:.1f}% late ({:.1f} min, {:.1f}% within capacities)".format(*self)


class Day:
    """A case that has observed times."""

    def __init__(self, folder: Path) -> None:
        self.timetable, self.options, case = read_case(folder)
        self.parcels, self.records = pd.read_csv(folder / "parcels.csv", dtype=str), folder / case["observed"]
        self.observed = read_observed(self.records, self.timetable)

    def route(self, delays: Any = None, hours_later: float = 0) -> lastmile.Plan:
        moved = {
            name: (
                pd.to_datetime(self.parcels[name], format="mixed") + pd.Timedelta(hours=hours_later)
            ).dt.time
            for name in ("ready", "deadline")
            if hours_later
        }
        return lastmile.route_parcels(
            self.timetable, self.parcels.assign(**moved), delays=delays, **self.options
        )

    def records_of(self, hours: list[tuple[float, float]]) -> pd.DataFrame:
        """Those of the runs that start within some of the spans."""
        records, runs = pd.read_csv(self.records, dtype=str), self.observed.runs
        start = runs.start_s / 3600
        chosen = np.any([(low <= start) & (start < high) for low, high in hours], axis=0)
        return records[records["trip_id"].isin(self.timetable.vehicles["trip_id"][chosen])]

    def replay(self, plan: lastmile.Plan) -> Replayed:
        limited = Itineraries.of(plan._problem, locate(plan._problem, plan.legs), plan.parcels)
        roomy = replace(limited, calls=limited.calls._replace(room=limited.calls.room + np.inf))
        days = (
            replay_on(plan, each, self.observed, 0, unseen_run=False).summary for each in (roomy, limited)
        )
        return Replayed._make(
            value for day in days for value in (day["mean_minutes"], 100 - day["on_time_pct"])
        )

    def hindsight_minutes(self) -> float:
        """The mean of a plan that is made on the real times, with no deadline to leave a parcel behind."""
        real, calls = as_observed(self.observed, 0, unseen_run=False)[0], self.timetable.calls
        arrive, depart = (calls[["arrive", "depart"]].to_numpy().T + real.shift_s).round().astype(np.int32)
        came = real.absent[calls["vehicle"]] == 0
        timetable = replace(self.timetable, calls=calls.assign(arrive=arrive, depart=depart, pickup=came))
        plan = lastmile.route_parcels(timetable, self.parcels.drop(columns="deadline"), **self.options)
        return plan.parcels["minutes"].fillna(self.options["horizon"]).mean()


def run(data: Path) -> Iterator[Row]:
    if (observed := data / "cases/boston-morning").exists():
        yield from _rows(observed)
    else:
        yield from (Row(row.job, row.measured) for row in _rows(data / "cases/generated-delays"))


def _rows(folder: Path) -> Iterator[Row]:
    day = Day(folder)
    plain, plan = day.replay(day.route()), day.route(day.records)
    priced, hindsight = day.replay(plan), day.hindsight_minutes()
    yield Row(f"{folder.name}, by the timetable, replayed", str(plain))
    is_better = priced.minutes <= plain.minutes - 3.5 and priced.late_pct <= 0.8 * plain.late_pct
    yield Row("the same with `--delays`", str(priced), "3.5 min less, a fifth fewer late", is_better)
    share = (plain.minutes - priced.minutes) / (plain.minutes - hindsight)
    yield Row(
        "of the way to hindsight", f"{share:.0%}; hindsight takes {hindsight:.1f} min", "half", share >= 0.5
    )
    yield _forecast("`expected_minutes`", plan, priced)
    yield Row("with `--typical-delay bus=4min,5%`", str(day.replay(day.route({"bus": "4min,5%"}))))
    for name, (hours, later) in _HELD_OUT.items():
        plan = day.route(day.records_of(hours), later)
        priced = day.replay(plan)
        yield Row(name, f"{priced}; by the timetable {day.replay(day.route(None, later))}")
        yield _forecast("its `expected_minutes`", plan, priced)
    without, with_delays = (
        measure(_planning_job, folder, asked, repeats=3).seconds for asked in (False, True)
    )
    measured = f"{with_delays / without:.1f}× the time ({with_delays:.2f} s; {without:.2f} s)"
    yield Row(
        "reading the observations, learning and planning, beside planning",
        measured,
        "2×",
        with_delays <= 2 * without,
    )


def _forecast(job: str, plan: lastmile.Plan, replayed: Replayed) -> Row:
    expected = plan.summary["expected_minutes"]
    off = [expected / minutes - 1 for minutes in (replayed.minutes, replayed.limited_minutes)]
    measured = f"{expected:.1f}: {off[0]:+.1%} ({off[1]:+.1%} within capacities)"
    return Row(job, measured, "within 5%", max(map(abs, off)) <= 0.05)


def _planning_job(folder: Path, with_delays: bool) -> Callable[[], float]:
    day = Day(folder)

    def plan() -> float:
        return day.route(day.records if with_delays else None).objective

    plan()
    return plan
