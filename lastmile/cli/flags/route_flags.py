"""The flags of `lastmile route`. Their defaults are those of `route_parcels`."""

from dataclasses import replace
from pathlib import Path
from typing import Annotated

import typer

from lastmile.cli.flags import flag
from lastmile.routing.model.rules import DoorLegs
from planner_io.errors import InputError

Parcels = Annotated[Path, flag("--parcels", "FILE", "Table of parcel_id, origin, destination, ready.")]
Feeds = Annotated[list[Path] | None, flag("--gtfs", "FEED", "A GTFS zip or folder. Repeatable.")]
Rides = Annotated[list[Path] | None, flag("--rides", "FILE", "Table of shared rides. Repeatable.")]
Roads = Annotated[Path | None, flag("--roads", "FILE", "OSM or GraphML streets, for rides and door legs.")]
Date = Annotated[str | None, flag("--date", "YYYY-MM-DD", "The day to plan. By default the busiest.")]
Capacity = Annotated[float | None, flag("--vehicle-capacity", "N", "Parcels of size 1 that a vehicle takes.")]
CapacityRule = Annotated[
    list[str] | None,
    flag("--capacity-rule", "RULE", "Such as mode=bus,from=7:00,until=9:00,capacity=0. Repeatable."),
]
CapacityRules = Annotated[Path | None, flag("--capacity-rules", "FILE", "Table of such rules.")]
Stops = Annotated[Path | None, flag("--stops", "FILE", "Stops where parcels may change, and their storage.")]
TransferTime = Annotated[str, flag("--transfer-time", "TIME", "The least time for a change.")]
TransferPenalty = Annotated[str, flag("--transfer-penalty", "TIME", "What a change adds to the cost.")]
WalkRadius = Annotated[float, flag("--walk-radius", "METRES", "How far apart the stops of a change may be.")]
Horizon = Annotated[str, flag("--horizon", "TIME", "The longest that a parcel may take.")]
UndeliveredPenalty = Annotated[
    str | None,
    flag("--undelivered-penalty", "TIME", "The cost of leaving a parcel. By default the horizon."),
]
Ends = Annotated[
    Path | None, flag("--ends", "FILE", "Table of other ways to end, with costs and capacities.")
]
Apart = Annotated[
    list[str] | None,
    flag("--apart", "CLASSES", "Goods that never share a vehicle, such as food,solvents. Repeatable."),
]
DoorMode = Annotated[str, flag("--door-mode", "MODE", "Between address and stop: walk, bike, van or truck.")]
DoorRadius = Annotated[
    float | None, flag("--door-radius", "METRES", "The longest such leg: 800, 2500 by bike, or 10000.")
]
DoorSpeed = Annotated[
    float | None, flag("--door-speed", "KM/H", "Its speed: 4.5, 14 by bike, or the roads'.")
]
DoorStops = Annotated[
    int | None, flag("--door-stops", "N", "Nearest stops of each mode to use: all at first, and 10 at last.")
]
LastMode = Annotated[
    str | None, flag("--last-mode", "MODE", "From the last stop to an address, if it differs.")
]
LastRadius = Annotated[float | None, flag("--last-radius", "METRES", "The longest last leg, if it differs.")]
LastSpeed = Annotated[float | None, flag("--last-speed", "KM/H", "Its speed, if it differs.")]
LeadTime = Annotated[str, flag("--lead-time", "TIME", "How long before its vehicle a first leg arrives.")]
AnyStop = Annotated[
    bool, typer.Option("--any-stop", help="Addresses may use stops that --stops does not list.")
]
MustRide = Annotated[bool, typer.Option("--must-ride", help="No parcel goes the whole way by a door leg.")]
Gap = Annotated[float, flag("--gap", "PCT", "Stop when proved this close to the best plan, in percent.")]
TimeLimit = Annotated[
    str | None, flag("--time-limit", "TIME", "Stop searching after this long, such as 90s.")
]
Seed = Annotated[int, flag("--seed", "N", "The same seed gives the same plan.")]
Theta = Annotated[
    float | None, flag("--theta", "X", "Anneal first with the paper's exponential penalty, at this θ.")
]


def parse_rule(text: str) -> dict[str, str]:
    """The parts of a --capacity-rule."""
    parts = [part.partition("=") for part in text.split(",")]
    rule = {key.strip().lower(): value.strip() for key, _, value in parts}
    if len(rule) < len(parts) or not all(rule) or not all(rule.values()):
        raise InputError(f"--capacity-rule is {text!r}; give KEY=VALUE pairs, such as mode=bus,capacity=12")
    return rule


def last_legs(first: DoorLegs, mode: str | None, radius_m: float | None, speed_kmh: float | None) -> DoorLegs:
    """The last leg is like the first unless its own flags say otherwise. A new mode has its defaults."""
    try:
        legs = (
            first
            if mode in (None, first.mode)
            else replace(first, mode=str(mode), radius_m=None, speed_kmh=None)
        )
        return replace(
            legs,
            radius_m=legs.radius_m if radius_m is None else radius_m,
            speed_kmh=legs.speed_kmh if speed_kmh is None else speed_kmh,
        )
    except InputError as error:
        raise InputError(str(error).replace("--door-", "--last-")) from None
