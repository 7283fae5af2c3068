"""What GTFS-Realtime and TIDES allow, and how agencies really archive them, against a feed of two trips."""

import bz2
import gzip
import io
import json
import lzma
import tarfile
import zipfile
from dataclasses import replace

import pyarrow as pa
import pytest
from google.protobuf import json_format
from google.transit.gtfs_realtime_pb2 import FeedMessage

from gtfs_import import InputError, read_gtfs
from lastmile.delays.observations.reading import read_observed
from tests.delays.observations.test_reading import DELAYS, EIGHT, RUNS, archive, delays, leaves, table, update
from tests.feeds import DATE, noted, write_feed

NIGHT = 16 * 60  # midnight, in minutes after 08:00
NIGHT_RUN = "N@-1d"  # the first vehicle of the night trip, which stands for it on every day
TRIPS = "service_date,trip_id_performed,trip_id_scheduled"
VISITS = (
    "service_date,trip_id_performed,trip_stop_sequence,scheduled_stop_sequence,stop_id,actual_departure_time"
)


@pytest.fixture(scope="module")
def timetable(tmp_path_factory):
    runs = RUNS | {"U": "D 08:00, C 08:10, B 08:20, A 08:40", "N": "A 24:10, B 24:20"}
    trips = "route_id,service_id,trip_id,direction_id\nR,S,T1,0\nR,S,T2,0\nR,S,U,1\nR,S,N,0"
    return read_gtfs(write_feed(tmp_path_factory.mktemp("feed"), runs, trips=trips), DATE)


def no_data(stop_id):
    return {"stop_id": stop_id, "schedule_relationship": "NO_DATA"}


def cancelled(source, timetable):
    found = read_observed(source, timetable).cancelled
    return list(zip(found["day"], timetable.vehicles["vehicle_id"][found["vehicle"]], strict=True))


def tides(folder, visits, trips, trip_columns=""):
    """Rows are given without their date, and times without theirs."""
    for name, header, rows in (
        ("stop_visits", VISITS, visits),
        ("trips_performed", TRIPS + trip_columns, trips),
    ):
        (folder / f"{name}.csv").write_text("\n".join([header, *(f"2024-05-13,{row}" for row in rows)]))
    return folder


@pytest.mark.parametrize("knows_directions", [True, False])
def test_both_directions_start_in_the_same_minute(tmp_path, timetable, knows_directions):
    if not knows_directions:
        timetable = replace(timetable, vehicles=timetable.vehicles.drop(columns="direction_id"))
    named = {"route_id": "R", "start_time": "08:00:00", "start_date": "20240513"}
    out = update("", leaves("B", 12), direction_id=0, **named)
    back = update("", leaves("B", 23), direction_id=1, **named)
    assert delays(archive(tmp_path, (0, out, back)), timetable) == {"T1": [2] * 4, "U": [3] * 4}


def test_the_direction_alone_tells_which_run_is_cancelled(tmp_path, timetable):
    gone = update("", route_id="R", start_time="08:00:00", direction_id=1, schedule_relationship="CANCELED")
    archive(tmp_path, (0, gone, update("T2", leaves("A", 60))))
    assert cancelled(tmp_path, timetable) == [(0, "U")]
    older = replace(timetable, vehicles=timetable.vehicles.drop(columns="direction_id"))
    assert noted(read_observed(tmp_path, older), "or several") == 1


@pytest.mark.parametrize(
    "later", [[no_data("A")], [leaves("A", 1), no_data("B")], [no_data("A"), no_data("C"), leaves("D", 45)]]
)
def test_no_data_erases_nothing(tmp_path, timetable, later):
    archive(tmp_path, (0, update("T1", leaves("A", 1), leaves("C", 25))), (60, update("T1", *later)))
    assert delays(tmp_path, timetable) == DELAYS


