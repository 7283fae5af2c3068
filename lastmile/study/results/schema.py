"""The stored tables of a study: each one's file, key and columns.

Saving, loading and the audit all go by these. docs/reference/study-files.md says what each column means.
"""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Literal

Kind = Literal["text", "whole", "number", "time", "flag"]


@dataclass(frozen=True)
class Column:
    """What a column holds.

    Attributes:
        kind: the type of its values.
        may_be_blank: whether a row may have no value. Text may always be empty.
        is_optional: whether a table may lack it, because only some scenarios or releases give it.
    """

    kind: Kind
    may_be_blank: bool = False
    is_optional: bool = False


@dataclass(frozen=True, eq=False)
class StoredTable:
    """A CSV or GeoJSON file of a study. The columns of its `key` tell its rows apart."""

    file: str
    key: tuple[str, ...]
    columns: Mapping[str, Column]

    @property
    def name(self) -> str:
        """The file's name without its suffix, which is also the table's name in Python."""
        return self.file.partition(".")[0]

    @property
    def is_layer(self) -> bool:
        return self.file.endswith(".geojson")

    @property
    def required(self) -> list[str]:
        return [name for name, column in self.columns.items() if not column.is_optional]


TEXT = Column("text")
WHOLE = Column("whole")
NUMBER = Column("number")
TIME = Column("time")
FLAG = Column("flag")


def _or_blank(column: Column) -> Column:
    return replace(column, may_be_blank=True)


def _optional(column: Column) -> Column:
    return replace(column, is_optional=True)


def _all(column: Column, *names: str) -> dict[str, Column]:
    return dict.fromkeys(names, column)


_PARCEL = {
    **_all(TEXT, "parcel_id", "warehouse"),
    **_all(NUMBER, "lat", "lon", "size"),
    **_all(TIME, "ready", "due"),
}

DELIVERIES = StoredTable(
    "deliveries.csv",
    ("parcel_id",),
    {
        **_PARCEL,
        **_all(_optional(TEXT), "district", "address", "street", "goods", "unserved_reason"),
        **_all(_optional(FLAG), "pickup", "bulky", "barred"),
        "earliest": _optional(_or_blank(TIME)),
        "service_s": _optional(_or_blank(NUMBER)),
        **_all(TEXT, "trunk", "depot", "container", "last_leg", "reason"),
        **_all(_or_blank(WHOLE), "feeder_tour", "tour", "call"),
        **_all(TIME, "dispatch", "arrive"),
        "at_depot": _or_blank(TIME),
        "minutes": NUMBER,
        **_all(FLAG, "collects", "late", "overlong", "closed"),
        "locker_m": _or_blank(NUMBER),
        **_all(_optional(NUMBER), "cost", "on_time_chance"),
    },
)
TOURS = StoredTable(
    "tours.geojson",
    ("tour",),
    {
        **_all(WHOLE, "tour", "vehicle_number", "parcels"),
        **_all(TEXT, "part", "vehicle", "base"),
        **_all(NUMBER, "load", "km", "hours"),
        **_all(_optional(NUMBER), "loading_s", "return_s", "return_break_s", "peak_load"),
        "out_of_range": _optional(FLAG),
        "overlong": FLAG,
        "depart": TIME,
    },
)
CALLS = StoredTable(
    "calls.csv",
    ("tour", "call"),
    {
        **_all(WHOLE, "tour", "call", "parcels"),
        "place": TEXT,
        **_all(NUMBER, "lat", "lon", "km", "load"),
        **_all(_optional(NUMBER), "driving_s", "break_s", "waiting_s", "service_s", "aboard"),
        "pickups": _optional(WHOLE),
        "done": TIME,
    },
)
DEPOTS = StoredTable(
    "depots.geojson",
    ("depot",),
    {
        **_all(TEXT, "depot", "name"),
        **_all(WHOLE, "parcels", "by_transit", "by_truck", "collected"),
        **_all(NUMBER, "load", "cost_per_day"),
        "capacity": _or_blank(NUMBER),
        **_all(FLAG, "existing", "locker_only"),
    },
)
CONTAINERS = StoredTable(
    "containers.csv",
    ("container",),
    {
        **_all(TEXT, "container", "warehouse", "depot"),
        **_all(WHOLE, "parcels", "boardings"),
        **_all(NUMBER, "size", "km"),
        "feeder_tour": _or_blank(WHOLE),
        **_all(TIME, "leaves", "arrive"),
    },
)
CHARGES = StoredTable(
    "charges.csv",
    ("part",),
    {
        **_all(TEXT, "part", "unit"),
        **_all(NUMBER, "quantity", "vehicles", "km", "van_km", "motor_km", "hours", "co2_kg"),
        "idle_hours": _optional(NUMBER),
        **_all(NUMBER, "wages", "cost"),
    },
)
OF_AN_OPTION = (DELIVERIES, TOURS, CALLS, DEPOTS, CONTAINERS, CHARGES)
"""The files in options/NAME."""

