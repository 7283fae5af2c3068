"""Whether a way or a barrier with given OpenStreetMap tags is open to a profile's traffic."""

import math
import re
from collections.abc import Mapping
from functools import lru_cache
from typing import TypeAlias

from lastmile.roads.conditions import holds, measure, rules
from lastmile.roads.profiles import ADMITTING, FERRY, PROFILES, ROADS, STILES, Profile

Tags: TypeAlias = Mapping[str, str]

SIDES = ("forward", "backward")
ALONG, AGAINST = ("yes", "true", "1"), ("-1", "reverse")
_NOT_THERE = ("proposed", "construction", "disused", "abandoned", "impassable")
CYCLEWAYS = ("cycleway", "cycleway:left", "cycleway:right", "cycleway:both")
_ACCESS_KEYS = {key for profile in PROFILES.values() for key in profile.access_keys}
_SIZE_KEYS = {key for profile in PROFILES.values() for key in profile.size}
_SIZE_SUFFIXES = ("", ":physical", ":conditional", ":hgv", ":goods", ":hgv:conditional", ":goods:conditional")
_WIDTHS = ("width", "opening")
_LIMIT_KEYS = {key + suffix for key in _SIZE_KEYS for suffix in _SIZE_SUFFIXES} | {*_WIDTHS}
# The values that start with these patterns mark mountain paths and rough tracks.
_TOO_ROUGH = {
    "sac_scale": "(demanding_|difficult_)?(mountain|alpine)",
    "mtb:scale": "[1-6]",
    "smoothness": "very_bad|horrible|very_horrible",
    "tracktype": "grade[45]",
}
# Ways on which people walk, though they have no `highway`: (key, value) -> the class that they count as.
WALKWAYS = {
    ("man_made", "pier"): "footway",
    ("railway", "platform"): "platform",
    ("public_transport", "platform"): "platform",
}
KEYS = frozenset(
    {"highway", "route", FERRY, "service", "area", "junction", "motorroad", "smoothness", "oneway"}
    | {"barrier", "kerb", "locked", *_NOT_THERE, *_TOO_ROUGH}
    | {key for key, _ in WALKWAYS}
    | {key + suffix for key in CYCLEWAYS for suffix in ("", ":oneway")}
    | {key + suffix for key in _ACCESS_KEYS for suffix in ("", ":forward", ":backward", ":conditional")}
    | _LIMIT_KEYS
    | {f"oneway:{key}" for key in _ACCESS_KEYS}
)


def road_class(tags: Tags) -> str:
    """The way's `highway` without `_link`, "ferry", or the class of a walkway; "" for any other way."""
    if "highway" in tags:
        return tags["highway"].removesuffix("_link")
    if tags.get("route") in (FERRY, "shuttle_train"):
        return FERRY
    return next((kind for (key, value), kind in WALKWAYS.items() if tags.get(key) == value), "")


def may_use(tags: Tags, side: str, profile: Profile) -> bool:
    """Whether the traffic may go along a way: "forward", in the order of its nodes, or "backward"."""
    kind = road_class(tags)
    if kind not in profile.classes and kind not in profile.classes_if_tagged:
        return False
    if any(tags.get(key) == "yes" for key in _NOT_THERE) or tags.get("smoothness") == "impassable":
        return False
    if profile.is_motorised and tags.get("area") == "yes":
        return False
    if profile.is_cargo_bike and _is_too_rough(tags):
        return False
    if not _fits(tags, profile) or not _runs(tags, side, profile):
        return False
    key, value = deciding_tag(tags, profile, side)
    if key and not _admits(value):
        return False
    return _is_open_untagged(tags, profile) or _invites(kind, key, value, profile)


def may_pass(tags: Tags, profile: Profile) -> bool:
    """Whether the traffic can get past a node."""
    if not (barrier := tags.get("barrier")):
        return True
    if not _fits(tags, profile) or (profile.is_cargo_bike and _is_too_rough(tags)):
        return False
    key, value = deciding_tag(tags, profile)
    if tags.get("locked") == "yes" and key in ("", "access"):
        return False
    if barrier == "kerb" and tags.get("kerb") in ("raised", "regular"):
        barrier = "raised_kerb"
    return _admits(value) if key else barrier in profile.barriers


