"""The one annealing loop."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from lastmile.annealing.monitor import Monitor
from lastmile.annealing.prices import Prices


@dataclass(frozen=True)
class Cooling:
    """Temperatures from `start` down to `end` by `factor`, with at most `steps` price steps at each.

    A temperature ends early once the free energy changes by less than `tolerance` of itself and the
    overload is below `tolerance ** 0.5` of the total weight.
    """

    start: float
    end: float
    factor: float = 0.5
    steps: int = 40
    tolerance: float = 0.0

    def __iter__(self) -> Iterator[float]:
        drops = max(math.ceil(math.log(self.end / self.start) / math.log(self.factor) - 1e-9), 0)
        return iter(np.geomspace(self.start, self.end, drops + 1).tolist())


class Response(NamedTuple):
    """The Gibbs distribution at given prices and temperature."""

    loads: np.ndarray
    cost: float
    """Expected cost, without prices. Only the last at each temperature is kept."""
    free_energy: float
    """Σ weight × soft minimum of cost plus prices."""


def anneal(
    respond: Callable[[np.ndarray, float], Response],
    prices: Prices,
    cooling: Cooling,
    monitor: Monitor,
    *,
    stage: str | None = "anneal",
    settled: Callable[[float], float | None] | None = None,
    concave: bool = False,
) -> None:
    """Cool, alternating the model's response with a step of the prices.

    Args:
        respond: maps prices and temperature to a Response. It may also move the model's own state,
            such as positions.
        stage: the name under which each temperature enters the trace; None keeps it out.
        settled: called after each temperature. It may return a true lower bound for the trace.
        concave: the dual value depends on the prices alone, so a fall means that a step overshot.
    """
    strengths = prices.penalty.strengths if prices.penalty else (1.0,)
    for temperature in cooling:
        for strength in strengths:
            response = _settle(respond, prices, cooling, monitor, temperature, strength, concave)
        bound = settled(temperature) if settled else None
        if stage is not None:
            overload = prices.overload(response.loads)
            monitor.record(stage, temperature=temperature, cost=response.cost, overload=overload, bound=bound)
        if monitor.expired:
            return


def _settle(
    respond: Callable[[np.ndarray, float], Response],
    prices: Prices,
    cooling: Cooling,
    monitor: Monitor,
    temperature: float,
    strength: float,
    concave: bool,
) -> Response:
    prices.restart()
    previous, damping = -math.inf, 1.0
    for _ in range(cooling.steps):
        response = respond(prices.values, temperature)
        dual = response.free_energy - prices.worth()
        if concave and prices.penalty is None:
            if dual < previous:
                prices.restart()
                damping *= 0.7
            else:
                damping = min(damping * 1.03, 1.0)
        prices.step(response.loads, temperature, strength=strength, damping=damping)
        calm = abs(dual - previous) < cooling.tolerance * abs(dual)
        if monitor.expired or (
            calm and prices.overload(response.loads) <= cooling.tolerance**0.5 * prices.total
        ):
            break
        previous = dual
    return response
