"""The map of a replay: where runs were missed, and where the late parcels were going."""

import numpy as np
import pandas as pd
import shapely

from lastmile.replay.result import Replay
from lastmile.report.elements import palette, words
from lastmile.report.elements.plan_facts import line_names, stops_named
from lastmile.report.elements.replay_facts import MOST_FAILURES, worst_changes
from lastmile.report.maps.plan_map import ground_layers, parcel_dots
from lastmile.report.maps.route_shapes import trace_courses
from lastmile.report.maps.scene import Key, Layer, Scene, map_credit, points_at, scaled

# From this share of missed boardings on, a line has this colour.
_BANDS = (
    (0.0, palette.SKY, "under 10% missed"),
    (0.1, palette.AMBER, "10 to 25%"),
    (0.25, palette.RED, "25% or more"),
)


def replay_scene(replay: Replay) -> Scene:
    plan = replay.plan
    ends = _ends(replay)
    layers = [
        *ground_layers(plan, ends[["x", "y"]].to_numpy(float)),
        _line_layer(replay),
        parcel_dots(ends[ends["outcome"] == "late"], "Late, by destination", palette.INK, 7),
        parcel_dots(ends[ends["outcome"] == "stranded"], "Stranded, by destination", palette.PURPLE, 7),
        _change_layer(worst_changes(replay).head(MOST_FAILURES)),
    ]
    return Scene.of(layers, credit=map_credit(replay.summary["credits"]))


def _ends(replay: Replay) -> pd.DataFrame:
    """Each parcel's outcome at the end of its way, with its `reason` in case it is not on time."""
    parcels = replay.parcels.set_index("parcel_id")
    if (doors := replay.deliveries) is not None:
        reason = doors["parcel_id"].map(parcels["first_miss"]).fillna("").replace("", "its tour was late")
        return doors.assign(x=doors["lon"], y=doors["lat"], reason=reason)
    planned = replay.plan.parcels.set_index("parcel_id")
    return parcels.assign(
        x=planned["destination_lon"],
        y=planned["destination_lat"],
        place=stops_named(replay.plan.timetable, parcels["destination"])["name"],
        reason=parcels["first_miss"].replace("", "its last run was late"),
    ).reset_index()


def _line_layer(replay: Replay) -> Layer | None:
    loads = replay.plan.loads
    if loads.empty:
        return None
    courses = trace_courses(replay.plan.timetable, loads["vehicle_id"])
    links = loads.assign(link=courses.link[courses.steps(loads)]).groupby(["mode", "route"])["link"].unique()
    # The worst come last, and so lie on top.
    lines = replay.lines.assign(share=replay.lines["missed"] / replay.lines["tried"]).sort_values(
        "share", kind="stable"
    )
    parts = (courses.lines[links[key]] for key in zip(lines["mode"], lines["route"], strict=True))
    shapes = np.array([shapely.MultiLineString(list(own[~shapely.is_empty(own)])) for own in parts], object)
    band = np.searchsorted([least for least, _, _ in _BANDS], lines["share"], "right") - 1
    style = {
        "colour": [_BANDS[each][1] for each in band],
        "size": scaled(lines["tried"], 1, 5),
        "opacity": 0.9,
    }
    keys = [Key("line", palette.SKY), *(Key("line", colour, label) for _, colour, label in _BANDS)]
    cards = {"": line_names(lines).tolist(), **_losses(lines)}
    return Layer(
        "Lines that carry parcels", "lines", shapes, keys, style, cards, hint="Wider lines carry more."
    )


def _change_layer(worst: pd.DataFrame) -> Layer:
    cards = {"": worst["name"].tolist(), "Change": worst["change"].tolist(), **_losses(worst)}
    style = {"label": worst["letter"], "colour": palette.RED, "size": 19}
    spots = points_at(worst["lon"], worst["lat"])
    return Layer("Changes that fail most", "pins", spots, [Key("diamond", palette.RED)], style, cards)


def _losses(rows: pd.DataFrame) -> dict[str, list[str]]:
    return {
        "Missed": [words.load(*pair) for pair in zip(rows["missed"], rows["tried"], strict=True)],
        "Minutes lost": [words.number(value) for value in rows["minutes_lost"]],
    }
