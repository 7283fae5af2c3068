"""`run_study`: from a scenario to a plan for each option, and the verdict."""

import os
from collections.abc import Iterator, Mapping
from concurrent.futures import Executor, ThreadPoolExecutor
from contextlib import ExitStack, contextmanager
from dataclasses import replace
from typing import Any

from threadpoolctl import threadpool_limits

from lastmile.annealing.cores import cores
from lastmile.annealing.monitor import Monitor, Progress
from lastmile.roads.surroundings import landmarks_of
from lastmile.study.appraisal.findings import appraise
from lastmile.study.cluster import Cluster, connected
from lastmile.study.model.options import OPTIONS, chains_of
from lastmile.study.model.problem import DayProblem
from lastmile.study.model.reading import read_inputs
from lastmile.study.operations.planner import Planner, options_to_search
from lastmile.study.preflight.caveats import caveats
from lastmile.study.preflight.pace import Pace
from lastmile.study.preflight.warnings import early_warnings
from lastmile.study.results.assembly import assemble
from lastmile.study.results.study import Study
from lastmile.study.scenario.reading import in_keys, load_scenario
from lastmile.study.scenario.schema import Scenario
from lastmile.study.scenario.streets import read_streets
from lastmile.study.search.local_search import Search
from lastmile.study.search.parameters import SearchParameters
from lastmile.study.search.workers import Threads, Workers
from lastmile.study.transit.survey import survey
from planner_io.arguments import checked
from planner_io.durations import Duration, to_seconds
from planner_io.errors import InputError, Note


@checked
def run_study(
    scenario: Scenario | str | os.PathLike[str],
    *,
    changes: Mapping[str, Any] | None = None,
    time_limit: Duration | None = None,
    scheduler: str | None = None,
    progress: Progress | None = None,
) -> Study:
    """Plan each way to bring a scenario's parcels, and say which is best and what transit adds.

    Args:
        scenario: a `Scenario`, or a TOML file such as `lastmile init` writes.
        changes: values in place of the scenario's, by dotted key, such as {"objective.van_km_price": 1}.
        time_limit: stop searching after this long, as Ctrl-C does. Every option still gets a valid plan,
            which takes some time more. A bare number counts seconds.
        scheduler: the address of a Dask scheduler, whose workers then search the districts of tours.
        progress: called with a line of text at each step.

    Returns:
        The study: `options` has the figures of each, `plans` their tables, `recommended` the plan that the
        verdict names, and `summary` the verdict.

    Raises:
        InputError: if the scenario or one of its files cannot be used, or the scheduler has no workers.

    Example:
        >>> import lastmile
        >>> changes = {"demand.count": 30, "rides": [], "options": ["vans", "bikes"]}
        >>> study = lastmile.run_study("scenario.toml", changes=changes)
        >>> len(study.recommended.deliveries)
        30
    """
    return study_of(load_scenario(scenario, changes), progress, time_limit, scheduler=scheduler)


def study_of(
    scenario: Scenario,
    progress: Progress | None = None,
    time_limit: Duration | None = None,
    *,
    scheduler: str | None = None,
    with_landmarks: bool = True,
    parameters: SearchParameters | None = None,
) -> Study:
    """`run_study` for a scenario that has been read. Only a map needs the landmarks."""
    limit_s = None if time_limit is None else to_seconds(time_limit, "--time-limit", bare_unit_s=1)
    monitor = Monitor(limit_s, progress)
    monitor.parting = "stopping: each option gets a quick plan. Ctrl-C again quits, and writes nothing"
    try:
        # Threaded sums would make the last digits, and so the tables, depend on the number of cores.
        with monitor, threadpool_limits(1, "blas"), ExitStack() as stack:
            cluster = None
            if scheduler:
                cluster = Cluster(stack.enter_context(connected(scheduler)), scheduler, monitor)
            study = _study(scenario, parameters or SearchParameters(), monitor, cluster)
        if with_landmarks and study.roads is not None:
            return replace(study, landmarks=landmarks_of(study.roads))
        return study
    except InputError as error:
        raise InputError(in_keys(str(error))) from None


def _study(
    scenario: Scenario, parameters: SearchParameters, monitor: Monitor, cluster: Cluster | None
) -> Study:
    options = [OPTIONS[name] for name in scenario.options]
    searched = options_to_search(options)
    chains = chains_of(options)
    pace = Pace(monitor, searched)
    with pace.stage("roads", "reading the roads"):
        roads = read_streets(scenario)
    with pace.stage("inputs", "reading the timetable and the demand"):
        network, day = read_inputs(scenario, roads)
    warnings = _announced(early_warnings(network, day), monitor)
    pace.expect(len(day.parcels), scenario.tours.iterations_per_parcel)
    surveying = "finding the sites that transit reaches in time" if chains.transit else "choosing the sites"
    with pace.stage("reach", surveying):
        network, service, skims = survey(network, day, chains)
    with pace.stage("distances", "measuring the ways between doors"):
        problem = DayProblem(network, day, chains, skims)
    known = {note.source for note in warnings}
    warnings += _announced(
        [note for note in caveats(problem, skims, chains) if note.source not in known], monitor
    )

    with _workers(monitor, cluster) as (workers, background):
        planner = Planner(Search(problem, workers, parameters), service, skims, monitor)
        planner.begin(searched, background)
        for option in searched:
            with pace.stage(option.name, f"planning the option {option.name}: {option.title.lower()}"):
                planner.plan(option)
        with pace.stage("corridors", "weighing lines and stops" if chains.transit else "weighing the plans"):
            findings = appraise(planner, options)
        stopped = "interrupted" if monitor.interrupted else "time limit" if monitor.expired else None
        with pace.stage("tables", "drawing up the tables"):
            warnings += cluster.notes if cluster else []
            study = assemble(planner, options, findings, warnings, stopped)
    return replace(study, summary=study.summary | {"timings": pace.timings})


def _announced(warnings: list[Note], monitor: Monitor) -> list[Note]:
    for warning in warnings:
        monitor.say(f"warning: {warning}")
    return warnings


@contextmanager
def _workers(monitor: Monitor, cluster: Cluster | None) -> Iterator[tuple[Workers, Executor]]:
    """Workers for districts, and a thread for an option that runs beside the others.

    An error or a second Ctrl-C ends them all.
    """
    # A thread that waits for the cluster leaves its core to one that prepares the next district.
    threads = Threads(cores() + (cluster.threads if cluster else 0))
    with ThreadPoolExecutor(1) as background:
        try:
            yield Workers(threads.map, lambda: monitor.expired, cluster.run if cluster else None), background
        except BaseException:
            monitor.interrupted = threads.is_abandoned = True
            raise
