"""Which kind of observed times a file, folder or frame holds."""

import os
import tempfile
from collections import Counter
from pathlib import Path, PurePosixPath

from gtfs_import import Timetable
from lastmile.delays.observations.messages import DAMAGE, holds_messages, unpacked_files
from lastmile.delays.observations.realtime import read_realtime
from lastmile.delays.observations.records import Records
from lastmile.delays.observations.stop_visits import TABLE_SUFFIXES, read_stop_visits, tides_file
from planner_io.errors import InputError
from planner_io.formats.raw import unreadable
from planner_io.options import TableOptions
from planner_io.size_limits import TABLE_BYTES
from planner_io.tables import TableSource

_TIDES_FILES = {name + suffix for name in ("stop_visits", "trips_performed") for suffix in TABLE_SUFFIXES}
_ONLY_TABLES = (".csv", ".csv.gz", ".xlsx", ".parquet")


def read_records(source: TableSource, timetable: Timetable, options: TableOptions | None) -> Records:
    """Read a table of stop visits, TIDES tables, or archived GTFS-Realtime trip updates."""
    if not isinstance(source, str | os.PathLike):
        return read_stop_visits(source, timetable, options)
    path = Path(source).expanduser()
    if path.is_dir() and (visits := tides_file(path, "stop_visits")):
        return read_stop_visits(visits, timetable, options)
    if not path.exists() or (path.is_file() and path.name.lower().endswith(_ONLY_TABLES)):
        return read_stop_visits(path, timetable, options)
    if holds_messages(path):
        return read_realtime(path)
    with tempfile.TemporaryDirectory() as scratch:
        _copy_tides_tables(path, Path(scratch))
        if visits := tides_file(Path(scratch), "stop_visits"):
            return read_stop_visits(visits, timetable, options)
    return read_realtime(path) if path.is_dir() else read_stop_visits(path, timetable, options)


def _copy_tides_tables(path: Path, folder: Path) -> None:
    """Unpack into `folder` the TIDES tables that lie within an archive or in a subfolder."""
    damage: Counter[str] = Counter()
    for inner, head, rest in unpacked_files(path, damage):
        name = PurePosixPath(inner).name.lower()
        if name not in _TIDES_FILES or inner == path.as_posix():
            continue
        if (folder / name).exists():
            raise InputError(
                f"{path} holds {name} more than once; join the tables, or name the folder of one"
            )
        with (folder / name).open("wb") as copy:
            copy.write(head)
            try:
                while block := rest.read(1 << 22):
                    copy.write(block)
                    TABLE_BYTES.check(copy.tell(), name)
            except DAMAGE as error:
                raise unreadable(path, error) from error
    if damage:
        raise InputError(f"{path} is damaged or cut off, or holds a file that is; copy it again")
