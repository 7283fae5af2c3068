"""What each option is charged, the depots that it opens, and the parcels that it fails."""

import numpy as np

from lastmile.report.elements import words
from lastmile.report.elements.options import (
    distinct_plans,
    fixed,
    place_titles,
    title,
    titles,
)
from lastmile.report.elements.page import ON_MAP, PageTable, Section, fill_cells
from lastmile.study.results.option_plan import OptionPlan
from lastmile.study.results.study import Study
from lastmile.study.results.unserved import why_unserved
from planner_io.wording import first_few

# Only so many depots are listed, and so many parcels named for each reason.
_MOST_DEPOTS = 60
_EXAMPLES = 8
_PARTS = {
    "first leg": "From warehouse to stop",
    "transit": "Carriage on transit",
    "container moves": "Putting containers on and off",
    "runs": "Runs that carry parcels",
    "ride detours": "Shared rides",
    "trucks": "Trucks to depots",
    "handling": "Taking parcels into depots",
    "collection": "Recipients who collect",
    "last leg": "From depot to door",
    "couriers": "Couriers from warehouses",
    "vans": "Vans from warehouses",
}


def charges_section(study: Study) -> Section:
    options = study.summary["options"]
    names = distinct_plans(options, study.summary["recommended"])
    tables = [
        _charges(study.plans[name], title(name, study.summary), study.summary["currency"]) for name in names
    ]
    return Section(
        "Charges", ["For one day. Options that came to the same plan are listed once."], tables=tables
    )


def _charges(plan: OptionPlan, heading: str, currency: str) -> PageTable:
    rows = plan.charges[plan.charges["quantity"] > 0]
    figures = {
        label: [f"{value:,.{digits}f}" if value else "–" for value in (*rows[name], rows[name].sum())]
        for name, label, digits in (
            ("vehicles", "Vehicles", 0),
            ("km", "Road km", 1),
            ("hours", "Staff hours", 1),
            ("idle_hours", "Paid idle hours", 1),
            ("co2_kg", "CO₂, kg", 1),
            ("cost", f"Cost, {currency}", 0),
        )
        if name != "idle_hours" or (name in rows and rows[name].any())
    }
    amounts = [
        words.count(quantity, unit.removesuffix("s"), unit)
        for quantity, unit in zip(rows["quantity"], rows["unit"], strict=True)
    ]
    parts = [_PARTS.get(part, words.sentence(part)) for part in rows["part"]]
    columns = {"Part": [*parts, "Total"], "Amount": [*amounts, ""], **figures}
    return PageTable(heading, columns, ["Amount", *figures], totals=1)


def depots_section(study: Study) -> Section | None:
    plan = study.recommended
    if (depots := plan.depots).empty:
        return None
    counts = {
        "Parcels": "parcels",
        "By truck": "by_truck",
        "By transit": "by_transit",
        "Collected": "collected",
    }
    figures = {heading: fixed(depots[name]) for heading, name in counts.items() if depots[name].any()}
    columns = {
        ON_MAP: list(range(1, len(depots) + 1)),
        "Depot": place_titles(depots, "depot").tolist(),
        **figures,
    }
    if depots["capacity"].notna().any():
        columns["Load"] = fill_cells(depots["load"], depots["capacity"].fillna(np.inf))
    table = PageTable(
        "", columns, list(figures), f"Those of “{titles(study.summary)[plan.name]}”.", _MOST_DEPOTS
    )
    return Section("Depots", tables=[table])


def unserved_section(study: Study) -> Section | None:
    """A row for each option and each reason for which it leaves parcels unserved, the commonest first."""
    rows = []
    for name, plan in study.plans.items():
        reasons = why_unserved(plan.deliveries)
        for reason, count in reasons[reasons != ""].value_counts().items():
            examples = first_few(plan.deliveries["parcel_id"][reasons == reason], _EXAMPLES)
            rows.append((titles(study.summary)[name], reason, f"{count:,}", examples))
    if not rows:
        return None
    headings = ("Option", "Why", "Unserved", "For example")
    columns = {heading: [row[place] for row in rows] for place, heading in enumerate(headings)}
    text = (
        "These options cannot bring every parcel within the limits. "
        "The map shows the doors, and each option's deliveries.csv lists them."
    )
    return Section("Unserved parcels", [text], tables=[PageTable("", columns, ["Unserved"])])
