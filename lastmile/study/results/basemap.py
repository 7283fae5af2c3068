"""The streets and landmarks beneath a study's map, stored so that a loaded study can draw them too."""

from pathlib import Path
from typing import TypeAlias

import geopandas
import pandas as pd

from planner_io.errors import InputError

BASEMAP = "basemap.parquet"
_STREET = "street"

Shapes: TypeAlias = geopandas.GeoDataFrame | None


def write_basemap(streets: Shapes, landmarks: Shapes, folder: Path) -> None:
    """Write both as one GeoParquet file. A street is a landmark whose `name` is its class of road."""
    parts = [] if landmarks is None else [landmarks]
    if streets is not None:
        parts.append(streets.rename(columns={"highway": "name"}).assign(kind=_STREET, rank=0))
    if parts:
        pd.concat(parts, ignore_index=True).to_parquet(folder / BASEMAP, compression="zstd")


def read_basemap(folder: Path) -> tuple[Shapes, Shapes]:
    """The streets and the landmarks. Each is None if the folder has none."""
    if not (folder / BASEMAP).is_file():
        return None, None
    try:
        shapes = geopandas.read_parquet(folder / BASEMAP)
        is_street = shapes["kind"] == _STREET
        streets = shapes.loc[is_street, ["name", "geometry"]].rename(columns={"name": "highway"})
    except (OSError, ValueError, LookupError) as error:
        raise InputError(f"{BASEMAP} cannot be read: {error}") from None
    landmarks = shapes[~is_street]
    return (streets if len(streets) else None), (landmarks if len(landmarks) else None)
