"""Packing jobs into containers, each for one depot."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from lastmile.study.model.skims import Skims
from lastmile.tours.problem import SLACK

_ALIKE = ["warehouse", "site", "modes", "max_transfers"]


@dataclass(eq=False)
class _OpenContainer:
    number: int
    room: float
    deadline: float
    apart_bits: int = 0

    def takes(self, job: Any) -> bool:
        return (
            job.size <= self.room and job.earliest <= self.deadline and not job.goods_bits & self.apart_bits
        )


def pack(jobs: pd.DataFrame, skims: Skims, *, is_loose: bool) -> tuple[pd.DataFrame, np.ndarray]:
    """The containers, and the row among them of each job. With `is_loose`, each job is its own.

    `jobs` has `warehouse`, `site`, `lane`, `modes`, `max_transfers`, `ready`, `deadline`, `size`, `parcels`,
    `urgency`, `undelivered_cost`, its class of `goods`, and the `goods_bits` and `apart_bits` of a `JOB`.
    A container's `goods` are those of its classes that must stay apart from any other, joined by "|".
    """
    container = np.arange(len(jobs)) if is_loose else _first_fit(jobs, skims)
    times = {"ready": "max", "deadline": "min"}
    sums = dict.fromkeys(("size", "parcels", "undelivered_cost"), "sum")
    packed = jobs.groupby(container).agg(dict.fromkeys(_ALIKE, "first") | times | sums)
    for name in ("goods_bits", "apart_bits"):
        bits = np.zeros(len(packed), np.int64)
        np.bitwise_or.at(bits, container, jobs[name].to_numpy())
        packed[name] = bits
    packed["goods"] = ""
    ruled = jobs.assign(container=container)[jobs["goods_bits"] != 0].drop_duplicates(["container", "goods"])
    packed.update(ruled.groupby("container")["goods"].agg("|".join))
    return packed.assign(container=[f"c{number + 1}" for number in packed.index]), container


def _first_fit(jobs: pd.DataFrame, skims: Skims) -> np.ndarray:
    """Taken by urgency, each job goes into the first container that has room, and may take it in time."""
    jobs = jobs.assign(
        earliest=skims.earliest[jobs["lane"], jobs["site"]],
        room=skims.container[jobs["warehouse"], jobs["site"]] * (1 + SLACK),
        row=np.arange(len(jobs)),
    )
    ordered = jobs.sort_values(
        ["earliest", "urgency", "deadline", "size"], ascending=[True, False, True, False], kind="stable"
    )
    container = np.empty(len(jobs), int)
    count = 0
    for _, alike in ordered.groupby(_ALIKE):
        unfilled: list[_OpenContainer] = []
        smallest = alike["size"].min()
        for job in alike[
            ["row", "size", "earliest", "deadline", "room", "goods_bits", "apart_bits"]
        ].itertuples(index=False):
            box = next((box for box in unfilled if box.takes(job)), None)
            if box is None:
                box = _OpenContainer(count, job.room, job.deadline)
                unfilled.append(box)
                count += 1
            container[job.row] = box.number
            box.room -= job.size
            box.apart_bits |= job.apart_bits
            box.deadline = min(box.deadline, job.deadline)
            if box.room < smallest:
                unfilled.remove(box)
    return container
