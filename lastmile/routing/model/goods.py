"""Classes of goods, and the rule that keeps some of them apart."""

import re
from collections.abc import Sequence
from typing import TypeAlias

import numpy as np
import pandas as pd

from planner_io.errors import InputError
from planner_io.headers import key, nearest
from planner_io.tables import Table
from planner_io.wording import first_few

Apart: TypeAlias = tuple[tuple[str, ...], ...]
"""Groups of classes. No two classes of one group may be aboard a vehicle together."""
ApartSource: TypeAlias = str | Sequence[str | Sequence[str]]

# The solver holds a set of classes in the bits of one integer.
_MOST_CLASSES = 62
_SEPARATORS = re.compile(r"[,;+/&\n]| and ")


def parse_apart(given: ApartSource | None) -> Apart:
    """Groups given as lists of classes or as text such as "food,solvents". A list of classes is one group."""
    items: Sequence[str | Sequence[str]] = [given] if isinstance(given, str) else list(given or ())
    if len(items) > 1 and all(isinstance(item, str) and "," not in item for item in items):
        items = [[str(item) for item in items]]
    spelling: dict[str, str] = {}
    groups = []
    for item in items:
        names = [name.strip() for name in (item.split(",") if isinstance(item, str) else item)]
        group = tuple(dict.fromkeys(spelling.setdefault(_key(name), name) for name in names if name))
        if len(group) < 2 or any("|" in name for name in group):
            raise InputError(
                f"--apart is {','.join(names)!r}; give two or more different classes, with commas "
                "between them, such as food,solvents"
            )
        groups.append(group)
    if len(spelling) > _MOST_CLASSES:
        raise InputError(
            f"--apart names {len(spelling)} classes; join some, so that {_MOST_CLASSES} are left"
        )
    return tuple(dict.fromkeys(groups))


def ruled_classes(apart: Apart) -> list[str]:
    """The classes that some group names, in order."""
    return list(dict.fromkeys(name for group in apart for name in group))


def read_goods(table: Table, apart: Apart) -> np.ndarray:
    """Each row's classes, with "|" between them. Faults and notes are left in `table`.

    A class with a rule is found whatever its case, accents and spaces, and takes the rule's spelling.
    """
    table.require("goods")
    ruled = {_key(name): name for name in ruled_classes(apart)}
    codes, texts = pd.factorize(table.text("goods"))
    held = [_classes(text, ruled) for text in texts]
    is_mixed = np.array([any(len({*classes} & {*group}) > 1 for group in apart) for classes in held])
    table.fault(is_mixed[codes], "goods", "holds classes that must stay apart; split the parcel")
    # A slip in either place would drop a rule, so it must not pass in silence.
    present = dict.fromkeys(name for classes in held for name in classes)
    others = [name for name in present if name not in ruled.values()]
    for name in ruled.values():
        if name not in present:
            close = nearest(name, others)
            hint = f"; the nearest in its column goods is {close!r}" if close else ""
            table.note(f"no parcel is of the class {name!r}, which is to be kept apart{hint}")
    if others:
        table.note(f"no rule keeps these classes apart, so they go with any: {first_few(others)}")
    return np.array(["|".join(classes) for classes in held], object)[codes]


def class_bits(goods: pd.Series, apart: Apart) -> np.ndarray:
    """Each of the `goods` as a bit for each of the `ruled_classes` that it holds."""
    bit = {name: 1 << number for number, name in enumerate(ruled_classes(apart))}
    codes, texts = pd.factorize(goods)
    return np.array([sum(bit.get(name, 0) for name in text.split("|")) for text in texts], np.int64)[codes]


def _classes(text: str, ruled: dict[str, str]) -> list[str]:
    """The classes in a cell. A name with a rule is kept whole, even if it has a separator in it."""
    names = []
    for part in text.split("|"):
        pieces = [part] if _key(part) in ruled else _SEPARATORS.split(part)
        is_list = any(_key(piece) in ruled for piece in pieces)
        names += [ruled.get(_key(name), name.strip()) for name in (pieces if is_list else [part])]
    return sorted({name for name in names if name})


def _key(name: str) -> str:
    """Dangerous goods go by numbers, which programs may write as 3.0."""
    return key(re.sub(r"^(\d+)[.,]0$", r"\1", name.strip())) or name.strip()
