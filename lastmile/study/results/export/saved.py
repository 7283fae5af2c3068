"""`export_option`: the operator's files for an option of a saved study."""

import json
import os
from pathlib import Path
from typing import Any

import geopandas
import pandas as pd

from lastmile.routing.plan import load_plan
from lastmile.study.results.export.files import chosen_option, write_day
from lastmile.study.results.export.work import Day
from lastmile.study.results.option_plan import OptionPlan
from planner_io.arguments import checked
from planner_io.errors import InputError
from planner_io.written import read_written

_TYPES = {
    "float64": "lat lon size minutes locker_m km load on_time_chance",
    "int64": "parcels boardings",
    "Int64": "tour call feeder_tour",
    "bool": "collects late overlong closed",
    "time": "ready due dispatch at_depot arrive done leaves",
}


@checked
def export_option(
    folder: str | os.PathLike[str], *, option: str | None = None, out: str | os.PathLike[str] | None = None
) -> tuple[Path, Path]:
    """Write an option of a saved study as a workbook for the operator, and a GeoPackage for a GIS.

    Args:
        folder: one that `Study.save` or `lastmile plan` wrote. `Study.export` needs none.
        option: such as "hubs"; by default the recommended one.
        out: the folder to write to; by default the option's own, options/NAME within `folder`.

    Returns:
        The paths of operator.xlsx and layers.gpkg.

    Raises:
        InputError: the folder holds no whole study, the option is unknown, or `out` cannot be written.

    Example:
        >>> import lastmile
        >>> lastmile.run_study("scenario.toml", changes={"demand.count": 20, "rides": []}).save("out")
        >>> [path.name for path in lastmile.export_option("out", option="vans")]
        ['operator.xlsx', 'layers.gpkg']
    """
    study = Path(folder).expanduser()
    try:
        summary = json.loads((study / "summary.json").read_text(encoding="utf-8"))
        if "options" not in summary:
            raise InputError(f"{folder} holds no study with options; run lastmile plan to make one")
        name = chosen_option(option, summary)
        own = study / "options" / name
        zones = _layer(study / "closed_zones.geojson", []) if summary["scenario"].get("zones") else None
        day = Day(_option(own, summary), _layer(study / "warehouses.geojson", []), summary, zones)
    except InputError:
        raise
    except (OSError, ValueError, LookupError, TypeError) as error:
        raise InputError(
            f"{folder} is not a whole study: {error}; name the --out folder of lastmile plan"
        ) from error
    return write_day(day, own if out is None else out)


def _option(folder: Path, summary: dict[str, Any]) -> OptionPlan:
    zoned = f"datetime64[s, {summary['parameters']['timezone']}]"
    types = {name: kind.replace("time", zoned) for kind, names in _TYPES.items() for name in names.split()}

    def table(name: str) -> pd.DataFrame:
        path = folder / f"{name}.csv"
        with path.open(encoding="utf-8-sig") as file:
            columns = file.readline().strip().split(",")
        return read_written(path, {column: types[column] for column in columns if column in types})

    columns = ["tour", "part", "vehicle", "base", "vehicle_number", "overlong", "depart"]
    tours = _layer(folder / "tours.geojson", columns)
    return OptionPlan(
        name=folder.name,
        tours=tours.assign(depart=pd.to_datetime(tours["depart"], utc=True).astype(zoned)),
        depots=_layer(folder / "depots.geojson", ["depot", "name"]),
        plan=load_plan(folder) if summary["options"][folder.name]["by_transit"] else None,
        figures=summary["options"][folder.name],
        **{name: table(name) for name in ("deliveries", "calls", "containers", "charges")},
    )


def _layer(path: Path, columns_if_empty: list[str]) -> geopandas.GeoDataFrame:
    """Read as plain JSON, since GDAL would take text that looks like a date for one."""
    features = json.loads(path.read_text(encoding="utf-8"))["features"]
    if not features:
        return geopandas.GeoDataFrame(
            pd.DataFrame(columns=columns_if_empty, dtype=str), geometry=[], crs=4326
        )
    return geopandas.GeoDataFrame.from_features(features, crs=4326)
