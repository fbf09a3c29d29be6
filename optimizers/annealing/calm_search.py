"""The search in calm traffic: a ladder from the poorest policy to the richest.

The upper level chooses departures and formations, one more module at a time. The lower level
then adds holds, skips and both, and may still adjust the timetable. A rung's seed depends on
the rung alone and it keeps the best of the rungs below, so more freedom does not cost more.
"""

from optimizers.annealing.annealer import Annealer, Priced, cheapest
from optimizers.annealing.drafting import Freedom
from optimizers.annealing.stages import Climber, Heat, Stage
from optimizers.evaluator.tables import MODULES, plan_to_rows
from optimizers.even_headway import EvenHeadways
from sim import Lever

_FIXED_MOVES_PER_TRIP = 1500
_MODULAR_MOVES_PER_TRIP = 4000
_LOWER_MOVES_PER_CALL = {Lever.HOLDS: 400, Lever.SKIPS: 500, Lever.SKIPS | Lever.HOLDS: 1100}
_FEWEST_MOVES = 60_000
_UPPER_HEAT = Heat(0.1, 0.004, per_rider=False)
_LOWER_HEAT = Heat(1.0, 0.04, per_rider=True)
_CLEAR_GAIN = 0.003  # a larger formation that gains less gets only a short lower-level search
_SHORT = 0.1
_UPPER_SHARE = 0.25  # of the time, where there is a lower level too


class Ladder:
    """`care` scales the moves of every rung."""

    def __init__(self, climber: Climber, annealer: Annealer, care: float = 1.0) -> None:
        self._climber = climber
        self._problem = climber.problem
        self._annealer = annealer
        self._care = care
        self._most = self._problem.scenario.most_modules

    def climb(self) -> None:
        levers = self._problem.levers
        if self._annealer.tables.rules.max_hold_ms == 0:
            levers &= ~Lever.HOLDS
        lower = [rung for rung in _LOWER_MOVES_PER_CALL if rung in levers]
        uppers = self.upper_level(_UPPER_SHARE if lower else 1.0)
        if lower:
            self._lower_level(uppers, lower, 1 - self._climber.done)

    def upper_level(self, share: float) -> dict[int, Priced]:
        """The best plan for each largest formation, but for those above one that went unused."""
        if Lever.FORMATIONS not in self._problem.levers:
            return {self._most: self._fixed(self._most, share)}
        step = share / (3 * self._most - 2)
        uppers = {1: self._fixed(1, step)}
        for most in range(2, self._most + 1):
            below = uppers[max(uppers)]
            is_promising = (below.rows[:, MODULES] == most - 1).any()
            if not is_promising and most < self._most:
                continue
            start = cheapest(below, self._fixed(most, step))
            if is_promising or start is not below:
                freedom = self._climber.freedom(Lever.NONE, most)
                uppers[most] = self._rung(
                    start, freedom, _MODULAR_MOVES_PER_TRIP, _UPPER_HEAT, 2 * step
                )
        return uppers

    def _fixed(self, modules: int, share: float) -> Priced:
        annealer = self._annealer
        if self._problem.timetable is not None:
            rows = plan_to_rows(annealer.tables.rules, self._problem.timetable.trips)
            rows[:, MODULES] = modules
            return self._climber.offer(annealer, annealer.price(rows))
        start = annealer.price(EvenHeadways(annealer.tables, modules).rough())
        freedom = Freedom(True, modules, modules, False, False)
        return self._rung(start, freedom, _FIXED_MOVES_PER_TRIP, _UPPER_HEAT, share)

    def _lower_level(self, uppers: dict[int, Priced], rungs: list[Lever], share: float) -> None:
        base = min(uppers)
        for most, plan in uppers.items():
            if plan.cost < uppers[base].cost * (1 - _CLEAR_GAIN):
                base = most
        sizes = [most for most in uppers if most >= base]
        weight = sum(_LOWER_MOVES_PER_CALL[rung] for rung in rungs) * (
            1 + _SHORT * (len(sizes) - 1)
        )
        found: dict[Lever, Priced] = {}
        for most in sizes:
            found[Lever.NONE] = uppers[most]
            scale = 1 if most == base else _SHORT
            heat = _LOWER_HEAT._replace(hot=_LOWER_HEAT.hot * scale)
            for rung in rungs:
                start = cheapest(*(plan for levers, plan in found.items() if levers in rung))
                per_call = _LOWER_MOVES_PER_CALL[rung] * scale
                per_trip = per_call * self._annealer.tables.rules.last_position
                freedom = self._climber.freedom(rung, most)
                found[rung] = self._rung(start, freedom, per_trip, heat, share * per_call / weight)

    def _rung(
        self, start: Priced, freedom: Freedom, moves_per_trip: float, heat: Heat, share: float
    ) -> Priced:
        moves, fewest = (
            moves_per_trip * len(start.rows) * self._care,
            int(_FEWEST_MOVES * self._care),
        )
        return self._climber.anneal(
            self._annealer, start, Stage(freedom, moves, fewest, heat, share)
        )
