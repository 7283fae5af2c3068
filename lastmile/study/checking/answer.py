"""The study's answer: each option's figures, their order, the break-even prices and the verdict."""

import math
from collections.abc import Iterator, Mapping
from itertools import permutations
from typing import Any

import pandas as pd

from lastmile.study.appraisal.verdict import break_even, recommended, transit_adds, verdict
from lastmile.study.checking.charges import TOTALS
from lastmile.study.checking.deliveries import CHAINS, SAME_IN_ALL
from lastmile.study.checking.depots import TRAITS
from lastmile.study.checking.files import StoredOption
from lastmile.study.checking.findings import ROUNDING, agrees, is_number, misstated, unlike

Figures = dict[str, dict[str, Any]]


def check_like_for_like(options: Mapping[str, StoredOption]) -> Iterator[str]:
    """All options have the same parcels and sites, and electric vans the tours of vans."""
    vans, electric = options["vans"], options["electric_vans"]
    sites = pd.concat(
        [option.depots[TRAITS] for option in options.values() if len(option.depots)] or [vans.depots]
    )
    sites = sites[~sites.index.duplicated()]
    for option in options.values():
        parcels, source = vans.deliveries[SAME_IN_ALL], vans.path("deliveries.csv")
        yield from unlike(option.path("deliveries.csv"), "parcel", option.deliveries, parcels, source, 1e-9)
        own = sites.loc[option.depots.index, TRAITS]
        yield from unlike(option.path("depots.geojson"), "depot", option.depots, own, "other options", 1e-9)
    tours = vans.tours[["base", "parcels", "km", "hours", "depart"]]
    yield from unlike(
        electric.path("tours.geojson"), "tour", electric.tours, tours, vans.path("tours.geojson")
    )


def check_answer(
    options: Mapping[str, StoredOption], table: pd.DataFrame, summary: Mapping[str, Any]
) -> Iterator[str]:
    """`table` is options.csv."""
    scenario, parcels = options["vans"].scenario, len(options["vans"].deliveries)
    figures = {name: _figures(option, table) for name, option in options.items()}
    cheapest, prices = break_even(figures, scenario.number("objective.co2_price_per_tonne"))
    figures = {name: figures[name] | prices[name] for name in figures}
    true = pd.DataFrame.from_dict(figures, orient="index").astype(float)
    yield from unlike("options.csv", "option", table, true, "the option's files")
    yield from _order(figures)
    miss, currency = summary.get("nearest_miss"), scenario.value("currency")
    answer = {
        "currency": currency,
        "options": figures,
        "cheapest": cheapest,
        "recommended": recommended(figures),
        "transit_adds": transit_adds(figures),
    }
    yield from misstated("", summary, answer)
    if faults := list(_nearest_miss(figures, miss)):
        yield from faults
    else:
        yield from misstated("verdict", summary.get("verdict"), verdict(figures, miss, parcels, currency))


def quantiles(minutes: pd.Series, stated: Mapping[str, Any]) -> dict[str, float]:
    """The median and the 90th percentile; the `stated` ones where they are those to one decimal."""
    true = {"median_minutes": minutes.median(), "p90_minutes": minutes.quantile(0.9)}
    return {
        name: stated[name] if is_number(stated.get(name)) and abs(stated[name] - value) < 0.06 else value
        for name, value in true.items()
    }


def _figures(option: StoredOption, table: pd.DataFrame) -> dict[str, Any]:
    """A stated total that is right but for rounding is kept, so that the verdict rounds as it did."""
    parcels, scenario = option.deliveries, option.scenario
    stated = table.loc[option.name].to_dict() if option.name in table.index else {}
    totals = option.charges[TOTALS].sum().to_dict()
    totals["objective"] = (
        totals["cost"]
        + scenario.number("objective.van_km_price") * totals["van_km"]
        + scenario.number("objective.co2_price_per_tonne") * totals["co2_kg"] / 1000
    )
    counts = {
        "by_transit": (parcels["trunk"] == "transit").sum(),
        "by_truck": (parcels["trunk"] == "truck").sum(),
        "collected": (parcels["last_leg"] == "locker").sum(),
        "late": parcels["late"].sum(),
        "unserved": parcels[["late", "overlong", "closed"]].any(axis=1).sum(),
        "depots": len(option.depots),
        "vehicles": option.charges["vehicles"].sum(),
    }
    return {
        **{
            name: stated[name] if agrees(stated.get(name), value) else value for name, value in totals.items()
        },
        **{name: int(count) for name, count in counts.items()},
        **quantiles(parcels["minutes"], stated),
        **(_on_time(parcels, stated) if scenario.value("delays") else {}),
    }


def _on_time(parcels: pd.DataFrame, stated: Mapping[str, Any]) -> dict[str, float]:
    """The mean of the parcels' chances, which are written with two decimals."""
    mean, said = parcels["on_time_chance"].mean(), stated.get("on_time_share", math.nan)
    return {"on_time_share": said if abs(said - mean) <= 0.0051 else mean}


def _order(figures: Figures) -> Iterator[str]:
    """Serving more parcels comes first. In the option "transit", riding comes before cost."""
    for wide, narrow in permutations([name for name in CHAINS if name != "electric_vans"], 2):
        if CHAINS[wide] > CHAINS[narrow]:
            unserved, dearer = (
                figures[wide][key] - figures[narrow][key] for key in ("unserved", "objective")
            )
            must_ride = wide == "transit" and figures[wide]["by_transit"]
            if unserved > 0 or (unserved == 0 and dearer > ROUNDING and not must_ride):
                yield f"options.csv, option {wide}: it is worse than {narrow}, whose chains it includes"
    best, without = figures["best"], figures["best_without_transit"]
    if not best["by_transit"] and not agrees(best["objective"], without["objective"]):
        yield "options.csv, option best: nothing rides in it, yet it differs from best_without_transit"


def _nearest_miss(figures: Figures, miss: Any) -> Iterator[str]:
    """It comes from plans that are not stored, so only its form can be checked."""
    if miss is None:
        return
    if figures["best"]["by_transit"]:
        yield "summary.json: it has a nearest_miss, though parcels ride in the best option"
    for key in ("parcels", "objective", "charges_cut", "van_km_price", "least_van_km", "least_van_km_cost"):
        value: Any = miss.get(key, "") if isinstance(miss, dict) else ""
        if value is not None and not (is_number(value) and value >= -ROUNDING):
            yield f"summary.json: nearest_miss.{key} is no amount"
