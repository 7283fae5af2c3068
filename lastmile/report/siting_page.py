"""The reports of siting: a placement, a curve of placements, and sites on a cost matrix."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from lastmile.report import charts, palette, words
from lastmile.report.charts import Chart, Series
from lastmile.report.closing import credits_section, gap_figure, repairs_section, stop_cautions, trace_charts
from lastmile.report.page import Figure, Page, Section, Table, fill_cells
from lastmile.report.siting_facts import facilities, facility_word
from lastmile.siting.results import CostCurve, Placement, RelayPlan, SiteChoice, Siting

_MOST_FACILITIES = 200


def placement_page(plan: Placement) -> Page:
    word, points, summary = facility_word(plan), plan.points, plan.summary
    weights = points["weight"] if summary["weight"] else np.ones(len(points))
    mean_text, longest_text = (_way(summary[key], summary) for key in ("mean_distance", "longest_distance"))
    sites, served = words.count(len(plan.depots), word), words.count(len(points), "point")
    if isinstance(plan, RelayPlan):
        answer = f"With {sites}, the way from {served} to the destination averages {mean_text}."
        hops = np.average([len(path) for path in plan.paths], weights=weights)
        detail = f"A load passes {words.count(round(hops, 1), 'relay')} on average. "
    else:
        answer = f"{sites} can serve {served} from an average of {mean_text} away."
        detail = ""
    detail += "Ways are measured " + ("in straight lines." if plan.roads is None else "along the streets.")
    figures = [
        Figure(
            "facilities",
            f"{word.title()}s",
            f"{len(plan.depots):,}",
            f"for a demand of {words.number(summary['weight'])}",
        ),
        Figure("mean_distance", "Average way", mean_text, "weighted by demand"),
        Figure("longest_distance", "Longest way", longest_text, "of any point"),
        _fullest(plan.loads, plan.depots["capacity"].to_numpy(), word),
        *([] if plan.gap is None else [gap_figure(plan.gap)]),
    ]
    series = [Series("Demand", palette.BLUE, points["distance"])]
    label = f"Length of the way, {summary['units']['distance']}"
    glance = charts.histogram("How far demand travels", "", label, "demand", series, weights=weights)
    sections = [Section(f"{word.title()}s", tables=[_facility_table(plan)]), *_closing(plan, word)]
    title = "Relay chains" if isinstance(plan, RelayPlan) else "Depot siting"
    return Page(title, answer, detail, figures, sections, stop_cautions(summary), glance)


def curve_page(result: CostCurve) -> Page:
    page, curve, word = placement_page(result.knee), result.curve, facility_word(result.knee)
    at = [(place, words.count(number, word)) for place, number in enumerate(curve["depots"])]
    x = charts.named_axis([str(number) for number in curve["depots"]], f"Number of {word}s")
    costs = [Series("Cost", palette.BLUE, curve["cost"])]
    if curve["lower_bound"].notna().any():
        costs.append(Series("Lower bound", palette.GREEN, curve["lower_bound"], dashed=True))
    glance = charts.curves(f"Cost against number of {word}s", "", x, _cost_unit(result.summary), at, costs)
    columns = {
        f"{word.title()}s": [
            f"{number} (on the map)" if number == len(result.knee.depots) else str(number)
            for number in curve["depots"]
        ],
        "Cost": [words.number(cost) for cost in curve["cost"]],
        "Average way": [_way(value, result.summary) for value in curve["mean_distance"]],
        "Longest way": [_way(value, result.summary) for value in curve["longest_distance"]],
        "Largest load": [words.number(load) for load in curve["largest_load"]],
        **({"Why there is no plan": curve["reason"].tolist()} if (curve["reason"] != "").any() else {}),
    }
    table = Table("", columns, ["Cost", "Average way", "Longest way", "Largest load"])
    tried = (
        f"From {curve['depots'].min()} to {curve['depots'].max()} {word}s were tried. The map shows the "
        "number at which the cost stops falling steeply, or else the largest."
    )
    section = Section(
        f"How many {word}s?", [tried], charts=[page.glance] if page.glance else [], tables=[table]
    )
    return replace(page, detail=f"{tried} {page.detail}", sections=[section, *page.sections], glance=glance)


def choice_page(result: SiteChoice) -> Page:
    summary, cost = result.summary, words.number(result.cost)
    sites, served = words.count(len(result.sites), "site"), words.count(summary["points"], "point")
    figures = [
        Figure(
            "facilities",
            "Sites",
            f"{len(result.sites):,}",
            f"of {words.count(summary['candidates'], 'candidate')}",
        ),
        Figure("cost", "Total cost", cost, "in the units of the matrix"),
        _fullest(result.loads, result.capacity, "site"),
        *([] if result.gap is None else [gap_figure(result.gap)]),
    ]
    columns = {
        "Site (column)": result.sites.tolist(),
        "Points": [
            words.number(points)
            for points in np.bincount(result.assignment, minlength=summary["candidates"])[result.sites]
        ],
        "Load": fill_cells(result.loads, result.capacity),
    }
    sections = [
        Section("Sites", tables=[Table("", columns, ["Points"], most_rows=_MOST_FACILITIES)]),
        *_closing(result, "site"),
    ]
    detail = "The sites are columns of a cost matrix. They have no coordinates, so there is no map."
    answer = f"{sites} can serve {served} at a total cost of {cost}."
    return Page(
        "Choice of sites",
        answer,
        detail,
        figures,
        sections,
        stop_cautions(summary),
        cover=[_load_chart(result)],
    )


def _load_chart(result: SiteChoice) -> Chart:
    names = [str(site) for site in result.sites]
    series = [Series("Load", palette.BLUE, result.loads)]
    if np.isfinite(result.capacity).any():
        series.append(
            Series("Room left", palette.SKY, np.nan_to_num(result.capacity - result.loads, posinf=0))
        )
    x = charts.named_axis(names, "Site (column of the matrix)")
    return charts.columns(
        "Load at each site", "", x, "demand", [f"site {name}" for name in names], series, stacked=True
    )


def _cost_unit(summary: Mapping[str, Any]) -> str:
    return f"cost, {summary['units']['cost']}"


def _way(value: float, summary: Mapping[str, Any]) -> str:
    match summary["units"]["distance"]:
        case _ if not np.isfinite(value):
            return words.number(None)
        case "m" if value >= 1000:
            return f"{words.number(value / 1000)} km"
        case unit:
            return f"{words.number(value)} {unit}"


def _fullest(loads: np.ndarray, capacity: np.ndarray, word: str) -> Figure:
    limited = np.flatnonzero(np.isfinite(capacity) & (capacity > 0))
    if not len(limited):
        return Figure("largest_load", "Largest load", words.number(loads.max()), f"{word}s have no limit")
    at = limited[(loads[limited] / capacity[limited]).round(9).argmax()]
    return Figure(
        "fullest",
        f"Fullest {word}",
        words.share(round(loads[at] / capacity[at], 9), 1),
        words.load(loads[at], capacity[at]),
    )


def _facility_table(plan: Placement) -> Table:
    depots, points = facilities(plan), plan.points
    sums = points.assign(carried=points["weight"] * points["distance"]).groupby("depot")
    mean = (sums["carried"].sum() / sums["weight"].sum()).reindex(depots.index)
    digits = ".5f" if plan.geographic else ".5g"
    places = depots[["y", "x"] if plan.geographic else ["x", "y"]].to_numpy()
    first = "Points that enter here" if isinstance(plan, RelayPlan) else "Points"
    columns = {
        facility_word(plan).title(): (
            depots["title"] + np.where(depots["existing"], " (existing)", "")
        ).tolist(),
        "Latitude, longitude" if plan.geographic else "x, y": [
            f"{a:{digits}}, {b:{digits}}" for a, b in places
        ],
        first: [words.number(served) for served in depots["points"]],
        "Average way": [_way(value, plan.summary) for value in mean],
        "Longest way": [_way(value, plan.summary) for value in sums["distance"].max().reindex(depots.index)],
        "Load": fill_cells(depots["load"], depots["capacity"]),
    }
    caption = "They are numbered as in depots.geojson and assignment.csv."
    return Table("", columns, [first, "Average way", "Longest way"], caption, _MOST_FACILITIES)


def _closing(result: Siting, word: str) -> list[Section]:
    summary = result.summary
    power = summary["parameters"].get("power")
    measure = {None: "the sum of the chosen entries", 1: "the average way"}.get(
        power,
        f"the average of each hop's length to the power {words.number(power)}, which weighs long ones more",
    )
    goal = f"The cost to be made small is {measure}. This plan costs {words.number(result.cost)}"
    goal += (
        ". No bound is known for this kind of problem, so a better plan may exist."
        if result.lower_bound is None
        else f", and no plan on the same candidates can cost less than {words.number(result.lower_bound)}."
    )
    how = (
        f"It uses deterministic annealing: each point is first shared among many {word}s, those that are too "
        "full get a price, and the sharing narrows until each point has one way."
    )
    return [
        Section("Assumptions", facts=[("", _facts(summary, word))]),
        Section("Method", [goal, how], charts=trace_charts(result.trace, _cost_unit(summary))),
        repairs_section(summary["notes"]),
        credits_section(summary["credits"]),
    ]


def _facts(summary: Mapping[str, Any], word: str) -> list[tuple[str, str]]:
    def amounts(values: Any) -> str:
        return ", ".join(map(words.limit, values if isinstance(values, list) else [values]))

    given = summary["parameters"]
    shares = given["capacity_share"]
    facts = [
        (
            f"Capacity of each {word}",
            amounts(given["capacity"]) if shares is None else f"{amounts(shares)} of all demand",
        ),
        (f"Least load of each {word}", "none" if given["minimum"] is None else amounts(given["minimum"])),
        (f"Existing {word}s, which stay put", str(given["existing"] or "none")),
    ]
    if "by" in given:
        ways = (
            f"on the {given['network']} network, by {given['by']}" if given["network"] else "straight lines"
        )
        reach = "no limit" if given["max_distance"] is None else _way(given["max_distance"], summary)
        facts += [("Ways", ways), (f"Farthest that a point may be from its {word}", reach)]
    if "relay_rate" in given:
        facts.append(("A hop from a relay costs", f"{words.number(given['relay_rate'])} times a first hop"))
    return facts
