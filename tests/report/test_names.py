"""Names that templates, scripts or spreadsheets would take for code show as typed."""

import csv
import json
from html import unescape

import pandas as pd
import pytest

import gtfs_import
import lastmile
from tests.feeds import DATE, write_feed
from tests.report.reading import click_map, close_popup, find, overflows, popup, rows
from tests.study.village import SCENARIO, write_village

NAME = (
    "={{ 7*7 }} {% x {# ${alert(1)} `b` \\n \\ </script><script>alert(2)</script> <!-- "
    "<img src=x onerror=alert(3)> &amp; \"q\" 'é' ☃"
)
ALDER, BIRCH, DOCK, ROUTE, PARCEL = (
    f"{NAME} {what}" for what in ("alder", "birch", "dock", "route", "parcel")
)
STOPS = pd.DataFrame(
    {
        "stop_id": list("ABCD"),
        "stop_name": [ALDER, BIRCH, "Cedar", DOCK],
        "stop_lat": [52.5, 52.51, 52.53, 52.54],
        "stop_lon": 13.4,
    }
)
FEED = {
    "stops": STOPS.to_csv(index=False),
    "routes": pd.DataFrame({"route_id": ["R"], "route_short_name": ROUTE, "route_type": 3}).to_csv(
        index=False
    ),
}


@pytest.fixture(scope="module")
def named_plan(tmp_path_factory):
    feed = write_feed(tmp_path_factory.mktemp("feed") / "feed.zip", **FEED)
    ids = [PARCEL, f"{PARCEL} left"]
    parcels = pd.DataFrame({"parcel_id": ids, "origin": "A", "destination": "B", "ready": "08:00"})
    return lastmile.route_parcels(gtfs_import.read_gtfs(feed, date=DATE), parcels, vehicle_capacity=1)


@pytest.mark.parametrize("as_map", [False, True])
def test_stops_routes_and_parcels_on_the_map(show, named_plan, as_map):
    page = show(named_plan.explore() if as_map else named_plan)
    assert click_map(page, 52.504, 13.4)[:2] == [f"Bus {ROUTE}", f"{ALDER} → {BIRCH}"]
    told = find(page, PARCEL)
    assert [told[0], *told[2:5]] == [PARCEL, f"08:00Ready at {ALDER}", f"Bus {ROUTE}", f"08:05{BIRCH}"]


def test_stops_routes_and_parcels_in_the_tables(show, named_plan):
    page = show(named_plan)
    assert rows(page, "Worst stretch")[0][1:3] == [f"Bus {ROUTE}", f"{ALDER} → {BIRCH}"]
    assert rows(page, "Reason")[0][3] == f"{PARCEL} left"
    assert not overflows(show(named_plan, width=390))


def test_output_tables_hold_no_formula_and_read_back_exactly(named_plan, tmp_path):
    named_plan.save(tmp_path)
    tables = [csv.reader(path.read_text(encoding="utf-8").splitlines()) for path in tmp_path.glob("*.csv")]
    cells = [cell for table in tables for row in table for cell in row if "7*7" in cell]
    assert {cell[0] for cell in cells} == {"'"}
    pd.testing.assert_frame_equal(lastmile.load_plan(tmp_path).legs, named_plan.legs)


@pytest.mark.parametrize("as_map", [False, True])
def test_depots_and_demand_points(show, as_map):
    points = pd.DataFrame({"id": [PARCEL, "other"], "lat": [52.5, 52.54], "lon": [13.39, 13.41]})
    sites = pd.DataFrame({"name": [DOCK], "lat": 52.52, "lon": 13.4})
    plan = lastmile.place_depots(points, 1, candidates=sites)
    page = show(plan.explore() if as_map else plan)
    assert click_map(page, 52.5, 13.39)[0] == f"Point {PARCEL}"
    close_popup(page)
    page.click(".lm-pin")
    assert popup(page)[0] == f"Depot 0: {DOCK}"


def test_a_study_its_depots_and_its_notebook_summary(show, tmp_path):
    name = json.dumps(NAME)
    scenario = f"name = {name}\ncredits = {name}\ncurrency = {name}\n{SCENARIO}"
    scenario = scenario.replace('{id = "W",', f'{{id = "W", name = {name},')
    study = lastmile.run_study(
        write_village(tmp_path / "village", scenario=scenario, **FEED),
        changes={"options": ["vans", "transit"]},
    )
    page = show(study)
    assert page.title() == page.inner_text(".kicker b") == page.text_content(".lm-caption") == NAME
    assert NAME in page.locator("main li").all_inner_texts()
    assert page.inner_text("label:has([name=co2_price]) output") == f"0 {NAME}"
    assert rows(page, "Warehouse")[0][0] == NAME
    assert rows(page, "Parcel-km")[0][0] == f"Bus {ROUTE}"
    page.select_option(".lm-views select", "transit")
    page.click(".lm-pin.ring")
    assert popup(page)[0] == DOCK
    assert "<script" not in study._repr_html_()
    assert NAME in unescape(study._repr_html_())
