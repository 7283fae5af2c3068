"""The parcels table."""

import re

import numpy as np
import pandas as pd

from gtfs_import import Timetable
from gtfs_import.modes import MODES
from gtfs_import.rideshare.handling_points import centre, find_stops
from lastmile.routing.model.arrays import no_rows
from lastmile.routing.model.costs import LARGEST_COST
from lastmile.routing.model.goods import Apart, read_goods
from planner_io.clock import DAY_S
from planner_io.errors import InputError, Note
from planner_io.options import TableOptions
from planner_io.tables import Table, TableSource, read_table

MOST_PARCELS = 20_000_000
PARCEL_COLUMNS = {
    "parcel_id": ("id", "parcel", "package_id", "order_id", "shipment_id"),
    "origin": ("origin_stop", "origin_id", "origin_stop_id", "from", "from_stop", "from_stop_id"),
    "destination": (
        "destination_stop",
        "destination_id",
        "destination_stop_id",
        "dest",
        "to",
        "to_stop",
        "to_stop_id",
    ),
    "ready": ("ready_time", "ready_at", "release", "release_time", "available"),
    "size": (),
    "count": ("quantity", "qty"),
    "priority": (),
    "deadline": ("due", "due_time", "deliver_by"),
    "max_transfers": ("max_changes",),
    "modes": ("allowed_modes", "mode"),
}


def read_parcels(
    source: TableSource,
    timetable: Timetable,
    options: TableOptions | None,
    *,
    has_ends: bool = False,
    apart: Apart = (),
) -> tuple[pd.DataFrame, pd.DataFrame, list[Note]]:
    """The parcels, one a row, and the distinct places (`stop` row or -1, `lat`, `lon`) that they refer to.

    With `has_ends`, a destination may be blank. Its place then has no coordinates. The column `goods` is read
    only if some are to be kept `apart`.
    """
    goods = {"goods": ("goods_class", "goods_type")} if apart else {}
    table = read_table(source, "parcels", {**PARCEL_COLUMNS, "undelivered_cost": (), **goods}, options)
    needed = {"origin": True, "destination": not has_ends}
    table.require("parcel_id", *(end for end in needed if needed[end] and not table.has_points(end)), "ready")
    parcels, count = read_traits(table, MOST_PARCELS)
    spots = pd.concat([_read_place(table, end, timetable, needed[end]) for end in needed], ignore_index=True)
    place = spots.groupby(list(spots), dropna=False).ngroup().to_numpy()
    ready = np.ceil(table.times("ready", timetable.date, timetable.timezone))
    deadline = np.floor(table.times("deadline", timetable.date, timetable.timezone, required=False))
    table.fault(
        deadline < ready,
        "deadline",
        "is before the ready time; for the next day add the date, or write 25:30",
    )
    parcels["origin"], parcels["destination"] = np.split(place, 2)
    parcels["ready"], parcels["deadline"] = ready, np.nan_to_num(deadline, nan=np.inf)
    if table.has("undelivered_cost"):
        parcels["undelivered_cost"] = read_costs(table, "undelivered_cost")
    if apart:
        parcels["goods"] = read_goods(table, apart)
    table.raise_faults()
    places = spots.iloc[np.unique(place, return_index=True)[1]].reset_index(drop=True)
    notes = [*table.notes, *_oddities(table.name, parcels, timetable)]
    return one_row_each(table, parcels, count), places, notes


def no_parcels() -> tuple[pd.DataFrame, pd.DataFrame, list[Note]]:
    """What `read_parcels` would give for a table with no rows."""
    numbers = dict.fromkeys(("size", "priority", "max_transfers", "ready", "deadline"), float)
    parcels = no_rows(parcel_id=str, source_id=str, modes=str, origin=int, destination=int, **numbers)
    return parcels, no_rows(stop=int, lat=float, lon=float), []


def read_costs(table: Table, column: str) -> np.ndarray:
    """A column of costs; NaN where blank."""
    costs = table.numbers(column, default=np.nan, minimum=0)
    unknown = pd.Series(table.text(column)).str.fullmatch("(?i)nan|#n/a").to_numpy(bool)
    table.fault(unknown, column, "is not known; give a cost")
    table.fault(costs > LARGEST_COST, column, f"must be {LARGEST_COST:g} or less")
    return costs


