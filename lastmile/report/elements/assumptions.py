"""The factors behind a study or a sweep, each with its source."""

import re
from collections.abc import Mapping, Sequence
from typing import Any

from lastmile.report.elements import words
from lastmile.report.elements.page import Facts, Section

Assumed = Sequence[Mapping[str, Any]]
NO_DELAYS = "Vans and bikes are taken to meet no delays."
_GROUPS = {"": "General", "Depot": "Depots", "Locker": "Lockers"}


def electric_caveat(assumed: Assumed) -> list[str]:
    """A sentence if the scenario gives electric vans no costs of their own."""
    values = {row["key"]: row["value"] for row in assumed}
    costs = [key for key in values if key.startswith("electric_vans.cost")]
    if costs and all(values[key] == values.get(key.removeprefix("electric_")) for key in costs):
        return ["Electric vans are assumed to cost the same as diesel ones."]
    return []


def assumptions_section(assumed: Assumed, general: Facts = (), more: Sequence[str] = ()) -> Section:
    """Labels such as "Van: capacity" are grouped by their first part. Sources are listed last."""
    groups = {"General": list(general)}
    sources = dict[str, int]()
    for row in assumed:
        group, _, label = row["label"].rpartition(": ")
        value = row["value"]
        text = re.sub(r"(?<=\d)(?=[a-z])", " ", value) if isinstance(value, str) else f"{value:,.12g}"
        if row["key"].endswith("_share") and not isinstance(value, str):
            text = f"{100 * value:.12g}%"
        mark = (
            "" if row["source"] == "assumed" else f"[{sources.setdefault(row['source'], len(sources) + 1)}]"
        )
        stated = " ".join(filter(None, (text, row["unit"], mark)))
        groups.setdefault(_GROUPS.get(group, group), []).append((words.sentence(label), stated))
    sourced = sum(row["source"] != "assumed" for row in assumed)
    text = (
        f"Of these {len(assumed)} factors, {sourced} have a source, numbered in brackets. The others are "
        "only assumed. The outcome is no better than they are, so check them against local figures."
    )
    return Section(
        "Assumptions",
        [text, *filter(None, [" ".join([*electric_caveat(assumed), *more])])],
        facts=[group for group in groups.items() if group[1]],
        points=[f"[{number}] {source}" for source, number in sources.items()],
    )
