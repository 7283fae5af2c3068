"""The report of a sweep: its scenarios side by side."""

import re

import pandas as pd

from lastmile.report.elements import charts, palette, words
from lastmile.report.elements.assumptions import assumptions_section
from lastmile.report.elements.charts import Chart, Series
from lastmile.report.elements.common_sections import credits_section, repairs_section, without_folders
from lastmile.report.elements.options import amount, fixed, numbers, titles
from lastmile.report.elements.page import Figure, Page, PageTable, Section
from lastmile.study.appraisal.verdict import WITH_TRANSIT
from lastmile.study.results.study import Sweep
from lastmile.study.scenario.reading import KEYS
from lastmile.study.scenario.schema import Scenario

_MOST_SCENARIOS = 500
_GENERATED = "The parcels are generated, not observed. Read the figures as an estimate."


def sweep_page(sweep: Sweep) -> Page:
    summary = sweep.summary
    table = sweep.table
    done = table[table["status"] == "ok"]
    failed = table[table["status"] != "ok"]
    scenarios = words.count(len(table), "scenario")
    adds = done.filter(regex="^adds_").rename(columns=lambda name: name.removeprefix("adds_"))
    # It has a row only for each scenario that planned the best mix both with and without transit.
    adds = adds.dropna(how="all")
    drawn = _charts(sweep, done, adds) if len(done) else []
    errors = {
        "Scenario": _names(sweep, failed),
        "What went wrong": [without_folders(error) for error in failed["error"]],
    }
    sections = [
        Section("Scenarios", charts=drawn[2:], tables=_tables(sweep, done, adds)) if len(done) else None,
        Section("Failed scenarios", tables=[PageTable("", errors, most_rows=_MOST_SCENARIOS)])
        if len(failed)
        else None,
        assumptions_section(summary["assumptions"]),
        repairs_section(summary["notes"]),
        credits_section(summary["credits"]),
    ]
    cautions = [_GENERATED] if summary["generated"] else []
    if len(failed):
        cautions.append(f"{len(failed):,} of {scenarios} failed, and the figures leave those out.")
    if short := int((_chosen(done, "unserved") > 0).sum()):
        cautions.append(f"In {words.count(short, 'scenario')} no option serves every parcel.")
    differing = words.listing([f"“{_label(key)}”" for key in _differing(sweep)])
    detail = f"The scenarios differ in {differing}. Every option was planned anew in each."
    figures = _figures(sweep, done, adds) if len(done) else []
    return Page(
        summary["name"],
        _answer(sweep, done, adds),
        detail,
        figures,
        sections,
        cautions,
        cover=drawn[:2],
        subtitle=scenarios,
    )


def _label(key: str) -> str:
    """A scenario's key in words."""
    section, _, name = key.partition(".")
    if key in KEYS and (label := KEYS[key].title):
        owner = Scenario.model_fields[section].title if name else None
        return f"{owner}: {label}" if owner else label
    return words.sentence(
        re.sub(r"_(m|pct)$", lambda unit: {"m": ", m", "pct": ", %"}[unit[1]], key)
        .replace(".", ": ")
        .replace("_", " ")
    )


def _chosen(done: pd.DataFrame, figure: str) -> pd.Series:
    """A figure of each scenario's recommended option."""
    return pd.Series(
        [row[f"{row['recommended']}_{figure}"] for row in done.to_dict("records")], done.index, float
    )


def _answer(sweep: Sweep, done: pd.DataFrame, adds: pd.DataFrame) -> str:
    if done.empty:
        return "No scenario could be planned."
    named = titles(sweep.summary)
    counts = done["recommended"].value_counts(sort=False).sort_values(ascending=False, kind="stable")
    if len(named) == 1:
        return f"Only the option “{named[counts.index[0]]}” was planned."
    if len(counts) == 1:
        best = f"“{named[counts.index[0]]}” is recommended in every scenario."
    else:
        (first, most), *others = counts.items()
        told = [f"“{named[first]}” is recommended in {most} of {len(done)} scenarios"]
        best = words.listing([*told, *(f"“{named[name]}” in {times}" for name, times in others)]) + "."
    if adds.empty:
        return best
    pays = int(adds["pays"].sum())
    how_many = "none" if not pays else "all" if pays == len(adds) else pays
    of_which = "them" if len(adds) == len(done) else f"the {len(adds)} in which that was measured"
    return f"{best} Transit pays in {how_many} of {of_which}."


def _values(rows: pd.DataFrame, key: str) -> list[str]:
    return [
        f"{value:,.12g}"
        if isinstance(value, float)
        else without_folders("none" if value in ("", "[]", "null") else str(value))
        for value in rows[key]
    ]


def _differing(sweep: Sweep) -> list[str]:
    """A key with one value tells no scenario from another."""
    return [key for key in sweep.varied if sweep.table[key].nunique() > 1] or sweep.varied


def _names(sweep: Sweep, rows: pd.DataFrame, but: str = "") -> list[str]:
    settings = [
        [f"{_label(key)} = {value}" for value in _values(rows, key)]
        for key in _differing(sweep)
        if key != but
    ]
    return ["; ".join(setting[row] for setting in settings) for row in range(len(rows))]


