"""A table in memory, with the name that messages give it."""

from dataclasses import dataclass

import pandas as pd


@dataclass(frozen=True, eq=False, repr=False)
class NamedFrame:
    """A DataFrame or GeoDataFrame that stands in for a file. Like a path it has a `name`, and is true."""

    name: str
    frame: pd.DataFrame

    def __repr__(self) -> str:
        return f"<{type(self.frame).__name__} of {len(self.frame):,} rows>"
