"""What late containers do to the parcels at the doors."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from lastmile.routing.model.clock import to_timetable_seconds
from lastmile.routing.output.itineraries import Itineraries
from lastmile.routing.output.load_tables import locate
from lastmile.routing.output.summary import forecast_figures
from lastmile.routing.plan import Plan
from lastmile.study.results.option_plan import OptionPlan
from lastmile.study.scenario.schema import Scenario

# Stored times are rounded to whole seconds.
_ROUNDING_S = 1.5


@dataclass(frozen=True, eq=False)
class DoorTimes:
    """An option in which parcels ride. `deliveries` and `tours` are those of its `OptionPlan`.

    `lead_s` is how long a first leg reaches its stop before the vehicle is due, and `handling_s` the time
    from a parcel's arrival at a depot until it can leave it.
    """

    plan: Plan
    deliveries: pd.DataFrame
    tours: pd.DataFrame
    lead_s: float
    handling_s: float

    def itineraries(self) -> Itineraries:
        problem = self.plan._problem
        return Itineraries.of(problem, locate(problem, self.plan.legs), self.plan.parcels, self.lead_s)

    def seconds(self, column: str) -> np.ndarray:
        """Times of the deliveries, in the timetable's seconds; inf where blank."""
        return np.nan_to_num(to_timetable_seconds(self.plan.timetable, self.deliveries[column]), nan=np.inf)

    def arrivals(self, at_depots: np.ndarray) -> np.ndarray:
        """(days, deliveries) times at the door or in the locker, from (days, plan's parcels) at the depots.

        A tour starts as planned, or once its last container is in and its vehicle is back. It does not wait
        for a container that never comes, whose parcels arrive at inf.
        """
        deliveries = self.deliveries
        riders = np.flatnonzero(deliveries["trunk"] == "transit")
        routed = pd.Index(self.plan._problem.parcels["parcel_id"])
        released = at_depots[:, routed.get_indexer(deliveries["parcel_id"].iloc[riders])] + self.handling_s
        awaited = np.where(np.isinf(released), -np.inf, released)
        tour = deliveries["tour"].fillna(0).to_numpy(int)
        riders_of_tour = pd.Series(riders).groupby(tour[riders]).indices
        parcels_of_tour = pd.Series(tour).groupby(tour).indices
        arrive = np.tile(self.seconds("arrive"), (len(at_depots), 1))
        tours = self.tours[self.tours["part"] == "last leg"].sort_values("depart", kind="stable")
        tours = tours.assign(start=to_timetable_seconds(self.plan.timetable, tours["depart"]))
        for _, of_vehicle in tours.groupby(["base", "vehicle_number"]):
            back = np.full(len(at_depots), -np.inf)
            for number, start, hours in of_vehicle[["tour", "start", "hours"]].itertuples(index=False):
                held_s = np.c_[back, awaited[:, riders_of_tour.get(number, [])]].max(axis=1) - start
                held_s = np.where(held_s > _ROUNDING_S, held_s, 0)
                arrive[:, parcels_of_tour[number]] += held_s[:, None]
                back = start + held_s + 3600 * hours
        arrive[:, riders] = np.where((tour[riders] == 0) | np.isinf(released), released, arrive[:, riders])
        return arrive

    def on_time(self, arrivals: np.ndarray) -> np.ndarray:
        """Which of the `arrivals` are in time."""
        as_planned = arrivals <= self.seconds("arrive") + _ROUNDING_S
        in_time = np.isfinite(arrivals) & (arrivals <= self.seconds("due"))
        return in_time | as_planned & ~self.deliveries["late"].to_numpy(bool)


def with_chances(option: OptionPlan, scenario: Scenario) -> OptionPlan:
    """The option with each delivery's `on_time_chance` under its plan's delays, and their mean."""
    plan = option.plan
    chance = 1.0 - option.deliveries["late"].to_numpy(float)
    if plan is not None and (risks := plan._problem.tariff.risks) and option.figures["by_transit"]:
        lead_s = scenario.first_leg.seconds("lead_time")
        handling_s = scenario.depots.seconds("handling_time")
        doors = DoorTimes(plan, option.deliveries, option.tours, lead_s, handling_s)
        itineraries = doors.itineraries()
        at_depots = itineraries.drawn_arrivals(risks.delays, scenario.seed)
        chance = doors.on_time(doors.arrivals(at_depots)).mean(axis=0)
        # The plan's own forecast knew neither that containers stay whole nor when their first legs come.
        parcels = plan.parcels.assign(**itineraries.forecast(at_depots))
        plan = replace(plan, parcels=parcels, summary=plan.summary | forecast_figures(parcels))
    return replace(
        option,
        plan=plan,
        deliveries=option.deliveries.assign(on_time_chance=chance.round(2)),
        figures=option.figures | {"on_time_share": round(float(chance.mean()), 4)},
    )
