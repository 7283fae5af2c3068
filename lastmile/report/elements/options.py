"""A study's options in the planner's words. Its page and its map share these."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from lastmile.report.elements import words
from lastmile.study.appraisal.verdict import NOISE

Summary = Mapping[str, Any]
Options = Mapping[str, Mapping[str, Any]]

VEHICLES = {"bike": "cargo bike", "walk": "courier on foot", "van": "van", "truck": "truck"}
_PLAN = ("cost", "van_km", "co2_kg", "by_transit", "depots", "unserved")


def alike(options: Options, figures: Sequence[str] = _PLAN) -> list[list[str]]:
    """The options in groups that have the same figures; by default, those that came to one plan."""
    groups: dict[tuple[Any, ...], list[str]] = {}
    for name, each in options.items():
        groups.setdefault(tuple(each[figure] for figure in figures), []).append(name)
    return list(groups.values())


def distinct_plans(options: Options, recommended: str) -> list[str]:
    """One option for each plan: the recommended one, or else the simplest."""
    return [recommended if recommended in names else names[0] for names in alike(options)]


def tone(ours: float, theirs: float) -> str:
    return "" if abs(ours - theirs) <= NOISE * theirs else "good" if ours < theirs else "bad"


def amount(figure: str, value: float, currency: str) -> str:
    unit = {"cost": currency, "objective": currency, "co2_kg": "kg"}.get(figure, "km")
    return f"{words.number(value)} {unit}"


def numbers(values: Iterable[float | None]) -> list[str]:
    return [words.number(value) for value in values]


def fixed(values: Iterable[float], digits: int = 0) -> list[str]:
    """For a column whose figures line up."""
    return [f"{round(value, digits) + 0:,.{digits}f}".replace("-", "−") for value in values]


def titles(summary: Summary) -> dict[str, str]:
    """The title of each option of a study or a sweep, by its name."""
    return {name: each["title"] for name, each in summary["definitions"].items()}


def title(name: str, summary: Summary) -> str:
    """An option's title, which says so if it leaves parcels unserved."""
    unserved = summary["options"][name]["unserved"]
    return titles(summary)[name] + (f" ({unserved:,} unserved)" if unserved else "")


def options_with(trait: str, summary: Summary) -> list[str]:
    """The names of the options whose definition has a trait, such as "transit" or "electric"."""
    return [name for name, each in summary["definitions"].items() if each[trait]]


def place_titles(places: pd.DataFrame, id_column: str) -> pd.Series:
    """A place with no name goes by its id, and places of one name have their ids added."""
    ids = places[id_column].astype(str)
    names = places["name"].where(places["name"].fillna("") != "", ids).astype(str)
    return names.mask(names.duplicated(keep=False), names + " (" + ids + ")")


def tour_titles(tours: pd.DataFrame) -> pd.Series:
    """Such as "Cargo bike, tour 7"."""
    vehicles = tours["vehicle"].map({key: words.sentence(name) for key, name in VEHICLES.items()})
    return vehicles.astype(str) + ", tour " + tours["tour"].astype(str)


def chains(deliveries: pd.DataFrame) -> pd.Series:
    """How each parcel goes, in words that follow "go"."""
    direct = "by " + deliveries["last_leg"].map(VEHICLES).astype(str) + " straight from the warehouse"
    end = np.where(deliveries["last_leg"] == "locker", " to a locker", " to a depot")
    return direct.where(deliveries["trunk"] == "none", "by " + deliveries["trunk"].astype(str) + end)


def chain_sentence(deliveries: pd.DataFrame) -> str:
    """How many parcels take each chain, the commonest first, and how many are picked up."""
    if "pickup" not in deliveries or not deliveries["pickup"].any():
        return _outbound_sentence(deliveries, "Every parcel")
    outbound = deliveries[~deliveries["pickup"]]
    if outbound.empty:
        return "Every parcel is picked up at its door."
    picked_up = words.count(len(deliveries) - len(outbound), "parcel is", "parcels are")
    return f"{picked_up} picked up at the door. {_outbound_sentence(outbound, 'Every other parcel')}"


def _outbound_sentence(deliveries: pd.DataFrame, all_of_them: str) -> str:
    counts = chains(deliveries).value_counts().sort_index().sort_values(ascending=False, kind="stable")
    (commonest, most), *others = counts.items()
    if not others:
        return f"{all_of_them} goes {commonest}."
    told = [f"{words.count(most, 'parcel goes', 'parcels go')} {commonest}"]
    return words.listing([*told, *(f"{parcels:,} {chain}" for chain, parcels in others)]) + "."
