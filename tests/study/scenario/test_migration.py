import json
import shutil
from pathlib import Path

import pytest

from lastmile import InputError
from lastmile.study.scenario.reading import load_scenario

FORMAT_1 = Path(__file__).parents[1] / "checking/format_1"
"""A scenario of format 1, and the study that the release which read only that format made of it."""


@pytest.fixture
def rewritten(tmp_path):
    folder = shutil.copytree(FORMAT_1, tmp_path / "village", ignore=shutil.ignore_patterns("study"))

    def load(old, new, **changes):
        text = (FORMAT_1 / "scenario.toml").read_text()
        assert old in text
        (folder / "scenario.toml").write_text(text.replace(old, new))
        return load_scenario(folder / "scenario.toml", changes)

    return load


def test_format_1_keeps_every_default_that_it_had():
    then = json.loads((FORMAT_1 / "study/summary.json").read_text(encoding="utf-8"))["scenario"]
    now = load_scenario(FORMAT_1 / "scenario.toml").model_dump(mode="json")
    del then["demand"]["parcels"]  # a path
    for name, section in then.items():
        if isinstance(section, dict):
            assert {key: now[name][key] for key in section} == section
    assert now["format_version"] == 1


def test_parcels_of_format_1_ride_loose_change_anywhere_and_pay_one_handling_a_boarding(rewritten):
    old = rewritten("[depots]", "[transit]\ncost_per_handling = 0.5\n[depots]")
    assert (old.transit.container_size, old.routing.max_transfers) == (0, "any")
    assert 2 * old.transit.cost_per_container_move == 0.5
    new = rewritten("format_version = 1", "format_version = 2")
    assert (new.transit.container_size, new.routing.max_transfers, new.vans.co2_g_per_km) == (
        20,
        None,
        255.61,
    )


def test_a_stated_value_or_a_change_wins_over_an_old_default(rewritten):
    scenario = rewritten("count = 1", 'count = 1\nslack = "5min"', **{"vans.co2_g_per_km": 100})
    assert (scenario.depots.slack, scenario.vans.co2_g_per_km) == ("5min", 100)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("format_version = 1", "format_version = 4", "upgrade lastmile"),
        ("format_version = 1", 'format_version = "1"', "write the number without quotes"),
        ("format_version = 1", "format_version = true", "has format_version True"),
        ("format_version = 1", "", "has no format_version"),
        ("format_version = 1", "format_version = 1\nvans = 3", r"write it as a section, \[vans\]"),
        ('"feed.zip"', r'".\feed.zip"', "write paths with /"),
        ('"feed.zip"', r'"C:\Users\feed.zip"', "write paths with /"),
    ],
)
def test_a_wrong_version_or_an_escape_in_a_path_is_explained(rewritten, old, new, message):
    with pytest.raises(InputError, match=message):
        rewritten(old, new)


@pytest.mark.parametrize("path", [r"'..\village\feed.zip'", r'"..\\village\\feed.zip"'])
def test_a_path_written_on_windows_is_found(rewritten, tmp_path, path):
    assert rewritten('"feed.zip"', path).feeds[0].samefile(tmp_path / "village/feed.zip")
