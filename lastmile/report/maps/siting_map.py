"""The map of depots or relays."""

import numpy as np
import pandas as pd
import shapely

from lastmile.report.elements import palette, words
from lastmile.report.elements.siting_facts import facilities, travel
from lastmile.report.maps.depots import catchment_layer, depot_colours, depot_pins
from lastmile.report.maps.scene import Key, Layer, Scene, map_credit, points_at, scaled
from lastmile.report.maps.thinning import gathered, simplified, street_layer
from lastmile.siting.output.hub_plan import HubPlan
from lastmile.siting.output.results import Placement, RelayPlan

_MOST_DOTS = 4000
_MOST_STRETCHES = 60_000
_WIDTHS = 8


def placement_scene(plan: Placement) -> Scene:
    depots = facilities(plan)
    is_relays = isinstance(plan, RelayPlan)
    points = plan.points.rename(columns={"depot": "group"})
    colours = depot_colours(depots)
    of_group = np.append(colours, palette.GREY)  # the last is for points with no relay or no depot
    dots = gathered(points, _MOST_DOTS)
    facts = {"Points": [words.number(served) for served in depots["points"]]}
    layers = [
        street_layer(plan.roads and plan.roads.streets(), points[["x", "y"]].to_numpy(float)),
        None
        if is_relays
        else catchment_layer(points, depots, colours, on_earth=plan.geographic, opacity=0.13),
        _ways(plan, dots, depots, of_group),
        _demand(plan, dots, depots, of_group),
        _relay_flows(plan, depots) if is_relays else None,
        depot_pins("Relays" if is_relays else "Depots", depots, colours, {} if is_relays else facts),
        _destination(plan) if isinstance(plan, RelayPlan) else None,
    ]
    return Scene.of(layers, on_earth=plan.geographic, credit=map_credit(plan.summary["credits"]))


def _ways(plan: Placement, dots: pd.DataFrame, depots: pd.DataFrame, colours: np.ndarray) -> Layer | None:
    if isinstance(plan, HubPlan):
        return _tours(plan, depots, colours)
    if plan.roads is not None:
        return _street_flows(plan, colours)
    served = dots if isinstance(plan, RelayPlan) else dots[dots["group"] >= 0]
    return _spokes(plan, served, colours) if len(served) else None


def _tours(plan: HubPlan, depots: pd.DataFrame, colours: np.ndarray) -> Layer:
    tours = plan.tour_lines
    capacity = plan.summary["parameters"]["vehicle_capacity"] or np.inf
    cards = {
        "": [f"Tour {number}" for number in tours["tour"]],
        "From": depots["title"].to_numpy(object)[tours["depot"]].tolist(),
        "Stops": [words.number(stops) for stops in tours["stops"]],
        "Load": [words.load(load, capacity) for load in tours["load"]],
        "Length": [travel(length, plan.summary) for length in tours["length"]],
    }
    style = {"colour": colours[tours["depot"]], "size": 1.8, "opacity": 0.8}
    lines = simplified(tours.geometry.to_numpy())
    return Layer("Tours", "lines", lines, [Key("line", palette.BLUE)], style, cards)


def _demand(plan: Placement, dots: pd.DataFrame, depots: pd.DataFrame, colours: np.ndarray) -> Layer:
    unserved = "No relay" if isinstance(plan, RelayPlan) else "No depot within the radius"
    keys = [Key("dot", palette.BLUE)]
    if not isinstance(plan, RelayPlan) and (dots["group"] < 0).any():
        keys.append(Key("dot", colours[-1], "not covered"))
    ids = plan.points["id"].loc[dots["row"]]
    cards = {
        "": [
            f"Point {name}" + (f" and {members - 1:,} nearby" if members > 1 else "")
            for name, members in zip(ids, dots["members"], strict=True)
        ],
        "Demand": [words.number(weight) for weight in dots["weight"]],
        "Served by": np.append(depots["title"].to_numpy(object), unserved)[dots["group"]].tolist(),
    }
    largest = float(np.clip(110 / len(dots) ** 0.5, 2.2, 5.5))
    size = scaled(dots["weight"], 1, largest if dots["weight"].nunique() > 1 else 0.7 * largest)
    style = {"colour": colours[dots["group"]], "size": size, "opacity": 0.85}
    return Layer("Demand", "dots", points_at(dots["x"], dots["y"]), keys, style, cards)