def deciding_tag(tags: Tags, profile: Profile, side: str = "") -> tuple[str, str]:
    """The key and value of the most specific access tag for the traffic, or two blanks."""
    for key in profile.access_keys:
        for ruled, condition in reversed(rules(tags.get(f"{key}:conditional", ""))):
            # Hours that are set aside for deliveries count whenever they are, as a carrier keeps to them.
            is_for_deliveries = "delivery" in ruled or "destination" in ruled
            if is_for_deliveries or holds(condition, profile.size, admits=_admits(ruled)):
                return key, "delivery" if _admits(ruled) and ruled != "dismount" else ruled
        value = tags.get(f"{key}:{side}") or tags.get(key)
        if value and value != "unknown":
            return key, value
    return "", ""


@lru_cache(maxsize=1024)
def _admits(value: str) -> bool:
    return any(part.strip() in ADMITTING for part in value.split(";"))


def _is_open_untagged(tags: Tags, profile: Profile) -> bool:
    kind = road_class(tags)
    if not profile.is_motorised:
        return kind in profile.classes and tags.get("motorroad") != "yes"
    if kind == FERRY:
        return tags.get(FERRY) in ROADS
    return kind in profile.classes and tags.get("service") != "emergency_access"


def _invites(kind: str, key: str, value: str, profile: Profile) -> bool:
    """Whether an admitting tag opens a way whose class is closed. `access=yes` on a footway does not."""
    if key == "access":
        for_deliveries = "delivery" in value or "destination" in value
        return profile.is_motorised and (kind == "track" or (kind == "pedestrian" and for_deliveries))
    return bool(key) and (profile.is_motorised or key != "vehicle" or kind not in (*ROADS, "motorway"))


def _runs(tags: Tags, side: str, profile: Profile) -> bool:
    """Whether the one-way rules allow this direction."""
    rule = next((tags[name] for key in profile.access_keys if (name := f"oneway:{key}") in tags), None)
    is_general = rule is None
    if is_general:
        if "vehicle" not in profile.access_keys:
            return True
        is_implied = road_class(tags) == "motorway" or tags.get("junction") in ("roundabout", "circular")
        rule = tags.get("oneway", "yes" if is_implied else "no")
    is_allowed = rule != "reversible" and rule not in (AGAINST if side == "forward" else ALONG)
    return is_allowed or (is_general and _has_contraflow(tags, side, profile))


def _has_contraflow(tags: Tags, side: str, profile: Profile) -> bool:
    if any(_admits(tags.get(f"{key}:{side}", "")) for key in profile.access_keys[:-2]):
        return True
    with_side = ("no", *(ALONG if side == "forward" else AGAINST))
    return "bicycle" in profile.access_keys and any(
        tags.get(key, "").startswith("opposite")
        or (tags.get(f"{key}:oneway") in with_side and tags.get(key) not in ("no", "separate"))
        for key in CYCLEWAYS
    )


def _fits(tags: Tags, profile: Profile) -> bool:
    """Whether the vehicle is within the legal and the physical limits on its weight and size."""
    if _LIMIT_KEYS.isdisjoint(tags):
        return True
    for key, own in profile.size.items():
        if own > _legal_limit(tags, key, profile) or own > measure(tags.get(f"{key}:physical", "")):
            return False
    # On a road, `width` is too often that of one lane, or a slip, to close it.
    has_true_width = "barrier" in tags or (profile.is_cargo_bike and road_class(tags) not in ROADS)
    gap_m = min(measure(tags.get(key, "")) for key in _WIDTHS) if has_true_width else math.inf
    return profile.size.get("maxwidth", 0) <= gap_m


def _legal_limit(tags: Tags, key: str, profile: Profile) -> float:
    """The limit that a tag such as `maxweight` sets for this traffic, with its conditions applied."""
    limit = math.inf
    names = (key, f"{key}:{profile.access_keys[0]}")
    for name in names:
        if name in tags:
            limit = measure(tags[name])
    for name in names:
        for value, condition in rules(tags.get(f"{name}:conditional", "")):
            if holds(condition, profile.size, admits=measure(value) > limit):
                limit = measure(value)
    return limit


def _is_too_rough(tags: Tags) -> bool:
    """Whether a loaded cargo bike would have to be carried, whatever other bicycles may do."""
    if _admits(tags.get("cargo_bike", "")):
        return False
    is_obstacle = tags.get("highway") == "steps" or tags.get("barrier") in STILES
    return is_obstacle or any(re.match(rough, tags[key]) for key, rough in _TOO_ROUGH.items() if key in tags)
