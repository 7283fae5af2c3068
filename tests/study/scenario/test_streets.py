"""Streets are read once."""

import pickle

import pytest

from lastmile import Scenario, read_roads
from lastmile.study.scenario.streets import read_streets
from lastmile.study.sweeps.shipping import Packer
from tests.study.village import write_village


@pytest.fixture
def scenario(tmp_path):
    return Scenario.load(write_village(tmp_path))


def test_a_street_file_is_read_again_only_when_it_has_changed(scenario):
    first = read_streets(scenario)
    assert read_streets(scenario.replace({"seed": 1})) is first
    scenario.roads.write_text(scenario.roads.read_text().replace(">7000<", ">17000<"))
    assert read_streets(scenario).travel(52.44, 13.4, 52.498, 13.4)[0] == pytest.approx(17000)


def test_a_sweep_ships_the_streets_that_were_read_and_not_their_file(scenario):
    packer = Packer()
    job = packer.job(scenario)
    shipped = [packed.source for packed in packer.inputs_of([job]).values() if not packed.files]
    assert shipped == [read_streets(scenario)]
    scenario.roads.unlink()
    assert len(pickle.loads(pickle.dumps(shipped[0])).lat) == 8


def test_a_network_from_a_file_serves_vans_and_is_saved_as_that_file(scenario, tmp_path):
    in_memory = scenario.replace({"roads": read_roads(scenario.roads, network="bike")})
    assert read_streets(in_memory).network == "drive"
    in_memory.save(tmp_path / "again.toml")
    assert Scenario.load(tmp_path / "again.toml") == scenario
