"""OpenStreetMap extracts, filtered to the ways that one kind of traffic may use."""

import contextlib
import io
import warnings
from itertools import pairwise
from pathlib import Path
from typing import IO
from xml.etree import ElementTree

import geopandas
import numpy as np
import pandas as pd
import shapely

from lastmile.roads.streets import CLASS_KMH, Streets
from planner_io.geodesy import great_circle_m

_DRIVEN = set(CLASS_KMH) - {"service"}
_CYCLED = (set(CLASS_KMH) - {"motorway"}) | {"track", "path", "pedestrian", "cycleway"}
_CLASSES = {"drive": _DRIVEN, "bike": _CYCLED, "walk": _CYCLED | {"footway", "steps", "corridor"}}
# From the most specific tag to the most general.
_ACCESS = {
    "drive": ("motorcar", "motor_vehicle", "vehicle", "access"),
    "bike": ("bicycle", "vehicle", "access"),
    "walk": ("foot", "access"),
}
_TAGS = sorted({"highway", "oneway", "oneway:bicycle", "junction", "maxspeed"}.union(*_ACCESS.values()))


def read_pbf(path: Path, network: str) -> Streets:
    from pyrosm import OSM

    # pyrosm reports its timings and empty results on the terminal.
    with (
        contextlib.redirect_stdout(io.StringIO()),
        contextlib.redirect_stderr(io.StringIO()),
        warnings.catch_warnings(action="ignore"),
    ):
        nodes, segments = OSM(str(path)).get_network(network_type="all", nodes=True, extra_attributes=_TAGS)
    if segments is None:
        return _streets(pd.DataFrame(columns=["x", "y"]), pd.DataFrame(), network)
    places = pd.DataFrame(
        {"x": nodes["lon"].to_numpy(), "y": nodes["lat"].to_numpy()}, nodes["id"].to_numpy()
    )
    return _streets(places, pd.DataFrame(segments), network)


def read_xml(file: IO[bytes], network: str) -> Streets:
    places, segments = {}, []
    for _, element in ElementTree.iterparse(file):
        if element.tag == "node" and "lat" in element.attrib:
            places[int(element.attrib["id"])] = float(element.attrib["lon"]), float(element.attrib["lat"])
        elif element.tag == "way" and element.get("action") != "delete":
            tags = {tag.get("k"): tag.get("v") for tag in element.iter("tag")}
            if "highway" in tags:
                members, values = (
                    [int(node.attrib["ref"]) for node in element.iter("nd")],
                    list(map(tags.get, _TAGS)),
                )
                segments += [(*ends, *values) for ends in pairwise(members)]
        if element.tag in ("node", "way", "relation"):
            element.clear()
    nodes = pd.DataFrame(list(places.values()), list(places), ["x", "y"])
    return _streets(nodes, pd.DataFrame(segments, columns=["u", "v", *_TAGS]), network)


def _streets(nodes: pd.DataFrame, segments: pd.DataFrame, network: str) -> Streets:
    """`segments` join two nodes of a way, `u` and `v`. A clipped extract names nodes that it lacks."""
    tags = segments.reindex(columns=_TAGS).astype(object)
    access = tags[list(_ACCESS[network])].bfill(axis=1).iloc[:, 0]
    tags = tags.fillna("").astype(str)
    kind, ends = tags["highway"].str.removesuffix("_link"), segments.reindex(columns=["u", "v"])
    invited = (kind != "") & tags[_ACCESS[network][0]].isin(["yes", "designated"]) & (network != "drive")
    usable = (
        (kind.isin(_CLASSES[network]) | invited)
        & ~access.isin(["no", "private"])
        & ends.isin(set(nodes.index)).all(axis=1)
    )
    oneway = tags["oneway"].mask(
        (tags["oneway"] == "") & ((kind == "motorway") | tags["junction"].isin(["roundabout", "circular"])),
        "yes",
    )
    if network == "bike":
        oneway = oneway.mask(tags["oneway:bicycle"] != "", tags["oneway:bicycle"])
    edges = tags[["highway", "maxspeed"]].assign(tail=ends["u"], head=ends["v"])
    forward = edges[usable & ~oneway.isin(["-1", "reverse"])]
    backward = edges[usable & ~oneway.isin(["yes", "true", "1"])].rename(
        columns={"tail": "head", "head": "tail"}
    )
    edges = pd.concat([forward, backward], ignore_index=True)
    ids, rows = np.unique(edges[["tail", "head"]].to_numpy(np.int64), return_inverse=True)
    nodes, rows = nodes[~nodes.index.duplicated()].loc[ids], rows.reshape(-1, 2)
    points = nodes.to_numpy(float)[rows]
    return Streets(
        nodes,
        edges.assign(
            tail=rows[:, 0],
            head=rows[:, 1],
            length=great_circle_m(*points[:, 0, ::-1].T, *points[:, 1, ::-1].T),
            travel_time=np.nan,
            geometry=geopandas.GeoSeries(shapely.linestrings(points)),
        ),
    )
