"""What would have to change for transit to pay, judged on the plans that the search came across."""

from typing import Any

import numpy as np

from lastmile.study.operations.day_plan import OptionOutcome
from lastmile.study.operations.statement import TRANSIT_PARTS


def nearest_miss(outcomes: list[OptionOutcome]) -> dict[str, Any] | None:
    """None if nothing rides in any outcome that serves as many parcels as can be served. Else:

    - `parcels` and `objective`: of the best plan that rides, the latter above that of the best that does not;
    - `charges_cut`: the least share by which transit's own charges must fall for a plan that rides to win;
    - `van_km_price`: the least price of a van-km at which one wins;
    - `least_van_km` and `least_van_km_cost`: of the plan without transit that drives least.

    The middle two are None if no such change would do. They are estimates, from a few plans.
    """
    riding, by_road = _contenders(outcomes)
    if not riding or not by_road:
        return None
    objective, cuts = min(each.objective for each in by_road), []
    for outcome in riding:
        charged = outcome.charges["cost"][outcome.charges["part"].isin(TRANSIT_PARTS)].sum()
        if outcome.objective - objective < charged:
            cuts.append(max(outcome.objective - objective, 0) / charged if charged else 0)
    nearest, price = min(riding, key=lambda each: each.objective), winning_van_km_price(outcomes)
    least = min(by_road, key=lambda each: (each.totals["van_km"], each.objective)).totals
    return {
        "parcels": nearest.riders,
        "objective": round(nearest.objective - objective, 3),
        "charges_cut": round(float(min(cuts)), 4) if cuts else None,
        "van_km_price": None if price is None else round(price, 3),
        "least_van_km": round(float(least["van_km"]), 3),
        "least_van_km_cost": round(float(least["cost"]), 3),
    }


def winning_van_km_price(outcomes: list[OptionOutcome]) -> float | None:
    """The least price, from the scenario's upwards, at which a plan that rides beats all that do not."""
    riding, by_road = _contenders(outcomes)
    if not by_road:
        return None
    objective, van_km = np.array([(each.objective, each.totals["van_km"]) for each in by_road]).T
    rises = []
    for outcome in riding:
        dearer, avoided = outcome.objective - objective, van_km - outcome.totals["van_km"]
        rise = (dearer[avoided > 0] / avoided[avoided > 0]).max(initial=0)
        if (dearer - rise * avoided <= 1e-6).all():
            rises.append(float(rise))
    return by_road[0].design.problem.scenario.objective.van_km_price + min(rises) if rises else None


def _contenders(outcomes: list[OptionOutcome]) -> tuple[list[OptionOutcome], list[OptionOutcome]]:
    """Of those that serve most parcels, the ones in which some ride, and the others."""
    fewest = min(outcome.unserved for outcome in outcomes)
    serving = [each for each in outcomes if each.unserved == fewest]
    return [each for each in serving if each.riders], [each for each in serving if not each.riders]
