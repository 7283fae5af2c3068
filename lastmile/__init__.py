"""Plan parcel delivery on a city's buses, trains and shared cars."""

from typing import TYPE_CHECKING

__version__ = "0.2.0"

if TYPE_CHECKING:
    from lastmile.annealing.prices import ExponentialPenalty
    from lastmile.delays.learning import learn_delays
    from lastmile.delays.model import DelayModel
    from lastmile.replay.result import Replay
    from lastmile.replay.run import replay_plan
    from lastmile.roads import RoadNetwork, read_roads
    from lastmile.routing.graph import time_expanded_graph
    from lastmile.routing.model.costs import ArcCosts
    from lastmile.routing.model.rules import DoorLegs
    from lastmile.routing.plan import Plan, load_plan
    from lastmile.routing.solve import route_parcels
    from lastmile.siting.coverage import cover_demand
    from lastmile.siting.depots import place_depots
    from lastmile.siting.hubs import choose_hubs
    from lastmile.siting.output.choices import Coverage, HubChoice, SiteChoice
    from lastmile.siting.output.results import CostCurve, DepotPlan, RelayPlan
    from lastmile.siting.relays import place_relays
    from lastmile.siting.sites import choose_sites
    from lastmile.study.checking.audit import check_plan
    from lastmile.study.results.loading import export_option, load_study
    from lastmile.study.results.option_plan import OptionPlan
    from lastmile.study.results.study import Study, Sweep
    from lastmile.study.run import run_study
    from lastmile.study.scenario.schema import Scenario
    from lastmile.study.sweeps.sweep import run_sweep
    from planner_io.errors import InputError
    from planner_io.options import TableOptions
else:
    # Names load on first use, so that `lastmile --help` starts without the numerical libraries.
    from planner_io.lazy import load_on_first_use

    __getattr__, __dir__ = load_on_first_use(__name__)

__all__ = [
    "ArcCosts",
    "CostCurve",
    "Coverage",
    "DelayModel",
    "DepotPlan",
    "DoorLegs",
    "ExponentialPenalty",
    "HubChoice",
    "InputError",
    "OptionPlan",
    "Plan",
    "RelayPlan",
    "Replay",
    "RoadNetwork",
    "Scenario",
    "SiteChoice",
    "Study",
    "Sweep",
    "TableOptions",
    "check_plan",
    "choose_hubs",
    "choose_sites",
    "cover_demand",
    "export_option",
    "learn_delays",
    "load_plan",
    "load_study",
    "place_depots",
    "place_relays",
    "read_roads",
    "replay_plan",
    "route_parcels",
    "run_study",
    "run_sweep",
    "time_expanded_graph",
]
