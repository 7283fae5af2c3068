"""What would have to change for transit to pay, judged on the plans that the search came across."""

from typing import Any

import numpy as np

from lastmile.study.model.costs import TRANSIT_PARTS
from lastmile.study.operations.day_plan import DayPlan


def nearest_miss(plans: list[DayPlan]) -> dict[str, Any] | None:
    """How near transit came; None if nothing rides in any plan that serves as many parcels as can be served.

    - `parcels` and `objective`: of the best plan that rides, the latter above that of the best that does not;
    - `charges_cut`: the least share by which transit's own charges must fall for a plan that rides to win;
    - `van_km_price`: the least price of a van-km at which one wins;
    - `least_van_km` and `least_van_km_cost`: of the plan without transit that drives least.

    The middle two are None if no such change would do. They are estimates, from a few plans.
    """
    riding, by_road = _contenders(plans)
    if not riding or not by_road:
        return None
    objective = min(plan.objective for plan in by_road)
    cuts = []
    for plan in riding:
        parts = plan.statement.parts
        charged = parts["cost"][parts["part"].isin(TRANSIT_PARTS)].sum()
        if plan.objective - objective < charged:
            cuts.append(max(plan.objective - objective, 0) / charged if charged else 0)
    nearest = min(riding, key=lambda plan: plan.objective)
    price = winning_van_km_price(plans)
    least = min(by_road, key=lambda plan: (plan.totals["van_km"], plan.objective)).totals
    return {
        "parcels": nearest.by_transit,
        "objective": round(nearest.objective - objective, 3),
        "charges_cut": round(float(min(cuts)), 4) if cuts else None,
        "van_km_price": None if price is None else round(price, 3),
        "least_van_km": round(float(least["van_km"]), 3),
        "least_van_km_cost": round(float(least["cost"]), 3),
    }


def winning_van_km_price(plans: list[DayPlan]) -> float | None:
    """The least price, from the scenario's upwards, at which a plan that rides beats all that do not."""
    riding, by_road = _contenders(plans)
    objective = np.array([plan.objective for plan in by_road])
    van_km = np.array([plan.totals["van_km"] for plan in by_road])
    rises = []
    for plan in riding if by_road else ():
        dearer = plan.objective - objective
        avoided = van_km - plan.totals["van_km"]
        rise = (dearer[avoided > 0] / avoided[avoided > 0]).max(initial=0)
        if (dearer - rise * avoided <= 1e-6).all():
            rises.append(float(rise))
    return plans[0].problem.scenario.objective.van_km_price + min(rises) if rises else None


def _contenders(plans: list[DayPlan]) -> tuple[list[DayPlan], list[DayPlan]]:
    """Of the plans that serve most parcels, those in which some ride, and the others."""
    fewest = min(plan.unserved for plan in plans)
    serving = [plan for plan in plans if plan.unserved == fewest]
    return [plan for plan in serving if plan.by_transit], [plan for plan in serving if not plan.by_transit]
