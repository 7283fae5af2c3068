"""How fast a profile's traffic goes along a way with given OpenStreetMap tags."""

import math
import re
from functools import lru_cache

from lastmile.roads.access import CYCLEWAYS, Tags, deciding_tag, road_class
from lastmile.roads.ground import is_loose, is_tunnel
from lastmile.roads.profiles import FERRY, WALKING_KMH, Profile

_CODE_KEYS = ("maxspeed:type", "source:maxspeed", "zone:maxspeed", "zone:traffic")
KEYS = frozenset(
    {"maxspeed", "maxspeed:forward", "maxspeed:backward", "maxspeed:hgv", "duration", *_CODE_KEYS}
)
_MPH = 1.609344
_UNIT_KMH = {"": 1.0, "mph": _MPH, "knots": 1.852}
_CLASS_KMH = {
    "motorway": 90,
    "trunk": 70,
    "primary": 50,
    "secondary": 40,
    "tertiary": 35,
    **dict.fromkeys(("residential", "unclassified", "road"), 25),
}
_OTHER_CLASS_KMH = 10
# A cargo bike shuns roads on which cars go faster than this, and tunnels in which they go as fast.
_FAST_KMH = 60
# It goes up to so many times as far to keep off such a road, and out of such a tunnel.
_FAST_ROAD_AVERSION = 4.0
_FAST_TUNNEL_AVERSION = 10.0
# The legal limits that a code such as RU:rural stands for: kind of road -> km/h -> countries.
_LEGAL_KMH: dict[str, dict[float, str]] = {
    "urban": {
        30: "be-bru",
        50: "at be be-vlg be-wal bg ch cz de dk ee es fi fr gr hr hu it lt lu lv nl no pl pt ro rs se si sk "
        "tr ua",
        60: "by kz ru za",
    },
    "rural": {
        70: "be-bru be-vlg se",
        80: "ch dk fi fr nl no rs",
        90: "be-wal bg by cz ee es gr hr hu it kz lt lu lv pl pt ro ru si sk tr ua",
        100: "at de za",
    },
    "trunk": {100: "at ch nl pt ro rs", 110: "cz fr hr hu it si ua", 120: "bg pl"},
    "motorway": {
        110: "by kz no ru se",
        70 * _MPH: "gb uk",
        120: "be ch es fi pt za",
        130: "at cz de dk fr gr hr hu it lt lu nl ro rs si sk ua",  # Germany's is advisory
        140: "bg pl",
    },
    "living_street": {7: "at de", 15: "nl", 20: "be by ch cz fr hu pl ru ua"},
    "bicycle_road": {30: "at de"},
    "nsl_restricted": {30 * _MPH: "gb uk"},
    "nsl_single": {60 * _MPH: "gb uk"},
    "nsl_dual": {70 * _MPH: "gb uk"},
}
_CODE_KMH = {
    f"{country}:{kind}": kmh
    for kind, limits in _LEGAL_KMH.items()
    for kmh, countries in limits.items()
    for country in countries.split()
}


def speed_kmh(tags: Tags, side: str, profile: Profile, way_m: float) -> tuple[float, bool]:
    """The speed, and whether it is assumed from the road class. `way_m` is a ferry's whole crossing."""
    kind = road_class(tags)
    if kind == FERRY and way_m and (seconds := _duration_s(tags.get("duration", ""))):
        return 3.6 * way_m / seconds, False
    if kind != FERRY and not profile.is_motorised:
        key, value = deciding_tag(tags, profile, side)
        is_pushed = value == "dismount" or (kind == "pedestrian" and key in ("", "access"))
        kmh = profile.kmh * profile.loose_share if is_loose(tags) else profile.kmh
        return min(kmh, WALKING_KMH) if is_pushed else kmh, False
    posted = _limit_kmh(tags, side, profile)
    kmh = posted or _CLASS_KMH.get(kind, _OTHER_CLASS_KMH)
    return kmh if kind == FERRY else min(kmh, profile.kmh), not posted


def aversion(tags: Tags, side: str, profile: Profile) -> float:
    """How many metres of another way the traffic would go to avoid one metre of this."""
    kind = road_class(tags)
    if not profile.is_cargo_bike or kind == FERRY:
        return 1.0
    has_own_lane = any(tags.get(key) in ("lane", "track") for key in CYCLEWAYS)
    if has_own_lane or tags.get("bicycle") == "designated":
        return 1.0
    cars_kmh = _limit_kmh(tags, side, profile) or _CLASS_KMH.get(kind, _OTHER_CLASS_KMH)
    if is_tunnel(tags) and cars_kmh >= _FAST_KMH:
        return _FAST_TUNNEL_AVERSION
    return _FAST_ROAD_AVERSION if cars_kmh > _FAST_KMH else 1.0


def _limit_kmh(tags: Tags, side: str, profile: Profile) -> float:
    """The speed limit that the tags state; 0 if they state none."""
    keys = (f"maxspeed:{profile.access_keys[0]}", f"maxspeed:{side}", "maxspeed", *_CODE_KEYS)
    return next((kmh for key in keys if key in tags and (kmh := _posted_kmh(tags[key]))), 0)


@lru_cache(maxsize=1024)
def _posted_kmh(text: str) -> float:
    """The mean of the limits in `50`, `30 mph`, `50;70`, `DE:zone30` or `RU:rural`; 0 if there is none."""
    speeds = []
    for part in re.split(r"[;|]", text.lower()):
        code = part.strip()
        if found := re.fullmatch(r"(?:([a-z-]+):(?:zone)?:?)?(\d+(?:\.\d+)?) ?(mph|knots|k\S*)?", code):
            unit = found[3] or ("mph" if found[1] in ("gb", "uk", "us") else "")
            speeds.append(float(found[2]) * _UNIT_KMH.get(unit, 1))
        else:
            speeds.append(WALKING_KMH if code == "walk" else _CODE_KMH.get(code, 0))
    usable = [kmh for kmh in speeds if 0 < kmh < math.inf]
    return math.fsum(usable) / len(usable) if usable else 0


def _duration_s(text: str) -> float:
    """Seconds in `20`, `00:20`, `00:20:00` or `PT20M`; 0 for anything else."""
    forms = (r"()(\d+)()", r"(\d+):(\d\d)(?::(\d\d))?", r"PT(?:(\d+)H)?(?:(\d+)M)?(?:(\d+)S)?")
    found = next(filter(None, (re.fullmatch(form, text) for form in forms)), None)
    hours, minutes, seconds = (float(part or 0) for part in found.groups()) if found else (0, 0, 0)
    return 3600 * hours + 60 * minutes + seconds
