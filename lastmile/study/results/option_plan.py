"""One option of a study, as tables."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

import geopandas
import pandas as pd

from lastmile.routing.plan import Plan
from planner_io.written import write_table

TABLES, LAYERS = ("deliveries", "calls", "containers", "charges"), ("tours", "depots")


@dataclass(frozen=True, eq=False, repr=False)
class OptionPlan:
    """How one option brings every parcel. docs/reference/study-files.md lists the columns of each table.

    Attributes:
        name: such as "vans" or "best".
        deliveries: each parcel's chain and times.
        tours, calls: each tour of a van, truck or courier as a line, and its stops in order.
        depots: each open depot as a point.
        containers: each container that rides.
        charges: what the option is charged, part by part.
        plan: the journeys of the parcels that were packed for transit; None if there are none.
        figures: its row of options.csv.
    """

    name: str
    deliveries: pd.DataFrame
    tours: geopandas.GeoDataFrame
    calls: pd.DataFrame
    depots: geopandas.GeoDataFrame
    containers: pd.DataFrame
    charges: pd.DataFrame
    plan: Plan | None
    figures: dict[str, Any]

    def write(self, folder: Path) -> None:
        folder.mkdir(parents=True)
        if self.plan is not None:
            self.plan.save(folder)
        for name in TABLES:
            write_table(getattr(self, name), folder / f"{name}.csv")
        for name in LAYERS:
            write_layer(getattr(self, name), folder / f"{name}.geojson")

    def __repr__(self) -> str:
        figures = self.figures
        return (
            f"<OptionPlan {self.name}: cost {figures['cost']:,.0f}, {figures['van_km']:,.0f} van-km, "
            f"{figures['depots']} depots, {figures['by_transit']:,} parcels by transit>"
        )


def write_layer(layer: geopandas.GeoDataFrame, path: Path) -> None:
    text = layer.to_json(drop_id=True, default=pd.Timestamp.isoformat)
    path.write_text(text + "\n", encoding="utf-8")


def points(table: pd.DataFrame, columns: list[str]) -> geopandas.GeoDataFrame:
    places = geopandas.points_from_xy(table["lon"], table["lat"])
    return geopandas.GeoDataFrame(table[columns].reset_index(drop=True), geometry=places, crs="EPSG:4326")
