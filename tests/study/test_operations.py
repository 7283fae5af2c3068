"""The carriers' rules, each on a town that can be worked out on paper (see `paper`)."""

import geopandas
import pytest
import shapely

import lastmile
from tests.study.paper import clock, door, place, planned, town
from tests.study.village import write_plain


def zone_around(north, **columns):
    area = shapely.Point(place(north)["lon"], place(north)["lat"]).buffer(0.003)
    return geopandas.GeoDataFrame([columns], geometry=[area], crs=4326)


def test_a_stop_takes_a_time_for_itself_and_one_for_each_parcel():
    """The way takes 60 minutes, loading 5 + 4 x 0.5, and the stop 1 + 3 x 2 + 20."""
    doors = [door(10, count=3), door(10, count=1, service_time="20min")]
    times = {"loading_time": "5min", "loading_parcel_time": "30s", "stop_time": "1min", "parcel_time": "2min"}
    plan = planned("vans", doors, **{f"vans__{key}": value for key, value in times.items()})
    assert plan.figures["cost"] == pytest.approx(60 + 7 + 27, abs=0.01)
    assert plan.calls["service_s"].tolist() == [27 * 60]


def test_a_truck_takes_longer_for_more_parcels_and_its_courier_waits_for_it():
    changes = {"trucks__loading_parcel_time": "6s", "trucks__parcel_time": "12s", "vans__capacity": 5}
    plan = planned("hubs", [door(11, count=50)], [place(10)], **changes)
    assert set(clock(plan.deliveries["at_depot"])) == {"09:45"}
    assert plan.figures["cost"] == pytest.approx((60 + 15) + 2 * 6 + 10, abs=0.01)


def test_a_van_searches_for_parking_in_a_zone_and_a_bike_does_not():
    zones = zone_around(5, parking_time="10min")
    assert planned("vans", [door(5)], zones=zones).figures["cost"] == pytest.approx(40, abs=0.01)
    by_bike = planned("bikes", [door(5)], zones=zones, last_leg__cost_per_hour=70)
    assert by_bike.figures["cost"] == pytest.approx(35, abs=0.01)


@pytest.mark.parametrize(("opens", "cost", "tours"), [("10:20", 60.6 + 19.7, 1), ("15:00", 120.6, 2)])
def test_a_tour_waits_for_a_window_only_while_that_costs_less_than_another_tour(opens, cost, tours):
    plan = planned("vans", [door(10, deadline="10:00"), door(10.1, earliest=opens)])
    assert (plan.figures["cost"], len(plan.tours)) == (pytest.approx(cost, abs=0.01), tours)
    assert clock(plan.deliveries["arrive"])[1] == opens


def test_one_address_gets_two_stops_if_its_windows_do_not_meet():
    plan = planned("vans", [door(10, deadline="10:00"), door(10, earliest="10:20")])
    assert plan.figures["cost"] == pytest.approx(80, abs=0.01)
    assert clock(plan.calls["done"]) == ["10:00", "10:20"]


def test_a_zone_that_opens_later_delays_its_own_doors_and_no_others():
    zones = zone_around(10, **{"from": "07:00", "until": "09:50"})
    plan = planned("vans", [door(9, deadline="09:45"), door(10)], zones=zones)
    assert clock(plan.deliveries["arrive"]) == ["09:45", "10:00"]
    assert plan.figures["cost"] == pytest.approx(60 + 12, abs=0.01)


def test_a_locker_has_no_window():
    doors = [door(10.1, count=30, collects="yes", earliest="15:00")]
    plan = planned("hubs", doors, [place(10)], vans__capacity=5, last_leg__cost_per_hour=600)
    assert set(clock(plan.deliveries["arrive"])) == {"09:30"}


@pytest.mark.parametrize(("pickups", "tours"), [(3, 1), (4, 2)])
def test_pickups_take_the_room_that_deliveries_have_left(pickups, tours):
    plan = planned("vans", [door(10, count=3), door(5, count=pickups, pickup="yes")], vans__capacity=3)
    assert (len(plan.tours), plan.tours["peak_load"].max()) == (tours, 3)


def test_a_pickup_through_a_depot_pays_handling_and_needs_room_on_a_truck():
    doors = [door(11, count=40), door(11, count=60, pickup="yes")]
    changes = {"vans__capacity": 5, "trucks__capacity": 50, "last_leg__capacity": 100}
    plan = planned("hubs", doors, [place(10)], transit__cost_per_handling=0.1, **changes)
    assert plan.figures["cost"] == pytest.approx(2 * 60 + 6 + 10 + 10, abs=0.01)


def test_a_long_tour_has_a_paid_break():
    plan = planned("vans", [door(10), door(70)], vans__break_after="6h")
    assert plan.figures["cost"] == pytest.approx(420 + 30, abs=0.01)


def test_a_vehicle_rests_between_tours_when_a_break_is_due():
    plan = planned("vans", [door(20, count=3)], vans__capacity=1, vans__break_after="5h")
    assert clock(plan.tours["depart"]) == ["09:00", "11:00", "13:30"]
    assert plan.figures["cost"] == pytest.approx(360, abs=0.01)


def test_a_shift_that_has_time_for_two_tours_needs_a_second_van_for_the_third():
    assert (
        planned("vans", [door(10, count=3)], vans__capacity=1, vans__shift="150min").figures["vehicles"] == 2
    )


