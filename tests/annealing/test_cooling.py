import signal

import numpy as np
import pytest

from lastmile import ExponentialPenalty
from lastmile.annealing.cooling import Cooling, Response, anneal
from lastmile.annealing.monitor import Monitor
from lastmile.annealing.prices import Prices


def temperatures_seen(cooling, monitor, penalty=None, **options):
    seen = []

    def respond(_prices, temperature):
        seen.append(temperature)
        return Response(np.array([3.0]), 5.0, 7.0)

    anneal(respond, Prices(np.array([4.0]), total=4, penalty=penalty), cooling, monitor, **options)
    return seen


def test_cooling_is_geometric_and_ends_at_its_end():
    assert list(Cooling(16, 1)) == pytest.approx([16, 8, 4, 2, 1])
    assert list(Cooling(9, 1, factor=0.25)) == pytest.approx([9, 3, 1])
    assert list(Cooling(2, 2)) == [2]


def test_each_temperature_is_traced_with_its_bound():
    said = []
    monitor = Monitor(progress=said.append)
    assert temperatures_seen(Cooling(2, 1, steps=2), monitor, settled=lambda t: 4 / t) == [2, 2, 1, 1]
    assert monitor.trace().to_numpy().tolist() == [["anneal", 2, 5, 0, 2], ["anneal", 1, 5, 0, 4]]
    assert said[0] == "anneal: temperature 2, cost 5, overload 0, bound 2"


def test_the_penalty_runs_through_its_strengths_at_each_temperature():
    penalty = ExponentialPenalty(strengths=(0.1, 1))
    assert temperatures_seen(Cooling(2, 1, steps=1), Monitor(), penalty) == [2, 2, 1, 1]


def test_a_calm_temperature_ends_early():
    assert len(temperatures_seen(Cooling(1, 1, steps=40, tolerance=1e-6), Monitor())) == 2


def test_a_spent_time_limit_leaves_one_step():
    assert temperatures_seen(Cooling(16, 1), Monitor(0)) == [16]


def test_the_first_interrupt_asks_to_wrap_up_and_the_second_stops():
    outer = signal.getsignal(signal.SIGINT)
    with Monitor() as monitor:
        assert not monitor.expired
        signal.raise_signal(signal.SIGINT)
        assert monitor.expired
        with pytest.raises(KeyboardInterrupt):
            signal.raise_signal(signal.SIGINT)
    assert signal.getsignal(signal.SIGINT) is outer


def test_an_interrupt_during_one_step_ends_the_whole_run():
    with Monitor() as study:
        with Monitor() as step:
            signal.raise_signal(signal.SIGINT)
        assert step.expired and study.expired
        assert Monitor(within=study).expired
        with Monitor(), pytest.raises(KeyboardInterrupt):
            signal.raise_signal(signal.SIGINT)
