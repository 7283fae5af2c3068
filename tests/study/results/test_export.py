"""In the village, twelve parcels ride two buses from Alder to one depot, as each bus takes ten."""

import datetime as dt
import zipfile
from dataclasses import asdict, replace

import geopandas
import openpyxl
import pandas as pd
import pytest

import lastmile
from lastmile.study.results.export.sheets import sheets
from lastmile.study.results.export.work import WorkPlan
from lastmile.study.results.export.workbook import write_workbook
from lastmile.study.results.unserved import limit_warning
from tests.feeds import STOPS
from tests.study.town import RUNS, box
from tests.study.village import SCENARIO, write_village

FORMULA = '=HYPERLINK("x")'
VERSION_2 = SCENARIO.replace("version = 1", "version = 2").replace("count = 1", 'candidates = "depots.csv"')


def village_study(folder, runs, changes=None, **feed_files):
    path = write_village(folder, "XY" * 6, runs, VERSION_2, **feed_files)
    (folder / "depots.csv").write_text("stop_id\nD")
    parcels = folder / "parcels.csv"
    text = parcels.read_text().replace("X0", "007").replace("Y1,", "#N/A x,").replace("X2", "a\x07b")
    parcels.write_text(text.replace("ready", "ready,address").replace("13.4,09:00", "13.4,09:00,=1 High St"))
    return lastmile.run_study(path, changes=changes)


@pytest.fixture(scope="module")
def study(tmp_path_factory):
    stops = STOPS.replace("Dock", '"{}"'.format(FORMULA.replace('"', '""')))
    folder = tmp_path_factory.mktemp("village")
    (folder / "closed.csv").write_text(f'name,wkt\nPark,"{box(500, 0, 900, 400).wkt}"')
    return village_study(
        folder, RUNS, {"zones": "closed.csv", "options": ["vans", "bikes", "transit"]}, stops=stops
    )


@pytest.fixture(scope="module")
def files(study, tmp_path_factory):
    return study.export(tmp_path_factory.mktemp("export"), "transit")


@pytest.fixture(scope="module")
def book(files):
    return pd.read_excel(files[0], None, dtype={"Parcel": str}, keep_default_na=False, na_values=[""])


def at(clock):
    return dt.datetime.fromisoformat(f"2024-05-13 {clock}")


def test_the_loading_list_names_stops_and_empties_each_run(book):
    moves = book["Runs"].groupby(["Run", "Time", "Stop", "Action"], sort=False)["Parcels"].sum()
    assert list(moves.index) == [
        ("T1", at("09:30"), "Alder", "Load"),
        ("T1", at("09:50"), FORMULA, "Unload"),
        ("T2", at("10:30"), "Alder", "Load"),
        ("T2", at("10:50"), FORMULA, "Unload"),
    ]
    assert moves.sum() == 24 and moves.max() <= 10
    assert book["Runs"].groupby("Run")["Parcels aboard"].last().tolist() == [0, 0]
    assert set(book["Runs"]["Towards"]) == {FORMULA}
    assert book["Runs"]["Remark"].isna().all()


def test_addresses_reach_the_doors(book):
    assert set(book["Tours"].query("Place == 'Door'")["Address"]) == {"=1 High St"}
    assert set(book["Parcels"]["Address"]) == {"=1 High St"}


def test_late_parcels_and_long_tours_are_marked(study):
    vans = study.plans["vans"]
    parcels = vans.deliveries.assign(late=vans.deliveries["parcel_id"] == "007", overlong=True)
    parcels = parcels.drop(columns="unserved_reason")  # as in release 0.2.0
    vans = replace(vans, deliveries=parcels, tours=vans.tours.assign(overlong=True))
    limit = "007 are due sooner than a van could bring them alone"
    summary = study.summary | {"warnings": [asdict(*limit_warning("late", ["007"]))]}
    found = sheets(WorkPlan(vans, study.warehouses, summary))
    assert found["Parcels"].set_index("Parcel")["Remark"]["007"] == "late; on too long a tour"
    assert found["Dispatch"]["Remark"].tolist() == ["too long a tour; 1 late"]
    assert found["Tours"]["Remark"].str.contains("007: late").sum() == 1
    assert f"{limit}. In this plan 1 parcel is late" in dict(found["Overview"].to_numpy())["Warning"]
    told = replace(vans, deliveries=parcels.assign(unserved_reason="it is too far"))
    assert set(sheets(WorkPlan(told, study.warehouses, summary))["Parcels"]["Remark"]) == {"it is too far"}
    served = sheets(WorkPlan(study.plans["bikes"], study.warehouses, summary))["Overview"]
    assert dict(served.to_numpy())["Warning"].endswith("In this plan no parcel is late")


