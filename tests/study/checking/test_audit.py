import shutil
from pathlib import Path

import pandas as pd
import pytest
import shapely

import lastmile
from lastmile.routing.output.plan_files import FILES as PLAN_FILES
from lastmile.study.checking.audit import check_plan
from tests.study.checking.spoiling import assert_caught, later, plus, spoil
from tests.study.village import LATS, write_village

FORMAT_1 = Path(__file__).with_name("format_1")
QUICK = {"options": ["vans", "transit"], "tours.iterations_per_parcel": 0.3}


@pytest.fixture
def folder(county_folder, tmp_path):
    return shutil.copytree(county_folder, tmp_path / "study")


def test_a_study_with_every_chain_passes_wherever_it_is_moved(county, folder, cli):
    chains = county.plans["best"].deliveries[["trunk", "last_leg"]].agg(" ".join, axis=1)
    fed = {f"{trunk} {last_leg}" for trunk in ("truck", "transit") for last_leg in ("bike", "locker")}
    assert set(chains) == {"none van", "none bike", *fed}
    done = cli("check", folder)
    assert (done.status, done.err) == (0, "")
    assert "its 40 parcels are accounted for in all 7 options" in done.out


def test_a_study_on_streets_with_a_shared_ride_and_a_late_parcel_passes(tmp_path):
    scenario = write_village(tmp_path, runs={"T1": "A 23:00, D 23:20"})
    doors = f"far,{LATS['Y']},13.4,9:00,\nhurry,{LATS['Z']},13.4,9:00,9:05"
    (tmp_path / "parcels.csv").write_text(f"parcel_id,lat,lon,ready,deadline\n{doors}")
    header = "ride_id,origin_lat,origin_lon,destination_lat,destination_lon,departure"
    (tmp_path / "rides.csv").write_text(f"{header}\ncar,{LATS['W']},13.4,{LATS['X']},13.4,9:30")
    study = lastmile.run_study(scenario, changes=QUICK | {"rides": "rides.csv"})
    study.save(tmp_path / "study")
    assert check_plan(tmp_path / "study") == []
    assert study.summary["options"]["transit"]["late"] == 1
    spoil(tmp_path / "study/options/transit/charges.csv", "part == 'ride detours'", "km", 0)
    spoil(tmp_path / "study/options/vans/calls.csv", "", "km", 0.1)
    faults = "\n".join(check_plan(tmp_path / "study"))
    assert "part ride detours: km does not follow" in faults
    assert "its km do not fit the straight line" in faults


def test_closed_zones_and_delays_are_audited(tmp_path):
    south, north = LATS["Y"] - 0.002, LATS["Y"] + 0.002
    (tmp_path / "zones.geojson").write_text(shapely.to_geojson(shapely.box(13.39, south, 13.41, north)))
    study = lastmile.run_study(
        write_village(tmp_path), changes=QUICK | {"zones": "zones.geojson", "delays": {"bus": "4min, 5%"}}
    )
    study.save(folder := tmp_path / "study")
    assert (study.summary["options"]["vans"]["unserved"], check_plan(folder)) == (1, [])
    spoilings = [
        ("options/vans/deliveries.csv", "", "closed", False, "the zones and its column closed disagree"),
        ("options/vans/calls.csv", "", "lat", LATS["Y"], "in a zone closed to it", "tours.geojson"),
        ("options.csv", "option == 'transit'", "on_time_share", 0.1, "on_time_share does not follow"),
    ]
    assert_caught(folder, spoilings)


