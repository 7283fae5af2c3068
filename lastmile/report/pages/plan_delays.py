"""The part of a plan's report that says what delays are expected to do to it."""

from lastmile.report.elements import words
from lastmile.report.elements.page import PageTable, Section
from lastmile.routing.plan import Plan

_MOST_AT_RISK = 10
_WORTH_NAMING = 0.95


def delays_section(plan: Plan) -> Section | None:
    if not (source := plan.summary["parameters"].get("delays")) or not plan.summary["delivered"]:
        return None
    if typical := source.get("typical"):
        delays = [f"{words.duration(each['mean_s'] / 60)} by {mode}" for mode, each in typical.items()]
        origin = f"The plan allows for a mean delay of {words.listing(delays)}, which is an assumption."
    else:
        found = source["observed"]
        runs = words.count(found["runs_matched"], "run")
        days = words.count(len(found["dates"]), "day")
        origin = f"The plan allows for delays that were learnt from {runs} on {days}."
    expected = (
        f"With such delays a parcel takes {words.duration(plan.summary['expected_minutes'])} on average, and "
        f"{words.share(plan.summary['expected_on_time_pct'], 100)} are on time. These estimates count "
        "an undelivered parcel as late. All other times in this report are those of the timetable."
    )
    parcels = plan.parcels[plan.parcels["delivered"] & (plan.parcels["on_time_chance"] < _WORTH_NAMING)]
    parcels = parcels.sort_values("on_time_chance", kind="stable")
    columns = {
        "Parcel": parcels["parcel_id"].tolist(),
        "Chance of being on time": [words.share(chance, 1) for chance in parcels["on_time_chance"]],
        "By the timetable": [words.duration(minutes) for minutes in parcels["minutes"]],
        "Expected": [words.duration(minutes) for minutes in parcels["expected_minutes"]],
    }
    table = PageTable("Parcels most at risk", columns, list(columns)[1:], most_rows=_MOST_AT_RISK)
    return Section("Delays", [origin, expected], tables=[table])
