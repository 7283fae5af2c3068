"""Which way a vehicle takes, and for how long: at a flat speed, in traffic, or by its own power."""

from dataclasses import dataclass
from typing import TypeAlias

import numpy as np

from lastmile.roads.profiles import PROFILES
from lastmile.roads.router import METRES, SECONDS, Router
from lastmile.roads.terrain import Terrain
from lastmile.roads.ways import Ways

# A drive takes its free-flow seconds to this power, times the city's level. It was chosen on taxi trips.
EXPONENT = 0.8
# Without streets, traffic flows freely at this speed, which no drive then exceeds.
_OPEN_ROAD_KMH = 60.0

# A loaded cargo bike with a motor: the watts of rider and motor, and the mass of bike, rider and load.
_POWER_W = 350.0
_MASS_KG = 215.0
_GRAVITY = 9.81
_ROLLING_RESISTANCE = 0.01
# Half the density of air, times a drag area of 1 m².
_DRAG_KG_A_METRE = 0.6
# The motor stops helping here, and a loaded bike is braked to it downhill.
_TOP_KMH = 25.0
# Tobler's hiking function: a walker's pace grows by this exponent with the grade, from a gentle descent.
_TOBLER_RATE = 3.5
_TOBLER_BEST_GRADE = -0.05


@dataclass(frozen=True)
class FlatSpeed:
    """The same speed everywhere, on the shortest way."""

    kmh: float

    def router(self, ways: Ways) -> Router:
        return ways.router(METRES)

    def off_street_pace(self, ways: Ways | None) -> float:
        """The seconds a metre where no street is known."""
        return 3.6 / self.kmh


@dataclass(frozen=True)
class Traffic:
    """Motor traffic on the quickest way. It takes `level * free ** EXPONENT`, and no less than `free`.

    Here `free` is the seconds at the streets' own speeds. The curve is concave, so that long legs are faster
    than hops, and a detour never saves time.
    """

    level: float

    def router(self, ways: Ways) -> Router:
        return ways.router(SECONDS)

    def off_street_pace(self, ways: Ways | None) -> float:
        """The free-flow seconds a metre where no street is known."""
        return 3.6 / _OPEN_ROAD_KMH if ways is None else ways.seconds_a_metre

    def slowed(self, free_s: np.ndarray) -> np.ndarray:
        """The seconds in this traffic."""
        return np.maximum(self.level * free_s**EXPONENT, free_s)


@dataclass(frozen=True)
class OwnPower:
    """A cargo bike or a walker on the quickest way, slowed by loose ground and by any `terrain`.

    Attributes:
        network: "bike" or "walk".
        kmh: the mean speed on a level, paved street, with the waits at junctions.
    """

    network: str
    kmh: float
    terrain: Terrain | None = None

    def router(self, ways: Ways) -> Router:
        return ways.timed_router(self)

    def off_street_pace(self, ways: Ways | None) -> float:
        """The seconds a metre where no street is known."""
        return 3.6 / self.kmh

    def edge_seconds(self, ways: Ways) -> np.ndarray:
        """The seconds of each edge. A ferry keeps its own."""
        own_s = ways.edges["travel_time"].to_numpy()
        seconds = own_s * PROFILES[self.network].kmh / self.kmh
        if self.terrain is not None:
            edge, share, grade = self.terrain.slopes(ways)
            if self.network == "bike":
                delay = np.bincount(edge, share * _climbing_delay(grade), len(seconds))
                seconds = seconds + delay * ways.edges["length"].to_numpy()
            else:
                seconds = seconds * np.bincount(edge, share * _hiking_factor(grade), len(seconds))
        return np.where(ways.is_ferry, own_s, seconds)


Pace: TypeAlias = FlatSpeed | Traffic | OwnPower


def _climbing_delay(grade: np.ndarray) -> np.ndarray:
    """The seconds a metre that a bike loses on a slope, against riding on the level at the same power."""
    speeds = np.linspace(_TOP_KMH / 3.6, 0.1, 500)
    force = _POWER_W / speeds - _DRAG_KG_A_METRE * speeds**2
    grades = force / (_MASS_KG * _GRAVITY) - _ROLLING_RESISTANCE
    return np.interp(grade, grades, 1 / speeds) - np.interp(0, grades, 1 / speeds)


def _hiking_factor(grade: np.ndarray) -> np.ndarray:
    """How many times as long a slope takes as the level. With a load, no descent is quicker."""
    steepness = abs(grade - _TOBLER_BEST_GRADE) - abs(_TOBLER_BEST_GRADE)
    return np.exp(_TOBLER_RATE * np.maximum(steepness, 0))
