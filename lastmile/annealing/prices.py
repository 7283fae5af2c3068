"""The price of each limited resource, moved in small steps towards its fixed point."""

import math
from dataclasses import dataclass

import numpy as np

from planner_io.arguments import check_fields
from planner_io.errors import InputError

_LARGEST_LOG_RATIO = 3.0  # an idle resource has log(load / capacity) = -inf
_LARGEST_LOG_STEP = 2.0
_TINY = 1e-300


@dataclass(frozen=True)
class ExponentialPenalty:
    """The paper's penalty β′·Σ exp(θ(load − capacity)), with both as shares of the total weight.

    Attributes:
        theta: θ. By default 50 over the mean capacity share, so that it bites near the limit at any scale.
        strengths: the values of β′ run through at each temperature.
    """

    theta: float | None = None
    strengths: tuple[float, ...] = (0.01, 0.1, 1.0)

    def __post_init__(self) -> None:
        check_fields(self)
        if self.theta is not None and not 0 < self.theta < math.inf:
            raise InputError(f"theta is {self.theta}; give a number above 0, such as 200")
        if not len(self.strengths) or not all(0 < strength < math.inf for strength in self.strengths):
            raise InputError(f"strengths is {self.strengths}; give one or more numbers above 0")


class Prices:
    """Prices per unit of load. `values` is what a user of each resource pays.

    Without a penalty a step is the large-θ limit, λ ← max(0, λ + η·T·log(load / capacity)). With one it
    is a Newton step on log λ towards λ = T·β′·θ·exp(θ(load − capacity)). A `minimum` load adds the
    mirror image of either, a subsidy, so `values` can then be negative.

    `capacity` may hold inf. `rate` is η: 1 where resources compete, less where many move together.
    """

    def __init__(
        self,
        capacity: np.ndarray,
        *,
        total: float,
        minimum: np.ndarray | None = None,
        penalty: ExponentialPenalty | None = None,
        rate: float | np.ndarray = 1.0,
        momentum: float = 0.0,
    ) -> None:
        self.capacity = np.asarray(capacity, float)
        self.minimum = None if minimum is None or not np.any(minimum) else np.asarray(minimum, float)
        self.total = total
        self.penalty = penalty
        self.rate = rate
        self.momentum = momentum
        self.values = np.zeros(len(self.capacity))
        self._velocity = np.zeros(len(self.capacity))
        self._sides = np.zeros((2, len(self.capacity)))  # under the penalty: charge and subsidy

    @property
    def theta(self) -> float:
        """θ of the penalty in use."""
        if self.penalty is not None and self.penalty.theta is not None:
            return self.penalty.theta
        limits = self.capacity[np.isfinite(self.capacity) & (self.capacity > 0)]
        return 50 * self.total / float(limits.mean()) if len(limits) else 50.0

    def step(
        self, loads: np.ndarray, temperature: float, *, strength: float = 1.0, damping: float = 1.0
    ) -> None:
        """Move the prices once, given the soft loads that they caused."""
        reach = self.rate * damping * temperature
        if self.penalty is None:
            self._limit_step(loads, reach)
        else:
            self._penalty_step(loads, reach, temperature * strength * self.theta)

    def restart(self) -> None:
        """Drop the momentum."""
        self._velocity[:] = 0

    def worth(self) -> float:
        """Σ price × limit: subtracted from the priced cost, it gives the dual value."""
        charged = self.values > 0
        worth = self.values[charged] @ self.capacity[charged]
        if self.minimum is not None:
            worth += self.values[~charged] @ self.minimum[~charged]
        return float(worth)

    def overload(self, loads: np.ndarray) -> float:
        """The load above capacities and missing from minimums, summed over resources."""
        missing = 0.0 if self.minimum is None else np.maximum(self.minimum - loads, 0).sum()
        return float(np.maximum(loads - self.capacity, 0).sum() + missing)

    def _limit_step(self, loads: np.ndarray, reach: float | np.ndarray) -> None:
        start = self.values + self.momentum * self._velocity
        moved = np.maximum(start + reach * _log_ratio(loads, self.capacity), 0)
        if self.minimum is not None:
            moved += np.where(
                self.minimum > 0, np.minimum(start + reach * _log_ratio(loads, self.minimum), 0), 0
            )
        self._velocity = moved - self.values
        self.values = moved

    def _penalty_step(self, loads: np.ndarray, reach: float | np.ndarray, at_limit: float) -> None:
        steepness = self.theta / self.total
        floor = (
            np.full(len(loads), -np.inf)
            if self.minimum is None
            else np.where(self.minimum, self.minimum, -np.inf)
        )
        wanted = math.log(at_limit) + steepness * np.array([loads - self.capacity, floor - loads])
        # A price far below one step's reach moves no load, so it may jump to there at once.
        idle = np.log(1e-2 * reach)
        log_price = np.maximum(np.log(self._sides + _TINY), np.minimum(np.maximum(wanted, -700), idle))
        price = np.exp(log_price)
        # Loads fall as exp(−λ / reach), which gives the slope. At an equality both sides push together.
        slope = 1 + steepness * np.maximum(loads, floor) * price.sum(axis=0) / reach
        change = np.clip((wanted - log_price) / slope, -_LARGEST_LOG_STEP, _LARGEST_LOG_STEP)
        moved = np.minimum(price * np.exp(change), price + _LARGEST_LOG_RATIO * reach)
        self._sides = np.where(np.isfinite(wanted), moved, 0)
        self.values = self._sides[0] - self._sides[1]


def _log_ratio(loads: np.ndarray, limits: np.ndarray) -> np.ndarray:
    ratio = np.log(loads + _TINY) - np.log(limits + _TINY)
    return np.minimum(np.maximum(ratio, -_LARGEST_LOG_RATIO), _LARGEST_LOG_RATIO)  # quicker than clip
