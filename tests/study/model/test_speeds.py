import numpy as np
import pandas as pd
import pytest

from lastmile import InputError, Scenario
from lastmile.roads.paces import FlatSpeed, OwnPower
from lastmile.study.model.reading import read_inputs
from lastmile.study.model.speeds import read_speeds
from lastmile.study.preflight.connections import connections
from lastmile.study.scenario.streets import read_streets
from lastmile.study.transit.service import TransitService
from planner_io.options import TableOptions
from tests.roads.test_levels import ROADS, trips
from tests.roads.test_terrain import raster
from tests.roads.towns import at
from tests.study.model.test_bus_speeds import TOWN_BUSES, timetable
from tests.study.town import degrees, write_town

MODES = {"vans": "van", "trucks": "truck", "first_leg": "bike", "last_leg": "bike"}


def scenario_of(**keys):
    yard = {"id": "yard", "lat": 0, "lon": 0}
    return Scenario(**{"warehouses": [yard], "roads": ROADS, "demand": {"count": 5}} | keys)


def speeds(lines=TOWN_BUSES, roads=ROADS, **keys):
    return read_speeds(scenario_of(**keys), MODES, roads, timetable(*lines), TableOptions())


@pytest.mark.parametrize(
    ("lines", "traffic", "source", "kmh"),
    [
        (TOWN_BUSES, {"trips": trips()}, "trips", 3.6 * 3000 / (7 * 300**0.8)),
        (TOWN_BUSES, {"speed_kmh": 15}, "stated", 15),
        (TOWN_BUSES, {}, "buses", 1.5 * 12),
        (TOWN_BUSES[:1], {}, "default", 22),
    ],
)
def test_the_level_comes_from_the_best_source_and_says_so(lines, traffic, source, kmh):
    found = speeds(lines, traffic=traffic)
    assert (found.account["source"], found.account["kmh"]["3 km"]) == (source, pytest.approx(kmh, abs=0.06))
    assert found.paces["vans"] == found.paces["trucks"]
    assert any("too few town buses" in note.message for note in found.notes) == (source == "default")
    assert "Hills are left out" in found.account["statements"][-1]


def test_a_stated_speed_stays_flat_and_an_older_format_is_flat_until_it_states_traffic():
    assert speeds(vans={"speed_kmh": 30}).paces["vans"] == FlatSpeed(30)
    assert list(speeds(format_version=2).paces.values()) == [FlatSpeed(kmh) for kmh in (22, 22, 14, 14)]
    older = speeds(format_version=2, traffic={"speed_kmh": 15})
    assert (older.account["source"], older.paces["last_leg"]) == ("stated", FlatSpeed(14))


def test_a_speed_that_the_streets_do_not_allow_or_that_nothing_uses_is_noted():
    assert "only 36 km/h" in speeds(traffic={"speed_kmh": 50}).notes[0].message
    flat = {"speed_kmh": 20}
    assert "not used" in speeds(traffic=flat, vans=flat, trucks=flat).notes[0].message


def test_heights_reach_the_bikes_and_need_streets(tmp_path):
    traffic = {"elevation": raster(tmp_path / "hill.tif", lambda north: 0.05 * north), "bike_kmh": 12}
    roads = ROADS.for_mode("bike")
    found = speeds(traffic=traffic)
    pace = found.paces["last_leg"]
    assert isinstance(pace, OwnPower) and found.account["hills"]
    assert pace.edge_seconds(roads.ways).min() == pytest.approx(6000 * 0.3)
    with pytest.raises(InputError, match="needs streets"):
        speeds(roads=None, traffic=traffic)


@pytest.mark.parametrize(("version", "kmh"), [(3, 15), (2, 36)])
def test_shared_cars_drive_in_the_same_traffic_as_vans(version, kmh):
    ends = at((0, 500), (0, 3500))
    ride = dict(
        zip(("origin_lat", "origin_lon", "destination_lat", "destination_lon"), ends.flat, strict=True)
    )
    rides = pd.DataFrame([ride | {"ride_id": "r", "depart": "2025-04-15 10:00"}])
    keys = {"traffic": {"speed_kmh": 15}} if version == 3 else {}
    scenario = scenario_of(format_version=version, rides=[rides], **keys)
    _, day = read_inputs(scenario, ROADS)
    metres, seconds = day.rides.offers.driving.between(ends[:1], ends[1:])
    assert 3.6 * metres / seconds == pytest.approx(kmh, rel=0.005)


@pytest.mark.parametrize(("radius_m", "boards"), [(2000, False), (5000, True)])
def test_the_dry_run_and_routing_agree_on_the_stops_that_a_warehouse_reaches(tmp_path, radius_m, boards):
    # The warehouse is 200 m from stop A, and 2,600 m from it by the only street.
    lane = [(400, 1000), (400, 0), (200, 0)], {"highway": "residential"}
    lon, lat = degrees(200, 0)
    changes = {"warehouses": [{"id": "W", "lat": lat, "lon": lon}], "first_leg.radius_m": radius_m}
    path = write_town(tmp_path, [lane], "count = 5", runs={"T1": "A 10:30, D 10:50"})
    scenario = Scenario.load(path, changes | {"format_version": 3})
    network, day = read_inputs(scenario, read_streets(scenario))
    (found,) = connections(network, day)
    stop = day.timetable.stops.query("stop_id == 'A'")[["lat", "lon"]].to_numpy()
    seconds, _ = TransitService(network, day).access.travel("first", network.bases[:1], stop)
    assert (len(found.boardings) > 0, np.isfinite(seconds[0])) == (boards, boards)
    assert found.nearest["metres"] == pytest.approx(2600, abs=2)
