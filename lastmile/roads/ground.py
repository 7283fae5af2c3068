"""What a way's OpenStreetMap tags say of its surface, its level, and whether one can stop on it."""

import math

from lastmile.roads.access import Tags, road_class
from lastmile.roads.profiles import FERRY, ROADS, Profile

KEYS = frozenset({"surface", "tracktype", "bridge", "tunnel"})
# A place joins a trail only if every street lies so many metres farther from it.
TRAIL_HANDICAP_M = 150.0

_LOOSE = frozenset(
    {"unpaved", "gravel", "pebblestone", "ground", "dirt", "earth", "grass", "sand", "mud", "woodchips"}
    | {"rock", "clay", "soil"}
)


def is_loose(tags: Tags) -> bool:
    """Whether the ground is loose. A track or a path is, unless a tag says that it is built."""
    if surface := tags.get("surface"):
        return surface in _LOOSE
    if grade := tags.get("tracktype"):
        return grade != "grade1"
    return road_class(tags) in ("track", "path", "bridleway") and tags.get("bicycle") != "designated"


def is_tunnel(tags: Tags) -> bool:
    """Whether the way runs below the ground. A passage through a building does not."""
    return tags.get("tunnel", "no") not in ("no", "building_passage")


def is_off_ground(tags: Tags) -> bool:
    """Whether the way is a bridge, a tunnel or a ferry, none of which follows the terrain."""
    return tags.get("bridge", "no") != "no" or is_tunnel(tags) or road_class(tags) == FERRY


def handicap_m(tags: Tags, profile: Profile) -> float:
    """How much nearer than a street the way must be for a place to join it; inf if no one stops on it."""
    kind = road_class(tags)
    is_ramp = tags.get("highway", "").endswith("_link")
    if is_ramp or kind == "motorway" or tags.get("motorroad") == "yes" or is_off_ground(tags):
        return math.inf
    is_street = kind in ROADS or kind == "pedestrian"
    is_pavement = kind in profile.classes & {"footway", "platform"} and not is_loose(tags)
    return 0.0 if is_street or is_pavement else TRAIL_HANDICAP_M
