"""Towns that can be worked out on paper: no streets, and places given in kilometres from the warehouse.

A way is 1.3 times the straight line and every vehicle goes 26 km/h, so a straight kilometre takes three
minutes. Every vehicle costs 1 a minute and nothing else, and stands for no time.
"""

import math

import pandas as pd

import lastmile
from lastmile.annealing.monitor import Monitor
from lastmile.study.model.options import OPTIONS
from lastmile.study.model.problem import DayProblem
from lastmile.study.model.reading import read_inputs
from lastmile.study.operations.planner import Planner
from lastmile.study.scenario.streets import read_streets
from lastmile.study.search.local_search import Search
from lastmile.study.search.parameters import SearchParameters
from lastmile.study.search.workers import Workers
from lastmile.study.transit.survey import survey
from tests.feeds import DATE

KM_A_DEGREE = 6371.0088 * math.pi / 180
VEHICLE = {
    "speed_kmh": 26,
    "loading_time": "0s",
    "stop_time": "0s",
    "max_tour": "12h",
    "cost_per_km": 0,
    "cost_per_hour": 60,
    "co2_g_per_km": 0,
}


def place(north, east=0):
    """So many kilometres from the warehouse, which lies on the equator."""
    return {"lat": north / KM_A_DEGREE, "lon": 10 + east / KM_A_DEGREE}


def door(north, east=0, **columns):
    return place(north, east) | columns


def town(doors, sites=(), **changes):
    """A scenario whose parcels are ready at 09:00. Keys of `changes` have __ for the dot."""
    parcels = pd.DataFrame(doors).assign(parcel_id=[f"p{number}" for number in range(len(doors))])
    depots = {"cost_per_day": 10, "handling_time": "0s"}
    if sites:
        depots["candidates"] = pd.DataFrame(sites).assign(id=[f"s{number}" for number in range(len(sites))])
    scenario = lastmile.Scenario(
        format_version=2,
        date=DATE,
        timezone="UTC",
        warehouses=[{"id": "yard", **place(0)}],
        demand={"parcels": parcels, "horizon": "12h"},
        vans=VEHICLE,
        trucks=VEHICLE,
        last_leg=VEHICLE,
        depots=depots,
        transit={"cost_per_handling": 0},
        tours={"iterations_per_parcel": 1},
    )
    return scenario.replace({key.replace("__", "."): value for key, value in changes.items()})


def planned(option, doors, sites=(), **changes):
    """The plan of one option of such a town."""
    return lastmile.run_study(town(doors, sites, options=[option], **changes)).plans[option]


def planner_of(scenario, option):
    """A planner that has searched nothing yet."""
    chains = OPTIONS[option].chains
    network, day = read_inputs(scenario, read_streets(scenario))
    network, service, skims = survey(network, day, chains)
    search = Search(DayProblem(network, day, chains, skims), Workers(), SearchParameters())
    return Planner(search, service, skims, Monitor())


def clock(times):
    return times.dt.strftime("%H:%M").tolist()
