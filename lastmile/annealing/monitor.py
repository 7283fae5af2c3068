"""Watches one solver run: its trace, its progress, its time limit and Ctrl-C."""

import math
import signal
import threading
import time
from collections.abc import Callable
from contextlib import suppress
from types import FrameType
from typing import Any, Self

import pandas as pd

Progress = Callable[[str], None]
"""Receives a line of text whenever a solver has something new to say."""

TRACE_COLUMNS = ["stage", "temperature", "cost", "overload", "bound"]


class Monitor:
    """Inside its `with` block the first Ctrl-C only sets `expired`, so that the solver can wrap up.

    A run `within` a larger one also ends when that expires, on whatever thread it runs.

    Attributes:
        parting: what to say at the first Ctrl-C, where wrapping up takes a while.
    """

    def __init__(
        self,
        time_limit_s: float | None = None,
        progress: Progress | None = None,
        within: "Monitor | None" = None,
    ) -> None:
        self.interrupted, self._within = False, within
        self.parting = ""
        self._started = time.perf_counter()
        self._limit_s = math.inf if time_limit_s is None else time_limit_s
        self._progress = progress
        self._rows: list[tuple[str, float, float, float, float]] = []
        self._outer_handler: Any = None

    def __enter__(self) -> Self:
        if threading.current_thread() is threading.main_thread():
            self._outer_handler = signal.signal(signal.SIGINT, self._interrupt)
        return self

    def __exit__(self, *_: object) -> None:
        if self._outer_handler is not None:
            signal.signal(signal.SIGINT, self._outer_handler)

    def _interrupt(self, number: int, frame: FrameType | None) -> None:
        if isinstance(getattr(self._outer_handler, "__self__", None), Monitor):
            self._outer_handler(number, frame)  # Ctrl-C is meant for the whole of a run, not for one step
        if self.interrupted:
            raise KeyboardInterrupt
        self.interrupted = True
        if self.parting:
            with suppress(RuntimeError):  # the signal came while another line was being written
                self.say(self.parting)

    @property
    def elapsed_s(self) -> float:
        return time.perf_counter() - self._started

    @property
    def remaining_s(self) -> float:
        own_s = 0.0 if self.interrupted else max(self._limit_s - self.elapsed_s, 0.0)
        return own_s if self._within is None else min(own_s, self._within.remaining_s)

    @property
    def expired(self) -> bool:
        return self.remaining_s <= 0

    def say(self, text: str) -> None:
        """Show progress."""
        if self._progress is not None:
            self._progress(text)

    def record(
        self,
        stage: str,
        *,
        cost: float,
        temperature: float = 0.0,
        overload: float = 0.0,
        bound: float | None = None,
    ) -> None:
        """Add a row to the trace and show it."""
        self._rows.append((stage, temperature, cost, overload, math.nan if bound is None else bound))
        words = [f"cost {cost:,.6g}" if cost < 1e5 else f"cost {cost:,.0f}"]
        if temperature:
            words = [f"temperature {temperature:.3g}", *words, f"overload {overload:,.0f}"]
        if bound is not None:
            words.append(f"bound {bound:,.6g}" if bound < 1e5 else f"bound {bound:,.0f}")
        self.say(f"{stage}: {', '.join(words)}")

    def trace(self) -> pd.DataFrame:
        """A row for each temperature and each later improvement. No times, so that runs repeat exactly."""
        return pd.DataFrame(self._rows, columns=TRACE_COLUMNS)
