"""A plan's folder. It holds the problem too, so that it can be checked wherever it is moved."""

import datetime as dt
import io
import json
import os
import zipfile
from collections.abc import Mapping
from dataclasses import asdict, replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from gtfs_import import Timetable
from lastmile.delays.risk import RISK_PARTS, Risks
from lastmile.routing.model.arrays import no_rows
from lastmile.routing.model.costs import ArcCosts
from lastmile.routing.model.problem import Problem
from lastmile.routing.model.rules import Rules, finite
from lastmile.routing.model.tariff import Tariff
from planner_io.errors import InputError, Note
from planner_io.written import read_written, write_summary, write_table

FORMAT_VERSION = 2
_READABLE = (1, FORMAT_VERSION)
_TIME = "time"  # stands for a date-time in the timetable's zone


def _types(**names: str) -> dict[str, str]:
    return {name: kind for kind, listed in names.items() for name in listed.split()}


_TABLES = {
    "legs": _types(
        str="parcel_id mode trip_id vehicle_id from_stop to_stop",
        int64="leg",
        time="depart arrive",
        float64="distance_km",
    ),
    "parcels": _types(
        str="parcel_id source_id origin destination modes reason",
        float64="origin_lat origin_lon destination_lat destination_lon "
        "size priority max_transfers minutes cost",
        time="ready deadline arrive",
        bool="delivered",
        int64="transfers",
    ),
    "loads": _types(
        str="vehicle_id", int64="segment", time="depart arrive", float64="distance_km load capacity price"
    ),
    "storage": _types(time="time", float64="load capacity price"),
    "bottlenecks": _types(time="start end", float64="load capacity minutes_saved"),
    "ends": _types(str="end_id stop_id", int64="parcels", float64="lat lon load capacity price"),
    "trace": _types(float64="temperature cost overload bound"),
}
_TIMETABLE_PARTS = ("stops", "vehicles", "calls", "transfers", "continuations")
_PROBLEM_PARTS = ("handling", "links", "places", "parcels", "first_legs", "last_legs")
_END_PARTS = ("ends", "end_options", "end_directs")
_TARIFF_PARTS = ("by_call", "edits")
_SOMETIMES = {
    "parcels": ("undelivered_cost", "share", "on_time_chance", "expected_minutes"),
    "bottlenecks": ("cost_saved",),
}  # columns of numbers
FILES = (*(f"{name}.csv" for name in _TABLES), "summary.json", "problem.zip")


def write_folder(folder: Path, fields: Mapping[str, Any]) -> None:
    """Write the fields of a Plan."""
    for name in _TABLES:
        write_table(fields[name], folder / f"{name}.csv")
    write_summary(fields["summary"], folder)
    _write_problem(folder / "problem.zip", fields["_problem"], fields["streets"])


def read_folder(folder: str | os.PathLike[str]) -> dict[str, Any]:
    """The fields of a Plan."""
    folder = Path(folder)
    _require(folder, [name for name in FILES if name != "ends.csv"])
    summary = _read_summary(folder / "summary.json")
    try:
        problem, streets = _read_problem(folder / "problem.zip")
    except (zipfile.BadZipFile, LookupError, TypeError, ValueError, OSError) as error:
        raise InputError(
            f"cannot read {folder / 'problem.zip'}: {error}; restore it, or plan again"
        ) from error
    names = [name for name in _TABLES if name != "ends" or len(problem.ends)]
    _require(folder, [f"{name}.csv" for name in names])
    zoned = f"datetime64[s, {problem.timetable.timezone}]"
    tables = {name: _read_table(folder / f"{name}.csv", zoned) for name in names}
    return {**tables, "summary": summary, "streets": streets, "_problem": problem}


def no_ends() -> pd.DataFrame:
    """The table `ends` of a plan that has none."""
    numbers = dict.fromkeys(("load", "capacity", "price"), float)
    return no_rows(end_id=str, stop_id=str, lat=float, lon=float, parcels=int, **numbers)


def _require(folder: Path, names: list[str]) -> None:
    if missing := [name for name in names if not (folder / name).is_file()]:
        raise InputError(
            f"{folder} is not a whole plan: it has no {', '.join(missing)}; "
            "name the --out folder of lastmile route or lastmile plan"
        )


def _read_table(path: Path, zoned: str) -> pd.DataFrame:
    with path.open(encoding="utf-8-sig", errors="replace") as file:
        header = file.readline().strip().replace('"', "").split(",")
    types = {column: zoned if kind == _TIME else kind for column, kind in _TABLES[path.stem].items()}
    return read_written(
        path, types | {name: "float64" for name in _SOMETIMES.get(path.stem, ()) if name in header}
    )


def _read_summary(path: Path) -> dict[str, Any]:
    try:
        summary = json.loads(path.read_text(encoding="utf-8-sig"))
        version = summary["format_version"]
        for name in ("objective", "lower_bound", "gap", "parcels", "delivered"):
            if version in _READABLE and not isinstance(summary[name], int | float):
                raise TypeError(f"{name} is not a number")
    except (ValueError, KeyError, TypeError) as error:
        raise InputError(f"{path} is not a plan's summary ({error!r}); restore it, or plan again") from error
    if version not in _READABLE:
        raise InputError(
            f"{path} has format_version {version!r}, not {FORMAT_VERSION}; upgrade lastmile to read it"
        )
    return summary


