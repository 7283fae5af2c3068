"""The edges of a network that can all reach each other, and what searches on them need."""

from functools import cached_property
from typing import Protocol

import numpy as np
import pandas as pd

from lastmile.roads.kerbs import Kerbs
from lastmile.roads.lines import EdgeLines
from lastmile.roads.profiles import FERRY, WALKING_KMH
from lastmile.roads.router import METRES, SECONDS, Router
from planner_io.errors import InputError

# A courier who could push the bike would rather ride for up to so many times as long.
_PUSHING_AVERSION = 1.5


class EdgeTiming(Protocol):
    """A hashable rule for the seconds that each edge takes."""

    def edge_seconds(self, ways: "Ways") -> np.ndarray: ...


class Ways:
    """Each part is built on first use, and kept.

    Attributes:
        edges: as `streets.usable_edges` gives them, with `tail` and `head` as rows of the nodes.
    """

    def __init__(self, nodes: np.ndarray, edges: pd.DataFrame) -> None:
        """`nodes` is (nodes, 2) longitudes and latitudes."""
        self._nodes = nodes
        self.edges = edges
        self._routers: dict[object, Router] = {}

    @cached_property
    def lines(self) -> EdgeLines:
        return EdgeLines(self._nodes, self.edges)

    @cached_property
    def kerbs(self) -> Kerbs:
        return Kerbs(self.lines, self.edges["handicap_m"].to_numpy())

    @cached_property
    def is_ferry(self) -> np.ndarray:
        return (self.edges["highway"] == FERRY).to_numpy()

    @cached_property
    def seconds_a_metre(self) -> float:
        """The mean pace on land, at which the bits off the streets are timed."""
        on_land = self.edges if self.is_ferry.all() else self.edges[~self.is_ferry]
        return on_land["travel_time"].sum() / max(on_land["length"].sum(), 1e-9)

    @cached_property
    def with_pushing(self) -> "Ways":
        """These ways, and those on which a bike is pushed against a one-way street where one can stop."""
        edges = self.edges
        tail, head = edges[["tail", "head"]].to_numpy(np.int64).T
        is_one_way = ~np.isin(head * len(self._nodes) + tail, tail * len(self._nodes) + head)
        pushed = edges[is_one_way & (edges["handicap_m"] == 0) & (edges["aversion"] == 1)]
        pushed = pushed.assign(
            tail=pushed["head"],
            head=pushed["tail"],
            is_turned=~pushed["is_turned"],
            travel_time=pushed["length"] * 3.6 / WALKING_KMH,
            aversion=_PUSHING_AVERSION,
        )
        return Ways(self._nodes, pd.concat([edges, pushed], ignore_index=True))

    def router(self, weight: str) -> Router:
        """The router for the shortest ways ("length") or the quickest ("time") at the streets' own speeds."""
        if weight not in (METRES, SECONDS):
            raise InputError(f"weight is {weight!r}; choose length or time")
        if weight not in self._routers:
            self._routers[weight] = self._new_router(weight, self.edges["travel_time"].to_numpy())
        return self._routers[weight]

    def timed_router(self, timing: EdgeTiming) -> Router:
        """The router for the quickest ways, where `timing` gives the seconds of each edge."""
        if timing not in self._routers:
            self._routers[timing] = self._new_router(SECONDS, timing.edge_seconds(self))
        return self._routers[timing]

    def _new_router(self, weight: str, seconds: np.ndarray) -> Router:
        """A road that the traffic shuns counts several times in the choice of a way, and once in its sums."""
        metres = self.edges["length"].to_numpy()
        felt = (metres if weight == METRES else seconds) * self.edges["aversion"].to_numpy()
        return Router(self.lines, felt, metres, seconds)
