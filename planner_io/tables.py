"""The one reader of planners' tables: CSV, xlsx, geo files and frames."""

import re
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from planner_io.cells.places import look_like_places, parse_shapes, stated_crs, with_rings_closed
from planner_io.cells.quantities import Quantities
from planner_io.cells.strays import find_strays
from planner_io.cells.values import as_text, matches
from planner_io.coordinates import (
    WGS84,
    axis_name,
    coordinate_spellings,
    mostly_degrees,
    parse_crs,
    shape_points,
    to_degrees,
)
from planner_io.errors import InputError
from planner_io.formats.raw import UNCLOSED, RawTable
from planner_io.formats.sources import TableSource, load
from planner_io.headers import key
from planner_io.options import TableOptions

__all__ = ["Table", "TableSource", "read_table"]


def read_table(
    source: TableSource, what: str, columns: Mapping[str, Sequence[str]], options: TableOptions | None = None
) -> "Table":
    """Open a table of `what`, such as "parcels". `columns` maps our names to their other spellings."""
    options = options or TableOptions()
    spellings = {name: list(others) for name, others in columns.items()}
    for name, others in coordinate_spellings().items():
        spellings.setdefault(name, []).extend(others)
    words = [*spellings, *options.columns.values(), *(word for words in spellings.values() for word in words)]
    table = Table(load(source, what, {key(word) for word in words} - {""}, options), spellings, options)
    table.note_unused()
    return table


