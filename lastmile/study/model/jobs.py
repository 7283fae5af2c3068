"""Parcels as the tours see them: at distinct doors, and bundled where many go to one."""

from dataclasses import dataclass
from itertools import cycle

import numpy as np
import pandas as pd

from lastmile.study.model.grid import ground_metres
from lastmile.study.scenario.sections import Goods
from lastmile.tours.problem import JOB, records
from planner_io.errors import InputError

_TRAITS = ["door", "lane", "ready", "due", "collects", "opens", "goods", "is_pickup", "is_bulky", "urgency"]
_ALIKE = [*_TRAITS, "size", "service_s"]

_CURVE_BITS = 16
_MOST_CLASSES_APART = 63
"""The tour search has a bit for each."""


@dataclass(frozen=True, eq=False)
class Jobs:
    """A job is one or more parcels that are alike and travel together. Arrays have a value for each job.

    Those that are not listed here are the columns of the day's parcels.

    Attributes:
        doors: (doors, 2) latitudes and longitudes. Doors and jobs that lie close are listed close together.
            An address whose parcels have no hour in common is listed as several doors.
        of_parcel: each parcel's job.
        classes: the classes of goods, among which `goods` is a position.
        count, size: of all its parcels.
        service_s: the time of all its parcels at the door, where they state one; else NaN.
        urgency: from 1 for the lowest priority to 2 for the highest. It decides where room is short.
        records: each job as the tour search takes it, a `JOB`, but for its place.
    """

    doors: np.ndarray
    of_parcel: np.ndarray
    classes: list[str]
    door: np.ndarray
    warehouse: np.ndarray
    lane: np.ndarray
    ready: np.ndarray
    opens: np.ndarray
    due: np.ndarray
    collects: np.ndarray
    goods: np.ndarray
    is_pickup: np.ndarray
    is_bulky: np.ndarray
    urgency: np.ndarray
    count: np.ndarray
    size: np.ndarray
    service_s: np.ndarray
    records: np.ndarray

    def __len__(self) -> int:
        return len(self.door)

    @property
    def rows(self) -> np.ndarray:
        """The numbers of all jobs."""
        return np.arange(len(self))

    @classmethod
    def of(cls, parcels: pd.DataFrame, largest: float, goods: Goods) -> "Jobs":
        """Bundles hold a size of at most `largest`, and some hold less, so that vehicles can be filled."""
        codes, classes = pd.factorize(parcels["goods"], sort=True)
        level, levels = pd.factorize(parcels["priority"], sort=True)
        urgency = 1 + level / max(len(levels) - 1, 1)
        parcels = parcels.assign(door=_doors(parcels), goods=codes, urgency=urgency)
        job = (
            parcels.assign(bundle=_bundles(parcels, largest))
            .groupby([*_ALIKE, "bundle"], dropna=False)
            .ngroup()
        )
        of_parcel = job.to_numpy()
        first = parcels.iloc[np.unique(of_parcel, return_index=True)[1]]
        count = np.bincount(of_parcel)
        size = first["size"].to_numpy() * count
        bits, apart = _goods_bits(list(classes), goods)
        return cls(
            doors=parcels.groupby("door")[["lat", "lon"]].first().to_numpy(),
            of_parcel=of_parcel,
            classes=list(classes),
            **{name: first[name].to_numpy() for name in (*_TRAITS, "warehouse")},
            count=count,
            size=size,
            service_s=first["service_s"].to_numpy() * count,
            records=records(
                JOB,
                len(count),
                sender=first["warehouse"],
                size=size,
                parcels=count,
                goods=bits[first["goods"]],
                apart=apart[first["goods"]],
                is_pickup=first["is_pickup"],
            ),
        )


def _doors(parcels: pd.DataFrame) -> np.ndarray:
    """Each parcel's door. Parcels at one door share their stop, so their windows must overlap."""
    places = parcels.assign(curve=_z_order(parcels))
    at_address = places.groupby(["lat", "lon"])
    has_common_hour = at_address["opens"].transform("max") < at_address["due"].transform("min")
    places["opening"] = parcels["opens"].mask(has_common_hour, 0)
    return places.groupby(["curve", "lat", "lon", "opening"]).ngroup().to_numpy()


def _bundles(parcels: pd.DataFrame, largest: float) -> np.ndarray:
    """A number that tells the bundles of alike parcels apart."""
    alike = parcels.groupby(_ALIKE, dropna=False)
    group = alike.ngroup().to_numpy()
    bundle = alike.cumcount().to_numpy(copy=True)
    size = parcels["size"].to_numpy()
    many = np.flatnonzero((np.bincount(group)[group] > 1) & (2 * size <= largest))
    for positions in pd.Series(many).groupby(group[many]).indices.values():
        rows = many[positions]
        bundle[rows] = _doubling(len(rows), int(min(largest / size[rows[0]], len(rows))))
    return bundle


def _doubling(count: int, most: int) -> list[int]:
    """The bundle of each of `count` parcels. Their sizes go 1, 2, 4 and on up to `most`, over and over."""
    sizes = cycle([most >> shift for shift in reversed(range(most.bit_length()))])
    bundles = []
    for number, size in enumerate(sizes):
        bundles += [number] * size
        if len(bundles) >= count:
            break
    return bundles[:count]


def _goods_bits(classes: list[str], goods: Goods) -> tuple[np.ndarray, np.ndarray]:
    """For each class its own bit, and the bits of those that it may not travel with. Most have neither."""
    ruled = [name for name in classes if any(name in group for group in goods.apart)]
    if len(ruled) > _MOST_CLASSES_APART:
        raise InputError(
            f"goods.apart names {len(ruled)} classes of these parcels, and a study takes "
            f"{_MOST_CLASSES_APART}; give one name to classes that have the same rules"
        )
    bit = {name: 1 << position for position, name in enumerate(ruled)}
    apart = [sum(bit[other] for other in ruled if not goods.may_share(name, other)) for name in classes]
    return np.array([bit.get(name, 0) for name in classes], np.int64), np.array(apart, np.int64)


def _z_order(places: pd.DataFrame) -> np.ndarray:
    """Each place's position along a Morton curve, on which places that lie close tend to be close."""
    metres = ground_metres(places)
    north, east = (metres / max(metres.max(), 1) * (2**_CURVE_BITS - 1)).astype(np.int64).T
    position = np.zeros_like(north)
    for bit in range(_CURVE_BITS):
        position |= (north >> bit & 1) << (2 * bit + 1)
        position |= (east >> bit & 1) << (2 * bit)
    return position
