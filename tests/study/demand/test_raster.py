"""Small rasters whose residents can be counted on paper."""

import numpy as np
import pytest
import rasterio
import shapely

from lastmile.study.demand.raster import read_raster


def read(folder, cells, area, west=10.0, step=0.01, kind="uint16"):
    """The raster's top left corner is at 50° north."""
    cells = np.array(cells, kind)
    grid = rasterio.Affine(step, 0, west, 0, -step, 50)
    size = {"height": len(cells), "width": cells.shape[1], "count": 1}
    with rasterio.open(folder / "a.tif", "w", "GTiff", **size, dtype=kind, crs=4326, transform=grid) as file:
        file.write(cells, 1)
    return read_raster(folder / "a.tif", shapely.box(*area), "the area")


@pytest.mark.parametrize(
    ("area", "residents"),
    [
        ((10.006, 49.976, 10.024, 49.994), 3240),
        ((10.011, 49.981, 10.013, 49.984), 60),
        ((10, 49.98, 10.01, 50), 2000),
    ],
)
def test_a_cut_cell_counts_by_its_share_and_keeps_its_doors_inside(tmp_path, area, residents):
    people = read(tmp_path, np.full((3, 3), 1000), area)
    assert people.weight.sum() == pytest.approx(residents)
    assert shapely.union_all(people.shapes(np.arange(len(people.weight)))).area == pytest.approx(
        shapely.box(*area).area
    )
    assert shapely.contains_xy(shapely.box(*area), people.lon, people.lat).all()


@pytest.mark.parametrize(
    ("cells", "kind", "residents"),
    [
        ([20, 65535, 30], "uint16", 50),
        ([20, 255, 255], "uint8", 20),
        ([20, 3.4e38, 9999], "float32", 20),
        ([200, 255, 255], "uint8", 710),
        ([20, 60000, 30], "uint16", 60050),
    ],
)
def test_an_undeclared_fill_value_is_no_residents(tmp_path, cells, kind, residents):
    people = read(tmp_path, [cells], (9, 49, 11, 51), kind=kind)
    assert people.weight.sum() == residents
    assert any("does not declare" in note.message for note in people.notes) == (residents < sum(cells))


@pytest.mark.parametrize(("west", "values"), [(-75, [286, 287]), (-1, [1, 360])])
def test_longitudes_from_0_to_360(tmp_path, west, values):
    people = read(tmp_path, [np.arange(1, 361)], (west, 49, west + 2, 50), west=0, step=1)
    assert people.weight.tolist() == values
    assert sorted(people.lon) == [west + 0.5, west + 1.5]
