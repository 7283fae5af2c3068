"""The answer and the headline figures of siting with opening costs, coverage or tours."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from lastmile.report.elements import words
from lastmile.report.elements.common_sections import gap_figure
from lastmile.report.elements.page import Figure, Page
from lastmile.report.elements.siting_facts import travel

_FIGURES = 4


def with_headlines(page: Page, summary: Mapping[str, Any], word: str) -> Page:
    """The page of a plain siting, led by what the summary's `problem` asks. `word` names a facility."""
    if "problem" not in summary:
        return page
    sites = words.count(summary["facilities"], word)
    points = words.count(summary["points"], "point")
    gap = [] if summary["gap"] is None else [gap_figure(summary["gap"], "Gap to the best sites tried")]
    if "covered" in summary:
        radius = summary["parameters"]["radius"]
        share = words.share(summary["covered"], summary["weight"])
        within = "reach" if radius is None else travel(radius, summary)
        title = "Coverage"
        answer = f"With {sites}, {share} of the demand lies within {within} of one."
        remark = f"{words.number(summary['covered'])} of {words.number(summary['weight'])}"
        figures = [Figure("covered", "Demand covered", share, remark)]
        if summary["problem"] == "set covering":
            fewest = words.number(summary["lower_bound"])
            gap = [
                Figure(
                    "lower_bound", f"Fewest {word}s possible", fewest, "on the sites tried; this is proved"
                )
            ]
    else:
        cost = words.number(summary["cost"])
        opening = words.number(summary["opening_cost"])
        figures = [Figure("cost", "Total cost", cost, f"of which {opening} to open {word}s")]
        title = "Choice of sites by cost"
        if "tours" in summary:
            title = "Hubs and tours"
            sites = f"{sites} and {words.count(summary['tours'], 'tour')}"
            figures.append(Figure("tours", "Tours", words.number(summary["tours"]), _length(summary)))
        answer = f"{sites} can serve {points} at a total cost of {cost}."
    others = [figure for figure in page.figures if figure.key not in ("cost", "gap")]
    return replace(page, title=title, answer=answer, figures=[*figures, *others][: _FIGURES - len(gap)] + gap)


def _length(summary: Mapping[str, Any]) -> str:
    return f"{travel(summary['tour_length'], summary)} in all" if "tour_length" in summary else ""