BEST, ESTATE, HAMLET = "options/best/", "parcel_id == 'estate9'", "parcel_id == 'hamlet4'"
# Spoilings that leave each other's faults standing share a run, since each audit reads some fifty files.
SPOILINGS = {
    "parcels": [
        ("options/bikes/deliveries.csv", ESTATE, "parcel_id", "other", "parcel estate9: is missing"),
        ("options/hubs/deliveries.csv", ESTATE, "size", 0.5, "size does not follow from options/vans"),
        ("options/hubs/deliveries.csv", HAMLET, "due", later(-1), "due does not follow from options/vans"),
        (BEST + "deliveries.csv", ESTATE, "lat", plus(0.001), "no such call at its door"),
        (BEST + "deliveries.csv", "parcel_id == 'estate0'", "collects", False, "does not collect"),
        (BEST + "deliveries.csv", "parcel_id == 'west0'", "reason", "", "has no known reason"),
        ("options/vans/tours.geojson", "tour == 1", "part", "couriers", "not the scenario's for its part"),
        ("options/electric_vans/deliveries.csv", ESTATE, "trunk", "truck", "does not allow its chain"),
    ],
    "times": [
        (BEST + "deliveries.csv", ESTATE, "at_depot", later(-5), "no call of its truck at its depot then"),
        (BEST + "deliveries.csv", HAMLET, "at_depot", later(300), "before the depot has taken it in"),
        (BEST + "deliveries.csv", "parcel_id == 'near2'", "ready", later(400), "loaded before it is ready"),
        ("options/hubs/deliveries.csv", ESTATE, "arrive", later(-5), "arrival is not that of its call"),
        ("options/bikes/deliveries.csv", ESTATE, "due", later(-470), "its column late disagree"),
        ("options/bikes/deliveries.csv", HAMLET, "minutes", 1, "its minutes do not follow"),
        ("options/vans/calls.csv", "tour == '1'", "done", later(-1), "its time does not follow"),
    ],
    "tours": [
        ("options/vans/tours.geojson", "tour == 1", "km", plus(-0.1), "its km are not those of calls.csv"),
        ("options/vans/tours.geojson", "tour == 2", "hours", plus(-0.1), "its hours do not follow"),
        ("options/vans/tours.geojson", "tour == 3", "load", 1.5, "load does not follow from calls.csv"),
        ("options/bikes/calls.csv", "call == '1'", "km", plus(0.01), "do not fit the straight line"),
        ("options/hubs/tours.geojson", "tour == 1", "coordinates", lambda old: old[1:], "start and end at"),
        (BEST + "tours.geojson", "part == 'vans'", "coordinates", lambda old: [old[0]] * 2, "misses one of"),
        ("options/transit/tours.geojson", "tour > 0", "vehicle_number", 1, "still out on another tour"),
        ("options/electric_vans/tours.geojson", "tour == 1", "depart", later(1), "from options/vans"),
    ],
    "containers, depots and goods": [
        (BEST + "containers.csv", "", "km", plus(-1), "not those of legs.csv"),
        (BEST + "containers.csv", "container == 'c1'", "size", 1.5, "size does not follow"),
        (BEST + "calls.csv", "place == 'A'", "done", later(-1), "its time does not follow"),
        (BEST + "depots.geojson", "depot == 'shed'", "capacity", 20, "its load is over its capacity"),
        ("options/hubs/depots.geojson", "depot == 'shed'", "by_truck", 0, "by_truck does not follow"),
        ("options/hubs/depots.geojson", "depot == 'shed'", "existing", True, "lists no existing site"),
        ("options/transit/legs.csv", "mode == 'bus'", "arrive", later(-5), "timetable has no such ride"),
        ("freight_lines.csv", "", "parcels", 60, "parcels does not follow"),
        ("freight_stops.csv", "stop_id == 'B'", "containers_off", 9, "containers_off does not follow"),
        (
            "summary.json",
            "",
            "scenario.goods.apart",
            [["a", "b"]],
            "its container with",
            BEST + "deliveries.csv",
        ),
        (BEST + "deliveries.csv", "", "goods", "a", "shares its transit vehicle with"),
        (BEST + "deliveries.csv", f"{HAMLET} or {ESTATE}", "goods", "b", "shares its feeder_tour with"),
    ],
    "limits": [
        ("summary.json", "", f"scenario.{key}", value, message, file)
        for key, value, message, file in [
            ("vans.capacity", 2, "over its vehicle's capacity", "tours.geojson"),
            ("vans.max_tour", "1h", "is not marked overlong", "tours.geojson"),
            ("transit.container_size", 2, "over transit.container_size", "containers.csv"),
            ("lockers.capacity", 1, "over lockers.capacity", "depots.geojson"),
            ("lockers.radius_m", 50, "beyond lockers.radius_m", "deliveries.csv"),
            ("depots.radius_m", 200, "beyond depots.radius_m", "deliveries.csv"),
            ("depots.count", 1, "2 new depots open, but depots.count is 1", "depots.geojson"),
            ("first_leg.radius_m", 100, "beyond first_leg.radius_m", "deliveries.csv"),
            ("first_leg.lead_time", "10min", "too late for its run", "deliveries.csv"),
            ("routing.vehicle_capacity", 3, "but the scenario's is 3", "summary.json"),
            ("trucks.cost_per_km", 0, "the assumption trucks.cost_per_km", "summary.json"),
        ]
    ],
    "charges": [
        (BEST + "charges.csv", f"part == '{part}'", column, plus(0.01), f"part {part}: {column} does not")
        for part, column in {
            "first leg": "cost",
            "transit": "co2_kg",
            "container moves": "quantity",
            "trucks": "van_km",
            "handling": "wages",
            "collection": "motor_km",
            "last leg": "hours",
            "vans": "vehicles",
        }.items()
    ]
    + [
        ("options/hubs/charges.csv", "", "cost", 0, "cost does not follow"),
        ("options/hubs/charges.csv", "", "cost", 0, "best: it is worse than hubs", "options.csv"),
    ],
    "answer and top files": [
        ("options.csv", "option == 'hubs'", "objective", plus(-1), "option hubs: objective does not"),
        ("options.csv", "option == 'vans'", "unserved", 1, "option vans: unserved does not"),
        ("options.csv", "option == 'vans'", "break_even_van_km_price", 2, "break_even_van_km_price does"),
        ("summary.json", "", "options.best.van_km", 0, "options.best.van_km is 0"),
        ("summary.json", "", "transit_adds.cost", plus(1), "transit_adds.cost is"),
        ("summary.json", "", "recommended", "hubs", "recommended is 'hubs', but should be 'best'"),
        ("summary.json", "", "cheapest", "vans", "cheapest is 'vans'"),
        ("summary.json", "", "verdict", lambda old: old.replace("%", "0%"), "verdict is"),
        ("summary.json", "", "comparison.saved.cost", plus(1), "comparison.saved.cost is"),
        ("summary.json", "", "demand.by_transit", 34, "demand.by_transit is 34"),
        ("summary.json", "", "inputs", [{"path": 1}], "inputs should list"),
        ("comparison.csv", "arm == 'transit'", "cost", 0, "cost does not follow from options/transit"),
        ("deliveries.csv", ESTATE, "vans_minutes", 1, "vans_minutes does not follow"),
        ("tours.geojson", "arm == 'vans'", "km", plus(1), "km does not follow"),
        ("depots.geojson", "parcels > 0", "load", 1, "load does not follow"),
        ("warehouses.geojson", "parcels > 0", "parcels", 1, "parcels does not follow"),
        ("rounds.csv", "", "kept", False, "one round should be kept"),
        ("legs.csv", "mode == 'bus'", "route", "9", "differs from options/transit/legs.csv"),
    ],
    "unreadable": [
        ("options/vans/deliveries.csv", ESTATE, "parcel_id", "estate8", "its parcel_id is listed twice"),
        ("options/vans/charges.csv", "part == 'vans'", "cost", "", "cost has no value"),
        ("options/bikes/calls.csv", "", "km", "far", "cannot be read"),
        ("options/bikes/tours.geojson", "tour == 1", "hours", None, "a feature's hours is None"),
        ("options/hubs/deliveries.csv", ESTATE, "arrive", "noon", "cannot be read"),
        ("options/hubs/depots.geojson", "parcels > 0", "coordinates", [1], "cannot be read"),
        ("summary.json", "", "scenario.vans.capacity", "lots", "scenario.vans.capacity is 'lots'"),
    ],
}


