import csv
import io

import numpy as np
import pandas as pd
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st
from pandas.testing import assert_frame_equal

from planner_io.tables import read_table
from planner_io.written import read_written, write_table


@settings(max_examples=150)
@given(st.lists(st.text("=+-@'\" ,;\t\r\na1é", max_size=6), min_size=1, max_size=5))
@example(["=1+1", "+a", "-a", "@SUM(1)", "\t=1", "a;=1", "'=1", "NA", "007", ""])
def test_text_is_no_formula_and_reads_back(tmp_path_factory, texts):
    path = tmp_path_factory.getbasetemp() / "written.csv"
    frame = pd.DataFrame({"=name": pd.Series(texts, dtype="str")})
    write_table(frame, path)
    assert_frame_equal(read_written(path, {}), frame)
    for delimiter in ",;\t":
        rows = csv.reader(io.StringIO(path.read_bytes().decode(), newline=""), delimiter=delimiter)
        live = [cell for row in rows for cell in row if cell.lstrip()[:1] in ("=", "+", "-", "@")]
        assert all(cell[0] == "-" and cell[1:].isdigit() for cell in live)


def test_numbers_and_times_read_back_exactly(tmp_path):
    columns = {
        "km": [-0.1, 1 / 3, np.nan, np.inf],
        "count": [-1, 0, 2**60 + 1, 3],
        "late": [True, False, True, True],
        "at": pd.to_datetime(["2025-04-03 11:05", None, "2025-01-01 00:00", None], utc=True).tz_convert(
            "Europe/Oslo"
        ),
    }
    frame = pd.DataFrame(columns)
    write_table(frame, tmp_path / "out.csv")
    assert_frame_equal(
        read_written(tmp_path / "out.csv", frame.dtypes.astype(str).to_dict()), frame, check_exact=True
    )


def test_output_serves_as_input(tmp_path):
    write_table(pd.DataFrame({"id": ["=a", "-b", "'c"]}), tmp_path / "out.csv")
    assert read_table(tmp_path / "out.csv", "stops", {"id": ()}).text("id").tolist() == ["=a", "-b", "'c"]


@pytest.mark.parametrize("zone", [None, "UTC", "America/St_Johns", "Europe/Berlin"])
@pytest.mark.parametrize("step", ["7h1s", "7h1ms"])
def test_times_are_written_as_isoformat_does_across_a_change_of_clocks(tmp_path, zone, step):
    times = pd.date_range("2025-03-08", periods=99, freq=step, tz=zone)
    write_table(pd.DataFrame({"at": times}), tmp_path / "times.csv")
    assert (tmp_path / "times.csv").read_text().split()[1:] == [time.isoformat() for time in times]
