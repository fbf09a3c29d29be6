"""The base policy: a fast approximation of the real policy, for use in searches and rollouts."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from attrs import frozen

from optimizers.evaluator.riders import ABSENT, LEG_END, ORIGIN, STATUS, TIME, UNANSWERED
from optimizers.evaluator.tables import BasePolicyTable, Floats, Ints, Tables, build_tables
from sim import Day, Lever, Outcome, Plan, Scenario
from sim.model.clock import MINUTE_MS, to_ms
from sim.model.day import PERIOD_MS

_WINDOW_MS = 20 * MINUTE_MS  # over which bookings are averaged into a rate


@frozen
class BasePolicy:
    """Follows `base_rules` for its `levers`, and adds a hold of fixed length at each position."""

    levers: Lever = Lever.NONE
    holds_ms: tuple[int, ...] = ()
    last_trip_holds_ms: tuple[int, ...] = ()

    @classmethod
    def learn(cls, plan: Plan, outcomes: Sequence[Outcome]) -> BasePolicy:
        """Imitate a policy by its mean extra hold at each stop; on the last trip, by its least."""
        days = [outcome.calls for outcome in outcomes]
        positions = outcomes[0].scenario.route.last_position + 1
        if not plan.trips or any(len(calls) != len(plan.trips) * positions for calls in days):
            return cls()  # it added or cancelled trips
        planned = [[trip.hold_ms(position) for position in range(positions)] for trip in plan.trips]
        held = np.array([[call.hold_ms - call.promise_hold_ms for call in calls] for calls in days])
        extra = (held.reshape(len(days), -1, positions) - planned).clip(0)
        if not extra.any():
            return cls()
        usual, last = extra.mean(axis=(0, 1)).astype(int), extra[:, -1].min(axis=0)
        return cls(Lever.NONE, tuple(usual.tolist()), tuple(last.tolist()))

    def tables(self, scenario: Scenario, days: Sequence[Day], lanes: int | None = None) -> Tables:
        """Its rules know nothing of promises, so where there are any they are left out."""
        tables = build_tables(scenario, days, lanes)
        levers = Lever.NONE if (tables.riders[:, STATUS] == UNANSWERED).any() else self.levers
        skips, holds = Lever.SKIPS in levers, Lever.HOLDS in levers
        if not (skips or holds or self.holds_ms):
            return tables
        usual = np.zeros((2, scenario.route.last_position + 1), np.int64)
        if self.holds_ms:
            usual[:] = self.holds_ms, self.last_trip_holds_ms
        rates = _downstream_per_ms(scenario, tables.riders[tables.riders[:, ABSENT] & 1 == 0])
        margin_ms = to_ms(scenario.demand.punctuality_s / 2)
        table = BasePolicyTable(True, skips, holds, rates, usual, margin_ms)
        return tables._replace(base_policy=table)


def _downstream_per_ms(scenario: Scenario, riders: Ints) -> Floats:
    """By position and period, the rate of the bookings that a bus will meet further on."""
    stop_ms = to_ms(2 * scenario.vehicle.accel_s + 2 * scenario.vehicle.board_s)
    run_ms = np.cumsum([0, *(to_ms(link.run_s) + stop_ms for link in scenario.route.links)])
    origins, times_ms = riders[riders[:, LEG_END] > 0][:, [ORIGIN, TIME]].T
    middles_ms = np.arange(PERIOD_MS // 2, times_ms.max(initial=0) + 2 * _WINDOW_MS, PERIOD_MS)
    rates = np.empty((len(run_ms), len(middles_ms)))
    for position, here_ms in enumerate(run_ms):
        leave_by_ms = np.sort((times_ms - run_ms[origins] + here_ms)[origins > position])
        ends = np.searchsorted(leave_by_ms, middles_ms + _WINDOW_MS // 2)
        rates[position] = ends - np.searchsorted(leave_by_ms, middles_ms - _WINDOW_MS // 2)
    return rates / _WINDOW_MS
