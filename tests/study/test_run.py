import math

import geopandas
import numpy as np
import pandas as pd
import pytest

import lastmile
from tests.study.village import LATS, SCENARIO, write_plain, write_village

KM_A_DEGREE = 6371.0088 * math.pi / 180


def run(scenario, changes=(), options=("vans", "transit")):
    """A study of only the options that a test reads."""
    return lastmile.run_study(scenario, changes=dict(changes) | {"options": list(options)})


def riding_in_best(scenario, changes):
    return run(scenario, changes, ["best"]).plans["best"].figures["by_transit"]


def charged(study, option="transit"):
    return study.plans[option].charges.set_index("part")


def test_a_format_1_study_equals_what_was_worked_out_on_paper(tmp_path):
    study = lastmile.run_study(write_village(tmp_path))
    assert study.depots["depot"].tolist() == ["D"]
    assert study.deliveries["by"].tolist() == ["transit", "transit", "van"]
    assert study.deliveries["reason"].tolist() == ["", "", "no depot near"]
    first_km, last_km, left_km, all_km = 2 * 0.3, 2 * (0.6 + 0.7), 2 * 7, 2 * (7 + 5.8)
    parcel_km = 2 * 0.04 * KM_A_DEGREE
    assert charged(study)["km"][["first leg", "last leg", "vans"]].tolist() == pytest.approx(
        [first_km, last_km, left_km]
    )
    transit, vans, saved = (study.summary["comparison"][arm] for arm in ("transit", "vans", "saved"))
    assert (transit["van_km"], vans["van_km"], saved["van_km"]) == pytest.approx((14, 25.6, 11.6))
    grams = 5 * (first_km + last_km) + 0.1 * parcel_km + 250 * left_km
    assert (transit["co2_kg"], vans["co2_kg"]) == pytest.approx((grams / 1000, 0.25 * all_km), abs=1e-3)
    bikes = 0.05 * (first_km + last_km) + 26 * ((first_km + last_km) / 14 + (8 + 8 + 2 * 2) / 60)
    van = 0.3 * left_km + 30 * (left_km / 22 + (30 + 2) / 60)
    assert transit["cost"] == pytest.approx(bikes + van + 0.02 * parcel_km + 4 * 0.15 + 20, abs=0.03)
    assert vans["cost"] == pytest.approx(0.3 * all_km + 30 * (all_km / 22 + (30 + 3 * 2) / 60), abs=0.03)
    # The bus is in at 09:50; then 10 minutes at the depot, 8 of loading, the ride and 2 at each door.
    minutes = study.deliveries["transit_minutes"].to_numpy()
    assert minutes[:2].min() in [pytest.approx(70 + km * 60 / 14, abs=0.02) for km in (0.6, 0.7)]
    assert abs(minutes[0] - minutes[1]) == pytest.approx(2 + 1.3 * 60 / 14, abs=0.02)
    assert minutes[2] == pytest.approx(32 + 7 * 60 / 22, abs=0.02)
    by_bike = 0.05 * all_km + 26 * (all_km / 14 + (8 + 3 * 2) / 60)
    assert study.summary["options"]["best"]["cost"] == pytest.approx(by_bike, abs=0.01)
    assert "Transit adds nothing" in study.summary["verdict"]
    assert set(study.plans["best"].deliveries["reason"]) == {"cheaper another way", "no depot near"}


def test_a_last_leg_by_van_counts_as_van_km_with_the_vans_factors(tmp_path):
    changes = {"last_leg.mode": "van", "vans.co2_g_per_km": 100}
    study = run(write_village(tmp_path), changes=changes)
    assert study.summary["comparison"]["transit"]["van_km"] == pytest.approx(14 + 2.6)
    assert charged(study)["co2_kg"]["last leg"] == pytest.approx(0.26)