def test_a_skipped_stop_erases_no_time_after_it(tmp_path, timetable):
    skip = update("T1", {"stop_id": "B", "schedule_relationship": "SKIPPED"})
    archive(tmp_path, (0, update("T1", leaves("A", 1), leaves("B", 11), leaves("C", 25))), (60, skip))
    assert delays(tmp_path, timetable) == {"T1": [1, None, 5, 5]}


@pytest.mark.parametrize("relationship", ["DUPLICATED", "ADDED"])
def test_a_further_run_leaves_the_original_alone(tmp_path, timetable, relationship):
    copy = update("T1", leaves("A", 30), schedule_relationship=relationship)
    archive(tmp_path, (0, update("T1", leaves("A", 1), leaves("C", 25))), (60, copy))
    assert delays(tmp_path, timetable) == DELAYS


def test_a_replacement_serves_only_its_own_stops(tmp_path, timetable):
    forecast = update("T1", leaves("A", 0), leaves("B", 10), leaves("C", 20), leaves("D", 40))
    due = {"stop_id": "D", "stop_sequence": 3, "arrival": {"scheduled_time": EIGHT + 2460, "delay": 60}}
    stops = leaves("B", 12) | {"stop_sequence": 1}, leaves("elsewhere", 25) | {"stop_sequence": 2}, due
    archive(tmp_path, (-600, forecast), (-300, update("T1", *stops, schedule_relationship="REPLACEMENT")))
    assert delays(tmp_path, timetable) == {"T1": [None, 2, None, 2]}


def test_a_replacement_keeps_the_stops_that_were_passed_before_it(tmp_path, timetable):
    short = update("T1", leaves("B", 11), leaves("C", 21), schedule_relationship="REPLACEMENT")
    archive(tmp_path, (0, update("T1", leaves("A", 1), leaves("D", 41))), (300, short))
    assert delays(tmp_path, timetable) == {"T1": [1, 1, 1, None]}


@pytest.mark.parametrize("named", [{}, {"start_date": "20240513"}])
def test_a_run_that_is_cancelled_on_its_way_served_the_stops_before(tmp_path, timetable, named):
    going = update("T1", leaves("A", 1), leaves("B", 11), leaves("C", 21))
    archive(tmp_path, (720, going), (900, update("T1", schedule_relationship="CANCELED", **named)))
    assert delays(tmp_path, timetable) == {"T1": [1, 1, None, None]}


def test_a_forecast_does_not_outlive_its_runs_cancellation(tmp_path, timetable):
    gone = update("T1", schedule_relationship="CANCELED")
    archive(tmp_path, (-900, update("T1", leaves("A", 0))), (-600, update("T1", leaves("A", 1))), (300, gone))
    assert read_observed(tmp_path, timetable).visits.empty


def test_a_trips_delay_holds_from_where_the_run_was(tmp_path, timetable):
    archive(tmp_path, *((sent, update("T1") | {"delay": delay}) for sent, delay in ((0, 60), (1200, 300))))
    assert delays(tmp_path, timetable) == {"T1": [1, 1, 5, 5]}


def test_a_modified_trip_is_matched_by_its_stops(tmp_path, timetable):
    stop = leaves("C", 22) | {"stop_sequence": 2}
    archive(tmp_path, (0, update("", stop, modified_trip={"affected_trip_id": "T1"})))
    assert delays(tmp_path, timetable) == {"T1": [2] * 4}


@pytest.mark.parametrize("date", ["20240513", "20240514"])
@pytest.mark.parametrize(
    ("trip_id", "start"), [("N", ""), ("N", "24:10:00"), ("N", "00:10:00"), ("", "00:10:00")]
)
def test_a_night_trip_is_of_its_service_day_however_it_is_dated(tmp_path, timetable, date, trip_id, start):
    night = update(trip_id, leaves("A", NIGHT + 16), start_date=date, start_time=start, route_id="R")
    archive(tmp_path, (60 * NIGHT, night))
    assert delays(tmp_path, timetable) == {NIGHT_RUN: [6, 6]}
    assert bool(noted(read_observed(tmp_path, timetable), "calendar day")) == (date == "20240514")


