"""The trips that bring containers from a warehouse to their first stop."""

from typing import Any

import numpy as np
import pandas as pd

from lastmile.study.model.costs import Quantity
from lastmile.study.transit.service import TransitService
from lastmile.tours.state import SLACK

_COLUMNS = ["warehouse", "stop", "km", "start", "seconds", "wait_s"]


def first_leg_trips(service: TransitService, containers: pd.DataFrame) -> tuple[pd.DataFrame, np.ndarray]:
    """The trips there and back, and the row among them of each container, or -1.

    `containers` has `warehouse`, `size`, `ready`, `first_stop`, `first_km`, `needs_trip`, and `leaves`, the
    departure of its run. A trip starts as late as its first run allows.
    """
    vehicle = service.first_leg
    lead_s = service.scenario.first_leg.seconds("lead_time")
    trips: list[tuple[float, ...]] = []
    trip_of = np.full(len(containers), -1)
    waiting = containers.assign(row=np.arange(len(containers)))[containers["needs_trip"]]
    waiting = waiting.sort_values("leaves", kind="stable")
    for (warehouse, stop), own in waiting.groupby(["warehouse", "first_stop"]):
        km = own["first_km"].iloc[0]
        drive_s = km * 3600 / vehicle.speed_kmh
        left = list(own[["row", "size", "ready", "leaves"]].itertuples(index=False))
        while left:
            start = left[0].leaves - lead_s - drive_s - vehicle.loading_s
            aboard, left = _one_trip(service, left, start, km)
            trip_of[[box.row for box in aboard]] = len(trips)
            first, last = aboard[0].leaves, aboard[-1].leaves
            trips.append((warehouse, stop, km, start, last + drive_s - start, last - first + lead_s))
    return pd.DataFrame(trips, columns=_COLUMNS).astype({"warehouse": int, "stop": int}), trip_of


def _one_trip(
    service: TransitService, boxes: list[Any], start: float, km: float
) -> tuple[list[Any], list[Any]]:
    """The containers that go with the first of `boxes`, and those that stay.

    A trip takes containers for later runs if waiting with them costs less than coming again, so nothing is
    left at a stop.
    """
    per_hour = service.costs.rate(Quantity.HOUR, "first leg")
    worth_waiting_s = 3600 * float(service.trip_cost(np.array(km))) / per_hour if per_hour else np.inf
    latest = boxes[0].leaves + service.scenario.first_leg.seconds("max_wait")
    room = service.first_leg.capacity * (1 + SLACK) - boxes[0].size
    aboard = boxes[:1]
    staying = []
    for box in boxes[1:]:
        is_soon = box.leaves <= latest and box.leaves - aboard[-1].leaves <= worth_waiting_s
        if is_soon and box.size <= room and box.ready <= start + 1:
            aboard.append(box)
            room -= box.size
        else:
            staying.append(box)
    return aboard, staying
