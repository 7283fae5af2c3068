"""A city's level of traffic: fitted to timed trips, or set by the speed of a drive of 3 km."""

from dataclasses import dataclass

import numpy as np

from lastmile.roads.network import RoadNetwork
from lastmile.roads.paces import EXPONENT, Traffic
from lastmile.roads.travel_times import TravelTimes

# A level is stated as the mean speed of a drive of this length along the streets.
REFERENCE_M = 3000.0
# With no delay at all, the curve gives the free-flow seconds.
FREE_FLOW = Traffic(0.0)
# The drives between so many places show what the streets are like.
_SAMPLED_PLACES = 90
# Of those drives, this share stands for a length: the ones that are nearest to it.
_NEAREST_SHARE = 0.1


@dataclass(frozen=True, eq=False)
class TypicalDrives:
    """The metres and the free-flow seconds of a sample of drives through a town."""

    metres: np.ndarray
    free_s: np.ndarray

    @classmethod
    def of(cls, roads: RoadNetwork | None) -> "TypicalDrives":
        """The drives between places that are spread evenly along the streets with doors."""
        if roads is None:
            return cls(np.array([REFERENCE_M]), np.array([REFERENCE_M * FREE_FLOW.off_street_pace(None)]))
        ways = roads.ways
        handicap_m = ways.edges["handicap_m"].to_numpy()
        edges = np.flatnonzero(handicap_m == handicap_m.min())
        middles = ways.lines.at(edges, np.full(len(edges), 0.5))
        # Sorting makes the sample independent of the order of the file.
        order = np.lexsort(middles.round(7).T)
        along_m = np.cumsum(ways.edges["length"].to_numpy()[edges[order]])
        marks_m = (np.arange(_SAMPLED_PLACES) + 0.5) / _SAMPLED_PLACES * along_m[-1]
        places = middles[order[np.unique(np.searchsorted(along_m, marks_m))], ::-1]
        places = np.vstack([places, ways.lines.nodes[ways.lines.ends[edges[order[0]]], ::-1]])
        metres, free_s = TravelTimes(roads, FREE_FLOW).matrix(places, places).T
        return cls(metres[free_s > 0].astype(float), free_s[free_s > 0].astype(float))

    def free_seconds(self, length_m: float) -> float:
        """The free-flow seconds of a typical drive of this length."""
        nearest = np.argsort(abs(np.log(self.metres / length_m)), kind="stable")
        nearest = nearest[: int(np.ceil(_NEAREST_SHARE * len(nearest)))]
        return length_m * self.free_s[nearest].sum() / self.metres[nearest].sum()

    def traffic_at(self, kmh: float) -> Traffic:
        """The traffic in which a drive of `REFERENCE_M` has this mean speed, if the streets allow it."""
        return Traffic(3.6 * REFERENCE_M / kmh / self.free_seconds(REFERENCE_M) ** EXPONENT)

    def kmh(self, traffic: Traffic, length_m: float) -> float:
        """The mean speed of a typical drive of this length."""
        return 3.6 * length_m / float(traffic.slowed(np.array(self.free_seconds(length_m))))


def fitted_traffic(free_s: np.ndarray, real_s: np.ndarray) -> Traffic:
    """The traffic in which these trips take as long, all together, as they really did."""
    return Traffic(float(real_s.sum() / (free_s**EXPONENT).sum()))
