"""Output folders that are replaced whole or not at all."""

import os
import shutil
import signal
import tempfile
import threading
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from planner_io.errors import InputError


def check_writable(folder: str | os.PathLike[str]) -> None:
    """Refuse an output folder that cannot be made, before any long work starts."""
    existing = next(
        path for path in (Path(folder).absolute(), *Path(folder).absolute().parents) if path.exists()
    )
    if not existing.is_dir():
        raise InputError(f"cannot write to {folder}: {existing} is a file; name a folder with --out")
    if not os.access(existing, os.W_OK | os.X_OK):
        raise InputError(f"cannot write to {folder}: {existing} is read-only; name another folder with --out")


@contextmanager
def staged(folder: str | os.PathLike[str], outdated: Iterable[Path] = ()) -> Iterator[Path]:
    """Yield an empty folder whose entries move into `folder` once the block has ended without error.

    The `outdated` files within `folder` go in the same step, and all others stay, in its subfolders too.
    If a move fails, the earlier entries are put back. A process that is killed leaves them too, with a hidden
    folder `.writing-*` beside them. Only a kill that cannot be put off, in the instant of the moves, leaves
    some of them in that folder's `old`.
    """
    check_writable(folder)
    target = Path(folder)
    is_new = not target.exists()
    try:
        target.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(prefix=".writing-", dir=target) as scratch:
            new, old = Path(scratch, "new"), Path(scratch, "old")
            new.mkdir()
            old.mkdir()
            yield new
            with _signals_put_off():
                _swap(new, old, target, outdated)
    except OSError as error:
        raise InputError(f"cannot write to {folder}: {error}; free it or name another folder") from error
    finally:
        if is_new and target.is_dir() and not any(target.iterdir()):
            target.rmdir()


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


def _swap(new: Path, old: Path, target: Path, outdated: Iterable[Path]) -> None:
    moves: list[tuple[Path, Path]] = []

    def move(source: Path, destination: Path) -> None:
        destination.parent.mkdir(parents=True, exist_ok=True)
        moves.append((source, source.rename(destination)))

    def merge(folder: Path) -> None:
        for entry in sorted(folder.iterdir()):
            place = target / (name := entry.relative_to(new))
            if entry.is_dir() and place.is_dir() and not place.is_symlink():
                merge(entry)
                continue
            if place.exists():
                move(place, old / name)
            move(entry, place)

    # What a link leads to is not this folder's.
    names = [path.relative_to(target) for path in outdated]
    names = [name for name in names if (target / name.parent).resolve() == target.resolve() / name.parent]
    try:
        for name in names:
            if (target / name).exists():
                move(target / name, old / name)
        merge(new)
    except BaseException:
        for source, destination in reversed(moves):
            shutil.move(destination, source)
        raise
    for emptied in sorted({parent for name in names for parent in name.parents[:-1]}, reverse=True):
        with suppress(OSError):
            (target / emptied).rmdir()
