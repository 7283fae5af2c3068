"""The results of a study and of a sweep."""

import datetime as dt
import os
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

import geopandas
import pandas as pd

from gtfs_import import Timetable
from lastmile.presentable import Presentable
from lastmile.roads import RoadNetwork
from lastmile.routing.output import plan_files
from lastmile.study.appraisal.verdict import definitions
from lastmile.study.results import schema, storage
from lastmile.study.results.basemap import BASEMAP, write_basemap
from lastmile.study.results.export.files import write_export
from lastmile.study.results.export.work import WorkPlan
from lastmile.study.results.option_plan import OptionPlan
from lastmile.study.results.views import ARMS, BesideVans, View
from lastmile.study.scenario.schema import Scenario
from planner_io.errors import InputError
from planner_io.folders import staged
from planner_io.written import write_summary, write_table

if TYPE_CHECKING:
    import folium

FORMAT_VERSION = plan_files.FORMAT_VERSION
"""A study's folder may hold a plan at its top, and the two then share one summary."""

SWEEP_FILES = ("sweep.csv", "summary.json")


def study_files(scenario: Scenario) -> list[str]:
    """The names that a study of this scenario will write at the top of its folder."""
    names = ["summary.json", "options"]
    tables = [schema.OPTIONS, schema.WAREHOUSES]
    if scenario.roads is not None or scenario.place:
        names.append(BASEMAP)
    if scenario.zones is not None:
        tables.append(schema.ZONES)
    if any(each["transit"] for each in definitions(scenario.options).values()):
        tables += schema.OF_FREIGHT
    if all(arm in scenario.options for arm in ARMS):
        names += plan_files.FILES
        tables += schema.BESIDE_VANS
    return [*dict.fromkeys(names), *(table.file for table in tables)]


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Study(Presentable):
    """The ways to bring the same parcels to the same doors. See docs/reference/study-files.md.

    Attributes:
        summary: the contents of summary.json, with the `verdict`.
        plans: each planned option's parcels, tours, depots and charges, by its name.
        warehouses: points with `warehouse`, `name` and `parcels`.
        freight_lines, freight_stops: what each line and stop carries, and what would be lost without it;
            None if no option may use transit.
        zones: polygons closed to vans and trucks, with `name` and `hours`; None if there are none.
        timetable: the vehicles and stops of the day; None if the study has none.
        roads, landmarks: the vans' streets, and the water, parks, railways and place names; or None.
        beside_vans: holds the six attributes below, which exist only if "transit" and "vans" were planned.
        plan, depots: those of the option "transit". The plan holds only the parcels that were packed for it.
        deliveries, tours, comparison: the parcels, tours and charges of "transit" beside those of "vans".
        rounds: each solution of "transit" that was routed.
    """

    summary: dict[str, Any]
    plans: dict[str, OptionPlan]
    warehouses: geopandas.GeoDataFrame
    freight_lines: pd.DataFrame | None = None
    freight_stops: pd.DataFrame | None = None
    zones: geopandas.GeoDataFrame | None = None
    timetable: Timetable | None = None
    roads: RoadNetwork | None = None
    landmarks: geopandas.GeoDataFrame | None = None
    beside_vans: BesideVans | None = None
    _streets: geopandas.GeoDataFrame | None = None

    plan = View()
    depots = View()
    deliveries = View()
    tours = View()
    comparison = View()
    rounds = View()

    @cached_property
    def options(self) -> pd.DataFrame:
        """A row for each option, with its objective, cost, van-km, CO₂ and break-even prices."""
        table = pd.DataFrame([{"option": name, **row} for name, row in self.summary["options"].items()])
        blanks = [name for name, column in schema.OPTIONS.columns.items() if column.may_be_blank]
        return table.astype({name: float for name in blanks if name in table})

    @property
    def recommended(self) -> OptionPlan:
        """The plan of the option that the verdict recommends."""
        return self.plans[self.summary["recommended"]]

    @property
    def date(self) -> dt.date:
        """The day that was planned."""
        return dt.date.fromisoformat(self.summary["parameters"]["date"])

    @property
    def timezone(self) -> str:
        """The zone of all times, such as "Europe/Lisbon"."""
        return self.summary["parameters"]["timezone"]

    @cached_property
    def streets(self) -> geopandas.GeoDataFrame | None:
        """A line for each street, with its class in `highway`; None if the study had no roads."""
        return self._streets if self.roads is None else self.roads.streets()

    def option(self, name: str | None = None) -> OptionPlan:
        """The plan of the option of this name, or the recommended one. An unknown name is an InputError."""
        if name is None:
            return self.recommended
        if name not in self.plans:
            raise InputError(f"the study has no option {name!r}; choose one of {', '.join(self.plans)}")
        return self.plans[name]

    def explore(self, option: str | None = None) -> "folium.Map":
        """A folium map of one option; by default of all, with a menu that opens on the recommended one."""
        return self._explore(None if option is None else self.option(option).name)

    def export(self, folder: str | os.PathLike[str], option: str | None = None) -> tuple[Path, Path]:
        """Write operator.xlsx and layers.gpkg for an option, by default the recommended; give their paths."""
        return write_export(WorkPlan(self.option(option), self.warehouses, self.summary, self.zones), folder)

    def save(self, folder: str | os.PathLike[str]) -> None:
        """Write the files that `load_study` reads, in place of an earlier study's."""
        tables = {
            schema.OPTIONS: self.options,
            schema.WAREHOUSES: self.warehouses,
            schema.ZONES: self.zones,
            schema.FREIGHT_LINES: self.freight_lines,
            schema.FREIGHT_STOPS: self.freight_stops,
        }
        with staged(folder, "study") as scratch:
            if self.beside_vans is not None:
                self.beside_vans.write(scratch)
            write_summary(self.summary, scratch)
            write_basemap(self.streets, self.landmarks, scratch)
            for table, frame in tables.items():
                if frame is not None:
                    storage.write(table, frame, scratch)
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