class Table(Quantities):
    """A table's columns, and the places that they or the file's geometry describe."""

    def __init__(
        self, cells: RawTable, spellings: Mapping[str, Sequence[str]], options: TableOptions
    ) -> None:
        super().__init__(cells, spellings, options)
        self._points_crs: Any = None
        for prefix in ("", "origin", "destination"):
            # A column such as `location` may as well hold addresses, and `origin` may hold coordinates.
            for column in (axis_name(prefix, "wkt"), axis_name(prefix, "place")):
                is_plain = column in options.columns or re.search("wkt|geom", key(self.header(column)))
                if self.has(column) and not is_plain and not self._holds_places(column):
                    del self._position[column]
            if self.has(prefix) and not self.has_points(prefix) and self._holds_places(prefix):
                self._position[axis_name(prefix, "place")] = self._position.pop(prefix)

    @property
    def crs(self) -> Any:
        """The CRS that the points came in, as anything pyproj takes."""
        own = None if self._cells.geometry is None else self._cells.geometry.crs
        return self._points_crs or own or self._options.crs or WGS84

    def has_points(self, prefix: str = "") -> bool:
        """Whether the table gives places for `prefix`: "", "origin" or "destination"."""
        return bool(self._axes(prefix)) or self._shapes_serve(prefix) or bool(self._place_column(prefix))

    def points(
        self,
        prefix: str = "",
        *,
        required: bool = True,
        near: tuple[float, float] | None = None,
        skip_strays: bool = False,
    ) -> tuple[np.ndarray, np.ndarray]:
        """(lat, lon) in WGS84, NaN where blank or faulty.

        `near` is a place close by, which shows up swapped axes. A stray place, such as 0, 0, is a fault; with
        `skip_strays`, for records that a machine has logged, it is blank, as is one with a single coordinate.
        """
        axes = self._axes(prefix)
        stated = any(axis in self._options.columns for axis in axes)
        own_crs = None
        if self._shapes_serve(prefix) and not stated and not (prefix and axes):
            axes, own_crs = ("geometry", "geometry"), self._cells.geometry.crs
            x, y = shape_points(self._cells.geometry.to_numpy(), prefix)
            self.fault(np.isnan(x) & required, "geometry", "is empty; give the row a place")
        elif axes:
            x, y = self._pair(axes, required, skip_strays)
        elif column := self._place_column(prefix):
            axes, text = (column, column), self._text(column, required)
            own_crs = parse_crs(code) if (code := stated_crs(text)) else None
            x, y = shape_points(parse_shapes(text, self.header(column)), prefix if column == "wkt" else "")
            example = (
                "a line" if prefix and column == "wkt" else "a place such as 52.5, 13.4 or POINT (13.4 52.5)"
            )
            self.fault(~np.isfinite(x + y) & matches(text, "(?s)."), column, f"is not {example}")
        elif required:
            lat, lon = axis_name(prefix, "lat"), axis_name(prefix, "lon")
            raise InputError(
                f"{self.name} needs both the columns {lat} and {lon}; add them, or name their headers with "
                f"--column {lat}=HEADER --column {lon}=HEADER\n{self.headers_found()}"
            )
        else:
            return np.full(len(self), np.nan), np.full(len(self), np.nan)
        self._points_crs = self._crs_of(x, y, axes, own_crs)
        return self._checked(x, y, axes, near, stated, skip_strays)

    def areas(self) -> np.ndarray:
        """Each row's area as a valid shapely polygon or multipolygon in WGS84; None where it has none."""
        import shapely

        from planner_io.cells.areas import valid_areas

        if self._shapes_serve(""):
            shapes, crs = self._cells.geometry.to_numpy(), self._cells.geometry.crs
        else:
            text = self._text("wkt", False)
            shapes, crs = parse_shapes(text, self.header("wkt")), parse_crs(stated_crs(text) or WGS84)
            is_unread = shapely.is_missing(shapes)
            shapes[is_unread] = with_rings_closed(text.filter(is_unread))
            self.note(UNCLOSED, (~shapely.is_missing(shapes[is_unread])).sum())
        shapes, repairs = valid_areas(shapes)
        for message, count in repairs.items():
            self.note(message, count)
        west, south, _, _ = shapely.bounds(shapes).T
        crs = self._crs_of(west, south, ("wkt", "wkt"), crs)
        return shapely.transform(
            shapes, lambda xy: np.column_stack(to_degrees(xy[:, 0], xy[:, 1], crs)[::-1])
        )

    def _axes(self, prefix: str) -> tuple[str, ...]:
        """Our names for the x and y columns, or () without them."""
        pairs = [(axis_name(prefix, x), axis_name(prefix, y)) for x, y in (("lon", "lat"), ("x", "y"))]
        present = [pair for pair in pairs if all(map(self.has, pair))]
        return max(present, key=lambda pair: pair[0] in self._options.columns, default=())

    def _shapes_serve(self, prefix: str) -> bool:
        shapes = self._cells.geometry
        if shapes is None or (len(shapes) and shapes.isna().all()):
            return False
        return not prefix or bool(shapes.geom_type.isin(["LineString", "MultiLineString"]).any())

    def _place_column(self, prefix: str) -> str:
        """Our name for the one column that holds the places, or "". A line gives both ends of a journey."""
        present = filter(self.has, (axis_name(prefix, "wkt"), axis_name(prefix, "place")))
        column = max(present, key=lambda name: name in self._options.columns, default="")
        if (
            not column
            and prefix
            and self.has("wkt")
            and matches(self._first_cells("wkt"), "(?i)linestring").any()
        ):
            return "wkt"
        return column

    def _first_cells(self, column: str) -> pa.Array:
        return pc.utf8_trim_whitespace(as_text(self._cells.columns[self._position[column]].iloc[:200]))

    def _holds_places(self, column: str) -> bool:
        return look_like_places(self._first_cells(column))

    def _pair(
        self, axes: tuple[str, ...], required: bool, skip_halves: bool
    ) -> tuple[np.ndarray, np.ndarray]:
        (x, no_x), (y, no_y) = (self._floats(axis, required, ungrouped=True) for axis in axes)
        for axis, values, lone in ((axes[0], x, no_x & ~no_y), (axes[1], y, no_y & ~no_x)):
            self.fault(lone & (not skip_halves), axis, "is blank, but the other coordinate is given")
            self.fault(np.isinf(values), axis, "is not a finite number")
        whole = np.isfinite(x) & np.isfinite(y)
        return np.where(whole, x, np.nan), np.where(whole, y, np.nan)

    def _crs_of(self, x: np.ndarray, y: np.ndarray, axes: tuple[str, ...], own: Any) -> Any:
        in_degrees, named_degrees = mostly_degrees(x, y), axes[0].endswith(("lon", "place"))
        # GeoJSON claims WGS84 whatever it holds.
        if own is not None and (in_degrees or not own.is_geographic):
            return parse_crs(own)
        stated = parse_crs(self._options.crs) if self._options.crs else None
        # The option may be meant for another file of the same command.
        if stated is not None and (stated.is_geographic == in_degrees or (in_degrees and not named_degrees)):
            return stated
        if not in_degrees:
            row = int(np.nanargmax(np.maximum(abs(x), abs(y)) > 360))
            raise InputError(
                f"{self.name}, row {self.rows[row]}, column {self.header(axes[0])}: ({x[row]:.10g}, "
                f"{y[row]:.10g}) is not in degrees; state the CRS of these coordinates with --crs, "
                "such as --crs EPSG:3857 for Web Mercator metres"
            )
        if not named_degrees:
            self.note("coordinates state no CRS and were read as degrees; --crs states another")
        return WGS84

    def _checked(
        self,
        x: np.ndarray,
        y: np.ndarray,
        axes: tuple[str, ...],
        near: tuple[float, float] | None,
        stated: bool,
        skip_strays: bool,
    ) -> tuple[np.ndarray, np.ndarray]:
        """Degrees, with the stray places left out. Columns that the user has `stated` are not all swapped."""
        lat, lon = to_degrees(x, y, self._points_crs)
        causes, is_remote = find_strays(x, y, lat, lon, self._points_crs, near)
        is_stray, most = np.zeros(len(self), bool), np.isfinite(x).sum() / 2
        for cause, mask in causes.items():
            if "swapped" in cause and mask.sum() > most and axes[0] != axes[1]:
                if (
                    stated
                    and near
                    and not find_strays(x, y, lat, lon, self._points_crs, None)[0][cause].any()
                ):
                    continue
                across, up = axes
                cause += f", or state --column {up}={self.header(across)} --column {across}={self.header(up)}"
            if not skip_strays or ("swapped" in cause and mask.sum() > most):
                self.fault(mask, axes[1], cause)
            is_stray |= mask
        remedy = "correct it, or check --crs"
        self.fault((abs(lat) > 90) & ~is_stray, axes[1], f"gives a latitude outside -90 to 90; {remedy}")
        self.fault((abs(lon) > 180) & ~is_stray, axes[0], f"gives a longitude outside -180 to 180; {remedy}")
        if is_remote.any():
            first = self.rows[is_remote.argmax()]
            self.note(f"places lie over 100 km from nearly all others, first in row {first}", is_remote.sum())
        usable = (abs(lat) <= 90) & (abs(lon) <= 180) & ~is_stray
        return np.where(usable, lat, np.nan), np.where(usable, lon, np.nan)
