"""The chart of cost against van-km, with labels that keep clear of each other and of the marks."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import islice, permutations, product
from typing import NamedTuple

import numpy as np

from lastmile.report.elements import charts
from lastmile.report.elements.charts import Axis

LINE_PX = 16
MARK_PX = 8
# The reader's font is not known, so a letter counts as wide as a bold one is on average.
_LETTER_PX = 7.2
_FRAMES = {"wide": (700, 470), "narrow": (360, 430), "paper": (720, 300)}
_TOP = 34
_RIGHT = 18
_BOTTOM = 44
_ORDERS_TRIED = 12


class Spot(NamedTuple):
    """The options at one place in the chart. `kind` is a class in brief.css."""

    van_km: float
    cost: float
    names: Sequence[str]
    remarks: Sequence[str]
    kind: str

    @property
    def is_chosen(self) -> bool:
        return "chosen" in self.kind


class Label(NamedTuple):
    """A spot's mark at `x`, `y`, and the box of its text. `tie` is the box's point nearest to the mark."""

    spot: Spot
    x: float
    y: float
    box: tuple[float, float, float, float]
    tie: tuple[float, float]

    @property
    def anchor(self) -> tuple[str, float]:
        """How and where the text is aligned, so that it hugs the mark however wide the font is."""
        left, _, right, _ = self.box
        if self.x <= left + MARK_PX:
            return "start", left
        return ("end", right) if self.x >= right - MARK_PX else ("middle", round((left + right) / 2, 1))


@dataclass(frozen=True)
class Frame:
    """The chart at one size, in pixels. `plot` is left, top, right and bottom; ticks are (pixel, text)."""

    name: str
    width: int
    height: int
    plot: tuple[float, float, float, float]
    x_ticks: Sequence[tuple[float, str]]
    y_ticks: Sequence[tuple[float, str]]
    labels: Sequence[Label]


@dataclass(frozen=True)
class OptionChart:
    title: str
    caption: str
    x_label: str
    y_label: str
    frames: Sequence[Frame]


def option_chart(title: str, caption: str, spots: Sequence[Spot], currency: str) -> OptionChart:
    """It is laid out for a desk, a phone and paper, and needs no script."""
    costs = [spot.cost for spot in spots]
    x = charts.value_axis([1.05 * spot.van_km for spot in spots], "Kilometres by van or truck, a day")
    # The room below keeps a small difference in cost from filling the chart.
    y = charts.value_axis([0.75 * min(costs), 1.05 * max(costs)], f"Cost, {currency} a day", from_zero=False)
    frames = [_frame(name, *size, x, y, spots) for name, size in _FRAMES.items()]
    return OptionChart(title, caption, x.label, y.label, frames)


def _frame(name: str, width: int, height: int, x: Axis, y: Axis, spots: Sequence[Spot]) -> Frame:
    left = round(_LETTER_PX * max(len(text) for _, text in y.ticks)) + 14
    right = width - _RIGHT
    bottom = height - _BOTTOM

    def across(value: float) -> float:
        return round(float(left + (right - left) * x.place(value) / 100), 1)

    def down(value: float) -> float:
        return round(float(bottom - (bottom - _TOP) * y.place(value) / 100), 1)

    marks = np.array([(across(spot.van_km), down(spot.cost)) for spot in spots])
    labels = _labels(spots, marks, (left + 2, _TOP - 12, width, bottom - 2))
    x_ticks = [(across(value), text) for value, text in x.ticks]
    y_ticks = [(down(value), text) for value, text in y.ticks]
    return Frame(name, width, height, (left, _TOP, right, bottom), x_ticks, y_ticks, labels)


def _labels(spots: Sequence[Spot], marks: np.ndarray, room: tuple[float, ...]) -> list[Label]:
    """Each label in turn takes the nearest free place. The best of a few orders is kept."""
    choices = [_places(spot, mark, marks, room) for spot, mark in zip(spots, marks, strict=True)]
    largest_first = sorted(range(len(spots)), key=lambda at: -len(spots[at].names) - len(spots[at].remarks))
    stride = max(math.factorial(len(spots)) // _ORDERS_TRIED, 1)
    least = math.inf
    best = {}
    for order in islice(permutations(largest_first), 0, None, stride):
        total = 0.0
        placed = dict[int, Label]()
        for at in order:
            boxes, ties, costs = choices[at]
            for other in placed.values():
                costs = costs + 1e4 * _overlap(boxes, np.array(other.box) + np.array([-4, -3, 4, 3]))
                costs = costs + 150 * _crosses(marks[at], ties, np.array(other.box))
                costs = costs + 150 * _crosses(np.array([other.x, other.y]), np.array(other.tie), boxes)
            pick = int(costs.argmin())
            total += costs[pick]
            x, y = marks[at].tolist()
            placed[at] = Label(spots[at], x, y, tuple(boxes[pick].tolist()), tuple(ties[pick].tolist()))
            if total >= least:
                break
        if total < least:
            least = total
            best = placed
    return [best[at] for at in range(len(spots))]


def _places(
    spot: Spot, mark: np.ndarray, marks: np.ndarray, room: tuple[float, ...]
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The boxes in `room` that a label could take, their ties, and how ill each suits it."""
    lines = [*spot.names, *spot.remarks]
    size = np.array([_LETTER_PX * max(map(len, lines)), LINE_PX * len(lines)])
    last = np.maximum(np.array(room[2:]) - size, room[:2])
    corners = np.array([*product(*(np.arange(room[axis], last[axis] + 1, 7) for axis in (0, 1)))])
    boxes = np.hstack([corners, corners + size]).round(1)
    ties = mark.clip(boxes[:, :2], boxes[:, 2:])
    off_centre = np.abs(corners + size / 2 - mark)
    costs = np.hypot(*(ties - mark).T) + 0.1 * np.minimum(off_centre[:, 0] + 30, off_centre[:, 1])
    for other in marks:
        costs += 1e4 * _overlap(boxes, np.r_[other - MARK_PX - 4, other + MARK_PX + 4])
        # A label that is nearer to another mark would be read as that mark's.
        costs += 25 * (
            np.hypot(*(other.clip(boxes[:, :2], boxes[:, 2:]) - other).T) < np.hypot(*(ties - mark).T)
        )
    return boxes, ties, costs


def _overlap(boxes: np.ndarray, box: np.ndarray) -> np.ndarray:
    return np.asarray(((boxes[:, :2] < box[2:]) & (boxes[:, 2:] > box[:2])).all(axis=1))


def _crosses(start: np.ndarray, ends: np.ndarray, boxes: np.ndarray) -> np.ndarray:
    """Whether lines from one start pass through boxes, judged at a few points. One of the two is single."""
    points = start + np.linspace(0.1, 0.9, 6)[:, None, None] * (np.atleast_2d(ends) - start)
    return np.asarray(((points > boxes[..., :2]) & (points < boxes[..., 2:])).all(axis=2).any(axis=0))
