import numpy as np
import osmium
import pandas as pd
import pyproj
import pytest
import rasterio
import shapely
from scipy.spatial import KDTree

from lastmile import InputError
from lastmile.roads.reading import read_extract
from lastmile.study.demand.raster import read_raster
from lastmile.study.model.reading import read_inputs
from lastmile.study.scenario.reading import load_scenario
from lastmile.study.scenario.streets import read_streets
from planner_io.geodesy import on_sphere
from tests.study.town import box, degrees, houses, metres, square, write_town

PEOPLE = 'population = "people.csv"\ncount = 2000'
SOUTH, NORTH = box(-500, 0, 500, 2000), box(-500, 3000, 500, 5000)


def read(path, changes=None):
    scenario = load_scenario(path, changes)
    return read_inputs(scenario, read_streets(scenario))[1]


def write_districts(folder, **districts):
    rows = [(name, people, shape.wkt) for name, (shape, people) in districts.items()]
    pd.DataFrame(rows, columns=["name", "population", "wkt"]).to_csv(folder / "people.csv", index=False)


def write_raster(path, cells, crs="EPSG:25833", corner=(-1000, 5500), cell_m=1000):
    x, y = pyproj.Transformer.from_crs(4326, 25833, always_xy=True).transform(*degrees(*corner))
    cells, grid = np.array(cells, "float32"), rasterio.Affine(cell_m, 0, x, 0, -cell_m, y)
    shape = dict(zip(("height", "width"), cells.shape, strict=True))
    with rasterio.open(
        path, "w", "GTiff", **shape, count=1, dtype="float32", crs=crs, transform=grid, nodata=99
    ) as file:
        file.write(cells, 1)


@pytest.mark.parametrize(
    ("building", "houses_worth"),
    [
        ([square(200, 4030, 20, building="apartments", **{"building:levels": "5"})], 10),
        ([square(200, 4030, 20, building="apartments", height="15 m")], 10),
        ([square(200, 4030, 20, building="apartments", **{"building:levels": "many"})], 8),
        ([square(200, 4030, 40, building="office")], 4),
        ([square(200, 4030, 40, building="yes")], 3 + 13 / 4),
        ([square(200, 4030, 40, building="yes"), square(200, 4030, 200, landuse="industrial")], 0.4),
        ([square(200, 4030, 40, building="garages")], 0),
        ([square(200, 4030, 4, building="yes")], 0),
        ([square(2000, 4030, 40, building="apartments")], 0),  # no street leads there
    ],
)
def test_a_building_gets_parcels_by_its_floor_area_and_kind(tmp_path, building, houses_worth):
    day = read(write_town(tmp_path, houses(1000) + building, "count = 20000"))
    _, north = metres(day.parcels)
    assert (north > 3000).mean() == pytest.approx(houses_worth / (houses_worth + 10), rel=0.1)
    assert set(north.round(-1)) <= {1020, 4030}
    assert day.demand["doors"] == {"buildings": 20000}


@pytest.mark.parametrize(
    ("ways", "changes"), [(houses(1000, 2), {}), (houses(1000), {"demand.doors": "streets"})]
)
def test_with_few_buildings_doors_lie_along_residential_streets(tmp_path, ways, changes):
    day = read(write_town(tmp_path, ways), changes)
    east, north = metres(day.parcels)
    assert north.round().value_counts(normalize=True).to_dict() == pytest.approx(
        {1000: 0.5, 4000: 0.5}, abs=0.04
    )
    assert np.quantile(east, [0.25, 0.75]) == pytest.approx([100, 300], abs=15)
    assert "along residential streets" in day.demand["made"]


def test_the_buildings_of_a_place_are_downloaded_too(tmp_path, monkeypatch):
    path, asked = write_town(tmp_path, houses(1000)), []

    def download(place, extract, selectors=()):
        asked.extend(selectors)
        read_extract(tmp_path / "town.osm", extract)
        return []

    monkeypatch.setattr("lastmile.roads.download.download", download)
    path.write_text(path.read_text().replace('roads = "town.osm"', 'place = "Town"'))
    assert read(path).demand["doors"] == {"buildings": 2000}
    assert 'way["building"]' in asked


def test_streets_with_no_mapped_buildings_are_noted(tmp_path):
    scenario = load_scenario(write_town(tmp_path, houses(1000)))
    network, _ = read_inputs(scenario, read_streets(scenario))
    assert any("50% of the residential streets" in str(note) for note in network.notes)


