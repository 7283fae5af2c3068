"""Runs each contestant in a process of its own and reports time and peak memory."""

import multiprocessing
import os
import resource
import statistics
import time
from collections.abc import Callable, Iterable
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

Job = Callable[..., Callable[[], Any]]
"""A top-level function that loads its input, warms up compiled code, and returns the work to time."""


@dataclass(frozen=True)
class Run:
    value: Any
    seconds: float
    setup_seconds: float
    peak_gb: float


@dataclass(frozen=True)
class Row:
    """One line of the results. `met` is None where there is no target."""

    job: str
    measured: str
    target: str = ""
    met: bool | None = None


class Trial(NamedTuple):
    """What some work returned, and its processor seconds on all threads."""

    value: Any
    seconds: float


def timed(work: Callable[..., Any], *arguments: Any, **options: Any) -> Trial:
    started = time.process_time()
    return Trial(work(*arguments, **options), time.process_time() - started)


def on_one_core(function: Callable[..., Any], *arguments: Any) -> Any:
    """Call a top-level function in a fresh process whose libraries start no threads to share the work."""
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn"), _use_one_core) as pool:
        return pool.submit(function, *arguments).result()


def _use_one_core() -> None:
    os.environ.update(OMP_NUM_THREADS="1", OPENBLAS_NUM_THREADS="1", MKL_NUM_THREADS="1")
    if hasattr(os, "sched_setaffinity"):
        allowed = sorted(os.sched_getaffinity(0))
        os.sched_setaffinity(0, {allowed[os.getpid() % len(allowed)]})


def spread(values: Iterable[float], form: str, missing: str = "none") -> str:
    """The median and, unless all read the same, the range. `form` formats one; inf reads as `missing`."""
    ordered = sorted(values)

    def show(value: float) -> str:
        return missing if value == float("inf") else form.format(value).replace("-", "−")

    least, median, most = map(show, (ordered[0], statistics.median(ordered), ordered[-1]))
    return median if least == most else f"{median} ({least} to {most})"


def header(*titles: str) -> str:
    """The start of a table of a suite's own, which it yields in place of Rows."""
    return f"\n{line(*titles)}\n{'|---' * len(titles)}|"


def line(*cells: str) -> str:
    return f"| {' | '.join(cells)} |"


def measure(job: Job, *arguments: Any, repeats: int = 1) -> Run:
    """Time `job(*arguments)()` in a fresh process, keeping the fastest of `repeats`."""
    with ProcessPoolExecutor(1, mp_context=multiprocessing.get_context("spawn")) as pool:
        return pool.submit(_run, job, arguments, repeats).result()


def _run(job: Job, arguments: tuple[Any, ...], repeats: int) -> Run:
    started = time.perf_counter()
    work = job(*arguments)
    setup_seconds, times = time.perf_counter() - started, []
    for _ in range(repeats):
        started = time.perf_counter()
        value = work()
        times.append(time.perf_counter() - started)
    return Run(value, min(times), setup_seconds, peak_gb())


def peak_gb() -> float:
    # On Linux getrusage would report the parent's peak if that is higher.
    if (status := Path("/proc/self/status")).exists():
        return int(status.read_text().partition("VmHWM:")[2].split()[0]) / 1e6
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e9
