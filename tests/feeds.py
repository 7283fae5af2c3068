"""Writes tiny made-up GTFS feeds for tests."""

import zipfile
from pathlib import Path

DATE = "2024-05-13"  # a Monday
STOP_TIMES_HEADER = "trip_id,arrival_time,departure_time,stop_id,stop_sequence"
CALENDAR_HEADER = "service_id,monday,tuesday,wednesday,thursday,friday,saturday,sunday,start_date,end_date"
# A, B, C and D lie on a meridian; B is 1.1 km from A, C 3.3 km and D 4.4 km.
STOPS = """stop_id,stop_name,stop_lat,stop_lon
A,Alder,52.50,13.4
B,Birch,52.51,13.4
C,Cedar,52.53,13.4
D,Dock,52.54,13.4"""


def feed_files(runs=None, **files):
    """File name -> content of a feed that runs every day of 2024 in Europe/Berlin.

    `runs` maps trip ids to calls such as "A 08:00, B, C 08:10", where B has a blank time.
    `files` replaces or adds files by stem, as text or bytes; None leaves one out.
    """
    runs = runs or {"T1": "A 08:00, B 08:05, C 08:15"}
    stop_times = [STOP_TIMES_HEADER]
    for trip, calls in runs.items():
        for sequence, call in enumerate(calls.split(","), 1):
            stop, _, time = call.strip().partition(" ")
            time += ":00" * (time.count(":") == 1)
            stop_times.append(f"{trip},{time},{time},{stop},{sequence}")
    usual = {
        "agency": "agency_name,agency_url,agency_timezone\nTest Transit,https://example.org,Europe/Berlin",
        "stops": STOPS,
        "routes": "route_id,route_short_name,route_type\nR,1,3",
        "trips": "\n".join(["route_id,service_id,trip_id", *(f"R,S,{trip}" for trip in runs)]),
        "stop_times": "\n".join(stop_times),
        "calendar": f"{CALENDAR_HEADER}\nS,1,1,1,1,1,1,1,20240101,20241231",
    }
    given = {f"{stem}.txt": text for stem, text in (usual | files).items() if text is not None}
    return {name: text if isinstance(text, bytes) else f"{text}\n".encode() for name, text in given.items()}


def write_feed(path, runs=None, **files):
    """Write `feed_files(runs, **files)` as a zip if `path` ends in .zip, else as a folder."""
    path, contents = Path(path), feed_files(runs, **files)
    if path.suffix == ".zip":
        with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
            for name, data in contents.items():
                archive.writestr(name, data)
    else:
        path.mkdir(parents=True, exist_ok=True)
        for name, data in contents.items():
            (path / name).write_bytes(data)
    return path


def runs_of(timetable, day=0):
    """Vehicle id -> its calls in the form that `feed_files` takes, for one service day or for all."""
    stop_ids, runs = timetable.stops["stop_id"], {}
    for vehicle, calls in timetable.calls.groupby("vehicle"):
        if day in (None, timetable.vehicles["day"][vehicle]):
            words = [f"{stop_ids[call.stop]} {_clock(call.depart)}" for call in calls.itertuples()]
            runs[timetable.vehicles["vehicle_id"][vehicle]] = ", ".join(words)
    return runs


def noted(timetable, words):
    """How often the notes that contain `words` apply."""
    return sum(note.count for note in timetable.notes if words in note.message)


def _clock(seconds):
    return f"{seconds // 3600:02}:{seconds // 60 % 60:02}" + (f":{seconds % 60:02}" if seconds % 60 else "")