def test_headers_stand_over_their_values_and_long_text_has_room(files):
    book = openpyxl.load_workbook(files[0])
    sides = {cell.value: cell.alignment.horizontal for cell in book["Tours"][1]}
    assert [sides[name] for name in ("Place", "Arrive", "km")] == [None, "right", "right"]
    longest = max(book["Overview"]["B"], key=lambda cell: len(str(cell.value)))
    assert book["Overview"].row_dimensions[longest.row].height >= 30


def test_dispatch_is_in_time_for_the_run(book):
    first = book["Dispatch"].iloc[0]
    # 2 minutes at the stop, 300 m at 14 km/h, and 8 minutes of loading.
    assert abs(first["Leave"] - at("09:26:43")).total_seconds() <= 1
    assert first["Leave"] - first["Start loading"] == dt.timedelta(minutes=8)
    assert first[["To", "For the run"]].tolist() == ["Alder", f"bus 1 towards {FORMULA} at 09:30"]
    assert book["Dispatch"]["Parcels"].sum() == 12


def test_tours_run_forward_and_deliver_each_parcel_once(book):
    for _, tour in book["Tours"].groupby("Tour"):
        assert tour["Action"].iloc[[0, -1]].tolist() == ["Load", "Return"]
        assert pd.Series(tour[["Arrive", "Leave"]].to_numpy().ravel()[:-1]).is_monotonic_increasing
    assert sorted(", ".join(book["Tours"]["Parcel ids"].dropna()).split(", ")) == sorted(
        book["Parcels"]["Parcel"]
    )


def test_peak_stock_is_that_of_a_count_by_the_parcel(book):
    parcels, stock = book["Parcels"], book["Stock"].set_index(["Kind", "Place"])["Peak parcels"]
    leaves = parcels["Tour"].map(book["Tours"].query("Action == 'Load'").set_index("Tour")["Leave"])
    held = max(((parcels["At depot"] <= time) & (time <= leaves)).sum() for time in parcels["At depot"])
    fullest = book["Runs"]["Parcels aboard"].max()
    assert stock.to_dict() == {
        ("Depot", FORMULA): held,
        ("Stop", "Alder"): fullest,
        ("Stop", FORMULA): fullest,
    }


def test_vehicles_by_the_hour_are_those_of_a_count_by_the_minute(study, book):
    tours = study.plans["transit"].tours
    start = tours["depart"].dt.tz_localize(None)
    end = start + pd.to_timedelta(tours["hours"], unit="h")
    minutes = pd.date_range(at("09:00"), end.max(), freq="min")
    out = pd.Series([((start <= minute) & (minute < end)).sum() for minute in minutes], minutes)
    staff = book["Staff"].set_index("Hour from")
    assert staff["Bikes"].to_dict() == out.resample("h").max().to_dict()
    assert staff["Handlers"].tolist()[:3] == [1, 1, 0]
    assert staff["Staff"].iloc[0] == 2


def test_text_stays_text(files, book):
    cells = [cell for sheet in openpyxl.load_workbook(files[0]) for row in sheet for cell in row]
    assert {cell.data_type for cell in cells if cell.value == FORMULA} == {"s"}
    with zipfile.ZipFile(files[0]) as parts:
        assert not any(b"<f>" in parts.read(name) for name in parts.namelist())
    assert {"007", "#N/A x", "a\ufffdb"} < set(book["Parcels"]["Parcel"])


def test_the_geopackage_has_all_layers(study, files):
    layers = {
        name: geopandas.read_file(files[1], layer=name) for name in geopandas.list_layers(files[1])["name"]
    }
    assert list(layers) == ["warehouses", "depots", "stops", "doors", "tours", "rides", "closed_zones"]
    assert {layer.crs.to_epsg() for layer in layers.values()} == {4326}
    assert layers["doors"]["parcel_id"].tolist() == study.plans["transit"].deliveries["parcel_id"].tolist()
    assert [lat for _, lat in layers["rides"].geometry[0].coords] == [52.5, 52.51, 52.53, 52.54]


