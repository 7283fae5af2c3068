import bz2
import pickle

import networkx as nx
import numpy as np
import osmnx as ox
import pytest
from shapely import LineString

from lastmile.roads import read_roads
from lastmile.roads.surroundings import buildings_of
from planner_io.errors import InputError

TRIANGLE = """<osm><node id="1" lat="0" lon="0"/><node id="2" lat="0" lon="0.01"/>
<node id="3" lat="0.01" lon="0"/><way id="1"><nd ref="1"/><nd ref="2"/><nd ref="3"/><nd ref="1"/>
<nd ref="9"/><tag k="highway" v="primary"/><tag k="oneway" v="yes"/><tag k="maxspeed" v="30 mph"/></way>
<way id="2"><nd ref="2"/><nd ref="1"/><tag k="waterway" v="river"/></way></osm>"""


def test_clipped_one_way_triangle_beside_a_river(tmp_path):
    path = tmp_path / "town.osm"
    path.write_text(TRIANGLE)
    roads = pickle.loads(pickle.dumps(read_roads(path)))
    metres, seconds = roads.matrices([0, 1], [0])
    assert metres[:, 0] == pytest.approx([0, 2684.5], abs=1)
    assert seconds == pytest.approx(metres / 13.4112, abs=1e-3)
    assert roads.travel([0], [0.01], [0], [0])[0] == pytest.approx([2684.5], abs=1)
    assert roads.paths([1], [0])[0].tolist() == [[0.01, 0], [0, 0.01], [0, 0]]
    assert len(roads.streets()) == 3
    assert read_roads(path, network="walk").matrix([1], [0])[0, 0] == pytest.approx(1112, abs=1)


def test_compressed_xml_with_no_speeds_and_its_projected_graph(tmp_path):
    path = tmp_path / "town.osm.bz2"
    path.write_bytes(bz2.compress(TRIANGLE.replace("maxspeed", "note").encode()))
    roads = read_roads(path)
    assert roads.matrix([0], [1], "time")[0, 0] == pytest.approx(1112 * 3.6 / 50, abs=0.1)
    assert [note.count for note in roads.notes] == [1, 3]  # one clipped segment, three with no speed
    projected = ox.project_graph(roads.graph, to_crs=3857)
    assert read_roads(projected, network="walk").lon == pytest.approx([0, 0.01, 0])
    assert projected.number_of_edges() == 3


def test_parallel_edges_islands_far_points_and_long_detours():
    graph = nx.MultiDiGraph(crs="epsg:4326")
    graph.add_nodes_from((n, {"x": n / 1000, "y": 0.0}) for n in range(3))
    graph.add_weighted_edges_from([(0, 1, 300), (0, 1, 200), (1, 0, 9000)], weight="length")
    roads = read_roads(graph)
    assert roads.travel([0, 0], [0, 0.001], [0, 0], [0.001, 0])[0] == pytest.approx([200, 9000])
    nodes, metres = roads.snap([0], [0.002])
    assert (nodes[0], round(metres[0])) == (1, 111)


@pytest.mark.parametrize("name", ["a.osm.pbf", "a.osm", "a.osm.bz2", "a.graphml.gz"])
def test_bad_file(tmp_path, name):
    (tmp_path / name).write_text("not streets")
    with pytest.raises(InputError, match=name):
        read_roads(tmp_path / name)


