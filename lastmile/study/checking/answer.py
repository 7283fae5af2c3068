"""The study's answer: each option's figures, their order, the break-even prices and the verdict."""

import math
from collections.abc import Iterator, Mapping
from itertools import permutations
from typing import Any

import pandas as pd

from lastmile.study.appraisal.verdict import definitions, verdict
from lastmile.study.checking.charges import TOTALS
from lastmile.study.checking.deliveries import CHAINS, SAME_IN_ALL
from lastmile.study.checking.depots import TRAITS
from lastmile.study.checking.findings import ROUNDING, agrees, is_number, misstated, unlike
from lastmile.study.checking.option import StoredOption
from planner_io.errors import InputError

Figures = dict[str, dict[str, Any]]

# The audit states the rules of the answer again, so that a slip in the planner's cannot pass unseen.
_TIE = 1.005
_PREFERENCE = ("vans", "bikes", "hubs", "best_without_transit", "best", "transit")
_LEAST_AVOIDED = 0.01


def check_like_for_like(options: Mapping[str, StoredOption]) -> Iterator[str]:
    """All options have the same parcels and sites, and electric vans the vans' tours if in range."""
    first = next(iter(options.values()))
    parcels = first.deliveries[SAME_IN_ALL]
    opened = [option.depots[TRAITS] for option in options.values() if len(option.depots)]
    sites = pd.concat(opened or [first.depots])
    sites = sites[~sites.index.duplicated()]
    for option in options.values():
        source = first.path("deliveries.csv")
        yield from unlike(option.path("deliveries.csv"), "parcel", option.deliveries, parcels, source, 1e-9)
        own = sites.loc[option.depots.index, TRAITS]
        yield from unlike(option.path("depots.geojson"), "depot", option.depots, own, "other options", 1e-9)
    if "vans" in options and "electric_vans" in options:
        vans = options["vans"]
        electric = options["electric_vans"]
        if (vans.tours["km"] > (electric.scenario.get("vans.range_km") or math.inf)).any():
            return
        tours = vans.tours[["base", "parcels", "km", "hours", "depart"]]
        source = vans.path("tours.geojson")
        yield from unlike(electric.path("tours.geojson"), "tour", electric.tours, tours, source)


def check_answer(
    options: Mapping[str, StoredOption], table: pd.DataFrame, summary: Mapping[str, Any]
) -> Iterator[str]:
    """Hold options.csv, which is `table`, and the summary against the options' own files."""
    first = next(iter(options.values()))
    figures = {name: _figures(option, table) for name, option in options.items()}
    answer = true_answer(figures, first.scenario.number("objective.co2_price_per_tonne"))
    answer["currency"] = first.scenario.value("currency")
    true = pd.DataFrame.from_dict(answer["options"], orient="index").astype(float)
    yield from unlike(
        "options.csv", "option", table.reindex(columns=true.columns), true, "the option's files"
    )
    yield from _order(figures)
    yield from misstated("", summary, answer)
    yield from misstated("demand.parcels", summary["demand"]["parcels"], len(first.deliveries))
    for name in summary["options"]:
        if name not in options:
            yield f"summary.json: options.{name} is there, though the scenario does not ask for it"
    if "transit_adds" in summary and "transit_adds" not in answer:
        yield "summary.json: it has transit_adds, though best and best_without_transit were not both planned"
    miss = summary.get("nearest_miss")
    if faults := list(_nearest_miss(figures, miss)):
        yield from faults
    else:
        wording = verdict(
            answer | {"nearest_miss": miss, "definitions": definitions(options)}, len(first.deliveries)
        )
        yield from misstated("verdict", summary.get("verdict"), str(wording))


def true_answer(figures: Figures, co2_price: float) -> dict[str, Any]:
    """The summary's keys `options` (with break-even prices), `cheapest`, `recommended` and `transit_adds`."""
    table = pd.DataFrame.from_dict(figures, orient="index")
    ranked = table.drop("electric_vans", errors="ignore") if len(table) > 1 else table
    serving = ranked[ranked["unserved"] == ranked["unserved"].min()]
    tied = serving.index[serving["objective"] <= serving["objective"].min() * _TIE]
    cheapest = serving["cost"].idxmin()
    prices = _break_even(table, cheapest, co2_price)
    answer = {
        "options": {name: figures[name] | prices[name] for name in figures},
        "cheapest": cheapest,
        "recommended": next((name for name in _PREFERENCE if name in tied), tied[0]),
    }
    if "best" in figures and "best_without_transit" in figures:
        answer["transit_adds"] = _added(figures["best"], figures["best_without_transit"])
    return answer


