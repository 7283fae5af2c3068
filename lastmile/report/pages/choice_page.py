"""The report of sites chosen on a cost matrix."""

import numpy as np

from lastmile.report.elements import charts, palette, words
from lastmile.report.elements.charts import Chart, Series
from lastmile.report.elements.common_sections import gap_figure, stop_cautions
from lastmile.report.elements.page import Figure, Page, PageTable, Section, fill_cells
from lastmile.report.pages.siting_headlines import with_headlines
from lastmile.report.pages.siting_sections import MOST_FACILITIES, closing_sections, fullest_figure
from lastmile.siting.output.choices import HubChoice, SiteChoice


def choice_page(result: SiteChoice) -> Page:
    summary = result.summary
    cost = words.number(result.cost)
    sites = words.count(len(result.sites), "site")
    served = words.count(summary["points"], "point")
    figures = [
        Figure(
            "facilities",
            "Sites",
            f"{len(result.sites):,}",
            f"of {words.count(summary['candidates'], 'candidate')}",
        ),
        Figure("cost", "Total cost", cost, "in the units of the matrix"),
        fullest_figure(result.loads, result.capacity, "site"),
        *([] if result.gap is None else [gap_figure(result.gap)]),
    ]
    columns = {
        "Site (column)": result.sites.tolist(),
        "Points": [
            words.number(points)
            for points in np.bincount(
                result.assignment[result.assignment >= 0], minlength=summary["candidates"]
            )[result.sites]
        ],
        "Load": fill_cells(result.loads, result.capacity),
    }
    sections = [
        Section("Sites", tables=[PageTable("", columns, ["Points"], most_rows=MOST_FACILITIES)]),
        *closing_sections(result, "site"),
    ]
    if isinstance(result, HubChoice):
        sections.insert(1, Section("Tours", tables=[_tour_table(result)]))
    detail = "The sites are columns of a cost matrix. They have no coordinates, so there is no map."
    answer = f"{sites} can serve {served} at a total cost of {cost}."
    page = Page(
        "Choice of sites",
        answer,
        detail,
        figures,
        sections,
        stop_cautions(summary),
        cover=[_load_chart(result)],
    )
    return with_headlines(page, summary, "site")


def _tour_table(result: HubChoice) -> PageTable:
    columns: dict[str, list] = {
        "Tour": [f"Tour {number}" for number in range(len(result.tours))],
        "Site (row)": [site for site, _ in result.tours],
        "Points, in order": [", ".join(map(str, points)) for _, points in result.tours],
    }
    return PageTable("", columns, most_rows=MOST_FACILITIES)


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
