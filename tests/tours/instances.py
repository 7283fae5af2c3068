"""Generated problems with random mixes of all rules, and their truth by simulation and brute force."""

import math
from functools import cache
from itertools import groupby, permutations, product

import numpy as np
from scipy.spatial.distance import cdist

from lastmile.tours.problem import FACILITY, FLEET, HOP, JOB, TERMS, TourProblem, records


def random_problem(jobs, seed):
    """Two bases, three fleets, two profiles and shared doors. Each rule holds in half of the problems.

    All times are whole seconds. Hops are asymmetric, and break the triangle inequality a little.
    """
    random = np.random.default_rng(seed)

    def sometimes(values, otherwise=0):
        return values if random.random() < 0.5 else otherwise

    points = random.uniform(0, 6000, (2 + jobs, 2))
    shape = (2, 2 + jobs, 2 + jobs)
    metres = cdist(points, points) * random.uniform(1, 1.2, shape)
    fleets = records(
        FLEET,
        3,
        place=[0, 1, 1],
        profile=[0, 1, 0],
        capacity=[4, 2, 9],
        longest_s=sometimes([7000, 3000, 5000], np.inf),
        longest_m=sometimes([14000, 8000, 12000], np.inf),
        loading_s=600,
        parcel_loading_s=sometimes([20, 50, 10]),
        stop_s=[120, 60, 150],
        break_after_s=sometimes([2500, 1200, 3000], np.inf),
        break_s=[600, 300, 900],
        min_paid_s=sometimes([4000, 2000, 3500]),
        cost_per_tour=[6, 2, 9],
        cost_per_m=[0.002, 0.001, 0.003],
        cost_per_s=[0.004, 0.003, 0.002],
    )
    place = random.integers(2, 2 + jobs, jobs)
    goods = sometimes(random.choice([0, 1, 2, 4], jobs), np.zeros(jobs, int))
    release = sometimes(random.choice([30000, 31500], (jobs, 1)), 30000)
    opens = sometimes(random.choice([0, 32000, 33500, 35000], (jobs, 1)))
    return TourProblem(
        records(HOP, shape, metres=metres, seconds=np.round(metres * random.uniform(0.15, 0.25, shape))),
        fleets,
        records(
            JOB,
            jobs,
            place=place,
            size=random.choice([0.5, 1, 2], jobs),
            parcels=random.integers(1, 5, jobs),
            is_pickup=sometimes(random.random(jobs) < 0.4),
            goods=goods,
            apart=np.where(goods == 1, 2, 0),
        ),
        records(
            TERMS,
            (jobs, 3),
            cost=np.where(random.random((jobs, 3)) < [0, 0.2, 0.2], np.inf, random.random((jobs, 3))),
            release=release,
            opens=opens,
            due=sometimes(
                np.maximum(release + 1800, opens) + random.choice([900, 2000, 9000], (jobs, 1)), np.inf
            ),
            service_s=sometimes(random.integers(0, 200, (jobs, 3))),
            parking_s=sometimes(random.integers(0, 200, (2 + jobs, 3))[place]),
        ),
        records(FACILITY, 2, opening=[0, 5], batch=2, cost_per_batch=[0, 1], room=[np.inf, jobs / 2]),
        np.array([[[0], [1], [1]]], "i8"),
        1000.0,
    )


def simulate(problem, row, order, start):
    """Drive a tour from each of the times `start`. Return the ends of stops, duration, metres, peak load."""
    fleet = problem.fleets[row]
    jobs = problem.jobs
    deliveries = [job for job in order if not jobs[job]["is_pickup"]]
    load = peak = jobs["size"][deliveries].sum()
    work = fleet["loading_s"] + fleet["parcel_loading_s"] * jobs["parcels"][deliveries].sum()
    clock = start + work
    next_break = fleet["break_after_s"]
    here = fleet["place"]
    metres = 0.0
    ends = []
    stops = [(place, list(own)) for place, own in groupby(order, lambda job: jobs[job]["place"])]
    for place, own in [*stops, (fleet["place"], [])]:
        hop = problem.hops[fleet["profile"], here, place]
        terms = problem.terms[own, row]
        service = fleet["stop_s"] + terms["parking_s"][0] + terms["service_s"].sum() if own else 0
        work += float(hop["seconds"]) + service
        clock = clock + float(hop["seconds"])
        while work > next_break:
            clock = clock + fleet["break_s"]
            next_break += fleet["break_after_s"]
        clock = np.maximum(clock, float(terms["opens"].max(initial=0))) + service
        ends += [clock] * len(own)
        load += sum(jobs[job]["size"] * (1 if jobs[job]["is_pickup"] else -1) for job in own)
        peak = max(peak, load)
        metres += float(hop["metres"])
        here = place
    return np.array(ends), clock - start, metres, peak


def best_starts(problem, row, order):
    """Try each second. Return the starts that are on time and take least, or none, and that duration."""
    terms = problem.terms[list(order), row]
    starts = np.arange(float(terms["release"].max()), 46000)
    ends, duration, _, _ = simulate(problem, row, order, starts)
    duration[(ends > terms["due"][:, None]).any(axis=0)] = np.inf
    return starts[(duration == duration.min()) & np.isfinite(duration)], duration.min()


def is_too_long(problem, row, order, duration=None):
    """By default, at a time when all doors are open."""
    _, unhindered, metres, _ = simulate(problem, row, order, 50000.0)
    fleet = problem.fleets[row]
    return (duration or unhindered) > fleet["longest_s"] or metres > fleet["longest_m"]


def true_tour_cost(problem, row, order):
    """With supply but without facilities; inf if the tour is not allowed."""
    fleet = problem.fleets[row]
    jobs = problem.jobs[list(order)]
    supply = problem.terms["cost"][list(order), row].astype(float).sum()
    if np.isinf(supply):
        return np.inf
    _, duration, metres, peak = simulate(problem, row, order, 50000.0)
    if len(order) > 1:
        if peak > fleet["capacity"] or any(a["goods"] & b["apart"] for a, b in permutations(jobs, 2)):
            return np.inf
        duration = best_starts(problem, row, order)[1]
        is_excused = len(set(jobs["place"])) == 1 and all(is_too_long(problem, row, [job]) for job in order)
        if is_too_long(problem, row, order, duration) and not is_excused:
            return np.inf
    paid = max(duration, fleet["min_paid_s"])
    return supply + fleet["cost_per_tour"] + metres * fleet["cost_per_m"] + paid * fleet["cost_per_s"]


def facility_cost(problem, jobs):
    load = problem.jobs["size"][list(jobs)].sum()
    return np.inf if load > problem.facilities[1]["room"] else 5 * (load > 0) + math.ceil(load / 2)


def true_cost(problem, tours):
    assert sorted(job for tour in tours for job in tour.jobs) == list(range(len(problem.jobs)))
    shared = facility_cost(problem, [job for tour in tours if tour.fleet for job in tour.jobs])
    return shared + sum(true_tour_cost(problem, *tour) for tour in tours)


def optimum(problem):
    tour_cost = cache(lambda row, order: true_tour_cost(problem, row, order))

    @cache
    def cheapest(row, jobs):
        return min(
            (
                tour_cost(row, order) + cheapest(row, tuple(job for job in jobs if job not in order))
                for count in range(1, len(jobs) + 1)
                for order in permutations(jobs, count)
                if jobs[0] in order
            ),
            default=0,
        )

    return min(
        sum(cheapest(row, tuple(np.flatnonzero(np.equal(choice, row)))) for row in range(3))
        + facility_cost(problem, np.flatnonzero(choice))
        for choice in product(range(3), repeat=len(problem.jobs))
    )
