"""A series of renames that is done whole or taken back, by the next run if this one is killed."""

import json
import os
import signal
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import NamedTuple

from planner_io.folders.listing import digest, is_within

# A virus scanner on Windows holds a new file for a moment. These are the waits between tries, in seconds.
_PAUSES_S = (0.05, 0.2, 0.5)


class Move(NamedTuple):
    """A rename within a folder. With a `digest`, it is taken back only while the file still has that."""

    source: str
    destination: str
    digest: str | None = None


def move_all(folder: Path, moves: list[Move], journal: Path) -> None:
    """Make the moves in order. The journal lists them until all are made, or all are taken back."""
    with _signals_put_off():
        try:
            journal.write_text(json.dumps(moves), encoding="utf-8")
            for move in moves:
                _rename(folder / move.source, folder / move.destination)
            journal.unlink()
        except BaseException:
            take_back(folder, journal)
            raise
        _remove_emptied(folder, [move.source for move in moves])


def take_back(folder: Path, journal: Path) -> None:
    """Undo the moves of a journal, as far as they were made. This can itself be cut short and repeated."""
    try:
        moves = [Move(*move) for move in json.loads(journal.read_bytes())]
    except FileNotFoundError:
        return
    except ValueError:
        moves = []  # The journal was cut short, so no move had begun.
    moves = [move for move in moves if is_within(folder, move.source) and is_within(folder, move.destination)]
    for move in reversed(moves):
        moved = folder / move.destination
        is_made = moved.is_file() and not os.path.lexists(folder / move.source)
        if is_made and move.digest in (None, digest(moved)):
            _rename(moved, folder / move.source)
    journal.unlink()
    _remove_emptied(folder, [move.destination for move in moves])


def _rename(source: Path, destination: Path) -> None:
    """Rename, but never onto another file."""
    if os.path.lexists(destination):
        raise FileExistsError(f"{destination} is in the way")
    destination.parent.mkdir(parents=True, exist_ok=True)
    for pause_s in _PAUSES_S:
        with suppress(PermissionError):
            source.rename(destination)
            return
        time.sleep(pause_s)
    source.rename(destination)


def _remove_emptied(folder: Path, names: list[str]) -> None:
    # A run's own scratch is left whole, as its results may still be wanted.
    parents = {parent for name in names if not name.startswith(".") for parent in Path(name).parents[:-1]}
    for parent in sorted(parents, reverse=True):
        with suppress(OSError):
            (folder / parent).rmdir()


@contextmanager
def _signals_put_off() -> Iterator[None]:
    """Ctrl-C and a request to end take effect after the block."""
    caught: list[int] = []
    numbers = (signal.SIGINT, signal.SIGTERM) if threading.current_thread() is threading.main_thread() else ()
    handlers = {
        number: signal.signal(number, lambda sent, _: caught.append(sent))
        for number in numbers
        if signal.getsignal(number) is not None
    }
    try:
        yield
    finally:
        for number, handler in handlers.items():
            signal.signal(number, handler)
        for sent in caught:
            signal.raise_signal(sent)
