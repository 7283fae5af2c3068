"""Buildings in each form of OpenStreetMap data."""

import json

import osmium
import pytest

from lastmile.roads import read_roads
from lastmile.roads.buildings import read_buildings

# On the equator, a block of 3 by 3 steps round a courtyard of one step. Its outer ring comes as two ways.
STEP, STEP_M2 = 1e-4, 11.12**2
NODES = dict(enumerate([(0, 0), (3, 0), (3, 3), (0, 3), (1, 1), (2, 1), (2, 2), (1, 2)], 1))
WAYS = {1: [1, 2, 3], 2: [1, 4, 3], 3: [5, 6, 7, 8, 5]}
BLOCK = {"type": "multipolygon", "building": "apartments"}


def write_xml(folder, ways, way_tags, relation=None):
    def tags(given):
        return "".join(f'<tag k="{key}" v="{value}"/>' for key, value in given.items())

    parts = [
        f'<node id="{node}" lon="{x * STEP:.4f}" lat="{y * STEP:.4f}"/>' for node, (x, y) in NODES.items()
    ]
    for way, nodes in ways.items():
        members = "".join(f'<nd ref="{node}"/>' for node in nodes)
        parts.append(f'<way id="{way}">{members}{tags(way_tags.get(way, {}))}</way>')
    if relation:
        members = "".join(f'<member type="way" ref="{way}" role=""/>' for way in ways)
        parts.append(f'<relation id="1">{members}{tags(relation)}</relation>')
    (folder / "a.osm").write_text(f'<osm version="0.6">{"".join(parts)}</osm>', encoding="utf-8")
    return folder / "a.osm"


def write_pbf(xml, *, on_ways=False):
    path = xml.with_name("São Paulo.osm.pbf")
    with osmium.SimpleWriter(
        osmium.io.File(str(path), f"pbf,locations_on_ways={str(on_ways).lower()}")
    ) as writer:
        for element in osmium.FileProcessor(xml).with_locations():
            if not (on_ways and element.is_node()):
                writer.add(element)
    return path


def points(nodes):
    return [[STEP * axis for axis in NODES[node]] for node in nodes]


@pytest.mark.parametrize("form", ["xml", "pbf", "on ways", "overpass", "geojson"])
def test_a_building_round_a_courtyard(tmp_path, form):
    path = write_xml(tmp_path, WAYS, {}, BLOCK)
    if form in ("pbf", "on ways"):
        path = write_pbf(path, on_ways=form == "on ways")
    elif form == "overpass":
        members = [
            {"type": "way", "ref": way, "geometry": [{"lon": x, "lat": y} for x, y in points(nodes)]}
            for way, nodes in WAYS.items()
        ]
        path.write_text(json.dumps({"elements": [{"type": "relation", "members": members, "tags": BLOCK}]}))
    elif form == "geojson":
        shape = {"type": "Polygon", "coordinates": [points([1, 2, 3, 4, 1]), points(WAYS[3])]}
        path.write_text(json.dumps({"features": [{"geometry": shape, "properties": BLOCK}]}))
    assert read_buildings(path).table["footprint_m2"].tolist() == pytest.approx([8 * STEP_M2], rel=0.01)


def test_an_outer_ring_that_repeats_the_tag_counts_once_and_a_shed_in_the_yard_too(tmp_path):
    tags = {1: {"building": "yes"}, 3: {"building": "shed"}}
    table = read_buildings(write_xml(tmp_path, {1: [1, 2, 3, 4, 1], 3: WAYS[3]}, tags, BLOCK)).table
    assert table["kind"].tolist() == ["shed", "apartments"]


@pytest.mark.parametrize(
    ("tags", "kind", "storeys"),
    [
        ({"amenity": "parking", "height": "30 ft"}, "parking", 3.048),
        ({"amenity": "parking", "parking": "underground", "height": "30'6&quot;"}, "yes", 3.048),
        ({"power": "substation", "height": "6 metres"}, "service", 2),
        ({"building": "apartments", "amenity": "parking", "height": "30"}, "apartments", 10),
    ],
)
def test_a_buildings_use_and_height(tmp_path, tags, kind, storeys):
    table = read_buildings(write_xml(tmp_path, {3: WAYS[3]}, {3: {"building": "yes"} | tags})).table
    assert (table["kind"].item(), table["storeys"].item()) == (kind, pytest.approx(storeys))


def test_streets_of_a_pbf_that_keeps_its_coordinates_on_the_ways(tmp_path):
    path = write_pbf(write_xml(tmp_path, {1: WAYS[1]}, {1: {"highway": "residential"}}), on_ways=True)
    metres, _ = read_roads(path).travel(0, 0, 3 * STEP, 3 * STEP)
    assert metres[0] == pytest.approx(6 * 11.12, rel=0.01)
