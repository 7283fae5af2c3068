"""Array helpers for rows that come in consecutive groups, such as the calls of each trip."""

import numpy as np


def is_first(group: np.ndarray) -> np.ndarray:
    """Which rows start a group."""
    first = np.ones(len(group), bool)
    first[1:] = group[1:] != group[:-1]
    return first


def is_last(group: np.ndarray) -> np.ndarray:
    """Which rows end a group."""
    return np.roll(is_first(group), -1)


def latest_marked(marked: np.ndarray) -> np.ndarray:
    """For each row, the nearest marked row at or before it (0 if there is none)."""
    return np.maximum.accumulate(np.where(marked, np.arange(len(marked)), 0))


def next_marked(marked: np.ndarray) -> np.ndarray:
    """For each row, the nearest marked row at or after it (the last row if there is none)."""
    return len(marked) - 1 - latest_marked(marked[::-1])[::-1]


def running_total(steps: np.ndarray, group: np.ndarray) -> np.ndarray:
    """Sums of `steps` that start from 0 at each group's first row, whose own step is left out."""
    total = np.cumsum(steps)
    return total - total[latest_marked(is_first(group))]


def spread(counts: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """(group, position in the group) of each row, for groups of `counts` rows."""
    group = np.repeat(np.arange(len(counts)), counts)
    return group, np.arange(len(group)) - (np.cumsum(counts) - counts)[group]
