"""The town beneath a study's plans, drawn so that a resident knows it with no tiles."""

from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd
import shapely

from gtfs_import import Timetable
from lastmile.report.elements import palette
from lastmile.report.maps.route_shapes import all_lines
from lastmile.report.maps.scene import Key, Layer, points_at
from lastmile.report.maps.thinning import backdrop, cells, joined, within_budget
from lastmile.study.results.study import Study

if TYPE_CHECKING:
    import geopandas

_MAIN_ROADS = ("motorway", "trunk", "primary", "motorway_link", "trunk_link")
# The most names of places that are drawn.
_MOST_NAMES = 300
# With fewer places than this, about `_STOP_NAMES` names of stops stand in.
_FEWEST_PLACES = 3
_STOP_NAMES = 45
# The size of a name by its rank, from a city to a hamlet.
_NAME_PX = np.array([15, 13.5, 11.5, 11, 10.5])
# The most points of the minor streets, of the transit lines, and of each other layer.
_STREET_VERTICES = 110_000
_LINE_VERTICES = 40_000
_OTHER_VERTICES = 15_000


def town_layers(study: Study, around: np.ndarray) -> list[Layer]:
    """From the bottom up. Where there is too much to draw, what lies near the points `around` is kept."""
    landmarks = study.landmarks
    layers = []
    if landmarks is not None:

        def of(*kinds: str) -> np.ndarray:
            return landmarks.geometry[landmarks["kind"].isin(kinds)].to_numpy()

        layers += [
            _areas("Parks and woods", of("park"), around, palette.PARK),
            _areas("Water", of("water"), around, palette.WATER),
            backdrop(
                "Rivers and coast", joined(of("river", "coast")), around, palette.WATER, 2, _OTHER_VERTICES
            ),
        ]
    if (streets := study.streets) is not None:
        lines = streets.geometry.to_numpy()
        is_main = streets["highway"].isin(_MAIN_ROADS).to_numpy()
        layers += [
            backdrop("Streets", joined(lines[~is_main]), around, palette.STREET, 0.8, _STREET_VERTICES),
            backdrop("Main roads", joined(lines[is_main]), around, palette.MAIN_ROAD, 2.4, _OTHER_VERTICES),
        ]
    if landmarks is not None:
        rails = backdrop("Railways", joined(of("railway")), around, palette.RAILWAY, 1.3, _OTHER_VERTICES)
        layers.append(replace(rails, style={**rails.style, "dash": "6 4"}))
    if study.timetable is not None and len(study.timetable.calls):
        lines = all_lines(study.timetable, study.roads)
        layers.append(backdrop("All transit lines", lines, around, palette.IDLE_LINE, 0.9, _LINE_VERTICES))
    layers.append(_names(landmarks, study.timetable, around))
    return [replace(layer, is_ground=True) for layer in layers]


def _areas(name: str, shapes: np.ndarray, around: np.ndarray, colour: str) -> Layer:
    shapes = within_budget(shapes, around, _OTHER_VERTICES)
    return Layer(
        name,
        "areas",
        shapes,
        [Key("square", colour)],
        {"colour": colour, "opacity": 1, "size": 0},
        frames=False,
    )


def _names(
    landmarks: "geopandas.GeoDataFrame | None", timetable: Timetable | None, around: np.ndarray
) -> Layer:
    """The weightiest first, since a later name gives way. Busy stops stand in for missing places."""
    places = None if landmarks is None else landmarks[landmarks["kind"] == "place"]
    has_stops = timetable is not None and len(timetable.calls) > 0
    if timetable is not None and has_stops and (places is None or len(places) < _FEWEST_PLACES):
        return _stop_names(timetable, around)
    keys = [Key("dot", palette.INK)]
    if places is None:
        return Layer("Place names", "names", np.empty(0, object), keys, {}, frames=False)
    away = shapely.distance(places.geometry.to_numpy(), shapely.Point(np.median(around, axis=0)))
    places = places.iloc[np.lexsort((away, places["rank"]))[:_MOST_NAMES]]
    style = {"label": places["name"], "size": _NAME_PX[places["rank"]]}
    return Layer("Place names", "names", places.geometry.to_numpy(), keys, style, frames=False)


def _stop_names(timetable: Timetable, around: np.ndarray) -> Layer:
    stops = timetable.stops.assign(calls=np.bincount(timetable.calls["stop"], minlength=len(timetable.stops)))
    is_inside = (
        (stops[["lon", "lat"]] >= around.min(axis=0)) & (stops[["lon", "lat"]] <= around.max(axis=0))
    ).all(axis=1)
    stops = stops[is_inside & (stops["calls"] > 0) & (stops["name"].fillna("") != "")]
    stops = stops.sort_values("calls", ascending=False, kind="stable").drop_duplicates("name")
    if len(stops):
        stops = stops[~pd.Index(cells(stops[["lon", "lat"]].to_numpy(float), _STOP_NAMES)).duplicated()]
    style = {"label": stops["name"], "size": _NAME_PX[-1]}
    return Layer(
        "Names of busy stops",
        "names",
        points_at(stops["lon"], stops["lat"]),
        [Key("dot", palette.INK)],
        style,
        frames=False,
    )
