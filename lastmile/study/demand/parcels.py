"""The parcels of a day: read from a table, or generated."""

from typing import Any

import numpy as np
import pandas as pd

from gtfs_import import Timetable
from lastmile.roads import RoadNetwork
from lastmile.routing.model.parcels import PARCEL_COLUMNS, one_row_each, read_traits
from lastmile.study.demand.generated import draw_parcels
from lastmile.study.demand.goods import read_goods
from lastmile.study.demand.overlap import check_overlap, junctions
from lastmile.study.demand.parcel_times import read_service_times, read_windows, usual_times, within_horizon
from lastmile.study.demand.population import DISTRICT
from lastmile.study.demand.warehouses import read_places, senders
from lastmile.study.scenario.schema import Scenario
from lastmile.study.scenario.sections import MOST_PARCELS
from planner_io.errors import Note
from planner_io.formats.named_frames import NamedFrame
from planner_io.options import TableOptions
from planner_io.tables import Table, read_table

PARCEL_TABLE_COLUMNS = {name: others for name, others in PARCEL_COLUMNS.items() if name != "origin"} | {
    "warehouse": ("warehouse_id", "origin", "from"),
    "collects": ("collect", "locker", "pickup_point"),
    "district": DISTRICT,
    "address": ("street_address", "delivery_address"),
    "earliest": ("earliest_time", "not_before", "opens", "window_start", "time_window_start", "tw_start"),
    "deadline": (
        *PARCEL_COLUMNS["deadline"],
        *("latest", "latest_time", "not_after", "closes", "window_end", "time_window_end", "tw_end"),
    ),
    "service_time": (
        "service_duration",
        *(f"{name}_{unit}" for name in ("service_time", "service") for unit in ("s", "sec", "seconds")),
        *(f"{name}_{unit}" for name in ("service_time", "service") for unit in ("min", "mins", "minutes")),
    ),
    "goods": ("goods_class", "goods_type"),
    "pickup": ("is_pickup",),
    "bulky": ("is_bulky",),
}
"""The columns of `demand.parcels`, each with its other spellings."""


def read_demand(
    scenario: Scenario,
    warehouses: pd.DataFrame,
    timetable: Timetable,
    roads: RoadNetwork | None,
    options: TableOptions,
) -> tuple[pd.DataFrame, dict[str, Any], list[Note]]:
    """A row for each parcel; how they came about, for the summary; and notes.

    Columns, with times in the timetable's seconds:
        parcel_id, source_id, lat, lon, size, priority, max_transfers, modes: as in routing.
        warehouse: its row among the warehouses.
        ready, opens, due: when it can leave, and the window at its door. `opens` is -inf if there is none.
        service_s: its own time at the door, in place of the fleet's `parcel_time`; else NaN.
        goods: its class, in the spelling of the scenario's rules; else "".
        is_pickup: it is collected at the door.
        is_bulky: it is too bulky for bikes and lockers.
        collects: its recipient would go to a locker. Never so for a pickup or a bulky parcel.
        district, address: only where a table gives them.
    """
    demand = scenario.demand
    random = np.random.default_rng(scenario.seed)
    if demand.parcels:
        parcels, about, notes = _listed(scenario, warehouses, timetable, options, random)
    else:
        parcels, about, notes = _generated(scenario, timetable, roads, options, random)

    places = {"the stops": timetable.stops, "the street map": junctions(roads)}
    if source := demand.parcels or demand.population:
        places[f"the doors of {source.name}"] = parcels
    check_overlap(places)

    parcels["due"], on_horizon = within_horizon(parcels, demand)
    has_no_sender = parcels["warehouse"].to_numpy() < 0
    if has_no_sender.any():
        parcels.loc[has_no_sender, "warehouse"] = senders(parcels[has_no_sender], warehouses, random)
    would_collect = _with_share(parcels["collects"].to_numpy(float), scenario.lockers.collect_share, random)
    parcels["collects"] = would_collect & ~parcels["is_pickup"] & ~parcels["is_bulky"]
    about |= {"generated": not demand.parcels, "days_a_year": demand.days_a_year}
    return parcels, about, notes + on_horizon


