"""`replay_plan`: a plan or a study, and observed times, to a Replay."""

import os
from dataclasses import replace
from pathlib import Path

from lastmile.delays.observations.observed import Observed
from lastmile.delays.observations.reading import read_observed
from lastmile.replay.plans import replay_on
from lastmile.replay.result import Replay
from lastmile.replay.studies import chosen_option, replay_option, riding_options, stored_study
from lastmile.routing.checking import check_plan
from lastmile.routing.output.itineraries import Itineraries
from lastmile.routing.output.load_tables import locate
from lastmile.routing.plan import Plan, load_plan
from lastmile.study.results.study import Study
from planner_io.arguments import checked
from planner_io.clock import DateLike, to_date
from planner_io.errors import InputError
from planner_io.options import TableOptions
from planner_io.tables import TableSource

_OF_EACH_OPTION = ("on_time_pct", "planned_on_time_pct", "late", "stranded", "journeys_held_pct")


@checked
def replay_plan(
    plan: Plan | Study | str | os.PathLike[str],
    observed: TableSource,
    *,
    date: DateLike | None = None,
    unseen_on_time: bool = False,
    option: str | None = None,
    options: TableOptions | None = None,
) -> Replay:
    """Follow the parcels of a plan or a study through the times at which the vehicles really ran.

    A parcel that misses its run takes the next one with room that calls at the same two stops.

    Args:
        plan: a plan or a study, or the folder of one.
        observed: a table of stop visits, a TIDES folder, or a folder of GTFS-Realtime trip updates.
        date: the observed day to replay on; by default the plan's own.
        unseen_on_time: a run with no record keeps its times. By default it did not come.
        option: of a study, the one whose tables are wanted; by default `best` if parcels ride in it.
        options: how to read the table.

    Returns:
        A `Replay`, with each parcel's fate and the lines and changes that fail most.

    Raises:
        InputError: the observations match no trip, lie hours from the timetable, or are of other dates.

    Example:
        >>> from gtfs_import import read_gtfs
        >>> from lastmile import replay_plan, route_parcels
        >>> plan = route_parcels(read_gtfs("subway.zip", "2024-12-22"), "parcels.csv")
        >>> as_planned = plan.legs.query("trip_id != ''")[["trip_id", "from_stop", "depart"]]
        >>> as_planned.columns = ["trip_id", "stop_id", "departure"]
        >>> replay_plan(plan, as_planned).summary["late"]
        0
    """

    def on_day(each: Plan) -> tuple[Observed, int]:
        if faults := check_plan(each):
            raise InputError(f"the plan has been changed, and cannot be replayed; plan again. {faults[0]}")
        day = 0 if date is None else (to_date(date, "--observed-date") - each.timetable.date).days
        return read_observed(observed, each.timetable, options), day

    if isinstance(plan, Plan):
        return _replay_alone(plan, *on_day(plan), unseen_on_time, option)
    study = plan if isinstance(plan, Study) else stored_study(Path(plan))
    if study is None:
        stored = load_plan(Path(str(plan)))
        return _replay_alone(stored, *on_day(stored), unseen_on_time, option)
    riding = riding_options(study)
    chosen = chosen_option(list(riding), option)
    replays = {
        name: replay_option(doors, *on_day(doors.plan), unseen_run=unseen_on_time)
        for name, doors in riding.items()
    }
    figures = {name: {key: each.summary[key] for key in _OF_EACH_OPTION} for name, each in replays.items()}
    return replace(replays[chosen], summary=replays[chosen].summary | {"option": chosen, "options": figures})


def _replay_alone(plan: Plan, observed: Observed, day: int, unseen_run: bool, option: str | None) -> Replay:
    if option is not None:
        raise InputError("--option names an option of a study, but this plan has none; leave it out")
    if plan.parcels.empty:
        raise InputError("the plan has no parcel, so there is nothing to replay")
    itineraries = Itineraries.of(plan._problem, locate(plan._problem, plan.legs), plan.parcels)
    return replay_on(plan, itineraries, observed, day, unseen_run=unseen_run)
