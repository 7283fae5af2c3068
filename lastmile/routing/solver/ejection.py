"""Local search over a pool of paths, among plans that keep every capacity and side rule.

A move puts one parcel on another path, and ejects those in its way. Parcels that would rather take the same
vehicles follow it, the ejected ones take their best paths with room, and others fill the room that was freed.
So one move can hand a whole vehicle from one class of goods to another. Moves are accepted as in simulated
annealing.
"""

from typing import NamedTuple

import numpy as np

from lastmile.annealing.compiled import kernel
from lastmile.routing.model.arrays import offsets
from lastmile.routing.model.problem import TOLERANCE
from lastmile.routing.pricing.path_pool import Paths
from lastmile.routing.pricing.side_rules import SideRules
from lastmile.routing.solver.binding_rows import BindingRows
from lastmile.routing.solver.rounding import ranks

# The share of moves that may go to a dearer path than the parcel has.
_UPHILL_SHARE = 0.1
# How many vehicles, ends or stores one move may refill.
_MOST_REFILLED = 8


class _Choices(NamedTuple):
    """The paths, each commodity's from the best to the worst, on the rows that can bind.

    A *place* is a vehicle, an end or a store. Its paths are users[user_start[p]:user_start[p + 1]].
    Rows below `segments` are segments, and those from `first_handling` on are handlings.
    """

    commodity_start: np.ndarray
    commodity: np.ndarray
    cost: np.ndarray
    start: np.ndarray
    spans: np.ndarray
    size: np.ndarray
    holds: np.ndarray
    shuns: np.ndarray
    place: np.ndarray
    """Of each row."""
    user_start: np.ndarray
    users: np.ndarray
    segments: int
    first_handling: int


class _State(NamedTuple):
    """A plan, and what follows from it."""

    counts: np.ndarray
    """(paths,) parcels."""
    worst: np.ndarray
    """(commodities,) the last path in use, or -1."""
    room: np.ndarray
    """(rows,)"""
    aboard: np.ndarray
    """(segments, classes) parcels."""
    classes: np.ndarray
    """(rows,) the bits of the classes aboard."""


class EjectionSearch:
    """A plan on a pool. It starts as near to a `wanted` number of parcels on each path as the rules allow."""

    def __init__(self, rules: SideRules, pool: Paths, wanted: np.ndarray, turn: np.ndarray) -> None:
        """The paths get their wanted parcels in the order of their `turn`."""
        self._order = np.lexsort((ranks(pool), pool.commodity))
        self._choices, capacity = _choices(rules, pool, self._order)
        self._state = _State(
            np.zeros(len(pool), np.int64),
            np.full(len(rules.holds), -1),
            capacity,
            np.zeros((self._choices.segments, rules.classes), np.int64),
            np.zeros(len(capacity), np.int64),
        )
        first = np.argsort(turn[self._order], kind="stable")
        _construct(
            self._choices, self._state, wanted[self._order], first, rules.pricer.commodities.parcels.copy()
        )

    def anneal(self, temperature: float, moves: int, random: np.random.Generator) -> None:
        """Try so many moves at a temperature, which is in the objective's unit."""
        _anneal(self._choices, self._state, temperature, moves, random)

    def counts(self) -> np.ndarray:
        """The parcels on each path of the pool, once none can take a better one."""
        _descend(self._choices, self._state)
        return self._state.counts[np.argsort(self._order)]


def _choices(rules: SideRules, pool: Paths, order: np.ndarray) -> tuple[_Choices, np.ndarray]:
    """The paths in that order, and the capacity of their rows."""
    pricer, commodities = rules.pricer, rules.pricer.commodities
    resources = pricer.graph.resources
    paths = rules.with_handlings(pool.take(order))
    binding = BindingRows.of(pool, commodities, pricer.capacity, pricer.graph.rows)
    handlings = paths.spans[paths.spans[:, 0] >= rules.first_handling, 0]
    limited = binding.reduced(np.zeros(len(pricer.capacity)))[0].rows
    rows = np.unique(np.r_[limited, rules.clashes(pool), handlings])
    paths = paths.on_rows(rows, len(rules.capacity))
    vehicle = rules.problem.timetable.calls["vehicle"].to_numpy()
    # Ends and stores are numbered after the vehicles, of which there are fewer than segments.
    places = np.r_[
        vehicle,
        np.arange(rules.segments, resources.first_slot),
        resources.first_slot + resources.store,
        vehicle,
    ]
    place = np.unique(places[rows], return_inverse=True)[1]
    owner = np.repeat(np.arange(len(paths)), paths.lengths)
    used, users = np.divmod(np.unique(place[paths.spans[:, 0]] * len(paths) + owner), len(paths))
    choices = _Choices(
        paths.commodity_start,
        paths.commodity,
        paths.cost * commodities.priority[paths.commodity],
        paths.start,
        paths.spans,
        commodities.size,
        rules.holds,
        rules.shuns,
        place,
        offsets(used, len(place)),
        users,
        int(np.searchsorted(rows, rules.segments)),
        int(np.searchsorted(rows, rules.first_handling)),
    )
    return choices, rules.capacity[rows]


