import numpy as np
import pytest

from lastmile.tours.evaluation import evaluate_plan
from lastmile.tours.problem import FACILITY, FLEET, HOP, JOB, TERMS, Tour, TourProblem, records
from lastmile.tours.search import plan_tours
from tests.tours.instances import facility_cost, optimum, random_problem, true_cost


@pytest.mark.parametrize("seed", range(16))
def test_tours_cost_as_little_as_brute_force_finds(seed):
    problem = random_problem(5, seed)
    tours, cost = plan_tours(problem, iterations=2000, seed=seed)
    assert cost == pytest.approx(true_cost(problem, tours)) == pytest.approx(optimum(problem))


@pytest.mark.parametrize("seed", range(16))
def test_larger_plans_keep_every_limit_and_cost_what_the_evaluator_says(seed):
    problem = random_problem(60, seed)
    tours, cost = plan_tours(problem, iterations=500 * (seed % 4), seed=seed)
    assert cost == pytest.approx(true_cost(problem, tours))
    supply = sum(problem.terms["cost"][tour.jobs, tour.fleet].sum() for tour in tours)
    shared = facility_cost(problem, [job for tour in tours if tour.fleet for job in tour.jobs])
    assert cost == pytest.approx(evaluate_plan(problem, tours).tours["cost"].sum() + supply + shared)


def street(doors_s, places, terms=None, **fleet):
    """A base, and doors so many seconds along a street. A tour costs its seconds, and a stop takes 60."""
    along = np.array([0, *doors_s])
    return TourProblem(
        records(HOP, (1, len(along), len(along)), seconds=abs(along[:, None] - along)),
        records(FLEET, 1, capacity=10, stop_s=60, cost_per_s=1, **fleet),
        records(JOB, len(places), place=places, size=1),
        records(TERMS, len(places), **(terms or {}))[:, None].copy(),
        records(FACILITY, 1),
        np.zeros((1, 1, 0), np.int64),
        0.0,
    )


@pytest.mark.parametrize(
    ("problem", "tours", "cost"),
    [
        # The first stop ends by 1060, and the second could begin at 1160.
        (street([1000, 1100], [1, 2], {"due": [1060, 9000], "opens": [0, 2160]}), 1, 2320 + 1000),
        (street([1000, 1100], [1, 2], {"due": [1060, 9000], "opens": [0, 3200]}), 2, 2060 + 2260),
        # One tour would need a break, which takes longer than a second tour.
        (street([1000, 1100], [1, 2], break_after_s=2300, break_s=2100), 2, 2060 + 2260),
        (street([1000, 1100], [1, 2], break_after_s=2320, break_s=2100), 1, 2320),
        # Jobs that are each too far share a tour, but not jobs that take too long only together.
        (street([1000], [1, 1], {"service_s": 100}, longest_s=2100), 1, 2260),
        (street([1000], [1, 1], {"service_s": 100}, longest_s=2200), 2, 2 * 2160),
        # Single precision rounds this release up and the due time down, but the tour is just on time.
        (street([1000, 1100.1], [1, 2], {"release": 80000.2, "due": 81220.3}), 1, 2320.2),
    ],
)
def test_tours_that_were_worked_out_on_paper(problem, tours, cost):
    found, least = plan_tours(problem, iterations=100, seed=0)
    assert (len(found), least) == (tours, pytest.approx(cost))


def test_a_search_repeats_and_never_ends_above_its_start():
    problem = random_problem(120, 1)
    tours, cost = plan_tours(problem, iterations=2000, seed=3)
    assert plan_tours(problem, iterations=2000, seed=3)[1] == cost
    assert plan_tours(problem, tours, iterations=0, seed=4)[1] == pytest.approx(cost)
    assert plan_tours(problem, tours, iterations=50, seed=5)[1] <= cost + 1e-6


def test_given_tours_that_break_a_limit_are_planned_anew():
    problem = random_problem(30, 2)
    given = [Tour(1, np.arange(20)), Tour(2, np.arange(20, 23))]
    tours, cost = plan_tours(problem, given, iterations=0, seed=0)
    assert np.isfinite(cost)
    assert cost == pytest.approx(true_cost(problem, tours))


def test_a_job_that_cannot_be_reached_is_refused():
    problem = random_problem(5, 0)
    problem.hops["metres"][:, :2, problem.jobs["place"][0]] = np.inf
    with pytest.raises(ValueError, match="must be finite"):
        plan_tours(problem, iterations=1, seed=0)


def test_a_job_that_no_fleet_may_take_is_named():
    problem = random_problem(5, 0)
    problem.terms["cost"][3] = np.inf
    with pytest.raises(ValueError, match="job 3"):
        plan_tours(problem, iterations=1, seed=0)
