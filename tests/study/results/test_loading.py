import json
import shutil
from dataclasses import asdict, replace
from pathlib import Path

import folium
import geopandas
import pandas as pd
import pyogrio
import pytest
import shapely

import lastmile
from lastmile.study.results import schema
from lastmile.study.results.unserved import limit_warning, warnings_of
from tests.study.results.subsets import only


@pytest.fixture(scope="module")
def loaded(county_folder):
    return lastmile.load_study(county_folder)


def texts(folder):
    files = [path for path in folder.rglob("*") if path.suffix in (".csv", ".geojson", ".json")]
    return {path.relative_to(folder): path.read_bytes() for path in files if not path.name.startswith(".")}


def test_a_loaded_study_saves_and_reports_as_the_planned_one(county, county_folder, loaded, tmp_path):
    loaded.save(tmp_path / "again")
    assert texts(tmp_path / "again") == texts(county_folder)
    assert loaded.recommended.figures == county.recommended.figures
    assert loaded._repr_html_() == county._repr_html_()
    pd.testing.assert_frame_equal(loaded.comparison, county.comparison)


def test_the_schema_knows_every_column_and_its_type(county, loaded):
    pairs = [(county, loaded, table) for table in (schema.OPTIONS, schema.WAREHOUSES, *schema.OF_FREIGHT)]
    pairs += [(county, loaded, table) for table in schema.BESIDE_VANS]
    pairs += [(county.recommended, loaded.recommended, table) for table in schema.OF_AN_OPTION]
    for planned, stored, table in pairs:
        frame = getattr(planned, table.name)
        assert set(frame) - {"geometry"} <= set(table.columns), table.file
        pd.testing.assert_frame_equal(getattr(stored, table.name), frame, check_dtype=False)


def test_the_streets_and_landmarks_of_the_map_are_stored(county, tmp_path):
    street = shapely.LineString([(10, 52), (10.1, 52)])
    streets = geopandas.GeoDataFrame({"highway": ["primary"]}, geometry=[street], crs=4326)
    place = {"kind": ["place"], "name": ["Estate"], "rank": [2]}
    landmarks = geopandas.GeoDataFrame(place, geometry=[shapely.Point(10, 52)], crs=4326)
    replace(only(county, "vans"), landmarks=landmarks, _streets=streets).save(tmp_path)
    study = lastmile.load_study(tmp_path)
    assert study.streets.to_numpy().tolist() == [["primary", street]]
    assert study.landmarks.to_numpy().tolist() == landmarks.to_numpy().tolist()


@pytest.mark.parametrize("name", ["doors", "tours", "depots"])
def test_tables_go_straight_into_folium_and_geopandas(county, name, tmp_path):
    layer = getattr(county.recommended, name)
    (feature,) = folium.GeoJson(layer.head(1)).data["features"]
    for column in layer.select_dtypes("datetimetz").head(1).dropna(axis=1):
        assert pd.Timestamp(feature["properties"][column]) == layer[column][0]
    north = geopandas.GeoDataFrame({"area": ["north"]}, geometry=[shapely.box(9, 52.1, 11, 53)], crs=4326)
    joined = geopandas.sjoin(layer, north)
    assert 0 < len(folium.GeoJson(joined).data["features"]) < len(layer)
    for file in ("layer.gpkg", "layer.geojson"):
        layer.to_file(tmp_path / file)
        assert pyogrio.read_info(tmp_path / file)["features"] == len(layer)


def test_deliveries_are_still_a_table_with_times(county):
    parcels = county.recommended.deliveries
    assert set(parcels["ready"].dt.hour) == {9}
    assert type(parcels) is type(county.deliveries) is pd.DataFrame


@pytest.mark.parametrize("names", [["vans"], ["hubs"], ["electric_vans", "bikes"], ["vans", "best"]])
def test_a_study_of_some_options_is_stored_checked_and_exported(county, names, tmp_path, cli):
    only(county, *names).save(tmp_path)
    assert lastmile.check_plan(tmp_path) == []
    assert not {"legs.csv", "deliveries.csv", "comparison.csv"} & {path.name for path in tmp_path.iterdir()}
    study = lastmile.load_study(tmp_path)
    assert study.options["option"].tolist() == names
    assert "transit_adds" not in study.summary
    assert cli("export", tmp_path).status == 0
    with pytest.raises(AttributeError, match=r"use study\.recommended"):
        _ = study.depots
    with pytest.raises(lastmile.InputError, match=f"no option 'transit'; choose one of {names[0]}"):
        study.explore(option="transit")


def test_the_audit_misses_an_option_that_was_asked_for_and_refuses_a_claim_beyond_them(county, tmp_path):
    study = only(county, "vans", "hubs")
    replace(study, summary=study.summary | {"transit_adds": county.summary["transit_adds"]}).save(tmp_path)
    assert "were not both planned" in lastmile.check_plan(tmp_path)[0]
    shutil.rmtree(tmp_path / "options/hubs")
    assert "options/hubs/calls.csv is missing" in lastmile.check_plan(tmp_path)


def test_warnings_that_were_stored_without_a_code_still_tell_how_an_option_fares(county, tmp_path):
    study = only(county, "vans")
    (note,) = limit_warning("late", ["a", "b"])
    summary = study.summary | {
        "warnings": [{key: asdict(note)[key] for key in ("source", "message", "count")}]
    }
    del summary["definitions"]
    replace(study, summary=summary).save(tmp_path)
    study = lastmile.load_study(tmp_path)
    (told,) = warnings_of(study.summary, study.recommended.deliveries, None)
    assert told.message == (
        "a, b are due sooner than a van could bring them alone (2 in all). In this plan no parcel is late"
    )


def test_a_folder_that_holds_no_whole_study_is_refused_with_the_remedy(county, tmp_path):
    with pytest.raises(lastmile.InputError, match=r"summary\.json is missing; name the --out folder"):
        lastmile.load_study(tmp_path)
    with pytest.raises(lastmile.InputError, match=r"format 1, which has no options\. load_plan"):
        lastmile.load_study(Path(__file__).parents[1] / "checking/format_1/study")
    study = only(county, "vans")
    study.save(tmp_path)
    (tmp_path / "options/vans/charges.csv").write_text("part\nvans")
    with pytest.raises(
        lastmile.InputError, match=r"options/vans/charges\.csv cannot be read: it has no column"
    ):
        lastmile.load_study(tmp_path)
    options = {"../vans": study.summary["options"]["vans"]}
    (tmp_path / "summary.json").write_text(json.dumps(study.summary | {"options": options}))
    with pytest.raises(lastmile.InputError, match="no name of a folder"):
        lastmile.load_study(tmp_path)
