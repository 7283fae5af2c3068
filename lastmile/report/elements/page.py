"""What a report says, apart from how it looks. All text is plain: the templates escape it."""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

from lastmile.report.elements import words
from lastmile.report.elements.charts import Chart
from lastmile.report.elements.option_chart import OptionChart
from lastmile.report.elements.repricing import Repricing

ON_MAP = "On map"
Facts = Sequence[tuple[str, str]]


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
        Meter(words.load(load, room), min(load / room, 1) if room else 1)
        if math.isfinite(room)
        else words.load(load, room)
        for load, room in zip(loads, capacities, strict=True)
    ]


@dataclass(frozen=True)
class PageTable:
    """`columns` maps headings to cells. `numeric` ones are set flush right, the last `totals` rows bold.

    The row `marked` is highlighted.
    """

    title: str
    columns: Mapping[str, Sequence[Any]]
    numeric: Sequence[str] = ()
    caption: str = ""
    most_rows: int | None = None
    totals: int = 0
    marked: int | None = None

    @property
    def length(self) -> int:
        return len(next(iter(self.columns.values())))

    @property
    def kinds(self) -> list[str]:
        return [self._kind(heading) for heading in self.columns]

    def _kind(self, heading: str) -> str:
        """A column's class in report.css, by which a phone lays out each row as a card."""
        cells = self.columns[heading][: self.most_rows]
        if heading == next(name for name in self.columns if name != ON_MAP):
            return "name"
        if heading in self.numeric:
            return "number"
        if any(isinstance(cell, Meter) for cell in cells):
            return "broad"
        return (
            "pin" if heading == ON_MAP else "long" if any(len(str(cell)) > 16 for cell in cells) else "short"
        )

    @property
    def rows(self) -> list[tuple[Any, ...]]:
        return list(zip(*self.columns.values(), strict=True))[: self.most_rows]


@dataclass(frozen=True)
class Section:
    """Shown in the order of its fields. `facts` come in groups, each with a heading or with none."""

    title: str
    text: Sequence[str] = ()
    charts: Sequence[Chart] = ()
    tables: Sequence[PageTable] = ()
    facts: Sequence[tuple[str, Facts]] = ()
    points: Sequence[str] = ()


@dataclass(frozen=True)
class Brief:
    """What a study tells on its first two printed pages, besides its answer, figures and map.

    Attributes:
        transit: what transit adds, or what would have to change; "" if that was not planned.
        firmness: what the recommendation hangs on.
        options: stands before the map, and `prices` after it, beneath the sliders of `repricing`.
    """

    transit: str
    firmness: str
    chart: OptionChart
    options: Section
    repricing: Repricing
    prices: Section


@dataclass(frozen=True)
class Page:
    """`answer` is the first sentence. `glance` stands under the figures, and `cover` in place of a map.

    With a `brief`, the sections are its appendix.
    """

    title: str
    answer: str
    detail: str
    figures: Sequence[Figure]
    sections: Sequence[Section | None]
    cautions: Sequence[str] = ()
    glance: Chart | None = None
    cover: Sequence[Chart] = ()
    subtitle: str = ""
    brief: Brief | None = None
