from itertools import count

import pytest

from gtfs_import import read_gtfs
from tests.feeds import DATE, write_feed


@pytest.fixture
def read(tmp_path):
    """Write a made-up feed and read it. Takes what `feed_files` takes, and `date` and `limits`."""
    numbers = count()

    def run(runs=None, *, date=DATE, limits=None, **files):
        return read_gtfs(
            write_feed(tmp_path / str(next(numbers)) / "city", runs, **files), date, limits=limits
        )

    return run
