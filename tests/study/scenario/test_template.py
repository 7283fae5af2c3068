import re
import tomllib
from importlib.resources import files
from pathlib import Path

from lastmile.study.scenario.reading import KEYS, load_scenario


def test_the_template_has_every_key_and_shows_true_defaults(tmp_path):
    template = (files("lastmile.study.scenario") / "template.toml").read_text(encoding="utf-8")
    everything = tomllib.loads(re.sub(r"(?m)^# (?=\S+ = )", "", template))
    for key in KEYS:
        section, _, name = key.rpartition(".")
        assert name in (everything[section] if section else everything)
    for name in ("feed.zip", "streets.osm.pbf", "warehouses.csv", "population.csv"):
        (tmp_path / name).touch()
    (tmp_path / "plain.toml").write_text(template)
    (tmp_path / "full.toml").write_text(re.sub(r"(?m)^# (?=\S+ = )(?!.*# example)", "", template))
    assert load_scenario(tmp_path / "full.toml") == load_scenario(tmp_path / "plain.toml")


def test_the_reference_lists_every_key():
    page = (Path(__file__).parents[3] / "docs/reference/scenario.md").read_text(encoding="utf-8")
    assert [key for key in KEYS if f"`{key.rpartition('.')[2]}`" not in page] == []