def test_a_first_leg_by_van_counts_as_van_km(tmp_path):
    study = run(write_village(tmp_path, "YY", {"T1": "A 10:30, D 10:50"}), changes={"first_leg.mode": "van"})
    assert charged(study).loc["first leg", ["van_km", "hours"]].tolist() == pytest.approx(
        [0.6, 0.5 + 0.6 / 22], abs=1e-3
    )
    # It loads for half an hour, and drives 49 s to be there as the bus leaves.
    assert set(study.plans["transit"].deliveries["dispatch"].dt.strftime("%X")) == {"09:59:11"}


def test_a_shared_ride_is_paid_once_and_only_where_it_lowers_the_objective(tmp_path):
    scenario = write_village(tmp_path, "YY", {"T1": "A 23:00, D 23:20"})
    header = "ride_id,origin_lat,origin_lon,destination_lat,destination_lon,departure"
    rides = [
        f"{ride},{LATS['W']},13.4,{LATS['X']},13.4,{time}" for ride, time in (("a", "9:30"), ("b", "15:00"))
    ]
    (tmp_path / "rides.csv").write_text("\n".join([header, *rides]))
    study = lastmile.run_study(scenario, changes={"rides": "rides.csv"})
    detours = charged(study).loc["ride detours"]
    # Bound for X, it goes on to D and back.
    assert detours[["quantity", "km", "van_km", "motor_km"]].tolist() == pytest.approx([1, 1.2, 0, 1.2])
    assert detours[["co2_kg", "cost"]].tolist() == pytest.approx([1.2 * 0.17, 2 + 1.2 * 0.3])
    assert charged(study)["cost"]["first leg"] == charged(study, "best")["cost"]["ride detours"] == 0
    cheap = run(scenario, {"rides": "rides.csv", "depots.cost_per_day": 1}, ["best"])
    assert charged(cheap, "best")["quantity"]["ride detours"] == 1


@pytest.mark.parametrize(
    ("changes", "depot"),
    [
        ({}, "D"),
        ({"demand.deadline": "13:00"}, "C"),
        ({"routing.capacity_rules": [{"trip": "late", "capacity": 0}]}, "C"),
    ],
)
def test_depots_lie_only_where_transit_arrives_in_time(tmp_path, changes, depot):
    runs = {"early": "A 09:30, C 09:45", "late": "C 12:00, D 12:05", "back": "B 09:20, D 09:25, A 09:29"}
    study = run(write_village(tmp_path, "YY", runs), changes=changes)
    assert study.depots["depot"].tolist() == [depot]
    assert study.summary["demand"]["by_transit"] == 2


def test_parcels_change_vehicle_only_at_listed_handling_points(tmp_path):
    scenario = write_plain(
        tmp_path, [(52.56, 13.4, 4)], {"one": "A 09:30, B 09:35", "two": "B 09:40, D 09:50"}
    )
    (tmp_path / "stops.csv").write_text("stop_id\nB")
    changes = ({}, {"routing.stops": "stops.csv"}, {"routing.max_transfers": 1})
    studies = [run(scenario, changes=each) for each in changes]
    assert [charged(study)["quantity"]["container moves"] for study in studies] == [0, 4, 4]
    assert studies[0].summary["demand"]["van_reasons"] == {"no connection": 4}


def test_a_starved_depot_moves_and_the_better_plan_is_kept(tmp_path):
    runs = {"small": "A 09:30, D 09:50", "large": "A 10:30, C 10:45"}
    keys = 'transit.cost_per_container_move = 0\nrouting.capacity_rules = [{trip = "small", capacity = 2}]'
    scenario = write_plain(tmp_path, [(52.545, 13.4, 8)], runs, keys)
    once = run(scenario, changes={"depots.rounds": 1})
    assert once.depots[["depot", "parcels", "no_room"]].to_numpy().tolist() == [["D", 2, 6]]
    assert once.summary["demand"]["van_reasons"] == {"no room": 6}
    assert charged(once)["van_km"]["vans"] == pytest.approx(2 * 1.3 * 0.045 * KM_A_DEGREE, abs=1e-3)
    study = run(scenario)
    assert study.depots[["depot", "parcels"]].to_numpy().tolist() == [["C", 8]]
    assert study.rounds[["delivered", "kept"]].to_numpy().tolist() == [[2, False], [8, True]]