def read_traits(table: Table, most: int) -> tuple[pd.DataFrame, np.ndarray]:
    """All of a parcel but its places and times, and each row's count. Faults are left in `table`."""
    if not len(table):
        raise InputError(f"{table.name} has a header but no parcels; add a row for each parcel")
    ids = table.text("parcel_id", required=True)
    table.fault(
        pd.Index(ids).duplicated() & (ids != ""), "parcel_id", "is used twice; give each row its own id"
    )
    traits = {
        **dict.fromkeys(("parcel_id", "source_id"), ids),
        **{name: table.numbers(name, default=1, above=0) for name in ("size", "priority")},
        "max_transfers": table.numbers("max_transfers", default=np.inf, minimum=0, whole=True),
        "modes": _read_modes(table),
    }
    count = table.numbers("count", default=1, minimum=0, whole=True)
    table.fault((count == 0) & (count == 0).all(), "count", "is 0 in every row; give some row a parcel")
    table.note("rows with a count of 0 were skipped", (count == 0).sum())
    table.fault(np.nancumsum(count) > most, "count", f"a run takes {most:,} parcels; split the file")
    return pd.DataFrame(traits), count


def _read_place(table: Table, end: str, timetable: Timetable, required: bool) -> pd.DataFrame:
    has_points = table.has_points(end)
    stop = find_stops(table, end, timetable, required=required and not has_points)
    lat, lon = np.full((2, len(table)), np.nan)
    if has_points:
        lat, lon = table.points(end, required=False, near=centre(timetable))
        missing = (table.text(end) == "") & np.isnan(lat) & required
        table.fault(missing, end, f"give a stop id, or {end}_lat and {end}_lon")
    return spots_of(timetable, stop, lat, lon)


def spots_of(timetable: Timetable, stop: np.ndarray, lat: np.ndarray, lon: np.ndarray) -> pd.DataFrame:
    """`stop`, `lat` and `lon` of each row. A stop wins over coordinates in the same row."""
    lat, lon = np.where(stop >= 0, timetable.stops[["lat", "lon"]].to_numpy()[stop].T, [lat, lon])
    return pd.DataFrame({"stop": stop, "lat": lat, "lon": lon})


def _read_modes(table: Table) -> np.ndarray:
    codes, texts = pd.factorize(table.text("modes"))
    lists = [sorted(set(re.findall(r"[^\s,;|+/]+", text.lower()))) for text in texts]
    unknown = np.array([not set(words) <= set(MODES) for words in lists])
    table.fault(unknown[codes], "modes", f"list modes such as bus|tram, out of {', '.join(MODES)}")
    return np.array(["|".join(words) for words in lists], object)[codes]


def _oddities(name: str, parcels: pd.DataFrame, timetable: Timetable) -> list[Note]:
    days = int(timetable.vehicles["day"].to_numpy().max(initial=0)) + 1
    counts = {
        "rows with the same origin and destination count as delivered when ready": (
            parcels["origin"] == parcels["destination"]
        ).sum(),
        f"rows are ready outside the days read from the timetable, which start on {timetable.date}": (
            ~parcels["ready"].between(-3600, days * DAY_S + 3600)
        ).sum(),
    }
    return [Note(name, message, int(count)) for message, count in counts.items() if count]


def one_row_each(table: Table, parcels: pd.DataFrame, count: np.ndarray) -> pd.DataFrame:
    """A row with `count` 3 becomes id#1, id#2 and id#3, which may travel apart."""
    count = count.astype(int)
    if (count == 1).all():
        return parcels
    each = parcels.loc[parcels.index.repeat(count)]
    number = "#" + (each.groupby(level=0).cumcount() + 1).astype(str)
    each = each.assign(
        parcel_id=np.where(
            np.repeat(count, count) > 1, each["parcel_id"].to_numpy() + number.to_numpy(), each["parcel_id"]
        )
    )
    clashing = parcels.index.isin(each.index[each["parcel_id"].duplicated(keep=False)])
    table.fault(clashing, "parcel_id", "clashes with an id that count makes (id#1, id#2, ...); rename it")
    table.raise_faults()
    return each.reset_index(drop=True)
