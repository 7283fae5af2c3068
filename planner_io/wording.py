"""Lists and counts as a message says them."""

from collections.abc import Iterable
from itertools import islice


def first_few(names: Iterable[object], most: int = 5) -> str:
    """The first names of a list, as "a, b", or as "a, b and others" if there are more than `most`."""
    first = [str(name) for name in islice(names, most + 1)]
    named = ", ".join(first[:most])
    return f"{named} and others" if len(first) > most else named


def counted(count: int, noun: str, plural: str = "") -> str:
    """A count with its noun, such as "1 parcel" or "1,200 parcels"."""
    if count == 1:
        return f"1 {noun}"
    return f"{count:,} {plural or noun + 's'}"
