"""A Dask cluster, for the scenarios of a sweep and the districts of a study."""

import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

from lastmile import __version__
from lastmile.annealing.monitor import Monitor
from planner_io.errors import InputError, Note

_CONNECT_S, _LOOK_EVERY_S = 10, 1


@contextmanager
def connected(address: str) -> Iterator[Any]:
    """A `distributed.Client` of the scheduler at `address`."""
    try:
        import distributed
    except ImportError:
        raise InputError(
            "--scheduler needs Dask; add the extra called cluster: pip install 'dask[distributed]'"
        ) from None
    try:
        client = distributed.Client(address, timeout=_CONNECT_S, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(
            f"cannot reach a Dask scheduler at {address}: {error}; give the address that it printed"
        ) from None
    with client, warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Sending large graph")
        yield client


class Cluster:
    """Runs the searches of one study. After a failure it takes no more, so the study goes on without it.

    Attributes:
        threads: of the workers that had joined at the start.
        notes: on that failure.
    """

    def __init__(self, client: Any, address: str, monitor: Monitor) -> None:
        self._client, self._address, self._monitor = client, address, monitor
        self.notes: list[Note] = []
        self.threads = sum(client.nthreads().values())
        if not self.threads:
            raise InputError(f"no worker has joined {address}; start one with: dask worker {address}")

    def run(self, function: Callable[..., Any], *arguments: Any) -> Any:
        """What the function returns; None if the cluster failed, or time ran out while it was waited for."""
        if self.notes:
            return None
        try:
            future = self._client.submit(_on_worker, __version__, function, arguments, pure=False)
            while not self._monitor.expired:
                try:
                    return future.result(_LOOK_EVERY_S)
                except TimeoutError:
                    if not self._client.nthreads():
                        raise OSError("all workers have left") from None
            future.cancel()
        except Exception as error:
            if not self.notes:
                message = f"it failed, and this machine did the rest: {type(error).__name__}: {error}"
                self.notes.append(note := Note(f"cluster {self._address}", message))
                self._monitor.say(f"warning: {note}")
        return None


def _on_worker(version: str, function: Callable[..., Any], arguments: tuple[Any, ...]) -> Any:
    if version != __version__:
        raise RuntimeError(f"a worker has lastmile {__version__}; install {version} on it")
    return function(*arguments)
