"""Columns of short remarks, which are built without a loop over the rows."""

import pandas as pd


def phrase_where(holds: pd.Series, words: str | pd.Series) -> pd.Series:
    """The words in each row for which something holds, and "" in the others."""
    return pd.Series(words, holds.index, dtype=str).where(holds, "")


def joined(*phrases: pd.Series) -> pd.Series:
    """Those phrases of each row that are not empty, with semicolons between."""
    whole, *others = phrases
    for phrase in others:
        whole = whole + phrase_where((whole != "") & (phrase != ""), "; ") + phrase
    return whole


def digits(numbers: pd.Series) -> pd.Series:
    """Whole numbers with commas between the thousands."""
    return numbers.round().astype(int).astype(str).str.replace(r"\B(?=(\d{3})+$)", ",", regex=True)