def test_a_saved_study_gives_the_same_for_each_option(study, files, cli, tmp_path):
    study.save(tmp_path)
    for option in ("vans", "transit"):
        assert cli("export", tmp_path, "--option", option).status == 0
    for path in (*files, *study.export(tmp_path / "vans", "vans")):
        option = "transit" if path in files else "vans"
        saved = tmp_path / "options" / option / path.name
        if path.suffix == ".xlsx":
            assert saved.read_bytes() == path.read_bytes()
        else:
            pd.testing.assert_frame_equal(
                *(geopandas.read_file(each, layer="doors") for each in (path, saved))
            )
    assert "choose one of vans" in cli("export", tmp_path, "--option", "../vans").err
    (tmp_path / "options/vans/calls.csv").unlink()
    assert "not a whole study" in cli("export", tmp_path, "--option", "vans").err

    # A study with no zones takes its place, but not that of the user's files.
    stale, own = tmp_path / "options/vans/operator.xlsx", tmp_path / "options/vans/notes.txt"
    for path in (stale, own):
        path.write_text("mine")
    summary = study.summary | {"scenario": study.summary["scenario"] | {"zones": None}}
    replace(study, zones=None, summary=summary).save(tmp_path)
    zones = tmp_path / "closed_zones.geojson"
    assert (zones.exists(), stale.exists(), own.read_text()) == (False, False, "mine")


@pytest.mark.parametrize("is_one_bus", [False, True])
def test_a_change_of_run(tmp_path, is_one_bus):
    trips = f"route_id,service_id,trip_id,block_id\nR,S,T1,1\nR,S,T2,{1 if is_one_bus else 2}"
    changes = {
        "options": ["transit"],
        "routing.max_transfers": 1,
        "routing.vehicle_capacity": 20,
        "first_leg.radius_m": 500,
    }
    runs = {"T1": "A 09:30, B 09:35", "T2": "B 10:05, D 10:20"}
    headways = "trip_id,start_time,end_time,headway_secs\n" + "T1,09:30:00,09:31:00,600" * (not is_one_bus)
    study = village_study(tmp_path, runs, changes, trips=trips, frequencies=headways)
    found = sheets(WorkPlan(study.plans["transit"], study.warehouses, study.summary))
    about = "about " * (not is_one_bus)
    assert set(found["Dispatch"]["For the run"]) == {f"bus 1 towards Birch at {about}09:30"}
    assert set(found["Runs"].query("Towards == 'Birch'")["Remark"]) == {"time not exact" * (not is_one_bus)}
    assert ("Times of runs" in dict(found["Overview"].to_numpy())) != is_one_bus
    at_birch = found["Runs"].query("Stop == 'Birch'")["Action"].unique().tolist()
    assert at_birch == (["Keep aboard", "Is aboard"] if is_one_bus else ["Unload", "Load"])
    assert found["Stock"].query("Place == 'Birch'")["Peak parcels"].tolist() == [12] * (not is_one_bus)
    assert (found["Staff by place"]["Place"] == "Stop Birch").sum() == 2 * (not is_one_bus)


def test_markup_links_and_array_formulas_stay_text_and_times_keep_their_clock(tmp_path):
    texts = ["<r><t>x</t></r>", "<r>&</r>", "{=1+1}", "https://example.org", "-1", "007"]
    times = pd.date_range("2025-03-30 00:30", periods=6, freq="h", tz="Europe/Berlin")
    table = pd.DataFrame({"=text": texts, "at": times})
    tables = {"First": table[["=text"]], "Second": table}
    write_workbook(tables, times[0].date(), tmp_path / "book.xlsx", "R&G")
    rows = list(sheet := openpyxl.load_workbook(tmp_path / "book.xlsx")["Second"])
    assert (sheet.oddHeader.left.text, sheet.oddHeader.right.text) == ("&B&A", "R\uff06G")
    assert sheet.oddFooter.right.text == "Page &P of &N"
    assert [(text.value, text.data_type) for text, _ in rows] == [(text, "s") for text in ["=text", *texts]]
    assert [at.value for _, at in rows[1:]] == times.tz_localize(None).tolist()
    assert [text.quotePrefix for text, _ in rows] == [True, False, False, False, False, True, False]
