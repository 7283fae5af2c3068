"""What the search must see, and what each of its steps must add."""

import geopandas
import pytest
import shapely

import lastmile
from lastmile.study.model.options import OPTIONS
from lastmile.study.run import study_of
from lastmile.study.search.estimates import Estimates
from lastmile.study.search.parameters import SearchParameters
from tests.study.paper import clock, door, place, planned, planner_of, town
from tests.study.village import write_plain


@pytest.mark.parametrize(
    ("changes", "vehicle"),
    [
        ({"objective__co2_price_per_tonne": 900}, "van"),
        ({"objective__co2_price_per_tonne": 1100}, "bike"),
        ({"vans__cost_per_day": 12}, "van"),
        ({"vans__cost_per_day": 14}, "bike"),
        ({"objective__van_km_price": 0.9}, "van"),
        ({"objective__van_km_price": 1.1}, "bike"),
    ],
)
def test_a_courier_takes_over_at_the_price_that_evens_their_costs(changes, vehicle):
    """The 13 km there and back cost 13 more by bike, and emit 13 kg more by van."""
    plan = planned("bikes", [door(5)], last_leg__cost_per_km=1, vans__co2_g_per_km=1000, **changes)
    assert plan.tours["vehicle"].tolist() == [vehicle]


def test_a_truck_keeps_out_of_a_zone_while_it_is_closed():
    area = shapely.Point(place(10)["lon"], place(10)["lat"]).buffer(0.003)
    zones = geopandas.GeoDataFrame({"from": ["07:00"], "until": ["13:00"]}, geometry=[area], crs=4326)
    plan = planned("hubs", [door(11, count=50)], [place(10)], vans__capacity=5, zones=zones)
    assert plan.figures["by_truck"] == 50
    assert set(clock(plan.deliveries["at_depot"])) == {"13:10"}


@pytest.mark.parametrize(("deadline", "trucks"), [("12:00", 1), ("10:16", 2)])
def test_a_truck_calls_at_both_depots_only_if_their_couriers_can_wait(deadline, trucks):
    """The depots lie 30 minutes from the warehouse, 42 from each other and 6 from their doors."""
    doors = [door(12, count=40, deadline=deadline), door(0, 12, count=40, deadline=deadline)]
    plan = planned("hubs", doors, [place(10), place(0, 10)], vans__capacity=5)
    assert (plan.figures["by_truck"], plan.figures["late"]) == (80, 0)
    assert (plan.tours["part"] == "trucks").sum() == trucks


def test_the_price_of_a_full_run_sends_parcels_to_another_depot(tmp_path):
    """The straight run to D has room for half. The rest would go round by F, where C is nearly as near."""
    stops = (
        "stop_id,stop_name,stop_lat,stop_lon\nA,A,52.5,13.4\nC,C,52.537,13.4\nD,D,52.54,13.4\nF,F,52.5,13.9"
    )
    runs = {"small": "A 09:30, D 09:50", "round": "A 09:30, F 10:00, D 10:50", "other": "A 09:30, C 09:45"}
    keys = """options = ["transit"]
    transit = {container_size = 5, cost_per_parcel_km = 0.1}
    routing.capacity_rules = [{trip = "small", capacity = 5}]"""
    scenario = write_plain(tmp_path, [(52.545, 13.4, 10)], runs, keys, stops=stops)
    once, repriced = (
        lastmile.run_study(scenario, changes={"depots.rounds": rounds}).plans["transit"] for rounds in (1, 3)
    )
    assert once.depots[["depot", "by_transit"]].to_numpy().tolist() == [["D", 10]]
    assert repriced.depots[["depot", "by_transit"]].to_numpy().tolist() == [["C", 10]]
    assert repriced.figures["cost"] < once.figures["cost"] - 20


def test_the_final_search_brings_a_tour_through_a_grid_near_its_optimum():
    """The warehouse and 195 doors are the corners of a grid of 14 by 14, so 196 sides are the least."""
    doors = [door(north / 10, east / 10) for north in range(14) for east in range(14)][1:]
    scenario = town(doors, options=["vans"], vans__capacity=200, tours__iterations_per_parcel=0.5)
    rough, polished = (
        study_of(scenario, parameters=SearchParameters(**changes)).plans["vans"].figures["van_km"]
        for changes in ({"final_iterations": 0}, {})
    )
    assert polished < min(rough, 1.02 * 196 * 0.13)


def test_a_local_move_opens_the_depot_that_pays_and_no_other():
    """Ten vans take 66 minutes each. A truck takes 60, two couriers take 6 each, and the depot costs 10."""
    scenario = town([door(11, count=50), door(-2)], [place(10), place(-1)], vans__capacity=5)
    planner = planner_of(scenario, "hubs")
    planner.plan(OPTIONS["vans"])
    search = planner.search
    by_vans = search.scored(planner.plans[0].solution.with_trunks(option=OPTIONS["hubs"]))
    improved = search.improve(
        by_vans, Estimates(search.problem, planner.blocks, planner.skims, search.parameters)
    )
    assert by_vans.score == pytest.approx(660 + 12, abs=0.1)
    assert improved.score == pytest.approx(60 + 12 + 10 + 12, abs=0.1)
