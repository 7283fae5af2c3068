"""`load_study` and `export_option`: a study from its folder."""

import os
from pathlib import Path
from typing import Any

from lastmile.routing.plan import load_plan
from lastmile.study.appraisal.verdict import definitions
from lastmile.study.results import schema, storage
from lastmile.study.results.basemap import read_basemap
from lastmile.study.results.option_plan import OptionPlan
from lastmile.study.results.study import FORMAT_VERSION, Study
from lastmile.study.results.unserved import with_code
from lastmile.study.results.views import ARMS, BesideVans
from planner_io.arguments import checked
from planner_io.errors import InputError

# These figures of the summary compare options, and so are none of an option's own.
_AGAINST_OTHERS = ("break_even_van_km_price", "cost_per_tonne_co2")


@checked
def load_study(folder: str | os.PathLike[str]) -> Study:
    """Read back a folder that `Study.save` or `lastmile plan` wrote. It needs none of the input files.

    Args:
        folder: from release 0.2.0 of lastmile or a later one.

    Returns:
        The study as it was saved, but that `roads` is None. It is not audited; `check_plan` does that.

    Raises:
        InputError: the folder holds no study with options, or a file is missing or spoiled.

    Example:
        >>> import lastmile
        >>> changes = {"demand.count": 20, "rides": [], "options": ["vans"]}
        >>> lastmile.run_study("scenario.toml", changes=changes).save("out")
        >>> len(lastmile.load_study("out").recommended.deliveries)
        20
    """
    path = Path(folder).expanduser()
    try:
        summary = storage.read_summary(path)
    except InputError as error:
        raise InputError(
            f"{folder} holds no study: {error}; name the --out folder of lastmile plan"
        ) from None
    _require_options(summary, folder)
    try:
        return _study(path, _upgraded(summary))
    except InputError as error:
        fault = str(error).splitlines()[0]
    except (LookupError, TypeError, AttributeError) as error:
        fault = f"summary.json is spoiled ({error!r})"
    remedy = "" if "plan again" in fault else "; restore it, or plan again"
    raise InputError(f"{folder} is not a whole study: {fault}{remedy}")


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
        >>> changes = {"demand.count": 20, "rides": [], "options": ["vans"]}
        >>> lastmile.run_study("scenario.toml", changes=changes).save("out")
        >>> [path.name for path in lastmile.export_option("out", option="vans")]
        ['operator.xlsx', 'layers.gpkg']
    """
    study = load_study(folder)
    name = study.option(option).name
    return study.export(Path(folder, "options", name).expanduser() if out is None else out, name)


def holds_options(summary: dict[str, Any]) -> bool:
    """Whether a summary is that of a study with options, which a study of format 1 is not."""
    return summary.get("kind") == "study" and "options" in summary


def _require_options(summary: dict[str, Any], folder: object) -> None:
    version = summary.get("format_version")
    if summary.get("kind") != "study":
        raise InputError(f"{folder} holds no study; name the --out folder of lastmile plan")
    if not holds_options(summary):
        raise InputError(
            f"{folder} holds a study of format 1, which has no options. load_plan reads its journeys, and "
            "check_plan audits it; for more, run lastmile plan on its scenario again"
        )
    if version != FORMAT_VERSION:
        raise InputError(f"{folder} has format_version {version!r}; upgrade lastmile to read it")


def _upgraded(summary: dict[str, Any]) -> dict[str, Any]:
    """The summary with what release 0.2.0 did not store."""
    if "definitions" in summary:
        return summary
    warnings = [with_code(warning) for warning in summary["warnings"]]
    return summary | {"definitions": definitions(summary["options"]), "warnings": warnings}


def _study(folder: Path, summary: dict[str, Any]) -> Study:
    timezone = summary["parameters"]["timezone"]

    def read(table: schema.StoredTable, is_stored: bool = True) -> Any:
        return storage.read(table, folder, timezone) if is_stored else None

    plans = {name: _option(folder, name, summary) for name in summary["options"]}
    if summary["recommended"] not in plans:
        raise InputError("summary.json recommends an option that it does not have")
    journeys = [option.plan for option in plans.values() if option.plan is not None]
    beside_vans = None
    if all(arm in plans for arm in ARMS):
        plan = plans["transit"].plan or load_plan(folder)
        depots = read(schema.COMPARED_DEPOTS)
        beside_vans = BesideVans(plans["transit"], plans["vans"], plan, depots, read(schema.ROUNDS))
        journeys.append(plan)
    streets, landmarks = read_basemap(folder)
    if streets is None and journeys:
        streets = journeys[0].streets
    has_freight = any(each["transit"] for each in summary["definitions"].values())
    return Study(
        summary=summary,
        plans=plans,
        warehouses=read(schema.WAREHOUSES),
        freight_lines=read(schema.FREIGHT_LINES, has_freight),
        freight_stops=read(schema.FREIGHT_STOPS, has_freight),
        zones=read(schema.ZONES, bool(summary["scenario"].get("zones"))),
        timetable=journeys[0].timetable if journeys else None,
        landmarks=landmarks,
        beside_vans=beside_vans,
        _streets=streets,
    )


def _option(folder: Path, name: str, summary: dict[str, Any]) -> OptionPlan:
    # The name becomes a path, in which `export_option` and `Study.save` write.
    if name in ("", "..") or Path(name).name != name:
        raise InputError(f"summary.json has an option {name!r}, which is no name of a folder")
    within = f"options/{name}/"
    timezone = summary["parameters"]["timezone"]
    tables = {table.name: storage.read(table, folder, timezone, within) for table in schema.OF_AN_OPTION}
    figures = {key: value for key, value in summary["options"][name].items() if key not in _AGAINST_OTHERS}
    has_plan = figures["by_transit"] or (folder / within / "problem.zip").exists()
    plan = load_plan(folder / within) if has_plan else None
    return OptionPlan(name=name, plan=plan, figures=figures, **tables)