def test_what_a_depot_or_courier_cannot_take_goes_by_van(tmp_path):
    scenario = write_village(tmp_path)
    (tmp_path / "parcels.csv").write_text(
        f"id,lat,lon,size,count,deadline\nbox,{LATS['Y']},13.4,1,5,\nsofa,{LATS['Y']},13.4,50,1,\n"
        f"hurry,{LATS['X']},13.4,1,1,9:05"
    )
    study = lastmile.run_study(scenario, changes={"depots.capacity": 3})
    assert study.summary["demand"]["van_reasons"] == {"depots full": 2, "too large": 1, "too late": 1}
    assert study.depots["load"].tolist() == [3]
    for plan in study.plans.values():
        assert plan.deliveries["parcel_id"][plan.deliveries["late"]].tolist() == ["hurry"]


def test_a_first_leg_waits_for_a_later_run_only_if_that_is_soon(tmp_path):
    def trips(second, room=40):
        scenario = write_village(tmp_path, "Y" * 20, {"T1": "A 09:30, D 09:50", "T2": f"A {second}, D 11:50"})
        return charged(run(scenario, changes={"first_leg.capacity": room})).loc["first leg"]

    shared = trips("09:36")
    assert shared[["quantity", "hours"]].tolist() == pytest.approx([1, (8 + 6) / 60 + 0.6 / 14], abs=1e-3)
    assert trips("11:30")["quantity"] == trips("09:36", room=10)["quantity"] == 2


def test_containers_share_a_first_leg_though_a_much_later_run_is_a_few_metres_shorter(tmp_path):
    stops = "stop_id,stop_name,stop_lat,stop_lon\nA,A,52.5,13.4\nC,C,52.53,13.401\nD,D,52.6,13.4"
    runs = {"round": "A 09:30, C 09:45, D 09:55", "straight": "A 14:30, D 14:50"}
    scenario = write_plain(tmp_path, [(52.531, 13.401, 10), (52.601, 13.4, 10)], runs, stops=stops)
    changes = {"warehouses": [{"id": "W", "lat": 52.498, "lon": 13.4}]}
    table = charged(run(scenario, changes=changes))
    assert table["quantity"][["container moves", "runs", "first leg"]].tolist() == [4, 1, 1]


def test_lockers_open_that_pay_only_if_they_share_a_truck(tmp_path):
    """A locker saves 20 stops at 1 each. It costs 1, its handling 3 and its call 1; the truck's tour 35."""
    lats = (52.51, 52.52, 52.53)
    doors = [(lat, 13.4 + n * 1e-6, 1, {"collects": "yes"}) for lat in lats for n in range(20)]
    doors += [(lats[n % 3], 13.4001 + n * 1e-6, 1, {"collects": "no"}) for n in range(160)]
    keys = """depots.cost_per_day = 1
    last_leg.cost_per_hour = 1000
    demand.horizon = "40h"
    vans = {capacity = 300, loading_time = "20h", max_tour = "40h"}
    trucks = {stop_time = "1min", cost_per_hour = 60, cost_per_km = 0, speed_kmh = 100}"""
    sites = "\n".join(["id,lat,lon", *(f"at {lat},{lat},13.4" for lat in lats)])
    scenario = write_plain(tmp_path, doors, keys=keys, sites=sites)
    options = run(scenario, options=["vans", "hubs"]).summary["options"]
    assert (options["hubs"]["depots"], options["hubs"]["collected"]) == (3, 60)
    assert options["vans"]["cost"] - options["hubs"]["cost"] == pytest.approx(3 * 15 - 35.2, abs=0.5)


