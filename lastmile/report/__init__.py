"""Results as folium maps, HTML reports and notebook summaries. Reads results and computes no plan."""

import os
from pathlib import Path

import folium

from lastmile.report.dispatch import page_of, scene_of
from lastmile.report.maps.leaflet import SceneMap
from lastmile.report.rendering import render_report, render_summary
from planner_io.errors import InputError
from planner_io.folders import staged

__all__ = ["explore", "summary_html", "write_report"]


def explore(result: object, view: str | None = None) -> folium.Map:
    """The map of a result, to which more layers can be added. `view` picks one option of a study."""
    scene = scene_of(result, view)
    if scene is None:
        raise InputError("this result has no places to draw; write_report shows its charts and tables")
    return SceneMap(scene)


def write_report(result: object, path: str | os.PathLike[str]) -> None:
    """Write one HTML file that opens with no network. An earlier file stays until the new one is whole."""
    target = Path(path)
    if target.is_dir():
        raise InputError(
            f"cannot write the report to {path}: it is a folder; name a file such as report.html"
        )
    scene = scene_of(result)
    text = render_report(page_of(result), None if scene is None else SceneMap(scene))
    with staged(target.parent) as scratch:
        (scratch / target.name).write_bytes(text.encode("utf-8", "replace"))


def summary_html(result: object) -> str:
    """The answer and the headline figures, for a notebook."""
    return render_summary(page_of(result))