def _write_problem(path: Path, problem: Problem, streets: Any) -> None:
    timetable = problem.timetable
    points = np.concatenate([np.empty((0, 2)), *timetable.shapes.values()])
    tables = {
        **{name: getattr(timetable, name) for name in _TIMETABLE_PARTS},
        **{name: getattr(problem, name) for name in _PROBLEM_PARTS},
        **{name: getattr(problem, name) for name in _END_PARTS if len(problem.ends)},
        **{name: table for name in _TARIFF_PARTS if len(table := getattr(problem.tariff, name))},
        **(problem.tariff.risks.tables() if problem.tariff.risks else {}),
        "capacity": pd.DataFrame({"capacity": problem.capacity}),
        **({"run_transfers": timetable.run_transfers} if len(timetable.run_transfers) else {}),
        **(
            {}
            if problem.most_handled is None
            else {"most_handled": pd.DataFrame({"most": problem.most_handled})}
        ),
        "stop_sequences": pd.DataFrame({"stop_sequence": timetable.stop_sequences}),
        "shape_points": pd.DataFrame(points, columns=["lon", "lat"]),
        **({} if streets is None else {"streets": streets}),
    }
    about = {
        "date": timetable.date.isoformat(),
        "timezone": timetable.timezone,
        "notes": [asdict(note) for note in timetable.notes],
        "credits": timetable.credits,
        "shape_lengths": {name: len(shape) for name, shape in timetable.shapes.items()},
        "rules": asdict(problem.rules),
        "vehicle_capacity": finite(problem.vehicle_capacity),
        "costs": problem.tariff.costs and asdict(problem.tariff.costs),
        **{
            name: getattr(problem, name)
            for name in ("door_mode", "last_mode", "lead_time_s", "counts_first_stop", "apart")
        },
    }
    with zipfile.ZipFile(path, "w") as archive:
        # A bare ZipInfo carries a fixed date, so the same plan gives the same bytes.
        archive.writestr(zipfile.ZipInfo("problem.json"), json.dumps(about, default=int))
        for name, table in tables.items():
            packed = io.BytesIO()
            table.to_parquet(packed, compression="zstd")
            archive.writestr(zipfile.ZipInfo(f"{name}.parquet"), packed.getvalue())


def _read_problem(path: Path) -> tuple[Problem, Any]:
    with zipfile.ZipFile(path) as archive:
        about, streets = json.loads(archive.read("problem.json")), None
        names = [*_TIMETABLE_PARTS, *_PROBLEM_PARTS, "capacity", "shape_points"]
        names += [
            name
            for name in (
                *_END_PARTS,
                *_TARIFF_PARTS,
                *RISK_PARTS,
                "stop_sequences",
                "run_transfers",
                "most_handled",
            )
            if f"{name}.parquet" in archive.namelist()
        ]
        tables = {name: pd.read_parquet(io.BytesIO(archive.read(f"{name}.parquet"))) for name in names}
        if "streets.parquet" in archive.namelist():
            import geopandas

            streets = geopandas.read_parquet(io.BytesIO(archive.read("streets.parquet")))
    shapes = np.split(
        tables["shape_points"].to_numpy(), np.cumsum(list(about["shape_lengths"].values()), dtype=int)
    )
    timetable = Timetable(
        date=dt.date.fromisoformat(about["date"]),
        timezone=about["timezone"],
        shapes=dict(zip(about["shape_lengths"], shapes, strict=False)),
        notes=tuple(Note(**note) for note in about["notes"]),
        credits=tuple(about["credits"]),
        **{name: tables[name] for name in (*_TIMETABLE_PARTS, "run_transfers") if name in tables},
    )
    if "stop_sequences" in tables:
        timetable = replace(timetable, stop_sequences=tables["stop_sequences"]["stop_sequence"].to_numpy())
    problem = Problem(
        timetable=timetable,
        rules=Rules(**about["rules"]),
        capacity=tables["capacity"]["capacity"].to_numpy(),
        vehicle_capacity=about["vehicle_capacity"],
        door_mode=about["door_mode"],
        # The defaults are the rules of format 1.
        last_mode=about.get("last_mode", about["door_mode"]),
        lead_time_s=about.get("lead_time_s", 0),
        counts_first_stop=about.get("counts_first_stop", False),
        apart=tuple(map(tuple, about.get("apart", ()))),
        most_handled=tables["most_handled"]["most"].to_numpy() if "most_handled" in tables else None,
        tariff=Tariff(
            ArcCosts(**about["costs"]) if about.get("costs") else None,
            **{name: tables[name] for name in _TARIFF_PARTS if name in tables},
            risks=Risks.from_tables(timetable, tables),
        ),
        **{name: tables[name] for name in (*_PROBLEM_PARTS, *_END_PARTS) if name in tables},
    )
    return problem, streets
