"""The constants of the search, in one class. docs/method-study.md describes the steps that they govern."""

from dataclasses import dataclass

import numpy as np


@dataclass(frozen=True, kw_only=True)
class SearchParameters:
    """Iterations count for each job, and for each unit of the scenario's `tours.iterations_per_parcel`."""

    # Estimates

    blocks_beyond_jobs: int = 6000
    """Up to so many jobs, each has an estimate of its own."""
    cells_along_depot_radius: int = 12
    """The jobs of a block share a cell, of which so many fit along `depots.radius_m`."""
    cells_along_locker_radius: int = 4
    """The same for jobs that would be collected, and `lockers.radius_m`."""
    blocks_in_a_site: int = 4
    """A block is no larger than this part of the smallest depot."""
    density_neighbours: int = 5
    """The density of doors is read from the distance to this neighbour."""
    density_sample: int = 1500
    """The demand around a place is counted on at most so many doors."""
    truck_detour_share: float = 0.7
    """A truck's detour for one more depot, as a share of `depots.radius_m`."""

    # Proposals

    location_biases: tuple[tuple[float, float], ...] = ((1.0, 1.0), (0.6, 1.3), (1.6, 1.3), (1.0, 30.0))
    """Estimates err by a tenth or more, so depots are located with each of these factors on the fixed costs
    and on the direct tours. The last makes direct tours so dear that no stray parcel gets a van."""
    van_biases: tuple[float, ...] = (1.0, 1.3, np.inf)
    """Factors on the cost of vans, for proposals that have couriers and no depots."""
    trunk_bias: float = 1.3
    """The factor on direct tours when the two trunks of a link are compared."""
    location_jobs: tuple[int, int] = (1500, 5000)
    """Between these numbers of jobs, the next two grow from their first value to their second."""
    location_cells: tuple[int, int] = (200, 450)
    """The cells into which demand is gathered for facility location."""
    location_effort: tuple[float, float] = (0.03, 0.2)
    """The effort of `choose_sites`. Capacities slow it down, so with them it keeps the least."""
    location_points: int = 1500
    """A point of demand is split for the sake of small depots, but not into more than so many in all."""
    few_sites: int = 8
    """Among so few sites the moves try each, so two proposals are enough."""
    least_difference: float = 0.03
    """The share of the jobs in which a proposal must differ from others, and from a simpler option."""

    # Iterations of the tour search

    proposal_iterations: float = 1.5
    """For the first tours of each proposal."""
    construction_iterations: float = 4
    """For the best proposal, which becomes the initial solution."""
    move_iterations: float = 5
    """For the jobs around one move."""
    local_search_iterations: float = 18
    """For all moves of one local search together."""
    final_iterations: float = 22
    """For the final search of a solution's tours."""
    final_temperature: float = 3.0
    """At which that search starts, in the tour search's own unit."""
    padding_jobs: int = 40
    """Each search gets iterations for so many more jobs than it has, which costs a small one little."""
    many_jobs: int = 6000
    """Beyond these, a solution has so many tours that the luck of each evens out. All but the final search
    then get iterations by the square root of the jobs."""

    # Local search

    least_budget_jobs: int = 3000
    """A smaller problem has as many iterations for its moves, and so tries all or most of them."""
    moves_at_once: int = 4
    """Moves are tried side by side in batches. The size is the same on any machine, so that results are."""
    patience: float = 0.25
    """The share of its iterations that a local search may spend without a gain."""
    least_gain: float = 2e-4
    """A smaller share of the objective does not count as such a gain."""
    least_jobs_around: int = 120
    """The tours beside a move are planned anew with it, until they hold so many jobs."""
    contacts: int = 6
    """Tours are beside each other where one has a job among so many nearest to a job of the other."""
    openings: int = 8
    """The most sites that are tried for a new depot in one pass."""
    relocations: int = 2
    """The most sites that are tried in place of each open one."""
    opening_bias: float = 1.15
    """A new depot also draws the direct jobs that would seem to lose by up to this factor."""
    stray_factor: float = 3
    """A van that costs so many times its estimate is all but empty, and counts at its real cost."""

    # Exploration

    exploration_iterations: float = 400_000
    """For all chains of one option together, whatever the number of jobs."""
    exploration_rounds: int = 3
    """The rounds of their race, which share those iterations evenly."""
    explored_jobs: int = 600
    """Beyond these jobs they fall in proportion, as no single depot or truck then decides much."""
    exploration_temperature: float = 0.003
    """At which a chain starts, as a share of the cost of the tours to the doors. It cools evenly to 0."""
    exploration_patience: int = 60
    """A chain ends after so many steps without a gain, or half as many as there are jobs."""
    retouring_share: float = 0.25
    """The share of the steps that make no move, and only plan some tours anew."""
    move_temperature: float = 1.5
    """At which the tour search starts after a move of a chain."""
    step_iterations: int = 3000
    """The least iterations of a step, which ignore the scenario's effort: more effort makes more steps."""
    step_iterations_a_door: int = 100
    """The most for each door of a step."""
    step_overhead: int = 1500
    """Setting a step up, or ranking the moves, takes about as long as so many iterations."""
    whole_trucks_share: float = 0.5
    """The share of the steps in which depots take no more than their own trucks hold. The others let a load
    be split between trucks, which the tour search prices only roughly."""
    ranked_moves: int = 30
    """A chain draws among so many moves."""
    rank_bias: float = 0.2
    """The chance that it takes the first of them, or else the second, and so on."""
    transit_starts: int = 3
    """The most warehouses that each get a start in which they send no truck."""

    # Single jobs, where vehicles are paid by the day

    relocated_jobs: int = 30
    """Up to so many jobs, a finished solution is also searched job by job at its true cost."""
    relocations_a_pair: float = 8
    """The steps of that search for each pair of jobs."""
    most_relocations: int = 400
    """The most of them."""
    relocation_temperature: float = 0.4
    """At which it starts, as a share of the cost of a job."""

    # Options

    worth_exploring: float = 1.12
    """A start enters the race if it costs less than so many times the best start, and a simpler option."""
    worth_improving: float = 1.04
    """An initial solution gets a local search if it costs less than so many times a simpler option's."""
    worth_polishing: float = 0.997
    """The same for the final search."""
    worth_a_second_look: float = 1.005
    """Plans by road are explored again if they cost more than so many times one with transit."""
    beyond_luck: float = 0.98
    """A solution that is mostly vans must cost less than so many times the vans', or its lead is luck."""
    mostly_vans: float = 0.7
    """The share of the jobs on vans above which that holds."""

    # Districts

    district_jobs: tuple[int, int] = (400, 2600)
    """The least and the most jobs of a district, whose tours are searched together."""
    measured_district_jobs: int = 1200
    """The most if its distances must be measured first, which takes time by the square."""
    district_leeway: float = 0.15
    """By this share a district may be larger, so that it holds whole vehicle loads."""
    vehicle_fill: float = 0.99
    """The share of a vehicle's room that such a load is expected to use."""
    staying_claim: float = 0.1
    """Districts share a depot's spare room by the load that moves there, and this share of what is there."""
    handover_share: float = 0.7
    """A tour goes to another fleet in its present order if this share of its jobs is bound for that fleet."""
    worth_sending: int = 4000
    """Fewer iterations are done sooner than their distances are copied for a cluster."""

    # Trucks

    trucks_a_sector: int = 6
    """A warehouse's trucks are planned in sectors of so many, so that a move leaves most of them alone."""
    sector_sample: int = 5000
    """The sectors' loads are counted on at most so many jobs."""
    loads_a_truck: tuple[int, int] = (4, 32)
    """Jobs are gathered into loads, of which between so many fill a truck."""
    deadline_grain_s: int = 300
    """A load's deadline is rounded down to this, so that small changes find its trucks planned already."""
    truck_iterations: int = 40
    """For each call of the trucks, while a solution is being judged. These ignore the scenario's effort."""
    final_truck_iterations: int = 600
    """The same for a finished plan."""
    final_truck_calls: int = 100
    """More calls than these share their iterations."""
    remembered_sectors: int = 300
    """How many sectors' trucks are kept for the next solution."""

    # Containers

    many_containers: int = 500
    """Beyond these, containers get a few distinct deadlines and penalties, so that routing can group them."""
    container_grain_s: int = 900
    """Their deadlines are rounded down to this, where that leaves four times as much to spare."""
    most_fares: float = 12
    """Leaving a container then costs at most so many usual fares. More gains next to no riders, and
    doubles the time of the routing."""
