"""The report of a replay."""

import datetime as dt

import pandas as pd

from lastmile.replay.result import Replay
from lastmile.report.elements import palette, words
from lastmile.report.elements.charts import Series
from lastmile.report.elements.common_sections import credits_section, repairs_section
from lastmile.report.elements.page import ON_MAP, Figure, Meter, Page, PageTable, Section
from lastmile.report.elements.replay_facts import MOST_FAILURES, worst_changes, worst_lines
from lastmile.report.pages.plan_sections import time_chart

_CAUSES = {
    "arrived late": "The parcel reached the stop after its run had left.",
    "did not run": "The run was cancelled, or there is no record of it.",
    "left early": "The run left before its time, and the parcel was not there yet.",
    "stop skipped": "The run did not call at one of the two stops.",
}


def replay_page(replay: Replay) -> Page:
    summary = replay.summary
    parcels = replay.parcels
    held = int(parcels["held"].sum())
    planned = parcels["outcome"] != "not planned"
    at_ends = parcels if replay.deliveries is None else replay.deliveries
    if summary["on_time"] == summary["parcels"]:
        answer = "On this day, every parcel would have been on time."
    else:
        share = words.share(summary["on_time"], summary["parcels"])
        answer = f"On this day, {share} of the parcels would have been on time."
    detail = f"{held:,} of {words.count(planned.sum(), 'parcel')} would have caught every planned run."
    if held < planned.sum():
        detail += " The others wait for the next run with room."
    late = f"{summary['late']:,} late, {summary['stranded']:,} stranded"
    late += f", {summary['not_planned']:,} not planned" if summary["not_planned"] else ""
    promised = f"{words.duration(summary['planned_minutes'])} by the timetable"
    if summary["expected_minutes"] is not None:
        promised += f"; {words.duration(summary['expected_minutes'])} was expected"
    figures = [
        Figure("on_time_pct", "On time", words.share(summary["on_time"], summary["parcels"]), late),
        Figure(
            "journeys_held_pct",
            "Journeys that hold",
            words.share(summary["journeys_held_pct"], 100),
            "catch every run",
        ),
        Figure("mean_minutes", "Mean journey", words.duration(summary["mean_minutes"]), promised),
        Figure("turned_away", "Turned away", f"{summary['turned_away']:,}", "found a later run full"),
    ]
    cautions = []
    if unobserved := summary["planned_on_unobserved_runs"]:
        cautions.append(
            f"{words.count(unobserved, 'parcel is', 'parcels are')} planned on runs outside the observed "
            "hours or lines. Those were taken not to have come, so the day may have been better than this."
        )
    arrived = at_ends[at_ends["arrive"].notna()]
    series = [
        Series(
            "Planned", palette.SKY, (arrived["planned_arrive"] - arrived["ready"]).dt.total_seconds() / 60
        ),
        Series("Replayed", palette.RED, arrived["minutes"]),
    ]
    sections = [
        _options(replay),
        _failures(replay),
        _causes(parcels),
        _method(replay),
        repairs_section(summary["notes"]),
        credits_section(summary["credits"]),
    ]
    day = words.day(dt.date.fromisoformat(summary["date"]))
    title = f"Replay of the option {summary['option']}" if "option" in summary else "Replay"
    glance = time_chart(series) if len(arrived) else None
    return Page(title, answer, detail, figures, sections, cautions, glance, subtitle=day)


def _options(replay: Replay) -> Section | None:
    if not (options := replay.summary.get("options")):
        return None
    columns = {
        "Option": list(options),
        "On time as planned": [f"{words.number(each['planned_on_time_pct'])}%" for each in options.values()],
        "On time on this day": [f"{words.number(each['on_time_pct'])}%" for each in options.values()],
    }
    text = (
        "Parcels are judged at the door or the locker. A courier waits for the last container of a tour, so "
        "one late container holds up the whole tour. Vans and bikes are taken at their stated speeds. "
        "The sections below are about the parcels that ride, as far as their depots."
    )
    return Section(
        "Options in which parcels ride", [text], tables=[PageTable("", columns, list(columns)[1:])]
    )


def _failures(replay: Replay) -> Section | None:
    lines = worst_lines(replay)
    changes = worst_changes(replay)
    if lines.empty:
        return None

    def table(title: str, rows: pd.DataFrame, **named: list[str]) -> PageTable:
        missed = [
            Meter(words.load(*pair), pair[0] / pair[1])
            for pair in zip(rows["missed"], rows["tried"], strict=True)
        ]
        counts = {
            "Made late": [words.number(value) for value in rows["late"]],
            "Minutes lost": [words.number(value) for value in rows["minutes_lost"]],
        }
        return PageTable(title, {**named, "Missed": missed, **counts}, list(counts), most_rows=MOST_FAILURES)

    text = (
        f"The line that costs most is {lines['line'][0]}. All that a parcel loses is put down to the first "
        "run that it missed. The files lines.csv and changes.csv list them all."
    )
    places = {ON_MAP: "letter", "Stop": "name", "Change": "change"}
    tables = [
        table("Lines", lines, Line=lines["line"].tolist()),
        table(
            "Changes", changes, **{heading: changes[column].tolist() for heading, column in places.items()}
        ),
    ]
    return Section("What fails most", [text], tables=tables)


def _causes(parcels: pd.DataFrame) -> Section | None:
    broken = parcels[parcels["first_miss"] != ""]
    if broken.empty:
        return None
    counts = broken["first_miss"].value_counts()
    by_cause = broken.groupby("first_miss")
    in_time = by_cause["outcome"].agg(lambda outcomes: (outcomes == "on time").sum())
    columns = {
        "First miss": [words.sentence(cause) for cause in counts.index],
        "Parcels": [words.number(count) for count in counts],
        "Still on time": [words.number(in_time[cause]) for cause in counts.index],
        "Typical delay": [
            words.duration(by_cause["delay_min"].median().clip(0)[cause]) for cause in counts.index
        ],
        "What it means": [_CAUSES[cause] for cause in counts.index],
    }
    text = "The file rides.csv shows the run that each parcel took instead."
    return Section("What follows a miss", [text], tables=[PageTable("", columns, list(columns)[1:4])])


def _method(replay: Replay) -> Section:
    found = replay.summary["observed"]
    text = (
        "A parcel keeps to its planned stops. It takes its planned run if that has not left. Otherwise it "
        "takes the next run of any line that calls at both stops and has room beside the parcels planned on "
        "it. One that does not arrive within the horizon is stranded, and counts as that time."
    )
    facts = [
        ("Records matched to the timetable", words.load(found["records_matched"], found["records"])),
        ("Runs of the day with a record", words.load(found["runs_matched"], found["runs"])),
        ("A run with no record", "is on time" if replay.summary["unseen_on_time"] else "did not come"),
        ("Legs on foot, by bike or by van", "take as long as planned"),
    ]
    return Section("Method", [text], facts=[("", facts)])
