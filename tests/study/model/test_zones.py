import json

import geopandas
import networkx as nx
import pandas as pd
import pytest
import shapely

import lastmile
from lastmile.report.pages.study_page import study_page
from tests.study.village import write_plain

ZONE = shapely.box(13.39, 52.515, 13.41, 52.525)
DOORS = [(52.516, 13.4, 3), (52.53, 13.4, 2)]  # in the zone, and behind it


def zoned(folder, shape=ZONE, **properties):
    """A straight street through the zone, and a way round it that is 3 km longer."""
    scenario = write_plain(folder, DOORS, keys='zones = "zones.geojson"\nroads = "streets.graphml"')
    feature = {"type": "Feature", "properties": properties, "geometry": shapely.geometry.mapping(shape)}
    (folder / "zones.geojson").write_text(json.dumps({"type": "FeatureCollection", "features": [feature]}))
    streets = nx.MultiDiGraph(crs="epsg:4326")
    places = [(52.5, 13.4), (52.514, 13.4), (52.52, 13.4), (52.53, 13.4), (52.514, 13.42), (52.53, 13.42)]
    streets.add_nodes_from((node, {"y": lat, "x": lon}) for node, (lat, lon) in enumerate(places))
    for *ends, metres in ((0, 1, 1600), (1, 2, 700), (2, 3, 1200), (1, 4, 1500), (4, 5, 1900), (5, 3, 1500)):
        streets.add_edges_from([ends, ends[::-1]], length=metres, highway="residential")
    nx.write_graphml(streets, folder / "streets.graphml")
    return scenario


def test_vans_go_round_a_closed_zone_and_its_doors_are_listed(tmp_path):
    study = lastmile.run_study(zoned(tmp_path, name="Old town"))
    vans, bikes = study.plans["vans"], study.plans["bikes"]
    assert not vans.tours.intersects(ZONE).any()
    assert vans.figures["van_km"] == pytest.approx(2 * (1.6 + 0.1 + 4.9), abs=0.1)
    assert vans.deliveries["closed"].tolist() == [True] * 3 + [False] * 2
    assert (vans.figures["unserved"], bikes.figures["unserved"]) == (3, 0)
    assert bikes.tours["km"].sum() == pytest.approx(2 * 3.5, abs=0.2)
    assert "Old town, where 1 door gets 3 parcels" in study.summary["warnings"][0]["message"]

    # The door lies 0.001 degrees and a metre, or 112 m, from where the van halts.
    remark = "its door lies in a zone that is closed to vans, 112 m from the door"
    workbook, layers = study.export(tmp_path / "vans", "vans")
    book = pd.read_excel(workbook, None, keep_default_na=False)
    overview, parcels = dict(book["Overview"].to_numpy()), book["Parcels"].sort_values("Parcel")
    assert (overview["Unserved"], overview["Left at the zone's edge"]) == (3, 3)
    assert overview["Warning"].endswith("In this plan 3 parcels are left at the zone's edge, unserved")
    assert parcels["Remark"].tolist() == [remark] * 3 + [""] * 2
    assert parcels["Delivered"].isin(["", pd.NaT]).tolist() == [True] * 3 + [False] * 2
    assert sorted(book["Tours"][["Action", "Place", "Remark"]][1:-1].to_numpy().tolist()) == [
        ["Deliver", "Door", ""],
        ["Unload", "Zone's edge", remark],
    ]
    assert book["Dispatch"]["To"].tolist() == ["1 door, 1 stop at the zone's edge"]
    assert geopandas.read_file(layers, layer="doors")["remark"].tolist() == [remark] * 3 + [""] * 2
    assert study_page(study).cautions[0].endswith("In this plan no parcel is left at the zone's edge.")


@pytest.mark.parametrize(
    ("start", "end", "side"), [("07:00", "12:00", 1), ("11:00", "19:00", -1), ("22:00", "12:00", 1)]
)
def test_vans_call_outside_the_closed_hours(tmp_path, start, end, side):
    vans = lastmile.run_study(zoned(tmp_path, **{"from": start, "until": end})).plans["vans"]
    limit = pd.Timestamp(f"2024-05-13 {end if side > 0 else start}", tz="Europe/Berlin")
    assert (side * (vans.deliveries["arrive"][:3] - limit).dt.total_seconds() >= 599).all()
    assert vans.figures["unserved"] == 0


@pytest.mark.parametrize(
    ("shape", "properties", "message"),
    [
        (shapely.Point(13.4, 52.52), {}, "row 1.*is no polygon"),
        (ZONE, {"from": "11:00"}, "until.*give both times"),
        (shapely.box(13.39, 52.49, 13.41, 52.525), {}, "warehouse W lies in a zone"),
    ],
)
def test_a_zone_that_cannot_be_used_is_refused(tmp_path, shape, properties, message):
    with pytest.raises(lastmile.InputError, match=message):
        lastmile.run_study(zoned(tmp_path, shape, **properties))


def dead_end(folder, **properties):
    """As `zoned`, but with no way round, and with more of the streets beyond the zone than before it."""
    scenario = zoned(folder, **properties)
    streets = nx.read_graphml(folder / "streets.graphml")
    streets.remove_node("4")
    nx.write_graphml(streets, folder / "streets.graphml")
    return lastmile.Scenario.load(scenario, {"options": ["vans"]})


def test_a_door_beyond_a_zone_on_the_only_street_is_closed_to_vans_too(tmp_path):
    study = lastmile.run_study(dead_end(tmp_path, name="Old town"))
    vans = study.plans["vans"]
    assert vans.deliveries["closed"].all() and not vans.tours.intersects(ZONE).any()
    assert any("only through Old town" in note["message"] for note in study.summary["notes"])
    study.save(tmp_path / "out")
    assert lastmile.check_plan(tmp_path / "out") == []


def test_a_door_beyond_a_zone_with_hours_waits_until_it_opens(tmp_path):
    study = lastmile.run_study(dead_end(tmp_path, **{"from": "06:00", "until": "12:00"}))
    vans = study.plans["vans"]
    assert vans.figures["unserved"] == 0 and vans.figures["van_km"] == pytest.approx(7, abs=0.1)
    assert (vans.calls["done"].dt.hour >= 12).all()


def test_a_warehouse_that_a_zone_cuts_off_from_the_others_is_refused(tmp_path):
    warehouses = [{"id": name, "lat": lat, "lon": 13.4} for name, lat in (("south", 52.5), ("north", 52.53))]
    with pytest.raises(lastmile.InputError, match=r"cut warehouse (south|north) off"):
        lastmile.run_study(dead_end(tmp_path).replace({"warehouses": warehouses}))


def test_check_sees_a_way_that_crosses_a_zone(tmp_path):
    lastmile.run_study(lastmile.Scenario.load(zoned(tmp_path), {"options": ["vans"]})).save(tmp_path / "out")
    path = tmp_path / "out/options/vans/tours.geojson"
    tours = json.loads(path.read_text())
    line = tours["features"][0]["geometry"]
    line["coordinates"] = [point for point in line["coordinates"] if point[0] < 13.41]
    path.write_text(json.dumps(tours))
    assert any("crosses a closed zone" in fault for fault in lastmile.check_plan(tmp_path / "out"))