@pytest.mark.parametrize(("start", "day"), [("00:10:00", 0), ("24:10:00", 1)])
def test_a_night_trips_cancellation_is_dated_as_its_start_is_written(tmp_path, timetable, start, day):
    gone = update("N", start_date="20240514", start_time=start, schedule_relationship="CANCELED")
    assert cancelled(archive(tmp_path, (60 * NIGHT, gone)), timetable) == [(day, NIGHT_RUN)]


def test_times_in_milliseconds(tmp_path, timetable):
    stops = [
        {"stop_id": stop, "departure": {"time": 1000 * (EIGHT + s)}} for stop, s in (("A", 60), ("C", 1500))
    ]
    text = f"trip_id,stop_id,departure\nT1,A,{1000 * (EIGHT + 60)}\nT1,C,{1000 * (EIGHT + 1500)}"
    for source in (archive(tmp_path, (999 * EIGHT, update("T1", *stops))), table(text)):
        assert delays(source, timetable) == DELAYS
        assert noted(read_observed(source, timetable), "milliseconds") == 2


def zipped(files):
    data = io.BytesIO()
    with zipfile.ZipFile(data, "w", zipfile.ZIP_DEFLATED) as bundle:
        for name, content in files.items():
            bundle.writestr(name, content)
    return data.getvalue()


def tarred(files):
    data = io.BytesIO()
    with tarfile.open(fileobj=data, mode="w") as bundle:
        for name, content in files.items():
            member = tarfile.TarInfo(name)
            member.size = len(content)
            bundle.addfile(member, io.BytesIO(content))
    return data.getvalue()


MESSAGE = FeedMessage(
    header={"gtfs_realtime_version": "2.0", "timestamp": EIGHT + 1400},
    entity=[{"id": "1", "trip_update": update("T1", leaves("A", 1), leaves("C", 25))}],
)
BINARY = MESSAGE.SerializeToString()
FORMS = {
    "no extension": BINARY,
    "a.json": json_format.MessageToJson(MESSAGE).encode(),
    "a.jsonl": 2
    * (json.dumps(json_format.MessageToDict(MESSAGE, preserving_proto_field_name=True)) + "\n").encode(),
    "a.txt": str(MESSAGE).encode(),
    "a.bz2": bz2.compress(BINARY),
    "a.xz": lzma.compress(BINARY),
    "a.zst": pa.compress(BINARY, "zstd", asbytes=True),
    "a.zip": zipped({"README": b"A day", "day/1.gz": gzip.compress(BINARY)}),
    "a.tgz": gzip.compress(tarred({"08.zip": zipped({"1": BINARY})})),
}


@pytest.mark.parametrize("name", FORMS)
def test_messages_in_any_form(tmp_path, timetable, name):
    (tmp_path / name).write_bytes(FORMS[name])
    assert delays(tmp_path / name, timetable) == delays(tmp_path, timetable) == DELAYS


def test_an_archive_that_is_cut_off_gets_a_note(tmp_path, timetable):
    (tmp_path / "day.tar").write_bytes(tarred({"1": BINARY, "2": bytes(50_000)})[:20_000])
    assert noted(read_observed(tmp_path / "day.tar", timetable), "cut off") == 1


@pytest.mark.parametrize("form", ["parquet", "csv.gz", "zip"])
def test_tides_in_other_forms(tmp_path, timetable, form):
    tides(tmp_path, ["x,1,1,A,08:01", "x,2,3,C,08:25"], ["x,T1"])
    texts = {path: path.read_text() for path in tmp_path.iterdir()}
    for path, text in texts.items():
        path.unlink()
        if form == "parquet":
            table(text).to_parquet(path.with_suffix(".parquet"))
        elif form == "csv.gz":
            table(text).to_csv(path.with_suffix(".csv.gz"), index=False)
    if form == "zip":
        (tmp_path / "a.zip").write_bytes(zipped({f"data/{path.name}": text for path, text in texts.items()}))
    assert delays(tmp_path / "a.zip" if form == "zip" else tmp_path, timetable) == DELAYS


