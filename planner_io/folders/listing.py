"""The list that a folder keeps of the files that lastmile wrote into it."""

import hashlib
import json
from contextlib import suppress
from dataclasses import asdict, dataclass, field
from pathlib import Path, PureWindowsPath

LIST = ".lastmile-files"
SUMMARY = "summary.json"


@dataclass(frozen=True)
class Listing:
    """Files by their path within the folder, each with the digest that it had when it was written.

    Attributes:
        kind: of the folder's result, as in its summary; None if it has none.
        result: the files of that result, which all give way to the next.
        added: reports and exports that were written by themselves.
    """

    kind: str | None = None
    result: dict[str, str] = field(default_factory=dict)
    added: dict[str, str] = field(default_factory=dict)

    @classmethod
    def read(cls, folder: Path) -> "Listing":
        """Read a folder's list. One that is missing or damaged claims no file."""
        try:
            stored = json.loads((folder / LIST).read_bytes())
            return cls(stored["kind"], dict(stored["result"]), dict(stored["added"]))
        except (FileNotFoundError, NotADirectoryError, ValueError, LookupError, TypeError):
            return cls()

    def write(self, folder: Path) -> None:
        (folder / LIST).write_bytes(json.dumps(asdict(self), indent=1, sort_keys=True).encode())


def digest(path: Path) -> str:
    """Return the SHA-256 of a file. A summary's timings are left out, so that a seed repeats the list too."""
    if path.name == SUMMARY:
        with suppress(ValueError, TypeError):
            summary = json.loads(path.read_bytes()) | {"timings": None}
            return hashlib.sha256(json.dumps(summary).encode()).hexdigest()
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def is_within(folder: Path, name: str) -> bool:
    """Tell whether a stored name stays inside the folder. What a link leads to is not the folder's."""
    # This reading knows both kinds of slash, and drives.
    path = PureWindowsPath(name)
    if path.anchor or ".." in path.parts:
        return False
    parent = Path(name).parent
    return (folder / parent).resolve() == folder.resolve() / parent
