"""A complete way to bring all parcels, with its true cost."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from lastmile.study.model.options import KINDS, VAN, Chains
from lastmile.study.model.solution import Design
from lastmile.study.operations.schedule import Schedule, schedule
from lastmile.study.operations.statement import TOTALS, charges
from lastmile.study.search.touring.feeders import Feeders
from lastmile.study.transit.containers import Shipment


@dataclass(frozen=True, eq=False)
class OptionOutcome:
    """`container` has each job's row among the shipment's containers, carried or not; -1 for none."""

    design: Design
    shipment: Shipment | None
    container: np.ndarray
    schedule: Schedule
    charges: pd.DataFrame

    @classmethod
    def of(
        cls,
        design: Design,
        feeders: Feeders,
        shipment: Shipment | None = None,
        container: np.ndarray | None = None,
    ) -> "OptionOutcome":
        """For a design that is settled, or in which nothing rides."""
        container = np.full(len(design.site), -1) if container is None else container
        day = schedule(design, feeders.polished(design), shipment, container)
        return cls(design, shipment, container, day, charges(design, day.tours, shipment))

    @cached_property
    def totals(self) -> pd.Series:
        return self.charges[TOTALS].sum()

    @property
    def objective(self) -> float:
        totals = self.totals
        return float(
            totals["cost"] + self.design.problem.scenario.objective.price(totals["van_km"], totals["co2_kg"])
        )

    @property
    def riders(self) -> int:
        return int(self.design.problem.jobs.count[self.design.rides].sum())

    @cached_property
    def is_overlong(self) -> np.ndarray:
        """Whether each job's tour takes longer than its fleet's `max_tour`."""
        return np.append(False, self.schedule.tours["is_overlong"])[self.schedule.jobs["tour"]]

    @property
    def is_closed(self) -> np.ndarray:
        """Whether each job is on a van that a zone keeps from its door."""
        return self.design.problem.is_closed & (self.design.fleet % len(KINDS) == VAN)

    @property
    def unserved(self) -> int:
        """The parcels that are late, on a tour that is too long, or left at the edge of a zone."""
        fails = self.is_overlong | self.is_closed | self.schedule.jobs["is_late"]
        return int(self.design.problem.jobs.count[fails].sum())

    def rank(self, chains: Chains) -> tuple[int, int, float]:
        """Lower is better: serving all comes first, whatever it costs."""
        return self.unserved, -self.riders * chains.must_ride, round(self.objective, 6)
