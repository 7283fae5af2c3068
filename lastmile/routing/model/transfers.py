"""Where parcels may change vehicle, how many may wait there, and which stops lie a walk apart."""

import numpy as np
import pandas as pd
from scipy.spatial import cKDTree

from gtfs_import import Timetable
from gtfs_import.rideshare.handling_points import StopsSource, find_stops, read_stop_list
from lastmile.routing.model.rules import WALK_SPEED_KMH, Rules
from planner_io.errors import InputError, Note
from planner_io.geodesy import DETOUR_FACTOR, great_circle_m, on_sphere
from planner_io.options import TableOptions

_PAIR = ["from_stop", "to_stop"]


def station_rows(timetable: Timetable) -> np.ndarray:
    """For each stop the row of its station, or its own row if it has none."""
    parent = pd.Index(timetable.stops["stop_id"]).get_indexer(timetable.stops["station"])
    return np.where(parent >= 0, parent, np.arange(len(parent)))


def read_handling(
    source: StopsSource | None, timetable: Timetable, options: TableOptions | None
) -> tuple[pd.DataFrame, list[Note]]:
    """A row for each stop of the timetable.

    `handles` says whether parcels may change there. `store` is the stop whose `storage` they then use:
    a station's platforms share the station's, unless they are listed themselves.
    """
    rows = np.arange(len(timetable.stops))
    if source is None:
        return pd.DataFrame({"handles": True, "store": rows, "storage": np.inf}), []
    table = read_stop_list(source, options)
    listed = find_stops(table, "stop_id", timetable)
    storage = table.numbers("storage", default=np.inf, minimum=0)
    differs = pd.Series(storage).groupby(listed).transform("nunique").to_numpy() > 1
    table.fault(
        differs & (listed >= 0), "storage", "this stop is listed with different storage; keep one row"
    )
    table.raise_faults()
    limit = np.full(len(rows), np.inf)
    limit[listed] = storage
    store = np.where(np.isin(rows, listed), rows, station_rows(timetable))
    return pd.DataFrame({"handles": np.isin(store, listed), "store": store, "storage": limit}), list(
        table.notes
    )


def served(timetable: Timetable) -> np.ndarray:
    """Whether any vehicle calls at each stop."""
    return np.bincount(timetable.calls["stop"], minlength=len(timetable.stops)) > 0


def refuse_past_limit(arcs: int, limit: int) -> None:
    """Stop before a huge set of transfers is built."""
    if arcs > limit:
        raise InputError(
            f"changes between stops would need {arcs:,} arcs, above the limit of {limit:,}; "
            "lower --walk-radius, list fewer --stops, or raise --max-transfer-arcs"
        )


def change_links(timetable: Timetable, handles: np.ndarray, rules: Rules, max_arcs: int) -> pd.DataFrame:
    """Each ordered pair of handling stops between which a parcel may change, the stop itself included.

    `seconds` is the least that it takes: the longest of the transfer time, the walk and the feed's rule.
    If the feed has rules for particular runs, `seconds` is that of the quickest runs, `default_s` that of
    runs with no such rule (inf if they may not change), and `least_s` the transfer time or the walk.
    """
    usable = np.flatnonzero(handles & served(timetable))
    here = pd.DataFrame({"stop": usable, "station": station_rows(timetable)[usable]})
    stated, particular = (
        table[table[_PAIR].isin(usable).all(axis=1)]
        for table in (timetable.transfers, timetable.run_transfers)
    )
    pairs = [here.merge(here, on="station")[["stop_x", "stop_y"]].to_numpy(), stated[_PAIR].to_numpy()]
    if rules.walk_radius_m > 0:
        pairs.append(_within_walk(timetable, usable, rules.walk_radius_m, max_arcs))
    for_all, for_some = (
        np.asarray(p, np.int64) @ [len(handles), 1] for p in (np.concatenate(pairs), particular[_PAIR])
    )
    keys = np.union1d(for_all, for_some)
    links = walks(timetable, *np.divmod(keys, len(handles)))
    least_s = np.maximum(links["walk_s"].to_numpy(), rules.transfer_time_s)
    default_s = np.where(np.isin(keys, for_all), least_s, np.inf)
    link = np.searchsorted(keys, stated[_PAIR].to_numpy(np.int64) @ [len(handles), 1])
    np.maximum.at(default_s, link, rule_seconds(stated, least_s[link]))
    seconds, link = default_s.copy(), np.searchsorted(keys, for_some)
    np.minimum.at(seconds, link, rule_seconds(particular, least_s[link]))
    if len(timetable.run_transfers):
        links = links.assign(default_s=default_s, least_s=least_s)
    is_open = np.isfinite(seconds)
    return links[is_open].assign(seconds=seconds[is_open].astype(int)).reset_index(drop=True)


def rule_seconds(rules: pd.DataFrame, least_s: np.ndarray) -> np.ndarray:
    """The time that each of a feed's rules asks for, but at least `least_s`; inf where it forbids."""
    return np.where(rules["forbidden"], np.inf, np.maximum(rules["seconds"], least_s))


def walks(timetable: Timetable, from_stop: np.ndarray, to_stop: np.ndarray) -> pd.DataFrame:
    """Length and time of the walk between pairs of stops."""
    lat, lon = timetable.stops["lat"].to_numpy(), timetable.stops["lon"].to_numpy()
    metres = DETOUR_FACTOR * np.nan_to_num(
        great_circle_m(lat[from_stop], lon[from_stop], lat[to_stop], lon[to_stop])
    )
    walk_s = np.ceil(metres / (WALK_SPEED_KMH / 3.6)).astype(int)
    return pd.DataFrame(
        {"from_stop": from_stop, "to_stop": to_stop, "walk_s": walk_s, "distance_km": metres / 1000}
    )


def _within_walk(timetable: Timetable, usable: np.ndarray, radius_m: float, max_arcs: int) -> np.ndarray:
    points = on_sphere(timetable.stops["lat"], timetable.stops["lon"])
    placed = usable[np.isfinite(points[usable]).all(axis=1)]
    tree = cKDTree(points[placed])
    refuse_past_limit(int(tree.count_neighbors(tree, radius_m)), max_arcs)
    near = placed[tree.query_pairs(radius_m, output_type="ndarray")]
    return np.concatenate([near, near[:, ::-1]])
