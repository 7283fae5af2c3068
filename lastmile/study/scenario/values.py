"""The kinds of value that a scenario's keys take, with their checks."""

import datetime as dt
import reprlib
from pathlib import Path
from typing import Annotated, Any, get_args

from pydantic import (
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    PlainSerializer,
    PlainValidator,
    ValidationInfo,
    field_validator,
)

from gtfs_import import Timetable
from lastmile.delays.model import DelayModel
from lastmile.roads import RoadNetwork
from lastmile.study.scenario.in_memory import InMemory, json_form
from planner_io.clock import check_timezone, to_date
from planner_io.durations import to_seconds
from planner_io.formats.named_frames import NamedFrame

_SHORT = reprlib.Repr()
_SHORT.maxlevel = 2
_SHORT.maxstring = _SHORT.maxother = 100


def shown(value: Any) -> str:
    """A value in a message or a `repr`. It is never longer than a line or two."""
    if isinstance(value, Path):
        value = str(value)
    return " ".join(_SHORT.repr(value).splitlines())


def as_list(value: Any) -> Any:
    """A key that takes a list also takes a single item."""
    return value if isinstance(value, list | tuple) else [value]


def as_json(value: Any) -> Any:
    """A checked value as a summary records it: paths as text, and objects by their fingerprints."""
    if isinstance(value, InMemory):
        return json_form(value)
    if isinstance(value, dict):
        return {name: as_json(item) for name, item in value.items()}
    if isinstance(value, list):
        return [as_json(item) for item in value]
    return value if isinstance(value, str | int | float | None) else str(value)


def _existing(value: Any, info: ValidationInfo, objects: str) -> Path:
    """The absolute path of a file or folder. `objects` says what a script may give in its place."""
    if not isinstance(value, str | Path) or not str(value):
        raise ValueError(f"is {shown(value)}; give the name of a file, in quotes, or in Python {objects}")
    if any(ord(letter) < 32 for letter in str(value)):
        raise ValueError(
            f"is {shown(value)}: a backslash in it was read as the start of an escape; write paths with /"
        )
    folder = (info.context or {}).get("folder", Path())
    for spelling in (str(value), str(value).replace("\\", "/")):  # the second as typed on Windows
        path = (folder / Path(spelling).expanduser()).absolute()
        try:
            if path.exists():
                return path
        except OSError as error:
            raise ValueError(f"is {shown(value)}, which cannot be opened: {error.strerror}") from None
    raise ValueError(f"names {path}, which does not exist; paths count from the scenario's folder")


def _table(value: Any, info: ValidationInfo) -> Any:
    return value if isinstance(value, NamedFrame) else _existing(value, info, "a DataFrame")


def _raster(value: Any, info: ValidationInfo) -> Any:
    return _existing(value, info, "a Path")


def _feed(value: Any, info: ValidationInfo) -> Any:
    return value if isinstance(value, Timetable) else _existing(value, info, "a Timetable")


def _streets(value: Any, info: ValidationInfo) -> Any:
    if isinstance(value, RoadNetwork):
        return value
    return _existing(value, info, "a RoadNetwork or an osmnx graph")


def _row_or_table(value: Any, info: ValidationInfo) -> Any:
    if isinstance(value, dict):
        return {str(name): _written(cell) for name, cell in value.items()}
    return _table(value, info)


def _delays(value: Any, info: ValidationInfo) -> Any:
    if isinstance(value, DelayModel):
        return value
    if isinstance(value, dict | NamedFrame):
        return _row_or_table(value, info)
    return _existing(value, info, "a DataFrame or a DelayModel")


def _box_or_table(value: Any, info: ValidationInfo) -> Any:
    if not isinstance(value, list | tuple):
        return _table(value, info)
    if len(value) == 4 and all(type(edge) in (int, float) for edge in value):
        west, south, east, north = map(float, value)
        if -180 <= west < east <= 180 and -90 <= south < north <= 90:
            return [west, south, east, north]
    raise ValueError(f"is {shown(value)}; give [west, south, east, north] in degrees, or a file of polygons")


