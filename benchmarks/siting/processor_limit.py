"""A limit in processor seconds for solvers whose own limits count wall time, or overrun."""

import math
import os
import signal
import time
import traceback
from collections.abc import Callable
from typing import NamedTuple

Report = Callable[[float], None]
"""Takes the cost of a plan."""


class History(NamedTuple):
    plans: list[tuple[float, float]]
    """The processor seconds and the cost of each."""
    seconds: float
    """Until the search ended by itself; inf if it was stopped."""

    @property
    def cost(self) -> float:
        return min((cost for _, cost in self.plans), default=math.inf)

    def seconds_to(self, enough: float) -> float:
        return min((second for second, cost in self.plans if cost <= enough), default=math.inf)


def run_for(seconds: float, search: Callable[[Report], object], enough: float = -math.inf) -> History:
    """Run `search` in a child process, which a timer ends, or a plan that costs `enough` or less."""
    reading, writing = os.pipe()
    if (child := os.fork()) == 0:
        started = time.process_time()

        def report(cost: float) -> None:
            os.write(writing, f"{time.process_time() - started} {cost}\n".encode())
            if cost <= enough:
                os._exit(0)

        try:
            signal.setitimer(signal.ITIMER_PROF, seconds)
            search(report)
            os._exit(0)
        except Exception:
            traceback.print_exc()
        finally:
            os._exit(1)
    os.close(writing)
    with os.fdopen(reading) as lines:
        plans = [(float(second), float(cost)) for second, cost in map(str.split, lines)]
    _, status, usage = os.wait4(child, 0)
    if (code := os.waitstatus_to_exitcode(status)) not in (0, -signal.SIGPROF):
        raise RuntimeError(f"the peer failed with exit code {code}")
    return History(plans, math.inf if code else usage.ru_utime + usage.ru_stime)
