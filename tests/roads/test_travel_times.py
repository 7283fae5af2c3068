import networkx as nx
import numpy as np
import pytest
import shapely

from lastmile.roads import read_roads
from lastmile.roads.closures import cut_off, without_area
from lastmile.roads.paces import FlatSpeed, OwnPower, Traffic
from lastmile.roads.travel_times import TravelTimes
from planner_io.geodesy import great_circle_m
from tests.roads.test_roads import grid
from tests.roads.towns import DEGREE_M, at, town

STREET = ("name=High~Street", (0, 0), (0, 1000))
ONE_WAY_BLOCK = ("oneway=yes", (0, 0), (0, 1000), (100, 1000), (100, 0), (0, 0))


def metres(roads, start, end):
    return TravelTimes(roads, FlatSpeed(20)).pairs(at(start), at(end))[0][0]


def line_m(path):
    return great_circle_m(*path[1:, ::-1].T, *path[:-1, ::-1].T).sum()


def test_a_door_joins_the_middle_of_a_long_street_and_takes_its_name():
    roads = town(STREET, ("", (0, 0), (1000, 0), (1000, 500), (150, 500)))
    assert metres(roads, (0, 0), (10, 500)) == pytest.approx(500, abs=0.2)
    assert list(roads.street_names(*at((10, 500), (140, 500)).T)) == ["High Street", ""]


@pytest.mark.parametrize(
    ("network", "tags", "joins"),
    [
        ("drive", "highway=service", True),
        ("drive", "highway=motorway oneway=no", False),
        ("drive", "highway=primary_link", False),
        ("drive", "tunnel=yes", False),
        ("drive", "tunnel=building_passage", True),
        ("drive", "bridge=viaduct", False),
        ("bike", "highway=path", False),
        ("bike", "highway=pedestrian", True),
        ("walk", "highway=footway", True),
        ("walk", "highway=path", False),
    ],
)
def test_a_door_joins_only_a_way_on_which_the_vehicle_can_stop(network, tags, joins):
    roads = town(STREET, (tags, (0, 0), (2000, 0), (2000, 1080), (-50, 1080)), network=network)
    assert roads.ways.kerbs.halts(at((0, 1060))).off_m[0] == pytest.approx(20 if joins else 60)


def test_a_door_with_no_street_near_joins_its_trail():
    roads = town(STREET, ("highway=path", (0, 0), (2000, 0)), network="bike")
    assert metres(roads, (0, 500), (1500, 10)) == pytest.approx(2000)


def test_on_a_one_way_street_the_door_behind_is_round_the_block_unless_it_is_at_the_corner():
    roads = town(ONE_WAY_BLOCK, ("", (0, 0), (-500, 0)))
    assert metres(roads, (0, 300), (0, 400)) == pytest.approx(100)
    assert metres(roads, (0, 400), (0, 300)) == pytest.approx(2100)
    assert metres(roads, (0, 40), (-500, 0)) == pytest.approx(2660)
    assert metres(roads, (0, 20), (-500, 0)) == pytest.approx(500, abs=1)


def test_a_loop_in_a_simplified_graph_is_left_by_its_nearer_end():
    graph = nx.MultiDiGraph(crs="epsg:4326")
    graph.add_nodes_from([(1, {"x": 0.0, "y": 0.0}), (2, {"x": -0.001, "y": 0.0})])
    loop = shapely.LineString(at((0, 0), (0, 400), (400, 400), (400, 0), (0, 0))[:, ::-1])
    graph.add_edges_from([(1, 2), (2, 1), (1, 1, {"geometry": loop}), (1, 1, {"geometry": loop.reverse()})])
    times = TravelTimes(read_roads(graph), FlatSpeed(20))
    doors = at((0, 100), (100, 0), (100, 400))
    assert times.matrix(doors, doors)[:, :, 0] == pytest.approx(
        np.array([[0, 200, 400], [200, 0, 600], [400, 600, 0]]), abs=0.1
    )
    path = times.paths(doors[2:], doors[1:2])[0]
    assert path[:, ::-1] == pytest.approx(at((100, 400), (0, 400), (0, 0), (100, 0)), abs=1e-7)


@pytest.mark.parametrize(("sources", "targets"), [(200, 200), (150, 7), (7, 150), (210, 200)])
def test_tables_and_pairs_equal_networkx_on_a_grid_with_its_streets_split_at_the_doors(
    sources, targets, monkeypatch
):
    # So small a grid would otherwise be contracted away whole, and leave no core to cross.
    monkeypatch.setattr("lastmile.roads.contraction._MOST_SHORTCUTS", 4)
    graph = grid(2, size=9)
    random = np.random.default_rng(0)
    streets = sorted({tuple(sorted(edge)) for edge in graph.edges()})
    split = nx.DiGraph(graph)
    doors = []
    for tail, head in streets:
        shares = np.sort(random.uniform(0.3, 0.7, 2))
        ends = np.array([[graph.nodes[node][axis] for axis in "yx"] for node in (tail, head)])
        chain = [tail, ("door", len(doors)), ("door", len(doors) + 1), head]
        doors += [ends[0] + share * (ends[1] - ends[0]) for share in shares]
        for turn in (1, -1):
            if whole := graph.get_edge_data(*(tail, head)[::turn], 0):
                for step, part in enumerate(np.diff([0, *shares, 1])):
                    costs = {name: cost * part for name, cost in whole.items()}
                    split.add_edge(*chain[step : step + 2][::turn], **costs)
    starts, ends = (random.integers(len(doors), size=count) for count in (sources, targets))
    ways = {start: nx.shortest_path(split, ("door", start), weight="travel_time") for start in set(starts)}
    true = [
        [[nx.path_weight(split, ways[start]["door", end], name) for end in ends] for start in starts]
        for name in ("length", "travel_time")
    ]
    times = TravelTimes(read_roads(graph), Traffic(0))
    doors = np.array(doors)
    assert np.allclose(times.matrix(doors[starts], doors[ends]), np.dstack(true), rtol=1e-4)
    pairs = times.pairs(doors[starts.repeat(targets)], doors[np.tile(ends, sources)])
    assert np.allclose(pairs, np.reshape(true, (2, -1)), rtol=1e-4)


