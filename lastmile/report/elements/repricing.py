"""The stored plans at other prices. `assets/prices.js` does the same sums as a reader moves the sliders."""

import math
from collections.abc import Mapping
from dataclasses import asdict, dataclass
from typing import Any, NamedTuple

from lastmile.report.elements import charts, words
from lastmile.report.elements.options import title
from lastmile.study.appraisal.verdict import BASELINE, NOISE, contenders
from lastmile.study.results.study import Study

_HANDLING = ["handling", "container moves"]


@dataclass(frozen=True)
class Factor:
    """A price with a slider. `is_money` if it changes the cost, and not the objective alone.

    `within` is the key of a percentage that scales this one in turn.
    """

    key: str
    label: str
    unit: str
    start: float
    low: float
    high: float
    step: float | str
    is_money: bool
    remark: str
    within: str = ""

    def spans(self, value: float) -> bool:
        """Whether a value is likely enough to lie within the slider's range."""
        return self.low <= value <= self.high

    def say(self, value: float) -> str:
        return f"{words.number(value)}{self.unit}"


@dataclass(frozen=True)
class PricedOption:
    """`slopes` says what one unit more of each factor adds. Only an option that `competes` can be chosen."""

    name: str
    title: str
    cost: float
    objective: float
    slopes: Mapping[str, float]
    competes: bool


class Turn(NamedTuple):
    """The value of a factor beyond which another option leads."""

    value: float
    option: PricedOption


@dataclass(frozen=True)
class Repricing:
    factors: list[Factor]
    options: list[PricedOption]
    recommended: str
    currency: str
    noise: float = NOISE

    def packed(self) -> dict[str, Any]:
        return asdict(self)

    def turns(self, factor: Factor) -> list[Turn]:
        """The nearest value below the start and the nearest above it, where there are any."""
        chosen = next(option for option in self.options if option.name == self.recommended)
        found: dict[bool, Turn] = {}
        for rival in self.options:
            lead = (1 + self.noise) * rival.objective - chosen.objective
            gain = chosen.slopes[factor.key] - (1 + self.noise) * rival.slopes[factor.key]
            # A rival that gains only through the margin for noise is the same plan, or as good as.
            if not rival.competes or gain * (chosen.slopes[factor.key] - rival.slopes[factor.key]) <= 0:
                continue
            turn = Turn(factor.start + lead / gain, rival)
            rises = gain > 0
            # Of options that share a plan the simplest comes first, and rounding must not displace it.
            nearest = abs(found[rises].value - factor.start) * (1 - 1e-9) if rises in found else math.inf
            if turn.value > 0 and abs(lead / gain) < nearest:
                found[rises] = turn
        return [found[rises] for rises in sorted(found)]


def repricing(study: Study) -> Repricing:
    """The study's options with their sliders. A charge that no option pays gets none."""
    summary = study.summary
    options = study.summary["options"]
    fewest = options[summary["recommended"]]["unserved"]
    priced = []
    for name, each in options.items():
        charges = study.plans[name].charges.set_index("part")[["wages", "cost"]] / 100
        tours = study.plans[name].tours
        by_courier = tours["part"][tours["vehicle"].isin(("bike", "walk"))].unique()
        slopes = {
            "wages": charges["wages"].sum(),
            "van_km_price": each["van_km"],
            "co2_price": each["co2_kg"] / 1000,
            "handling": charges["cost"][_HANDLING].sum(),
            "couriers": charges["wages"][by_courier].sum(),
            "depots": charges["cost"]["depots"],
        }
        competes = each["unserved"] <= fewest and name in contenders(summary["definitions"])
        figures = each["cost"], each["objective"], slopes
        priced.append(PricedOption(name, title(name, summary), *figures, competes))
    factors = [
        factor
        for factor in _factors(summary)
        if not factor.is_money or factor.key == "wages" or any(each.slopes[factor.key] for each in priced)
    ]
    return Repricing(factors, priced, summary["recommended"], summary["currency"])


def _factors(summary: Mapping[str, Any]) -> list[Factor]:
    """The sliders' ranges follow the vans' own costs, so that they suit any currency."""
    scenario = summary["scenario"]
    currency = summary["currency"]
    vans = summary["options"].get(BASELINE) or summary["options"][summary["recommended"]]
    van_hour, courier_hour = (scenario[fleet]["cost_per_hour"] for fleet in ("vans", "last_leg"))
    parcel, move = (scenario["transit"][key] for key in ("cost_per_handling", "cost_per_container_move"))

    def price(key: str, label: str, start: float, usual: float, remark: str) -> Factor:
        high = charts.round_step(max(2 * start, usual) or 1)
        step = 10.0 ** math.floor(math.log10(high / 200))
        # A browser would move a start that lies between two steps.
        fits = abs(start / step - round(start / step)) < 1e-9
        return Factor(key, label, f" {currency}", start, 0, high, step if fits else "any", False, remark)

    wages = f"100% is {words.number(van_hour)} an hour for a van, {words.number(courier_hour)} for a courier"
    handling = f"100% is {words.number(parcel)} a parcel at a depot, {words.number(move)} a container move"
    return [
        Factor("wages", "Wages", "%", 100, 50, 200, 1, True, wages),
        Factor("couriers", "Wages of couriers alone", "%", 100, 50, 200, 1, True, "on top of that", "wages"),
        price(
            "van_km_price",
            "Price of a van-km",
            scenario["objective"]["van_km_price"],
            vans["cost"] / max(vans["van_km"], 1),
            "for congestion, noise and danger",
        ),
        price(
            "co2_price",
            "Price of CO₂",
            scenario["objective"]["co2_price_per_tonne"],
            30 * van_hour,
            "a tonne",
        ),
        Factor("handling", "Cost of handling", "%", 100, 0, 300, 1, True, handling),
        Factor("depots", "Daily cost of depots", "%", 100, 0, 300, 1, True, "100% is as planned"),
    ]