@pytest.mark.parametrize("kind", SPOILINGS)
def test_a_spoiled_value_is_named_with_its_file(folder, kind):
    assert_caught(folder, SPOILINGS[kind])


@pytest.mark.parametrize("content", [None, b"", b"\xff\x00[{", b"{}"])
@pytest.mark.parametrize("pattern", ["[a-z]*", "options/*/[a-z]*"])
def test_each_lost_or_garbled_file_is_named_with_status_1(folder, cli, pattern, content):
    """But for the files of a plan, whose reader stops at the first that is garbled."""
    paths = [path for path in folder.glob(pattern) if path.is_file() and path != folder / "summary.json"]
    for path in paths:
        path.unlink() if content is None else path.write_bytes(content)
    done, of_a_plan = cli("check", folder), {path.name for path in folder.glob("options/vans/*")}
    names = [path.relative_to(folder).as_posix() for path in paths]
    if content is not None or "/" in pattern:
        own = {*of_a_plan, "options.csv", "comparison.csv", "rounds.csv", "warehouses.geojson"}
        names = [name for name in names if Path(name).name in own]
    assert done.status == 1
    assert [name for name in names if f"\n{name} " not in done.err] == []


@pytest.mark.parametrize(
    "contents",
    [
        {"summary.json": b"[]"},
        {"summary.json": b"{}"},
        {"options/best/summary.json": b"{}", "options/transit/problem.zip": b"PK", "parcels.csv": b""},
        {"options/best/legs.csv": None, "options/transit/ends.csv": None},
    ],
)
def test_a_lost_or_garbled_summary_or_plan_is_named_with_status_1(folder, cli, contents):
    for name, content in contents.items():
        (folder / name).unlink() if content is None else (folder / name).write_bytes(content)
    done = cli("check", folder)
    assert done.status == 1
    assert [name for name in contents if name not in done.err] == []


