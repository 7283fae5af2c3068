"""A study's results for each parcel and for a year, and by warehouse and district."""

import numpy as np
import pandas as pd
from scipy.spatial import KDTree

from lastmile.report.elements import charts, palette, words
from lastmile.report.elements.charts import Series
from lastmile.report.elements.options import distinct_plans, fixed, place_titles, title, titles
from lastmile.report.elements.page import PageTable, Section
from lastmile.study.appraisal.verdict import BASELINE
from lastmile.study.model.costs import TRANSIT_PARTS
from lastmile.study.results.option_plan import OptionPlan
from lastmile.study.results.study import Study
from lastmile.study.results.unserved import is_unserved
from planner_io.geodesy import on_sphere

# A table of districts has at most this many rows.
_MOST_ROWS = 50


def parcel_shares(plan: OptionPlan) -> pd.DataFrame:
    """The `cost` and `van_km` of each parcel, which add up to the option's.

    A tour is shared equally among its parcels, a depot among those that pass it, and any other charge among
    the parcels that cause it. The cost is the stored one, but for a study of release 0.2.0, which has none.
    """
    parcels = plan.deliveries
    tours = plan.tours.set_index("tour")
    depots = plan.depots.set_index("depot")
    causes = {
        **dict.fromkeys(TRANSIT_PARTS, parcels["trunk"] == "transit"),
        **dict.fromkeys(("lockers", "collection"), parcels["last_leg"] == "locker"),
        "handling": parcels["trunk"] != "none",
        "depots": parcels["depot"].map(depots["cost_per_day"] / depots["parcels"]).fillna(0),
    }

    def toured(part: str, amount: str) -> np.ndarray:
        own = tours[amount][tours["part"] == part]
        ridden = (parcels[leg].fillna(0).astype(int) for leg in ("feeder_tour", "tour"))
        return np.sum([(tour.map(own) / tour.map(tour.value_counts())).fillna(0) for tour in ridden], axis=0)

    def spread(total: float, weights: np.ndarray, part: str) -> np.ndarray:
        for each in (weights, causes.get(part, weights), np.ones(len(parcels))):
            if (each := np.asarray(each, float)).sum() > 0:
                break
        return total * each / each.sum()

    cost, van_km = np.zeros((2, len(parcels)))
    for row in plan.charges[plan.charges["quantity"] > 0].itertuples():
        km = toured(row.part, "km")
        cost += spread(row.wages, toured(row.part, "hours"), row.part) + spread(
            row.cost - row.wages, km, row.part
        )
        van_km += spread(row.van_km, km, row.part)
    return pd.DataFrame({"cost": parcels.get("cost", cost), "van_km": van_km}, parcels.index)


def yearly_section(study: Study) -> Section:
    summary = study.summary
    parcels = len(study.recommended.deliveries)
    days = summary["scenario"]["demand"]["days_a_year"]
    options = summary["options"]
    currency = summary["currency"]
    chosen = summary["recommended"]
    names = distinct_plans(options, chosen)
    cost, van_km, co2_kg = (
        np.array([options[name][key] for name in names]) for key in ("cost", "van_km", "co2_kg")
    )
    figures = {
        f"{currency} a parcel": fixed(cost / parcels, 2),
        "Van metres a parcel": fixed(1000 * van_km / parcels),
        "CO₂, g a parcel": fixed(1000 * co2_kg / parcels),
        f"{currency} a year": _yearly(cost, days),
        "Van-km a year": _yearly(van_km, days),
        "CO₂, tonnes a year": fixed(co2_kg * days / 1000, 1),
    }
    caption = f"A year is {words.count(days, 'day')} like this one, with no peaks or seasons."
    columns = {"Option": [title(name, summary) for name in names], **figures}
    table = PageTable("", columns, list(figures), caption, marked=names.index(chosen))
    times = [
        Series(titles(summary)[name], colour, study.plans[name].deliveries["minutes"])
        for name, colour in {BASELINE: palette.GREY, chosen: palette.BLUE}.items()
        if name in options
    ]
    chart = charts.histogram(
        "Delivery times",
        "From ready to the door, waiting included.",
        "Time to deliver",
        "parcels",
        times,
        minutes=True,
    )
    return Section("For a parcel and a year", charts=[chart], tables=[table])