def test_containers_runs_and_vehicles_are_charged_whole(tmp_path):
    keys = "transit = {container_size = 20, cost_per_run = 7}\nlast_leg = {cost_per_day = 11, capacity = 25}"
    runs = {"T1": "A 09:30, D 09:50", "T2": "A 09:40, D 10:00"}
    table = charged(run(write_plain(tmp_path, [(52.541, 13.4, 45)], runs, keys)))
    assert table["cost"][["container moves", "runs", "handling", "depots"]].tolist() == [6, 7, 6.75, 20]
    courier = table.loc["last leg"]
    assert courier[["quantity", "vehicles"]].tolist() == [2, 1]
    assert courier["cost"] == pytest.approx(11 + 26 * courier["hours"] + 0.05 * courier["km"], abs=1e-2)


def test_those_who_would_collect_do_so_from_a_locker_with_room_within_a_walk(tmp_path):
    yes, no = {"collects": "yes"}, {"collects": "no"}
    doors = [(52.542, 13.4, 5, yes), (52.55, 13.4, 1, yes), (52.541, 13.4, 1, no)]
    study = run(write_plain(tmp_path, doors, keys="lockers = {capacity = 4, drive_share = 0.5}"))
    by_locker = study.plans["transit"].deliveries.query("last_leg == 'locker'")
    assert by_locker["parcel_id"].str[:2].tolist() == ["d0"] * 4
    car_km = 4 * 0.5 * 2 * 1.3 * 0.002 * KM_A_DEGREE
    driven = charged(study).loc["collection", ["van_km", "motor_km", "co2_kg"]].tolist()
    assert driven == pytest.approx([0, car_km, car_km * 0.16272], abs=1e-3)


def test_an_existing_depot_is_free_and_a_listed_place_is_fed_from_the_stop_beside_it(tmp_path):
    (tmp_path / "ours.csv").write_text("id,name,lat,lon\nshed,Our shed,52.5405,13.401")
    keys = 'depots = {existing = "ours.csv", count = 1}'
    study = lastmile.run_study(write_plain(tmp_path, [(52.545, 13.4, 5), (52.546, 13.4, 5)], keys=keys))
    best = study.plans["best"]
    assert best.depots[["name", "cost_per_day", "by_transit"]].to_numpy().tolist() == [["Our shed", 0, 10]]
    assert study.summary["recommended"] == "best"
    loss = study.summary["transit_adds"]["objective"]
    assert study.freight_lines[["line", "parcels"]].to_numpy().tolist() == [["1", 10]]
    assert study.freight_lines["estimated_loss"].tolist() == pytest.approx([loss], abs=0.01)


def test_transit_pays_once_it_is_as_much_cheaper_as_the_verdict_asks(tmp_path):
    keys = "transit = {cost_per_container_move = 0, cost_per_parcel_km = 0}\ndepots.cost_per_day = 1"
    scenario = write_plain(tmp_path, [(52.541, 13.4, 10)], keys=keys)
    cut = lastmile.run_study(scenario, changes={"transit.cost_per_run": 40}).summary["nearest_miss"]
    fee = 40 * (1 - cut["charges_cut"])
    riders = [riding_in_best(scenario, {"transit.cost_per_run": fee + step}) for step in (0.1, -0.1)]
    assert riders == [0, 10]


def test_transit_gets_no_credit_for_van_km_that_couriers_would_save_at_a_lower_price(tmp_path):
    keys = "last_leg.capacity = 10\ndepots.cost_per_day = 100"
    scenario = write_plain(tmp_path, [(52.541, 13.4, 30)], keys=keys)
    summary = lastmile.run_study(scenario).summary
    assert (summary["recommended"], summary["nearest_miss"]["van_km_price"]) == ("vans", None)
    km = 2 * 1.3 * 0.041 * KM_A_DEGREE
    by_bike = 3 * (0.05 * km + 26 * (km / 14 + 10 / 60))
    assert summary["nearest_miss"]["least_van_km_cost"] == pytest.approx(by_bike, abs=0.01)
    assert "the 12 van-km could fall to 0, at 126% more cost" in summary["verdict"]
    # Beyond the couriers' range, only transit saves them.
    short = {"last_leg.max_tour": "20min", "depots.radius_m": 500}
    price = lastmile.run_study(scenario, changes=short).summary["nearest_miss"]["van_km_price"]
    riders = [riding_in_best(scenario, short | {"van_km_price": price + step}) for step in (-0.1, 0.1)]
    assert riders == [0, 30]


