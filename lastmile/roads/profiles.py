"""Who may use what: the one table of OpenStreetMap's tags for vans, trucks, bikes and walkers.

It follows the OpenStreetMap wiki's pages on access, barriers and one-way streets. docs/reference/roads.md
says where it differs from the car profile of the OSRM router.
"""

from dataclasses import dataclass, replace

FERRY = "ferry"
WALKING_KMH = 4.8

ROADS = frozenset(
    {"trunk", "primary", "secondary", "tertiary", "unclassified", "residential", "road"}
    | {"living_street", "service"}
)
_PATHS = frozenset({"track", "path", "cycleway", "pedestrian"})
_SIDE_WAYS = _PATHS | {"footway", "bridleway", "busway"}
_ON_FOOT = frozenset({"steps", "corridor", "platform", "elevator"})
# No tag opens these: they are not built, are gone, or are no way to travel along.
_NEVER = frozenset(
    {"proposed", "planned", "construction", "abandoned", "disused", "razed", "demolished", "no"}
    | {"raceway", "bus_guideway", "escape", "emergency_bay", "rest_area", "services", "via_ferrata"}
)
CLASSES = ROADS | _SIDE_WAYS | _ON_FOOT | _NEVER | {"motorway", FERRY}

_GATES = frozenset(
    {"gate", "lift_gate", "swing_gate", "sliding_gate", "sliding_beam", "bump_gate", "hampshire_gate"}
    | {"entrance", "arch", "sally_port", "coupure", "height_restrictor", "cattle_grid", "kerb", "no"}
    | {"toll_booth", "border_control", "checkpoint"}
)
_POSTS = frozenset(
    {"bollard", "block", "planter", "jersey_barrier", "chain", "rope", "bar", "bus_trap", "sump_buster"}
    | {"cycle_barrier", "motorcycle_barrier", "wicket_gate", "spikes", "raised_kerb"}
)
STILES = frozenset(
    {"stile", "horse_stile", "kissing_gate", "turnstile", "full-height_turnstile", "log", "debris"}
)

# Any other value, such as private, agricultural or use_sidepath, admits only some other traffic.
ADMITTING = frozenset(
    {"yes", "designated", "official", "permissive", "public", "destination", "delivery", "discouraged"}
    | {"dismount", "optional_sidepath"}
)


@dataclass(frozen=True, kw_only=True)
class Profile:
    """What one kind of traffic may use, and how fast it goes.

    Attributes:
        access_keys: the tags that admit or bar it, from the most specific to the most general.
        classes: the values of `highway` that are open to it unless a tag says otherwise.
        classes_if_tagged: those that a tag can open to it.
        barriers: the values of `barrier` that it can pass unless a tag says otherwise.
        size: the tags that limit vehicles -> its own tonnes or metres.
        is_motorised: whether it goes at the road's speed, up to `kmh`. Otherwise it goes at `kmh`.
        loose_share: the share of that speed which it keeps on loose ground.
        is_cargo_bike: whether it is too heavy to carry or to take over rough ground, and shuns fast roads.
    """

    access_keys: tuple[str, ...]
    classes: frozenset[str]
    classes_if_tagged: frozenset[str]
    barriers: frozenset[str]
    size: dict[str, float]
    is_motorised: bool
    kmh: float
    loose_share: float = 1.0
    is_cargo_bike: bool = False


_VAN = Profile(
    access_keys=("goods", "motorcar", "motor_vehicle", "vehicle", "access"),
    classes=ROADS | {"motorway"},
    classes_if_tagged=_SIDE_WAYS | {FERRY},
    barriers=_GATES,
    size={"maxweight": 3.5, "maxweightrating": 3.5, "maxheight": 2.5, "maxwidth": 2.0, "maxlength": 6.0},
    is_motorised=True,
    kmh=float("inf"),
)
PROFILES = {
    "drive": _VAN,
    "truck": replace(
        _VAN,
        access_keys=("hgv", "motorcar", "motor_vehicle", "vehicle", "access"),
        size={"maxweight": 7.5, "maxweightrating": 7.5, "maxheight": 3.4, "maxwidth": 2.5, "maxlength": 8.0},
        kmh=80.0,
    ),
    "bike": Profile(
        access_keys=("cargo_bike", "bicycle", "vehicle", "access"),
        classes=ROADS | _PATHS | {FERRY},
        classes_if_tagged=_SIDE_WAYS | _ON_FOOT | {"motorway"},
        barriers=_GATES | _POSTS,
        size={"maxwidth": 1.0},
        is_motorised=False,
        kmh=15.0,
        loose_share=0.6,
        is_cargo_bike=True,
    ),
    "walk": Profile(
        access_keys=("foot", "access"),
        classes=ROADS | _PATHS | _ON_FOOT | {"footway", "bridleway", FERRY},
        classes_if_tagged=frozenset({"motorway", "busway"}),
        barriers=_GATES | _POSTS | STILES,
        size={},
        is_motorised=False,
        kmh=WALKING_KMH,
        loose_share=0.85,
    ),
}