@pytest.mark.parametrize(
    ("network", "pace", "way_m", "seconds"),
    [
        ("drive", FlatSpeed(20), 1000, 180),
        ("drive", Traffic(6), 1200, 6 * 54**0.8),
        ("drive", Traffic(1), 1200, 54),
        ("bike", FlatSpeed(12), 1000, 300),
        ("bike", OwnPower("bike", 12), 1000, 500),
    ],
)
def test_each_pace_takes_its_own_way_in_tables_pairs_and_lines(network, pace, way_m, seconds):
    lane = ("maxspeed=20 surface=gravel", (0, 0), (0, 1000))
    bypass = ("maxspeed=80", (0, 0), (100, 0), (100, 1000), (0, 1000))
    times = TravelTimes(town(lane, bypass, network=network), pace)
    ends = at((0, 0)), at((0, 1000))
    assert np.ravel(times.matrix(*ends)) == pytest.approx([way_m, seconds], rel=1e-5)
    assert np.ravel(times.pairs(*ends)) == pytest.approx([way_m, seconds], rel=1e-5)
    assert line_m(times.paths(*ends)[0]) == pytest.approx(way_m)


def test_a_bike_takes_a_fast_road_if_there_is_no_other_and_counts_its_true_length():
    roads = town(STREET, ("highway=trunk", (0, 1000), (0, 3000)), ("", (0, 3000), (0, 3100)), network="bike")
    found = TravelTimes(roads, OwnPower("bike", 12)).matrix(at((0, 0)), at((0, 3100)))
    assert np.ravel(found) == pytest.approx([3100, 930])


@pytest.mark.parametrize("pace", [FlatSpeed(18), Traffic(6), OwnPower("bike", 18)])
def test_a_leg_is_no_shorter_than_the_straight_line_and_without_roads_a_third_longer(pace):
    for roads, far_m in ((town(STREET, network="bike"), 2000), (None, 2600)):
        times = TravelTimes(roads, pace)
        places = at((0, 0), (0, 2000))
        table = np.moveaxis(times.matrix(places, places), 2, 0)
        assert table[0] == pytest.approx(np.array([[0, far_m], [far_m, 0]]))
        assert table[:, 0] == pytest.approx(np.array(times.pairs(places[[0, 0]], places)), rel=1e-5)


def box(west, south, east, north):
    return shapely.box(*np.array([west, south, east, north]) / DEGREE_M)


def test_a_zone_across_the_only_street_cuts_off_what_lies_beyond_the_base_even_if_that_is_more():
    roads = town(("", (0, 0), (0, 100), (0, 1000), *((0, north) for north in range(1100, 2000, 100))))
    zone = box(-50, 500, 50, 520)
    rest = without_area(roads, zone, at((0, 0)))
    doors = at((10, 480), (10, 510), (10, 540), (10, 1500))
    assert list(cut_off(roads, rest, zone, doors)) == [False, False, True, True]
    assert metres(rest, (0, 0), (0, 480)) == pytest.approx(480, abs=0.1)


def test_ways_go_round_a_zone_and_a_short_walk_serves_a_one_way_stub():
    roads = town(
        ("", (0, 1000), (0, 0), (300, 0), (300, 1000), (0, 1000)),
        ("oneway=yes", (300, 0), (150, 500), (0, 1000)),
    )
    zone = box(-50, 400, 200, 600)
    rest = without_area(roads, zone, at((0, 0)))
    start, end = at((0, 300)), at((0, 700))
    path = TravelTimes(rest, FlatSpeed(20)).paths(start, end)[0]
    assert line_m(path) == pytest.approx(2200) and not shapely.LineString(path).intersects(zone)
    assert not cut_off(roads, rest, zone, at((240, 200)))[0]


@pytest.mark.parametrize(("back_m", "way_m", "seconds"), [(100, 100, 75), (600, 1600, 384)])
def test_a_courier_pushes_the_bike_a_short_way_against_a_one_way_street(back_m, way_m, seconds):
    times = TravelTimes(town(ONE_WAY_BLOCK, network="bike"), OwnPower("bike", 15))
    assert np.ravel(times.pairs(at((0, 800)), at((0, 800 - back_m)))) == pytest.approx([way_m, seconds])
