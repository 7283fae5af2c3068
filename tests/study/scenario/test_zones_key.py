import pandas as pd
import pytest

from tests.study.town import box, houses, write_town


@pytest.mark.slow
def test_a_sweep_shows_what_a_zone_costs(cli, tmp_path):
    path = write_town(tmp_path, houses(1000), "count = 6")
    (tmp_path / "zones.csv").write_text(f'wkt\n"{box(20, 900, 500, 1100).wkt}"')
    varied = ["--vary", 'zones=zones.csv,""', "--vary", 'options=["vans"]']
    assert cli("sweep", path, *varied, "--workers", 1, "--out", tmp_path / "out").status == 0
    table = pd.read_csv(tmp_path / "out/sweep.csv", keep_default_na=False)
    assert table[["zones", "status"]].to_numpy().tolist() == [["zones.csv", "ok"], ["", "ok"]]
    assert table["vans_unserved"].tolist() == [6, 0]
