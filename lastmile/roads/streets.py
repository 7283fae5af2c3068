"""Street tables: what every source of roads is read into."""

import re
from typing import NamedTuple

import numpy as np
import pandas as pd

CLASS_KMH = {
    "motorway": 90,
    "trunk": 70,
    "primary": 50,
    "secondary": 40,
    "tertiary": 35,
    **dict.fromkeys(("residential", "unclassified", "road"), 25),
    **dict.fromkeys(("living_street", "service"), 10),
}
STEADY_KMH = {"bike": 15.0, "walk": 4.8}
_KMH_AN_MPH = 1.609344


class Streets(NamedTuple):
    """Attributes:
    nodes: `x` and `y` in degrees, indexed by id.
    edges: directed. `tail` and `head` (rows of `nodes`), `length` in metres, `travel_time` in seconds (NaN
        where unknown), `highway` and `maxspeed` as text, and `geometry`.
    """

    nodes: pd.DataFrame
    edges: pd.DataFrame


def timed(edges: pd.DataFrame, network: str) -> tuple[pd.DataFrame, int]:
    """The edges of `network`, each with a time, and how many of those rest on an assumed speed."""
    if network == "walk":
        turned = edges.assign(
            tail=edges["head"], head=edges["tail"], geometry=edges["geometry"].array.reverse()
        )
        edges = pd.concat([edges, turned]).drop_duplicates(["tail", "head", "length"], ignore_index=True)
    if network in STEADY_KMH:
        return edges.assign(travel_time=edges["length"] * 3.6 / STEADY_KMH[network]), 0
    posted = edges["maxspeed"].map({text: _posted_kmh(text) for text in edges["maxspeed"].unique()})
    usual = edges["highway"].map({text: _usual_kmh(text) for text in edges["highway"].unique()})
    seconds = edges["travel_time"].fillna(edges["length"] * 3.6 / posted.fillna(usual))
    return edges.assign(travel_time=seconds), int((edges["travel_time"].isna() & posted.isna()).sum())


def _posted_kmh(text: str) -> float:
    """A merged edge lists its parts in an order that varies from run to run, so all of them count."""
    speeds = [
        float(number) * (_KMH_AN_MPH if mph else 1)
        for number, mph in re.findall(r"(\d+(?:\.\d+)?) ?(mph)?", text)
    ]
    return _mean([speed for speed in speeds if speed > 0])


def _usual_kmh(text: str) -> float:
    kinds = [kind.removesuffix("_link") for kind in re.findall(r"\w+", text)] or ["road"]
    return _mean([CLASS_KMH.get(kind, CLASS_KMH["road"]) for kind in kinds])


def _mean(speeds: list[float]) -> float:
    return sum(sorted(speeds)) / len(speeds) if speeds else np.nan
