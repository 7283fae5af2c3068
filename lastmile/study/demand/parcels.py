"""The warehouses, and the parcels that leave them: read from a table, or generated."""

from typing import Any

import numpy as np
import pandas as pd

from gtfs_import import Timetable
from gtfs_import.rideshare.handling_points import centre, find_stops
from lastmile.roads import RoadNetwork
from lastmile.routing.model.parcels import PARCEL_COLUMNS, one_row_each, read_traits
from lastmile.study.demand.generated import draw_parcels
from lastmile.study.demand.overlap import check_overlap, junctions
from lastmile.study.demand.population import DISTRICT
from lastmile.study.scenario.schema import MOST_PARCELS, Demand, Scenario
from planner_io.errors import InputError, Note
from planner_io.geodesy import great_circle_m
from planner_io.options import TableOptions
from planner_io.tables import Table, read_table

_WAREHOUSE = {"warehouse": ("id", "warehouse_id"), "name": (), "stop_id": ("stop",), "share": (), "guess": ()}
_PARCEL = {name: others for name, others in PARCEL_COLUMNS.items() if name != "origin"}
_PARCEL["warehouse"] = ("warehouse_id", "origin", "from")
_PARCEL["collects"] = ("collect", "locker", "pickup_point")
_PARCEL["district"] = DISTRICT
_PARCEL["address"] = ("street_address", "delivery_address")
_YES, _NO = ("1", "yes", "y", "true", "x"), ("0", "no", "n", "false")


def read_warehouses(
    scenario: Scenario, timetable: Timetable, options: TableOptions
) -> tuple[pd.DataFrame, list[Note]]:
    """`warehouse`, `name`, `lat`, `lon`, `stop_id` ("" unless at a stop) and `share` (NaN if none).

    `is_guess` marks those that `lastmile init` made up.
    """
    given = scenario.warehouses
    source = pd.DataFrame(given, dtype=object) if isinstance(given[0], dict) else given[0]
    table = read_table(source, "warehouses", _WAREHOUSE, options)
    if not len(table):
        raise InputError(f"{table.name} has a header but no warehouses; add a row for each")
    stop, lat, lon = _places(table, "stop_id", "", timetable)
    named_by = next((column for column in ("warehouse", "name", "stop_id") if table.has(column)), None)
    ids = table.text(named_by, required=True) if named_by else np.arange(1, len(table) + 1).astype(str)
    table.fault(pd.Index(ids).duplicated(), named_by or "", "is used twice; give each warehouse its own id")
    share = table.numbers("share", minimum=0) if table.has("share") else np.full(len(table), np.nan)
    table.fault((share == 0) & (share.sum() == 0), "share", "is 0 for every warehouse; give one a share")
    is_guess = _yes_or_no(table, "guess") == 1
    table.raise_faults()
    names, stop_ids = table.text("name"), np.append(timetable.stops["stop_id"].to_numpy(object), "")
    warehouses = {"warehouse": ids, "name": np.where(names == "", ids, names), "lat": lat, "lon": lon}
    return pd.DataFrame(
        {**warehouses, "stop_id": stop_ids[stop], "share": share, "is_guess": is_guess}
    ), table.notes


def read_demand(
    scenario: Scenario,
    warehouses: pd.DataFrame,
    timetable: Timetable,
    roads: RoadNetwork | None,
    options: TableOptions,
) -> tuple[pd.DataFrame, dict[str, Any], list[Note]]:
    """A row a parcel, with times in the timetable's seconds; how they came about, for the summary; and notes.

    Columns: `parcel_id`, `source_id`, `warehouse` (its row), `lat`, `lon`, `ready`, `due`, `size`,
    `priority`, `max_transfers`, `modes`, and `collects`: whether its recipient would go to a locker.
    Also `district`, if the table of parcels or of the population names them, and `address`, if the
    parcels have one.
    """
    demand, random = scenario.demand, np.random.default_rng(scenario.seed)
    waves, deadline = _waves(demand, timetable, options)
    about: dict[str, Any]
    if demand.parcels:
        parcels, notes = _listed(demand, waves, deadline, warehouses, timetable, options, random)
        about = {"made": f"The parcels are those of {demand.parcels.name}.", "doors": {}, "residents": None}
    else:
        parcels, about, notes = draw_parcels(scenario, timetable, roads, options, random)
        parcels = parcels.assign(warehouse=-1, ready=random.choice(waves, len(parcels)), due=deadline)
    source = demand.parcels or demand.population
    doors = {f"the doors of {source.name}": parcels} if source else {}
    check_overlap({"the stops": timetable.stops, "the street map": junctions(roads), **doors})
    parcels["due"] = np.floor(np.minimum(parcels["due"], parcels["ready"] + demand.seconds("horizon")))
    if (homeless := parcels["warehouse"].to_numpy() < 0).any():
        parcels.loc[homeless, "warehouse"] = _senders(parcels[homeless], warehouses, random)
    parcels["collects"] = _collectors(parcels, scenario.lockers.collect_share, random)
    return parcels, about | {"generated": not demand.parcels, "days_a_year": demand.days_a_year}, notes


