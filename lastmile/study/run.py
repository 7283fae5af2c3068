"""`run_study`: from a scenario to a plan for each option, and the verdict."""

import os
from collections.abc import Iterator, Mapping
from concurrent.futures import Executor, ThreadPoolExecutor
from contextlib import ExitStack, contextmanager
from dataclasses import replace
from typing import Any

import numpy as np
from threadpoolctl import threadpool_limits

from lastmile.annealing.cores import cores
from lastmile.annealing.monitor import Monitor, Progress
from lastmile.roads.landmarks import read_landmarks
from lastmile.study.appraisal.corridors import corridors
from lastmile.study.appraisal.road_rivals import road_rivals
from lastmile.study.appraisal.verdict import TITLES
from lastmile.study.cluster import Cluster, connected
from lastmile.study.model.day import City
from lastmile.study.model.options import OPTIONS
from lastmile.study.model.problem import DesignProblem
from lastmile.study.model.sites import thinned
from lastmile.study.model.skims import Reach
from lastmile.study.model.travel import read_ways
from lastmile.study.operations.planner import OptionPlanner
from lastmile.study.preflight.caveats import caveats
from lastmile.study.preflight.pace import Pace
from lastmile.study.preflight.warnings import early_warnings
from lastmile.study.results.assembly import assemble
from lastmile.study.results.study import Study
from lastmile.study.scenario.reading import in_keys, load_scenario
from lastmile.study.scenario.schema import Scenario
from lastmile.study.search.workers import Threads, Workers
from lastmile.study.transit.service import Service
from lastmile.study.transit.skimming import probe
from planner_io.arguments import checked
from planner_io.durations import Duration, to_seconds
from planner_io.errors import InputError

_MOST_SITES, _SITES_A_DEPOT = 300, 6


@checked
def run_study(
    scenario: str | os.PathLike[str],
    *,
    changes: Mapping[str, Any] | None = None,
    time_limit: Duration | None = None,
    scheduler: str | None = None,
    progress: Progress | None = None,
) -> Study:
    """Plan each way to bring a scenario's parcels, and say which is best and what transit adds.

    Args:
        scenario: a TOML file, such as `lastmile init` writes.
        changes: values in place of the file's, by dotted key, such as {"objective.van_km_price": 1}.
        time_limit: stop searching after this long, as Ctrl-C does. Every option still gets a valid plan,
            which takes some time more. A bare number counts seconds.
        scheduler: the address of a Dask scheduler, whose workers then search the districts of tours.
        progress: called with a line of text at each step.

    Returns:
        The study: `options` has the figures of each, `plans` their tables, and `summary` the verdict.

    Raises:
        InputError: if the scenario or one of its files cannot be used, or the scheduler has no workers.

    Example:
        >>> import lastmile
        >>> study = lastmile.run_study("scenario.toml", changes={"demand.count": 30, "rides": []})
        >>> len(study.plans["best"].deliveries)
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
) -> Study:
    """`run_study` for a scenario that has been read. Only a map needs the landmarks."""
    limit_s = None if time_limit is None else to_seconds(time_limit, "--time-limit", bare_unit_s=1)
    monitor = Monitor(limit_s, progress)
    monitor.parting = "stopping: each option gets a quick plan. Ctrl-C again quits, and writes nothing"
    try:
        # Threaded sums would make the last digits, and so the tables, depend on the number of cores.
        with monitor, threadpool_limits(1, "blas"), ExitStack() as stack:
            client = stack.enter_context(connected(scheduler)) if scheduler else None
            study = _study(scenario, monitor, Cluster(client, scheduler, monitor) if scheduler else None)
        return replace(study, landmarks=read_landmarks(scenario.roads)) if with_landmarks else study
    except InputError as error:
        raise InputError(in_keys(str(error))) from None


def _study(scenario: Scenario, monitor: Monitor, cluster: Cluster | None) -> Study:
    pace = Pace(monitor)
    stage = pace.stage
    with stage("roads", "reading the roads"):
        ways = read_ways(scenario)
    with stage("inputs", "reading the timetable and the demand"):
        city = City.read(scenario, ways)
    early = early_warnings(city)
    for warning in early:
        monitor.say(f"warning: {warning}")
    pace.expect(len(city.parcels), scenario.tours.iterations_per_parcel)
    with stage("reach", "finding the sites that transit reaches in time"):
        service, reach = survey(city)
    with stage("distances", "measuring the ways between doors"):
        smallest = (
            reach.container[reach.corridor >= 0].min(initial=np.inf) if scenario.transit.container_size else 0
        )
        problem = DesignProblem(service.city, smallest)
        later = [
            note for note in caveats(problem, reach) if note.source not in {each.source for each in early}
        ]
    for warning in later:
        monitor.say(f"warning: {warning}")
    with _workers(monitor, cluster) as (workers, background):
        planner = OptionPlanner(problem, service, reach, workers, monitor)
        planner.begin(background)
        for name in OPTIONS:
            with stage(name, f"planning the option {name}: {TITLES[name].lower()}"):
                planner.plan(name)
        with stage("corridors", "weighing lines and stops"):
            if not planner.best("best").riders:
                blocks = planner._estimates.blocks
                planner.rivals = road_rivals(planner._search, blocks, reach, planner.outcomes, workers)
            freight = corridors(planner)
        stopped = "interrupted" if monitor.interrupted else "time limit" if monitor.expired else None
        with stage("tables", "drawing up the tables"):
            warnings = early + later + (cluster.notes if cluster else [])
            study = assemble(planner, service, freight, warnings, stopped, workers)
    return replace(study, summary=study.summary | {"timings": pace.timings})


@contextmanager
def _workers(monitor: Monitor, cluster: Cluster | None) -> Iterator[tuple[Workers, Executor]]:
    """For districts, and a thread for the option "transit". An error or a second Ctrl-C ends them all."""
    # A thread that waits for the cluster leaves its core to one that prepares the next district.
    threads = Threads(cores() + (cluster.threads if cluster else 0))
    with ThreadPoolExecutor(1) as background:
        try:
            yield Workers(threads.map, lambda: monitor.expired, cluster.run if cluster else None), background
        except BaseException:
            monitor.interrupted = threads.is_abandoned = True
            raise


def survey(city: City) -> tuple[Service, Reach]:
    """Probe the city's sites, and keep a few hundred, spread out, that most parcels can ride to."""
    service = Service(city)
    reach, parcels = probe(service), np.bincount(city.parcels["lane"])
    cost = np.where(reach.corridor >= 0, reach.per_size, 0).mean(axis=0)
    merit = parcels @ np.isfinite(reach.earliest) - cost / (1 + cost)
    kept = thinned(city.sites, merit, max(_MOST_SITES, _SITES_A_DEPOT * (city.scenario.depots.count or 0)))
    return service.at(kept), reach.at(kept)
