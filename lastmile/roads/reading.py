"""Street files, osmnx graphs and place names, read into one kind of graph."""

import bz2
import gzip
import re
from pathlib import Path
from typing import Any
from xml.etree import ElementTree

import networkx as nx
import numpy as np
from shapely import LineString

from lastmile.roads.network import RoadNetwork
from planner_io.errors import InputError, Note
from planner_io.geodesy import great_circle_m

CLASS_KMH = {"motorway": 90, "trunk": 70, "primary": 50, "secondary": 40, "tertiary": 35}
CLASS_KMH |= {"residential": 25, "unclassified": 25, "road": 25, "living_street": 10}
STEADY_KMH = {"bike": 15.0, "walk": 4.8}
_SHARED = (set(CLASS_KMH) - {"motorway"}) | {"service", "track", "path", "pedestrian", "cycleway"}
CLASSES = {"drive": set(CLASS_KMH), "bike": _SHARED, "walk": _SHARED | {"footway", "steps"}}
ACCESS_TAG = {"drive": "motor_vehicle", "bike": "bicycle", "walk": "foot"}


def read_roads(source: Any = None, *, place: str | None = None, network: str = "drive") -> RoadNetwork:
    """Read streets from an OpenStreetMap or GraphML file, an osmnx graph, or a place name."""
    if isinstance(source, RoadNetwork):
        return source
    if network not in CLASSES:
        raise InputError(f"network is {network!r}: use drive, bike or walk.")
    if (source is None) == (place is None):
        raise InputError("Give either a street file or a place name.")
    import osmnx as ox

    name = "street graph" if isinstance(source, nx.Graph) else place or str(source)
    try:
        if isinstance(source, nx.Graph):
            graph = source.copy()
        else:
            graph = _download(name, network) if source is None else _load(Path(source), network)
    except Exception as error:  # Each parser has error types of its own.
        raise InputError(f"{name}: cannot read streets ({error}). Give an OSM or GraphML file.") from error
    if not graph.number_of_edges():
        raise InputError(f"{name}: holds no {network} streets. Give a larger extract.")
    if ox.projection.is_projected(graph.graph.get("crs", 4326)):
        graph = ox.project_graph(graph, to_latlong=True)
    guessed = _complete(graph, network)
    notes = (Note(name, "street segments timed by road class", guessed),) if guessed else ()
    return RoadNetwork(graph, network, notes)


def _download(place: str, network: str) -> nx.MultiDiGraph:
    import osmnx as ox

    cached, ox.settings.use_cache = ox.settings.use_cache, False
    try:
        return ox.graph_from_place(place, network_type=network, simplify=False)
    finally:
        ox.settings.use_cache = cached


def _load(path: Path, network: str) -> nx.MultiDiGraph:
    import osmnx as ox

    if path.suffix == ".pbf":
        return _from_pbf(path, network)
    opener: Any = {".gz": gzip.open, ".bz2": bz2.open}.get(path.suffix, open)
    with opener(path, "rb") as file:
        if ".graphml" in path.suffixes:
            return ox.load_graphml(graphml_str=file.read().decode())
        root = ElementTree.parse(file).getroot()
    places = {
        int(n.attrib["id"]): (float(n.attrib["lon"]), float(n.attrib["lat"])) for n in root.iter("node")
    }
    segments = []
    for way in root.iter("way"):
        tags = {t.attrib["k"]: t.attrib["v"] for t in way.iter("tag")}
        refs = [int(n.attrib["ref"]) for n in way.iter("nd")]
        segments += [(refs[i - 1], refs[i], tags) for i in range(1, len(refs))]
    return _assemble(places, segments, network)


def _from_pbf(path: Path, network: str) -> nx.MultiDiGraph:
    from pyrosm import OSM

    nodes, edges = OSM(str(path)).get_network(network_type="all", nodes=True)
    places = dict(zip(nodes["id"], zip(nodes["lon"], nodes["lat"], strict=True), strict=True))
    keys = ["u", "v", "highway", "oneway", "junction", "maxspeed", "access", ACCESS_TAG[network]]
    rows = edges.reindex(columns=keys).astype(object).fillna("").to_dict("records")
    return _assemble(places, [(r["u"], r["v"], r) for r in rows], network)


def _assemble(places: dict, segments: list, network: str) -> nx.MultiDiGraph:
    graph = nx.MultiDiGraph(crs="epsg:4326")
    for u, v, tags in segments:
        kind = tags.get("highway", "").removesuffix("_link")
        closed = (tags.get(ACCESS_TAG[network]) or tags.get("access")) in ("no", "private")
        if closed or kind not in CLASSES[network] or u not in places or v not in places:
            continue
        oneway = tags.get("oneway") or (
            "yes" if kind == "motorway" or tags.get("junction") == "roundabout" else "no"
        )
        data = {"highway": tags["highway"], "maxspeed": tags.get("maxspeed", "")}
        if oneway != "-1":
            graph.add_edge(u, v, **data)
        if oneway not in ("yes", "true", "1"):
            graph.add_edge(v, u, **data)
    for node, position in graph.nodes(data=True):
        position["x"], position["y"] = places[node]
    return graph


def _complete(graph: nx.MultiDiGraph, network: str) -> int:
    """Give each edge a geometry, a length and a time; return how many speeds were assumed."""
    guessed = 0
    for u, v, data in list(graph.edges(data=True)):
        if "geometry" not in data:
            data["geometry"] = LineString([(graph.nodes[n]["x"], graph.nodes[n]["y"]) for n in (u, v)])
        if "length" not in data:
            lon, lat = np.array(data["geometry"].coords).T
            data["length"] = float(great_circle_m(lat[:-1], lon[:-1], lat[1:], lon[1:]).sum())
        if network in STEADY_KMH:
            data["travel_time"] = data["length"] * 3.6 / STEADY_KMH[network]
        elif "travel_time" not in data:
            posted = re.findall(r"([1-9][\d.]*) ?(mph)?", str(data.get("maxspeed", "")))
            speeds = [float(n) * (1.609344 if mph else 1) for n, mph in posted]
            if not speeds:
                guessed += 1
                kinds = re.findall(r"\w+", str(data.get("highway") or "road"))
                speeds = [CLASS_KMH.get(k.removesuffix("_link"), CLASS_KMH["road"]) for k in kinds]
            data["travel_time"] = data["length"] * 3.6 * len(speeds) / sum(sorted(speeds))
        if network == "walk" and all(
            back.get("length", data["length"]) > data["length"] for back in graph[v].get(u, {}).values()
        ):
            graph.add_edge(v, u, **{**data, "geometry": data["geometry"].reverse()})
    return guessed
