"""The report of depots or relays, and of their cost against their number."""

from dataclasses import replace

import numpy as np

from lastmile.report.elements import charts, palette, words
from lastmile.report.elements.charts import Series
from lastmile.report.elements.common_sections import gap_figure, stop_cautions
from lastmile.report.elements.page import Figure, Page, PageTable, Section, fill_cells
from lastmile.report.elements.siting_facts import facilities, facility_word, travel
from lastmile.report.pages.siting_headlines import with_headlines
from lastmile.report.pages.siting_sections import (
    MOST_FACILITIES,
    closing_sections,
    cost_unit,
    fullest_figure,
)
from lastmile.siting.output.hub_plan import HubPlan
from lastmile.siting.output.results import CostCurve, Placement, RelayPlan, Siting


def placement_page(plan: Placement) -> Page:
    average, longest = _headings(plan)
    word = facility_word(plan)
    points = plan.points
    summary = plan.summary
    weights = points["weight"] if summary["weight"] else np.ones(len(points))
    mean_text, longest_text = (travel(summary[key], summary) for key in ("mean_distance", "longest_distance"))
    sites = words.count(len(plan.depots), word)
    served = words.count(len(points), "point")
    if isinstance(plan, RelayPlan):
        answer = f"With {sites}, loads from {served} reach the destination in an average of {mean_text}."
        hops = np.average([len(path) for path in plan.paths], weights=weights)
        detail = f"A load passes {words.count(round(hops, 1), 'relay')} on average. "
    else:
        answer = f"{sites} can serve {served} from an average of {mean_text} away."
        detail = ""
    detail += "Travel is measured " + ("in straight lines." if plan.roads is None else "along the streets.")
    figures = [
        Figure(
            "facilities",
            f"{word.title()}s",
            f"{len(plan.depots):,}",
            f"for a demand of {words.number(summary['weight'])}",
        ),
        Figure("mean_distance", average, mean_text, "weighted by demand"),
        Figure("longest_distance", longest, longest_text, "of any point"),
        fullest_figure(plan.loads, plan.depots["capacity"].to_numpy(), word),
        *([] if plan.gap is None else [gap_figure(plan.gap, "Gap to the best sites tried")]),
    ]
    unit = summary["units"]["distance"]
    per_unit = 1
    if unit == "m" and summary["longest_distance"] > 2000:
        unit = "km"
        per_unit = 1000
    series = [Series("Demand", palette.BLUE, points["distance"].where(weights > 0, 0) / per_unit)]

    # On a tour, or beyond the radius, the way from the depot is not one that anything travels.
    is_direct = "tours" not in summary and "covered" not in summary
    heading = "How far demand travels" if is_direct else "How far demand lies from a depot"
    glance = charts.histogram(heading, "", unit, "demand", series, weights=weights)
    sections = [Section(f"{word.title()}s", tables=[_facility_table(plan)]), *closing_sections(plan, word)]
    if isinstance(plan, HubPlan):
        figures = [figure for figure in figures if figure.key != "longest_distance"]
        sections.insert(1, Section("Tours", tables=[_tour_table(plan)]))
    title = "Relay chains" if isinstance(plan, RelayPlan) else "Depot siting"
    # The answer gives the number of facilities too, so that figure is the one to make room.
    page = Page(title, answer, detail, figures[-4:], sections, stop_cautions(summary), glance)
    return with_headlines(page, summary, word)


def curve_page(result: CostCurve) -> Page:
    average, longest = _headings(result)
    page = placement_page(result.knee)
    curve = result.curve
    word = facility_word(result.knee)
    at = [(place, words.count(number, word)) for place, number in enumerate(curve["depots"])]
    x = charts.named_axis([str(number) for number in curve["depots"]], f"Number of {word}s")
    cost = "Demand not covered" if "covered" in result.summary else "Cost"
    costs = [Series(cost, palette.BLUE, curve["cost"])]
    if curve["lower_bound"].notna().any():
        costs.append(Series("Lower bound", palette.GREEN, curve["lower_bound"], dashed=True))
    glance = charts.curves(f"{cost} against number of {word}s", "", x, cost_unit(result.summary), at, costs)
    columns = {
        f"{word.title()}s": [
            f"{number} (on the map)" if number == len(result.knee.depots) else str(number)
            for number in curve["depots"]
        ],
        cost: [words.number(value) for value in curve["cost"]],
        average: [travel(value, result.summary) for value in curve["mean_distance"]],
        longest: [travel(value, result.summary) for value in curve["longest_distance"]],
        "Largest load": [words.number(load) for load in curve["largest_load"]],
        **({"Why there is no plan": curve["reason"].tolist()} if (curve["reason"] != "").any() else {}),
    }
    table = PageTable("", columns, [cost, average, longest, "Largest load"])
    tried = (
        f"From {curve['depots'].min()} to {curve['depots'].max()} {word}s were tried. The map shows the "
        "number after which more of them save least."
    )
    section = Section(f"How many {word}s?", charts=[page.glance] if page.glance else [], tables=[table])
    return replace(page, detail=f"{tried} {page.detail}", sections=[section, *page.sections], glance=glance)


def _facility_table(plan: Placement) -> PageTable:
    average, longest = _headings(plan)
    depots = facilities(plan)
    points = plan.points
    sums = points.assign(carried=points["weight"] * points["distance"]).groupby("depot")
    mean = (sums["carried"].sum() / sums["weight"].sum()).reindex(depots.index)
    farthest = points[points["weight"] > 0].groupby("depot")["distance"].max().reindex(depots.index)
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
        average: [travel(value, plan.summary) for value in mean],
        longest: [travel(value, plan.summary) for value in farthest],
        "Load": fill_cells(depots["load"], depots["capacity"]),
    }
    if "opening_cost" in depots:
        columns["Opening cost"] = [words.number(cost) for cost in depots["opening_cost"]]
    caption = "They are numbered as in depots.geojson and assignment.csv."
    return PageTable("", columns, [first, average, longest, "Opening cost"], caption, MOST_FACILITIES)


def _tour_table(plan: HubPlan) -> PageTable:
    tours = plan.tour_lines
    capacity = plan.summary["parameters"]["vehicle_capacity"] or np.inf
    columns = {
        "Tour": [f"Tour {number}" for number in tours["tour"]],
        "From": facilities(plan)["title"].to_numpy(object)[tours["depot"]].tolist(),
        "Stops": [words.number(stops) for stops in tours["stops"]],
        "Length": [travel(length, plan.summary) for length in tours["length"]],
        "Carries": fill_cells(tours["load"], [capacity] * len(tours)),
    }
    caption = "They are numbered as in tours.geojson and assignment.csv."
    return PageTable("", columns, ["Stops", "Length"], caption, MOST_FACILITIES)


def _headings(result: Siting) -> tuple[str, str]:
    measure = "travel time" if result.summary["units"]["distance"] == "min" else "distance"
    return f"Average {measure}", f"Longest {measure}"
