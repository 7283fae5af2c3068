"""The flags that turn shared rides into vehicle runs. Their defaults are those of `RideSettings`."""

from typing import Annotated

import typer

MaxDetour = Annotated[
    str, typer.Option("--max-detour", metavar="TIME", help="Time that its calls may add to a shared ride.")
]
RideStopTime = Annotated[
    str, typer.Option("--ride-stop-time", metavar="TIME", help="Time that a car stands at each call.")
]
MaxRideCalls = Annotated[
    int, typer.Option("--max-ride-calls", metavar="N", help="The most calls that one shared ride makes.")
]
RideSpeed = Annotated[
    float, typer.Option("--ride-speed", metavar="KM/H", help="Speed of cars where no roads are given.")
]
DetourFactor = Annotated[
    float,
    typer.Option("--detour-factor", metavar="X", help="Road over straight-line distance, without roads."),
]
RideCapacity = Annotated[
    float | None, typer.Option("--ride-capacity", metavar="N", help="Capacity of rides that state none.")
]
ShiftRides = Annotated[
    bool, typer.Option("--shift-rides", help="Move rides of any day onto --date, at the same clock time.")
]
Timezone = Annotated[
    str | None,
    typer.Option("--timezone", metavar="ZONE", help="Time zone of rides with no feed, such as Europe/Oslo."),
]
