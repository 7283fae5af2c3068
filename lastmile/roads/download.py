"""A named place's OpenStreetMap data, from Nominatim and Overpass, within their rules of use.

Both are run by volunteers. They ask that a program names itself, keeps what it has fetched, sends one request
at a time (to Nominatim at most one a second), and waits when they are busy.
"""

import contextlib
import datetime as dt
import gzip
import hashlib
import json
import math
import os
import time
import zlib
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

import platformdirs
import requests
import shapely

import lastmile
from lastmile.roads.osm import Extract, read_json
from planner_io.errors import InputError, Note
from planner_io.folders import write_whole
from planner_io.locks import locked
from planner_io.size_limits import PLACE_KM2, ROAD_BYTES_HELD

STREETS = (
    'way["highway"]',
    'way["route"~"^(ferry|shuttle_train)$"]',
    # Walkers reach ferries over piers and platforms.
    'way["man_made"="pier"]',
    'way["railway"="platform"]',
    'way["public_transport"="platform"]',
)
_TRIES = 3
_BUSY = (429, 502, 503, 504)
_PAUSE_S, _LONGEST_PAUSE_S = 30, 120
_QUERY_S = 180
# In degrees. The shortest way between two doors may leave the place for some hundred metres.
_MARGIN, _OUTLINE_TOLERANCE = 0.007, 0.002
_KM_A_DEGREE = 111.2


def download(place: str, extract: Extract, selectors: Sequence[str] = STREETS) -> list[Note]:
    """Add to `extract` the elements in a place that match Overpass `selectors`, with their nodes.

    Raises:
        ValueError, OSError: the place is not found, or a server fails or sends only a part.
    """
    from osmnx import settings

    nominatim = os.environ.get("LASTMILE_NOMINATIM_URL") or settings.nominatim_url
    overpass = os.environ.get("LASTMILE_OVERPASS_URL") or settings.overpass_url
    name = " ".join(place.split())
    match, _ = _cached([nominatim, name.casefold()], lambda: _find(nominatim, name))
    query = _query(shapely.geometry.shape(match["geojson"]), selectors, match["display_name"])
    reply, is_kept = _cached([overpass, query], lambda: _fetch(overpass, query))
    read_json(reply, extract)
    notes = [Note(place, f"was taken as {match['display_name']}, downloaded on {reply['downloaded']}")]
    if not is_kept:
        notes.append(Note(place, "the download could not be kept; set LASTMILE_CACHE to a writable folder"))
    return notes


def _cache_folder() -> Path:
    return Path(os.environ.get("LASTMILE_CACHE") or platformdirs.user_cache_dir("lastmile"))


def _cached(question: list[str], ask: Callable[[], dict[str, Any]]) -> tuple[dict[str, Any], bool]:
    """The answer, and whether it is now in the cache. A failure is never kept."""
    path = _cache_folder() / f"{hashlib.sha256(json.dumps(question).encode()).hexdigest()[:32]}.json.gz"
    if (answer := _kept(path)) is not None:
        return answer, True
    with contextlib.ExitStack() as turn:
        # Runs on one machine ask one at a time. Without a cache folder they have nowhere to agree on that.
        with contextlib.suppress(OSError):
            turn.enter_context(locked(path.with_name("asking.lock"), "waiting for another run's download"))
        if (answer := _kept(path)) is not None:
            return answer, True
        answer = ask()
        try:
            write_whole(path, gzip.compress(json.dumps(answer).encode(), 1))
        except InputError:
            return answer, False
    return answer, True


def _kept(path: Path) -> dict[str, Any] | None:
    try:
        return json.loads(gzip.decompress(path.read_bytes()))
    except (OSError, EOFError, ValueError, zlib.error):
        return None


def _find(server: str, name: str) -> dict[str, Any]:
    """Nominatim's best match that has a boundary."""
    _wait_for_turn()
    asked = {"q": name, "format": "json", "polygon_geojson": 1, "polygon_threshold": 0.0005, "limit": 10}
    matches = _request("Nominatim", "GET", f"{server.rstrip('/')}/search", params=asked)
    if not isinstance(matches, list) or not matches:
        raise ValueError("Nominatim knows no such place")
    for match in matches:
        if match.get("geojson", {}).get("type") in ("Polygon", "MultiPolygon"):
            return {"display_name": match.get("display_name", name), "geojson": match["geojson"]}
    raise ValueError(f"Nominatim has no boundary for {matches[0].get('display_name', name)}")


def _wait_for_turn() -> None:
    """Keep a second between requests to Nominatim, from one run of the command to the next too."""
    stamp = _cache_folder() / "last-request"
    try:
        stamp.parent.mkdir(parents=True, exist_ok=True)
        if stamp.exists():
            time.sleep(min(max(stamp.stat().st_mtime + 1.1 - time.time(), 0), 1.1))
        stamp.touch()
    except OSError:
        time.sleep(1)


def _query(boundary: shapely.Geometry, selectors: Sequence[str], name: str) -> str:
    if boundary.area * _KM_A_DEGREE**2 * math.cos(math.radians(boundary.centroid.y)) > PLACE_KM2.most:
        raise PLACE_KM2.exceeded(name)
    outlines = [
        " ".join(f"{lat:.5f} {lon:.5f}" for lon, lat in part.exterior.coords)
        for part in shapely.get_parts(
            shapely.make_valid(boundary).buffer(_MARGIN).simplify(_OUTLINE_TOLERANCE)
        )
    ]
    wanted = "".join(f'{selector}(poly:"{outline}");' for outline in outlines for selector in selectors)
    return f"[out:json][timeout:{_QUERY_S}];({wanted});(._;>;);out qt;"


def _fetch(server: str, query: str) -> dict[str, Any]:
    reply = _request("Overpass", "POST", f"{server.rstrip('/')}/interpreter", data={"data": query})
    read_json(reply, Extract())  # raises for a partial reply, before that can be kept
    if not reply["elements"]:
        raise ValueError("Overpass sent nothing for it")
    return {"elements": reply["elements"], "downloaded": str(dt.date.today())}


def _request(service: str, method: str, url: str, **content: Any) -> Any:
    from osmnx import settings

    headers = {"User-Agent": f"lastmile-planner/{lastmile.__version__} (parcel delivery planning)"}
    extras = {"timeout": (15, _QUERY_S + 30), **settings.requests_kwargs, **content}
    for tries_left in reversed(range(_TRIES)):
        with requests.request(method, url, headers=headers, stream=True, **extras) as response:
            if response.ok:
                return _parsed(service, response)
        if response.status_code not in _BUSY:
            raise ValueError(f"{service} answered {response.status_code} {response.reason}")
        asked = response.headers.get("Retry-After", "")
        pause_s = max(int(asked), 1) if asked.isdecimal() else _PAUSE_S
        if not tries_left or pause_s > _LONGEST_PAUSE_S:
            break
        time.sleep(pause_s)
    raise ValueError(f"{service} is busy ({response.status_code}), so try again later")


def _parsed(service: str, response: requests.Response) -> Any:
    body = bytearray()
    for block in response.iter_content(1 << 20):
        body += block
        ROAD_BYTES_HELD.check(len(body), f"the reply of {service}")
    try:
        return json.loads(body)
    except ValueError:
        raise ValueError(f"the reply of {service} is cut off, or is not JSON") from None
