"""Where the searches of a study run, and whether they may go on."""

from collections.abc import Callable, Iterable
from concurrent.futures import CancelledError, ThreadPoolExecutor
from dataclasses import dataclass
from typing import Any, NamedTuple

from lastmile.annealing.waiting import result_of


class Workers(NamedTuple):
    """The machines of a search. Results never depend on them, unless the search is stopped.

    Attributes:
        map: works like the built-in, perhaps on several threads.
        is_stopped: whether time is up.
        on_cluster: calls a top-level function with the arguments on a cluster. It returns None if it could
            not, and the caller then does the work itself.
    """

    map: Callable[[Callable[[Any], Any], Iterable[Any]], Iterable[Any]] = map
    is_stopped: Callable[[], bool] = bool
    on_cluster: Callable[..., Any] | None = None

    def on_one_thread(self) -> "Workers":
        """For work that runs on one of the threads already, and must not wait for the others."""
        return self._replace(map=map)


@dataclass
class Threads:
    """Maps a function on `count` threads.

    Each call has threads of its own, so that one option's short tasks never queue behind another's long ones.
    """

    count: int
    is_abandoned: bool = False

    def map(self, function: Callable[[Any], Any], items: Iterable[Any]) -> list[Any]:
        def call(item: Any) -> Any:
            if self.is_abandoned:
                raise CancelledError
            return function(item)

        with ThreadPoolExecutor(self.count) as pool:
            futures = [pool.submit(call, item) for item in items]
            try:
                return [result_of(future) for future in futures]
            finally:
                pool.shutdown(cancel_futures=True)
