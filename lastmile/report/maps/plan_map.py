"""The map of a routing plan."""

from dataclasses import replace

import numpy as np
import pandas as pd

from lastmile.report.elements import palette, words
from lastmile.report.elements.plan_facts import (
    MOST_BOTTLENECKS,
    parcels_at_their_ends,
    stops_named,
    worst_bottlenecks,
)
from lastmile.report.maps.journeys import pack_journeys, plan_journeys
from lastmile.report.maps.loads import load_layer
from lastmile.report.maps.route_shapes import all_lines, trace_courses
from lastmile.report.maps.scene import Key, Layer, Scene, map_credit, points_at, scaled
from lastmile.report.maps.thinning import backdrop, gathered, street_layer
from lastmile.routing.plan import Plan

_MOST_DOTS = 1500
_CROWD = 100


def plan_scene(plan: Plan) -> Scene:
    courses = trace_courses(plan.timetable, plan.loads["vehicle_id"])
    parcels = parcels_at_their_ends(plan)
    delivered = plan.parcels["delivered"]
    origins, destinations = (
        parcels.assign(
            x=parcels[f"{end}_lon"],
            y=parcels[f"{end}_lat"],
            place=stops_named(plan.timetable, parcels[end])["name"],
        )
        for end in ("origin", "destination")
    )
    starts = parcel_dots(origins.assign(reason=""), "Where parcels start", palette.INK, 7)
    ends = parcel_dots(destinations[delivered], "Deliveries", palette.GREY, 5)
    layers = [
        *ground_layers(plan, destinations[["x", "y"]].to_numpy(float)),
        load_layer(plan, courses),
        # A crowd of dots would hide the lines.
        *(replace(dots, shown=plan.loads.empty or len(dots.shapes) <= _CROWD) for dots in (ends, starts)),
        parcel_dots(destinations[~delivered], "Undelivered, by destination", palette.PURPLE, 8),
        bottleneck_layer(plan),
    ]
    journeys = pack_journeys(*plan_journeys(plan, courses))
    return Scene.of(layers, journeys=journeys, credit=map_credit(plan.summary["credits"]))


def ground_layers(plan: Plan, around: np.ndarray) -> list[Layer | None]:
    lines = backdrop("All lines", all_lines(plan.timetable), around, palette.IDLE_LINE, 0.9)
    return [street_layer(plan.streets, around), lines]


def bottleneck_layer(plan: Plan) -> Layer:
    worst = worst_bottlenecks(plan).head(MOST_BOTTLENECKS)
    cards = {
        "": worst["what"].tolist(),
        "Worst stretch": worst["stretch"].tolist(),
        "Full": worst["when"].tolist(),
        "One more place saves": [
            f"about {words.number(saved) if plan.in_money else words.count(saved, 'parcel-minute')}"
            for saved in worst["saved"]
        ],
    }
    style = {"label": worst["letter"], "colour": palette.RED, "size": 19}
    spots = points_at(worst["lon"], worst["lat"])
    return Layer("Bottlenecks", "pins", spots, [Key("diamond", palette.RED)], style, cards)


def parcel_dots(parcels: pd.DataFrame, name: str, colour: str, largest: float) -> Layer:
    """One dot for parcels close together.

    They have `parcel_id`, `x`, `y` and `reason`, and may have a `place` and a `colour` of their own.
    """
    dots = gathered(parcels.assign(weight=1, group=parcels["reason"]), _MOST_DOTS)
    examples = parcels.loc[dots["row"]]
    cards = {
        "": [words.count(members, "parcel") for members in dots["members"]],
        **({"At or near": examples["place"].tolist()} if "place" in examples else {}),
        "For example": examples["parcel_id"].tolist(),
        **({"Main reason": examples["reason"].tolist()} if (examples["reason"] != "").any() else {}),
    }
    shrink = 0.6 if len(dots) > _CROWD else 1
    style = {
        "colour": examples.get("colour", colour),
        "size": scaled(dots["weight"], 1.5 * shrink, largest * shrink),
        "opacity": 0.85,
    }
    return Layer(name, "dots", points_at(dots["x"], dots["y"]), [Key("dot", colour)], style, cards)
