"""Tables of zones as people draw and save them."""

import json
import zipfile
from types import SimpleNamespace

import geopandas
import pandas as pd
import pytest
import shapely

from gtfs_import.timetable import empty_timetable
from lastmile.study.model.zone_files import read_zones
from planner_io.clock import to_date
from planner_io.errors import InputError
from planner_io.options import TableOptions

ZONE = shapely.box(13.39, 52.51, 13.41, 52.53)
RING = "13.39 52.51, 13.41 52.51, 13.41 52.53, 13.39 52.53"
CLOSED_RING = f"{RING}, 13.39 52.51"


def read(source):
    """The zones and notes, for one parcel that is under way from 08:00 to 20:00 on Monday 13 May 2024."""
    parcels = pd.DataFrame({"lat": [52.52], "lon": 13.4, "ready": 8 * 3600, "due": 20 * 3600})
    warehouses = pd.DataFrame({"name": ["W"], "lat": 52.5, "lon": 13.4})
    timetable = empty_timetable(to_date("2024-05-13"), "Europe/Berlin")
    scenario = SimpleNamespace(zones=source, roads="streets.osm", place=None)
    zones, notes = read_zones(scenario, timetable, warehouses, parcels, TableOptions())
    return zones, " ".join(note.message for note in notes)


def closed_hours(**columns):
    zones, notes = read(pd.DataFrame([{"wkt": ZONE.wkt, **columns}]))
    if zones is None:
        assert "not applied" in notes
        return []
    return (zones.closures[["start", "end"]] / 3600).to_numpy().tolist() or zones.table["hours"].item()


@pytest.mark.parametrize(
    ("columns", "hours"),
    [
        ({"start_time": "11:00", "End Time": "2 pm"}, [[11, 14]]),
        ({"hours": "11:00–14:00"}, [[11, 14]]),
        ({"hours": "22-10"}, [[-2, 10]]),
        ({"from": "2024-05-14 07:00", "until": "2024-05-14 19:00"}, []),
        ({"from": "2024-05-12 07:00", "until": "2024-05-13 12:00"}, [[-17, 12]]),
        ({"from": "2024-05-12 22:00", "until": "09:00"}, [[-2, 9]]),
        ({"from": "11:00", "until": "14:00", "date": "2024-05-14"}, []),
        ({"from": "11:00", "until": "14:00", "days": "Sat, Sun"}, []),
        ({"from": "11:00", "until": "14:00", "days": "Fri-Mon"}, [[11, 14]]),
        ({"start_date": "2024-05-01", "end_date": "2024-05-13"}, [[0, 24]]),
        ({"valid_from": "2025-01-01"}, []),
        ({"edited": "2023-02-01T10:15:00+01:00", "area": 12.34}, "always"),
        ({"hours": "always", "remark": "Agreed at 10:00"}, "always"),
    ],
)
def test_hours_and_days(columns, hours):
    assert closed_hours(**columns) == hours


@pytest.mark.parametrize(
    ("columns", "message"),
    [
        ({"Sperrzeit": "7:00-19:00"}, "column Sperrzeit.*time of day"),
        ({"description": "No vans after 11am"}, "column description.*time of day"),
        ({"hours": "mornings"}, "no span of time"),
        ({"days": "Di-Do"}, "no day of the week"),
        ({"from": "2024-05-14 07:00", "until": "2024-05-13 19:00"}, "is before from"),
        ({"wkt": f"LINESTRING ({RING})"}, "row 1.*no polygon"),
    ],
)
def test_what_could_be_misread_is_refused(columns, message):
    with pytest.raises(InputError, match=message):
        closed_hours(**columns)


@pytest.mark.parametrize(
    ("wkt", "note"),
    [
        (shapely.MultiPolygon([ZONE, ZONE.buffer(-0.005)]).wkt, "overlap"),
        (shapely.GeometryCollection([ZONE, ZONE.centroid, ZONE.buffer(-0.005)]).wkt, ""),
        (f"MULTISURFACE (CURVEPOLYGON (COMPOUNDCURVE (({CLOSED_RING}))))", ""),
        ("010A00000001000000" + ZONE.exterior.wkb_hex, ""),
        (f"LINEARRING ({CLOSED_RING})", "closed lines"),
        (f"POLYGON (({RING}))", "were closed"),
    ],
)
def test_shapes_in_text(wkt, note):
    zones, notes = read(pd.DataFrame({"wkt": [wkt]}))
    assert zones.closed.equals(ZONE)
    assert note in notes


