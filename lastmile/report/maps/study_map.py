"""The map of a study: the town, and a view for each plan."""

from dataclasses import replace

import numpy as np
import pandas as pd

from lastmile.report.elements import palette, words
from lastmile.report.elements.options import (
    VEHICLES,
    alike,
    chain_sentence,
    distinct_plans,
    numbers,
    place_titles,
    title,
    titles,
    tour_titles,
)
from lastmile.report.elements.plan_facts import day_minutes
from lastmile.report.maps.depots import catchment_layer, depot_colours, depot_pins
from lastmile.report.maps.journeys import pack_journeys
from lastmile.report.maps.loads import load_layer
from lastmile.report.maps.option_journeys import option_journeys
from lastmile.report.maps.plan_map import bottleneck_layer, parcel_dots
from lastmile.report.maps.route_shapes import trace_courses
from lastmile.report.maps.scene import Key, Layer, Scene, View, map_credit
from lastmile.report.maps.thinning import simplified
from lastmile.report.maps.town import town_layers
from lastmile.routing.plan import Plan
from lastmile.study.appraisal.verdict import contenders
from lastmile.study.model.zone_hours import NEVER
from lastmile.study.results.option_plan import OptionPlan
from lastmile.study.results.study import Study
from lastmile.study.results.unserved import is_unserved

# An option's tours are simplified to this many points, so that the file stays small.
_MOST_TOUR_VERTICES = 30_000
_TOURS = {
    "van": (palette.PURPLE, 1.4),
    "bike": (palette.GREEN, 1.3),
    "walk": (palette.OLIVE, 1.3),
    "truck": (palette.INK, 2.6),
}


def study_scene(study: Study, only: str | None = None) -> Scene:
    """A view for each distinct plan, the recommended first; or one for the option that `only` names."""
    summary = study.summary
    chosen = summary["recommended"]
    drawn = {name: summary["options"][name] for name in ([only] if only else _with_own_tours(study))}
    twins = {name: names for names in alike(drawn) for name in names}
    doors = _placed(study.recommended)
    *town, names = town_layers(study, doors[["x", "y"]].to_numpy(float))
    everyone = parcel_dots(doors, "Doors", palette.GREY, 3.5)
    layers = [*town, _zones(study), replace(everyone, shown=False)]
    views = []
    for name in sorted(distinct_plans(drawn, chosen), key=lambda name: name != chosen):
        option = study.plans[name]
        caption = chain_sentence(study.plans[name].deliveries)
        areas, pins = _depots(option)
        own = [areas, *_tours(study, option), *_doors(option)]
        courses = None
        if option.plan is not None and not option.plan.loads.empty:
            courses = trace_courses(option.plan.timetable, option.plan.loads["vehicle_id"], study.roads)
            own += [load_layer(option.plan, courses), _bottlenecks(option.plan)]
        layers += [replace(layer, view=name) for layer in (*own, pins) if layer]
        if others := [f"“{titles(summary)[other]}”" for other in twins[name] if other != name]:
            caption += f" Also the plan of {words.listing(others)}."
        if name == chosen and len(study.plans) > 1:
            caption = f"Recommended. {caption}"
        journeys = pack_journeys(*option_journeys(study, option, courses))
        views.append(View(name, title(name, summary), caption, journeys))
    credit = map_credit(study.summary["credits"])
    return Scene.of([*layers, names, _warehouses(study)], views=views, credit=credit)


def _with_own_tours(study: Study) -> list[str]:
    """The options, less an electric one that only drives the tours of another."""
    others = [study.plans[name] for name in contenders(study.summary["definitions"])]
    return [
        name
        for name, plan in study.plans.items()
        if plan in others or not any(plan.calls.equals(other.calls) for other in others)
    ]


def _placed(option: OptionPlan) -> pd.DataFrame:
    """The deliveries as `parcel_dots` takes them."""
    return option.deliveries.assign(x=option.deliveries["lon"], y=option.deliveries["lat"], reason="")


