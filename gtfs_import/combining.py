"""Several timetables as one, with their ids kept apart."""

from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from gtfs_import.feeds.repeats import without_repeats
from gtfs_import.feeds.runs import made_unique
from gtfs_import.timetable import RUN_KEYS, Timetable
from planner_io.arguments import checked
from planner_io.errors import InputError, Note

_VEHICLE_IDS = ["vehicle_id", "trip_id", "route_id", "shape_id"]


@checked
def combine(*timetables: Timetable) -> Timetable:
    """Merge timetables of one date. Times count in the first one's time zone.

    An id that occurs in more than one of them becomes `feed:id` in each; other ids stay as they are.
    A run that several of them hold, at the same places and times, becomes one vehicle.

    Args:
        *timetables: results of `read_gtfs` or `read_rides`.

    Returns:
        One `Timetable` with the stops, runs, rules and notes of all.

    Raises:
        InputError: the dates differ, or one timetable is given twice.

    Example:
        >>> import pandas as pd
        >>> from gtfs_import import combine, read_gtfs, read_rides
        >>> calls = pd.DataFrame({"ride_id": "van", "stop_id": ["A", "B"], "departure": ["09:00", "09:20"]})
        >>> van = read_rides(calls, date="2024-12-22", timezone="America/New_York")
        >>> subway = read_gtfs("subway.zip", "2024-12-22")
        >>> len(combine(subway, van).vehicles) - len(subway.vehicles)
        1
    """
    if len(dates := {timetable.date for timetable in timetables}) != 1:
        given = ", ".join(map(str, sorted(dates))) or "none"
        raise InputError(f"timetables to combine must be of one date, but the dates are: {given}")
    if len(timetables) == 1:
        return timetables[0]
    # read_rides passes on this very table of the timetable that it was given.
    if len({id(timetable.transfers) for timetable in timetables}) < len(timetables):
        raise InputError(
            "two of the timetables hold the same runs, which would double them; "
            "the result of read_rides already includes its timetable, so use it alone"
        )
    parts = _with_own_feed_names(timetables)
    shared = _shared_ids(parts)
    whole = _stacked([_with_prefixes(part, shared) for part in parts])
    whole = without_repeats(whole, np.repeat(np.arange(len(parts)), [len(part.vehicles) for part in parts]))
    if count := len(shared["stop_id"]):
        note = Note("feeds", "stop ids that several feeds use are written as feed:id", count)
        return replace(whole, notes=(*whole.notes, note))
    return whole


def extend(timetable: Timetable, more: Timetable) -> Timetable:
    """As `combine`, but the first timetable's ids all stay its own."""
    first, second = _with_own_feed_names([timetable, more])
    return _stacked([first, _with_prefixes(second, _shared_ids([first, second]))])


def stop_names(timetable: Timetable) -> dict[str, int]:
    """Every accepted spelling of a stop -> its row: its `stop_id`, `feed:id`, and its aliases."""
    ids, feeds = timetable.stops["stop_id"].tolist(), timetable.stops["feed"].tolist()
    names = {stop_id: row for row, stop_id in enumerate(ids)}
    for row, (stop_id, feed) in enumerate(zip(ids, feeds, strict=True)):
        if feed and not stop_id.startswith(f"{feed}:"):
            names.setdefault(f"{feed}:{stop_id}", row)
    aliases = {alias: names[own] for alias, own in timetable.stop_aliases.items() if own in names}
    same = {names[alias]: row for alias, row in aliases.items() if alias in names}
    return {name: same.get(row, row) for name, row in (aliases | names).items()}


def _shared_ids(parts: Sequence[Timetable]) -> dict[str, list[str]]:
    return {
        column: _in_several(getattr(part, table)[column] for part in parts)
        for table, columns in (("stops", ["stop_id"]), ("vehicles", _VEHICLE_IDS))
        for column in columns
    }


def _in_several(columns: Iterable[pd.Series]) -> list[str]:
    counts = Counter(value for column in columns for value in column.unique().tolist())
    return [value for value, count in counts.items() if count > 1 and value]


