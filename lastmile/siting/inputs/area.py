"""The places of one siting problem, and what travel between them costs."""

import math
import numbers
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
from scipy.spatial.distance import cdist

from lastmile.siting.inputs.cells import aggregate
from lastmile.siting.inputs.load_bounds import figure
from lastmile.siting.inputs.places import Places, is_table, read_points, read_sites
from planner_io.coordinates import WGS84
from planner_io.errors import InputError, Note
from planner_io.geodesy import on_sphere
from planner_io.options import TableOptions

if TYPE_CHECKING:
    from lastmile.roads import RoadNetwork

ROAD_WEIGHTS = {"distance": "length", "time": "time"}
NOTED_OFF_ROAD_M, MAX_OFF_ROAD_M = 500, 10_000
_WALK_M_PER_MIN = 80
_MATRIX_CELLS = 20_000_000
_MOST_DEPOT_SITES, _MOST_RELAY_SITES, _FEWEST_SITES = 3000, 1500, 200


@dataclass(frozen=True)
class Travel:
    """A hop costs its distance, or its minutes, to the `power`. A point's own hop is at most `reach` long."""

    by: str = "distance"
    power: float | None = None
    reach: float | None = None
    relay_rate: float = 1.0

    def __post_init__(self) -> None:
        if self.by not in ROAD_WEIGHTS:
            raise InputError(f"--by is {self.by!r}; give distance or time")
        named = {"--power": self.power, "--max-distance": self.reach, "--relay-rate": self.relay_rate}
        for name, value in named.items():
            if value is not None and not (isinstance(value, numbers.Real) and 0 < float(value) < math.inf):
                raise InputError(f"{name} is {value!r}; give a finite number above 0")
        if self.power is not None and self.power > 8:
            raise InputError(f"--power is {self.power!r}; give at most 8")


