from dataclasses import replace

import geopandas
import networkx as nx
import numpy as np
import shapely

import lastmile
from lastmile.report.elements import palette
from lastmile.report.maps.route_shapes import along_streets
from tests.report.reading import click_map, collisions, colour_at, find, layers, rows
from tests.study.results.subsets import only


def rides(page):
    return [how.split(",")[0] for how in page.locator(".lm-ride").all_inner_texts()]


def test_the_map_opens_on_the_recommended_option_and_switches(show, county_report):
    page = show(county_report)
    assert page.input_value(".lm-views select") == "best"
    assert {"Depots", "Lines with parcels", "Tours by truck"} <= set(layers(page))
    assert page.locator(".lm-pin.ring").count() == 2
    page.get_by_role("checkbox", name="Tours by van").uncheck()
    page.select_option(".lm-views select", "vans")
    assert not {"Depots", "Lines with parcels", "Tours by truck"} & set(layers(page))
    assert page.locator(".lm-pin.ring, .lm-clock:visible").count() == 0
    assert not page.get_by_role("checkbox", name="Tours by van").is_checked()


def test_journeys_run_from_warehouse_to_door_in_each_option(show, county, county_report):
    page = show(county_report, width=390)
    assert find(page, "hamlet5")[2] == "09:00Ready at yard"
    assert rides(page)[1:] == ["Bus 1", "Cargo bike"]
    assert "It does not ride: no depot near." in find(page, "estate5")[1]
    assert rides(page) == ["Truck", "Cargo bike"]
    collected = county.plans["best"].deliveries.query("last_leg == 'locker' and trunk == 'truck'")
    assert "collects it from a locker" in find(page, collected["parcel_id"].iloc[0])[1]
    assert rides(page) == ["Truck"]
    page.select_option(".lm-views select", "vans")
    assert rides(page) == []
    find(page, "hamlet5")
    assert rides(page) == ["Van"]


def test_landmarks_and_zones_are_drawn_and_no_marker_covers_another(show, county):
    places = [("place", f"<b>{{{{ {n} }}}}", 2, shapely.Point(10.2 + n / 1e4, 52.05)) for n in range(3)]
    places.append(("place", "Estate", 2, shapely.Point(10.06, 52.135)))
    lake = ("water", "", 0, shapely.box(10.3, 52.08, 10.4, 52.12))
    landmarks = geopandas.GeoDataFrame(
        [lake, *places], columns=["kind", "name", "rank", "geometry"], crs=4326
    )
    zone = {
        "name": ["Old town"],
        "hours": ["10:00 to 16:00"],
        "geometry": [shapely.box(9.75, 52.05, 9.85, 52.1)],
    }
    best = county.plans["best"]
    crowded = best.depots.set_geometry([county.warehouses.geometry[0]] * len(best.depots), crs=4326)
    plans = county.plans | {"best": replace(best, depots=crowded)}
    study = replace(county, landmarks=landmarks, zones=geopandas.GeoDataFrame(zone, crs=4326), plans=plans)
    page = show(only(study, "best"))
    assert colour_at(page, 52.1, 10.35) == palette.WATER
    assert sorted(page.locator(".lm-name:visible").all_inner_texts()) == ["<b>{{ 0 }}", "Estate"]
    assert collisions(page, ".lm-pin i, .lm-caption, .lm-name") == []
    assert rows(page, "Nearest place")[0][0] == "Estate"
    assert click_map(page, 52.07, 9.8) == ["Old town", "10:00 to 16:00"]


def test_a_line_with_no_shape_follows_the_streets_where_there_are_any():
    corners = [(8.0, 50.0), (8.01, 50.0), (8.01, 50.01)]
    street = nx.MultiDiGraph(crs="epsg:4326")
    street.add_nodes_from((node, {"x": x, "y": y}) for node, (x, y) in enumerate(corners))
    street.add_edges_from([(0, 1), (1, 0), (1, 2), (2, 1)], length=1200, highway="residential")
    links = shapely.linestrings([corners[::2], corners[::2], [corners[0], (8.5, 50.0)]])
    bus, train, coach = along_streets(links, np.array([True, False, True]), lastmile.read_roads(street))
    assert list(bus.coords) == corners
    assert (train, coach) == (links[1], links[2])


def test_explore_shows_the_option_that_is_asked_for(show, county):
    page = show(county.explore(option="hubs"))
    assert "Tours by truck" in layers(page)
    assert "Lines with parcels" not in layers(page)
