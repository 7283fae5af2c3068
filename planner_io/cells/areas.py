"""Shapes as people draw them, made into valid areas."""

import numpy as np
import shapely

_SHAPE = shapely.GeometryType
_LINES = (_SHAPE.LINESTRING, _SHAPE.LINEARRING, _SHAPE.MULTILINESTRING)


def valid_areas(shapes: np.ndarray) -> tuple[np.ndarray, dict[str, int]]:
    """A polygon or multipolygon for each shape, or None if it encloses nothing; and the repairs' counts."""
    shapes = shapes.copy()
    kind = shapely.get_type_id(shapes)
    is_outline = np.isin(kind, _LINES)
    shapes[is_outline] = shapely.build_area(shapely.node(shapes[is_outline]))
    is_invalid = (kind >= 0) & ~shapely.is_valid(shapes)
    # The default method would make a hole of a part that lies within another.
    shapes[is_invalid] = shapely.make_valid(shapes[is_invalid], method="structure", keep_collapsed=False)
    for row in np.flatnonzero(shapely.get_type_id(shapes) == _SHAPE.GEOMETRYCOLLECTION):
        parts, _ = valid_areas(shapely.get_parts(shapes[row]))
        shapes[row] = shapely.union_all(parts)
    is_area = shapely.area(shapes) > 0
    shapes[~is_area] = None
    return shapes, {
        "closed lines were read as the areas within them": int((is_outline & is_area).sum()),
        "areas cross or overlap themselves, and were read as all that they cover": int(
            (is_invalid & is_area).sum()
        ),
    }
