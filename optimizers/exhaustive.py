"""An exact check: try every plan, on scenarios small enough for that."""

from collections.abc import Iterator
from itertools import islice, product

import numpy as np

from optimizers.evaluator.tables import build_tables, plan_to_rows
from optimizers.problem import Optimizer, Problem
from sim import InputError, Lever, Plan, Trip
from sim.model.clock import to_ms

MOST_PLANS = 2_000_000
_MOST_TRIPS = 64  # a scenario with room for more has far too many plans


class Exhaustive(Optimizer):
    """Prices every legal plan whose holds are whole `hold_steps` of the longest hold.

    Without holds, the result is the true optimum. Where trips may share a slot, it tries plans
    of up to as many trips as there are slots or riders' legs.
    """

    def __init__(self, hold_steps: int = 2) -> None:
        self.hold_steps = hold_steps

    def optimize(self, problem: Problem) -> None:
        from optimizers.evaluator.whole_day import mean_cost

        space = _Space(problem, self.hold_steps)
        count = sum(1 for _ in islice(space.plans(), MOST_PLANS + 1))
        if count > MOST_PLANS:
            raise _too_many()
        tables = build_tables(problem.scenario, problem.days)
        rows = plan_to_rows(tables.rules, space.trips)
        least = float("inf")
        for number, chosen in enumerate(space.plans(), start=1):
            if (cost := mean_cost(tables, rows[np.array(chosen, np.int64)])) < least:
                least = cost
                problem.cost(Plan(space.trips[index] for index in chosen))
            if number % 1000 == 0:
                problem.report(number / count, 1000)


class _Space:
    """Every trip that the levers allow, in order of departure, and every plan made of them."""

    def __init__(self, problem: Problem, hold_steps: int) -> None:
        scenario, service = problem.scenario, problem.scenario.service
        self._gap_ms = to_ms(service.min_headway_s)
        self._timetable = problem.timetable
        legs = sum(1 + rider.passes_terminal for rider in problem.days[0].riders)
        self._most_trips = max(len(service.slots_ms), 0 if self._gap_ms else legs)
        most = scenario.most_modules
        formations = range(1 if Lever.FORMATIONS in problem.levers else most, most + 1)
        if problem.timetable is None:
            departures = list(islice(service.slots_ms, MOST_PLANS))
        else:
            departures = sorted({trip.departure_ms for trip in problem.timetable.trips})
        steps = range(hold_steps + 1 if Lever.HOLDS in problem.levers else 1)
        holds_ms = sorted({to_ms(service.max_hold_s) * step // hold_steps for step in steps})
        choices: list[list[int | None]] = [[*holds_ms] for _ in scenario.route.links]
        if Lever.SKIPS in problem.levers:
            for choice in choices[1:]:
                choice.append(None)
        calls = list(islice(product(*choices), MOST_PLANS // 100 + 1))
        if len(departures) * len(formations) * len(calls) > MOST_PLANS // 100:
            raise _too_many()
        trips = (
            Trip(
                departure_ms,
                modules,
                [position for position, hold in enumerate(pattern) if hold is None],
                {position: hold for position, hold in enumerate(pattern) if hold},
            )
            for departure_ms, modules, pattern in product(departures, formations, calls)
        )
        self.trips = [trip for trip in trips if not any(j + 1 in trip.skips for j in trip.skips)]
        self._followers: dict[int, list[int]] = {}

    def plans(self, begun: tuple[int, ...] = ()) -> Iterator[tuple[int, ...]]:
        """The plans that begin with these trips, each as indices into `trips`."""
        if len(begun) > _MOST_TRIPS:
            raise _too_many()
        fixed = None if self._timetable is None else self._timetable.trips
        if fixed is None or len(begun) == len(fixed):
            yield begun
        if len(begun) == (self._most_trips if fixed is None else len(fixed)):
            return
        for index in self._after(begun[-1]) if begun else range(len(self.trips)):
            if fixed is None or self.trips[index].departure_ms == fixed[len(begun)].departure_ms:
                yield from self.plans((*begun, index))

    def _after(self, index: int) -> list[int]:
        if index not in self._followers:
            before = self.trips[index]
            self._followers[index] = [
                follower
                for follower, trip in enumerate(self.trips)
                if trip.departure_ms >= before.departure_ms + self._gap_ms
                and not trip.skips & before.skips
            ]
        return self._followers[index]


def _too_many() -> InputError:
    return InputError(
        f"there are over {MOST_PLANS:,} plans to try. Use the default optimizer, or a scenario "
        "with a few stops and slots."
    )
