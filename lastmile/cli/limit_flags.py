"""The flags that raise the limits on a feed's size. Their defaults are those of `Limits`."""

from typing import Annotated

import typer

MaxUnpackedGb = Annotated[
    float, typer.Option("--max-unpacked-gb", metavar="GB", help="Refuse a feed that unpacks to more.")
]
MaxRuns = Annotated[
    int, typer.Option("--max-runs", metavar="N", help="Refuse frequencies that ask for more runs in a day.")
]
MaxTripRuns = Annotated[
    int, typer.Option("--max-trip-runs", metavar="N", help="Refuse frequencies that run one trip more often.")
]
MaxTransferArcs = Annotated[
    int, typer.Option("--max-transfer-arcs", metavar="N", help="Refuse more changes between pairs of stops.")
]
