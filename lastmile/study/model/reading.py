"""Reading a scenario's inputs into its network and its day."""

import numpy as np
import pandas as pd

from gtfs_import import Limits, RideSettings, Timetable
from gtfs_import.loading import days_within, read_supply
from gtfs_import.rideshare.driving import Driving
from lastmile.delays.learning import as_model
from lastmile.delays.model import STATED_SPEEDS
from lastmile.roads import RoadNetwork
from lastmile.roads.travel_times import TravelTimes
from lastmile.study.demand.dates import timetable_without_transit
from lastmile.study.demand.parcels import read_demand
from lastmile.study.demand.warehouses import read_warehouses
from lastmile.study.model.day import Day, with_lanes
from lastmile.study.model.network import Network
from lastmile.study.model.options import OPTIONS, chains_of
from lastmile.study.model.sites import read_sites
from lastmile.study.model.speeds import Speeds, read_speeds
from lastmile.study.model.travel import TravelModel
from lastmile.study.model.vehicles import vehicle_types
from lastmile.study.model.zone_files import read_zones
from lastmile.study.model.zoned_travel import round_the_zones
from lastmile.study.rides.shared_rides import SharedRides
from lastmile.study.scenario.schema import Scenario
from planner_io.errors import InputError
from planner_io.options import TableOptions


def read_inputs(scenario: Scenario, roads: RoadNetwork | None) -> tuple[Network, Day]:
    """The network and the day of a scenario. `roads` is what `read_streets` gives."""
    options = TableOptions(**scenario.tables.model_dump())
    vehicles = vehicle_types(scenario)
    # The buses may set the level of traffic, in which the shared cars then drive.
    scheduled = _read_feeds(scenario, options)
    modes = {section: vehicle.mode for section, vehicle in vehicles.items()}
    speeds = read_speeds(scenario, modes, roads, scheduled, options)
    travel = {
        section: TravelModel.for_mode(modes[section], roads, speeds.paces[section]) for section in modes
    }
    driving = _driving(scenario, roads, speeds)
    rides = _read_rides(scenario, scheduled, driving, options)
    timetable = rides.timetable

    warehouses, notes = read_warehouses(scenario, timetable, options)
    parcels, demand, parcel_notes = read_demand(scenario, warehouses, timetable, roads, options)
    _check_sizes(parcels, scenario)
    parcels = with_lanes(parcels)
    if roads is not None and (names := roads.street_names(parcels["lat"], parcels["lon"])).any():
        parcels["street"] = names
    notes += speeds.notes
    for mode, section in {vehicles[section].mode: section for section in ("vans", "last_leg")}.items():
        notes += travel[section].far_from_roads(warehouses, "warehouses", mode)
        parcel_notes += travel[section].far_from_roads(parcels, "parcels", mode)
    notes += parcel_notes

    sites, site_notes = read_sites(scenario, timetable, parcels, options)
    zones, zone_notes = read_zones(scenario, timetable, warehouses, parcels, options)
    if chains_of(OPTIONS[name] for name in scenario.options).has_depots:
        notes += site_notes
    notes += zone_notes
    if zones is not None:
        motorised = [section for section, vehicle in vehicles.items() if vehicle.is_motorised]
        stops = timetable.stops if "first_leg" in motorised else timetable.stops[:0]
        places = [table[["lat", "lon"]].dropna() for table in (parcels, sites, stops)]
        models = list(dict.fromkeys(travel[section] for section in motorised))
        zoned, zones, cut_off_notes = round_the_zones(models, zones, warehouses, np.vstack(places))
        notes += cut_off_notes
        travel = travel | {section: zoned[travel[section]] for section in motorised}

    delays = None
    if scenario.delays is not None:
        cars = rides.offers.table["mode"].unique() if rides.offers else ()
        delays = as_model(scenario.delays, timetable, options, cars)
        notes += [*delays.notes_for(timetable), STATED_SPEEDS]
    network = Network(scenario, options, vehicles, travel, warehouses, sites, zones, speeds, driving, notes)
    return network, Day(rides, parcels, demand, delays)


def _read_feeds(scenario: Scenario, options: TableOptions) -> Timetable | None:
    """The timetable without the shared rides; None if those are all that there is."""
    if not scenario.feeds:
        return timetable_without_transit(scenario, options)
    return read_supply(
        feeds=scenario.feeds,
        rides=[],
        date=scenario.date,
        limits=Limits(**scenario.limits.model_dump()),
        options=options,
        days_after=days_within(scenario.demand.seconds("horizon")),
    )


def _driving(scenario: Scenario, roads: RoadNetwork | None, speeds: Speeds) -> Driving:
    """How the shared cars drive: at their pace if they have one, and else at the streets' own speeds."""
    keys = scenario.ride_share
    settings = RideSettings(**keys.model_dump(include={*RideSettings.__annotations__}, exclude_none=True))
    if "ride_share" not in speeds.paces:
        return Driving(settings, roads)
    return Driving(settings, TravelTimes(roads, speeds.paces["ride_share"], keys.detour_factor))


def _read_rides(
    scenario: Scenario, scheduled: Timetable | None, driving: Driving, options: TableOptions
) -> SharedRides:
    return SharedRides.read(
        vehicle_capacity=scenario.routing.vehicle_capacity,
        feeds=[],
        rides=scenario.rides,
        date=scenario.date,
        stops=scenario.routing.stops,
        timezone=scenario.timezone,
        timetable=scheduled,
        roads=driving.roads,
        settings=driving.settings,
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