def _warehouses(study: Study) -> Layer:
    stores = study.warehouses
    names = place_titles(stores, "warehouse").tolist()
    cards = {"": names, "Parcels": numbers(stores["parcels"])}
    style = {"colour": palette.INK, "label": "W", "size": 19, "caption": names}
    return Layer("Warehouses", "pins", stores.geometry.to_numpy(), [Key("square", palette.INK)], style, cards)


def _zones(study: Study) -> Layer | None:
    if (zones := study.zones) is None:
        return None
    cards = {"": zones["name"].tolist(), "Closed to vans and trucks": zones["hours"].tolist()}
    if "parking_s" in zones and zones["parking_s"].any():
        cards["Search for parking"] = [words.duration(seconds / 60) for seconds in zones["parking_s"]]
    name = "Slow for vans" if (zones["hours"] == NEVER).all() else "Closed to vans"
    style = {"colour": palette.RED, "opacity": 0.14, "size": 2, "dash": "6 4"}
    shapes = zones.to_crs(4326).geometry.to_numpy()
    return Layer(name, "areas", shapes, [Key("area", palette.RED)], style, cards, frames=False)


def _tours(study: Study, option: OptionPlan) -> list[Layer]:
    lines = simplified(option.tours.geometry.to_numpy(), _MOST_TOUR_VERTICES)
    layers = []
    for vehicle, (colour, width) in _TOURS.items():
        if not (is_own := (option.tours["vehicle"] == vehicle).to_numpy()).any():
            continue
        tours = option.tours[is_own]
        cards = {
            "": tour_titles(tours).tolist(),
            "Leaves": [words.clock(minute) for minute in day_minutes(study, tours["depart"])],
            "Parcels": numbers(tours["parcels"]),
            "Length": [f"{words.number(km)} km" for km in tours["km"]],
            "Takes": [words.duration(60 * hours) for hours in tours["hours"]],
        }
        style = {"colour": colour, "size": width, "opacity": 0.6}
        layers.append(
            Layer(
                f"Tours by {VEHICLES[vehicle]}", "lines", lines[is_own], [Key("line", colour)], style, cards
            )
        )
    return layers


def _bottlenecks(plan: Plan) -> Layer:
    """Without the saving, which in a study holds the penalty that makes parcels ride."""
    layer = bottleneck_layer(plan)
    return replace(layer, cards=dict(list(layer.cards.items())[:-1]), shown=False)


def _doors(option: OptionPlan) -> list[Layer]:
    doors = _placed(option)
    kinds = (
        (doors["trunk"] == "transit", "Doors served by transit", palette.BLUE, 3),
        (is_unserved(doors), "Unserved doors", palette.RED, 5),
    )
    return [parcel_dots(doors[rows], name, colour, size) for rows, name, colour, size in kinds if rows.any()]


def _depots(option: OptionPlan) -> tuple[Layer | None, Layer | None]:
    """Their catchments and their pins."""
    if (depots := option.depots).empty:
        return None, None
    depots = depots.assign(
        label=depots.index + 1, title=place_titles(depots, "depot"), x=depots.geometry.x, y=depots.geometry.y
    )
    doors = _placed(option).assign(
        weight=1, group=pd.Index(depots["depot"]).get_indexer(option.deliveries["depot"])
    )
    facts = {"By truck": numbers(depots["by_truck"]), "By transit": numbers(depots["by_transit"])}
    colours = np.where(depots["by_transit"] > 0, palette.BLUE, palette.INK)
    pins = depot_pins("Depots", depots, colours, facts)
    keys = [
        *pins.keys,
        *([Key("ring", palette.BLUE, "fed by transit")] if depots["by_transit"].any() else []),
    ]
    areas = catchment_layer(doors, depots, depot_colours(depots), on_earth=True, opacity=0.2)
    return areas and replace(areas, shown=False), replace(pins, keys=keys)
