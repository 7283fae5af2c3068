"""A real day of Boston's buses, against the data folder's own replay, which shares no code with ours."""

import json
import subprocess
import sys

import pytest

from benchmarks.delays import Day


@pytest.mark.slow
def test_a_plan_for_delays_does_better_and_both_replays_agree(shared, tmp_path):
    day = Day(case := shared / "cases/boston-morning")
    plan = day.route(day.records)
    plan.save(tmp_path)
    tool = [sys.executable, shared / "tools/replay_plan.py", case, tmp_path]
    theirs = json.loads(subprocess.run(tool, capture_output=True, check=True).stdout)
    ours, plain = day.replay(plan), day.replay(day.route())
    assert (ours.minutes, 100 - ours.late_pct) == pytest.approx(
        (theirs["mean_minutes"], theirs["on_time_pct"]), abs=0.15
    )
    assert ours.minutes <= plain.minutes - 3.5
    assert ours.late_pct <= 0.8 * plain.late_pct
    assert plan.summary["expected_minutes"] == pytest.approx(theirs["mean_minutes"], rel=0.05)
