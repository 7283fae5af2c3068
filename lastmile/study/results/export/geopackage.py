"""An option's layers as one GeoPackage."""

from pathlib import Path

import geopandas
import numpy as np
import pandas as pd
import pyogrio
import shapely

from lastmile.study.results.export import remarks
from lastmile.study.results.export.work import Day
from lastmile.study.results.option_plan import points

_STAMP = "OGR_CURRENT_DATE"
_PEAKS = ["peak_parcels", "peak_size", "peak_at"]


def write_geopackage(day: Day, path: Path) -> None:
    """A layer with nothing in it is left out. Times are local ISO text, as in the CSV files."""
    stamp = pyogrio.get_gdal_config_option(_STAMP)
    # A fixed time of writing lets the same study give the same bytes.
    pyogrio.set_gdal_config_options({_STAMP: f"{day.summary['parameters']['date']}T00:00:00.000Z"})
    try:
        for name, layer in _layers(day).items():
            times = {
                column: layer[column]
                .map(pd.Timestamp.isoformat, na_action="ignore")
                .astype(object)
                .fillna("")
                for column in layer.select_dtypes("datetimetz")
            }
            if len(layer):
                pyogrio.write_dataframe(layer.assign(**times), path, layer=name, driver="GPKG")
    except (pyogrio.errors.DataSourceError, pyogrio.errors.DataLayerError) as error:
        raise OSError(error) from error
    finally:
        pyogrio.set_gdal_config_options({_STAMP: stamp})


def _layers(day: Day) -> dict[str, geopandas.GeoDataFrame]:
    option, stock = day.option, day.stock.set_index("place")
    stops = day.stops.join(stock[stock["kind"] == "Stop"], how="inner").rename_axis("stop_id").reset_index()
    doors = option.deliveries.assign(remark=remarks.of_parcels(day))
    return {
        "warehouses": day.warehouses,
        "depots": option.depots.join(stock.loc[stock["kind"] == "Depot", _PEAKS], on="depot"),
        "stops": points(stops, ["stop_id", "name", "parcels", *_PEAKS]),
        "doors": points(doors, list(doors.columns.drop(["lat", "lon"]))),
        "tours": option.tours.assign(remark=remarks.of_tours(day).to_numpy()),
        "rides": _rides(day),
        "closed_zones": geopandas.GeoDataFrame() if day.zones is None else day.zones,
    }


def _rides(day: Day) -> geopandas.GeoDataFrame:
    """Each container's ride, as a line through the stops that it passes."""
    if (plan := day.option.plan) is None or day.rides.empty:
        return geopandas.GeoDataFrame()
    places, loads = (
        plan.timetable.stops.set_index("stop_id")[["lon", "lat"]],
        plan.loads.groupby("vehicle_id"),
    )
    lines = []
    for ride in day.rides.itertuples():
        run = loads.get_group(ride.vehicle_id).sort_values("segment")
        first = np.argmax((run["from_stop"] == ride.from_stop) & (run["depart"] >= ride.depart))
        onward = run.iloc[first:]
        last = np.argmax((onward["to_stop"] == ride.to_stop) & (onward["arrive"] >= ride.arrive))
        passed = places.loc[[ride.from_stop, *onward["to_stop"].iloc[: last + 1]]].dropna()
        lines.append(shapely.LineString(passed.to_numpy()) if len(passed) > 1 else None)
    table = day.rides.drop(columns=["leg", "feeder_tour", "boards", "alights"])
    names = {f"{end}_name": table[f"{end}_stop"].map(day.stops["name"]) for end in ("from", "to")}
    return geopandas.GeoDataFrame(table.assign(**names), geometry=lines, crs="EPSG:4326")
