"""The trunk of each link from a warehouse to a site: a truck, or transit."""

from typing import NamedTuple

import numpy as np

from lastmile.study.model.options import Option
from lastmile.study.model.skims import Skims


class Arrivals(NamedTuple):
    """What became of each job once the containers were routed.

    Attributes:
        site: the depot that transit brings it to, or `NO_SITE`.
        seconds: when it is there.
    """

    site: np.ndarray
    seconds: np.ndarray


class Trunks(NamedTuple):
    """How parcels get to the depots under one option.

    Attributes:
        is_transit: (warehouses, sites) whether transit feeds that link, rather than a truck.
        arrivals: None until the containers are routed. Then the jobs that rode stay with their depot, all
            others stay off transit, and `is_transit` is False throughout.
    """

    option: Option
    skims: Skims
    is_transit: np.ndarray
    arrivals: Arrivals | None = None

    @classmethod
    def uniform(cls, option: Option, skims: Skims, *, is_transit: bool) -> "Trunks":
        """With the same trunk on every link."""
        return cls(option, skims, np.full(skims.room.shape, is_transit))


def by_link(table: np.ndarray, rows: np.ndarray, site: np.ndarray) -> np.ndarray:
    """`table[rows, site]`, with any value where `site` is `NO_SITE`."""
    if not table.shape[1]:
        return np.zeros(np.broadcast(rows, site).shape, table.dtype)
    return table[rows, np.maximum(site, 0)]