def test_many_parcels_at_a_door_are_one_stop_and_thirds_fill_a_van(tmp_path):
    doors = [(52.52, 13.4, 60), (52.5201, 13.4, 60)]
    vans = run(write_plain(tmp_path, doors), options=["vans"]).plans["vans"]
    assert vans.calls["parcels"].tolist() == [60, 60]
    thirds = write_plain(
        tmp_path, [(52.52, 13.4, 3, {"size": 0.333333333333333 + 1e-15})], keys="vans.capacity = 1"
    )
    assert len(run(thirds, options=["vans"]).plans["vans"].tours) == 1


def test_a_door_beyond_the_longest_tour_is_named_and_raises_no_limit_for_the_others(tmp_path):
    doors = [(52.501, 13.4, 1), (52.502, 13.4, 1), (52.3, 13.4, 1)]
    said = []
    scenario = write_plain(tmp_path, doors, keys='vans = {max_tour = "1h", stop_time = "20min"}')
    study = lastmile.run_study(scenario, progress=said.append)
    assert study.plans["vans"].tours["parcels"].tolist() == [1, 1, 1]
    assert study.plans["vans"].deliveries["overlong"].tolist() == [False, False, True]
    assert [study.summary["options"][name]["unserved"] for name in ("vans", "best")] == [1, 0]
    warned = next(number for number, line in enumerate(said) if "d2 lie too far out" in line)
    assert not any("option" in line for line in said[:warned])


@pytest.fixture(scope="module")
def town(tmp_path_factory):
    """Parcels drawn around the stops, from a warehouse at a stop and one beside it, with no road map."""
    folder = tmp_path_factory.mktemp("town")
    text = SCENARIO.replace('roads = "street.graphml"', "").replace('parcels = "parcels.csv"', "")
    runs = {f"T{hour}": f"A {hour}:30, B {hour}:35, C {hour}:45, D {hour}:50" for hour in (9, 10, 11)}
    scenario = write_village(folder, runs=runs, scenario=text)
    (folder / "people.csv").write_text(
        "lat,lon,Residents\n52.51,13.41,1\n52.54,13.4,3\n52.6,13.5,1\n52.4,13.4,0"
    )
    (folder / "sheds.csv").write_text("id,stop_id,lat,lon,share\n=at,A,,,1\nnear,,52.498,13.4,2")
    changes = {
        "warehouses": "sheds.csv",
        "demand.population": "people.csv",
        "demand": 90,
        "demand.ready": ["09:00", "10:00"],
        "depots": 2,
        "depots.capacity": 25,
        "vans.capacity": 20,
        "tours.iterations_per_parcel": 0.5,
    }
    return scenario, changes, lastmile.run_study(scenario, changes=changes)


def test_every_parcel_is_counted_once_in_each_arm(town):
    *_, study = town
    deliveries, demand = study.deliveries, study.summary["demand"]
    assert deliveries["parcel_id"].nunique() == len(deliveries) == 90
    assert 0 < demand["by_transit"] == study.plan.summary["delivered"] == 90 - demand["by_van"] < 90
    for arm, tours in study.tours.set_index("tour").groupby("arm"):
        assert tours["parcels"].to_dict() == deliveries[f"{arm}_tour"].value_counts().to_dict()
        assert study.summary["comparison"][arm]["parcels"] == 90
        assert (deliveries[f"{arm}_minutes"] <= 480).all()
    tour = study.tours.set_index("tour").loc[deliveries["transit_tour"]].reset_index()
    by_van = deliveries["by"] == "van"
    assert tour["base"].tolist() == np.where(by_van, deliveries["warehouse"], deliveries["depot"]).tolist()
    assert (tour["depart"] >= deliveries["at_depot"].where(~by_van, deliveries["ready"])).all()
    assert study.depots["load"].max() <= 25


