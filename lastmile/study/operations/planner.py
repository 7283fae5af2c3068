"""Plans all options. Each takes the best of all outcomes that its chains allow, whichever search found it."""

from collections.abc import Callable
from concurrent.futures import Executor
from dataclasses import replace

import numpy as np

from lastmile.annealing.monitor import Monitor
from lastmile.study.model.options import KINDS, OPTIONS, VAN, Chains
from lastmile.study.model.problem import DesignProblem, Trunks, by_link
from lastmile.study.model.skims import Reach
from lastmile.study.model.solution import Design
from lastmile.study.operations.day_plan import OptionOutcome
from lastmile.study.operations.shipping import settle
from lastmile.study.search.blocks import Blocks
from lastmile.study.search.estimates import Estimates
from lastmile.study.search.local_search import DesignSearch, Scored
from lastmile.study.search.proposals import Proposal
from lastmile.study.search.workers import Workers
from lastmile.study.transit.containers import Closure
from lastmile.study.transit.service import Service
from lastmile.study.transit.skimming import learnt

_WORTH_IMPROVING, _WORTH_POLISHING = 1.04, 0.997  # times the score of the best draft for fewer chains
_BEYOND_LUCK, _MOSTLY = 0.98, 0.7


class OptionPlanner:
    """Call `begin`, and then `plan` for each of `OPTIONS` in turn.

    Attributes:
        outcomes: all that were found.
        rounds: those of the option "transit", one for each routing of its containers.
        rivals: where nothing rides in the best, further plans by road, for `nearest_miss`.
    """

    def __init__(
        self, problem: DesignProblem, service: Service, reach: Reach, workers: Workers, monitor: Monitor
    ) -> None:
        self._problem, self._service, self._reach, self._monitor = problem, service, reach, monitor
        self._search, self._workers = DesignSearch(problem, workers), workers
        self._estimates = Estimates(problem, Blocks.of(problem), reach, must_ride=False)
        self._drafts: dict[str, float] = {}
        self.outcomes: list[OptionOutcome] = []
        self.rounds: list[OptionOutcome] = []
        self.rivals: list[OptionOutcome] = []

    def best(self, name: str) -> OptionOutcome:
        """Between equals, the one with the fewest chains."""
        chains = OPTIONS[name]
        allowed = (outcome for outcome in self.outcomes if chains.allows(outcome.design.uses))
        return min(allowed, key=lambda outcome: (outcome.rank(chains), sum(outcome.design.uses)))

    def begin(self, background: Executor) -> None:
        """Start on the option "transit", which needs no other, so that its routing fills idle cores."""
        self._transit = background.submit(self._transit_rounds, OPTIONS["transit"])

    def plan(self, name: str) -> None:
        chains = OPTIONS[name]
        if chains.must_ride:
            self.rounds = self._transit.result()
            self.outcomes += self.rounds
        elif chains.transit:
            self._plan_best(chains)
        else:
            self._plan_by_road(name, chains)

    def without(self, closure: Closure) -> float:
        """The objective of the best plan if it kept its depots and tours, but could not use some calls."""
        best = self.best("best").design
        rides = best.loads.riding > 0
        design = self._search.refitted(
            best.under(settled=None, by_transit=rides, chains=OPTIONS["best"])
        ).design
        return min(
            self._settled(design, self._estimates, closure).objective,
            self.best("best_without_transit").objective,
        )

    def _trunks(self, chains: Chains, reach: Reach) -> Trunks:
        return Trunks(chains, reach, np.full(reach.room.shape, chains.must_ride))

    def _plan_by_road(self, name: str, chains: Chains) -> None:
        """A draft is held against those for fewer chains. If it loses, moves start from their best plan."""
        search = self._search
        rival = min(
            (score for other, score in self._drafts.items() if chains.allows(OPTIONS[other])), default=np.inf
        )
        draft = search.draft(self._trunks(chains, self._reach), self._estimates)
        close = None
        if draft is not None and draft.score > _BEYOND_LUCK * rival and _is_mostly_vans(draft.design):
            # A second search of nearly the same van tours would win or lose by chance.
            close, draft = draft, None
        if draft is not None and draft.score < _WORTH_IMPROVING * rival:
            draft = search.improve(draft, self._estimates, is_draft=True)
        if draft is not None and draft.score < _WORTH_POLISHING * rival:
            self._drafts[name] = draft.score
            self.outcomes.append(OptionOutcome.of(search.polish(draft.design), search.feeders))
            if draft.score < rival / _WORTH_IMPROVING:
                return
        self._drafts.setdefault(name, rival)
        start = self.best(name).design
        scored = search.scored(start.under(chains=chains))
        if close is not None and close.score < rival / _BEYOND_LUCK:
            scored = search.grafted(scored, close.design)
        found = search.improve(scored, self._estimates).design
        if found.tours is not start.tours:
            self.outcomes.append(OptionOutcome.of(search.polish(found, start), search.feeders))

    def _redesigned(self, trunks: Trunks, estimates: Estimates, last: Design | None) -> Scored | None:
        """The better of a new draft and the `last` design, at the prices in `trunks`."""
        found = [self._search.draft(trunks, estimates, most=1 if last else None)]
        if last is not None:
            found.append(self._search.refitted(last.under(reach=trunks.reach)))
        return min(filter(None, found), key=lambda each: each.score, default=None)

    def _transit_rounds(self, chains: Chains) -> list[OptionOutcome]:
        def redesign(reach: Reach, estimates: Estimates, last: Design | None) -> Design | None:
            draft = self._redesigned(self._trunks(chains, reach), estimates, last)
            return draft and self._search.improve(draft, estimates, is_draft=True).design

        if not np.isfinite(self._reach.earliest).any():
            return []
        rounds = self._rounds(chains, redesign)
        kept = min(rounds, key=lambda outcome: outcome.rank(chains))
        return [self._polished(each, chains) if each is kept and kept.riders else each for each in rounds]

    def _plan_best(self, chains: Chains) -> None:
        """Transit is tried on the best plan without it, and taken away from the best plan with it.

        So both have the same tours wherever transit plays no part, and it gets no credit for a lucky search.
        """
        if not np.isfinite(self._reach.earliest).any():
            return
        search, rival = self._search, self._drafts["best_without_transit"]

        def afresh(reach: Reach, estimates: Estimates, last: Design | None) -> Design | None:
            draft = self._redesigned(self._trunks(chains, reach), estimates, last)
            if draft is not None and draft.score < _WORTH_IMPROVING * rival:
                draft = search.improve(draft, estimates, is_draft=True)
            return (
                draft.design
                if draft is not None and draft.score < rival and draft.design.rides.any()
                else None
            )

        def grafted(reach: Reach, estimates: Estimates, last: Design | None) -> Design:
            start = last or self.best("best_without_transit").design
            start = start.under(chains=chains, reach=reach, settled=None)
            start = start.under(by_transit=start.trunks.by_transit & (start.loads.riding > 0))
            tried: list[Scored] = []
            found = search.improve(search.refitted(start), estimates, _touches_transit, tried.append)
            # If transit gains nothing, the nearest miss is kept: it shows what would have to change.
            riding = [each for each in (found, *tried) if each.design.rides.any() and np.isfinite(each.score)]
            return min(riding, key=lambda each: each.score, default=found).design

        if riding := [outcome for outcome in self._rounds(chains, afresh) if outcome.riders]:
            self.outcomes.append(
                self._polished(min(riding, key=lambda outcome: outcome.rank(chains)), chains)
            )
            self._strip()
        self.outcomes += self._rounds(chains, grafted)
        self._strip()

    def _strip(self) -> None:
        """The best plan with other chains for its riders, as one more outcome without transit."""
        best, search = self.best("best").design, self._search
        if (rode := best.rides).any():
            design = replace(best, trunks=self._trunks(OPTIONS["best_without_transit"], self._reach))
            found = search.improve(
                search.refitted(design), self._estimates, lambda _, move: bool(rode[move.target >= 0].any())
            )
            self.outcomes.append(OptionOutcome.of(found.design, search.feeders))

    def _rounds(
        self, chains: Chains, redesign: Callable[[Reach, Estimates, Design | None], Design | None]
    ) -> list[OptionOutcome]:
        """Design, route, and design again at the routing's prices, while vehicles turn out to be full."""
        reach, design, found = self._reach, None, []
        for turn in range(self._problem.scenario.depots.rounds):
            estimates = self._estimates
            if turn > 0 or chains.must_ride:
                estimates = Estimates(self._problem, estimates.blocks, reach, chains.must_ride)
            design = redesign(reach, estimates, design)
            if design is None:
                break
            found.append(outcome := self._settled(design, estimates))
            shipment = outcome.shipment
            if shipment is None or self._monitor.expired:
                break
            prices = shipment.routed.solution.prices
            if shipment.containers["is_carried"].all() and (turn > 0 or not prices.any()):
                break
            reach = learnt(self._service, reach, shipment)
        return found

    def _settled(self, design: Design, estimates: Estimates, closure: Closure | None = None) -> OptionOutcome:
        if not design.rides.any():
            return OptionOutcome.of(design, self._search.feeders)
        settled, shipment, container = settle(
            self._search, self._service, design, estimates, self._monitor, closure
        )
        return OptionOutcome.of(settled, self._search.feeders, shipment, container)

    def _polished(self, outcome: OptionOutcome, chains: Chains) -> OptionOutcome:
        design = self._search.polish(outcome.design)
        polished = OptionOutcome.of(design, self._search.feeders, outcome.shipment, outcome.container)
        return min([polished, outcome], key=lambda each: each.rank(chains))


def _touches_transit(design: Design, move: Proposal) -> bool:
    moved = move.target >= 0
    site = design.problem.site_of(move.target[moved])
    will_ride = (site >= 0) & by_link(move.by_transit, design.problem.jobs.warehouse[moved], site)
    return bool(will_ride.any() or design.rides[moved].any())


def _is_mostly_vans(design: Design) -> bool:
    return bool((design.fleet % len(KINDS) == VAN).mean() > _MOSTLY)