def grid(seed, size=6):
    """Streets with random lengths and speeds; a third of them are one-way."""
    random, graph = np.random.default_rng(seed), nx.MultiDiGraph(crs="epsg:4326")
    graph.add_nodes_from((n, {"x": n % size / 1000, "y": n // size / 1000}) for n in range(size * size))
    for ends in nx.convert_node_labels_to_integers(nx.grid_2d_graph(size, size)).edges:
        for u, v in [ends, ends[::-1]][: random.choice([1, 2, 2])]:
            graph.add_edge(u, v, length=random.uniform(112, 900), travel_time=random.uniform(5, 90))
    return graph.subgraph(max(nx.strongly_connected_components(graph), key=len)).copy()


@pytest.mark.parametrize("weight", ["length", "time"])
@pytest.mark.parametrize(("sources", "targets"), [([0, 5, 5, 9], [3, 20]), ([7], [0, 7, 18])])
def test_costs_and_paths_equal_networkx(weight, sources, targets):
    graph = grid(1)
    roads, names = read_roads(graph), list(graph)
    starts, ends = np.repeat(sources, len(targets)), np.tile(targets, len(sources))
    column = "length" if weight == "length" else "travel_time"
    ways = [nx.shortest_path(graph, names[u], names[v], column) for u, v in zip(starts, ends, strict=True)]
    true = np.array(
        [[nx.path_weight(graph, way, name) for way in ways] for name in ("length", "travel_time")]
    )
    assert np.reshape(roads.matrices(sources, targets, weight), (2, -1)) == pytest.approx(true, abs=2e-3)
    points = roads.lat[starts], roads.lon[starts], roads.lat[ends], roads.lon[ends]
    assert np.array(roads.travel(*points, weight)) == pytest.approx(true, abs=2e-3)
    for way, line in zip(ways, roads.paths(starts, ends, weight), strict=True):
        assert line[: len(way)].tolist() == [[graph.nodes[n]["x"], graph.nodes[n]["y"]] for n in way]
    assert np.isinf(roads.matrix(sources, targets, limit=1)).sum() == (true[0] > 0).sum()


def test_merged_edges_have_one_time_and_keep_their_bends(tmp_path):
    def street(kinds):
        graph = nx.MultiDiGraph(crs="epsg:4326")
        graph.add_nodes_from([(1, {"x": 0.0, "y": 0.0}), (2, {"x": 0.01, "y": 0.0})])
        bent = LineString([(0, 0), (0.005, 0.005), (0.01, 0)])
        graph.add_edges_from([(1, 2), (2, 1)], length=1500.0, highway=kinds, geometry=bent)
        ox.save_graphml(graph, tmp_path / "street.graphml")
        return read_roads(tmp_path / "street.graphml")

    for roads in map(street, (["primary", "residential"], ["residential", "primary"])):
        assert roads.matrix([0], [1], "time")[0, 0] == pytest.approx(1500 * 3.6 / 37.5)
        assert roads.paths([1], [0])[0].tolist() == [[0.01, 0], [0.005, 0.005], [0, 0]]


def test_bad_graphs_and_points_are_named():
    with pytest.raises(InputError, match="node 0 has no x and y"):
        read_roads(nx.path_graph(3))
    with pytest.raises(InputError, match="point 1 has no coordinates"):
        read_roads(grid(1)).snap([0, np.nan], [0, 0])


def test_a_clipped_city_extract(shared, capfd):
    roads = read_roads(shared / "data/porto-alegre/poa_osm.pbf")
    metres, seconds = roads.travel(-30.027565, -51.227811, -30.0611, -51.1740)
    assert 6_400 < metres[0] < 9_500 and 20 < 3.6 * metres[0] / seconds[0] < 70
    assert capfd.readouterr() == ("", "")


@pytest.mark.parametrize("seed", range(3))
def test_every_pair_of_a_larger_grid_equals_networkx(seed):
    graph = grid(seed, size=16)
    roads, nodes = read_roads(graph), np.arange(len(graph))
    true = nx.floyd_warshall_numpy(graph, weight="length")
    assert np.allclose(roads.matrix(nodes, nodes), true)
    twice = np.r_[nodes[::2], nodes[:9]]
    assert np.allclose(roads.matrix(nodes, twice, dtype=np.float32), true[:, twice])
    few = nodes[::37]
    assert np.allclose(roads.matrix(nodes, few, dtype=np.float32), true[:, few])
    assert np.allclose(
        roads.matrix(few, few[:9], limit=3000), np.where(true <= 3000, true, np.inf)[few][:, few[:9]]
    )


def test_no_nodes_and_unknown_nodes():
    roads = read_roads(grid(1))
    assert (roads.matrix([], [1]).shape, roads.matrix([1], []).shape, roads.paths([], [])) == (
        (0, 1),
        (1, 0),
        [],
    )
    with pytest.raises(InputError, match="no node 99"):
        roads.matrix([0], [99])


def test_a_network_passed_for_another_mode_is_rebuilt(tmp_path):
    (path := tmp_path / "town.osm").write_text(TRIANGLE)
    drive = read_roads(path)
    path.unlink()
    walk = read_roads(drive, network="walk")
    assert walk.matrix([1], [0])[0, 0] == pytest.approx(1112, abs=1)
    assert read_roads(walk) is walk and walk.for_mode("drive") is drive
    assert repr(walk) == "<RoadNetwork town.osm, walk: 3 nodes, 6 edges, 1 notes>"


@pytest.mark.parametrize(("crs", "note"), [("epsg:4326", "drawn straight"), ("epsg:3857", "read as degrees")])
def test_nodes_in_degrees_with_lines_in_metres(crs, note):
    graph = nx.MultiDiGraph(crs=crs)
    graph.add_nodes_from([(1, {"x": 0.0, "y": 0.0}), (2, {"x": 0.01, "y": 0.0})])
    graph.add_edges_from([(1, 2), (2, 1)], geometry=LineString([(0, 0), (1113.195, 0)]))
    roads = read_roads(graph)
    assert np.allclose(roads.paths([0], [1])[0], [[0, 0], [0.01, 0]])
    assert roads.matrix([0], [1])[0, 0] == pytest.approx(1112, abs=1)
    assert note in roads.notes[0].message


@pytest.mark.parametrize(
    ("scale", "filler", "limit"),
    [("1e-7", "", "limit of 3 nodes"), ("1e-5", " " * 50_000, "limit of 4e-05 GB")],
)
def test_a_file_over_a_limit_is_refused(tmp_path, monkeypatch, scale, filler, limit):
    monkeypatch.setenv("LASTMILE_LIMIT_SCALE", scale)
    text = TRIANGLE.split('<way id="2">')[0] + filler + "</osm>"
    (tmp_path / "town.osm.bz2").write_bytes(bz2.compress(text.encode()))
    with pytest.raises(InputError, match=limit):
        read_roads(tmp_path / "town.osm.bz2")


def test_a_pickle_keeps_the_source_and_its_buildings_but_no_searches(tmp_path):
    (path := tmp_path / "town.osm").write_text(TRIANGLE.replace('k="waterway"', 'k="building"'))
    drive = read_roads(path)
    buildings_of(drive)
    size = len(pickle.dumps(drive))
    drive.matrix([0], [1])
    path.unlink()
    assert len(pickle.dumps(drive)) == size
    van, walk = pickle.loads(pickle.dumps([drive, drive.for_mode("walk")]))
    assert van.for_mode("walk") is walk and van.source.path == path
    assert buildings_of(walk).table.empty
    assert buildings_of(read_roads(grid(1))) is None