def _generated(
    scenario: Scenario,
    timetable: Timetable,
    roads: RoadNetwork | None,
    options: TableOptions,
    random: np.random.Generator,
) -> tuple[pd.DataFrame, dict[str, Any], list[Note]]:
    demand = scenario.demand
    ready_times, deadline = usual_times(demand, timetable, options)
    parcels, about, notes = draw_parcels(scenario, timetable, roads, options, random)
    unknown = np.full(len(parcels), np.nan)
    # With streams of their own, these shares leave all else about the parcels as it is.
    for_pickups, for_bulky = random.spawn(2)
    parcels = parcels.assign(
        warehouse=-1,
        ready=random.choice(ready_times, len(parcels)),
        opens=-np.inf,
        due=deadline,
        collects=unknown,
        service_s=unknown,
        goods="",
        is_pickup=_with_share(unknown, demand.pickup_share, for_pickups),
        is_bulky=_with_share(unknown, demand.bulky_share, for_bulky),
    )
    if scenario.goods.classes:
        notes.append(Note("goods", "generated parcels are of no class, so its rules do not apply"))
    return parcels, about, notes


def _with_share(answers: np.ndarray, share: float, random: np.random.Generator) -> np.ndarray:
    """The rows whose answer is 1, and a random `share` of those whose answer is NaN."""
    is_chosen = answers == 1
    unknown = random.permutation(np.flatnonzero(np.isnan(answers)))
    is_chosen[unknown[: round(share * len(unknown))]] = True
    return is_chosen


def _listed(
    scenario: Scenario,
    warehouses: pd.DataFrame,
    timetable: Timetable,
    options: TableOptions,
    random: np.random.Generator,
) -> tuple[pd.DataFrame, dict[str, Any], list[Note]]:
    demand = scenario.demand
    ready_times, deadline = usual_times(demand, timetable, options)
    table = read_table(demand.parcels, "parcels", PARCEL_TABLE_COLUMNS, options)
    table.require("parcel_id")
    parcels, count = read_traits(table, MOST_PARCELS)
    prefix = "destination" if table.has_points("destination") else ""
    _, lat, lon = read_places(table, "destination", prefix, timetable)
    warehouse_ids = list(warehouses["warehouse"])
    parcels = parcels.assign(
        collects=table.yes_or_no("collects"),
        warehouse=table.lookup("warehouse", warehouse_ids, "warehouse", required=False, respell=True),
        lat=lat,
        lon=lon,
        **read_windows(table, timetable, demand, random.choice(ready_times, len(table)), deadline),
        service_s=read_service_times(table),
        goods=read_goods(table, scenario.goods),
        is_pickup=_pickups(table),
        is_bulky=table.yes_or_no("bulky") == 1,
    )
    for column in filter(table.has, ("district", "address")):
        parcels[column] = table.text(column)
    table.raise_faults()

    if table.has_points("origin"):
        table.note("origins given as coordinates were not used: parcels start at warehouses")
    needs_door = (parcels["collects"] == 1) & (parcels["is_pickup"] | parcels["is_bulky"])
    table.note("pickups and bulky parcels are served at the door, not at a locker", needs_door.sum())
    origin = "a table in memory" if isinstance(demand.parcels, NamedFrame) else table.name
    about: dict[str, Any] = {"made": f"The parcels are those of {origin}.", "doors": {}, "residents": None}
    return one_row_each(table, parcels, count), about, list(table.notes)


def _pickups(table: Table) -> np.ndarray:
    """Which rows are pickups. Many tables have a column of this name for a time or a place instead."""
    cells = pd.Series(table.text("pickup"), dtype=str)
    cells = cells[cells != ""]
    is_time_or_place = cells.str.contains(r"\d") & ~cells.str.fullmatch(r"\d+([.,]\d*)?")
    if len(cells) and is_time_or_place.all():
        header = table.header("pickup")
        table.note(f"the column {header} holds no yes or no, so it is not used, and no parcel is a pickup")
        return np.zeros(len(table), bool)
    return table.yes_or_no("pickup") == 1