def test_a_plan_saved_over_a_study_or_apart_from_it_is_checked_as_a_plan(folder, tmp_path, cli):
    lastmile.load_plan(folder).save(tmp_path / "apart")
    assert "other files are not here" in cli("check", tmp_path / "apart").err
    for name in PLAN_FILES:  # as release 0.2.0 let a plan be saved
        shutil.copy(folder / "options/best" / name, folder)
    assert "holds a valid plan" in cli("check", folder).out


def test_a_study_of_format_1_passes_and_its_faults_are_found(tmp_path, cli):
    folder = shutil.copytree(FORMAT_1 / "study", tmp_path / "study")
    assert "accounted for in both arms" in cli("check", folder).out
    spoilings = [
        ("comparison.csv", "", "cost", 0, "cost does not follow"),
        ("tours.geojson", "arm == 'vans'", "km", plus(5), "its hours do not follow"),
        ("deliveries.csv", "by == 'van'", "transit_tour", 1, "no such transit_tour from its base"),
        ("summary.json", "", "comparison.vans.van_km", 99, "comparison.vans.van_km is 99"),
        ("summary.json", "", "verdict", "Transit wins.", "should begin 'Transit carries 2 of 3"),
    ]
    assert_caught(folder, spoilings)
    (folder / "deliveries.csv").unlink()
    assert check_plan(folder) == ["deliveries.csv is missing"]


def test_a_study_of_release_0_2_is_checked_loaded_and_exported(tmp_path):
    """It is the county's, which stores no seconds."""
    shutil.unpack_archive(FORMAT_1.with_name("format_2.zip"), folder := tmp_path / "study")
    study = lastmile.load_study(folder)
    study.save(tmp_path / "again")
    for path in (*folder.rglob("*.csv"), *folder.rglob("*.geojson")):
        assert (tmp_path / "again" / path.relative_to(folder)).read_bytes() == path.read_bytes()
    assert study.summary["verdict"].partition(". ")[0] in study._repr_html_()
    doors = pd.read_excel(study.export(tmp_path)[0], "Tours").query("Place == 'Door'")
    assert set((doors["Leave"] - doors["Arrive"]).dt.round("s")) == {pd.Timedelta(minutes=2)}
    spoil(folder / "options/hubs/calls.csv", "tour == '1' and call == '1'", "done", later(-1))
    assert {fault.partition(",")[0] for fault in check_plan(folder)} == {
        "options/hubs/calls.csv",
        "options/hubs/deliveries.csv",
    }
