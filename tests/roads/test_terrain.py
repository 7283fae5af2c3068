import numpy as np
import pyproj
import pytest
import rasterio
from scipy.optimize import brentq

from lastmile.roads import read_roads
from lastmile.roads.paces import OwnPower
from lastmile.roads.terrain import read_terrain
from lastmile.roads.travel_times import TravelTimes
from planner_io.errors import InputError
from tests.roads.towns import DEGREE_M, at, town

ROAD = ("", *((0, north) for north in range(0, 4001, 500)))


def raster(path, height, crs="EPSG:4326", unit=None, west=-500, **profile):
    """Cells of 20 m, whose values are `height(metres north)`."""
    to_crs = pyproj.Transformer.from_crs(4326, crs, always_xy=True)
    left, top = to_crs.transform(west / DEGREE_M, 4500 / DEGREE_M)
    right, bottom = to_crs.transform((west + 1000) / DEGREE_M, -500 / DEGREE_M)
    values = np.tile(height(np.arange(4490, -500, -20.0))[:, None], 50).astype("float32")
    grid = rasterio.Affine((right - left) / 50, 0, left, 0, (bottom - top) / 250, top)
    with rasterio.open(path, "w", "GTiff", 50, 250, 1, crs, grid, "float32", **profile) as file:
        file.write(values, 1)
        file.units = [unit]
    return path


def up_and_down(path, *ways, network="bike", kmh=14):
    """The seconds from 1 km north to 3 km north, and back; and the notes."""
    roads = town(*(ways or [ROAD]), network=network)
    terrain, notes = read_terrain(path, roads.ways)
    ends = at((0, 1000), (0, 3000))
    seconds = TravelTimes(roads, OwnPower(network, kmh, terrain)).pairs(ends, ends[::-1])[1]
    return seconds, [note.message for note in notes]


def bike_s(grade):
    def pace(grade):
        return 1 / brentq(lambda v: v * (215 * 9.81 * (0.01 + grade) + 0.6 * v**2) - 350, 0.1, 20)

    return 2000 * (3.6 / 14 + pace(grade) - pace(0))


@pytest.mark.parametrize(("crs", "unit", "scale"), [("EPSG:4326", None, 1), ("EPSG:32631", "ft", 1 / 0.3048)])
def test_a_bike_climbs_as_its_power_allows_and_gains_nothing_downhill(tmp_path, crs, unit, scale):
    path = raster(tmp_path / "hill.tif", lambda north: 0.06 * north * scale, crs, unit)
    assert up_and_down(path)[0] == pytest.approx([bike_s(0.06), bike_s(0)], rel=0.005)


def test_a_walker_follows_toblers_function(tmp_path):
    path = raster(tmp_path / "hill.tif", lambda north: 0.12 * north)
    seconds, _ = up_and_down(path, network="walk", kmh=4.5)
    assert seconds == pytest.approx(1600 * np.exp([3.5 * 0.12, 3.5 * 0.02]), rel=0.005)


@pytest.mark.parametrize(("tags", "is_level"), [("bridge=yes", True), ("tunnel=yes", True), ("", False)])
def test_bridges_and_tunnels_do_not_follow_the_terrain(tmp_path, tags, is_level):
    path = raster(tmp_path / "gorge.tif", lambda north: np.minimum(abs(north - 2000) / 10, 40))
    ways = ("", (0, 0), (0, 1500)), (tags, (0, 1500), (0, 2000), (0, 2500)), ("", (0, 2500), (0, 4000))
    assert (up_and_down(path, *ways)[0][0] < 1.001 * bike_s(0)) == is_level


@pytest.mark.parametrize("profile", [{"nodata": -32768}, {}])
def test_a_void_is_bridged_and_noted_whether_or_not_its_value_is_declared(tmp_path, profile):
    def height(north):
        return np.where(abs(north - 2000) < 300, -32768, 0.06 * north)

    seconds, notes = up_and_down(raster(tmp_path / "hill.tif", height, **profile))
    assert seconds[0] == pytest.approx(bike_s(0.06), rel=0.005)
    assert "voids" in notes[-1]


@pytest.mark.parametrize(
    ("height", "settings", "words"),
    [
        (lambda north: north * 0, {"west": 9000}, "do not overlap"),
        (lambda north: np.where(north > 900, np.nan, 5), {}, "no height for 78%"),
        (lambda north: north * 0.06 / 0.3048, {}, "seem to be in feet"),
        (lambda north: north * 0, {"unit": "people"}, "metres or feet"),
    ],
)
def test_heights_that_cannot_be_the_towns_are_refused(tmp_path, height, settings, words):
    with pytest.raises(InputError, match=f"bad.tif.*{words}"):
        up_and_down(raster(tmp_path / "bad.tif", height, **settings))


def test_a_file_that_is_no_geotiff_is_refused(tmp_path):
    (tmp_path / "bad.tif").write_text("heights")
    with pytest.raises(InputError, match=r"cannot read bad\.tif"):
        up_and_down(tmp_path / "bad.tif")


def test_in_porto_the_climb_from_the_river_takes_much_longer_than_the_way_down(shared):
    roads = read_roads(shared / "data/porto/porto.osm.pbf", network="bike")
    terrain, _ = read_terrain(shared / "data/porto/porto_dem_srtm.tif", roads.ways)
    ends = np.array([(41.1408, -8.6160), (41.1610, -8.6045)])  # Ribeira and Marquês
    metres, seconds = TravelTimes(roads, OwnPower("bike", 14, terrain)).pairs(ends, ends[::-1])
    up, down = seconds / metres
    assert up > 1.5 * down