def _collectors(parcels: pd.DataFrame, share: float, random: np.random.Generator) -> np.ndarray:
    """Those that the table marks, and `share` of those of which it says nothing."""
    marked = (
        parcels["collects"].to_numpy(float, copy=True)
        if "collects" in parcels
        else np.full(len(parcels), np.nan)
    )
    unknown = random.permutation(np.flatnonzero(np.isnan(marked)))
    marked[unknown[: round(share * len(unknown))]] = 1
    return marked == 1


def _yes_or_no(table: Table, column: str) -> np.ndarray:
    """1 or 0, and NaN for a blank."""
    said = pd.Series(table.text(column), dtype=str).str.lower()
    table.fault(~said.isin([*_YES, *_NO, ""]), column, "should be yes or no, or blank")
    return np.where(said == "", np.nan, said.isin(_YES))


def _places(table: Table, column: str, end: str, timetable: Timetable) -> tuple[np.ndarray, ...]:
    """Each row's stop (or -1), latitude and longitude. A stop id wins over coordinates."""
    stop = find_stops(table, column, timetable, required=False)
    lat, lon = table.points(end, required=not table.has(column), near=centre(timetable))
    lat, lon = np.where(stop >= 0, timetable.stops[["lat", "lon"]].reindex(stop).to_numpy().T, [lat, lon])
    if table.has(column):
        table.fault(np.isnan(lat), column, "gives no place; name a stop with coordinates, or add lat and lon")
    return stop, lat, lon


def _waves(demand: Demand, timetable: Timetable, options: TableOptions) -> tuple[np.ndarray, float]:
    times = pd.DataFrame({"ready": demand.ready, "deadline": demand.deadline or ""})
    table = read_table(
        times, "[demand]", dict.fromkeys(times, ()), TableOptions(date_order=options.date_order)
    )
    ready, deadline = _window(table, timetable, np.full(len(table), np.nan), np.inf)
    table.raise_faults()
    return ready, deadline[0]


def _window(table: Table, timetable: Timetable, usual: np.ndarray, latest: float) -> tuple[np.ndarray, ...]:
    """Ready times and deadlines, with `usual` and `latest` in place of blanks."""
    day = timetable.date, timetable.timezone
    ready = np.ceil(table.times("ready", *day, required=bool(np.isnan(usual).any())))
    ready = np.where(np.isnan(ready), usual, ready)
    deadline = table.times("deadline", *day, required=False)
    remedy = "for the next day add the date, or write 25:30"
    table.fault(deadline < ready, "deadline", f"is before the ready time; {remedy}")
    table.fault(np.isnan(deadline) & (latest < ready), "ready", f"is after demand.deadline; {remedy}")
    return ready, np.where(np.isnan(deadline), latest, deadline)


def _listed(
    demand: Demand,
    waves: np.ndarray,
    deadline: float,
    warehouses: pd.DataFrame,
    timetable: Timetable,
    options: TableOptions,
    random: np.random.Generator,
) -> tuple[pd.DataFrame, list[Note]]:
    table = read_table(demand.parcels, "parcels", _PARCEL, options)
    table.require("parcel_id")
    parcels, count = read_traits(table, MOST_PARCELS)
    _, lat, lon = _places(table, "destination", "destination" * table.has_points("destination"), timetable)
    ready, due = _window(table, timetable, random.choice(waves, len(table)), deadline)
    warehouse = table.lookup(
        "warehouse", list(warehouses["warehouse"]), "warehouse", required=False, respell=True
    )
    parcels["collects"] = _yes_or_no(table, "collects")
    parcels = parcels.assign(warehouse=warehouse, lat=lat, lon=lon, ready=ready, due=due)
    for column in filter(table.has, ("district", "address")):
        parcels[column] = table.text(column)
    table.raise_faults()
    notes = list(table.notes)
    if unready := int((table.text("ready") == "").sum()):
        notes.append(Note(table.name, "rows have no ready time, so they take one of demand.ready", unready))
    if table.has_points("origin"):
        notes.append(
            Note(table.name, "origins given as coordinates were not used: parcels start at warehouses")
        )
    return one_row_each(table, parcels, count), notes


def _senders(parcels: pd.DataFrame, warehouses: pd.DataFrame, random: np.random.Generator) -> np.ndarray:
    """With shares, warehouses are rival senders. Without, they are one sender's, who uses the nearest."""
    if (share := warehouses["share"]).notna().all():
        return random.choice(len(warehouses), len(parcels), p=share / share.sum())
    doors = parcels[["lat"]].to_numpy(), parcels[["lon"]].to_numpy()
    return great_circle_m(*doors, warehouses["lat"], warehouses["lon"]).argmin(axis=1)
