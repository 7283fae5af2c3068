"""The layer of loaded lines, with what its time slider and its popups need. Drawn by `assets/loads.js`."""

import numpy as np
import pandas as pd
import shapely

from gtfs_import.modes import RIDESHARE
from lastmile.report.elements import palette, words
from lastmile.report.elements.charts import minute_step
from lastmile.report.elements.plan_facts import day_minutes, fill, line_names, stops_named
from lastmile.report.maps.route_shapes import Courses
from lastmile.report.maps.scene import Key, Layer
from lastmile.routing.plan import Plan

_MOST_SLOTS = 32
_MOST_CELLS = 120_000
_GRADES = (
    (0.0, palette.SKY, "under half full"),
    (0.5, palette.BLUE, "half full or more"),
    (0.8, palette.AMBER, "80% full or more"),
    (0.95, palette.RED, "95% full or more"),
)


def load_layer(plan: Plan, courses: Courses) -> Layer | None:
    loads = plan.loads
    timetable = plan.timetable
    if loads.empty:
        return None
    limited = np.isfinite(loads["capacity"])
    grades = [
        *(_GRADES if limited.any() else ()),
        *([] if limited.all() else [(-1.0, palette.INDIGO, "no limit")]),
    ]
    grades.sort()
    cells, first, width = _cells(plan, courses)
    stops, ends = np.unique(courses.ends, return_inverse=True)
    is_car = timetable.vehicles["mode"].to_numpy()[courses.vehicle] == RIDESHARE
    extra = {
        "grades": [grade[:2] for grade in grades],
        "slots": [
            f"{words.clock(first + width * slot)}–{words.clock(first + width * (slot + 1))}"
            for slot in range(cells["slot"].max() + 1)
        ],
        "unit": "parcels" if (plan.parcels["size"] == 1).all() else "size units",
        "courses": line_names(timetable.vehicles.iloc[courses.vehicle]).tolist(),
        "firstStep": courses.first_step.tolist(),
        "link": courses.link.tolist(),
        "carLinks": np.unique(courses.link[np.repeat(is_car, np.diff(courses.first_step))]).tolist(),
        "ends": ends.ravel().tolist(),
        "stops": stops_named(timetable, timetable.stops["stop_id"].iloc[stops])["name"].tolist(),
        "cells": {
            name: _short(cells[name]) for name in ("step", "slot", "carried", "room", "load", "capacity")
        },
    }
    keys = [Key("line", palette.BLUE), *(Key("line", colour, label) for _, colour, label in grades)]
    hint = "Wider lines carry more." + (" Colour is the average of the runs used." if limited.any() else "")
    loaded = np.isin(np.arange(len(courses.lines)), courses.link[cells["step"]])
    lines = np.where(loaded, courses.lines, shapely.LineString())
    return Layer("Lines with parcels", "loads", lines, keys, hint=hint, extra=extra)


def _cells(plan: Plan, courses: Courses) -> tuple[pd.DataFrame, int, int]:
    """For each step and slot of time: all that is `carried`, the `room` for it, and the fullest run.

    Also the start of the first slot and the slots' width, in minutes. No limit is written as -1.
    """
    loads = plan.loads
    minute = day_minutes(plan.timetable, loads["depart"])
    rows = loads[["load", "capacity"]].assign(
        step=courses.steps(loads),
        fill=fill(loads),
        minute=minute,
    )
    rows = rows.sort_values(["fill", "load"], ascending=False, kind="stable")
    width = minute_step(max(np.ptp(minute) / _MOST_SLOTS, 15))
    while True:
        first = int(minute.min() // width * width)
        cells = (
            rows.assign(slot=((rows["minute"] - first) // width).astype(int))
            .groupby(["step", "slot"], as_index=False)
            .agg(
                carried=("load", "sum"),
                room=("capacity", "sum"),
                load=("load", "first"),
                capacity=("capacity", "first"),
            )
        )
        if len(cells) <= _MOST_CELLS or width >= 180:
            return cells.replace(np.inf, -1), first, width
        width = minute_step(width + 1)


def _short(values: pd.Series) -> list[float]:
    """Whole numbers without their ".0", which would be a third of the text."""
    return (values.astype(int) if (values % 1 == 0).all() else values.round(4)).tolist()
