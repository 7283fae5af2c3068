import numpy as np
import pytest

from lastmile.tours.evaluation import evaluate_plan
from lastmile.tours.problem import Tour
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
