from itertools import permutations

import numpy as np
import pytest

from lastmile.tours.evaluation import Limit, evaluate_alone, evaluate_plan, evaluate_tours
from lastmile.tours.problem import FLEET, HOP, JOB, TERMS, Tour, records
from tests.tours.instances import best_starts, random_problem, simulate


def on_paper(starts=None, due=(2000, 2500, 9000)):
    """Two deliveries share the first stop. The second is a pickup, whose door opens at 4000."""
    fleet = records(FLEET, 1, capacity=5, loading_s=100, parcel_loading_s=10, stop_s=60)
    fleet[["break_after_s", "break_s", "cost_per_tour", "cost_per_m", "cost_per_s"]] = (
        1000,
        300,
        7,
        0.01,
        0.1,
    )
    jobs = records(JOB, 3, place=[1, 1, 2], size=[1, 2, 4], parcels=[1, 2, 4], is_pickup=[0, 0, 1])
    terms = records(
        TERMS,
        3,
        release=[0, 200, 0],
        opens=[0, 0, 4000],
        due=due,
        service_s=[20, 40, 80],
        parking_s=[50, 50, 0],
    )
    hops = records(HOP, 4, metres=[3000, 0, 1000, 2000], seconds=[500, 0, 150, 400])
    return evaluate_tours(fleet, [3], jobs, terms, hops, starts)


def test_a_tour_that_was_worked_out_on_paper():
    (tour,), visits = on_paper()
    # The first stop ends after 130 + 500 + 170 s, so the tour leaves at 1200. The break is due at the next.
    assert tour[["release", "earliest", "latest", "start"]].item() == (200, 1200, 1200, 1200)
    assert visits["offset_s"].tolist() == [800, 800, 2940]
    assert visits["begin_s"].tolist() == [630, 630, 2800]
    assert visits["driving_s"].tolist() == [500, 0, 150]
    assert visits["break_s"].tolist() == [0, 0, 300]
    assert visits["waiting_s"].tolist() == [0, 0, 1550]
    assert visits["service_s"].tolist() == [130, 40, 140]
    assert visits["load"].tolist() == [0, 0, 4]
    assert tour[["duration_s", "metres", "stops", "peak_load", "broken"]].item() == (3340, 6000, 2, 4, 0)
    assert tour["cost"] == pytest.approx(7 + 60 + 334)


@pytest.mark.parametrize(
    ("start", "waiting_s", "late_s", "broken"),
    [(100, 2650, 0, Limit.RELEASE), (200, 2550, 0, 0), (1500, 1250, 300, Limit.DUE)],
)
def test_a_given_start(start, waiting_s, late_s, broken):
    (tour,), _ = on_paper(np.array([start]))
    assert tour[["waiting_s", "late_s", "broken", "latest"]].item() == (waiting_s, late_s, broken, 1200)


def test_a_tour_that_must_be_late_is_no_later_than_it_has_to_be():
    (tour,), visits = on_paper(due=(900, 2500, 9000))
    assert tour[["earliest", "latest", "broken"]].item() == (200, 200, Limit.DUE)
    assert visits["late_s"].tolist() == [100, 0, 0]


@pytest.mark.parametrize("seed", range(12))
def test_random_tours_agree_with_a_simulation_from_every_second(seed):
    problem = random_problem(6, seed)
    random = np.random.default_rng(seed)
    tours = [Tour(random.integers(3), random.permutation(6)[: random.integers(1, 5)]) for _ in range(30)]
    result = evaluate_plan(problem, tours)
    visits = np.split(result.visits, np.cumsum([len(tour.jobs) for tour in tours]))
    for (row, order), found, own in zip(tours, result.tours, visits, strict=False):
        fleet = problem.fleets[row]
        ends, duration, metres, peak = simulate(problem, row, order, found["start"])
        assert found["start"] + own["offset_s"] == pytest.approx(ends)
        assert found[["duration_s", "metres", "peak_load"]].item() == pytest.approx((duration, metres, peak))
        starts, least = best_starts(problem, row, order)
        if len(starts):
            assert (found["earliest"], min(found["latest"], 45999), duration) == (
                starts[0],
                starts[-1],
                least,
            )
        faults = {
            Limit.CAPACITY: peak > fleet["capacity"],
            Limit.DURATION: duration > fleet["longest_s"],
            Limit.RANGE: metres > fleet["longest_m"],
            Limit.DUE: not len(starts),
            Limit.GOODS: any(a["goods"] & b["apart"] for a, b in permutations(problem.jobs[order], 2)),
            Limit.FLEET: np.isinf(problem.terms["cost"][order, row]).any(),
        }
        assert found["broken"] == sum(limit for limit, is_broken in faults.items() if is_broken)


@pytest.mark.parametrize("seed", range(8))
def test_tours_of_one_job_have_the_same_figures_in_both_forms(seed):
    problem = random_problem(10, seed)
    fleets = problem.fleets
    jobs = problem.jobs[:, None]
    out = problem.hops[fleets["profile"], fleets["place"], jobs["place"]]
    back = problem.hops[fleets["profile"], jobs["place"], fleets["place"]]
    alone = evaluate_alone(fleets, jobs, problem.terms, out, back)
    tours, visits = evaluate_plan(problem, [Tour(row, np.array([job])) for job, row in np.ndindex(10, 3)])
    for name in ("duration_s", "metres", "cost", "earliest", "broken"):
        assert getattr(alone, name).ravel() == pytest.approx(tours[name])
    assert np.maximum(alone.earliest, alone.latest).ravel() == pytest.approx(tours["latest"])
    assert alone.offset_s.ravel() == pytest.approx(visits["offset_s"])


def test_a_place_that_cannot_be_reached_is_late_and_costs_infinitely_much():
    nowhere = records(HOP, 1, metres=np.inf, seconds=np.inf)
    alone = evaluate_alone(records(FLEET, 1), records(JOB, 1), records(TERMS, 1), nowhere, nowhere)
    assert (alone.cost[0], alone.duration_s[0], alone.broken[0]) == (np.inf, np.inf, Limit.DUE)


def test_arrays_of_unequal_length_are_refused():
    with pytest.raises(ValueError, match="a hop back"):
        evaluate_tours(records(FLEET, 1), [2], records(JOB, 2), records(TERMS, 2), records(HOP, 2))
