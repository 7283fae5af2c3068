"""Output folders that are replaced whole or not at all."""

import os
import shutil
import tempfile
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

    Entries of `folder` with other names stay. If a move fails, the earlier entries are put back.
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
            _swap(new, old, target)
    except OSError as error:
        raise InputError(f"cannot write to {folder}: {error}; free it or name another folder") from error
    finally:
        if is_new and target.is_dir() and not any(target.iterdir()):
            target.rmdir()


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
