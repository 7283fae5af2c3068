import json

import pandas as pd
import pytest

from tests.study.town import degrees, write_town


def trip(north, **more):
    """From stop A up the primary road, on which traffic flows freely at 50 km/h."""
    lon, lat = degrees(0, north)
    return {"origin_lat": 52.5, "origin_lon": 13.4, "destination_lat": lat, "destination_lon": lon, **more}


def times(cli, folder, trips, *flags):
    scenario = write_town(folder, demand="count = 5\n[traffic]\nspeed_kmh = 20")
    pd.DataFrame(trips).to_csv(folder / "records.csv", index=False)
    return cli("times", scenario, "--trips", folder / "records.csv", "--out", folder / "out", *flags)


def test_trips_keep_their_order_and_columns_and_are_scored_where_their_times_are_sound(cli, tmp_path):
    trips = [trip(3000, seconds=600, tour="=7"), trip(9000, seconds=900), trip(300), trip(3000, seconds=9)]
    done = times(cli, tmp_path, trips)
    found = pd.read_csv(tmp_path / "out/trips.csv")
    assert found["metres"].tolist() == pytest.approx([3000, 9000, 300, 3000], abs=1)
    first, _, hop, _ = found["model_seconds"]
    assert first / hop == pytest.approx(10**0.8, rel=0.01) and found["tour"][0] == "'=7"
    assert found["error_pct"].notna().tolist() == [True, False, False, False]
    assert "off the map" in found["remark"][1] and "impossible speed" in found["remark"][3]
    errors = json.loads((tmp_path / "out/summary.json").read_text())["errors"]
    assert (errors["trips"], errors["bias_pct"]) == (1, pytest.approx(100 * (first / 600 - 1), abs=0.1))
    assert "median error" in done.out and "traffic.speed_kmh" in done.out


@pytest.mark.parametrize(("vehicle", "kmh"), [("bike", 14), ("walk", 4.5)])
def test_other_vehicles_go_at_their_own_speeds(cli, tmp_path, vehicle, kmh):
    times(cli, tmp_path, [trip(3000)], "--vehicle", vehicle)
    assert pd.read_csv(tmp_path / "out/trips.csv")["model_seconds"][0] == pytest.approx(10_800 / kmh, abs=1)


@pytest.mark.parametrize(
    ("trips", "flags", "words"),
    [
        ([trip(300)], ["--vehicle", "boat"], "choose one of van"),
        ([trip(300), trip(300, origin_lat="")], [], "row 3"),
        ([trip(9000)], [], "from the streets"),
    ],
)
def test_bad_trips_are_refused_and_nothing_is_written(cli, tmp_path, trips, flags, words):
    done = times(cli, tmp_path, trips, *flags)
    assert done.status == 2 and words in done.err and not (tmp_path / "out").exists()
