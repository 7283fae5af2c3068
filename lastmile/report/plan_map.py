"""The map of a routing plan."""

import pandas as pd

from lastmile.report import palette, words
from lastmile.report.courses import all_lines, trace_courses
from lastmile.report.journeys import pack_journeys, plan_journeys
from lastmile.report.loads import load_layer
from lastmile.report.plan_facts import MOST_BOTTLENECKS, stops_named, worst_bottlenecks
from lastmile.report.scene import Key, Layer, Scene, points_at, scaled
from lastmile.report.thinning import backdrop, gathered, street_layer
from lastmile.routing.plan import Plan

_MOST_DOTS = 600


def plan_scene(plan: Plan) -> Scene:
    courses = trace_courses(plan.timetable, plan.loads["vehicle_id"])
    parcels, delivered = plan.parcels, plan.parcels["delivered"]
    layers = [
        *ground_layers(plan),
        load_layer(plan, courses),
        _parcel_dots(
            plan, parcels[delivered], "destination", "Deliveries", palette.GREY, 4.5, shown=plan.loads.empty
        ),
        _parcel_dots(plan, parcels, "origin", "Where parcels start", palette.INK, 7),
        _parcel_dots(
            plan, parcels[~delivered], "destination", "Undelivered, by destination", palette.PURPLE, 10
        ),
        bottleneck_layer(plan),
    ]
    journeys = pack_journeys(*plan_journeys(plan, courses))
    return Scene.of(layers, journeys=journeys, credit=map_credit(plan.summary["credits"]))


def map_credit(credits: list[str]) -> str:
    """OpenStreetMap's licence asks for its name on the map itself."""
    return "© OpenStreetMap contributors" if any("OpenStreetMap" in credit for credit in credits) else ""


def ground_layers(plan: Plan) -> list[Layer | None]:
    around = plan.parcels[["destination_lon", "destination_lat"]].to_numpy(float)
    lines = backdrop("All lines", all_lines(plan.timetable), around, palette.IDLE_LINE, 0.8)
    return [street_layer(plan.streets, around), lines]


def bottleneck_layer(plan: Plan) -> Layer:
    worst = worst_bottlenecks(plan).head(MOST_BOTTLENECKS)
    cards = {
        "": worst["what"].tolist(),
        "Worst stretch": worst["stretch"].tolist(),
        "Full": worst["when"].tolist(),
        "One more place saves": [f"about {words.count(saved, 'parcel-minute')}" for saved in worst["saved"]],
    }
    style = {"label": worst.index + 1, "colour": palette.RED}
    spots = points_at(worst["lon"], worst["lat"])
    return Layer("Bottlenecks", "pins", spots, [Key("diamond", palette.RED)], style, cards)


def _parcel_dots(
    plan: Plan, parcels: pd.DataFrame, end: str, name: str, colour: str, largest: float, *, shown: bool = True
) -> Layer:
    points = pd.DataFrame(
        {"x": parcels[f"{end}_lon"], "y": parcels[f"{end}_lat"], "weight": 1, "group": parcels[end]}
    )
    dots = gathered(points, _MOST_DOTS)
    examples = parcels.loc[dots["row"]]
    cards = {
        "": [words.count(members, "parcel") for members in dots["members"]],
        "From here or nearby" if end == "origin" else "To here or nearby": stops_named(
            plan.timetable, examples[end]
        )["name"].tolist(),
        "For example": (
            examples["parcel_id"] + (": " + examples["reason"]).where(examples["reason"] != "", "")
        ).tolist(),
    }
    many = len(dots) > 60
    style = {
        "colour": colour,
        "size": scaled(dots["weight"], 1.5 if many else 3, largest * (0.7 if many else 1)),
        "opacity": 0.85,
    }
    hidden_crowd = many and end == "origin" and not plan.loads.empty
    spots = points_at(dots["x"], dots["y"])
    return Layer(name, "dots", spots, [Key("dot", colour)], style, cards, shown=shown and not hidden_crowd)
