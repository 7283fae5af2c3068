"""A day's plan: a solution with its containers routed, its vehicles rostered, and its true cost."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd

from lastmile.study.model.options import Option
from lastmile.study.model.problem import DayProblem
from lastmile.study.model.solution import Solution
from lastmile.study.operations.schedule import Schedule, schedule
from lastmile.study.operations.statement import TOTALS, Statement, statement
from lastmile.study.search.touring.feeders import Feeders
from lastmile.study.transit.containers import Shipment

NO_CONTAINER = -1


@dataclass(frozen=True, eq=False)
class DayPlan:
    """A complete way to bring all parcels of a day.

    Attributes:
        shipment: the containers on their runs; None if nothing was packed.
        container: each job's row among them, whether it was carried or not, or `NO_CONTAINER`.
    """

    solution: Solution
    shipment: Shipment | None
    container: np.ndarray
    schedule: Schedule

    @classmethod
    def of(
        cls,
        solution: Solution,
        feeders: Feeders,
        shipment: Shipment | None = None,
        container: np.ndarray | None = None,
    ) -> "DayPlan":
        """The plan of a solution whose containers are routed, or that has none."""
        if container is None:
            container = np.full(len(solution.problem.jobs), NO_CONTAINER)
        day = schedule(solution, feeders.routes(solution), shipment, container)
        return cls(solution, shipment, container, day)

    def priced_in(self, problem: DayProblem) -> "DayPlan":
        """The same work, charged at the prices of another problem with the same jobs and fleets."""
        return replace(self, solution=replace(self.solution, problem=problem))

    @property
    def problem(self) -> DayProblem:
        return self.solution.problem

    @cached_property
    def statement(self) -> Statement:
        return statement(self.problem.costs, self.solution, self.schedule, self.shipment, self.container)

    @cached_property
    def totals(self) -> pd.Series:
        """The `TOTALS` of all its charges."""
        return self.statement.parts[TOTALS].sum()

    @cached_property
    def objective(self) -> float:
        totals = self.totals
        return float(self.problem.costs.objective(totals["cost"], totals["van_km"], totals["co2_kg"]))

    @property
    def by_transit(self) -> int:
        """How many parcels ride."""
        return int(self.problem.jobs.count[self.solution.by_transit].sum())

    @cached_property
    def failures(self) -> pd.DataFrame:
        """For each job, whether it is unserved in each way.

        It may be `late`, on a tour that is `overlong` (and perhaps `out_of_range`), on a van that a zone
        keeps from its `closed` door, or on a van from which its goods are `barred`.
        """
        solution = self.solution
        tours = self.schedule.tours[["overlong", "out_of_range"]].reindex(
            self.schedule.jobs["tour"], fill_value=False
        )
        may_carry = self.problem.may_carry(self.problem.jobs.rows, solution.fleet)
        return pd.DataFrame(
            {
                "late": self.schedule.jobs["is_late"],
                "overlong": tours["overlong"].to_numpy(bool),
                "out_of_range": tours["out_of_range"].to_numpy(bool),
                "closed": self.problem.is_closed & solution.by_van,
                "barred": ~may_carry & solution.by_van,
            }
        )

    @cached_property
    def unserved(self) -> int:
        """How many parcels fail in any of those ways."""
        return int(self.problem.jobs.count[self._is_unserved].sum())

    def rank(self, option: Option) -> tuple[float, ...]:
        """Lower is better. Serving all parcels comes first, whatever it costs, the urgent before others."""
        jobs = self.problem.jobs
        weight = jobs.count * jobs.urgency
        is_left = (self.solution.site < 0) & option.all_parcels
        missed = weight[self._is_unserved].sum(), jobs.count[is_left].sum(), weight[is_left].sum()
        return self.unserved, *np.round(missed, 6).tolist(), round(self.objective, 6)

    @cached_property
    def _is_unserved(self) -> np.ndarray:
        return self.failures.any(axis=1).to_numpy()
