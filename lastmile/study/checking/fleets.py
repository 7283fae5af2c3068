"""The rules of each tour's vehicle, as the recorded scenario states them."""

import numpy as np
import pandas as pd

from lastmile.study.checking.files import StoredScenario

SECTIONS = {
    "first leg": "first_leg",
    "trucks": "trucks",
    "last leg": "last_leg",
    "couriers": "last_leg",
    "vans": "vans",
}
"""The section of the scenario that rules each part's tours."""

MOTORS = ("van", "truck")

_MODES = {"vans": "van", "trucks": "truck"}
"""The other sections state theirs."""

_TIMES = ("loading_time", "loading_parcel_time", "stop_time", "parcel_time", "min_paid", "break_time")
_TIME_LIMITS = ("max_tour", "shift", "break_after")
_NUMBERS = ("capacity", "s_per_km", "range_km", *_TIMES, *_TIME_LIMITS)


def fleets_of(scenario: StoredScenario, parts: pd.Series) -> pd.DataFrame:
    """For each tour, by its part: `vehicle`, and its section's limits and times, the latter in seconds.

    `s_per_km` is blank where no flat speed is stated. A rule that a section lacks, as a first leg's does
    most, and every section of release 0.2.0 some, is a time of 0 or a limit of infinity.
    """
    known = parts[parts.isin(SECTIONS)].unique()
    rows = [_fleet(scenario, SECTIONS[part]) for part in known]
    fleets = pd.DataFrame(rows, pd.Index(known), ["vehicle", *_NUMBERS])
    return fleets.astype(dict.fromkeys(_NUMBERS, float)).reindex(parts).set_axis(parts.index)


def _fleet(scenario: StoredScenario, section: str) -> dict[str, str | float]:
    def is_stated(key: str) -> bool:
        return scenario.get(f"{section}.{key}") is not None

    speed_kmh = scenario.number(f"{section}.speed_kmh") if is_stated("speed_kmh") else np.nan
    return {
        "vehicle": _MODES.get(section) or scenario.value(f"{section}.mode"),
        "capacity": scenario.number(f"{section}.capacity"),
        "s_per_km": 3600 / speed_kmh,
        "range_km": scenario.number(f"{section}.range_km") if is_stated("range_km") else np.inf,
        **{key: scenario.seconds(f"{section}.{key}") if is_stated(key) else 0 for key in _TIMES},
        **{key: scenario.seconds(f"{section}.{key}") if is_stated(key) else np.inf for key in _TIME_LIMITS},
    }
