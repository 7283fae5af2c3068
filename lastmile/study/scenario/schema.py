"""`Scenario`: all the inputs of a study."""

import os
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Annotated, Any, Self

from pydantic import AfterValidator, BeforeValidator, Field, PrivateAttr, ValidationError, model_validator

from lastmile.study.scenario.defaults import FORMAT_VERSION, with_defaults
from lastmile.study.scenario.files import read_toml, write_toml
from lastmile.study.scenario.in_memory import InMemory, Source, captured
from lastmile.study.scenario.keys import dotted_keys, explain, hint, sections_of, set_keys
from lastmile.study.scenario.sections import (
    Demand,
    Depots,
    ElectricVans,
    FeedLimits,
    FirstLeg,
    Fleet,
    Goods,
    LastLeg,
    Lockers,
    Objective,
    RideShare,
    Routing,
    Tables,
    Tours,
    Traffic,
    Transit,
)
from lastmile.study.scenario.values import (
    Date,
    Delays,
    Feed,
    Keys,
    Listed,
    Row,
    Streets,
    Table,
    Timezone,
    as_list,
    shown,
)
from planner_io.errors import InputError
from planner_io.headers import nearest

OPTION_NAMES = ("vans", "electric_vans", "bikes", "hubs", "best_without_transit", "transit", "best")
"""The built-in options, in the order in which results list them."""

_WITH_TRANSIT = ("transit", "best")
"""The options that mean nothing without feeds or rides."""


def _known_options(value: Any) -> list[str]:
    names = as_list(value)
    choices = ", ".join(OPTION_NAMES)
    if not names:
        raise ValueError(f"is empty; list some of {choices}")
    for name in names:
        if name not in OPTION_NAMES:
            close = nearest(str(name), OPTION_NAMES)
            remedy = f"the nearest is {close}, out of {choices}" if close else f"choose from {choices}"
            raise ValueError(f"names {shown(name)}, which is no option; {remedy}")
    return [name for name in OPTION_NAMES if name in names]


def _one_table(rows: list[Any]) -> list[Any]:
    if not rows or (len(rows) > 1 and not all(isinstance(row, dict) for row in rows)):
        raise ValueError('needs one table, or a list such as [{id = "north", lat = 52.5, lon = 13.4}]')
    return rows


