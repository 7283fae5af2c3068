"""The incumbent plan and the best lower bound."""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import partial

import numpy as np

from lastmile.annealing.monitor import Monitor
from lastmile.routing.pricing.path_pool import Paths
from lastmile.routing.pricing.pricer import Pricer
from lastmile.routing.solver.diving import dive
from lastmile.routing.solver.rounding import fill, round_flow

_EXACT = 1e-9


@dataclass(eq=False)
class Incumbent:
    """The best feasible plan found so far, with the highest bound proved.

    Attributes:
        target: the gap, as a fraction, at which the search may stop.
        pool, counts: the plan, as the whole number of parcels on each path.
        prices: those that gave the highest bound.
        fill: gives parcels the room that a plan has left.
    """

    pricer: Pricer
    monitor: Monitor
    target: float
    random: np.random.Generator
    objective: float = np.inf
    bound: float = -np.inf
    pool: Paths = field(init=False)
    counts: np.ndarray = field(init=False)
    prices: np.ndarray = field(init=False)
    fill: Callable[[Paths, np.ndarray], tuple[Paths, np.ndarray]] = field(init=False)

    def __post_init__(self) -> None:
        self.fill = partial(fill, self.pricer)

    @property
    def reached(self) -> bool:
        return self.objective <= self.bound * (1 + self.target + _EXACT) + _EXACT

    @property
    def done(self) -> bool:
        return self.reached or self.monitor.expired

    def update_bound(self, prices: np.ndarray, least: np.ndarray) -> None:
        """Keep the bound at these prices if it is the highest. `least` is as the pricer found it."""
        if (bound := self.pricer.bound(prices, least)) > self.bound:
            self.bound, self.prices = bound, prices

    def update_plan(self, stage: str, pool: Paths, counts: np.ndarray) -> None:
        """Fill the room that a feasible plan has left, and keep it if it is the best."""
        pool, counts = self.fill(pool, counts)
        if (objective := pool.total(self.pricer.commodities, counts)) < self.objective:
            self.objective, self.pool, self.counts = objective, pool, counts
        self.monitor.record(stage, cost=self.objective, bound=self.bound)

    def update_from_flow(
        self, pool: Paths, flow: np.ndarray, prices: np.ndarray, scale: float, passes: int
    ) -> None:
        """Round a fractional flow, and keep the plan if it is the best."""
        whole = round_flow(
            self.pricer,
            pool,
            flow,
            prices,
            scale=scale,
            passes=passes,
            random=self.random,
            monitor=self.monitor,
        )
        self.update_plan("round", *whole)

    def update_from_dive(self, pool: Paths, prices: np.ndarray, scale: float) -> None:
        """Fix parcels a few at a time, starting from these prices, and keep the plan if it is the best."""
        self.update_plan("dive", pool, dive(self.pricer, pool, prices, scale=scale, monitor=self.monitor))