def test_districts_set_how_many_and_each_uses_its_best_guide(tmp_path):
    write_districts(tmp_path, south=(SOUTH, 300), north=(NORTH, 600), east=(box(2000, 0, 3000, 1000), 100))
    parcels = read(write_town(tmp_path, houses(1000), PEOPLE)).parcels
    shares = parcels["district"].value_counts(normalize=True).to_dict()
    assert shares == pytest.approx({"south": 0.3, "north": 0.6, "east": 0.1}, abs=0.03)
    north = metres(parcels)[1].round().groupby(parcels["district"]).agg(set)
    assert (north["south"], north["north"]) == ({1020}, {4000})
    assert min(north["east"]) < 50 and 950 < max(north["east"]) <= 1000


def test_with_no_roads_doors_spread_over_all_parts_of_a_district(tmp_path):
    district = shapely.union(SOUTH.difference(box(-250, 500, 250, 1500)), box(-500, 3000, 500, 3500))
    write_districts(tmp_path, all=(district, 10))
    parcels = read(write_town(tmp_path, demand=PEOPLE, roads=False)).parcels
    assert shapely.intersects_xy(district.buffer(1e-6), parcels["lon"], parcels["lat"]).all()
    north = metres(parcels)[1]
    assert np.histogram(north, [0, 500, 1500, 2000, 3500])[0] / 2000 == pytest.approx([0.25] * 4, abs=0.03)


def test_a_point_stands_for_the_homes_nearest_to_it(tmp_path):
    rows = [(*degrees(0, north), people) for north, people in ((0, 1), (0, 1), (3000, 6))]
    pd.DataFrame(rows, columns=["lon", "lat", "population"]).to_csv(tmp_path / "people.csv", index=False)
    path = write_town(tmp_path, houses(1000) + houses(4000), PEOPLE)
    shares = metres(read(path).parcels)[1].round().value_counts(normalize=True).to_dict()
    assert shares == pytest.approx({1020: 0.25, 4020: 0.75}, abs=0.03)


def test_format_1_keeps_its_doors(tmp_path):
    write_districts(tmp_path, south=(SOUTH, 300))
    path = write_town(tmp_path, houses(1000), PEOPLE)
    path.write_text(path.read_text().replace("version = 2", "version = 1"))
    parcels = read(path).parcels
    east, north = metres(parcels)
    assert 145 < np.hypot(east, north - 1000).max() < 151
    assert parcels[["lat", "lon"]].iloc[0].tolist() == [52.507932, 13.398674]  # as the first release drew it


def test_a_count_from_residents_within_an_area(tmp_path):
    write_districts(tmp_path, south=(SOUTH, 3000), north=(NORTH, 6000))
    path = write_town(tmp_path, demand='population = "people.csv"\nparcels_per_resident_year = 25')
    assert len(read(path).parcels) == 9000 * 25 / 300
    (tmp_path / "area.csv").write_text(f'wkt\n"{box(-900, 0, 900, 4500).wkt}"')
    for area in ("area.csv", box(-900, 0, 900, 4500).bounds):
        day = read(path, {"demand.area": area, "demand.days_a_year": 250})
        assert (day.demand["residents"], len(day.parcels)) == (3000 + 4500, 750)
    path = write_town(tmp_path, demand="residents = 1200\nparcels_per_resident_year = 25")
    assert len(read(path).parcels) == 100


def test_a_raster_in_metres_sets_how_many(tmp_path):
    cells = np.full((6, 30), 99.0)
    cells[1, 1], cells[4, 1], cells[0, 29] = 9000, 3000, 1e6  # the last lies far from the town
    write_raster(tmp_path / "people.tif", cells, corner=(-1300, 5500))
    demand = 'population = "people.tif"\nparcels_per_resident_year = 50'
    demand += f"\narea = {list(box(-2000, -1000, 2000, 6000).bounds)}"
    day = read(write_town(tmp_path, houses(1000) + houses(4000), demand))
    assert len(day.parcels) == 2000
    shares = metres(day.parcels)[1].round().value_counts(normalize=True).to_dict()
    assert shares == pytest.approx({1020: 0.25, 4020: 0.75}, abs=0.03)


