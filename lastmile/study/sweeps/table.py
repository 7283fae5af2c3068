"""sweep.csv: a row of figures for each scenario."""

import json
from typing import Any

import pandas as pd

from lastmile.study.results import schema
from lastmile.study.results.views import ARMS, MEASURES
from lastmile.study.sweeps.shipping import Record

_TEXTS = ("recommended", "cheapest", "verdict")
_ADDED = ("objective", "cost", "van_km", "co2_kg", "unserved", "parcels", "share", "pays")


def answers(records: list[Record]) -> dict[str, Any]:
    """The keys of a sweep's summary that tell which options were planned, and how each scenario came out."""
    defined = {name: each for record in records for name, each in record.get("definitions", {}).items()}
    results = [
        {"scenario": number}
        | {key: record[key] for key in ("recommended", "options", "transit_adds") if key in record}
        for number, record in enumerate(records, 1)
        if "error" not in record
    ]
    return {"options": list(defined), "definitions": defined, "results": results}


def sweep_table(combinations: list[dict[str, Any]], records: list[Record]) -> pd.DataFrame:
    """A row for each scenario. A figure is blank where the scenario failed, or did not plan its option."""
    table = pd.DataFrame({"scenario": range(1, len(records) + 1)})
    for key in combinations[0]:
        values = [changes[key] for changes in combinations]
        is_number = all(isinstance(value, int | float) for value in values)
        table[key] = [value if is_number or isinstance(value, str) else json.dumps(value) for value in values]
    table["status"] = ["failed" if "error" in record else "ok" for record in records]
    table["error"] = [record.get("error", "") for record in records]
    figures = [{"parcels": None} if "error" in record else _figures(record) for record in records]
    texts = {name: [record.get(name, "") for record in records] for name in _TEXTS}
    return pd.concat([table, pd.DataFrame(figures, dtype=float), pd.DataFrame(texts)], axis=1)


def is_whole(record: Any) -> bool:
    """Whether a stored record has all that a sweep needs of it."""
    try:
        has_numbers = all(isinstance(value, int | float | None) for value in _figures(record).values())
        has_lists = all(isinstance(record[name], list) for name in ("notes", "credits"))
        has_texts = all(isinstance(record[name], str) for name in _TEXTS)
        return (
            has_numbers and has_lists and has_texts and list(record["definitions"]) == list(record["options"])
        )
    except (LookupError, TypeError, AttributeError):
        return False


def _figures(record: Record) -> dict[str, Any]:
    figures = {"parcels": record["demand"]["parcels"]}
    if "comparison" in record:
        figures |= {name: record["demand"][name] for name in ("by_transit", "by_courier", "by_van")}
        figures |= {name: record[name] for name in ("depots", "gap_pct")}
        figures |= {
            f"{arm}_{name}": record["comparison"][arm][name] for name in MEASURES for arm in (*ARMS, "saved")
        }
    if "transit_adds" in record:
        figures |= {f"adds_{name}": record["transit_adds"][name] for name in _ADDED}
    for option, own in record["options"].items():
        figures |= {
            f"{option}_{name}": own[name]
            for name, column in schema.OPTIONS.columns.items()
            if name != "option" and (name in own or not column.is_optional)
        }
    return figures
