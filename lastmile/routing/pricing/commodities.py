"""Parcels as commodities of a multi-commodity flow, with the ways in which they can enter and leave it."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from lastmile.routing.model.arrays import expand, offsets
from lastmile.routing.model.problem import Problem
from lastmile.routing.model.tariff import PER_PARCEL

_TRAITS = ["origin", "ready", "sink", "latest", "size", "priority", "max_transfers", "modes"]


class Commodities(NamedTuple):
    """A row for each set of identical parcels.

    The solver counts costs per unit of priority, so a price counts `size / priority` times.
    """

    parcels: np.ndarray
    size: np.ndarray
    priority: np.ndarray
    ready: np.ndarray
    latest: np.ndarray
    max_transfers: np.ndarray
    modes: np.ndarray
    origin: np.ndarray
    sink: np.ndarray
    """A destination together with a set of ends."""
    fallback: np.ndarray
    """The cost of using no resource: of going directly, or of staying undelivered."""
    per_minute: float
    """The cost of a minute."""


class AccessLegs(NamedTuple):
    """First or last legs: those of origin or sink p are rows start[p] to start[p + 1]."""

    start: np.ndarray
    stop: np.ndarray
    seconds: np.ndarray
    cost: np.ndarray
    """(legs, 3) rates, as `tariff` orders them."""
    resource: np.ndarray
    """That of the end which the leg leads to, or -1."""


class DirectEnds(NamedTuple):
    """The ends that a commodity reaches in time with no vehicle, for no more than its fallback."""

    commodity: np.ndarray
    resource: np.ndarray
    cost: np.ndarray
    minutes: np.ndarray


class Starts(NamedTuple):
    """The distinct pairs of origin and ready time. All but `pair_of` have a row for each leg of each pair."""

    pair_of: np.ndarray
    pair: np.ndarray
    leg: np.ndarray
    time: np.ndarray
    """From when a parcel can board at the leg's stop."""


@dataclass(frozen=True, eq=False)
class FlowDemand:
    """The demand side of the flow problem: the commodities, and where they can enter and leave."""

    commodities: Commodities
    first_legs: AccessLegs
    last_legs: AccessLegs
    direct_ends: DirectEnds
    commodity_of: np.ndarray
    """For each parcel, its commodity."""

    @classmethod
    def of(cls, problem: Problem) -> "FlowDemand":
        parcels = problem.parcels.assign(
            latest=problem.latest,
            modes=problem.allowed_modes,
            goods=problem.goods,
            end_set=problem.column("end_set", 0),
            fallback=np.minimum(problem.direct_cost, problem.leaving_cost),
        )
        parcels["sink"] = parcels.groupby(["destination", "end_set"]).ngroup()
        commodity_of = parcels.groupby([*_TRAITS, "fallback", "goods"]).ngroup().to_numpy()
        _, first, count = np.unique(commodity_of, return_index=True, return_counts=True)
        one = parcels.iloc[first].reset_index(drop=True)
        commodities = Commodities(
            parcels=count,
            per_minute=problem.tariff.per_minute,
            **{name: one[name].to_numpy(copy=True) for name in (*_TRAITS, "fallback")},
        )
        return cls(
            commodities,
            _first_legs(problem),
            _last_legs(problem, one),
            _direct_ends(problem, one),
            commodity_of,
        )

    @property
    def window(self) -> tuple[float, float]:
        """The span of time in which a ride can be of use."""
        everyone = np.arange(len(self.commodities.ready))
        return self.commodities.ready.min(), self.useful_until(everyone, self.commodities.fallback)

    @property
    def changes(self) -> bool:
        """Whether any parcel may change vehicle."""
        return bool(self.commodities.max_transfers.any())

    def useful_until(self, chosen: np.ndarray, most: np.ndarray) -> float:
        """The time after which the `chosen` commodities are late, or their time alone costs over `most`."""
        commodities = self.commodities
        if commodities.per_minute == 0:
            return commodities.latest[chosen].max()
        dear = commodities.ready[chosen] + 60 * most / commodities.per_minute + 1e-6
        return np.minimum(commodities.latest[chosen], dear).max()

    def starts(self) -> Starts:
        pairs, pair_of = np.unique(
            np.c_[self.commodities.origin, self.commodities.ready].astype(int), axis=0, return_inverse=True
        )
        legs = self.first_legs
        pair, leg = expand(legs.start[pairs[:, 0]], legs.start[pairs[:, 0] + 1])
        return Starts(pair_of.ravel(), pair, leg, pairs[pair, 1] + legs.seconds[leg])


def _first_legs(problem: Problem) -> AccessLegs:
    legs = problem.first_legs
    lead_s = problem.lead_time_s * problem.is_door[legs["place"]]
    legs = legs.assign(owner=legs["place"], seconds=legs["seconds"] + lead_s, end=-1, end_cost=0.0)
    return _arrays(problem, "first", legs, len(problem.places))


def _last_legs(problem: Problem, commodities: pd.DataFrame) -> AccessLegs:
    sinks = commodities.drop_duplicates("sink").rename(columns={"sink": "owner"})
    own = sinks[["owner"]].assign(place=sinks["destination"], end=-1, end_cost=0.0, end_s=0.0)
    options = problem.end_options.rename(columns={"cost": "end_cost", "seconds": "end_s"})
    ends = sinks[["owner", "end_set"]].merge(options)
    ends["place"] = problem.ends["place"].to_numpy()[ends["end"]]
    legs = pd.concat([own, ends[list(own)]]).merge(problem.last_legs).sort_values(["owner", "end", "stop"])
    return _arrays(problem, "last", legs.assign(seconds=legs["seconds"] + legs["end_s"]), len(sinks))


def _arrays(problem: Problem, side: str, legs: pd.DataFrame, owners: int) -> AccessLegs:
    cost = problem.tariff.of_legs(side, legs["distance_km"].to_numpy(), problem.is_door[legs["place"]])
    cost[:, PER_PARCEL] += legs["end_cost"].to_numpy()
    stop, seconds, end = (legs[name].to_numpy(np.int64, copy=True) for name in ("stop", "seconds", "end"))
    resource = np.where(end < 0, -1, len(problem.capacity) + end)
    return AccessLegs(
        offsets(legs["owner"].to_numpy(), owners), stop, seconds, np.ascontiguousarray(cost), resource
    )


def _direct_ends(problem: Problem, commodities: pd.DataFrame) -> DirectEnds:
    ways = commodities[["origin", "end_set"]].reset_index(names="commodity")
    ways = ways.merge(problem.end_directs[["origin", "end"]]).merge(problem.end_options[["end_set", "end"]])
    commodity, end = ways["commodity"].to_numpy(), ways["end"].to_numpy()
    ending = replace(problem, parcels=commodities.iloc[commodity]).ending_at(end)
    kept = ending.direct_cost <= ending.parcels["fallback"].to_numpy()
    minutes = (ending.parcels["direct_s"].to_numpy() + ending.column("end_s", 0)) / 60
    return DirectEnds(
        commodity[kept], len(problem.capacity) + end[kept], ending.direct_cost[kept], minutes[kept]
    )
