"""Reading a scenario's inputs into its network and its day."""

import pandas as pd

from gtfs_import import Limits, RideSettings
from gtfs_import.loading import days_within
from lastmile.delays.learning import as_model
from lastmile.delays.model import STATED_SPEEDS
from lastmile.roads import RoadNetwork
from lastmile.study.demand.dates import timetable_without_transit
from lastmile.study.demand.parcels import read_demand
from lastmile.study.demand.warehouses import read_warehouses
from lastmile.study.model.day import Day, with_lanes
from lastmile.study.model.network import Network
from lastmile.study.model.sites import read_sites
from lastmile.study.model.travel import TravelModel
from lastmile.study.model.vehicles import vehicle_types
from lastmile.study.model.zone_files import read_zones
from lastmile.study.model.zones import ZonedTravel
from lastmile.study.rides.shared_rides import SharedRides
from lastmile.study.scenario.schema import Scenario
from planner_io.errors import InputError
from planner_io.options import TableOptions


def read_inputs(scenario: Scenario, travel: dict[str, TravelModel]) -> tuple[Network, Day]:
    """The network and the day of a scenario. `travel` is what `read_travel` gives."""
    options = TableOptions(**scenario.tables.model_dump())
    vehicles = vehicle_types(scenario)
    roads = travel["vans"].roads
    rides = _read_rides(scenario, roads, options)
    timetable = rides.timetable

    warehouses, notes = read_warehouses(scenario, timetable, options)
    parcels, demand, parcel_notes = read_demand(scenario, warehouses, timetable, roads, options)
    _check_sizes(parcels, scenario)
    parcels = with_lanes(parcels)
    for mode, section in {vehicles[section].mode: section for section in ("vans", "last_leg")}.items():
        notes += travel[section].far_from_roads(warehouses, "warehouses", mode)
        parcel_notes += travel[section].far_from_roads(parcels, "parcels", mode)
    notes += parcel_notes

    sites, site_notes = read_sites(scenario, timetable, parcels, options)
    zones, zone_notes = read_zones(scenario, timetable, warehouses, parcels, options)
    notes += site_notes + zone_notes
    if zones is not None:
        motorised = [section for section, vehicle in vehicles.items() if vehicle.is_motorised]
        zoned = {model: ZonedTravel.of(model, zones) for model in {travel[section] for section in motorised}}
        travel = travel | {section: zoned[travel[section]] for section in motorised}

    delays = None
    if scenario.delays is not None:
        cars = rides.offers.table["mode"].unique() if rides.offers else ()
        delays = as_model(scenario.delays, timetable, options, cars)
        notes += [*delays.notes_for(timetable), STATED_SPEEDS]
    network = Network(scenario, options, vehicles, travel, warehouses, sites, zones, notes)
    return network, Day(rides, parcels, demand, delays)


def _read_rides(scenario: Scenario, roads: RoadNetwork | None, options: TableOptions) -> SharedRides:
    return SharedRides.read(
        vehicle_capacity=scenario.routing.vehicle_capacity,
        feeds=scenario.feeds,
        rides=scenario.rides,
        date=scenario.date,
        stops=scenario.routing.stops,
        timezone=scenario.timezone,
        timetable=timetable_without_transit(scenario, options),
        roads=roads,
        settings=RideSettings(**scenario.ride_share.model_dump(include={*RideSettings.__annotations__})),
        limits=Limits(**scenario.limits.model_dump()),
        options=options,
        days_after=days_within(scenario.demand.seconds("horizon")),
    )


def _check_sizes(parcels: pd.DataFrame, scenario: Scenario) -> None:
    largest = parcels.loc[parcels["size"].idxmax()]
    if largest["size"] > scenario.vans.capacity:
        raise InputError(
            f"parcel {largest['source_id']} has size {largest['size']:g}, but vans.capacity is "
            f"{scenario.vans.capacity:g}; give both in the same unit"
        )
