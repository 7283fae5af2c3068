"""sweep.csv: a row of figures for each scenario."""

import json
from typing import Any

import pandas as pd

from lastmile.study.appraisal.verdict import TITLES
from lastmile.study.results.views import ARMS, MEASURES
from lastmile.study.sweeps.shipping import Record

_TEXTS = ("recommended", "cheapest", "verdict")
_OF_AN_OPTION = (
    *("objective", "cost", "van_km", "motor_km", "co2_kg", "by_transit", "depots", "late", "unserved"),
    *("by_truck", "collected", "vehicles", "median_minutes", "p90_minutes"),
    *("break_even_van_km_price", "cost_per_tonne_co2"),
)
_ADDED = ("objective", "cost", "van_km", "co2_kg", "unserved", "parcels", "share", "pays")
_FIGURES = {
    **{name: ("demand", name) for name in ("parcels", "by_transit", "by_courier", "by_van")},
    **{name: (name,) for name in ("depots", "gap_pct")},
    **{f"{arm}_{name}": ("comparison", arm, name) for name in MEASURES for arm in (*ARMS, "saved")},
    **{f"adds_{name}": ("transit_adds", name) for name in _ADDED},
    **{f"{option}_{name}": ("options", option, name) for option in TITLES for name in _OF_AN_OPTION},
}
"""Each column of numbers, and the keys that lead to it in a record."""


def sweep_table(combinations: list[dict[str, Any]], records: list[Record]) -> pd.DataFrame:
    """The figures of a scenario that failed are missing, and its texts are empty."""
    table = pd.DataFrame({"scenario": range(1, len(records) + 1)})
    for key in combinations[0]:
        values = [changes[key] for changes in combinations]
        is_number = all(isinstance(value, int | float) for value in values)
        table[key] = [value if is_number or isinstance(value, str) else json.dumps(value) for value in values]
    table["status"] = ["failed" if "error" in record else "ok" for record in records]
    table["error"] = [record.get("error", "") for record in records]
    figures = [{} if "error" in record else _figures(record) for record in records]
    numbers = pd.DataFrame(figures, columns=list(_FIGURES), dtype=float)
    for option in TITLES:
        # Only a scenario with delays has these.
        shares = [record.get("options", {}).get(option, {}).get("on_time_share") for record in records]
        if any(share is not None for share in shares):
            numbers[f"{option}_on_time_share"] = pd.Series(shares, dtype=float)
    texts = {name: [record.get(name, "") for record in records] for name in _TEXTS}
    return pd.concat([table, numbers, pd.DataFrame(texts)], axis=1)


def is_whole(record: Any) -> bool:
    """Whether a stored record has all that a sweep needs of it."""
    try:
        has_numbers = all(isinstance(value, int | float | None) for value in _figures(record).values())
        has_lists = all(isinstance(record[name], list) for name in ("notes", "credits"))
        return has_numbers and has_lists and all(isinstance(record[name], str) for name in _TEXTS)
    except (LookupError, TypeError):
        return False


def _figures(record: Record) -> dict[str, Any]:
    figures = {}
    for column, keys in _FIGURES.items():
        figures[column] = record
        for key in keys:
            figures[column] = figures[column][key]
    return figures
