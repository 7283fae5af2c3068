"""How long a study will take, and how much of that is left as its stages pass."""

import math
import statistics
import time
from collections.abc import Callable, Collection, Iterable, Iterator
from contextlib import contextmanager

from lastmile.annealing.cores import cores
from lastmile.annealing.monitor import Monitor
from lastmile.study.model.options import OPTIONS, Option

# Stage -> processor seconds: fixed, for 1,000 parcels, and for 1,000 parcels at each unit of effort.
_SECONDS = {
    "roads": (0, 0, 0),
    "inputs": (0, 0, 0),
    "reach": (2, 0, 0),
    "distances": (1, 0.2, 0),
    "vans": (0, 0.6, 2.1),
    "bikes": (0, 0.6, 1.6),
    "hubs": (1, 1.4, 3.2),
    "best_without_transit": (0.5, 0.7, 0.9),
    "transit": (1, 0.3, 0.3),  # it runs beside the others, and slows those down
    "best": (0.5, 0.6, 0.6),
    "corridors": (0.5, 0.1, 0),
    "tables": (1, 0.6, 0),
}
_PARALLEL_SHARE = 0.85
_MANY_PARCELS = 6000
_GROWTH = 0.72  # beyond many parcels, time grows by this power of their number
_PARCELS_A_CORE = 300


class Step(str):
    """A line of progress, with the figures from which a terminal draws its bar and its countdown."""

    done: float
    left_s: float | None


def stages_of(searched: Iterable[Option]) -> list[str]:
    """Those of a study that searches these options."""
    left_out = set(OPTIONS) - {option.name for option in searched}
    return [stage for stage in _SECONDS if stage not in left_out]


def expected_seconds(
    parcels: int, effort: float, cores: int, searched: Iterable[Option] = OPTIONS.values()
) -> dict[str, float]:
    """For each stage after reading, on a machine of today that has compiled the solvers already."""
    busy = min(cores, math.ceil(parcels / _PARCELS_A_CORE))
    search = effort * (1 - _PARALLEL_SHARE + _PARALLEL_SHARE / busy)
    thousands = min(parcels, _MANY_PARCELS * (parcels / _MANY_PARCELS) ** _GROWTH) / 1000
    stages = stages_of(searched)
    return {
        stage: fixed + thousands * (each + searching * search)
        for stage, (fixed, each, searching) in _SECONDS.items()
        if stage in stages
    }


def in_words(seconds: float) -> str:
    """No more exact than an estimate deserves."""
    if seconds < 55:
        return f"{max(round(seconds / 10), 1) * 10} s"
    return f"{round(seconds / 60)} min" if seconds < 5400 else f"{seconds / 3600:.1f} h"


class Pace:
    """Announces and times the stages. The estimate is scaled by how those so far kept to theirs.

    Attributes:
        timings: seconds, by the stage's name with "_s".
    """

    def __init__(
        self,
        monitor: Monitor,
        searched: Collection[Option] = OPTIONS.values(),
        clock: Callable[[], float] = time.perf_counter,
    ) -> None:
        self.timings: dict[str, float] = {}
        self._monitor = monitor
        self._searched = searched
        self._clock = clock
        self._expected: dict[str, float] = {}

    def expect(self, parcels: int, effort: float) -> None:
        """From now on, say the time left too."""
        self._expected = expected_seconds(parcels, effort, cores(), self._searched)

    @contextmanager
    def stage(self, name: str, words: str) -> Iterator[None]:
        left_s = self._left_s()
        number = len(self.timings) + 1
        left = "" if left_s is None else f"; about {in_words(left_s)} left"
        step = Step(f"[{number}/{max(len(stages_of(self._searched)), number)}] {words}{left}")
        spent_s = sum(self.timings.values())
        step.done = spent_s / (spent_s + left_s) if left_s else 0
        step.left_s = left_s
        self._monitor.say(step)
        started = self._clock()
        yield
        self.timings[f"{name}_s"] = round(self._clock() - started, 3)

    def _left_s(self) -> float | None:
        if not self._expected:
            return None
        past = {name: self.timings[f"{name}_s"] for name in self._expected if f"{name}_s" in self.timings}
        ratios = [seconds / self._expected[name] for name, seconds in past.items() if self._expected[name]]
        # The median, since a stage that compiles its solver or has nothing to do says little of the others.
        slowness = statistics.median([1, 1, *ratios])
        left_s = sum(seconds for name, seconds in self._expected.items() if name not in past)
        unsearched_s = left_s * sum(each[1] for each in _SECONDS.values()) / sum(map(sum, _SECONDS.values()))
        return min(slowness * left_s, self._monitor.remaining_s + slowness * unsearched_s)