def _yearly(daily: np.ndarray, days: float) -> list[str]:
    """To three significant digits, as more would be false precision."""
    return fixed(float(f"{value * days:.3g}") for value in daily)


def places_section(study: Study) -> Section:
    plan = study.recommended
    vans = study.plans.get(BASELINE, plan)
    rows = plan.deliveries.assign(**parcel_shares(plan), **parcel_shares(vans).add_prefix("vans_"))
    stores = place_titles(study.warehouses, "warehouse").set_axis(study.warehouses["warehouse"])
    stores = stores.mask(stores.duplicated(keep=False), stores + " (" + stores.index + ")")
    tables = [_grouped(study, rows, "Warehouse", rows["warehouse"].map(stores))]
    if "district" in rows and (districts := rows["district"].fillna("")).ne("").any():
        tables.append(_grouped(study, rows, "District", districts.replace("", "No district given")))
    elif study.landmarks is not None and len(places := study.landmarks.query("kind == 'place'")) > 1:
        # A city's own name stands at its centre, and would claim the doors there as if it were a district.
        places = parts if len(parts := places.query("rank > 0")) > 1 else places
        tree = KDTree(on_sphere(places.geometry.y.to_numpy(), places.geometry.x.to_numpy()))
        nearest = tree.query(on_sphere(rows["lat"].to_numpy(), rows["lon"].to_numpy()))[1]
        tables.append(
            _grouped(study, rows, "Nearest place", places["name"].iloc[nearest].set_axis(rows.index))
        )
    text = (
        f"Under “{titles(study.summary)[plan.name]}”, the largest first. Each tour and depot is shared "
        "equally among its parcels, so the cost and van-km of a row are estimates; the rows add up to the "
        "whole."
    )
    return Section("By warehouse and district" if tables[1:] else "By warehouse", [text], tables=tables)


def _grouped(study: Study, rows: pd.DataFrame, heading: str, groups: pd.Series) -> PageTable:
    """The smallest of very many groups share the last row."""
    order = groups.value_counts().sort_index().sort_values(ascending=False, kind="stable").index.tolist()
    if len(order) > _MOST_ROWS:
        order[_MOST_ROWS - 1 :] = [f"The {len(order) - _MOST_ROWS + 1:,} others"]
        groups = groups.where(groups.isin(order), order[-1])
    currency = study.summary["currency"]
    days = study.summary["scenario"]["demand"]["days_a_year"]
    by = rows.assign(parcels=1, rides=rows["trunk"] == "transit", unserved=is_unserved(rows)).groupby(groups)
    sums = by[["parcels", "rides", "unserved", "cost", "van_km", "vans_cost", "vans_van_km"]].sum()
    sums = sums.assign(minutes=by["minutes"].median()).reindex(order)
    compares = BASELINE in study.plans and study.recommended.name != BASELINE
    figures = {
        "Parcels": fixed(sums["parcels"]),
        "By transit": sums["rides"].any() and fixed(sums["rides"]),
        "Unserved": sums["unserved"].any() and fixed(sums["unserved"]),
        f"{currency} a parcel": fixed(sums["cost"] / sums["parcels"], 2),
        f"With vans alone, {currency}": compares and fixed(sums["vans_cost"] / sums["parcels"], 2),
        "Van-km a day": fixed(sums["van_km"]),
        "With vans alone, km": compares and fixed(sums["vans_van_km"]),
        f"{currency} a year": _yearly(sums["cost"].to_numpy(), days),
        "Typical time": [words.duration(minutes) for minutes in sums["minutes"]],
    }
    shown = {label: cells for label, cells in figures.items() if isinstance(cells, list)}
    return PageTable(f"By {heading.lower()}", {heading: order, **shown}, list(shown))
