"""Taking turns between processes."""

import logging
import os
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    import filelock

# A wait that is shorter than this, in seconds, needs no explaining.
_SILENT_S = 2
# The last holder may remove the lock's folder just as the next makes it, who then tries again.
_TRIES = 10


@contextmanager
def locked(path: Path, waiting: str) -> Iterator[None]:
    """Hold a lock file, which the system frees if the process dies. A longer wait logs the text `waiting`."""
    import filelock

    lock = filelock.FileLock(path)
    for tries_left in reversed(range(_TRIES)):
        try:
            _acquire(lock, waiting)
            break
        except (FileNotFoundError, FileExistsError):
            if not tries_left:
                raise
    try:
        yield
    finally:
        # On Windows filelock removes the file. Elsewhere that is safe only while the lock is still held.
        if os.name != "nt":
            with suppress(OSError):
                path.unlink()
        lock.release()


def _acquire(lock: "filelock.BaseFileLock", waiting: str) -> None:
    try:
        lock.acquire(timeout=_SILENT_S)
    except TimeoutError:
        logging.getLogger("lastmile").warning(waiting)
        lock.acquire()