def test_the_same_seed_gives_the_same_tables_on_any_number_of_cores(town, monkeypatch):
    scenario, changes, study = town
    assert study.summary["demand"]["generated"]
    assert study.deliveries["lat"].min() > 52.5
    assert 40 < study.deliveries["lat"].between(52.538, 52.542).sum() < 68
    monkeypatch.setattr("lastmile.study.run.cores", lambda: 1)
    again = lastmile.run_study(scenario, changes=changes)
    other = run(scenario, changes | {"seed": 1}, ["vans"]).plans["vans"]
    for table in ("deliveries", "comparison", "tours", "depots", "options"):
        pd.testing.assert_frame_equal(getattr(study, table), getattr(again, table))
    assert not study.deliveries["lat"].equals(other.deliveries["lat"])


def test_a_saved_study_is_a_valid_plan_with_more_beside_it(town, tmp_path):
    *_, study = town
    study.save(tmp_path)
    assert lastmile.check_plan(tmp_path) == []
    assert lastmile.load_plan(tmp_path).summary == study.summary
    assert geopandas.read_file(tmp_path / "depots.geojson")["load"].tolist() == study.depots["load"].tolist()
    assert len(geopandas.read_file(tmp_path / "tours.geojson")) == len(study.tours)


def test_a_study_with_no_time_still_plans_every_option(town, tmp_path, cli):
    scenario, changes, _ = town
    study = lastmile.run_study(scenario, changes=changes, time_limit=0)
    study.save(tmp_path)
    assert (study.summary["stopped"], len(study.options)) == ("time limit", 7)
    assert cli("check", tmp_path).status == 0


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"vans.capacity": 0.5}, "X0 has size 1, but vans.capacity is 0.5"),
        ({"demand.deadline": "08:00"}, "row 2, column ready.*is after demand.deadline"),
        ({"demand.ready": "soon"}, r"\[demand\].*soon"),
        ({"warehouses": [{"stop_id": "AA"}]}, "not a known stop; the nearest is 'A'"),
        ({"warehouses": [{"lat": 13.4, "lon": 52.5}]}, "swapped"),
        ({"ride_share.max_calls": 1}, "^ride_share.max_calls is 1"),
        ({"date": "2031-01-01"}, "2024-12-31"),
    ],
)
def test_bad_input_is_refused_in_the_scenarios_own_words(tmp_path, changes, message):
    with pytest.raises(lastmile.InputError, match=message):
        lastmile.run_study(write_village(tmp_path), changes=changes)


@pytest.mark.parametrize(
    ("changes", "reason"),
    [
        ({"first_leg.radius_m": 100}, "no connection"),
        ({"routing.undelivered_penalty": "1min"}, "no connection"),
        ({"capacity": 0}, "too large"),
        ({"depots.capacity": 0.5}, "depots full"),
        ({"depots.radius_m": 10, "lockers.radius_m": 10}, "no depot near"),
    ],
)
def test_a_study_in_which_nothing_can_ride_says_why_and_equals_the_vans(tmp_path, changes, reason):
    study = run(write_village(tmp_path, "XY"), changes)
    assert study.summary["demand"]["van_reasons"] == {reason: 2}
    assert study.summary["comparison"]["saved"]["van_km"] == 0


def test_a_study_with_no_site_at_all_is_saved_reported_and_checked(tmp_path, cli):
    changes = {"depots.radius_m": 10, "lockers.radius_m": 10}
    study = lastmile.run_study(write_village(tmp_path, "XY"), changes=changes)
    study.save(tmp_path / "out")
    study.write_report(tmp_path / "out/report.html")
    assert cli("check", tmp_path / "out").status == 0