def test_two_days_of_tides_in_one_zip_are_refused(tmp_path, timetable):
    (tmp_path / "a.zip").write_bytes(zipped({f"{day}/stop_visits.csv": VISITS for day in "12"}))
    with pytest.raises(InputError, match="more than once"):
        read_observed(tmp_path / "a.zip", timetable)


def test_a_tides_detour_leaves_out_the_stops_that_it_goes_round(tmp_path, timetable):
    tides(tmp_path, ["x,3,4,D,08:41", "x,1,1,A,08:01", "x,2,NA,elsewhere,08:20"], ["x,T1"])
    assert delays(tmp_path, timetable) == {"T1": [1, None, None, 1]}


def test_a_tides_trip_serves_nothing_beyond_its_ends(tmp_path, timetable):
    columns = ",trip_start_stop_id,trip_end_stop_id,actual_trip_end"
    tides(tmp_path, ["x,1,2,B,08:11", "y,1,1,A,09:02"], ["x,T1,B,C,08:21", "y,T2,A,D,09:42"], columns)
    assert delays(tmp_path, timetable) == {"T1": [None, 1, 1, None], "T2": [2] * 4}


def test_a_performed_trip_with_no_visits_ran_unless_it_was_out_of_service(tmp_path, timetable):
    trips = ["x,T1,08:00,08:44,In service", "y,T2,,,", "z,U,08:00,08:40,Deadhead"]
    tides(tmp_path, [], trips, ",actual_trip_start,actual_trip_end,trip_type")
    assert delays(tmp_path, timetable) == {"T1": [0, 1, 2, 4], "T2": [0] * 4}


def test_a_performed_trip_may_be_named_by_route_direction_and_start(tmp_path, timetable):
    tides(tmp_path, ["x,1,,C,08:17"], ["x,NA,R,1,08:00"], ",route_id,direction_id,schedule_trip_start")
    assert delays(tmp_path, timetable) == {"U": [7] * 4}


def test_the_cancelled_run_of_a_repeating_trip_is_the_one_with_that_start(tmp_path):
    every = "trip_id,start_time,end_time,headway_secs\nT1,08:00:00,08:30:00,600"
    timetable = read_gtfs(write_feed(tmp_path / "feed.zip", frequencies=every), DATE)
    trips = ["x,T1,08:00,Scheduled", "y,T1,2024-05-13T08:20:00+02:00,Canceled"]
    tides(tmp_path, ["x,1,1,A,08:09"], trips, ",schedule_trip_start,schedule_relationship")
    assert cancelled(tmp_path, timetable) == [(0, "T1@08:20:00")]
    assert delays(tmp_path, timetable) == {"T1@08:00:00": [9] * 3}


def test_one_cancelled_stop_does_not_cancel_a_run_that_goes_on(timetable):
    text = "trip_id,stop_id,departure,status\nT1,A,08:01,\nT1,B,,Canceled\nT1,C,08:21,"
    assert delays(table(text), timetable) == {"T1": [1, None, 1, 1]}


def test_a_run_may_use_another_platform_of_its_station(timetable):
    stops = timetable.stops.assign(station=timetable.stops["stop_id"].map({"A": "S"}).fillna(""))
    stops.loc[len(stops)] = stops.iloc[0].to_dict() | {"stop_id": "A2", "station": "S"}
    seen = table("trip_id,stop_id,departure\nT1,A2,08:01\nT1,C,08:25")
    assert delays(seen, replace(timetable, stops=stops)) == DELAYS


def test_a_run_that_arrives_before_it_leaves_gets_a_note(timetable):
    text = "trip_id,stop_id,departure\nT1,A,08:15\nT1,B,08:10\nT2,A,09:09\nT2,B,09:10"
    assert noted(read_observed(table(text), timetable), "before they have left") == 1
