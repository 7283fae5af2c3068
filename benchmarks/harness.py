"""Runs each contestant in a process of its own and reports time and peak memory."""

import multiprocessing
import resource
import time
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass
from pathlib import Path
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
    return Run(value, min(times), setup_seconds, _peak_gb())


def _peak_gb() -> float:
    # On Linux getrusage would report the parent's peak if that is higher.
    if (status := Path("/proc/self/status")).exists():
        return int(status.read_text().partition("VmHWM:")[2].split()[0]) / 1e6
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e9
