import pytest

from lastmile.annealing.monitor import Monitor
from lastmile.cli.terminal import progress
from lastmile.study.preflight.pace import Pace, cores, expected_seconds


def steps_of(seconds, limit_s=None):
    """What a study of 5,000 parcels says, if its stages take `seconds`."""
    steps, now = [], [0.0]
    pace = Pace(Monitor(limit_s, steps.append), clock=lambda: now[0])
    pace.expect(5000, 2)
    for name, taken in seconds.items():
        with pace.stage(name, name):
            now[0] += taken
    return steps


def test_the_time_left_follows_a_slow_machine_but_not_one_slow_stage():
    usual = expected_seconds(5000, 2, cores())
    after_hubs = sum(list(usual.values())[list(usual).index("hubs") + 1 :])
    for seconds, slowness in (({name: 3 * s for name, s in usual.items()}, 3), (usual | {"vans": 900}, 1)):
        steps = steps_of(seconds)
        assert steps[list(usual).index("hubs") + 1].left_s == pytest.approx(slowness * after_hubs, rel=1e-3)


def test_a_time_limit_shortens_the_time_left():
    usual = expected_seconds(5000, 2, cores())
    assert steps_of(usual, 5)[0].left_s < steps_of(usual)[0].left_s / 2


def test_a_terminal_keeps_warnings_and_counts_down(monkeypatch, capsys):
    monkeypatch.setenv("FORCE_COLOR", "1")
    monkeypatch.setenv("TERM", "xterm")
    with progress("first") as say:
        say("warning: [bold]as typed")
        say(steps_of({"vans": 1})[0])
    shown = capsys.readouterr().err
    assert "warning: [bold]as typed\n" in shown
    assert "about " in shown and " left" in shown
