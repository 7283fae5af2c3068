"""Lays out charts in percent of their frame. The templates draw them as SVG, which needs no script."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from lastmile.report.elements import words

_MINUTE_STEPS = (1, 2, 5, 10, 15, 30, 60, 120, 180, 360, 720, 1440)


class Series(NamedTuple):
    name: str
    colour: str
    values: ArrayLike
    dashed: bool = False


class Mark(NamedTuple):
    """A bar, or a dot if it has no size. `tip` gives its exact value."""

    colour: str
    tip: str
    x: float
    y: float
    width: float = 0
    height: float = 0


@dataclass(frozen=True)
class Axis:
    low: float
    high: float
    ticks: Sequence[tuple[float, str]]
    label: str

    def place(self, value: Any) -> Any:
        return np.round(100 * (value - self.low) / (self.high - self.low), 2)


@dataclass(frozen=True)
class Chart:
    title: str
    caption: str
    x: Axis
    y: Axis
    series: Sequence[Series]
    bars: Sequence[Mark] = ()
    dots: Sequence[Mark] = ()
    lines: Sequence[tuple[Series, str]] = ()


def round_step(least: float) -> float:
    """The smallest of 1, 2 or 5 times a power of ten that is at least `least`."""
    power = 10.0 ** math.floor(math.log10(least))
    return next(power * factor for factor in (1, 2, 5, 10) if power * factor >= least * (1 - 1e-9))


def minute_step(least: float) -> int:
    """The same for lengths of time."""
    return next((step for step in _MINUTE_STEPS if step >= least), 1440 * math.ceil(least / 1440))


def value_axis(values: ArrayLike, label: str, *, from_zero: bool = True) -> Axis:
    known = np.asarray(values, float).ravel()
    known = known[np.isfinite(known)]
    if from_zero or not len(known) or np.ptp(known) <= 1e-6 * np.abs(known).max():
        known = np.append(known, 0)
    step = round_step((np.ptp(known) or 1) / 5)
    if np.all(known % 1 == 0):
        step = max(step, 1)
    first = math.floor(known.min() / step)
    ticks = step * np.arange(first, max(math.ceil(known.max() / step - 1e-9), first + 1) + 1)
    unit, suffix = (1e6, " M") if step >= 1e5 else (1, "")
    digits = max(-math.floor(math.log10(step / unit) + 1e-9), 0)
    texts = [f"{tick / unit:,.{digits}f}{suffix}".replace("-", "−") if tick else "0" for tick in ticks]
    return Axis(ticks[0], ticks[-1], list(zip(ticks, texts, strict=True)), label)


def span_axis(edges: np.ndarray, label: str, say: Callable[[float], str], step: float) -> Axis:
    """An axis from the first edge to the last, with a tick at each multiple of `step`."""
    ticks = step * np.arange(math.ceil(edges[0] / step - 1e-9), math.floor(edges[-1] / step + 1e-9) + 1)
    return Axis(edges[0], edges[-1], [(tick, say(tick)) for tick in ticks], label)


def named_axis(names: Sequence[str], label: str) -> Axis:
    """Positions 0, 1, 2 and so on, of which as many are named as there is room for."""
    every = math.ceil(sum(len(name) + 2 for name in names) / 48) or 1
    return Axis(-0.5, len(names) - 0.5, list(enumerate(names))[::every], label)


def columns(
    title: str,
    caption: str,
    x: Axis,
    unit: str,
    spans: Sequence[str],
    series: Sequence[Series],
    *,
    stacked: bool = False,
) -> Chart:
    """Columns of equal width across `x`, one for each of `spans`; series stand side by side or stacked."""
    values = np.array([one.values for one in series], float)
    tops = values.cumsum(axis=0) if stacked else values
    y = value_axis(tops, unit)
    slot = 100 / len(spans)
    width = 0.84 * slot / (1 if stacked else len(series))
    bars = [
        Mark(
            series[row].colour,
            f"{series[row].name}, {spans[at]}: {words.number(values[row, at])}",
            round(slot * (at + 0.08) + (0 if stacked else row * width), 2),
            y.place(tops[row, at]),
            round(width, 2),
            y.place(values[row, at]),
        )
        for row, at in zip(*np.nonzero(values > 0), strict=True)
    ]
    return Chart(title, caption, x, y, series, bars=bars)


def histogram(
    title: str,
    caption: str,
    label: str,
    unit: str,
    series: Sequence[Series],
    *,
    weights: ArrayLike | None = None,
    minutes: bool = False,
) -> Chart:
    """How the values of each series spread, from zero up."""
    samples = [np.asarray(one.values, float) for one in series]
    most = max(np.nanmax(sample, initial=0) for sample in samples) or 1
    rounded, say = (minute_step, words.duration) if minutes else (round_step, words.number)
    width = rounded(most / (32 if len(series) == 1 else 20))
    edges = width * np.arange(math.floor(most / width) + 2)
    counted = [
        one._replace(values=np.histogram(sample, edges, weights=weights)[0])
        for one, sample in zip(series, samples, strict=True)
    ]
    spans = [f"{say(edge)} to {say(edge + width)}" for edge in edges[:-1]]
    tick = rounded(max(edges[-1] / 6, width))
    if minutes:
        label, per_unit = (f"{label}, hours", 60) if tick >= 60 else (f"{label}, minutes", 1)
    else:
        per_unit = 1
    x = span_axis(edges, label, lambda value: words.number(value / per_unit), tick)
    return columns(title, caption, x, unit, spans, counted)


def curves(
    title: str,
    caption: str,
    x: Axis,
    unit: str,
    at: Sequence[tuple[float, str]],
    series: Sequence[Series],
    *,
    from_zero: bool = True,
) -> Chart:
    """A line for each series over the positions and names in `at`. A missing value breaks its line."""
    values = np.array([one.values for one in series], float)
    y = value_axis(values, unit, from_zero=from_zero)
    dots = []
    lines = []
    for one, row in zip(series, values, strict=True):
        path = []
        pen = "M"
        for (position, name), value in zip(at, row, strict=True):
            if math.isfinite(value):
                tip = f"{one.name}, {name}: {words.number(value)}"
                dots.append(Mark(one.colour, tip, x.place(position), y.place(value)))
                path.append(f"{pen}{dots[-1].x} {100 - dots[-1].y:.2f}")
            pen = "L" if math.isfinite(value) else "M"
        lines.append((one, "".join(path)))
    return Chart(title, caption, x, y, series, dots=dots if len(at) <= 30 else [], lines=lines)
