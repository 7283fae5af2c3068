"""What was read from one street file, place or graph."""

from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from lastmile.roads.streets import StreetMap
from planner_io.errors import Note


@dataclass(eq=False)
class RoadSource:
    """The networks of all kinds of traffic on the same streets share one of these.

    Attributes:
        name: for messages.
        notes: what was assumed or left out while reading.
        path: the absolute path of the file, if it was one.
        place: the name that was downloaded, if it was one.
        surroundings: the buildings and the landmarks, once `surroundings` has read them.
        networks: those that have been built, by their kind of traffic. They are left out of a pickle.
    """

    street_map: StreetMap
    name: str
    notes: list[Note]
    path: Path | None = None
    place: str | None = None
    surroundings: dict[str, Any] = field(default_factory=dict)
    networks: dict[str, Any] = field(default_factory=dict)

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"networks": {}}
