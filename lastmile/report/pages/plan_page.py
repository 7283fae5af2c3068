"""The report of a routing plan."""

from lastmile.report.elements import palette, words
from lastmile.report.elements.charts import Series
from lastmile.report.elements.common_sections import (
    credits_section,
    gap_figure,
    repairs_section,
    stop_cautions,
)
from lastmile.report.elements.page import Figure, Page, Section
from lastmile.report.elements.plan_facts import vehicle_word
from lastmile.report.pages.plan_costs import charge_facts, cost_figure, cost_section, ends_section
from lastmile.report.pages.plan_delays import delays_section
from lastmile.report.pages.plan_sections import (
    REASONS,
    hourly_charts,
    lines_section,
    reason_table,
    routing_facts,
    routing_method,
    time_chart,
    timetable_facts,
)
from lastmile.routing.plan import Plan


def plan_page(plan: Plan) -> Page:
    summary = plan.summary
    facts = [("Vehicles", timetable_facts(summary)), ("Journeys", routing_facts(summary))]
    if plan.in_money:
        facts.append(("Costs", charge_facts(summary["parameters"]["costs"])))
    sections = [
        cost_section(plan),
        ends_section(plan),
        delays_section(plan),
        _times(plan),
        _undelivered(plan),
        lines_section(plan),
        Section("Assumptions", facts=facts),
        routing_method(plan),
        repairs_section(summary["notes"]),
        credits_section(summary["credits"]),
    ]
    cautions = stop_cautions(summary)
    if plan.loads["capacity"].eq(float("inf")).any():
        cautions.append(
            "Some vehicles were given no limit on parcel space, so their loads may not fit in practice."
        )
    date = words.day(plan.timetable.date)
    minutes = plan.parcels["minutes"][plan.parcels["delivered"]]
    glance = time_chart([Series("Parcels", palette.BLUE, minutes)]) if len(minutes) else None
    return Page(
        "Parcel routing",
        _answer(plan),
        _detail(plan),
        _figures(plan),
        sections,
        cautions,
        glance,
        subtitle=date,
    )


def _answer(plan: Plan) -> str:
    total = plan.summary["parcels"]
    delivered = plan.summary["delivered"]
    if not total:
        return "There are no parcels to route."
    if total == 1:
        who = "The parcel can" if delivered else "The parcel cannot"
    elif total == 2 and delivered != 1:
        who = "Both parcels can" if delivered else "Neither parcel can"
    elif delivered in (0, total):
        who = f"{'All' if delivered else 'None of the'} {total:,} parcels can"
    else:
        who = f"{delivered:,} of {total:,} parcels can"
    if not delivered:
        return f"{who} be delivered with this timetable and these limits."
    modes = [vehicle_word(mode) for mode in plan.loads["mode"].value_counts().index]
    by = f" by {words.listing(modes)}" if 0 < len(modes) < 4 and "line" not in modes else ""
    if plan.legs["parcel_id"][plan.legs["vehicle_id"] != ""].nunique() < delivered and len(plan.ends):
        by = ""
    typically = "typically " if delivered > 1 else ""
    return f"{who} be delivered{by}, {typically}in {words.duration(plan.summary['median_minutes'])}."


def _detail(plan: Plan) -> str:
    reasons = sorted(plan.summary["undelivered"].items(), key=lambda item: -item[1])
    if not reasons and len(plan.ends):
        riding = plan.legs["parcel_id"][plan.legs["vehicle_id"] != ""].nunique()
        return f"Every parcel reaches one of its ends, {riding:,} of them on vehicles that already run."
    if not reasons:
        return "Every parcel has a journey on vehicles that already run, within the space they have."
    left = words.count(sum(parcels for _, parcels in reasons), "parcel is", "parcels are")
    if len(reasons) == 1:
        return f"{left} left behind: {reasons[0][0]}. {REASONS.get(reasons[0][0], '')}"
    return f"{left} left behind: {words.listing([f'{reason} ({parcels:,})' for reason, parcels in reasons])}."


def _figures(plan: Plan) -> list[Figure]:
    summary = plan.summary
    total = summary["parcels"]
    delivered = summary["delivered"]
    remark = f"of {words.count(total, 'parcel')} ({words.share(delivered, total)})"
    first = Figure("delivered", "Delivered", f"{delivered:,}", remark, "" if delivered else "bad")
    if not delivered:
        return [first, Figure("parcels", "Left behind", f"{total:,}", "each is listed with its reason")]
    changes = f"{words.number(round(summary['transfers'] / delivered, 2))} for each delivered parcel"
    return [
        first,
        Figure(
            "median_minutes",
            "Typical delivery time",
            words.duration(summary["median_minutes"]),
            "half arrive within this",
        ),
        cost_figure(plan)
        if plan.in_money
        else Figure("transfers", "Changes of vehicle", f"{summary['transfers']:,}", changes),
        gap_figure(summary["gap"]),
    ]


def _times(plan: Plan) -> Section | None:
    minutes = plan.parcels["minutes"][plan.parcels["delivered"]]
    if minutes.empty:
        return None
    most = words.duration(minutes.quantile(0.9, interpolation="higher"))
    text = f"Nine in ten delivered parcels arrive within {most}. " if len(minutes) >= 10 else ""
    text += f"The slowest takes {words.duration(minutes.max())}."
    return Section("Through the day", [text], charts=hourly_charts(plan))


def _undelivered(plan: Plan) -> Section | None:
    left = plan.parcels[~plan.parcels["delivered"]]
    if left.empty:
        return None
    text = "The file parcels.csv lists each of them with its reason."
    return Section("Undelivered parcels", [text], tables=[reason_table(left, REASONS)])
