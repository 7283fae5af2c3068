"""Parcels into containers, each for one depot."""

import numpy as np
import pandas as pd

from lastmile.study.model.skims import Reach
from lastmile.tours.state import SLACK

_ALIKE = ["warehouse", "site", "modes", "max_transfers"]


def pack(riders: pd.DataFrame, reach: Reach, is_loose: bool) -> tuple[pd.DataFrame, np.ndarray]:
    """The containers, and the row among them of each rider.

    `riders` has `warehouse`, `site`, `lane`, `modes`, `max_transfers`, `ready`, `deadline`, `size`, `parcels`
    and `undelivered_cost`. Taken by urgency, each goes into the first container that has room and can still
    be in time once it is ready. With `is_loose` each is its own.
    """
    container = np.arange(len(riders))
    if not is_loose:
        riders = riders.assign(
            earliest=reach.earliest[riders["lane"], riders["site"]],
            room=reach.container[riders["warehouse"], riders["site"]] * (1 + SLACK),
            row=container,
        )
        ordered = riders.sort_values(
            ["earliest", "deadline", "size"], ascending=[True, True, False], kind="stable"
        )
        count = 0
        for _, own in ordered.groupby(_ALIKE):
            unfilled: list[list[float]] = []
            smallest = own["size"].min()
            for row, size, earliest, deadline, room in own[
                ["row", "size", "earliest", "deadline", "room"]
            ].itertuples(False):
                box = next((box for box in unfilled if size <= box[1] and earliest <= box[2]), None)
                if box is None:
                    unfilled.append(box := [count, room, deadline])
                    count += 1
                container[row], box[1], box[2] = box[0], box[1] - size, min(box[2], deadline)
                if box[1] < smallest:
                    unfilled.remove(box)
    sums = dict.fromkeys(("size", "parcels", "undelivered_cost"), "sum")
    packed = riders.groupby(container).agg(
        dict.fromkeys(_ALIKE, "first") | {"ready": "max", "deadline": "min"} | sums
    )
    return packed.assign(container=[f"c{number + 1}" for number in packed.index]), container