OPTIONS = StoredTable(
    "options.csv",
    ("option",),
    {
        "option": TEXT,
        **_all(NUMBER, "objective", "cost", "van_km", "motor_km", "co2_kg"),
        **_all(WHOLE, "by_transit", "depots", "late", "unserved", "by_truck", "collected", "vehicles"),
        **_all(NUMBER, "median_minutes", "p90_minutes"),
        "on_time_share": _optional(NUMBER),
        **_all(_or_blank(NUMBER), "break_even_van_km_price", "cost_per_tonne_co2"),
    },
)
WAREHOUSES = StoredTable(
    "warehouses.geojson",
    ("warehouse",),
    {**_all(TEXT, "warehouse", "name"), "parcels": WHOLE, "stop_id": _optional(_or_blank(TEXT))},
)
ZONES = StoredTable(
    "closed_zones.geojson", (), {**_all(TEXT, "name", "hours"), "parking_s": _optional(NUMBER)}
)
FREIGHT_LINES = StoredTable(
    "freight_lines.csv",
    (),
    {
        **_all(TEXT, "option", "line", "mode"),
        **_all(WHOLE, "runs", "containers", "parcels"),
        "parcel_km": NUMBER,
        "estimated_loss": _or_blank(NUMBER),
    },
)
FREIGHT_STOPS = StoredTable(
    "freight_stops.csv",
    ("stop_id",),
    {
        **_all(TEXT, "option", "stop_id", "name"),
        **_all(_or_blank(NUMBER), "lat", "lon", "estimated_loss"),
        **_all(WHOLE, "containers_on", "containers_off", "parcels"),
    },
)
OF_FREIGHT = (FREIGHT_LINES, FREIGHT_STOPS)
"""The files of a study in which some option may use transit."""

COMPARED_DELIVERIES = StoredTable(
    "deliveries.csv",
    ("parcel_id",),
    {
        **_PARCEL,
        **_all(TEXT, "by", "depot", "reason"),
        "at_depot": _or_blank(TIME),
        **_all(WHOLE, "transit_tour", "vans_tour"),
        **_all(NUMBER, "transit_minutes", "vans_minutes"),
        **_all(FLAG, "transit_late", "vans_late"),
    },
)
COMPARED_TOURS = StoredTable(
    "tours.geojson",
    ("tour",),
    {
        "tour": WHOLE,
        **_all(TEXT, "arm", "part", "vehicle", "base"),
        "parcels": WHOLE,
        **_all(NUMBER, "load", "km", "hours"),
        "depart": TIME,
    },
)
COMPARED_DEPOTS = StoredTable(
    "depots.geojson",
    ("depot",),
    {
        **_all(TEXT, "depot", "name"),
        **_all(WHOLE, "parcels", "no_room"),
        "load": NUMBER,
        "capacity": _or_blank(NUMBER),
    },
)
COMPARISON = StoredTable(
    "comparison.csv",
    ("arm", "part"),
    {
        **_all(TEXT, "arm", "part"),
        "quantity": NUMBER,
        "unit": TEXT,
        **_all(NUMBER, "km", "van_km", "motor_km", "hours", "co2_kg", "cost"),
    },
)
ROUNDS = StoredTable(
    "rounds.csv",
    ("round",),
    {
        **_all(WHOLE, "round", "assigned", "delivered", "no_room", "starved_depots"),
        "last_leg_km": _or_blank(NUMBER),
        "kept": FLAG,
    },
)
BESIDE_VANS = (COMPARED_DELIVERIES, COMPARED_TOURS, COMPARED_DEPOTS, COMPARISON, ROUNDS)
"""The files at the top of the folder, if both "transit" and "vans" were planned."""