def test_an_arc_is_followed():
    zones, _ = read(
        pd.DataFrame({"wkt": ["CURVEPOLYGON (CIRCULARSTRING (13.39 52.52, 13.41 52.52, 13.39 52.52))"]})
    )
    assert zones.closed.area == pytest.approx(3.1416 * 0.01**2, rel=0.01)


def test_an_unclosed_ring_in_a_map_file(tmp_path):
    shape = {"type": "Polygon", "coordinates": [list(ZONE.exterior.coords)[:-1]]}
    (tmp_path / "a.geojson").write_text(json.dumps({"type": "Feature", "properties": {}, "geometry": shape}))
    zones, notes = read(tmp_path / "a.geojson")
    assert zones.closed.equals(ZONE)
    assert "were closed" in notes


@pytest.mark.parametrize("name", ["zones.kml", "zones.kmz"])
def test_all_folders_of_a_kml_file_are_read(tmp_path, name):
    points = " ".join(f"{lon},{lat}" for lon, lat in ZONE.exterior.coords)
    ring = f"<LinearRing><coordinates>{points}</coordinates></LinearRing>"
    shapes = {"A": ring, "B": f"<Polygon><outerBoundaryIs>{ring}</outerBoundaryIs></Polygon>"}
    folders = "".join(
        f"<Folder><name>Same</name><Placemark><name>{zone}</name>{shape}</Placemark></Folder>"
        for zone, shape in shapes.items()
    )
    text = f'<kml xmlns="http://www.opengis.net/kml/2.2"><Document>{folders}</Document></kml>'
    (tmp_path / "zones.kml").write_text(text)
    with zipfile.ZipFile(tmp_path / "zones.kmz", "w") as packed:
        packed.writestr("doc.kml", text)
    zones, _ = read(tmp_path / name)
    assert zones.table["name"].tolist() == ["A", "B"]
    assert zones.table.geom_equals(ZONE).all()


@pytest.mark.parametrize(
    ("name", "encoding"), [("Śródmieście Łódź", "cp1250"), ("Старый город", "cp1251"), ("Süd", "utf-8")]
)
def test_a_shapefile_in_a_folder_of_its_zip_with_no_code_page(tmp_path, name, encoding):
    geopandas.GeoDataFrame({"name": [name]}, geometry=[ZONE], crs=4326).to_file(
        tmp_path / "a.shp", encoding=encoding
    )
    with zipfile.ZipFile(tmp_path / "zones.zip", "w") as packed:
        for suffix in ("shp", "shx", "dbf", "prj"):
            packed.write(tmp_path / f"a.{suffix}", f"export/a.{suffix}")
        packed.writestr("__MACOSX/export/._a.shp", "")
    zones, notes = read(tmp_path / "zones.zip")
    assert zones.table["name"].tolist() == [name]
    assert (encoding in notes) == (encoding != "utf-8")


@pytest.mark.parametrize(
    ("columns", "hours", "parking_s"),
    [
        ({"parking_time": "3"}, "never", 180),
        ({"Parking time (s)": "90", "closed": "yes"}, "always", 90),
        ({"parking_time": "0:01:30", "from": "11:00", "until": "14:00"}, "11:00 to 14:00", 90),
        ({"parking_time": "1,5 min", "hours": "11:00-14:00", "closed": "0.0"}, "never", 90),
        ({"parking_time": "2min", "date": "2024-06-01"}, "never", 120),
        ({}, "always", 0),
    ],
)
def test_a_zone_may_only_slow_vans(columns, hours, parking_s):
    zones, _ = read(pd.DataFrame([{"wkt": ZONE.wkt, **columns}]))
    assert zones.table[["hours", "parking_s"]].to_numpy().tolist() == [[hours, parking_s]]
    assert zones.restricted.is_empty == (hours == "never")


@pytest.mark.parametrize(("cell", "message"), [("120", "has no unit"), ("5:00", "no length of time")])
def test_a_parking_time_whose_unit_is_open_is_refused(cell, message):
    with pytest.raises(InputError, match=message):
        closed_hours(parking_time=cell)
