"""Output folders that are replaced whole or not at all."""

import os
import shutil
import signal
import tempfile
import threading
from collections.abc import Iterator
from contextlib import contextmanager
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
def staged(folder: str | os.PathLike[str]) -> Iterator[Path]:
    """Yield an empty folder whose entries move into `folder` once the block has ended without error.

    Entries of `folder` with other names stay. If a move fails, the earlier entries are put back. A process
    that is killed leaves them too, with a hidden folder `.writing-*` beside them. Only a kill that cannot be
    put off, in the instant of the moves, leaves some of them in that folder's `old`.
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
                _swap(new, old, target)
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


def _swap(new: Path, old: Path, target: Path) -> None:
    placed = []
    try:
        for entry in sorted(new.iterdir()):
            if (target / entry.name).exists():
                (target / entry.name).rename(old / entry.name)
            placed.append(entry.rename(target / entry.name))
    except BaseException:
        for entry in placed:
            shutil.move(entry, new / entry.name)
        for entry in list(old.iterdir()):
            entry.rename(target / entry.name)
        raise
