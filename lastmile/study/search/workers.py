"""Where the searches of a study run, and whether they may go on."""

from collections.abc import Callable, Iterable
from concurrent.futures import CancelledError, ThreadPoolExecutor
from dataclasses import dataclass
from typing import Any, NamedTuple


class Workers(NamedTuple):
    """Results never depend on these, unless the search is stopped.

    Attributes:
        map: works like the built-in, perhaps on several threads.
        is_stopped: whether time is up.
        elsewhere: calls a top-level function with the arguments on a cluster. It returns None if it could
            not, and the caller then does the work itself.
    """

    map: Callable[[Callable[[Any], Any], Iterable[Any]], Iterable[Any]] = map
    is_stopped: Callable[[], bool] = bool
    elsewhere: Callable[..., Any] | None = None

    def on_one_thread(self) -> "Workers":
        """For work that runs on one of the threads already, and must not wait for the others."""
        return self._replace(map=map)


@dataclass
class Threads:
    """Each call of `map` has its own, so that one option's short tasks never queue behind another's long."""

    count: int
    is_abandoned: bool = False

    def map(self, function: Callable[[Any], Any], items: Iterable[Any]) -> list[Any]:
        def call(item: Any) -> Any:
            if self.is_abandoned:
                raise CancelledError
            return function(item)

        with ThreadPoolExecutor(self.count) as pool:
            return list(pool.map(call, items))
