"""The flags of `lastmile site`. Their defaults are those of `place_depots` and `place_relays`."""

import re
from pathlib import Path
from typing import Annotated

import typer

from planner_io.errors import InputError

_MOST_COUNTS = 200

Demand = Annotated[Path, typer.Option("--demand", metavar="FILE", help="Table of points: id, lat, lon.")]
Depots = Annotated[
    str, typer.Option("--depots", metavar="N|A..B", help="How many, or a range for a cost curve.")
]
Weight = Annotated[
    str | None, typer.Option("--weight", metavar="COLUMN", help="Each point's weight; else 1.")
]
Capacity = Annotated[
    str | None, typer.Option("--capacity", metavar="C|C1,C2,...", help="The most weight at each depot.")
]
CapacityShare = Annotated[
    str | None,
    typer.Option("--capacity-share", metavar="S|S1,S2,...", help="The same, as fractions of all weight."),
]
Minimum = Annotated[
    str | None, typer.Option("--minimum", metavar="M|M1,M2,...", help="The least weight at each depot.")
]
Existing = Annotated[
    Path | None, typer.Option("--existing", metavar="FILE", help="Depots that stay. --depots counts them.")
]
Candidates = Annotated[
    Path | None, typer.Option("--candidates", metavar="FILE", help="Table of possible sites, or a GTFS feed.")
]
Roads = Annotated[
    Path | None, typer.Option("--roads", metavar="FILE", help="OSM or GraphML streets to travel on.")
]
Place = Annotated[str | None, typer.Option("--place", metavar="NAME", help="Download this place's streets.")]
Network = Annotated[
    str | None, typer.Option("--network", metavar="drive|bike|walk", help="By default drive.")
]
By = Annotated[str, typer.Option("--by", metavar="distance|time", help="What to minimise on the streets.")]
MaxDistance = Annotated[
    float | None,
    typer.Option(
        "--max-distance", metavar="X", help="A point's longest own hop: metres, or minutes by time."
    ),
]
Power = Annotated[
    float | None,
    typer.Option("--power", metavar="P", help="A hop costs its length to this: 2; 1 for depots on roads."),
]
To = Annotated[str | None, typer.Option("--to", metavar="LAT,LON", help="Place relays on the way to here.")]
RelayRate = Annotated[
    float | None,
    typer.Option("--relay-rate", metavar="R", help="Factor on the cost of hops from a relay: 1."),
]


def parse_counts(text: str) -> int | range:
    """The value of --depots."""
    if parts := re.fullmatch(r"\s*(\d{1,9})\s*(?:\.\.\s*(\d{1,9})\s*)?", text):
        first, last = int(parts[1]), int(parts[2] or parts[1])
        if 1 <= first <= last < first + _MOST_COUNTS:
            return range(first, last + 1) if parts[2] else first
    raise InputError(
        f"--depots is {text!r}; give a number of 1 or more, or a rising range such as 4..12, "
        f"of at most {_MOST_COUNTS} numbers"
    )


def parse_amounts(text: str | None, flag: str, counts: int | range) -> float | list[float] | None:
    """One number, or one for each depot."""
    if text is None:
        return None
    try:
        amounts = [float(part) for part in text.split(",")]
    except ValueError:
        amounts = []
    # 75,000 is one number to most readers, and would pass for two.
    if not amounts or re.search(r",0\d", text):
        raise InputError(f"{flag} is {text!r}; give a number such as 75000, or one for each such as 40,60,80")
    if len(amounts) > 1 and len(amounts) != counts:
        each = f", or one for each of the {counts}" if isinstance(counts, int) else " for a range of --depots"
        raise InputError(f"{flag} has {len(amounts)} values; give one number{each}")
    return amounts if len(amounts) > 1 else amounts[0]


def parse_place(text: str) -> dict[str, float]:
    """The value of --to."""
    try:
        lat, lon = map(float, text.split(","))
    except ValueError:
        lat = lon = 360
    if not (abs(lat) <= 90 and abs(lon) <= 180):
        raise InputError(
            f"--to is {text!r}; give latitude and longitude in degrees, such as -30.0276,-51.2278"
        )
    return {"lat": lat, "lon": lon}
