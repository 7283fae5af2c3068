"""Depots on the map: their pins, their colours and the areas that they serve."""

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd
import shapely
from scipy.spatial import cKDTree

from lastmile.report.elements import palette, words
from lastmile.report.maps.scene import Key, Layer, points_at
from lastmile.report.maps.thinning import gathered

_MOST_CELLS = 2500
_MOST_LARGE_PINS = 40


def depot_colours(depots: pd.DataFrame) -> np.ndarray:
    """Each depot takes the colour whose nearest earlier use is farthest away, so neighbours differ."""
    xy = depots[["x", "y"]].to_numpy(float)
    nearest = np.full((len(palette.CATEGORIES), len(xy)), np.inf)
    chosen = []
    for at, place in enumerate(xy):
        chosen.append(int(nearest[:, at].argmax()))
        nearest[chosen[-1]] = np.fmin(nearest[chosen[-1]], np.hypot(*(xy - place).T))
    return np.array(palette.CATEGORIES)[chosen]


def depot_pins(
    name: str, depots: pd.DataFrame, colours: np.ndarray, facts: Mapping[str, Sequence[str]]
) -> Layer:
    """Rings that close as depots fill. `depots` has `label`, `title`, `x`, `y`, `load` and `capacity`."""
    limited = np.isfinite(depots["capacity"])
    style = {
        "colour": colours,
        "fill": (depots["load"] / depots["capacity"]).where(limited).fillna(1),
        **({"label": depots["label"], "size": 25} if len(depots) <= _MOST_LARGE_PINS else {"size": 14}),
    }
    loads = [words.load(*pair) for pair in zip(depots["load"], depots["capacity"], strict=True)]
    cards = {"": depots["title"].tolist(), "Load": loads, **facts}
    hint = "The ring closes as it fills." if limited.any() else ""
    return Layer(
        name, "pins", points_at(depots["x"], depots["y"]), [Key("ring", palette.INK)], style, cards, hint=hint
    )


def catchment_layer(
    points: pd.DataFrame, depots: pd.DataFrame, colours: np.ndarray, *, on_earth: bool, opacity: float
) -> Layer | None:
    """The land nearest to each depot's own `points`, whose `group` is the depot's row or -1 for none."""
    dots = gathered(points, _MOST_CELLS)
    if len(dots) < 3:
        return None
    scale = np.array([np.cos(np.radians(dots["y"].mean())) if on_earth else 1, 1])
    xy = dots[["x", "y"]].to_numpy(float) * scale
    sites = shapely.points(xy)
    span = np.ptp(xy, axis=0).max()
    reach = max(np.quantile(cKDTree(xy).query(xy, k=2)[0][:, 1], 0.9), span / 80)
    # Growing and then shrinking closes the gaps between points, and leaves rivers and hills open.
    land = shapely.union_all(shapely.buffer(sites, 2 * reach, quad_segs=4)).buffer(-1.1 * reach, quad_segs=4)
    tiles = shapely.get_parts(shapely.voronoi_polygons(shapely.multipoints(sites), extend_to=land.envelope))
    site, tile = shapely.STRtree(tiles).query(sites, predicate="within")
    owner = dots["group"].to_numpy()[site]
    tiles = shapely.make_valid(tiles[tile])
    areas = [
        shapely.union_all(tiles[owner == depot]).intersection(land).buffer(0) for depot in range(len(depots))
    ]
    outlines = shapely.transform(shapely.simplify(areas, span / 3000), lambda corners: corners / scale)
    cards = {"": [f"Area served by {title}" for title in depots["title"]]}
    style = {"colour": colours, "opacity": opacity}
    return Layer("Catchments", "areas", outlines, [Key("area", palette.BLUE)], style, cards)
