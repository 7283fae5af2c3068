"""The results of a study and of a sweep."""

import os
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pandas as pd

from lastmile.presentable import Presentable
from lastmile.roads import RoadNetwork
from lastmile.routing.output.plan_files import FILES as PLAN_FILES
from lastmile.routing.plan import Plan
from lastmile.study.results.export.files import chosen_option, write_day
from lastmile.study.results.export.work import Day
from lastmile.study.results.option_plan import OptionPlan, write_layer
from planner_io.folders import staged
from planner_io.written import write_summary, write_table

if TYPE_CHECKING:
    import geopandas

_TABLES = ("options", "freight_lines", "freight_stops", "deliveries", "comparison", "rounds")
_LAYERS = ("depots", "warehouses", "tours")
STUDY_FILES = (
    *PLAN_FILES,
    "options",
    "closed_zones.geojson",
    *(f"{name}.csv" for name in _TABLES),
    *(f"{name}.geojson" for name in _LAYERS),
)
SWEEP_FILES = ("sweep.csv", "summary.json")


@dataclass(frozen=True, eq=False, repr=False)
class Study(Presentable):
    """The ways to bring the same parcels to the same doors. See docs/reference/study-files.md.

    Attributes:
        options: a row for each option, with its objective, cost, van-km, CO₂ and break-even prices.
        plans: each option's parcels, tours, depots and charges, by its name.
        freight_lines, freight_stops: what each line and stop carries, and what would be lost without it.
        warehouses: points with `warehouse`, `name` and `parcels`.
        zones: polygons closed to vans and trucks, with `name` and `hours`; None if there are none.
        roads, landmarks: the vans' streets, and the water, parks, railways and place names; or None.
        summary: the contents of summary.json, with `verdict`, `recommended` and `transit_adds`.
        plan, depots: those of the option "transit". The plan holds only the parcels that were packed for it.
        deliveries, tours, comparison: the parcels, tours and charges of "transit" beside those of "vans".
        rounds: each design of "transit" that was routed.
    """

    plan: Plan
    depots: "geopandas.GeoDataFrame"
    warehouses: "geopandas.GeoDataFrame"
    deliveries: pd.DataFrame
    tours: "geopandas.GeoDataFrame"
    comparison: pd.DataFrame
    rounds: pd.DataFrame
    summary: dict[str, Any]
    options: pd.DataFrame
    plans: dict[str, OptionPlan]
    freight_lines: pd.DataFrame
    freight_stops: pd.DataFrame
    zones: "geopandas.GeoDataFrame | None" = None
    roads: RoadNetwork | None = None
    landmarks: "geopandas.GeoDataFrame | None" = None

    def export(self, folder: str | os.PathLike[str], option: str | None = None) -> tuple[Path, Path]:
        """Write operator.xlsx and layers.gpkg for an option, by default the recommended; give their paths."""
        plan = self.plans[chosen_option(option, self.summary)]
        return write_day(Day(plan, self.warehouses, self.summary, self.zones), folder)

    def save(self, folder: str | os.PathLike[str]) -> None:
        """Write all tables, with each option's in options/NAME, in place of an earlier study's."""
        with staged(folder, "study") as scratch:
            self.plan.save(scratch)
            write_summary(self.summary, scratch)
            for name in _TABLES:
                write_table(getattr(self, name), scratch / f"{name}.csv")
            for name in _LAYERS:
                write_layer(getattr(self, name), scratch / f"{name}.geojson")
            if self.zones is not None:
                write_layer(self.zones, scratch / "closed_zones.geojson")
            for name, plan in self.plans.items():
                plan.write(scratch / "options" / name)

    def __repr__(self) -> str:
        return f"<Study: {self.summary['verdict']}>"


@dataclass(frozen=True, eq=False, repr=False)
class Sweep(Presentable):
    """A study for each combination of the varied values. docs/guides/sweeps.md lists the columns and keys.

    Attributes:
        table: a row for each scenario, with the varied values and the figures of every option.
        summary: the contents of summary.json.
    """

    table: pd.DataFrame
    summary: dict[str, Any]

    @property
    def varied(self) -> list[str]:
        """The dotted keys that were varied, such as "depots.count"."""
        return list(self.summary["varied"])

    def save(self, folder: str | os.PathLike[str]) -> None:
        """Write sweep.csv and summary.json. Other files in the folder stay."""
        with staged(folder, "sweep") as scratch:
            write_table(self.table, scratch / "sweep.csv")
            write_summary(self.summary, scratch)

    def __repr__(self) -> str:
        counts = f"{len(self.table)} scenarios, {self.summary['failed']} failed"
        return f"<Sweep of {', '.join(self.varied)}: {counts}>"