@kernel
def _fitting(choices: _Choices, state: _State, path: int, most: int) -> int:
    """How many parcels, up to `most`, can join a path."""
    commodity, fitting = choices.commodity[path], float(most)
    for span in range(choices.start[path], choices.start[path + 1]):
        amount = choices.size[commodity] if choices.spans[span, 0] < choices.first_handling else 1.0
        for row in range(choices.spans[span, 0], choices.spans[span, 1]):
            if state.classes[row] & choices.shuns[commodity] or state.room[row] + TOLERANCE < amount:
                return 0
            fitting = min(fitting, max((state.room[row] + TOLERANCE) / amount, 1.0))
    return int(fitting)


@kernel
def _put(choices: _Choices, state: _State, path: int, parcels: int) -> None:
    """Add parcels to a path, or take them off if the number is negative."""
    commodity = choices.commodity[path]
    holds = choices.holds[commodity]
    for span in range(choices.start[path], choices.start[path + 1]):
        low, high = choices.spans[span, 0], choices.spans[span, 1]
        amount = choices.size[commodity] if low < choices.first_handling else 1.0
        for row in range(low, high):
            state.room[row] -= parcels * amount
        for held in range(state.aboard.shape[1] if low < choices.segments else 0):
            if holds >> held & 1:
                for row in range(low, high):
                    state.aboard[row, held] += parcels
                    state.classes[row] &= ~(1 << held)
                    state.classes[row] |= (state.aboard[row, held] > 0) << held
    state.counts[path] += parcels
    worst = max(state.worst[commodity], path)
    while worst >= choices.commodity_start[commodity] and not state.counts[worst]:
        worst -= 1
    state.worst[commodity] = worst if worst >= choices.commodity_start[commodity] else -1


@kernel
def _first_fit(
    choices: _Choices, state: _State, commodity: int, parcels: int, log: list[tuple[int, int]]
) -> None:
    """Put parcels on their commodity's best paths with room, and add each path and number to the `log`."""
    waiting = parcels
    for path in range(choices.commodity_start[commodity], choices.commodity_start[commodity + 1]):
        if not waiting:
            break
        fitting = _fitting(choices, state, path, waiting)
        if fitting:
            _put(choices, state, path, fitting)
            log.append((path, fitting))
            waiting -= fitting


@kernel
def _construct(
    choices: _Choices, state: _State, wanted: np.ndarray, order: np.ndarray, waiting: np.ndarray
) -> None:
    """Give the paths in `order` those `wanted` parcels that fit, and then place all still `waiting`."""
    for path in order:
        commodity = choices.commodity[path]
        fitting = _fitting(choices, state, path, min(wanted[path], waiting[commodity]))
        if fitting:
            _put(choices, state, path, fitting)
            waiting[commodity] -= fitting
    log = [(0, 0)][:0]
    for commodity in range(len(waiting)):
        _first_fit(choices, state, commodity, waiting[commodity], log)


@kernel
def _descend(choices: _Choices, state: _State) -> None:
    """Move parcels to better paths with room until none can."""
    log = [(0, 0)][:0]
    has_moved = True
    while has_moved:
        has_moved = False
        for path in range(len(state.counts)):
            parcels = state.counts[path]
            if parcels:
                log.clear()
                _put(choices, state, path, -parcels)
                _first_fit(choices, state, choices.commodity[path], parcels, log)
                has_moved |= log[0][0] < path


