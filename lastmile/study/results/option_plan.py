"""One option of a study, as tables."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

import geopandas
import pandas as pd

from lastmile.routing.plan import Plan
from lastmile.study.results import schema, storage
from lastmile.study.results.layers import Layer, located


@dataclass(frozen=True, eq=False, repr=False)
class OptionPlan:
    """How one option brings every parcel. docs/reference/study-files.md lists the columns of each table.

    Attributes:
        name: such as "vans" or "best".
        deliveries: each parcel's chain and times, and its share of the cost.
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

    def __post_init__(self) -> None:
        object.__setattr__(self, "tours", Layer(self.tours))
        object.__setattr__(self, "depots", Layer(self.depots))

    @property
    def doors(self) -> geopandas.GeoDataFrame:
        """The `deliveries`, each as a point at its door."""
        return located(self.deliveries)

    def write(self, folder: Path) -> None:
        """Write its files into a folder that does not exist yet. `Study.save` does so for each option."""
        folder.mkdir(parents=True)
        if self.plan is not None:
            self.plan.save(folder)
        for table in schema.OF_AN_OPTION:
            storage.write(table, getattr(self, table.name), folder)

    def __repr__(self) -> str:
        figures = self.figures
        return (
            f"<OptionPlan {self.name}: cost {figures['cost']:,.0f}, {figures['van_km']:,.0f} van-km, "
            f"{figures['depots']} depots, {figures['by_transit']:,} parcels by transit>"
        )
