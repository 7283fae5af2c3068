"""The tour search beside PyVRP at equal processor time, on one core, in short and long runs."""

import time
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path

import numpy as np
import pyvrp

from benchmarks.harness import Trial, header, line, spread, timed
from benchmarks.tours.instances import Instance, generate_instance, read_instance, tour_problem
from lastmile.tours.evaluation import evaluate_plan
from lastmile.tours.search import plan_tours

_SEEDS = (0, 1, 2)

_PLAIN = {90: _SEEDS, 900: _SEEDS}
"""The seeds for each number of iterations a client. A study at its default effort makes 90 in all."""

_WITH_WINDOWS = {15: _SEEDS, 90: (0,)}
"""The same for instances with windows, on which the search makes up to six times as many."""

_LARGE = {90: _SEEDS, 1500: (0,)}
"""The same for the generated instance, whose long run takes a minute or more."""


def run(data: Path) -> Iterator[str]:
    """Compare on all instances in `data/tours`, and on a generated one of 3,000 clients."""
    published = [read_instance(path) for path in sorted((data / "data/tours").glob("*.vrp"))]
    yield header("instance", "iterations a client", "processor seconds", "our gap", "PyVRP's gap")
    for instance in published:
        yield from compare(instance, _PLAIN if instance.windows is None else _WITH_WINDOWS)
    yield from compare(generate_instance(3000, per_tour=10, largest=3, depot=(5000, 5000)), _LARGE)


def compare(instance: Instance, seeds_by_effort: Mapping[int, Sequence[int]]) -> Iterator[str]:
    """Yield a line for each effort. Without a best known value, gaps are to the best of all these runs."""
    results = {}
    for effort, seeds in seeds_by_effort.items():
        ours = [solve(instance, effort, seed) for seed in seeds]
        peers = [solve_by_pyvrp(instance, own.seconds, seed) for own, seed in zip(ours, seeds, strict=True)]
        results[effort] = (ours, peers)
    found = [trial.value for pair in results.values() for trials in pair for trial in trials]
    best = instance.best_known or min(found)
    for effort, (ours, peers) in results.items():
        seconds = spread((trial.seconds for trial in ours), "{:.1f}")
        gaps = [spread((trial.value / best - 1 for trial in trials), "{:.1%}") for trials in (ours, peers)]
        yield line(instance.name, str(effort), seconds, *gaps)


def solve(instance: Instance, iterations_a_client: int, seed: int) -> Trial:
    """Return the distance of our tours, as the evaluator adds it up; inf if they break a limit."""
    problem = tour_problem(instance)
    plan_tours(problem, iterations=0, seed=0)  # loads the compiled code
    trial = timed(plan_tours, problem, iterations=iterations_a_client * len(problem.jobs), seed=seed)
    tours = evaluate_plan(problem, trial.value[0]).tours
    return Trial(np.inf if tours["broken"].any() else tours["metres"].sum(), trial.seconds)


def solve_by_pyvrp(instance: Instance, seconds: float, seed: int) -> Trial:
    """Return PyVRP's distance with its default settings; inf if it found no feasible tours.

    Its clock starts with its first iteration, so its neighbours and its first solution are free.
    """
    distances = instance.distances.astype(np.int64)
    clients = range(1, len(distances))
    windows: list[dict[str, int]] = [{} for _ in distances]
    if instance.windows is not None:
        windows = [{"tw_early": int(early), "tw_late": int(late)} for early, late in instance.windows]
    problem = pyvrp.ProblemData(
        [pyvrp.Location(*point) for point in instance.points],
        [
            pyvrp.Client(at, delivery=[instance.demand[at]], service_duration=instance.service, **windows[at])
            for at in clients
        ],
        [pyvrp.Depot(0)],
        [pyvrp.VehicleType(len(clients), capacity=[instance.capacity], **windows[0])],
        [distances],
        [distances if instance.windows is not None else np.zeros_like(distances)],
    )
    started: list[float] = []

    def is_over(best_cost: float) -> bool:
        if not started:
            started.append(time.process_time())
        return time.process_time() - started[0] >= seconds

    trial = timed(pyvrp.solve, problem, is_over, seed=seed, collect_stats=False)
    return Trial(trial.value.cost(), trial.seconds)
