"""The trips that bring containers from a warehouse to their first stop."""

from typing import Any

import numpy as np
import pandas as pd

from lastmile.study.model.costs import Quantity
from lastmile.study.transit.service import TransitService
from lastmile.tours.problem import SLACK

_COLUMNS = ["warehouse", "stop", "start", "first_run", "last_run", "cost"]


def first_leg_trips(service: TransitService, containers: pd.DataFrame) -> tuple[pd.DataFrame, np.ndarray]:
    """The trips there and back, and the row among them of each container, or -1.

    `containers` has `warehouse`, `size`, `ready`, `goods_bits`, `apart_bits`, `first_stop`, `needs_trip`,
    `trip_cost` (of a trip of its own), `leaves` (the departure of its run) and `dispatch` (the start of a
    trip that just makes that). A trip starts as late as its first run allows.
    """
    per_s = service.costs.rate(Quantity.HOUR, "first leg") / 3600
    trips: list[tuple[float, ...]] = []
    trip_of = np.full(len(containers), -1)
    waiting = containers.assign(row=np.arange(len(containers)))[containers["needs_trip"]]
    waiting = waiting.sort_values("leaves", kind="stable")
    for (warehouse, stop), own in waiting.groupby(["warehouse", "first_stop"]):
        left = list(own.itertuples(index=False))
        while left:
            aboard, left = _one_trip(service, left, per_s)
            trip_of[[box.row for box in aboard]] = len(trips)
            first = aboard[0]
            last_run = aboard[-1].leaves
            cost = first.trip_cost + per_s * (last_run - first.leaves)
            trips.append((warehouse, stop, first.dispatch, first.leaves, last_run, cost))
    return pd.DataFrame(trips, columns=_COLUMNS).astype({"warehouse": int, "stop": int}), trip_of


def _one_trip(service: TransitService, boxes: list[Any], per_s: float) -> tuple[list[Any], list[Any]]:
    """The containers that go with the first of `boxes`, and those that stay.

    A trip takes containers for later runs if waiting with them costs less than coming again, so nothing is
    left at a stop.
    """
    first = boxes[0]
    latest = first.leaves + service.scenario.first_leg.seconds("max_wait")
    room = service.first_leg.capacity * (1 + SLACK) - first.size
    apart = first.apart_bits
    aboard = [first]
    staying = []
    for box in boxes[1:]:
        is_soon = box.leaves <= latest and per_s * (box.leaves - aboard[-1].leaves) <= first.trip_cost
        fits = box.size <= room and not box.goods_bits & apart
        if is_soon and fits and box.ready <= first.dispatch + 1:
            aboard.append(box)
            room -= box.size
            apart |= box.apart_bits
        else:
            staying.append(box)
    return aboard, staying