def _figures(sweep: Sweep, done: pd.DataFrame, adds: pd.DataFrame) -> list[Figure]:
    currency = sweep.summary["currency"]
    figures = []
    for key, label in (("cost", f"Cost, {currency} a day"), ("van_km", "Van-km a day")):
        span = " to ".join(dict.fromkeys(fixed(_chosen(done, key).agg(["min", "max"]))))
        figures.append(Figure(key, label, span, "of the recommended option"))
    if len(adds) and adds["pays"].any():
        most = adds["objective"].where(adds["pays"] > 0).idxmax()
        value = amount("objective", adds["objective"][most], currency)
        remark = f"off the objective, in scenario {done['scenario'][most]}"
        figures.append(Figure("transit_adds", "Most that transit adds", value, remark))
    return figures


def _charts(sweep: Sweep, done: pd.DataFrame, adds: pd.DataFrame) -> list[Chart]:
    """The key with most values runs along the axis.

    If it alone varies, each option has a line. Else each setting of the other keys has one, for the
    recommended option.
    """
    table = sweep.table
    currency = sweep.summary["currency"]
    named = titles(sweep.summary)
    key = max(sweep.varied, key=lambda varied: table[varied].nunique())
    label = _label(key)
    along = pd.Series(_values(table, key))
    lines = pd.Series(_names(sweep, table, but=key))
    if lines.nunique() > len(palette.CATEGORIES):
        label = "Scenario"
        along = table["scenario"].astype(str)
        lines = pd.Series("", range(len(table)))
    places = along.unique().tolist()
    x = charts.named_axis(places, label)
    at = [(place, f"{label} = {value}") for place, value in enumerate(places)]

    def chart(title: str, caption: str, unit: str, values: dict[str, pd.Series]) -> Chart:
        series: list[Series] = []
        for name, column in values.items():
            grid = column.reindex(table.index).astype(float).groupby([lines, along]).first().unstack()
            for line, row in grid.reindex(index=lines.unique(), columns=places).iterrows():
                # Dashes let a line show through another that has the same values.
                series.append(
                    Series(line or name, palette.CATEGORIES[len(series)], row, dashed=len(series) % 2 == 1)
                )
        return charts.curves(title, caption, x, unit, at, series)

    def of_options(title: str, unit: str, figure: str) -> Chart:
        if lines.nunique() > 1:
            return chart(title, "Of the recommended option.", unit, {title: _chosen(done, figure)})
        fewest = table[[f"{name}_unserved" for name in named]].min(axis=1)
        shown = {
            named[name]: table[f"{name}_{figure}"].where(table[f"{name}_unserved"] <= fewest)
            for name in named
        }
        return chart(title, "An option is left out where it serves fewer parcels than another.", unit, shown)

    daily = f"{currency} a day"
    drawn = [
        of_options("Objective: cost, with the prices of van-km and CO₂", daily, "objective"),
        of_options("Cost", daily, "cost"),
        of_options("Van-km", "km a day", "van_km"),
        of_options("CO₂", "kg a day", "co2_kg"),
    ]
    if len(adds):
        added = "How much lower the objective of the best mix is with transit than without it."
        drawn.insert(1, chart("What transit adds", added, daily, {"Transit adds": adds["objective"]}))
        within = f"In “{named[WITH_TRANSIT]}”."
        drawn.append(chart("Parcels by transit", within, "parcels", {"Parcels": adds["parcels"]}))
    return drawn


def _objective(objective: float, unserved: float) -> str:
    """A cell of the table of objectives, which is a dash where a scenario did not plan the option."""
    if pd.isna(objective):
        return "–"
    return f"{objective:,.0f} ({unserved:,.0f} unserved)" if unserved else f"{objective:,.0f}"


def _tables(sweep: Sweep, done: pd.DataFrame, adds: pd.DataFrame) -> list[PageTable]:
    currency = sweep.summary["currency"]
    settings = {
        "Scenario": done["scenario"].tolist(),
        **{_label(key): _values(done, key) for key in _differing(sweep)},
    }
    figures = {
        f"Cost, {currency}": fixed(_chosen(done, "cost")),
        "Van-km": fixed(_chosen(done, "van_km")),
        "CO₂, kg": fixed(_chosen(done, "co2_kg")),
        "Parcels by transit": fixed(_chosen(done, "by_transit")),
    }
    if len(adds):
        figures[f"Transit adds, {currency}"] = numbers(adds["objective"].reindex(done.index))
    objectives = {
        title: [
            _objective(objective, unserved)
            for objective, unserved in zip(done[f"{name}_objective"], done[f"{name}_unserved"], strict=True)
        ]
        for name, title in titles(sweep.summary).items()
    }
    chosen = {"Recommended": [titles(sweep.summary)[name] for name in done["recommended"]]}
    caption = f"In {currency} a day. The file sweep.csv has every figure of every option."
    return [
        PageTable(
            "The recommended option",
            settings | chosen | figures,
            list(figures),
            "For one day.",
            _MOST_SCENARIOS,
        ),
        PageTable(
            "The objective of each option", settings | objectives, list(objectives), caption, _MOST_SCENARIOS
        ),
    ]
