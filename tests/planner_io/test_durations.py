import pytest

from planner_io.durations import to_seconds
from planner_io.errors import InputError


def test_durations():
    assert [to_seconds(text, "--horizon") for text in ("90s", "2", "1h 30min")] == [90, 120, 5400]
    with pytest.raises(InputError, match="--horizon is '-1'"):
        to_seconds("-1", "--horizon")