class Scenario(Keys):
    """All the inputs of a study. It is checked when it is made, and never changes.

    The keywords are the keys of a scenario file, with a dict for each section, and each is an attribute too:
    `scenario.vans.capacity`. Wherever the file takes a table's path, a DataFrame or a GeoDataFrame in any
    CRS will do, and for an area a shapely geometry in degrees. `feeds` takes `Timetable`s, `roads` a
    `RoadNetwork` or an osmnx graph, and `delays` a `DelayModel`. Paths count from the working folder.

    Raises:
        InputError: a key is unknown or missing, or has a wrong value.

    Example:
        >>> import lastmile
        >>> yard = {"id": "yard", "lat": 40.72, "lon": -74.0}
        >>> scenario = lastmile.Scenario(warehouses=[yard], demand={"parcels": "parcels.csv"})
        >>> scenario.replace({"vans.cost_per_hour": 35}).electric_vans.cost_per_hour
        35.0
    """

    format_version: int = FORMAT_VERSION
    name: str = "Parcels on transit"
    currency: str = "EUR"
    seed: Annotated[int, Field(ge=0, lt=2**32, strict=True)] = 0
    date: Date | None = None
    timezone: Timezone | None = None
    feeds: Annotated[list[Feed], Listed] = Field(default=[])
    rides: Annotated[list[Table], Listed] = Field(default=[])
    roads: Streets | None = None
    place: str | None = None
    zones: Table | None = None
    delays: Delays | None = None
    warehouses: Annotated[list[Row], Listed, AfterValidator(_one_table)]
    options: Annotated[list[str], BeforeValidator(_known_options)] = Field(default=list(OPTION_NAMES))
    credits: Annotated[list[str], Listed] = Field(default=[])
    demand: Demand
    objective: Objective = Objective()
    depots: Depots = Depots()
    lockers: Lockers = Lockers()
    routing: Routing = Routing()
    transit: Transit = Transit()
    traffic: Traffic = Traffic()
    ride_share: RideShare = RideShare()
    first_leg: FirstLeg = Field(title="First leg")
    last_leg: LastLeg = Field(title="Courier")
    vans: Fleet = Field(title="Van")
    electric_vans: ElectricVans = Field(title="Electric van")
    trucks: Fleet = Field(title="Truck")
    goods: Goods = Goods()
    tours: Tours = Tours()
    tables: Tables = Tables()
    limits: FeedLimits = FeedLimits()
    sources: dict[str, str] = Field(default={})

    _folder: Path = PrivateAttr()
    _label: str = PrivateAttr()

    def __init__(self, /, **keys: Any) -> None:
        stated = {name: captured(value, name) for name, value in keys.items()}
        self._adopt({"format_version": FORMAT_VERSION} | stated, Path.cwd(), "Scenario")

    @classmethod
    def load(cls, path: str | os.PathLike[str], changes: Mapping[str, Any] | None = None) -> Self:
        """The scenario in a TOML file, with any `changes` as in `replace`. Paths count from its folder."""
        file = _as_path(path, "Scenario.load")
        stated = read_toml(file)
        set_keys(stated, _as_changes(changes or {}), KEYS)
        return cls._of(stated, file.parent.absolute(), str(path))

    def replace(self, changes: Mapping[str, Any]) -> Self:
        """A scenario with other values for some dotted keys, such as {"vans.capacity": 200}.

        It is what the file would give if it said so: the defaults that follow those keys follow them again,
        and paths count from the same folder. None takes away a limit or an input.
        """
        stated = self.stated()
        set_keys(stated, _as_changes(changes), KEYS)
        return self._of(stated, self._folder, self._label)

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the stated keys as a TOML file, and each table in memory as a Parquet file beside it.

        Raises:
            InputError: the file cannot be written, or the scenario holds an object that has no file, such as
                a `Timetable`. The message says what to put in its place.
        """
        write_toml(self.stated(), _as_path(path, "Scenario.save"))

    @property
    def has_transit(self) -> bool:
        """Whether there are any feeds or shared rides for parcels to ride on."""
        return bool(self.feeds or self.rides)

    def inputs(self) -> list[Source]:
        """Each file, folder and object in memory that the scenario names, once."""
        return list(dict.fromkeys(_sources_in(self.stated())))

    def as_json(self) -> dict[str, Any]:
        """Every key with its value, as a summary records it. An input in memory is only fingerprinted."""
        return self.model_dump(mode="json")

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Scenario) and self.as_json() == other.as_json()

    def __repr__(self) -> str:
        keys = ", ".join(f"{name}={shown(value)}" for name, value in self.stated().items())
        return f"Scenario({keys})"

    __str__ = __repr__

    @classmethod
    def _of(cls, stated: dict[str, Any], folder: Path, label: str) -> Self:
        scenario = cls.__new__(cls)
        scenario._adopt(stated, folder, label)
        return scenario

    def _adopt(self, stated: dict[str, Any], folder: Path, label: str) -> None:
        """Check the keys and take them on. Paths count from `folder`, and messages begin with `label`."""
        try:
            keys = with_defaults(stated)
        except InputError as error:
            raise InputError(f"{label} {error}") from None
        if not (stated.get("feeds") or stated.get("rides")):
            keys.setdefault("options", [name for name in OPTION_NAMES if name not in _WITH_TRANSIT])
        try:
            self.__pydantic_validator__.validate_python(keys, self_instance=self, context={"folder": folder})
        except ValidationError as error:
            lines = explain(error, stated, KEYS)
            raise InputError("\n".join(f"{label}: {line}" for line in lines)) from None
        self._folder = folder
        self._label = label
        # The defaults that were filled in above must not count as stated.
        self.model_fields_set.intersection_update(stated)
        for section in sections_of(KEYS):
            getattr(self, section).model_fields_set.intersection_update(stated.get(section, {}))

    @model_validator(mode="after")
    def _check_inputs(self) -> Self:
        for name in self.options:
            if name in _WITH_TRANSIT and not self.has_transit:
                raise ValueError(
                    f'options names {name}, which needs feeds = ["FEED.zip"], rides, or both; '
                    "best_without_transit is the best mix by road"
                )
        if self.roads and self.place:
            raise ValueError("roads and place both name the streets; keep one")
        if not (self.demand.parcels or self.demand.population or self.roads or self.place):
            raise ValueError(
                "nothing says where the doors are; add roads, demand.population or demand.parcels"
            )
        return self

    @model_validator(mode="after")
    def _check_goods(self) -> Self:
        to_the_door = list(dict.fromkeys(("van", self.last_leg.mode)))
        for goods in self.goods.vehicles:
            if not any(self.goods.may_carry(mode, goods) for mode in to_the_door):
                remedy = f"add {' or '.join(to_the_door)}, or change last_leg.mode"
                raise ValueError(f"goods.vehicles.{goods} lists no vehicle that goes to a door; {remedy}")
        return self

    @model_validator(mode="after")
    def _check_sources(self) -> Self:
        factors = [key for key, field in KEYS.items() if field.title]
        for key in self.sources:
            if key not in factors:
                raise ValueError(f"sources names {key}, which is no assumption{hint(key, factors)}")
        return self


KEYS = dotted_keys(Scenario)
"""Each key of a scenario by its dotted name. One with a `title` is shown as an assumption."""


def _as_path(path: Any, method: str) -> Path:
    if not isinstance(path, str | os.PathLike) or not Path(path).name:
        raise InputError(f"{method}: path is {shown(path)}; give the path of a TOML file")
    return Path(path).expanduser()


def _as_changes(changes: Any) -> Mapping[str, Any]:
    if not isinstance(changes, Mapping):
        raise InputError(f'changes is {shown(changes)}; give a dict such as {{"vans.capacity": 200}}')
    return changes


def _sources_in(value: Any) -> Iterator[Source]:
    if isinstance(value, Path | InMemory):
        yield value
    elif isinstance(value, dict):
        yield from _sources_in(list(value.values()))
    elif isinstance(value, list):
        for item in value:
            yield from _sources_in(item)
