"""Which stops become depots, and which depot serves each door."""

import numpy as np
import pandas as pd

from lastmile.siting import choose_sites
from lastmile.study.candidates import Candidates, ground_metres
from lastmile.study.city import City
from planner_io.errors import InputError

_MOST_SAMPLED = 1000
_STRIP_M = 500
_VAN_RADII = 2  # in the choice of sites, a parcel left to the vans counts as this many times the radius


class Catchments:
    """A stop can serve a parcel if it is near the door and the parcel can be there early enough."""

    def __init__(self, city: City, candidates: Candidates) -> None:
        scenario, parcels, sites = city.scenario, city.parcels, candidates.sites
        depots, courier = scenario.depots, scenario.last_leg
        self._city, self._depots = city, depots
        points = sites[["lat", "lon"]].to_numpy(), parcels[["lat", "lon"]].to_numpy()
        self._metres = city.ways[courier.mode].matrix(*points).T
        reserve_s = sum(map(depots.seconds, ("handling_time", "slack")))
        reserve_s += sum(map(courier.seconds, ("loading_time", "stop_time")))
        self._deadline = np.floor(
            parcels[["due"]].to_numpy() - reserve_s - self._metres * 3.6 / courier.speed_kmh
        )
        is_at_stop = (city.warehouses["stop_id"] != "").to_numpy()[parcels["warehouse"]]
        largest = np.minimum(courier.capacity, np.where(is_at_stop, np.inf, scenario.first_leg.capacity))
        self._size = parcels["size"].to_numpy()
        self._fits = self._size <= largest
        self._can_serve = (self._metres <= depots.radius_m) & self._fits[:, None]
        self._can_serve &= candidates.arrive[candidates.lane] <= self._deadline
        if not self._can_serve.any():
            raise InputError(
                "transit brings no parcel from its warehouse to a stop near its door in time; "
                "check that a stop lies within first_leg.radius_m of a warehouse, or raise that, "
                "depots.radius_m, demand.deadline or demand.horizon"
            )
        self._sample = self._spread_sample()

    def choose(self, room: np.ndarray) -> tuple[np.ndarray, pd.DataFrame]:
        """The chosen candidates, when each can receive at most `room`; and a row for each parcel.

        Its columns are `site` (-1 for none), `reason` (why none), `metres` and `deadline` (at the depot).
        """
        limit = np.minimum(room, self._depots.capacity or np.inf)
        chosen = np.flatnonzero(self._can_serve.any(axis=0))
        if len(chosen) > self._depots.count:
            share = self._size[self._sample].sum() / self._size[self._can_serve.any(axis=1)].sum()
            chosen, _ = self._solve(self._sample, chosen, self._depots.count, limit * share)
        site = np.full(len(self._size), -1)
        if len(rows := np.flatnonzero(self._can_serve[:, chosen].any(axis=1))):
            _, site[rows] = self._solve(rows, chosen, len(chosen), limit)
        is_full = limit[chosen] < room[chosen]
        reasons = {
            "": site >= 0,
            "too large": ~self._fits,
            "depots full": self._can_serve[:, chosen[is_full]].any(axis=1),
            "no room": self._can_serve[:, chosen].any(axis=1),
            "too late": (self._metres[:, chosen] <= self._depots.radius_m).any(axis=1),
        }
        each = np.arange(len(site)), site
        reason = np.select(list(reasons.values()), list(reasons), "no depot near")
        offered = {"site": site, "metres": self._metres[each], "deadline": self._deadline[each]}
        return chosen, pd.DataFrame(offered).assign(reason=reason)

    def _spread_sample(self) -> np.ndarray:
        """Every so many of the parcels that some stop can serve, taken strip by strip across the city."""
        rows = np.flatnonzero(self._can_serve.any(axis=1))
        north, east = ground_metres(self._city.parcels.iloc[rows]).T
        count = min(len(rows), max(_MOST_SAMPLED, 20 * self._depots.count))
        return rows[np.lexsort((east, north // _STRIP_M))][np.arange(count) * len(rows) // count]

    def _solve(
        self, rows: np.ndarray, sites: np.ndarray, count: int, limit: np.ndarray
    ) -> tuple[np.ndarray, ...]:
        """`count` of `sites`, and the site of each row or -1. The vans are one more site, always open."""
        block = np.ix_(rows, sites)
        metres = np.where(self._can_serve[block], self._metres[block], np.inf)
        found = choose_sites(
            np.c_[metres, np.full(len(rows), _VAN_RADII * self._depots.radius_m)],
            count + 1,
            demand=self._size[rows],
            candidate_capacity=np.append(limit[sites], np.inf),
            existing=[len(sites)],
            seed=self._city.scenario.seed,
        )
        named = np.append(sites, -1)
        return np.setdiff1d(named[found.sites], -1), named[found.assignment]
