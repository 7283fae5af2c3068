"""Lines on the map for the hops of a plan, and the JSON files of a result."""

import json
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from lastmile.siting.inputs.area import ROAD_WEIGHTS

if TYPE_CHECKING:
    import geopandas

    from lastmile.roads import RoadNetwork


def hop_table(point: Any, source: Any, target: Any, load: Any) -> pd.DataFrame:
    columns = np.broadcast_arrays(point, source, target, load)
    return pd.DataFrame(dict(zip(("point", "source", "target", "load"), columns, strict=True)))


def with_lines(
    hops: pd.DataFrame,
    starts: np.ndarray,
    ends: np.ndarray,
    geographic: bool,
    roads: "RoadNetwork | None",
    by: str,
) -> "geopandas.GeoDataFrame":
    """Add a line from each start to its end, both (hops, 2) arrays of x and y."""
    import geopandas
    import shapely

    if roads is None or not len(hops):
        lines = list(shapely.linestrings(np.stack([starts, ends], axis=1)))
    else:
        halts = roads.ways.kerbs.join(starts[:, ::-1], ends[:, ::-1])[0]
        ways = roads.ways.router(ROAD_WEIGHTS[by]).paths(halts, len(starts))
        lines = [shapely.LineString(np.vstack(parts)) for parts in zip(starts, ways, ends, strict=True)]
    return geopandas.GeoDataFrame(hops, geometry=lines, crs=4326 if geographic else None)


def write_geojson(properties: pd.DataFrame, shapes: Any, path: Path) -> None:
    """A feature a line. JSON has no infinity, so a missing limit is null."""
    rows = properties.astype(object).mask(properties == np.inf, None).to_dict("records")
    features = (
        json.dumps(
            {"type": "Feature", "properties": row, "geometry": shape.__geo_interface__},
            ensure_ascii=False,
            allow_nan=False,
        )
        for row, shape in zip(rows, shapes, strict=True)
    )
    listed = ",\n".join(features)
    path.write_text(f'{{"type": "FeatureCollection", "features": [\n{listed}\n]}}\n', encoding="utf-8")
