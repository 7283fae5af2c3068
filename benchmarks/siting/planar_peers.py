"""What the siting solvers are measured against. Each function is a job for `harness.measure`."""

from collections.abc import Callable

import numpy as np

from lastmile.siting.continuous.annealer import FacilityAnnealer
from lastmile.siting.continuous.cost_models import PlaneCosts
from lastmile.siting.inputs.load_bounds import LoadBounds


def constrained_kmeans(points: np.ndarray, n: int, capacity: int) -> Callable[[], float]:
    """k-means-constrained with its defaults."""
    from k_means_constrained import KMeansConstrained

    def work() -> float:
        found = KMeansConstrained(n, size_max=capacity, random_state=0).fit(points)
        return float(((points - found.cluster_centers_[found.labels_]) ** 2).sum(axis=1).mean())

    return work


def spopt_median(costs: np.ndarray, n: int, demand: np.ndarray, capacity: float) -> Callable[[], float]:
    """spopt's capacitated p-median on HiGHS."""
    import pulp
    from spopt.locate import PMedian

    def work() -> float:
        # spopt weighs each row by its demand, which the published instances do not.
        model = PMedian.from_cost_matrix(
            costs / demand[:, None], demand, n, facility_capacities=np.full(costs.shape[1], capacity)
        )
        return float(model.solve(pulp.HiGHS(msg=False), results=False).problem.objective.value())

    return work


def restarted_relays(points: np.ndarray, end: np.ndarray, n: int, capacity: int) -> Callable[[], float]:
    """The best of 20 random starts of alternating flow and position steps, on our own compiled flow."""
    rng, load_bounds = np.random.default_rng(0), LoadBounds(np.full(n, float(capacity)), np.zeros(n))
    annealer = FacilityAnnealer(PlaneCosts(points, np.ones(len(points)), end), load_bounds, 0, rng)

    def descend(steps: int) -> float:
        start = points[rng.choice(len(points), n, replace=False)]
        start += rng.random((n, 1)) * (end - start)
        return annealer.quench(start, np.zeros(n), steps=steps).cost / len(points)

    descend(1)
    return lambda: min(descend(300) for _ in range(20))
