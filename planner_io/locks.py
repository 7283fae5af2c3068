"""Taking turns between processes."""

import logging
import os
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

# A wait that is shorter than this, in seconds, needs no explaining.
_SILENT_S = 2


@contextmanager
def locked(path: Path, waiting: str) -> Iterator[None]:
    """Hold a lock file, which the system frees if the process dies. A longer wait logs the text `waiting`."""
    import filelock

    lock = filelock.FileLock(path)
    try:
        lock.acquire(timeout=_SILENT_S)
    except filelock.Timeout:
        logging.getLogger("lastmile").warning(waiting)
        lock.acquire()
    try:
        yield
    finally:
        # On Windows filelock removes the file. Elsewhere that is safe only while the lock is still held.
        if os.name != "nt":
            with suppress(OSError):
                path.unlink()
        lock.release()
