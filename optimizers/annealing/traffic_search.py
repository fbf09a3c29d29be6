"""The search in traffic: fit a calm timetable to sampled days, with the policy's stand-in driving.

Few days are cheap and set the outline. Many days then stop the plan from fitting their luck, and
still more make the last trips safe, since stranding a rider is rare and dear.
"""

from concurrent.futures import Executor

import numpy as np

from optimizers.annealing.annealer import Annealer
from optimizers.annealing.drafting import Reach
from optimizers.annealing.stages import Climber, Heat, Stage
from optimizers.evaluator.tables import Ints, Tables, averse_to_stranding, stack_traffic
from optimizers.evaluator.whole_day import all_states, itemize
from sim import Lever
from sim.model.day import sample_days

_MANY_DAYS = 128
_MOST_STATE_CELLS = 20_000_000  # a very large plan gets fewer days, to bound the memory
_OUTLINE_MOVES_PER_TRIP = 500
_FITTING_MOVES_PER_TRIP = 300
_LOWER_MOVES_PER_CALL = 16
_FEWEST_MOVES = 3000
_OUTLINE_HEAT = Heat(0.02, 0.003, per_rider=False)
_FITTING_HEAT = Heat(0.003, 0.0003, per_rider=False)
_LOWER_HEAT = Heat(0.002, 0.001, per_rider=True)

_TAIL_DAYS = 512
_TAIL_TRIPS = 3
_TAIL_MOVES = 400
_NOTICEABLE = 0.1  # unserved riders a day


class Weathering:
    def __init__(self, climber: Climber, threads: Executor) -> None:
        self._climber = climber
        self._problem = problem = climber.problem
        self._threads = threads
        self._tables = problem.evaluator._tables
        self._rng = np.random.default_rng([problem.seed, len(problem.days)])
        self._lower = problem.levers & (Lever.SKIPS | Lever.HOLDS)
        if self._tables.habits.holds or self._tables.rules.max_hold_ms == 0:
            self._lower &= ~Lever.HOLDS  # holds are better left until the traffic is known

    def fit(self, rows: Ints) -> Ints:
        most, left = self._problem.scenario.most_modules, 0.9 - self._climber.done
        upper, lower = (self._climber.freedom(levers, most) for levers in (Lever.NONE, self._lower))
        share = left / (3 if self._lower else 2)
        moves = _OUTLINE_MOVES_PER_TRIP * len(rows)
        rows = self._anneal(
            self._tables, rows, Stage(upper, moves, _FEWEST_MOVES, _OUTLINE_HEAT, share)
        )
        moves = _FITTING_MOVES_PER_TRIP * len(rows)
        stages = [Stage(upper, moves, _FEWEST_MOVES, _FITTING_HEAT, share)]
        if self._lower:
            moves = _LOWER_MOVES_PER_CALL * len(rows) * self._tables.rules.last_position
            stages.append(Stage(lower, moves, _FEWEST_MOVES, _LOWER_HEAT, share))
        for stage in stages:
            rows = self._anneal(self._on_new_days(_MANY_DAYS, len(rows)), rows, stage)
        return self._secure_the_tail(rows)

    def _anneal(self, tables: Tables, rows: Ints, stage: Stage) -> Ints:
        annealer = Annealer(tables, self._threads)
        return self._climber.anneal(annealer, annealer.price(rows), stage).rows

    def _on_new_days(self, days: int, trips: int) -> Tables:
        tables, problem = self._tables, self._problem
        days = min(days, max(8, _MOST_STATE_CELLS // (max(1, trips) * tables.layout.width)))
        sampled = sample_days(problem.scenario, problem.days[0].riders, self._rng, days)
        traffic = stack_traffic([day.traffic for day in sampled])
        return tables._replace(road=tables.road._replace(traffic=traffic))

    def _tail(self, rows: Ints) -> tuple[int, int]:
        """The first trip to run on every day, and the first to change.

        Riders who pass the terminal, and modules that come back, tie a trip to those a lap earlier.
        """
        layout, rules = self._tables.layout, self._tables.rules
        states = all_states(self._tables, rows)
        starts_ms, back_ms = (
            states[:, layout.arrive],
            states[:, layout.head - 1] + rules.turnaround_ms,
        )

        def a_lap_before(trip: int) -> int:
            return max(0, int(np.searchsorted(back_ms, starts_ms[trip])) - 1) if trip else 0

        has_transfers = any(rider.passes_terminal for rider in self._problem.days[0].riders)
        free = max(0, len(rows) - _TAIL_TRIPS)
        if has_transfers:
            free = min(free, a_lap_before(max(0, len(rows) - 1)))
        first = a_lap_before(free) if has_transfers or rules.fleet else free
        return max(0, first - 2), free  # two more trips bring each day's own traffic

    def _secure_the_tail(self, rows: Ints) -> Ints:
        """Rework the last trips alone. A plan that means to serve everyone pays for some margin."""
        first, free = self._tail(rows)
        unserved = self._unserved(rows)
        secured = self._rework(rows, first, free, is_averse=unserved < 0.5)
        if first and self._unserved(secured) > unserved + _NOTICEABLE:
            # The tail hangs on more than the trips just before it, as when full buses leave queues.
            return self._rework(rows, 0, free, is_averse=unserved < 0.5)
        return secured

    def _unserved(self, rows: Ints) -> float:
        return itemize(self._problem.scenario.costs, self._tables, rows)["unserved"]

    def _rework(self, rows: Ints, first: int, free: int, is_averse: bool) -> Ints:
        tables = self._on_new_days(_TAIL_DAYS, len(rows) - first)
        if first:
            tables = tables._replace(dawn=all_states(self._tables, rows[:first])[-1])
        if is_averse:
            tables = averse_to_stranding(tables)
        freedom = self._climber.freedom(self._lower, self._problem.scenario.most_modules)
        reach = Reach(free - first, len(rows) - first, freedom)
        moves = int(_TAIL_MOVES * max(self._problem.effort, 0.5))
        seed = int(self._rng.integers(1 << 32))
        tail = Annealer(tables, self._threads).settle(rows[first:], reach, moves, seed)
        return np.concatenate([rows[:first], tail])
