import csv
import json

import pytest

from tests.feeds import DATE, write_feed

RUNS = {"T1": "A 08:00, B, C 08:15", "T2": "C 10:30, A 10:45", "back": "A 09:00, B 08:00"}


def test_feed_is_described(cli, tmp_path):
    result = cli("feed", write_feed(tmp_path / "city.zip", RUNS))
    shown = " ".join(result.out.split())
    assert result.status == 0
    for words in (
        "Agencies Test Transit",
        "Service 2024-01-01 to 2024-12-31",
        "Busiest day 2024-01-01; init takes 2024-12-31",
        "Day shown 2024-01-01",
        "Runs by mode bus 2",
        "09:00 0 10:00 1 #",
        "blank times were interpolated",
        "run backwards were skipped",
    ):
        assert words in shown


def test_json_counts_one_service_day(cli, tmp_path):
    frequencies = "trip_id,start_time,end_time,headway_secs\nT2,23:00:00,25:00:00,3600"
    path = write_feed(tmp_path / "city", RUNS, frequencies=frequencies)
    summary = json.loads(cli("feed", path, "--date", DATE, "--json").out)
    assert [summary[name] for name in ("trips", "runs", "calls")] == [2, 3, 7]
    assert summary["runs_by_hour"] == {"08": 1, "23": 1, "24": 1}


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        (["--date", "2030-01-01"], "2024-01-01 to 2024-12-31"),
        (["--max-unpacked-gb", "1e-9"], "raise --max-unpacked-gb"),
        (["--max-runs", "0"], "--max-runs is 0"),
        (["--encoding", "klingon"], "--encoding is 'klingon'"),
    ],
)
def test_bad_input_exits_with_2(cli, tmp_path, flags, cause):
    result = cli("feed", write_feed(tmp_path / "city.zip"), *flags)
    assert (result.status, result.out) == (2, "")
    assert cause in result.err


def test_real_feeds_match_their_reference_counts(cli, shared):
    with (shared / "cases/feeds.tsv").open() as file:
        rows = list(csv.DictReader(file, delimiter="\t"))
    assert rows
    for row in rows:
        summary = json.loads(cli("feed", shared / "cases" / row["feed"], "--date", row["date"], "--json").out)
        assert row == row | {name: str(summary[name]) for name in ("trips", "runs", "calls")}


def test_real_flex_feed_says_what_it_left_out(cli, shared):
    result = cli("feed", shared / "data/feeds/cobb-flex")
    assert "Flex calls" in result.out + result.err
    assert result.status == 0 or "no timed trip remains" in result.err
