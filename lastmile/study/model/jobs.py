"""Parcels as the tours see them: at distinct doors, and bundled where many go to one."""

from dataclasses import dataclass
from itertools import cycle

import numpy as np
import pandas as pd

from lastmile.study.model.sites import ground_metres

_ALIKE = ["door", "lane", "ready", "due", "size", "collects"]
_BITS = 16


@dataclass(frozen=True, eq=False)
class Jobs:
    """A job is one or more parcels that are alike and travel together. Arrays have a value for each job.

    Attributes:
        doors: (doors, 2) latitudes and longitudes. Doors and jobs that lie close are listed close together.
        of_parcel: each parcel's job.
        count, size: of all its parcels.
    """

    doors: np.ndarray
    of_parcel: np.ndarray
    door: np.ndarray
    warehouse: np.ndarray
    lane: np.ndarray
    ready: np.ndarray
    due: np.ndarray
    collects: np.ndarray
    count: np.ndarray
    size: np.ndarray

    def __len__(self) -> int:
        return len(self.door)

    @property
    def rows(self) -> np.ndarray:
        """The numbers of all jobs."""
        return np.arange(len(self))

    @classmethod
    def of(cls, parcels: pd.DataFrame, largest: float) -> "Jobs":
        """Bundles hold a size of at most `largest`, and some hold less, so that vehicles can be filled."""
        door = parcels.assign(curve=_z_order(parcels)).groupby(["curve", "lat", "lon"]).ngroup()
        parcels = parcels.assign(door=door, bundle=0)
        alike = parcels.groupby(_ALIKE)
        many = parcels[(alike["size"].transform("size") > 1) & (2 * parcels["size"] <= largest)]
        bundle = alike.cumcount().to_numpy(copy=True)
        for rows in many.groupby(_ALIKE).groups.values():
            fitting = int(min(largest / parcels["size"].iat[rows[0]], len(rows)))
            bundle[rows] = _bundles(len(rows), fitting)
        grouped = parcels.assign(bundle=bundle).groupby([*_ALIKE, "bundle"], as_index=False)
        first = grouped["warehouse"].first()
        count = np.bincount(grouped.ngroup())
        return cls(
            doors=parcels.groupby("door")[["lat", "lon"]].first().to_numpy(),
            of_parcel=grouped.ngroup().to_numpy(),
            **{
                name: first[name].to_numpy()
                for name in ("door", "warehouse", "lane", "ready", "due", "collects")
            },
            count=count,
            size=first["size"].to_numpy() * count,
        )


def _bundles(count: int, most: int) -> list[int]:
    """The bundle of each of `count` parcels. Their sizes go 1, 2, 4 and on up to `most`, over and over."""
    sizes = cycle([most >> shift for shift in reversed(range(most.bit_length()))])
    bundles = []
    for number, size in enumerate(sizes):
        bundles += [number] * size
        if len(bundles) >= count:
            break
    return bundles[:count]


def _z_order(places: pd.DataFrame) -> np.ndarray:
    """Each place's position along a Morton curve, on which places that lie close tend to be close."""
    metres = ground_metres(places)
    north, east = (metres / max(metres.max(), 1) * (2**_BITS - 1)).astype(np.int64).T
    position = np.zeros_like(north)
    for bit in range(_BITS):
        position |= (north >> bit & 1) << (2 * bit + 1)
        position |= (east >> bit & 1) << (2 * bit)
    return position