def _feeders(
    plan: Placement, lines: np.ndarray, colours: np.ndarray, size: np.ndarray | float, opacity: float
) -> Layer:
    name = "Trips to the first relay" if isinstance(plan, RelayPlan) else "Trips from the depot"
    style = {"colour": colours, "size": size, "opacity": opacity}
    hint = "" if plan.roads is None else "Wider lines carry more."
    return Layer(name, "lines", lines, [Key("line", palette.SKY)], style, frames=False, hint=hint)


def _spokes(plan: Placement, dots: pd.DataFrame, colours: np.ndarray) -> Layer:
    targets = plan.depots[["x", "y"]].to_numpy(float)
    if isinstance(plan, RelayPlan):
        targets = np.vstack([targets, plan.destination])
    lines = shapely.linestrings(np.stack([dots[["x", "y"]].to_numpy(float), targets[dots["group"]]], axis=1))
    return _feeders(plan, lines, colours[dots["group"]], 0.8, float(np.clip(9 / len(dots) ** 0.5, 0.12, 0.6)))


def _street_flows(plan: Placement, colours: np.ndarray) -> Layer | None:
    """The ways of all points, added up on each stretch of street."""
    flows = plan.flows[plan.flows["point"] >= 0]
    xy, way = shapely.get_coordinates(flows.geometry.to_numpy(), return_index=True)
    corner, corners = pd.factorize(xy @ np.array([1, 1j]))
    step = np.flatnonzero((np.diff(way) == 0) & (np.diff(corner) != 0))
    if not len(step):
        return None
    steps = pd.DataFrame(
        {
            "group": plan.points["depot"].to_numpy()[flows["point"]][way[step]],
            "start": corner[step],
            "end": corner[step + 1],
            "load": flows["load"].to_numpy()[way[step]],
        }
    )
    stretches = (
        steps.groupby(["group", "start", "end"], as_index=False).sum().nlargest(_MOST_STRETCHES, "load")
    )
    stretches = stretches.assign(width=scaled(stretches["load"], 0, _WIDTHS).round()).reset_index(drop=True)
    ends = corners[stretches[["start", "end"]].to_numpy()]
    pieces = shapely.linestrings(np.stack([ends.real, ends.imag], axis=-1))
    bundles = stretches.groupby(["width", "group"]).indices
    lines = np.array(
        [shapely.line_merge(shapely.multilinestrings(pieces[rows])) for rows in bundles.values()]
    )
    width, group = np.array(list(bundles)).T
    return _feeders(plan, simplified(lines), colours[group.astype(int)], 0.7 + 0.5 * width, 0.85)


def _relay_flows(plan: Placement, relays: pd.DataFrame) -> Layer:
    hops = plan.flows[plan.flows["point"] < 0]
    titles = np.append(relays["title"].to_numpy(object), "Destination")
    cards = {
        "": (titles[hops["source"]] + " → " + titles[hops["target"]]).tolist(),
        "Load": [words.number(load) for load in hops["load"]],
    }
    style = {"colour": palette.INK, "size": scaled(hops["load"], 1, 6), "opacity": 0.85}
    lines = hops.geometry.to_numpy()
    hint = "Wider lines carry more."
    return Layer("Relay flows", "lines", lines, [Key("line", palette.INK)], style, cards, hint=hint)


def _destination(plan: RelayPlan) -> Layer:
    cards = {"": ["Destination"], "Receives": [words.number(plan.points["weight"].sum())]}
    spot = points_at(*([value] for value in plan.destination))
    return Layer(
        "Destination",
        "pins",
        spot,
        [Key("square", palette.INK)],
        {"colour": palette.INK, "label": "★"},
        cards,
    )
