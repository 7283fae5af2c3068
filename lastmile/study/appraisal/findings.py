"""What a study finds out beyond the plans of its options."""

from typing import Any, NamedTuple

import pandas as pd

from lastmile.study.appraisal.corridors import corridors
from lastmile.study.appraisal.nearest_miss import nearest_miss
from lastmile.study.appraisal.road_rivals import road_rivals
from lastmile.study.model.options import OPTIONS, Option
from lastmile.study.operations.planner import Planner


class Findings(NamedTuple):
    """Each is None where the options that were planned say nothing of it.

    Attributes:
        nearest_miss: see `nearest_miss`; None too if transit is part of the best plan.
        freight_lines, freight_stops: see `corridors`.
    """

    nearest_miss: dict[str, Any] | None = None
    freight_lines: pd.DataFrame | None = None
    freight_stops: pd.DataFrame | None = None


def appraise(planner: Planner, options: list[Option]) -> Findings:
    """The findings on transit, once all options are planned."""
    if not any(option.chains.transit for option in options):
        return Findings()
    miss = None
    if OPTIONS["best"] in options and not planner.best(OPTIONS["best"]).by_transit:
        miss = nearest_miss(planner.plans + road_rivals(planner))
    return Findings(miss, *corridors(planner, options))
