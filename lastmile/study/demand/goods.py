"""The classes of goods in a table of parcels, matched with those that the scenario has rules for."""

import re

import numpy as np
import pandas as pd

from lastmile.study.scenario.sections import Goods
from planner_io.headers import key, nearest
from planner_io.tables import Table
from planner_io.wording import first_few

_SEPARATORS = re.compile(r"[,;|+/&\n]| and ")


def read_goods(table: Table, rules: Goods) -> np.ndarray:
    """Each row's class, or "". Faults and notes are left in `table`.

    A class with rules is found whatever its case, accents and spaces, and takes the scenario's spelling.
    """
    ruled = {key(name): name for name in rules.classes}
    codes, texts = pd.factorize(table.text("goods"))
    classes = [ruled.get(key(text), text) for text in texts]

    is_mixed = [
        name not in rules.classes and any(key(part) in ruled for part in _SEPARATORS.split(name))
        for name in classes
    ]
    remedy = "give each parcel one class, and name that class in [goods]"
    table.fault(np.array(is_mixed)[codes], "goods", f"lists several classes; {remedy}")

    # A slip in either place would drop a rule, so it must not pass in silence.
    others = [name for name in classes if name and name not in rules.classes]
    for name in rules.classes:
        if name not in classes:
            close = nearest(name, others)
            hint = f"; the nearest in its column goods is {close!r}" if close else ""
            table.note(f"no parcel is of the class {name!r}, for which [goods] has a rule{hint}")
    if rules.classes and others:
        table.note(f"[goods] has no rule for these classes, which go with any: {first_few(others)}")
    return np.array(classes, object)[codes]
