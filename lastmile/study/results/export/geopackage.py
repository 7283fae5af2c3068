"""An option's layers as one GeoPackage."""

from pathlib import Path

import geopandas
import numpy as np
import pyogrio
import shapely

from lastmile.study.results.export.work import WorkPlan
from lastmile.study.results.layers import located, points, with_times_as_text

_STAMP = "OGR_CURRENT_DATE"
_PEAKS = ["peak_parcels", "peak_size", "peak_at"]


def write_geopackage(work: WorkPlan, path: Path) -> None:
    """A layer with nothing in it is left out. Times are local ISO text, as in the CSV files."""
    stamp = pyogrio.get_gdal_config_option(_STAMP)
    # A fixed time of writing lets the same study give the same bytes.
    pyogrio.set_gdal_config_options({_STAMP: f"{work.summary['parameters']['date']}T00:00:00.000Z"})
    try:
        for name, layer in _layers(work).items():
            if len(layer):
                blanks = dict.fromkeys(layer.select_dtypes("datetimetz"), "")
                texts = with_times_as_text(layer).fillna(blanks)
                pyogrio.write_dataframe(texts, path, layer=name, driver="GPKG")
    except (pyogrio.errors.DataSourceError, pyogrio.errors.DataLayerError) as error:
        raise OSError(error) from error
    finally:
        pyogrio.set_gdal_config_options({_STAMP: stamp})


def _layers(work: WorkPlan) -> dict[str, geopandas.GeoDataFrame]:
    option = work.option
    stock = work.stock.set_index("place")
    stops = work.stops.join(stock[stock["kind"] == "Stop"], how="inner").rename_axis("stop_id").reset_index()
    return {
        "warehouses": work.warehouses,
        "depots": option.depots.join(stock.loc[stock["kind"] == "Depot", _PEAKS], on="depot"),
        "stops": points(stops, ["stop_id", "name", "parcels", *_PEAKS]),
        "doors": located(work.parcels).drop(columns=["lat", "lon"]),
        "tours": option.tours.assign(remark=option.tours["tour"].map(work.tours["remark"])),
        "rides": _rides(work),
        "closed_zones": geopandas.GeoDataFrame() if work.zones is None else work.zones,
    }


def _rides(work: WorkPlan) -> geopandas.GeoDataFrame:
    """Each container's ride, as a line through the stops that it passes."""
    if (plan := work.option.plan) is None or work.rides.empty:
        return geopandas.GeoDataFrame()
    places = plan.timetable.stops.set_index("stop_id")[["lon", "lat"]]
    loads = plan.loads.groupby("vehicle_id")
    lines = []
    for ride in work.rides.itertuples():
        run = loads.get_group(ride.vehicle_id).sort_values("segment")
        first = np.argmax((run["from_stop"] == ride.from_stop) & (run["depart"] >= ride.depart))
        onward = run.iloc[first:]
        last = np.argmax((onward["to_stop"] == ride.to_stop) & (onward["arrive"] >= ride.arrive))
        passed = places.loc[[ride.from_stop, *onward["to_stop"].iloc[: last + 1]]].dropna()
        lines.append(shapely.LineString(passed.to_numpy()) if len(passed) > 1 else None)
    table = work.rides.drop(columns=["leg", "feeder_tour", "boards", "alights"])
    names = {f"{end}_name": table[f"{end}_stop"].map(work.stops["name"]) for end in ("from", "to")}
    return geopandas.GeoDataFrame(table.assign(**names), geometry=lines, crs="EPSG:4326")