def _with_own_feed_names(timetables: Sequence[Timetable]) -> list[Timetable]:
    """Feeds are often all called gtfs.zip: the second becomes gtfs#2."""
    names = [sorted({*part.stops["feed"], *part.vehicles["feed"].unique()} - {""}) for part in timetables]
    unique = iter(made_unique(pd.Series([name for own in names for name in own], dtype=str)))
    renamed = []
    for part, own in zip(timetables, names, strict=True):
        new = {"feed": {name: next(unique) for name in own}}
        notes = tuple(_with_feed_renamed(note, new["feed"]) for note in part.notes)
        renamed.append(
            replace(part, stops=part.stops.replace(new), vehicles=part.vehicles.replace(new), notes=notes)
        )
    return renamed


def _with_feed_renamed(note: Note, names: dict[str, str]) -> Note:
    if note.data.get("feed") not in names:
        return note
    return replace(note, data=note.data | {"feed": names[note.data["feed"]]})


def _with_prefixes(part: Timetable, shared: dict[str, list[str]]) -> Timetable:
    def prefixed(table: pd.DataFrame, column: str, ids: list[str]) -> pd.Series:
        feed = table["feed"].replace("", "depots")
        return table[column].mask(table[column].isin(ids), feed + ":" + table[column])

    stops = {column: prefixed(part.stops, column, shared["stop_id"]) for column in ("stop_id", "station")}
    vehicles = {column: prefixed(part.vehicles, column, shared[column]) for column in _VEHICLE_IDS}
    shape_names = dict(zip(part.vehicles["shape_id"], vehicles["shape_id"], strict=True))
    shapes = {new: part.shapes[old] for old, new in shape_names.items() if old}
    renamed = {
        column: dict(zip(table[column], new[column], strict=True)) | {"": ""}
        for table, new, column in (
            (part.stops, stops, "stop_id"),
            (part.vehicles, vehicles, "trip_id"),
            (part.vehicles, vehicles, "route_id"),
        )
    }
    rules, stop_ids = part.run_transfers, renamed["stop_id"]
    keys = {
        key: rules[key].map(renamed[key.partition("_")[2]]).fillna(rules[key]).astype(str) for key in RUN_KEYS
    }
    return replace(
        part,
        stops=part.stops.assign(**stops),
        vehicles=part.vehicles.assign(**vehicles),
        shapes=shapes,
        run_transfers=rules.assign(**keys),
        stop_aliases={stop_ids.get(alias, alias): stop_ids[own] for alias, own in part.stop_aliases.items()},
    )


def _stacked(parts: Sequence[Timetable]) -> Timetable:
    calls, transfers, run_transfers, continuations, sequences = [], [], [], [], []
    stop_count = vehicle_count = 0
    for part in parts:
        late_s = int((part.origin - parts[0].origin).total_seconds())
        calls.append(_plus(part.calls, vehicle=vehicle_count, stop=stop_count, arrive=late_s, depart=late_s))
        transfers.append(_plus(part.transfers, from_stop=stop_count, to_stop=stop_count))
        run_transfers.append(_plus(part.run_transfers, from_stop=stop_count, to_stop=stop_count))
        known = part.stop_sequences[: len(part.calls)]
        sequences.append(np.pad(known, (0, len(part.calls) - len(known)), constant_values=-1))
        continuations.append(_plus(part.continuations, from_vehicle=vehicle_count, to_vehicle=vehicle_count))
        stop_count, vehicle_count = stop_count + len(part.stops), vehicle_count + len(part.vehicles)
    stops = pd.concat([part.stops for part in parts], ignore_index=True)
    vehicles = pd.concat([part.vehicles for part in parts], ignore_index=True)
    return replace(
        parts[0],
        stops=stops.assign(stop_id=made_unique(stops["stop_id"])),
        vehicles=vehicles.assign(vehicle_id=made_unique(vehicles["vehicle_id"])),
        calls=pd.concat(calls, ignore_index=True),
        transfers=pd.concat(transfers, ignore_index=True),
        run_transfers=pd.concat(run_transfers, ignore_index=True),
        stop_sequences=np.concatenate(sequences),
        stop_aliases={alias: own for part in parts for alias, own in part.stop_aliases.items()},
        continuations=pd.concat(continuations, ignore_index=True),
        shapes={name: line for part in parts for name, line in part.shapes.items()},
        notes=tuple(note for part in parts for note in part.notes),
        credits=tuple(dict.fromkeys(credit for part in parts for credit in part.credits)),
    )


def _plus(table: pd.DataFrame, **amounts: int) -> pd.DataFrame:
    return table.assign(**{column: table[column] + np.int32(amount) for column, amount in amounts.items()})
