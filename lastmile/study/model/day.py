"""A day: the timetable that runs on it, and the parcels to bring."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from gtfs_import import Timetable
from lastmile.delays.model import DelayModel
from lastmile.study.rides.shared_rides import SharedRides

LANE = ["warehouse", "wave", "modes", "max_transfers"]
"""What the parcels of a lane share. Transit offers them all the same."""

_MOST_WAVES = 24
"""Transit is skimmed for each ready time of a warehouse, up to so many."""


@dataclass(frozen=True, eq=False)
class Day:
    """All times are the timetable's seconds.

    Attributes:
        rides: the timetable, and the offers of shared rides.
        parcels: see `read_demand`, and `with_lanes` for two more columns.
        demand: how the parcels came about, for the summary.
        delays: how late the timetable's runs tend to be, if the scenario says so.
    """

    rides: SharedRides
    parcels: pd.DataFrame
    demand: dict[str, Any]
    delays: DelayModel | None

    @property
    def timetable(self) -> Timetable:
        """The runs whose calls are fixed."""
        return self.rides.timetable


def with_lanes(parcels: pd.DataFrame) -> pd.DataFrame:
    """The parcels with their `lane`, and their `wave`: the ready time, put off to the next of a few."""
    parcels = parcels.assign(wave=parcels.groupby("warehouse")["ready"].transform(_waves))
    return parcels.assign(lane=parcels.groupby(LANE).ngroup())


def _waves(ready: pd.Series) -> np.ndarray:
    """Each ready time, or where they are many, the last of those within the same even span of time."""
    if ready.nunique() <= _MOST_WAVES:
        return ready.to_numpy()
    span = (ready - ready.min()) * _MOST_WAVES // (ready.max() - ready.min() + 1)
    return ready.groupby(span).transform("max").to_numpy()