def test_tours_are_spread_over_the_vehicles_so_that_few_hours_are_paid_for_nothing():
    """Four tours of an hour need two vans. Three and one would leave an hour to top up."""
    changes = {"vans__capacity": 1, "vans__shift": "200min", "vans__min_paid": "2h"}
    assert planned("vans", [door(10, count=4)], **changes).figures["cost"] == pytest.approx(240, abs=0.01)


def test_a_courier_is_not_hired_for_less_than_the_least_paid_hours():
    """The courier's tour would cost 15 in place of the van's 30, but two hours must be paid."""
    for min_paid, cost in (("0min", 15), ("2h", 30)):
        plan = planned("bikes", [door(5)], last_leg__cost_per_hour=30, last_leg__min_paid=min_paid)
        assert plan.figures["cost"] == pytest.approx(cost, abs=0.01)


def test_electric_vans_get_tours_of_their_own_where_their_range_binds():
    scenario = town([door(10), door(0, 10)], options=["vans", "electric_vans"], electric_vans__range_km=30)
    plans = lastmile.run_study(scenario).plans
    assert plans["vans"].tours["km"].tolist() == pytest.approx([1.3 * (20 + 200**0.5)], abs=0.01)
    assert plans["electric_vans"].tours["km"].tolist() == pytest.approx([26, 26], abs=0.01)


def test_goods_that_must_stay_apart_share_no_van_and_no_truck():
    doors = [door(11, count=20, goods=goods) for goods in ("food", "solvents", "books")]
    rule = {"goods__apart": [["food", "solvents"]]}
    assert len(planned("vans", doors, **rule).tours) == 2
    hubs = planned("hubs", doors, [place(10)], vans__capacity=5, **rule)
    assert hubs.tours["part"].tolist() == ["trucks", "trucks", "last leg", "last leg"]


@pytest.mark.parametrize("column", [{"goods": "chilled"}, {"bulky": "yes"}])
def test_what_a_bike_may_not_carry_goes_by_van(column):
    doors = [door(5), door(-5, **column)]
    plan = planned("bikes", doors, last_leg__cost_per_hour=30, goods__vehicles={"chilled": ["van"]})
    assert plan.deliveries["last_leg"].tolist() == ["bike", "van"]


@pytest.mark.parametrize(
    ("columns", "changes", "reason"),
    [
        ({"deadline": "09:10"}, {}, "before a van could be there"),
        ({}, {"vans__range_km": 20}, "range_km"),
        ({}, {"vans__shift": "40min"}, "vans.shift"),
        ({}, {"vans__max_tour": "40min"}, "vans.max_tour"),
        ({"goods": "glass"}, {"goods__vehicles": {"glass": ["bike"]}}, "goods.vehicles"),
        ({}, {"zones": zone_around(10, **{"from": "07:00", "until": "23:00"})}, "closed to vans until"),
    ],
)
def test_parcels_that_no_van_can_serve_get_their_reason_and_share_one_tour(columns, changes, reason):
    plan = planned("vans", [door(-1), *(door(10, east / 100, **columns) for east in range(3))], **changes)
    served, *unserved = plan.deliveries["unserved_reason"]
    assert (served, plan.figures["unserved"]) == ("", 3)
    assert all(reason in each for each in unserved)
    assert plan.deliveries["tour"][1:].nunique() == 1


def test_each_parcel_bears_its_share_of_its_own_chain():
    """The depot's 50 parcels share a truck, two couriers and the rent. The last has a van to itself."""
    plan = planned("hubs", [door(11, count=50), door(-2)], [place(10)], vans__capacity=5)
    costs = plan.deliveries["cost"]
    assert costs.iloc[-1] == pytest.approx(12, abs=0.01)
    assert costs.iloc[:-1].sum() == pytest.approx(60 + 12 + 10, abs=0.01)


def test_goods_that_must_stay_apart_share_no_container_and_no_bus(tmp_path):
    doors = [(52.541, 13.4, 2, {"goods": goods}) for goods in ("food", "solvents", "books")]
    runs = {"T1": "A 09:30, D 09:50", "T2": "A 10:30, D 10:50"}
    keys = 'options = ["transit"]\ngoods.apart = [["food", "solvents"]]'
    study = lastmile.run_study(write_plain(tmp_path, doors, runs, keys))
    study.save(tmp_path / "out")
    arrivals = study.plans["transit"].deliveries.groupby("goods")["at_depot"].first()
    assert sorted(clock(arrivals[["food", "solvents"]])) == ["09:50", "10:50"]
    assert lastmile.check_plan(tmp_path / "out") == []


@pytest.mark.parametrize(("run", "riders"), [("A 09:30, D 09:50", 8), ("B 09:20, A 09:30, D 09:50", 4)])
def test_a_bus_in_mid_route_takes_only_the_containers_that_its_dwell_allows(tmp_path, run, riders):
    keys = (
        'options = ["transit"]\ntransit = {container_size = 2, container_dwell = "30s", max_dwell = "1min"}'
    )
    study = lastmile.run_study(write_plain(tmp_path, [(52.541, 13.4, 8)], {"T1": run}, keys))
    assert study.plans["transit"].figures["by_transit"] == riders
