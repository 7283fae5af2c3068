"""The network: what all days of a study share."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from gtfs_import.rideshare.driving import Driving
from lastmile.roads import RoadNetwork
from lastmile.study.model.speeds import Speeds
from lastmile.study.model.travel import TravelModel
from lastmile.study.model.vehicles import VehicleType
from lastmile.study.model.zones import Zones
from lastmile.study.scenario.schema import Scenario
from planner_io.errors import Note
from planner_io.options import TableOptions


@dataclass(frozen=True, eq=False)
class Network:
    """The streets, vehicles, warehouses, sites and zones of a scenario.

    Attributes:
        table_options: how the scenario's tables are read.
        vehicles, travel: each type of vehicle and its ways, by its section of the scenario.
        warehouses: see `read_warehouses`.
        sites: where a depot or a locker stands or could stand; see `read_sites`. Its id is `depot`.
        speeds: what the travel times rest on.
        driving: how the shared cars drive.
        notes: on what was repaired or assumed while reading.
    """

    scenario: Scenario
    table_options: TableOptions
    vehicles: dict[str, VehicleType]
    travel: dict[str, TravelModel]
    warehouses: pd.DataFrame
    sites: pd.DataFrame
    zones: Zones | None
    speeds: Speeds
    driving: Driving
    notes: list[Note]

    @property
    def roads(self) -> RoadNetwork | None:
        """The streets of the vans."""
        return self.travel["vans"].roads

    @property
    def bases(self) -> np.ndarray:
        """The latitudes and longitudes of the warehouses, and then of the sites."""
        return np.vstack([table[["lat", "lon"]].to_numpy(float) for table in (self.warehouses, self.sites)])

    def with_sites(self, rows: np.ndarray) -> "Network":
        """The same network with only these rows of its sites."""
        return replace(self, sites=self.sites.iloc[rows].reset_index(drop=True))
