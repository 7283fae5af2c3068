"""A scenario with its files read."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from gtfs_import import Limits, RideSettings, Timetable
from gtfs_import.loading import days_within
from lastmile.delays.learning import as_model
from lastmile.delays.model import STATED_SPEEDS, DelayModel
from lastmile.study.demand.parcels import read_demand, read_warehouses
from lastmile.study.model.sites import read_sites, thinned
from lastmile.study.model.travel import Ways
from lastmile.study.model.zone_files import read_zones
from lastmile.study.model.zones import MOTOR_MODES, ZonedWays, Zones
from lastmile.study.rides.shared_rides import SharedRides
from lastmile.study.scenario.schema import Scenario
from planner_io.errors import InputError, Note
from planner_io.options import TableOptions

_MOST_PROBED = 900
_MOST_WAVES = 6
LANE = ["warehouse", "wave", "modes", "max_transfers"]


@dataclass(frozen=True, eq=False)
class City:
    """See `demand` for the warehouses and parcels, and `sites` for the sites.

    Attributes:
        ways: the streets for each mode in use.
        parcels: also with `wave`, the ready time put off to the next of a few, and `lane`, a number shared
            by the parcels that leave one warehouse in one wave under the same rules.
        demand: how the parcels came about, for the summary.
    """

    scenario: Scenario
    options: TableOptions
    rides: SharedRides
    ways: dict[str, Ways]
    warehouses: pd.DataFrame
    parcels: pd.DataFrame
    sites: pd.DataFrame
    zones: Zones | None
    notes: list[Note]
    demand: dict[str, Any]
    delays: DelayModel | None

    @property
    def timetable(self) -> Timetable:
        """The runs whose calls are fixed."""
        return self.rides.timetable

    @classmethod
    def read(cls, scenario: Scenario, ways: dict[str, Ways]) -> "City":
        options = TableOptions(**scenario.tables.model_dump())
        rides = SharedRides.read(
            vehicle_capacity=scenario.routing.vehicle_capacity,
            feeds=scenario.feeds,
            rides=scenario.rides,
            date=scenario.date,
            stops=scenario.routing.stops,
            timezone=scenario.timezone,
            roads=ways["van"].roads,
            settings=RideSettings(**scenario.ride_share.model_dump(include={*RideSettings.__annotations__})),
            limits=Limits(**scenario.limits.model_dump()),
            options=options,
            days_after=days_within(scenario.demand.seconds("horizon")),
        )
        warehouses, notes = read_warehouses(scenario, rides.timetable, options)
        parcels, demand, more = read_demand(scenario, warehouses, rides.timetable, ways["van"].roads, options)
        largest = parcels.loc[parcels["size"].idxmax()]
        if largest["size"] > scenario.vans.capacity:
            raise InputError(
                f"parcel {largest['source_id']} has size {largest['size']:g}, but vans.capacity is "
                f"{scenario.vans.capacity:g}; give both in the same unit"
            )
        parcels["wave"] = parcels.groupby("warehouse")["ready"].transform(_few_waves)
        parcels["lane"] = parcels.groupby(LANE).ngroup()
        for mode in dict.fromkeys(("van", scenario.last_leg.mode)):
            notes += ways[mode].far_from_roads(warehouses, "warehouses", mode)
            more += ways[mode].far_from_roads(parcels, "parcels", mode)
        sites, last = read_sites(scenario, rides.timetable, parcels, options)
        most = max(_MOST_PROBED, 6 * (scenario.depots.count or 0))
        sites = sites.iloc[thinned(sites, np.zeros(len(sites)), most)].reset_index(drop=True)
        zones, of_zones = read_zones(scenario, rides.timetable, warehouses, parcels, options)
        if zones is not None:
            ways = ways | {mode: ZonedWays.of(ways[mode], zones) for mode in MOTOR_MODES}
        notes, delays = notes + more + last + of_zones, None
        if scenario.delays is not None:
            cars = rides.offers.table["mode"].unique() if rides.offers else ()
            delays = as_model(scenario.delays, rides.timetable, options, cars)
            notes += [*delays.notes_for(rides.timetable), STATED_SPEEDS]
        return cls(scenario, options, rides, ways, warehouses, parcels, sites, zones, notes, demand, delays)


def _few_waves(ready: pd.Series) -> np.ndarray:
    waves = np.unique(ready)
    if len(waves) > _MOST_WAVES:
        waves = np.quantile(ready, np.linspace(0, 1, _MOST_WAVES + 1)[1:], method="higher")
    return waves[np.searchsorted(waves, ready)]
