"""A block of streets. From node 1 to 2 it is 1 km by the way under test, through node 5, or 3 km round."""

from xml.sax.saxutils import quoteattr

import pytest

from lastmile.roads import read_roads

PLACES = {
    1: (10, 50),
    2: (10, 50.0089932),
    3: (10.0139909, 50),
    4: (10.0139909, 50.0089932),
    5: (10, 50.0044966),
}
NETWORKS = ("drive", "truck", "bike", "walk")


def tags_of(text):
    return dict(tag.replace("~", " ").split("=") for tag in text.split())


def elements(way, node=""):
    """As Overpass sends them. Tags are written `key=value key=value`, with ~ for a space."""
    nodes = [
        {"type": "node", "id": n, "lon": lon, "lat": lat, "tags": tags_of(node) if n == 5 else {}}
        for n, (lon, lat) in PLACES.items()
    ]
    return [
        *nodes,
        {"type": "way", "id": 1, "nodes": [1, 5, 2], "tags": tags_of(way)},
        {"type": "way", "id": 2, "nodes": [1, 3, 4, 2], "tags": {"highway": "residential"}},
    ]


def as_xml(parts):
    text = ""
    for part in parts:
        tags = "".join(f'<tag k="{k}" v={quoteattr(v)}/>' for k, v in part["tags"].items())
        if part["type"] == "node":
            text += f'<node id="{part["id"]}" lat="{part["lat"]}" lon="{part["lon"]}">{tags}</node>'
        else:
            text += (
                f'<way id="{part["id"]}">'
                + "".join(f'<nd ref="{n}"/>' for n in part["nodes"])
                + tags
                + "</way>"
            )
    return f'<osm version="0.6">{text}</osm>'


def read_block(folder, way, node=""):
    (folder / "block.osm").write_text(as_xml(elements(way, node)))
    return read_roads(folder / "block.osm")


def there_and_back(roads, weight="length"):
    """Metres or seconds from node 1 to node 2, and back."""
    ends = roads.snap([50, 50.0089932], [10, 10])[0]
    table = roads.matrix(ends, ends, weight)
    return pytest.approx([table[0, 1], table[1, 0]], rel=1e-3)
