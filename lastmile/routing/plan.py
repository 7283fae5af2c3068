"""The result of routing."""

import os
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

import pandas as pd

from gtfs_import import Timetable
from lastmile.presentable import Presentable
from lastmile.routing.model.problem import Problem
from lastmile.routing.output.plan_files import no_ends, read_folder, write_folder
from planner_io.arguments import checked
from planner_io.folders import staged

if TYPE_CHECKING:
    import geopandas


@dataclass(frozen=True, eq=False, repr=False)
class Plan(Presentable):
    """Which parcel takes which vehicle. docs/reference/plan-files.md lists the columns of each table.

    Attributes:
        legs: a row for each unbroken ride or walk.
        parcels: each parcel's outcome, or its reason for staying undelivered.
        loads: each used segment's load, capacity and price.
        storage: the same for stops with limited storage.
        bottlenecks: where one more unit of room would save most.
        trace: temperature, cost, overload and bound as the solver cooled.
        summary: the contents of summary.json.
        streets: those of the road network, for maps; None if none was given.
        ends: each end's load and capacity, and the price of that capacity; empty if none was given.
    """

    legs: pd.DataFrame
    parcels: pd.DataFrame
    loads: pd.DataFrame
    storage: pd.DataFrame
    bottlenecks: pd.DataFrame
    trace: pd.DataFrame
    summary: dict[str, Any]
    streets: "geopandas.GeoDataFrame | None"
    _problem: Problem
    ends: pd.DataFrame = field(default_factory=no_ends)

    @property
    def objective(self) -> float:
        """The plan's cost: in parcel-minutes, or in money if it was made with `costs`."""
        return self.summary["objective"]

    @property
    def in_money(self) -> bool:
        """Whether the objective and the prices are money."""
        return self._problem.tariff.costs is not None

    @property
    def lower_bound(self) -> float:
        """No plan costs less."""
        return self.summary["lower_bound"]

    @property
    def gap(self) -> float:
        """The most by which this plan can exceed the best, as a fraction: 0.005 is half a percent."""
        return self.summary["gap"]

    @property
    def timetable(self) -> Timetable:
        """The vehicles and stops that the plan was made for."""
        return self._problem.timetable

    def save(self, folder: str | os.PathLike[str]) -> None:
        """Write the files that `load_plan` reads, in place of an earlier result's. Your own files stay."""
        with staged(folder, "route") as scratch:
            write_folder(scratch, vars(self))

    def __repr__(self) -> str:
        delivered = f"{self.summary['delivered']:,} of {self.summary['parcels']:,} parcels delivered"
        cost = f"cost {self.objective:,.2f}" if self.in_money else f"{self.objective:,.0f} parcel-minutes"
        return f"<Plan: {delivered}, {cost}, gap {self.gap:.2%}>"


@checked
def load_plan(folder: str | os.PathLike[str]) -> Plan:
    """Read back a folder that `Plan.save`, `lastmile route` or `lastmile plan` wrote.

    Args:
        folder: from this release of lastmile or an earlier one.

    Returns:
        The plan as it was saved. It is not audited; `check_plan` does that.

    Raises:
        InputError: a file is missing or unreadable, or a later release wrote it.

    Example:
        >>> import gtfs_import, lastmile
        >>> timetable = gtfs_import.read_gtfs("subway.zip")
        >>> lastmile.route_parcels(timetable, "parcels.csv").save("out")
        >>> lastmile.load_plan("out")
        <Plan: ... parcels delivered, ... parcel-minutes, gap 0.00%>
    """
    return Plan(**read_folder(folder))
