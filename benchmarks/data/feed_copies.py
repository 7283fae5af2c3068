"""A large feed, made of copies of a real one that are joined at shared stops."""

import zipfile
from collections.abc import Collection
from pathlib import Path

import numpy as np
import pandas as pd

_STOP_IDS = ("stop_id", "parent_station")
_OTHER_IDS = ("route_id", "trip_id", "shape_id", "block_id")
_GAP_DEGREES = 0.05  # between copies, so that no walk leads from one to the next


def stop_in_copy(stop_id: pd.Series, copy: int | np.ndarray, shared: Collection[str]) -> pd.Series:
    """The ids that stops have in a copy, or each in its own."""
    prefix = f"{copy}-" if isinstance(copy, int) else pd.Series(copy, stop_id.index).astype(str) + "-"
    return stop_id.where(stop_id.isin(shared), prefix + stop_id)


def write_copies(feed: Path, target: Path, copies: int, shared: Collection[str] = ()) -> int:
    """Write a feed with copies of all stops, routes and trips, side by side. Returns its stop times.

    The vehicles of every copy call at the `shared` stops, which exist once and lie in the first copy.
    """
    with zipfile.ZipFile(feed) as source, zipfile.ZipFile(target, "w", zipfile.ZIP_DEFLATED) as large:
        rows = {}
        for name in source.namelist():
            table = pd.read_csv(source.open(name), dtype=str, keep_default_na=False, na_values="")
            is_copied = table.columns.isin([*_STOP_IDS, *_OTHER_IDS]).any()
            rows[name] = len(table) * copies
            with large.open(name, "w") as file:
                for copy in range(copies if is_copied else 1):
                    part = _renamed(
                        _moved(table, copy, shared) if name == "stops.txt" else table, copy, shared
                    )
                    file.write(part.to_csv(index=False, header=copy == 0).encode())
    return rows["stop_times.txt"]


def _moved(stops: pd.DataFrame, copy: int, shared: Collection[str]) -> pd.DataFrame:
    lon = stops["stop_lon"].astype(float)
    moved = stops.assign(stop_lon=lon + copy * (lon.max() - lon.min() + _GAP_DEGREES))
    return moved[~stops["stop_id"].isin(shared)] if copy else moved


def _renamed(table: pd.DataFrame, copy: int, shared: Collection[str]) -> pd.DataFrame:
    return table.assign(
        **{name: stop_in_copy(table[name], copy, shared) for name in _STOP_IDS if name in table},
        **{name: f"{copy}-" + table[name] for name in _OTHER_IDS if name in table},
    )