def _break_even(table: pd.DataFrame, cheapest: str, co2_price: float) -> Figures:
    """Each option's objective is a line in the price of a van-km. It breaks even where two lines cross."""
    at_no_price = table["cost"] + table["co2_kg"] / 1000 * co2_price
    van_km = table["van_km"][cheapest] - table["van_km"]
    co2_kg = table["co2_kg"][cheapest] - table["co2_kg"]
    crossing = (at_no_price - at_no_price[cheapest]) / van_km.where(van_km > _LEAST_AVOIDED)
    a_tonne = (table["cost"] - table["cost"][cheapest]) / (co2_kg.where(co2_kg > _LEAST_AVOIDED) / 1000)
    prices = pd.DataFrame({"break_even_van_km_price": crossing, "cost_per_tonne_co2": a_tonne})
    prices[table["unserved"] > table["unserved"][cheapest]] = math.nan
    prices = prices.clip(lower=0).round(3)
    return prices.astype(object).where(prices.notna(), None).to_dict("index")


def _added(best: Mapping[str, Any], without: Mapping[str, Any]) -> dict[str, Any]:
    added = {}
    for key in ("objective", "cost", "van_km", "co2_kg", "unserved"):
        added[key] = round(without[key] - best[key], 3)
    added["parcels"] = best["by_transit"]
    added["share"] = round(added["objective"] / without["objective"], 6) if without["objective"] else 0.0
    added["pays"] = best["unserved"] < without["unserved"] or best["objective"] * _TIE < without["objective"]
    return added


def quantiles(minutes: pd.Series, stated: Mapping[str, Any]) -> dict[str, float]:
    """The median and the 90th percentile; the `stated` ones where they are those to one decimal."""
    true = {"median_minutes": minutes.median(), "p90_minutes": minutes.quantile(0.9)}
    return {
        name: stated[name] if is_number(stated.get(name)) and abs(stated[name] - value) < 0.06 else value
        for name, value in true.items()
    }


def _figures(option: StoredOption, table: pd.DataFrame) -> dict[str, Any]:
    """A stated total that is right but for rounding is kept, so that the verdict rounds as it did."""
    parcels = option.deliveries
    scenario = option.scenario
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
        "unserved": option.is_unserved.sum(),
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
    if "on_time_chance" not in parcels:
        raise InputError("deliveries.csv of an option lacks on_time_chance, though the scenario has delays")
    mean = parcels["on_time_chance"].mean()
    said = stated.get("on_time_share", math.nan)
    return {"on_time_share": said if abs(said - mean) <= 0.0051 else mean}


def _order(figures: Figures) -> Iterator[str]:
    """Serving more parcels comes first. In the option "transit", riding comes before cost."""
    for wide, narrow in permutations([name for name in figures if name != "electric_vans"], 2):
        if CHAINS[wide] > CHAINS[narrow]:
            unserved, dearer = (
                figures[wide][key] - figures[narrow][key] for key in ("unserved", "objective")
            )
            must_ride = wide == "transit" and figures[wide]["by_transit"]
            if unserved > 0 or (unserved == 0 and dearer > ROUNDING and not must_ride):
                yield f"options.csv, option {wide}: it is worse than {narrow}, whose chains it includes"
    best = figures.get("best")
    without = figures.get("best_without_transit")
    if best and without and not best["by_transit"] and not agrees(best["objective"], without["objective"]):
        yield "options.csv, option best: nothing rides in it, yet it differs from best_without_transit"


def _nearest_miss(figures: Figures, miss: Any) -> Iterator[str]:
    """It comes from plans that are not stored, so only its form can be checked."""
    if miss is None:
        return
    if "best" in figures and figures["best"]["by_transit"]:
        yield "summary.json: it has a nearest_miss, though parcels ride in the best option"
    for key in ("parcels", "objective", "charges_cut", "van_km_price", "least_van_km", "least_van_km_cost"):
        value: Any = miss.get(key, "") if isinstance(miss, dict) else ""
        if value is not None and not (is_number(value) and value >= -ROUNDING):
            yield f"summary.json: nearest_miss.{key} is no amount"
