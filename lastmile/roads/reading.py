"""Street files, osmnx graphs and place names, read into one kind of network."""

import bz2
import gzip
import os
from pathlib import Path
from typing import Any, TypeAlias

import networkx as nx

from lastmile.roads.graphs import from_graph
from lastmile.roads.network import RoadNetwork
from lastmile.roads.osm import read_pbf, read_xml
from lastmile.roads.streets import STEADY_KMH, Streets, timed
from planner_io.errors import InputError, Note

RoadsSource: TypeAlias = str | os.PathLike[str] | nx.Graph | RoadNetwork


def read_roads(
    source: RoadsSource | None = None, *, place: str | None = None, network: str = "drive"
) -> RoadNetwork:
    """Read streets from an OpenStreetMap or GraphML file or an osmnx graph, or download those of a `place`.

    `network` is "drive", "bike" or "walk". A RoadNetwork is returned as it is.
    """
    if isinstance(source, RoadNetwork):
        return source
    if network not in ("drive", *STEADY_KMH):
        raise InputError(f"--network is {network!r}; choose drive, bike or walk")
    if (source is None) == (place is None):
        raise InputError("give either a street file with --roads or a name with --place")
    name = place or ("the street graph" if isinstance(source, nx.Graph) else str(source))
    try:
        if source is None:
            streets = from_graph(_download(name, network))
        else:
            streets = (
                from_graph(source)
                if isinstance(source, nx.Graph)
                else _read_file(Path(source).expanduser(), network)
            )
    except Exception as error:  # each parser and each step of a download has error types of its own
        remedy = "give an .osm.pbf, .osm or GraphML file, or an osmnx graph"
        if place:
            remedy = "check the name and the connection, or give a file with --roads"
        raise InputError(f"cannot read the streets of {name}: {error}; {remedy}") from error
    if streets.edges.empty:
        raise InputError(f"{name} holds no streets of the {network} network; give a larger extract")
    edges, assumed = timed(streets.edges, network)
    label = name if place or isinstance(source, nx.Graph) else Path(name).name
    notes = [Note(label, "street segments state no speed, and were timed by their road class", assumed)]
    return RoadNetwork(Streets(streets.nodes, edges), network, label, notes if assumed else [])


def _download(place: str, network: str) -> nx.MultiDiGraph:
    import osmnx

    # osmnx would otherwise make ./cache in the working folder.
    cached, osmnx.settings.use_cache = osmnx.settings.use_cache, False
    try:
        return osmnx.graph_from_place(place, network_type=network, simplify=False)
    finally:
        osmnx.settings.use_cache = cached


def _read_file(path: Path, network: str) -> Streets:
    opener: Any = {".gz": gzip.open, ".bz2": bz2.open}.get(path.suffix.lower(), open)
    with opener(path, "rb") as file:
        start = file.read(4096)
        file.seek(0)
        if b"OSMHeader" in start[:32]:
            return read_pbf(path, network)
        if b"<graphml" not in start:
            return read_xml(file, network)
        import osmnx

        return from_graph(
            osmnx.load_graphml(graphml_str=file.read().decode(), node_dtypes={"osmid": _node_id})
        )


def _node_id(text: str) -> int | str:
    return int(text) if text.lstrip("-").isdecimal() else text
