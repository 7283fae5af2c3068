"""Tables with a geometry, in a form that folium and geopandas take as it is."""

from collections.abc import Iterator
from typing import Any

import geopandas
import pandas as pd

WGS84 = "EPSG:4326"


class Layer(geopandas.GeoDataFrame):
    """A GeoDataFrame whose times become ISO text in GeoJSON, where a plain one raises a TypeError."""

    def iterfeatures(self, *args: Any, **kwargs: Any) -> Iterator[dict[str, Any]]:
        """The rows as GeoJSON features. `to_json` and folium both read these."""
        return geopandas.GeoDataFrame.iterfeatures(with_times_as_text(self), *args, **kwargs)


def points(table: pd.DataFrame, columns: list[str]) -> Layer:
    """Some columns of a table, with a point at each row's `lat` and `lon`."""
    return located(table)[[*columns, "geometry"]].reset_index(drop=True)


def located(table: pd.DataFrame) -> Layer:
    """A whole table, with a point at each row's `lat` and `lon` as its last column."""
    places = geopandas.points_from_xy(table["lon"], table["lat"])
    return Layer(without_geometry(table), geometry=places, crs=WGS84)


def without_geometry(table: pd.DataFrame) -> pd.DataFrame:
    return pd.DataFrame(table).drop(columns="geometry", errors="ignore")


def with_times_as_text(table: pd.DataFrame) -> pd.DataFrame:
    """The table with each time in ISO 8601, with its offset. A missing time stays missing."""
    texts = {
        column: table[column].map(pd.Timestamp.isoformat, na_action="ignore").astype(object)
        for column in table.select_dtypes(["datetimetz", "datetime"])
    }
    return table.assign(**texts)
