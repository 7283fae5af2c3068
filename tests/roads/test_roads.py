import pickle

import pytest

from lastmile.roads import read_roads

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
    assert seconds == pytest.approx(metres / 13.4112)
    assert roads.travel([0], [0.01], [0], [0])[0] == pytest.approx([2684.5], abs=1)
    assert roads.paths([1], [0])[0].tolist() == [[0.01, 0], [0, 0.01], [0, 0]]
    assert len(roads.streets()) == 3
    assert read_roads(path, network="walk").matrix([1], [0])[0, 0] == pytest.approx(1112, abs=1)
