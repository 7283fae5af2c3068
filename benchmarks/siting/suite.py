"""Depots, relays and sites beside their peers, at equal time and at equal quality."""

import math
import time
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from statistics import median
from types import SimpleNamespace
from unittest.mock import patch

import numpy as np

from benchmarks.harness import Trial, header, line, on_one_core, spread, timed
from benchmarks.siting import discrete_peers, planar_peers
from benchmarks.siting.instances import SMALL_MEDIANS, read_instance
from benchmarks.siting.planar import Planar, planar_cases
from benchmarks.siting.processor_limit import run_for
from lastmile.annealing import monitor

_SEEDS, _FEW_SEEDS = range(5), range(3)
# Relays take a tenth of a second, and the luck of a peer's starts varies widely.
_RELAY_SEEDS = range(15)
_CLOSE = 1.001  # a cost within this factor of ours is of equal quality
_PATIENCE, _SPOPT_PATIENCE = 4, 12  # times our own time


def run(data: Path) -> Iterator[str]:
    yield header("case", "solver", "over our median, %", "s", "s to our quality")
    for case in planar_cases(data):
        yield from on_one_core(_in_the_plane, case)
    yield header("case", "solver", "over the optimum at our time, %", "s to our quality", "s to our gap")
    for name in ("SJC1.dat", "SJC2.dat"):
        yield from on_one_core(_on_a_matrix, data, name)


def _in_the_plane(case: Planar) -> list[str]:
    case.trial(0)
    seeds = _SEEDS if case.destination is None else _RELAY_SEEDS
    ours = [case.trial(seed) for seed in seeds]
    cost, seconds = (median(column) for column in zip(*ours, strict=True))

    def cells(trials: list[Trial]) -> tuple[str, str]:
        over = spread((100 * (trial.value / cost - 1) for trial in trials), "{:+.2f}")
        return over, spread((trial.seconds for trial in trials), "{:.2f}")

    arrivals = ""
    peers = {"restarts": planar_peers.restarts}
    if case.destination is not None:
        arrivals = spread((_seconds_to(case, seed, _CLOSE * cost) for seed in seeds), "{:.2f}", "never")
        peers["restarts on few cells"] = partial(planar_peers.restarts, is_rough=True)
    else:
        import k_means_constrained  # noqa: F401 (so that loading it is not timed)

        peers["k-means-constrained"] = planar_peers.constrained_kmeans
        peers["k-means-constrained on cells"] = planar_peers.constrained_kmeans_on_cells
    lines = [line(case.name, "lastmile", *cells(ours), arrivals)]
    next(planar_peers.restarts(case, 0))[1]()
    for name, peer in peers.items():
        at_equal_time, to_quality, limit = [], [], _PATIENCE * seconds
        for seed in seeds if name.startswith("restarts") else _FEW_SEEDS:
            plans = planar_peers.race(case, peer(case, seed), seconds, _CLOSE * cost, limit)
            best = min([plan for plan in plans if plan.seconds <= seconds] or plans[:1])
            at_equal_time.append(Trial(best.value, max(best.seconds, seconds)))
            to_quality.append(min((p.seconds for p in plans if p.value <= _CLOSE * cost), default=math.inf))
        lines.append(line("", name, *cells(at_equal_time), spread(to_quality, "{:.2f}", f"over {limit:.1f}")))
    return lines


def _seconds_to(case: Planar, seed: int, enough: float) -> float:
    """Return the time of the shortest run that costs `enough`, of those under ever longer time limits."""
    with patch.object(monitor, "time", SimpleNamespace(perf_counter=time.process_time)):
        for limit_s in np.geomspace(0.01, 1, 12).tolist():
            trial = case.trial(seed, time_limit=limit_s)
            if trial.value <= enough:
                return trial.seconds
    return math.inf


def _on_a_matrix(data: Path, name: str) -> list[str]:
    instance, optimum = read_instance(data, name), SMALL_MEDIANS[name]
    instance.solve()
    plans, times = zip(*(timed(instance.solve, seed=seed) for seed in _SEEDS), strict=True)
    costs, gap = [instance.cost_of(plan) for plan in plans], median(plan.gap for plan in plans)
    seconds, enough = median(times), _CLOSE * median(costs)

    def over(costs: list[float]) -> str:
        return spread((100 * (cost / optimum - 1) for cost in costs), "{:+.2f}", "no plan")

    own = spread(times, "{:.1f}")
    lines = [line(Path(name).stem, f"lastmile, gap {gap:.1%}", over(costs), own, own)]
    limit = _SPOPT_PATIENCE * seconds
    runs = [run_for(limit, discrete_peers.spopt_median(instance, gap, seed)) for seed in _FEW_SEEDS]
    early = [min((cost for at, cost in run.plans if at <= seconds), default=math.inf) for run in runs]
    to_quality = spread((run.seconds_to(enough) for run in runs), "{:.1f}", f"over {limit:.0f}")
    to_gap = spread((run.seconds for run in runs), "{:.1f}", f"over {limit:.0f}")
    lines.append(line("", "spopt on HiGHS", over(early), to_quality, to_gap))
    limit = _PATIENCE * seconds
    runs = [run_for(limit, discrete_peers.dive_and_branch(instance, seed), enough) for seed in _FEW_SEEDS]
    early = [min((cost for at, cost in run.plans if at <= seconds), default=math.inf) for run in runs]
    to_quality = spread((run.seconds_to(enough) for run in runs), "{:.1f}", f"over {limit:.0f}")
    return [*lines, line("", "diving on HiGHS", over(early), to_quality, "")]
