"""The ways of vans and trucks round closed zones, and the places that the zones cut off."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
import shapely

from lastmile.roads.closures import cut_off, without_area
from lastmile.study.model.travel import TravelModel
from lastmile.study.model.zone_hours import ALWAYS
from lastmile.study.model.zones import Zones, covers
from planner_io.errors import InputError, Note
from planner_io.geodesy import great_circle_m
from planner_io.wording import first_few

_EDGE_DEGREES = 1e-4
"""With no streets, a vehicle halts so far, about 10 m, outside a closed zone."""

_SPECK_DEGREES = 2e-6
"""A zone takes in a place that it cuts off by a square that reaches so far, about 0.2 m, around it."""


@dataclass(frozen=True)
class ZonedTravel(TravelModel):
    """Ways that go round all zones, unless they lead to or from a place in one that opens for some hours.

    `inner` has the streets for those, and `timed` is their area.
    """

    closed: shapely.Geometry
    timed: shapely.Geometry
    inner: TravelModel

    def halts(self, places: np.ndarray) -> np.ndarray:
        """For a place in a closed zone, a vehicle calls at the nearest open street, or at the edge."""
        halts = places.copy()
        inside = covers(self.closed, places)
        if inside.any() and self.roads is not None:
            halts[inside] = self.roads.ways.kerbs.halts(places[inside]).places.round(7)
        elif inside.any():
            edge = self.closed.buffer(_EDGE_DEGREES).boundary
            to_edge = shapely.shortest_line(shapely.points(places[inside, ::-1]), edge)
            halts[inside] = shapely.get_coordinates(to_edge)[1::2, ::-1].round(7)
        return halts

    def matrix(self, sources: np.ndarray, targets: np.ndarray, out: np.ndarray | None = None) -> np.ndarray:
        sources = self.halts(sources)
        targets = self.halts(targets)
        hops = super().matrix(sources, targets, out)
        if (rows := covers(self.timed, sources)).any():
            hops[rows] = self.inner.matrix(sources[rows], targets)
        if (columns := covers(self.timed, targets)).any():
            hops[:, columns] = self.inner.matrix(sources, targets[columns])
        return hops

    def pairs(self, starts: np.ndarray, ends: np.ndarray) -> np.ndarray:
        starts = self.halts(starts)
        ends = self.halts(ends)
        hops = super().pairs(starts, ends)
        enters = covers(self.timed, starts) | covers(self.timed, ends)
        hops[enters] = self.inner.pairs(starts[enters], ends[enters])
        return hops

    def paths(self, starts: np.ndarray, ends: np.ndarray) -> list[np.ndarray]:
        enters = covers(self.timed, starts) | covers(self.timed, ends)
        inner = iter(self.inner.paths(starts[enters], ends[enters]))
        outer = iter(super().paths(starts[~enters], ends[~enters]))
        return [next(inner if each else outer) for each in enters]


def round_the_zones(
    models: list[TravelModel], zones: Zones, warehouses: pd.DataFrame, places: np.ndarray
) -> tuple[dict[TravelModel, ZonedTravel], Zones, list[Note]]:
    """Each model's ways round the zones; the zones with those of `places` that they cut off; and a note.

    Raises:
        InputError: the zones cut one warehouse off from the others.
    """
    bases = warehouses[["lat", "lon"]].to_numpy(float)
    places = np.unique(places, axis=0)
    restricted = zones.restricted
    is_always = (zones.table["hours"] == ALWAYS).to_numpy()
    is_timed = np.isin(np.arange(len(zones.table)), zones.closures["zone"])
    stages = {}
    taken_in = np.zeros((len(zones.table), len(places)), bool)
    for model in models:
        inner = _outside(model, zones.closed, bases)
        outer = _outside(model, restricted, bases) if is_timed.any() else inner
        stages[model] = inner, outer
        if (is_stranded := _cut_off(model, outer, restricted, bases)).any():
            raise InputError(
                f"the zones cut warehouse {first_few(warehouses['name'][is_stranded])} off from the streets "
                "of the others; leave its way out of the polygons"
            )
        is_closed = _cut_off(model, inner, zones.closed, places)
        is_open = ~is_closed & ~covers(zones.closed, places)
        is_delayed = is_open & _cut_off(inner, outer, restricted, places)
        for before, is_cutting, is_cut in ((model, is_always, is_closed), (inner, is_timed, is_delayed)):
            areas = zones.table.geometry.to_numpy()[is_cutting]
            taken_in[np.ix_(is_cutting, is_cut)] |= _in_the_way(areas, before, bases, places[is_cut])

    zones = _taking_in(zones, taken_in, places)
    timed = shapely.union_all(zones.closures["area"].to_numpy())
    shapely.prepare([zones.closed, timed])
    zoned = {
        model: ZonedTravel(outer.times, zones.closed, timed, inner)
        for model, (inner, outer) in stages.items()
    }
    if not taken_in.any():
        return zoned, zones, []
    names = first_few(zones.table["name"][taken_in.any(axis=1)].unique())
    message = f"doors, sites and stops can be reached only through {names}, and count as lying in it"
    return zoned, zones, [Note("closed zones", message, int(taken_in.any(axis=0).sum()))]


def _outside(model: TravelModel, area: shapely.Geometry, bases: np.ndarray) -> TravelModel:
    if model.roads is None or area.is_empty:
        return model
    return TravelModel(replace(model.times, roads=without_area(model.roads, area, bases)))


def _cut_off(
    before: TravelModel, after: TravelModel, area: shapely.Geometry, places: np.ndarray
) -> np.ndarray:
    if before.roads is None or after.roads is None or before is after:
        return np.zeros(len(places), bool)
    return cut_off(before.roads, after.roads, area, places)


def _in_the_way(areas: np.ndarray, model: TravelModel, bases: np.ndarray, places: np.ndarray) -> np.ndarray:
    """(areas, places) whether the way to each from its nearest base crosses each, or else comes nearest."""
    if not len(places):
        return np.zeros((len(areas), 0), bool)
    nearest = great_circle_m(places[:, :1], places[:, 1:], *bases.T).argmin(axis=1)
    ways = [shapely.LineString(path) for path in model.paths(bases[nearest], places)]
    apart = shapely.distance(areas[:, None], ways)
    return apart == apart.min(axis=0)


def _taking_in(zones: Zones, taken_in: np.ndarray, places: np.ndarray) -> Zones:
    """The zones, each with a speck of area around its own of the (zones, places) `taken_in`."""
    if not taken_in.any():
        return zones
    specks = shapely.box(*(places[:, ::-1] - _SPECK_DEGREES).T, *(places[:, ::-1] + _SPECK_DEGREES).T)
    areas = zones.table.geometry.to_numpy().copy()
    for row in np.flatnonzero(taken_in.any(axis=1)):
        areas[row] = shapely.union_all([areas[row], *specks[taken_in[row]]])
    return Zones(
        table=zones.table.set_geometry(areas, crs=zones.table.crs),
        closed=shapely.union_all(areas[zones.table["hours"] == ALWAYS]),
        closures=zones.closures.assign(area=areas[zones.closures["zone"].to_numpy(int)]),
    )