@dataclass(frozen=True)
class Area:
    """Depots have no `destination`. `notes` gathers what was assumed while reading and measuring."""

    points: Places
    existing: Places
    candidates: Places | None
    destination: Places | None
    roads: "RoadNetwork | None"
    travel: Travel
    came_as_table: bool
    notes: list[Note] = field(default_factory=list)
    most_sites: int = _MOST_DEPOT_SITES
    """How many places to try for depots where no candidates are given."""

    @property
    def geographic(self) -> bool:
        return self.points.crs is not None

    @property
    def power(self) -> float:
        return float(self.travel.power or (1 if self.roads is not None and self.destination is None else 2))

    @property
    def is_free(self) -> bool:
        """Whether the paper's own setting holds: facilities anywhere, and squared distances."""
        return self.roads is None and self.candidates is None and self.power == 2

    @cached_property
    def importance(self) -> np.ndarray:
        """The weights; if all are 0, every point counts the same."""
        return self.points.amounts if self.points.amounts.any() else np.ones(len(self.points))

    @cached_property
    def _projection(self) -> Any:
        import pyproj

        x, y, z = on_sphere(*self.points.coordinates.T[::-1]).mean(axis=0)
        lat, lon = math.degrees(math.atan2(z, math.hypot(x, y))), math.degrees(math.atan2(y, x))
        return pyproj.Proj(proj="aeqd", lat_0=lat, lon_0=lon, ellps="WGS84")

    @cached_property
    def _middle(self) -> np.ndarray:
        return self.points.coordinates.mean(axis=0)

    def flat(self, coordinates: np.ndarray) -> np.ndarray:
        """Plane coordinates around the middle of the points: ground metres, if they lie on the globe."""
        if not self.geographic:
            return coordinates - self._middle
        return np.column_stack(self._projection(*coordinates.T.tolist()))

    def unflat(self, flat: np.ndarray) -> np.ndarray:
        if not self.geographic:
            return flat + self._middle
        return np.column_stack(self._projection(*flat.T.tolist(), inverse=True))

    @cached_property
    def flat_points(self) -> np.ndarray:
        return self.flat(self.points.coordinates)

    @cached_property
    def sites(self) -> Places:
        """The existing facilities, then all other places at which one may stand."""
        others = self._spread_sites() if self.candidates is None else self.candidates
        taken = (others.coordinates[:, None] == self.existing.coordinates).all(axis=2).any(axis=1)
        return self.existing + others[~taken]

    @cached_property
    def lengths(self) -> np.ndarray:
        """For depots (sites, points); for relays (points + sites, sites + destination). Metres or minutes."""
        if self.destination is None:
            return self.measure(self.sites, self.points)
        return self.measure(self.points + self.sites, self.sites + self.destination)

    def measure(self, start: Places, end: Places) -> np.ndarray:
        """(start, end) metres or minutes."""
        if self.roads is None:
            return cdist(self.flat(start.coordinates), self.flat(end.coordinates))
        weight = ROAD_WEIGHTS[self.travel.by]
        halts, on, off = self.roads.ways.kerbs.join(start.coordinates[:, ::-1], end.coordinates[:, ::-1])
        lengths = self.roads.ways.router(weight).tables(halts, len(start), [weight], np.float64)[:, :, 0]
        if self.travel.by == "time":
            return lengths / 60 + (on[:, None] + off) / _WALK_M_PER_MIN
        return lengths + on[:, None] + off

    def off_road_m(self, places: Places) -> np.ndarray:
        """The metres from each place to where it joins the streets."""
        assert self.roads is not None
        return self.roads.ways.kerbs.halts(places.coordinates[:, ::-1]).off_m

    def _spread_sites(self) -> Places:
        """As many places as a matrix can afford, densest where the demand and its ways are."""
        most = self.most_sites if self.destination is None else _MOST_RELAY_SITES
        most = max(min(most, _MATRIX_CELLS // len(self.points)), _FEWEST_SITES)
        live = self.importance > 0
        points, weights = self.flat_points[live], self.importance[live]
        if self.destination is None:
            wanted = [aggregate(points, weights, most // 2)[0]]
            wanted += [
                aggregate(*aggregate(points, weights, most // 2), 2**k)[0]
                for k in range(most.bit_length() - 2)
            ]
        else:
            end, steps = self.flat(self.destination.coordinates), max(8, most // (2 * len(points)))
            cells = aggregate(points, weights, 2 * most // (3 * steps))[0]
            wanted = [cells + step / steps * (end - cells) for step in range(steps)]
        flat = np.concatenate(wanted)
        if self.roads is None:
            coordinates = self.unflat(np.unique(flat, axis=0))
        else:
            coordinates = self._junctions(flat, most)
        if self.roads is None or len(coordinates) < len(self.roads.lat):
            kind = "places" if self.roads is None else "junctions"
            self.notes.append(
                Note("candidates", f"none were given, so {len(coordinates):,} {kind} were tried")
            )
        return Places.sites_at(coordinates)

    def _junctions(self, wanted: np.ndarray, most: int) -> np.ndarray:
        """All junctions if they are few; else those nearest to `wanted`, and a spread of those around."""
        assert self.roads is not None
        junctions = np.column_stack([self.roads.lon, self.roads.lat])
        if len(junctions) <= most:
            return junctions
        nodes = np.unique(self.roads.snap(*self.unflat(wanted).T[::-1])[0])
        flat = self.flat(junctions)
        low, high = flat[nodes].min(axis=0), flat[nodes].max(axis=0)
        around = flat[(abs(flat - (low + high) / 2) <= 0.6 * (high - low).max() + 500).all(axis=1)]
        spread = aggregate(around, np.ones(len(around)), max(most - len(nodes), 1))[0]
        return junctions[np.union1d(nodes, self.roads.snap(*self.unflat(spread).T[::-1])[0])]


def read_area(
    points: Any,
    weights: Any,
    *,
    existing: Any,
    candidates: Any,
    destination: Any,
    roads: Any,
    travel: Travel,
    options: TableOptions | None,
    opening_column: str = "",
) -> Area:
    """Read and check all the places. An array is in `options.crs`; on roads, by default, in degrees.

    `opening_column` holds opening costs. The candidates must have it, and the existing facilities may.
    """
    options = options or TableOptions()
    if roads is None and travel.by == "time":
        raise InputError("--by time needs streets; give --roads or --place")
    demand = read_points(points, weights, options.crs or (None if roads is None else WGS84), options)
    nowhere = Places.sites_at(demand.coordinates[:0])
    given = {"existing": existing, "candidates": candidates, "destination": destination}
    read = {
        what: read_sites(source, what, demand, options, opening_column)
        for what, source in given.items()
        if source is not None and not (what == "existing" and not is_table(source) and not np.size(source))
    }
    if len(read.get("destination", nowhere)) > 1:
        raise InputError(f"destination holds {len(read['destination']):,} places; give one")
    notes = [note for places in (demand, *read.values()) for note in places.notes]
    if roads is not None:
        from lastmile.roads import read_roads

        roads = read_roads(roads)
        notes += roads.notes
    sites = read.get("existing", nowhere), read.get("candidates"), read.get("destination")
    area = Area(demand, *sites, roads, travel, is_table(points), notes)
    if roads is None:
        return area
    for places in (demand, area.existing, area.destination):
        if places:
            _report_off_road(area, places)
    if area.candidates is None:
        return area
    near = area.off_road_m(area.candidates) <= MAX_OFF_ROAD_M
    if near.any() and not near.all():
        message = f"candidates over {MAX_OFF_ROAD_M:,} m from any road were left out"
        notes.append(Note(area.candidates.source, message, int((~near).sum())))
        area = replace(area, candidates=area.candidates[near])
    _report_off_road(area, area.candidates or nowhere)
    return area


def _report_off_road(area: Area, places: Places) -> None:
    metres = area.off_road_m(places)
    counted = metres * (area.importance > 0) if places is area.points else metres
    worst = int((counted if counted.max() > MAX_OFF_ROAD_M else metres).argmax())
    lon, lat = places.coordinates[worst]
    place = f"{places.labels[worst]} at {lat:.5f}, {lon:.5f}".strip()
    if counted[worst] > MAX_OFF_ROAD_M:
        raise InputError(
            f"{places.source}: the place {place} is out of reach, {figure(round(metres[worst]))} m from the "
            f"nearest road (places over {MAX_OFF_ROAD_M:,} m: {(counted > MAX_OFF_ROAD_M).sum():,}); check "
            "that latitude and longitude are not swapped, use streets that cover it, or remove it"
        )
    if far := int((metres > NOTED_OFF_ROAD_M).sum()):
        message = (
            f"places over {NOTED_OFF_ROAD_M} m from any road pay for a straight line to it; "
            f"the farthest, {place}, for {metres[worst]:,.0f} m"
        )
        area.notes.append(Note(places.source, message, far))
