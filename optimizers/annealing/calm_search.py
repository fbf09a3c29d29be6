"""The search in calm traffic: warm-started stages, each with more levers than the last.

The upper level chooses departures and formations, one more module at a time. The lower level then
adds holds, skips and both, and may still adjust the timetable. Each stage has its own seed and
starts from the best plan with fewer levers, so an extra lever does not raise the cost.
"""

from optimizers.annealing.annealer import Annealer, Cooling, Priced, cheapest
from optimizers.annealing.editing import Bounds
from optimizers.annealing.stages import Stage, StageRunner
from optimizers.evaluator.tables import MODULES, plan_to_rows
from optimizers.even_headway import EvenHeadways
from sim import Lever

_FIXED_MOVES_PER_TRIP = 1500
_MIXED_MOVES_PER_TRIP = 4000
_LOWER_MOVES_PER_CALL = {Lever.HOLDS: 400, Lever.SKIPS: 500, Lever.SKIPS | Lever.HOLDS: 1100}
_FEWEST_MOVES = 60_000
_UPPER_COOLING = Cooling(0.1, 0.004)
_LOWER_COOLING = Cooling(1.0, 0.04)
_CLEAR_GAIN = 0.003  # a larger formation that gains less gets only a short lower-level search
_SHORT = 0.1
_UPPER_SHARE = 0.25  # of the time, where there is a lower level too


class CalmSearch:
    """Runs the stages in order. `effort` scales the moves of each."""

    def __init__(self, runner: StageRunner, annealer: Annealer, effort: float = 1.0) -> None:
        self._runner = runner
        self._problem = runner.problem
        self._annealer = annealer
        self._effort = effort
        self._most = self._problem.scenario.most_modules

    def run(self) -> None:
        levers = self._problem.levers
        if self._annealer.tables.rules.max_hold_ms == 0:
            levers &= ~Lever.HOLDS
        lower = [stage for stage in _LOWER_MOVES_PER_CALL if stage in levers]
        uppers = self.upper_level(_UPPER_SHARE if lower else 1.0)
        if lower:
            self._lower_level(uppers, lower, 1 - self._runner.done)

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
                bounds = self._runner.bounds(Lever.NONE, most)
                uppers[most] = self._anneal(
                    start, bounds, _MIXED_MOVES_PER_TRIP, _UPPER_COOLING, 2 * step
                )
        return uppers

    def _fixed(self, modules: int, share: float) -> Priced:
        annealer = self._annealer
        if self._problem.timetable is not None:
            rows = plan_to_rows(annealer.tables.rules, self._problem.timetable.trips)
            rows[:, MODULES] = modules
            return self._runner.submit(annealer, annealer.price(rows))
        start = annealer.price(EvenHeadways(annealer.tables, modules).rough())
        bounds = Bounds(True, modules, modules, False, False)
        return self._anneal(start, bounds, _FIXED_MOVES_PER_TRIP, _UPPER_COOLING, share)

    def _lower_level(self, uppers: dict[int, Priced], stages: list[Lever], share: float) -> None:
        base = min(uppers)
        for most, plan in uppers.items():
            if plan.cost < uppers[base].cost * (1 - _CLEAR_GAIN):
                base = most
        sizes = [most for most in uppers if most >= base]
        weight = sum(_LOWER_MOVES_PER_CALL[stage] for stage in stages)
        total = weight * (1 + _SHORT * (len(sizes) - 1))
        found: dict[Lever, Priced] = {}
        for most in sizes:
            found[Lever.NONE] = uppers[most]
            scale = 1 if most == base else _SHORT
            cooling = Cooling(_LOWER_COOLING.initial * scale, _LOWER_COOLING.final)
            for stage in stages:
                start = cheapest(*(plan for levers, plan in found.items() if levers in stage))
                per_call = _LOWER_MOVES_PER_CALL[stage] * scale
                per_trip = per_call * self._annealer.tables.rules.last_position
                bounds, part = self._runner.bounds(stage, most), share * per_call / total
                found[stage] = self._anneal(start, bounds, per_trip, cooling, part)

    def _anneal(
        self, start: Priced, bounds: Bounds, moves_per_trip: float, cooling: Cooling, share: float
    ) -> Priced:
        moves = moves_per_trip * len(start.rows) * self._effort
        stage = Stage(bounds, moves, int(_FEWEST_MOVES * self._effort), cooling, share)
        return self._runner.anneal(self._annealer, start, stage)
