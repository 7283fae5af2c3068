import pytest

from planner_io.errors import InputError
from planner_io.folders import staged


def test_failed_run_leaves_earlier_outputs_whole(tmp_path):
    def write(text, fail):
        with staged(tmp_path / "out") as folder:
            (folder / "plan.csv").write_text(text)
            if fail:
                raise OSError("disk full")

    write("first", False)
    with pytest.raises(InputError, match="disk full"):
        write("second", True)
    assert [path.read_text() for path in (tmp_path / "out").iterdir()] == ["first"]
