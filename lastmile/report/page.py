"""What a report says, apart from how it looks. All text is plain: the templates escape it."""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

from lastmile.report import words
from lastmile.report.charts import Chart, Contest

MOST_ROWS = 40


class Figure(NamedTuple):
    """A headline figure. `key` names its place in summary.json, and `tone` is "good", "bad" or ""."""

    key: str
    label: str
    value: str
    remark: str = ""
    tone: str = ""


class Meter(NamedTuple):
    """A table cell with a bar that is `fill` full."""

    text: str
    fill: float


def fill_cells(loads: Iterable[float], capacities: Iterable[float]) -> list[Meter | str]:
    """Each load against its capacity, or alone where there is no limit."""
    return [
        Meter(f"{words.number(load)} of {words.number(room)}", min(load / room, 1) if room else 1)
        if math.isfinite(room)
        else f"{words.number(load)} (no limit)"
        for load, room in zip(loads, capacities, strict=True)
    ]


@dataclass(frozen=True)
class Table:
    """`columns` maps headings to cells. Those named in `numeric` are set flush right."""

    title: str
    columns: Mapping[str, Sequence[Any]]
    numeric: Sequence[str] = ()
    caption: str = ""
    most_rows: int | None = MOST_ROWS

    @property
    def length(self) -> int:
        return len(next(iter(self.columns.values())))

    @property
    def rows(self) -> list[tuple[Any, ...]]:
        return list(zip(*self.columns.values(), strict=True))[: self.most_rows]


@dataclass(frozen=True)
class Section:
    """Shown in the order of its fields. Tables with no rows are left out."""

    title: str
    text: Sequence[str] = ()
    contests: Sequence[Contest] = ()
    charts: Sequence[Chart] = ()
    tables: Sequence[Table] = ()
    facts: Sequence[tuple[str, str]] = ()
    points: Sequence[str] = ()


@dataclass(frozen=True)
class Page:
    """`answer` is the first sentence. `cover` takes the place of the map for a result that has none."""

    title: str
    answer: str
    detail: str
    figures: Sequence[Figure]
    sections: Sequence[Section | None]
    cautions: Sequence[str] = ()
    cover: Sequence[Chart] = ()