@kernel
def _in_the_way(choices: _Choices, state: _State, other: int, shuns: int, needed: np.ndarray) -> int:
    """How many parcels to eject next from the path `other`, for one that `shuns` some classes.

    `needed` is (rows,): what that parcel would use of each, or 0.
    """
    is_shunned = choices.holds[choices.commodity[other]] & shuns != 0
    for span in range(choices.start[other], choices.start[other + 1]):
        for row in range(choices.spans[span, 0], choices.spans[span, 1]):
            if needed[row] and is_shunned and row < choices.segments:
                return int(state.counts[other])
            if needed[row] and state.room[row] + TOLERANCE < needed[row]:
                return 1
    return 0


@kernel
def _clear_way(
    choices: _Choices, state: _State, path: int, needed: np.ndarray, chance: float, log: list[tuple[int, int]]
) -> None:
    """Eject the parcels that keep one from a path, and log them.

    `needed` is (rows,) zeros to work in. `chance`, between 0 and 1, chooses the path that is tried first.
    """
    commodity = choices.commodity[path]
    spans = choices.spans[choices.start[path] : choices.start[path + 1]]
    for span in range(len(spans)):
        amount = choices.size[commodity] if spans[span, 0] < choices.first_handling else 1.0
        needed[spans[span, 0] : spans[span, 1]] = amount
    for span in range(len(spans)):
        place = choices.place[spans[span, 0]]
        users = choices.users[choices.user_start[place] : choices.user_start[place + 1]]
        shift = int(chance * len(users))
        for turn in range(len(users)):
            other = users[turn - shift]
            while state.counts[other]:
                ejected = _in_the_way(choices, state, other, choices.shuns[commodity], needed)
                if not ejected:
                    break
                _put(choices, state, other, -ejected)
                log.append((other, -ejected))
    for span in range(len(spans)):
        needed[spans[span, 0] : spans[span, 1]] = 0


@kernel
def _refill(choices: _Choices, state: _State, place: int, chance: float, log: list[tuple[int, int]]) -> None:
    """Move parcels onto the paths through a place that are better than their own and have room.

    `chance` and `log` are as in `_clear_way`.
    """
    users = choices.users[choices.user_start[place] : choices.user_start[place + 1]]
    shift = int(chance * len(users))
    for turn in range(len(users)):
        path = users[turn - shift]
        own = state.worst[choices.commodity[path]]
        fitting = _fitting(choices, state, path, state.counts[own]) if path < own else 0
        if fitting:
            _put(choices, state, own, -fitting)
            _put(choices, state, path, fitting)
            log.append((own, -fitting))
            log.append((path, fitting))


@kernel
def _anneal(
    choices: _Choices, state: _State, temperature: float, moves: int, random: np.random.Generator
) -> None:
    """Make moves, and undo each with a chance of 1 − exp(−its added cost / temperature)."""
    needed = np.zeros(len(state.room))
    log = [(0, 0)][:0]
    refilled = [0][:0]
    for _ in range(moves):
        commodity = int(random.random() * len(state.worst))
        own, best = state.worst[commodity], choices.commodity_start[commodity]
        end = choices.commodity_start[commodity + 1] if random.random() < _UPHILL_SHARE else own
        path = best + int(random.random() * (end - best))
        if path == own:
            continue
        log.clear()
        _put(choices, state, own, -1)
        log.append((own, -1))
        _clear_way(choices, state, path, needed, random.random(), log)
        ejected = len(log)
        # The path may be too small for the parcel even when it is empty.
        is_placed = _fitting(choices, state, path, 1) > 0
        if is_placed:
            _put(choices, state, path, 1)
            log.append((path, 1))
            for span in range(choices.start[path], choices.start[path + 1] if ejected > 1 else 0):
                _refill(choices, state, choices.place[choices.spans[span, 0]], random.random(), log)
        for entry in range(1 if is_placed else 0, ejected):
            _first_fit(choices, state, choices.commodity[log[entry][0]], -log[entry][1], log)
        refilled.clear()
        entry = 0
        while entry < len(log) and len(refilled) < _MOST_REFILLED:
            left, parcels = log[entry]
            for span in range(choices.start[left], choices.start[left + 1] if parcels < 0 else 0):
                place = choices.place[choices.spans[span, 0]]
                if place not in refilled:
                    refilled.append(place)
                    _refill(choices, state, place, random.random(), log)
            entry += 1
        added = 0.0
        for changed, parcels in log:
            added += parcels * choices.cost[changed]
        if added > -temperature * np.log(1 - random.random()):
            for entry in range(len(log) - 1, -1, -1):
                _put(choices, state, log[entry][0], -log[entry][1])
