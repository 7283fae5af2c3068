"""The kinds of vehicle, and the GTFS route types that stand for each."""

_ROUTE_TYPES = {
    "bus": (3, 11, *range(200, 300), *range(700, 900)),
    "tram": (0, 5, *range(900, 1000)),
    "subway": (1, 12, *range(400, 700)),
    "rail": (2, *range(100, 200), *range(300, 400)),
    "ferry": (4, *range(1000, 1100), *range(1200, 1300)),
    "cable": (6, 7, *range(1300, 1500)),
    "air": range(1100, 1200),
    "taxi": range(1500, 1550),
    "carpool": range(1550, 1600),
}
RIDESHARE = "rideshare"
MODES = (*_ROUTE_TYPES, RIDESHARE, "other")


def mode_of(route_type: float) -> str:
    """The mode of a basic or extended GTFS route type."""
    return next((mode for mode, types in _ROUTE_TYPES.items() if route_type in types), "other")
