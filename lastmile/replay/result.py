"""The result of a replay."""

import os
from dataclasses import dataclass
from typing import Any

import pandas as pd

from lastmile.presentable import Presentable
from lastmile.routing.plan import Plan
from planner_io.arguments import checked
from planner_io.folders import staged
from planner_io.written import write_summary, write_table

_PLAN_TABLES = ("parcels", "rides", "lines", "changes")
_TABLES = (*_PLAN_TABLES, "deliveries")


def replay_files(*, of_study: bool) -> list[str]:
    """Return the files that the replay of a study, or of a plan, saves."""
    return [*(f"{name}.csv" for name in (_TABLES if of_study else _PLAN_TABLES)), "summary.json"]


@dataclass(frozen=True, eq=False, repr=False)
class Replay(Presentable):
    """What a real day would have made of a plan. docs/reference/delays.md lists the columns of each table.

    Attributes:
        parcels: whether each parcel's journey held, and when it arrived. For a study, at its depot.
        rides: each planned ride, whether it was caught, and the run that was taken.
        lines: how often each line was missed and what that cost, worst first.
        changes: the same for each change between two lines at a stop.
        summary: the contents of summary.json.
        plan: the plan that was replayed.
        deliveries: for a study, when each parcel reached its door or locker; else None.
    """

    parcels: pd.DataFrame
    rides: pd.DataFrame
    lines: pd.DataFrame
    changes: pd.DataFrame
    summary: dict[str, Any]
    plan: Plan
    deliveries: pd.DataFrame | None = None

    @checked
    def save(self, folder: str | os.PathLike[str]) -> None:
        """Write the tables and summary.json, in place of an earlier result's. Your own files stay."""
        with staged(folder, "replay") as scratch:
            for name in _TABLES:
                if (table := getattr(self, name)) is not None:
                    write_table(table, scratch / f"{name}.csv")
            write_summary(self.summary, scratch)

    def __repr__(self) -> str:
        return (
            f"<Replay: {self.summary['journeys_held_pct']}% of the journeys hold, "
            f"{self.summary['on_time_pct']}% of the parcels are on time>"
        )
