"""The search in traffic, by sample average approximation with the base policy in control.

It starts on a few sampled days, which is fast, and goes on with many new ones, to avoid
overfitting. The last trips get still more days, because stranding a rider is rare and dear.
"""

from concurrent.futures import Executor

import numpy as np

from optimizers.annealing.annealer import Annealer, Cooling
from optimizers.annealing.editing import Window
from optimizers.annealing.stages import Stage, StageRunner
from optimizers.evaluator.lanes import width
from optimizers.evaluator.riders import NEXT_LEG_END
from optimizers.evaluator.tables import FINISHED, Ints, Tables, on_days, risk_averse, travellers
from optimizers.evaluator.whole_day import after_trips, run_trips
from sim import Lever

_MANY_DAYS = 128
_MOST_BYTES = 160_000_000  # a very large plan gets fewer days, to bound the memory
_COARSE_MOVES_PER_TRIP = 500
_FINE_MOVES_PER_TRIP = 300
_LOWER_MOVES_PER_CALL = 16
_CONTROLLED_DETAIL = 1 / 3  # of the moves after the coarse stage
_FEWEST_MOVES = 3000
_COARSE_COOLING = Cooling(0.02, 0.003)
_FINE_COOLING = Cooling(0.003, 0.0003)
_LOWER_COOLING = Cooling(0.002, 0.001)

_FINAL_DAYS = 512
_FINAL_TRIPS = 3
_FINAL_MOVES = 400
_NOTICEABLE = 0.1  # unserved riders a day


def is_controlled(tables: Tables) -> bool:
    """Whether buses react to the day. The details of a plan then matter far less."""
    return tables.base_policy.skips or tables.base_policy.holds or tables.promises.active


class TrafficSearch:
    def __init__(self, runner: StageRunner, threads: Executor) -> None:
        self._runner = runner
        self._problem = problem = runner.problem
        self._threads = threads
        self._tables = problem.evaluator._tables
        self._rng = np.random.default_rng([problem.seed, len(problem.days)])
        self._lower = problem.levers & (Lever.SKIPS | Lever.HOLDS)
        holds_on_road = self._tables.base_policy.holds or self._tables.promises.active
        if holds_on_road or self._tables.rules.max_hold_ms == 0:
            self._lower &= ~Lever.HOLDS  # holds are better left until the traffic is known

    def run(self, rows: Ints) -> Ints:
        most, left = self._problem.scenario.most_modules, 0.9 - self._runner.done
        upper, lower = (self._runner.bounds(levers, most) for levers in (Lever.NONE, self._lower))
        share = left / (3 if self._lower else 2)
        moves: float = _COARSE_MOVES_PER_TRIP * len(rows)
        coarse = Stage(upper, moves, _FEWEST_MOVES, _COARSE_COOLING, share)
        # Sampled days share their riders in fours, so uncertain riders need more days.
        more = (
            2
            if len(self._tables.batches.riders) > 1
            and width(self._tables.batches.initial_states) > 1
            else 1
        )
        few = (
            self._on_new_days(more * len(self._problem.days), len(rows))
            if more > 1
            else self._tables
        )
        rows = self._anneal(few, rows, coarse)
        detail = _CONTROLLED_DETAIL if is_controlled(self._tables) else 1
        moves = detail * _FINE_MOVES_PER_TRIP * len(rows)
        stages = [Stage(upper, moves, _FEWEST_MOVES, _FINE_COOLING, share)]
        if self._lower:
            moves = detail * _LOWER_MOVES_PER_CALL * len(rows) * self._tables.rules.last_position
            stages.append(Stage(lower, moves, _FEWEST_MOVES, _LOWER_COOLING, share))
        for stage in stages:
            rows = self._anneal(self._on_new_days(more * _MANY_DAYS, len(rows)), rows, stage)
        return self._refine_last_trips(rows)

    def _anneal(self, tables: Tables, rows: Ints, stage: Stage) -> Ints:
        annealer = Annealer(tables, self._threads)
        return self._runner.anneal(annealer, annealer.price(rows), stage).rows

    def _on_new_days(self, days: int, trips: int) -> Tables:
        tables, problem = self._tables, self._problem
        states, riders = tables.batches.initial_states, tables.batches.riders
        size = max(1, trips) * states[0].nbytes + 3 * riders[0].nbytes * (len(riders) > 1)
        days = min(days, max(8, _MOST_BYTES // size * width(states)))
        return on_days(tables, problem._sample_days(self._rng, days))

    def _last_trips(self, rows: Ints) -> tuple[int, int]:
        """The first trip to run on every day, and the first to change.

        Riders who pass the terminal, and modules that come back, tie a trip to those a lap earlier.
        """
        rules, trips = self._tables.rules, run_trips(self._tables, rows)
        starts_ms, back_ms = (
            trips.arrive_ms[0, :, 0],
            trips.leave_ms[0, :, -1] + rules.turnaround_ms,
        )

        def a_lap_before(trip: int) -> int:
            return max(0, int(np.searchsorted(back_ms, starts_ms[trip])) - 1) if trip else 0

        has_transfers = self._tables.batches.riders[..., NEXT_LEG_END].any()
        free = max(0, len(rows) - _FINAL_TRIPS)
        if has_transfers:
            free = min(free, a_lap_before(max(0, len(rows) - 1)))
        first = a_lap_before(free) if has_transfers or rules.fleet else free
        return max(0, first - 2), free  # two more trips bring each day's own traffic

    def _refine_last_trips(self, rows: Ints) -> Ints:
        """Improve the last trips alone. A plan that means to serve everyone gets a margin."""
        first, free = self._last_trips(rows)
        unserved = self._unserved(rows)
        refined = self._refine(rows, first, free, is_averse=unserved < 0.5)
        if first and self._unserved(refined) > unserved + _NOTICEABLE:
            # The last trips depend on much earlier ones, as when full buses leave queues.
            return self._refine(rows, 0, free, is_averse=unserved < 0.5)
        return refined

    def _unserved(self, rows: Ints) -> float:
        finished = run_trips(self._tables, rows).totals[:, :, FINISHED].sum(axis=1)
        return float((travellers(self._tables) - finished).mean())

    def _refine(self, rows: Ints, first: int, free: int, is_averse: bool) -> Ints:
        tables = self._on_new_days(_FINAL_DAYS, len(rows) - first)
        if first:
            tables = after_trips(tables, rows[:first])
        if is_averse:
            tables = risk_averse(tables)
        bounds = self._runner.bounds(self._lower, self._problem.scenario.most_modules)
        window = Window(free - first, len(rows) - first, bounds)
        moves = int(_FINAL_MOVES * max(self._problem.effort, 0.5))
        seed = int(self._rng.integers(1 << 32))
        last = Annealer(tables, self._threads).descend(rows[first:], window, moves, seed)
        return np.concatenate([rows[:first], last])