def _scalar(value: Any, wanted: str) -> None:
    """Refuse a list or a table here, since the parsers of single values would print all of it."""
    if not isinstance(value, str | int | float | dt.date) or len(str(value)) > _SHORT.maxstring:
        raise ValueError(f"is {shown(value)}; give {wanted}")


def _duration(value: Any) -> Any:
    _scalar(value, "a length of time, such as 90s, 2min or 8h")
    to_seconds(value, "")
    return value


def _date(value: Any) -> str:
    _scalar(value, "a date as year-month-day, such as 2025-04-03")
    return to_date(value, "").isoformat()


def _timezone(value: Any) -> str:
    name = getattr(value, "key", value)  # of a ZoneInfo
    _scalar(name, "a time zone, such as Europe/Berlin")
    return check_timezone(str(name), "")


def _written(value: Any) -> Any:
    """TOML reads 08:00:00 and 2025-04-03 as times and dates unless they are quoted."""
    return value.isoformat() if isinstance(value, dt.time | dt.date) else value


_RECORDED = PlainSerializer(as_json)

Table = Annotated[Any, PlainValidator(_table), _RECORDED]
Raster = Annotated[Path, PlainValidator(_raster), _RECORDED]
Feed = Annotated[Path | Timetable, PlainValidator(_feed), _RECORDED]
Streets = Annotated[Path | RoadNetwork, PlainValidator(_streets), _RECORDED]
Delays = Annotated[dict[str, Any] | Path | NamedFrame | DelayModel, PlainValidator(_delays), _RECORDED]
Area = Annotated[list[float] | Path | NamedFrame, PlainValidator(_box_or_table), _RECORDED]
Row = Annotated[dict[str, Any] | Path | NamedFrame, PlainValidator(_row_or_table), _RECORDED]
Listed = BeforeValidator(as_list)

Time = Annotated[str | float, BeforeValidator(_duration)]
Clock = Annotated[str, BeforeValidator(_written)]
Date = Annotated[str, BeforeValidator(_date)]
Timezone = Annotated[str, BeforeValidator(_timezone)]
Amount = Annotated[float, Field(ge=0, strict=True)]
Positive = Annotated[float, Field(gt=0, strict=True)]
Count = Annotated[int, Field(ge=1, strict=True)]
Share = Annotated[float, Field(ge=0, le=1, strict=True)]
Speed = Annotated[float, Field(ge=1, strict=True)]


def assumed(default: Any, label: str, unit: str = "") -> Any:
    """A key that the report lists among its assumptions. In `unit`, ¤ stands for the scenario's currency."""
    return Field(default, title=label, description=unit)


class Keys(BaseModel):
    """A section of a scenario. Its `model_fields_set` names the keys that were stated."""

    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False, arbitrary_types_allowed=True)

    @field_validator("*", mode="before")
    @classmethod
    def _none_if_blank(cls, value: Any, info: ValidationInfo) -> Any:
        """TOML has no word for nothing, so "" stands for it wherever a key may be without a value."""
        is_optional = type(None) in get_args(cls.model_fields[str(info.field_name)].annotation)
        return None if is_optional and isinstance(value, str) and not value else value

    def seconds(self, key: str) -> float:
        """The length of time that a key gives, in seconds; infinite for a limit that is not set."""
        value = getattr(self, key)
        return float("inf") if value is None else to_seconds(value, key)

    def stated(self) -> dict[str, Any]:
        """The keys that were given rather than left at their defaults, with a dict for each section."""
        return {name: _stated(value) for name, value in self if name in self.model_fields_set}


def _stated(value: Any) -> Any:
    if isinstance(value, Keys):
        return value.stated()
    if isinstance(value, dict):
        return {name: _stated(item) for name, item in value.items()}
    if isinstance(value, list):
        return [_stated(item) for item in value]
    return value
