import pandas as pd
import pytest

from tests.study.village import write_village


def test_a_sweep_writes_a_table_and_a_page_and_names_what_failed(cli, tmp_path):
    out = tmp_path / "out"
    varied = [
        "--vary",
        "date=2024-05-13,2031-01-01",
        "--vary",
        "demand.horizon=6h",
        "--vary",
        'options=["vans", "transit"]',
        "--vary",
        'demand.ready=["9:00"]',
    ]
    done = cli("sweep", write_village(tmp_path), *varied, "--out", out)
    assert done.status == 0
    assert "scenario 2 failed" in done.err
    table = pd.read_csv(out / "sweep.csv")
    assert table[["date", "status"]].to_numpy().tolist() == [["2024-05-13", "ok"], ["2031-01-01", "failed"]]
    assert table["saved_van_km"][0] == pytest.approx(11.6)
    assert "lastmile-" not in table["error"][1]
    assert "2024-05-13" in (out / "report.html").read_text(encoding="utf-8")


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["--vary", "depots.cuont=1,2"], "the nearest is depots.count"),
        (["--vary", "depots"], "give KEY=V1,V2"),
        (["--vary", "depots=1,-2"], "depots.count is -2"),
        (["--vary", "depots=1", "--vary", "depots.count=2"], "varied twice"),
        (["--vary", "depots=1", "--workers", "0"], "--workers is 0"),
    ],
)
def test_bad_input_is_refused_before_anything_runs(cli, tmp_path, words, message):
    refused = cli("sweep", write_village(tmp_path), *words, "--out", tmp_path / "out")
    assert refused.status == 2
    assert message in refused.err
    assert not (tmp_path / "out").exists()
