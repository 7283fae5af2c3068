"""Depots and relays in the plane with parts of the method left out."""

from collections.abc import Iterator
from contextlib import ExitStack
from pathlib import Path
from statistics import median
from typing import Any
from unittest.mock import patch

import numpy as np

from benchmarks.harness import Trial, header, line, on_one_core, spread
from benchmarks.siting.planar import Planar, planar_cases
from benchmarks.siting.planar_peers import seeded_positions
from lastmile import ExponentialPenalty
from lastmile.siting.continuous import local_search, relay_search, search
from lastmile.siting.continuous.annealer import FacilityAnnealer

_SEEDS = range(5)


def run(data: Path) -> Iterator[str]:
    yield header("case", "default", "k-means++ start", "no annealing", "no moves", "the paper's penalty")
    for case in planar_cases(data):
        yield on_one_core(_variants, case)


def _seeded_start(annealer: FacilityAnnealer, *_: object) -> tuple[np.ndarray, np.ndarray]:
    count = len(annealer.load_bounds.capacity)
    return seeded_positions(annealer.cost_model, count, annealer.rng), np.zeros(count)


def _variants(case: Planar) -> str:
    def trials(*replaced: tuple[Any, str, Any], seeds: range = _SEEDS, **options: Any) -> list[Trial]:
        with ExitStack() as stack:
            for module, name, substitute in replaced:
                stack.enter_context(patch.object(module, name, substitute))
            return [case.trial(seed, **options) for seed in seeds]

    searching = search if case.destination is None else relay_search
    seeded = (searching, "annealed_start", _seeded_start)
    cold = (local_search, "_reheat", lambda _annealer, positions, prices, *_: (positions, prices))
    still = (searching, "improve", lambda _annealer, state, *_, **__: [state])
    one_start = (relay_search, "_MOST_SEARCHES", 1)
    trials(seeded, seeds=range(1))
    found = [trials(), trials(seeded), trials(seeded, cold), trials(still, one_start)]
    found.append(trials(seeds=range(3), penalty=ExponentialPenalty()))
    cost = median(trial.value for trial in found[0])
    cells = [
        f"{spread((100 * (trial.value / cost - 1) for trial in some), '{:+.2f}')}, "
        f"{median(trial.seconds for trial in some):.2f} s"
        for some in found
    ]
    return line(case.name, *cells)
