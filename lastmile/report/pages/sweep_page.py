"""The report of a sweep: its scenarios side by side."""

import re

import pandas as pd

from lastmile.report.elements import charts, palette, words
from lastmile.report.elements.assumptions import assumptions_section
from lastmile.report.elements.charts import Chart, Series
from lastmile.report.elements.common_sections import credits_section, repairs_section, without_folders
from lastmile.report.elements.options import amount, fixed, numbers
from lastmile.report.elements.page import Figure, Page, PageTable, Section
from lastmile.study.appraisal.verdict import TITLES
from lastmile.study.results.study import Sweep
from lastmile.study.scenario.reading import KEYS
from lastmile.study.scenario.schema import Scenario

_MOST_SCENARIOS = 500
_GENERATED = "The parcels are generated, not observed. Read the figures as an estimate."


def sweep_page(sweep: Sweep) -> Page:
    summary, table = sweep.summary, sweep.table
    done, failed = table[table["status"] == "ok"], table[table["status"] != "ok"]
    scenarios = words.count(len(table), "scenario")
    adds = done.filter(regex="^adds_").rename(columns=lambda name: name.removeprefix("adds_"))
    drawn = _charts(sweep, adds) if len(done) else []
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
        _answer(done, adds),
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


def _answer(done: pd.DataFrame, adds: pd.DataFrame) -> str:
    if done.empty:
        return "No scenario could be planned."
    counts, pays = (
        done["recommended"].value_counts(sort=False).sort_values(ascending=False, kind="stable"),
        int(adds["pays"].sum()),
    )
    if len(counts) == 1:
        best = f"“{TITLES[counts.index[0]]}” is recommended in every scenario."
    else:
        first, *others = counts.items()
        told = [f"“{TITLES[first[0]]}” is recommended in {first[1]} of {len(done)} scenarios"]
        best = words.listing([*told, *(f"“{TITLES[name]}” in {times}" for name, times in others)]) + "."
    return f"{best} Transit pays in {'none' if not pays else 'all' if pays == len(done) else pays} of them."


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
    currency, figures = sweep.summary["currency"], []
    for key, label in (("cost", f"Cost, {currency} a day"), ("van_km", "Van-km a day")):
        span = " to ".join(dict.fromkeys(fixed(_chosen(done, key).agg(["min", "max"]))))
        figures.append(Figure(key, label, span, "of the recommended option"))
    if adds["pays"].any():
        most = adds["objective"].where(adds["pays"] > 0).idxmax()
        value = amount("objective", adds["objective"][most], currency)
        remark = f"off the objective, in scenario {done['scenario'][most]}"
        figures.append(Figure("transit_adds", "Most that transit adds", value, remark))
    return figures


def _charts(sweep: Sweep, adds: pd.DataFrame) -> list[Chart]:
    """The key with most values runs along the axis.

    If it alone varies, each option has a line. Else each setting of the other keys has one, for the
    recommended option.
    """
    table, currency = sweep.table, sweep.summary["currency"]
    key = max(sweep.varied, key=lambda varied: table[varied].nunique())
    label, along, lines = (
        _label(key),
        pd.Series(_values(table, key)),
        pd.Series(_names(sweep, table, but=key)),
    )
    if lines.nunique() > len(palette.CATEGORIES):
        label, along, lines = "Scenario", table["scenario"].astype(str), pd.Series("", range(len(table)))
    places = along.unique().tolist()
    x, at = (
        charts.named_axis(places, label),
        [(place, f"{label} = {value}") for place, value in enumerate(places)],
    )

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
            return chart(
                title, "Of the recommended option.", unit, {title: _chosen(table.loc[adds.index], figure)}
            )
        fewest = table["best_unserved"]
        shown = {
            TITLES[name]: table[f"{name}_{figure}"].where(table[f"{name}_unserved"] <= fewest)
            for name in TITLES
        }
        return chart(title, "An option is left out where it serves fewer parcels than another.", unit, shown)

    added = "How much lower the objective of the best mix is with transit than without it."
    return [
        of_options("Objective: cost, with the prices of van-km and CO₂", f"{currency} a day", "objective"),
        chart("What transit adds", added, f"{currency} a day", {"Transit adds": adds["objective"]}),
        of_options("Cost", f"{currency} a day", "cost"),
        of_options("Van-km", "km a day", "van_km"),
        of_options("CO₂", "kg a day", "co2_kg"),
        chart("Parcels by transit", f"In “{TITLES['best']}”.", "parcels", {"Parcels": adds["parcels"]}),
    ]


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
        f"Transit adds, {currency}": numbers(adds["objective"]),
    }
    objectives = {
        title: [
            objective + (f" ({unserved:,.0f} unserved)" if unserved else "")
            for objective, unserved in zip(
                fixed(done[f"{name}_objective"]), done[f"{name}_unserved"], strict=True
            )
        ]
        for name, title in TITLES.items()
    }
    chosen = {"Recommended": [TITLES[name] for name in done["recommended"]]}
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
