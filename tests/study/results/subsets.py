"""A study of some options, cut from one of all, which is far quicker than planning it."""

from dataclasses import replace

from lastmile.study.appraisal.verdict import answer, definitions

_ALWAYS = "format_version kind name parameters assumptions warnings notes credits inputs stopped version"


def only(study, *names):
    """Its summary has only the keys that every study has."""
    plans = {name: plan for name, plan in study.plans.items() if name in names}
    scenario = study.summary["scenario"] | {"options": list(plans)}
    demand = {key: study.summary["demand"][key] for key in ("parcels", "generated", "made")}
    summary = {key: study.summary[key] for key in _ALWAYS.split()} | {"scenario": scenario, "demand": demand}
    summary |= answer(
        {name: plan.figures for name, plan in plans.items()},
        definitions(plans),
        miss=None,
        parcels=demand["parcels"],
        currency=scenario["currency"],
        co2_price=scenario["objective"]["co2_price_per_tonne"],
    )
    study = replace(study, summary=summary, plans=plans, beside_vans=None)
    if "best" in plans:
        return study
    return replace(study, timetable=None, freight_lines=None, freight_stops=None)
