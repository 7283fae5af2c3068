import math

import geopandas
import numpy as np
import pandas as pd
import pytest

import lastmile
from tests.study.village import LATS, SCENARIO, write_village

KM_A_DEGREE = 6371.0088 * math.pi / 180
TWO_LINES = {
    "routes": "route_id,route_short_name,route_type\nR1,1,3\nR2,2,3\nR3,3,3",
    "trips": "route_id,service_id,trip_id\nR1,S,small\nR2,S,onward\nR3,S,direct",
    "runs": {"small": "A 09:30, B 09:35", "onward": "B 09:40, D 09:50", "direct": "A 10:30, C 10:45"},
}


def charged(study, arm="transit"):
    return study.comparison[study.comparison["arm"] == arm].set_index("part")


def test_kilometres_co2_cost_and_times_equal_those_worked_out_on_paper(tmp_path):
    study = lastmile.run_study(write_village(tmp_path))
    assert study.depots["depot"].tolist() == ["D"]
    assert study.deliveries["by"].tolist() == ["transit", "transit", "van"]
    assert study.deliveries["reason"].tolist() == ["", "", "no depot near"]
    first_km, last_km, left_km, all_km = 2 * 0.3, 2 * (0.6 + 0.7), 2 * 7, 2 * (7 + 5.8)
    parcel_km = 2 * 0.04 * KM_A_DEGREE
    assert charged(study)["km"].tolist() == pytest.approx([first_km, 0, 0, 0, 0, last_km, left_km])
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
    assert "beats vans on van-km (45% less), CO₂" in study.summary["verdict"]
    assert "loses to vans on cost" in study.summary["verdict"]


def test_a_last_leg_by_van_counts_as_van_km_with_the_vans_factors(tmp_path):
    changes = {"last_leg.mode": "van", "vans.co2_g_per_km": 100}
    study = lastmile.run_study(write_village(tmp_path), changes=changes)
    assert study.summary["comparison"]["transit"]["van_km"] == pytest.approx(14 + 2.6)
    assert charged(study)["co2_kg"]["last leg"] == pytest.approx(0.26)


def test_a_shared_ride_is_charged_its_whole_detour_once(tmp_path):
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
    study = lastmile.run_study(write_village(tmp_path, "YY", runs), changes=changes)
    assert study.depots["depot"].tolist() == [depot]
    assert study.summary["demand"]["by_transit"] == 2


def test_a_starved_depot_moves_and_the_better_plan_is_kept(tmp_path):
    scenario = write_village(tmp_path, "Y" * 8, **TWO_LINES)
    changes = {"routing.capacity_rules": [{"trip": "small", "capacity": 2}]}
    once = lastmile.run_study(scenario, changes=changes | {"depots.rounds": 1})
    assert once.depots[["depot", "parcels", "no_room"]].to_numpy().tolist() == [["D", 2, 6]]
    assert once.summary["demand"]["van_reasons"] == {"no room": 6}
    assert charged(once)["van_km"]["vans"] == pytest.approx(2 * 5.8)
    assert charged(once)["quantity"]["handling"] == 2 * 3
    study = lastmile.run_study(scenario, changes=changes)
    assert study.depots[["depot", "parcels"]].to_numpy().tolist() == [["C", 8]]
    assert study.rounds[["delivered", "kept"]].to_numpy().tolist() == [[2, False], [8, True]]


def test_a_later_round_that_does_worse_is_not_kept(tmp_path):
    lines = TWO_LINES | {"runs": TWO_LINES["runs"] | {"direct": "B 09:40, C 09:50"}}
    rules = [{"trip": "small", "capacity": 2}]
    study = lastmile.run_study(
        write_village(tmp_path, "Y" * 8, **lines), changes={"routing.capacity_rules": rules}
    )
    assert study.rounds["kept"].tolist()[:2] == [True, False]
    assert study.depots["depot"].tolist() == ["D"]


def test_what_a_depot_or_courier_cannot_take_goes_by_van(tmp_path):
    scenario = write_village(tmp_path)
    (tmp_path / "parcels.csv").write_text(
        f"id,lat,lon,size,count,deadline\nbox,{LATS['Y']},13.4,1,5,\nsofa,{LATS['Y']},13.4,50,1,\n"
        f"hurry,{LATS['X']},13.4,1,1,9:05"
    )
    study = lastmile.run_study(scenario, changes={"depots.capacity": 3})
    assert study.summary["demand"]["van_reasons"] == {"depots full": 2, "too large": 1, "too late": 1}
    assert study.depots["load"].tolist() == [3]
    for arm in ("transit", "vans"):
        assert study.deliveries["parcel_id"][study.deliveries[f"{arm}_late"]].tolist() == ["hurry"]


def test_first_leg_trips_are_shared_where_time_and_room_allow(tmp_path):
    runs = {"T1": "A 09:30, D 09:50", "T2": "A 11:30, D 11:50"}
    scenario = write_village(tmp_path, runs=runs)
    rows = [
        f"p{number},{LATS['Y']},13.4,{time}" for number, time in enumerate(["8:00", "8:30", "9:00", "11:00"])
    ]
    (tmp_path / "parcels.csv").write_text("\n".join(["id,lat,lon,ready", *rows]))
    trips = [
        charged(lastmile.run_study(scenario, changes={"first_leg.capacity": room}))["quantity"]["first leg"]
        for room in (40, 2)
    ]
    assert trips == [2, 3]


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


def test_parcels_are_drawn_by_weight_and_seed(town):
    scenario, changes, study = town
    assert study.summary["demand"]["generated"]
    assert study.deliveries["lat"].min() > 52.5
    assert 40 < study.deliveries["lat"].between(52.538, 52.542).sum() < 68
    again, other = (lastmile.run_study(scenario, changes=changes | {"seed": seed}) for seed in (0, 1))
    for table in ("deliveries", "comparison", "tours", "depots"):
        pd.testing.assert_frame_equal(getattr(study, table), getattr(again, table))
    assert not study.deliveries["lat"].equals(other.deliveries["lat"])


def test_a_saved_study_is_a_valid_plan_with_more_beside_it(town, tmp_path):
    *_, study = town
    study.save(tmp_path)
    assert lastmile.check_plan(tmp_path) == []
    assert lastmile.load_plan(tmp_path).summary == study.summary
    assert geopandas.read_file(tmp_path / "depots.geojson")["load"].tolist() == study.depots["load"].tolist()
    assert len(geopandas.read_file(tmp_path / "tours.geojson")) == len(study.tours)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"first_leg.radius_m": 100}, "transit brings no parcel.*first_leg.radius_m"),
        ({"depots.capacity": 0.5}, "no parcel fits"),
        ({"capacity": 0}, "no stop within depots.radius_m"),
        ({"vans.capacity": 0.5}, "X0 has size 1, but vans.capacity is 0.5"),
        ({"demand.deadline": "08:00"}, "deadline.*is before the ready time"),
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


def test_a_study_in_which_nothing_rides_equals_the_vans(tmp_path):
    study = lastmile.run_study(write_village(tmp_path), changes={"routing.undelivered_penalty": "1min"})
    assert study.summary["demand"]["by_transit"] == 0
    assert study.summary["comparison"]["saved"]["van_km"] == 0