@pytest.mark.parametrize(
    ("raster", "message"),
    [
        ({"crs": None}, "people.tif has no CRS"),
        ({"cells": np.full((6, 3), 99)}, "people.tif has only no-data"),
        ({"cells": np.full((6, 3), np.nan)}, "people.tif has only no-data"),
        ({"corner": (90_000, 0)}, "people.tif and the street map do not overlap"),
        (None, "cannot read people.tif.*GeoTIFF"),
    ],
)
def test_a_bad_raster_is_named(tmp_path, raster, message):
    (tmp_path / "people.tif").write_text("lat,lon")
    if raster:
        write_raster(tmp_path / "people.tif", **{"cells": np.ones((6, 3))} | raster)
    with pytest.raises(InputError, match=message):
        read(write_town(tmp_path, demand='population = "people.tif"\ncount = 5'))


def test_a_raster_over_the_limit_is_refused(tmp_path, monkeypatch):
    write_raster(tmp_path / "people.tif", np.ones((60, 60)), cell_m=100)
    monkeypatch.setenv("LASTMILE_LIMIT_SCALE", "0.0001")
    with pytest.raises(InputError, match="over the limit of 2,500 cells"):
        read_raster(tmp_path / "people.tif", box(-2000, -2000, 6000, 6000), "the town")


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"demand.population": "far.csv"}, "the street map .* and the doors of far.csv .* do not overlap"),
        ({"demand.area": [10, 50, 11, 51]}, "the street map and demand.area do not overlap"),
        ({"demand.area": [11, 50, 10, 51]}, r"demand.area is .*\[west, south, east, north\]"),
        ({"demand.area": "far.csv"}, "far.csv, row 2.*is no polygon"),
        ({"demand.parcels_per_resident_year": 3}, "count or else parcels_per_resident_year"),
        ({"demand.residents": 3}, "takes residents with parcels_per_resident_year"),
    ],
)
def test_bad_demand_is_named(tmp_path, changes, message):
    (tmp_path / "far.csv").write_text("lat,lon\n53.5,13.4")
    with pytest.raises(InputError, match=message):
        read(write_town(tmp_path), changes)


def test_a_real_raster_is_counted_in_full(shared):
    population = read_raster(shared / "data/aruba_worldpop_2020.tif", shapely.box(-71, 12, -69, 13), "Aruba")
    assert population.weight.sum() == pytest.approx(106_766, abs=1)


def test_doors_drawn_for_districts_cover_their_homes(shared, tmp_path):
    extract = osmium.FileProcessor(shared / "data/newport/newport.osm.pbf").with_locations()
    firsts = (
        way.nodes[0]
        for way in extract.with_filter(osmium.filter.TagFilter(("building", "house")))
        if way.is_way()
    )
    homes = pd.DataFrame([(node.lat, node.lon) for node in firsts], columns=["lat", "lon"])
    counts = homes.groupby([homes["lon"] // 0.04 * 0.04, homes["lat"] // 0.03 * 0.03]).size()
    cells = {f"{x} {y}": (shapely.box(x, y, x + 0.04, y + 0.03), count) for (x, y), count in counts.items()}
    write_districts(tmp_path, **cells)
    day = read(shared / "cases/studies/newport/scenario.toml", {"demand.population": tmp_path / "people.csv"})
    doors = KDTree(on_sphere(day.parcels["lat"], day.parcels["lon"]))
    assert (doors.query(on_sphere(homes["lat"], homes["lon"]))[0] < 100).mean() > 0.9


@pytest.mark.parametrize("by_district", [False, True])
@pytest.mark.parametrize(("version", "share"), [(3, 0.5), (2, 0)])
def test_a_street_with_no_mapped_building_gets_as_many_doors_as_a_built_one(
    tmp_path, version, share, by_district
):
    write_districts(tmp_path, all=(box(-500, 0, 500, 5000), 100))
    path = write_town(tmp_path, houses(1000, 12), PEOPLE if by_district else "count = 2000")
    city = read(path, {"format_version": version})
    assert (metres(city.parcels)[1] > 3000).mean() == pytest.approx(share, abs=0.03)
    assert ("no mapped building" in city.demand["made"]) == bool(share)


def test_limits_by_the_hour_move_no_generated_door(tmp_path):
    def doors(**tags):
        lane = [(0, 2000), (400, 2000)], {"highway": "residential", **tags}
        return read(write_town(tmp_path, [lane], "count = 50")).parcels[["lat", "lon"]]

    assert doors().equals(doors(**{"motor_vehicle:conditional": "no @ (07:00-19:00)"}))
