"""Street files, osmnx graphs and place names, read into one kind of network."""

import json
import os
from pathlib import Path
from typing import TypeAlias

import networkx as nx

from lastmile.roads.graphs import from_graph, read_graphml
from lastmile.roads.network import RoadNetwork, check_network, network_of
from lastmile.roads.osm import Extract, read_json, read_pbf, read_xml, street_map
from lastmile.roads.source import RoadSource
from lastmile.roads.streets import STREET_KEYS, TAG_KEYS, StreetMap
from planner_io.arguments import checked
from planner_io.errors import InputError, Note
from planner_io.formats.archives import open_unpacked
from planner_io.size_limits import ROAD_BYTES, ROAD_BYTES_HELD

RoadsSource: TypeAlias = str | os.PathLike[str] | nx.Graph | RoadNetwork


@checked
def read_roads(
    source: RoadsSource | None = None, *, place: str | None = None, network: str | None = None
) -> RoadNetwork:
    """Read the streets that one kind of traffic may use.

    Args:
        source: an OpenStreetMap file (PBF, XML or an Overpass export), a GraphML file, an osmnx graph, or a
            `RoadNetwork`, which is rebuilt if it is for another `network`.
        place: in place of `source`, a name such as "Newport, Wales". It is downloaded once and kept.
        network: "drive" (a van), "truck", "bike" or "walk". The default is "drive", or a RoadNetwork's own.

    Returns:
        A `RoadNetwork`. Its `notes` list what was assumed or left out.

    Raises:
        InputError: the source cannot be read, is over a size limit, or has no streets for the network.

    Example:
        >>> from lastmile import read_roads
        >>> roads = read_roads("streets.graphml.gz", network="bike")
        >>> metres, seconds = roads.travel(40.715, -74.009, 40.750, -73.991)
        >>> round(3.6 * metres[0] / seconds[0])
        15
    """
    if isinstance(source, RoadNetwork):
        return source.for_mode(network or source.network)
    check_network(network := "drive" if network is None else network)
    if (source is None) == (place is None):
        raise InputError("give either a street file with --roads or a name with --place")
    name = place or ("the street graph" if isinstance(source, nx.Graph) else str(source))
    label = Path(name).name if isinstance(source, str | os.PathLike) else name
    try:
        streets, notes = _read(source, label)
    except InputError as error:
        raise InputError(f"cannot read the streets of {name}: {error}") from error
    except Exception as error:  # each parser and each step of a download has error types of its own
        remedy = "give an .osm.pbf, .osm or GraphML file, or an osmnx graph"
        if place:
            remedy = "check the name and the connection, or give a file with --roads"
        raise InputError(f"cannot read the streets of {name}: {error}; {remedy}") from error
    path = Path(source).expanduser().resolve() if isinstance(source, str | os.PathLike) else None
    return network_of(RoadSource(streets, label, notes, path, place), network)


def _read(source: str | os.PathLike[str] | nx.Graph | None, name: str) -> tuple[StreetMap, list[Note]]:
    if isinstance(source, nx.Graph):
        return from_graph(source, name)
    extract, notes = Extract(STREET_KEYS, TAG_KEYS | {"name"}), []
    if source is None:
        from lastmile.roads.download import download

        notes = download(name, extract)
    elif b"<graphml" in first_bytes(path := Path(source).expanduser()):
        with open_unpacked(path, ROAD_BYTES_HELD, "it") as file:
            return from_graph(read_graphml(file), name)
    else:
        read_extract(path, extract)
    streets, clipped = street_map(extract)
    if clipped:
        notes.append(Note(name, "street segments with an end outside the extract were left out", clipped))
    return streets, notes


def read_extract(path: Path, extract: Extract) -> None:
    """Add the elements of an OpenStreetMap file in any form to `extract`."""
    start = first_bytes(path)
    if b"OSMHeader" in start[:32]:
        ROAD_BYTES_HELD.check(path.stat().st_size, "it")
        read_pbf(path, extract)
    elif start.lstrip(b"\xef\xbb\xbf\xff\xfe \t\r\n").startswith(b"{"):
        with open_unpacked(path, ROAD_BYTES_HELD, "it") as file:
            read_json(json.load(file), extract)
    else:
        with open_unpacked(path, ROAD_BYTES, "it") as file:
            read_xml(file, extract)


def first_bytes(path: Path) -> bytes:
    """The first bytes, without the zeros that UTF-16 would put between them."""
    with open_unpacked(path, None, "it") as file:
        return file.read(4096).replace(b"\0", b"")
