"""Runs each contestant in a process of its own and reports time and peak memory."""

import multiprocessing
import resource
import sys
import time
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass
from typing import Any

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
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    return Run(value, min(times), setup_seconds, peak / (1e9 if sys.platform == "darwin" else 1e6))
