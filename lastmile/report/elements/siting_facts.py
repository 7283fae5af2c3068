"""Readings of a placement that its map and its page share."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from lastmile.report.elements import words
from lastmile.siting.output.results import Placement, RelayPlan


def facility_word(plan: Placement) -> str:
    return "relay" if isinstance(plan, RelayPlan) else "depot"


def travel(value: float, summary: Mapping[str, Any]) -> str:
    match summary["units"]["distance"]:
        case _ if not np.isfinite(value):
            return words.number(None)
        case "m" if value >= 1000:
            return f"{words.number(value / 1000)} km"
        case None:
            return words.number(value)
        case unit:
            return f"{words.number(value)} {unit}"


def facilities(plan: Placement) -> pd.DataFrame:
    """`plan.depots` with a `label` (its number in the output files), a `title` and its `points` counted."""
    depots = plan.depots
    first = plan.points["depot"]
    titles = [
        f"{facility_word(plan).title()} {number}" + (f": {name}" if name else "")
        for number, name in zip(depots["depot"], depots["name"], strict=True)
    ]
    served = np.bincount(first[first >= 0], minlength=len(depots))
    return depots.assign(label=depots["depot"], title=titles, points=served)
