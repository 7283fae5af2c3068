"""Sections about a routing plan, which a study's report has too."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from lastmile.report.elements import charts, palette, words
from lastmile.report.elements.charts import Chart, Series
from lastmile.report.elements.common_sections import trace_charts
from lastmile.report.elements.page import ON_MAP, PageTable, Section, fill_cells
from lastmile.report.elements.plan_facts import (
    MOST_BOTTLENECKS,
    day_minutes,
    fill,
    line_names,
    worst_bottlenecks,
)
from lastmile.routing.plan import Plan

REASONS = {
    "no room": "A journey exists, but the vehicles, stores or ends on it are full or closed to parcels.",
    "too late": "Every journey arrives after the deadline, or takes longer than is allowed.",
    "no connection": "After the parcel is ready, no vehicles link its two ends under these rules.",
    "too large": "The parcel is larger than the space on any vehicle that it may take.",
    "too costly": "A journey exists, but it costs more than leaving the parcel undelivered.",
}
_MOST_LINES = 10


def time_chart(series: Sequence[Series]) -> Chart:
    caption = "From ready to arrival, waiting included."
    return charts.histogram("Delivery times", caption, "Time to deliver", "parcels", series, minutes=True)


def hourly_charts(plan: Plan) -> list[Chart]:
    rides = plan.legs[plan.legs["vehicle_id"] != ""]
    loads = plan.loads
    if loads.empty:
        return []
    first = int(day_minutes(plan.timetable, rides["depart"]).min() // 60)
    hours = np.arange(first, max(int(day_minutes(plan.timetable, rides["arrive"]).max() // 60), first) + 2)

    def on_the_move(table: pd.DataFrame, who: str) -> np.ndarray:
        start, end = (day_minutes(plan.timetable, table[name]) / 60 for name in ("depart", "arrive"))
        ids = pd.factorize(table[who])[0]
        during = [(start < hour + 1) & ((end > hour) | (start >= hour)) for hour in hours[:-1]]
        return np.array([len(pd.unique(ids[rows])) for rows in during])

    step = charts.minute_step(max(10 * len(hours), 60)) // 60
    x = charts.span_axis(hours, "Time of day", lambda hour: f"{int(hour) % 24:02}:00", step)
    spans = [f"from {words.clock(60 * hour)}" for hour in hours[:-1]]
    aboard = [Series("Parcels aboard", palette.BLUE, on_the_move(rides, "parcel_id"))]
    full = on_the_move(loads[fill(loads) >= 1], "vehicle_id")
    vehicles = [Series("With room to spare", palette.SKY, on_the_move(loads, "vehicle_id") - full)]
    vehicles += [Series("Full at some point", palette.RED, full)] if full.any() else []
    return [
        charts.columns(
            "Load by hour", "Parcels that ride at some time in each hour.", x, "parcels", spans, aboard
        ),
        charts.columns(
            "Vehicles by hour",
            "Runs that carry parcels in each hour.",
            x,
            "runs",
            spans,
            vehicles,
            stacked=True,
        ),
    ]


def lines_section(plan: Plan) -> Section | None:
    if plan.loads.empty:
        return None
    worst = worst_bottlenecks(plan)
    runs = words.count(plan.loads["vehicle_id"].nunique(), "vehicle run")
    full = plan.loads["vehicle_id"][fill(plan.loads) >= 1].nunique()
    filling = f"{full:,} fill" if full > 1 else "one fills" if full else "none fills"
    text = f"Parcels ride on {runs}, of which {filling} up. "
    text += (
        f"More room would help most here: {worst['what'][0]}."
        if len(worst)
        else f"No bottleneck stands out where more room would save {'money' if plan.in_money else 'time'}."
    )
    saved = "Money saved" if plan.in_money else "Minutes saved"
    columns = {
        ON_MAP: worst["letter"].tolist(),
        "Line or store": worst["what"].tolist(),
        "Worst stretch": worst["stretch"].tolist(),
        "When": worst["when"].tolist(),
        "Full runs": [words.number(runs or None) for runs in worst["runs"]],
        saved: [words.number(amount) for amount in worst["saved"]],
    }
    caption = (
        f"{saved} is an estimate, over all parcels, of what one more place on each full run would bring."
    )
    table = PageTable("Bottlenecks", columns, ["Full runs", saved], caption, MOST_BOTTLENECKS)
    return Section("Lines and bottlenecks", [text], tables=[table, _busiest_lines(plan)])


def _busiest_lines(plan: Plan) -> PageTable:
    rides = plan.legs[plan.legs["vehicle_id"] != ""]
    lines = rides.groupby(line_names(rides)).agg(
        parcels=("parcel_id", "nunique"), runs=("vehicle_id", "nunique"), km=("distance_km", "sum")
    )
    lines = lines.sort_values("parcels", ascending=False, kind="stable")
    loads = plan.loads.assign(line=line_names(plan.loads), fill=fill(plan.loads))
    fullest = (
        loads.sort_values(["fill", "load"])
        .drop_duplicates("line", keep="last")
        .set_index("line")
        .reindex(lines.index)
    )
    columns = {
        "Line": lines.index.tolist(),
        "Parcels": [words.number(value) for value in lines["parcels"]],
        "Runs used": [words.number(value) for value in lines["runs"]],
        "Parcel-km": [words.number(value) for value in lines["km"]],
        "Fullest run": fill_cells(fullest["load"], fullest["capacity"]),
    }
    return PageTable("Busiest lines", columns, ["Parcels", "Runs used", "Parcel-km"], most_rows=_MOST_LINES)


def reason_table(parcels: pd.DataFrame, meanings: Mapping[str, str]) -> PageTable:
    reasons = parcels["reason"]
    ids = parcels["parcel_id"]
    counts = reasons.value_counts().sort_index().sort_values(ascending=False, kind="stable")
    columns = {
        "Reason": [words.sentence(reason) for reason in counts.index],
        "Parcels": [words.number(value) for value in counts],
        "What it means": [meanings.get(reason, "") for reason in counts.index],
        "For example": [", ".join(ids[reasons == reason].head(3)) for reason in counts.index],
    }
    return PageTable("", columns, ["Parcels"])


def timetable_facts(summary: Mapping[str, Any]) -> list[tuple[str, str]]:
    return [
        (
            "Vehicles run",
            "with delays" if summary["parameters"].get("delays") else "exactly to the timetable",
        ),
        ("Time zone", summary["parameters"]["timezone"]),
        *(
            (f"Parcel space on {rule['applies_to']}", words.limit(rule["capacity"]))
            for rule in summary["capacities"]
        ),
    ]


def routing_facts(summary: Mapping[str, Any]) -> list[tuple[str, str]]:
    given = summary["parameters"]
    stops = given["handling_stops"]
    walk_m = given["walk_radius_m"]
    longest = given["horizon_s"]
    costs = given.get("costs")
    facts = [
        (
            "Parcels change vehicle at",
            "any stop" if stops is None else words.count(stops, "chosen stop") if stops else "no stop",
        ),
        ("A change takes at least", words.duration(given["transfer_time_s"] / 60)),
        ("Each change counts as an extra", words.duration(given["transfer_penalty_min"])),
        ("Longest walk in a change", "none" if walk_m == 0 else f"{words.limit(walk_m)} m"),
        ("Longest time to deliver", "no limit" if longest is None else words.duration(longest / 60)),
    ]
    if not costs or (costs["undelivered"] is None and costs["value_of_time"]):
        facts.append(("An undelivered parcel counts as", words.duration(given["undelivered_penalty_min"])))
    if groups := given.get("apart"):
        facts.append(("Never on one vehicle", "; ".join(words.listing(group) for group in groups)))
    if doors := given["door_legs"]:
        first = _door_leg(doors)
        last = _door_leg(given.get("last_legs") or doors)
        facts += (
            [("Between address and stop", first)]
            if first == last
            else [("From address to stop", first), ("From stop to address", last)]
        )
        if lead_s := doors.get("lead_time_s"):
            facts.append(("At the first stop", f"{words.duration(lead_s / 60)} before the vehicle"))
    return facts


def _door_leg(legs: Mapping[str, Any]) -> str:
    speed = "the roads' speeds" if legs["speed_kmh"] is None else f"{words.number(legs['speed_kmh'])} km/h"
    reach = "" if legs["radius_m"] is None else f", up to {words.number(legs['radius_m'])} m"
    return f"{legs['mode']} at {speed}{reach}"


def routing_method(plan: Plan, *before: str) -> Section:
    aim = "the total time of all parcels as short as it can, counting priorities, changes and"
    cost = f"{words.number(plan.objective)} parcel-minutes"
    unit = "parcel-minutes"
    if plan.in_money:
        aim = "the total cost as low as it can, counting charges, the value of time and"
        cost = words.number(plan.objective)
        unit = "money"
    text = [
        *before,
        f"Routing makes {aim} undelivered parcels as the assumptions say. It uses deterministic annealing: "
        "parcels are first spread over many journeys, full vehicles get a price, and the spread narrows "
        "until each parcel has one.",
        f"This plan costs {cost}, and no plan can cost less than {words.number(plan.lower_bound)}. "
        "Every journey and load was checked against the timetable and the capacities.",
    ]
    return Section("Method", text, charts=trace_charts(plan.trace, unit))
