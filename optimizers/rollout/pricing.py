"""Chooses among a bus's or the terminal's options by rollouts.

It sees what a policy sees. What is yet to come is sampled from the policy's own generator.
"""

import math
from collections.abc import Callable, Sequence

import numpy as np
from attrs import evolve

from optimizers.evaluator.base_policy import BasePolicy
from optimizers.evaluator.jit import specialized
from optimizers.evaluator.lanes import WIDE, width
from optimizers.evaluator.tables import (
    Floats,
    Ints,
    Tables,
    build_tables,
    new_cells,
    on_days,
    risk_averse,
)
from optimizers.rollout import kernel
from optimizers.rollout.kernel import ACTIVE, DAYS, MOST_OPTIONS, SQUARES, TOTAL, Horizon
from optimizers.rollout.observed_state import Observer
from optimizers.rollout.outlook import LiveObserver, UnknownRiders
from optimizers.rollout.sampling import compare_on_samples
from sim import Add, Change, Costs, Lever, Scenario, TerminalView, View, WaitFor
from sim.model.clock import to_ms
from sim.model.day import sample_days, sample_traffic
from sim.results.events import IN_ADVANCE

_SAMPLED_DAYS = 256  # used in turn
_PERIODS = 4
_AHEAD = 1  # trips ahead that are simulated on every sampled day
_BEHIND = 2
_CALM_BEHIND = 5
_TERMINAL_BEHIND = 8  # a lack of places is felt for longer than a hold
_DOUBT = 0.9  # standard errors by which a saving must show, since small ones are mostly noise
_LEAST_SAVING = 1e-6

Option = tuple[int, int, int]
AnyView = View | TerminalView


def start_pricer(view: AnyView, levers: Lever, costs: Costs | None = None) -> "Pricer":
    scenario = evolve(view.scenario, costs=costs) if costs else view.scenario
    return (LivePricer if scenario.is_live else Pricer)(view, scenario, levers)


def _by_trip(tables: Tables) -> Tables:
    """Give a trip the same traffic under all options, even one that delays it to another period."""
    return tables._replace(road=tables.road._replace(by_trip=True))


class Pricer:
    """Serves one replication. Within a rollout, the base policy decides on the `levers`.

    In calm traffic a rollout follows the plan, and a saving is checked to the day's end. It is then
    exact, so acting on it can never make a plan dearer.
    """

    _most_days = 96  # for one decision; a clear one takes far fewer
    _kernel: Callable[..., None] | None = None

    def __init__(self, view: AnyView, scenario: Scenario, levers: Lever) -> None:
        days = sample_traffic(scenario, view.bookings, view.rng, _SAMPLED_DAYS, _PERIODS)
        self._is_exact = len(days) == 1
        if self._is_exact:
            self._tables = build_tables(scenario, days)
        else:
            self._tables = _by_trip(risk_averse(BasePolicy(levers).tables(scenario, days)))
        self._observer = Observer(self._tables)
        self._first_batch = 0

    def best_hold(self, view: View, holds: Sequence[int | WaitFor]) -> tuple[int, float]:
        """The index of the cheapest of some holds, and what it saves against the first.

        If the first is the cheapest, the saving is that of the next cheapest, and not above 0.
        A hold is in milliseconds. The riders of each `WaitFor` must begin those of the longest.
        """
        self._update(view, is_ready=True)
        return self._best(view, [self._hold_option(view, hold) for hold in holds])

    def saving_by_changing_skip(self, view: View) -> float:
        """What it saves to do the opposite of `view.planned_skip`. It may be negative."""
        self._update(view, is_ready=False)
        skips = (view.planned_skip, not view.planned_skip)
        return self._best(view, [(kernel.AT_STOP, int(skip), 0) for skip in skips])[1]

    def hold_costs(self, view: View, holds: Sequence[int | WaitFor], days: int) -> list[float]:
        """What each hold costs more than none, on the same days."""
        self._update(view, is_ready=True)
        first_batch, costs = self._first_batch, []
        for hold in holds:
            self._first_batch = first_batch
            options = [(kernel.AT_STOP, 0, 0), self._hold_option(view, hold)]
            costs.append(self._extra_cost(view, options, days))
        return costs

    def skip_cost(self, view: View, days: int) -> float:
        self._update(view, is_ready=False)
        return self._extra_cost(view, [(kernel.AT_STOP, skip, 0) for skip in (0, 1)], days)

    def _extra_cost(self, view: View, options: Sequence[Option], days: int) -> float:
        behind = len(self._observer.observed.rows) if self._is_exact else _BEHIND
        row = self._stats(view, options, behind, 1 if self._is_exact else days, False)[1]
        return row[TOTAL] / row[DAYS]

    def best_order(
        self, view: TerminalView, orders: Sequence[Change | Add]
    ) -> tuple[Change | Add | None, float]:
        """The cheapest of some orders and what it saves, or None if none saves anything."""
        self._update(view, is_ready=False)
        slots, options = view.scenario.service.slots_ms, [kernel.NO_OPTION]
        for order in orders:
            if isinstance(order, Add):
                options.append((kernel.ADD, slots.index(view.now_ms), order.modules))
            elif trip := view.next_trip:
                departure_s = trip.departure_s if order.departure_s is None else order.departure_s
                slot = slots.index(to_ms(departure_s))
                options.append((kernel.CHANGE, slot, order.modules or trip.modules))
        best, saving = self._compare(view, options, _TERMINAL_BEHIND, self._most_days)
        return orders[best - 1] if best else None, saving

    def _update(self, view: AnyView, is_ready: bool) -> None:
        self._observer.update(view, is_ready)

    def _hold_option(self, view: View, hold: int | WaitFor) -> Option:
        if isinstance(hold, WaitFor):  # Each rider comes when they are due.
            due_ms = max((rider.time_ms - view.now_ms for rider in hold.riders), default=0)
            return kernel.AT_STOP, min(due_ms, to_ms(hold.at_most_s)), 0
        return kernel.AT_STOP, hold, 0

    def _best(self, view: View, options: Sequence[Option]) -> tuple[int, float]:
        if not self._is_exact:
            days = _SAMPLED_DAYS if view.is_last_trip else self._most_days
            return self._compare(view, options, _BEHIND, days)
        best, saving = self._compare(view, options, _CALM_BEHIND, 1)
        if best:
            trips = len(self._observer.observed.rows)
            is_better, saving = self._compare(view, [options[0], options[best]], trips, 1)
            best *= is_better
        return best, saving

    def _compare(
        self, view: AnyView, options: Sequence[Option], behind: int, days: int
    ) -> tuple[int, float]:
        best, saving, others = 0, 0.0, self._stats(view, options, behind, days, True)[1:]
        doubt = (
            0 if self._observer.observed.rows.shape[0] <= view.trip else _DOUBT
        )  # Nobody is to be stranded.
        for index, row in enumerate(others, start=1):
            mean = row[TOTAL] / row[DAYS]
            error = math.sqrt(max(0, row[SQUARES] / row[DAYS] - mean * mean) / row[DAYS])
            if row[ACTIVE] and -mean > max(saving + _LEAST_SAVING, doubt * error):
                best, saving = index, -mean
        return best, saving if best else min(0, max(-row[TOTAL] / row[DAYS] for row in others))

    def _stats(
        self, view: AnyView, options: Sequence[Option], behind: int, days: int, may_stop: bool
    ) -> list[list[float]]:
        observed, oldest, trip = self._observer.observed, self._observer.oldest, view.trip - 1
        first, stop = max(oldest, trip - _AHEAD), min(len(observed.rows), trip + 1 + behind)
        horizon = Horizon(oldest, first, trip, stop, self._first_batch, days, may_stop)
        self._first_batch += 3 if width(observed.shared) > 1 else 50  # Days come in pairs.
        if len(options) * width(observed.shared) > len(observed.holds_ms):
            self._observer.observed = observed._replace(
                holds_ms=new_cells(self._tables, len(options) * WIDE)
            )
        stats = np.zeros((len(options), ACTIVE + 1))
        stats[:, ACTIVE] = 1
        self._roll_out(horizon, np.array(options, np.int64), stats)
        return stats.tolist()

    def _roll_out(self, horizon: Horizon, options: Ints, stats: Floats) -> None:
        self._call(
            kernel.compare_options, self._tables, self._observer.observed, horizon, options, stats
        )

    def _call(self, function: Callable[..., None], *arguments: object) -> None:
        self._kernel = self._kernel or specialized(function, *arguments)
        self._kernel(*arguments)


class LivePricer(Pricer):
    """Where riders are uncertain or have promises, every sampled day has riders of its own."""

    _most_days = 48  # Each takes several times as long.
    _observer: LiveObserver

    def __init__(self, view: AnyView, scenario: Scenario, levers: Lever) -> None:
        rng = view.rng
        advance = sum(e.kind == "book" and e.reason == IN_ADVANCE for e in view.events_since())
        usual = sample_days(scenario, view.bookings[:advance], rng, 2, _PERIODS)
        tables = risk_averse(BasePolicy(levers).tables(scenario, usual))
        self._is_exact, self._first_batch = not (scenario.demand.is_random or len(usual) > 1), 0
        days = sample_traffic(scenario, (), rng, _SAMPLED_DAYS, _PERIODS)
        tables = on_days(tables, days, 1 if self._is_exact else WIDE)
        self._tables = _by_trip(tables)._replace(promises=tables.promises._replace(in_rollout=True))
        self._unknown = UnknownRiders(scenario, rng, width(tables.batches.initial_states))
        self._observe(view)

    def _observe(self, view: AnyView) -> None:
        """Begin to follow the day, or begin again with room for more riders."""
        most = (
            len(view.bookings)
            + self._unknown.rows.shape[1] // self._unknown.groups.shape[1]
            + len(view.bookings) // 4
        )
        demand, is_loop = view.scenario.demand, view.scenario.route.loop
        self._observer = LiveObserver(self._tables, demand, is_loop, self._unknown, most, view.rng)
        self._indices: dict[str, int] = {}
        self._indexed = 0

    def _update(self, view: AnyView, is_ready: bool) -> None:
        if len(view.bookings) > self._observer.most_riders:
            self._observe(view)
        self._observer.update(view, is_ready)
        for stop in range(view.scenario.route.last_position if view.route_name else 0):
            if transfers := view.transfers_at(stop):
                indices = self._index(view)
                arrivals = {indices[each.rider.id]: to_ms(each.expected_s) for each in transfers}
                self._observer.expect(stop, arrivals, view.scenario.route.run_time_cv)

    def _index(self, view: AnyView) -> dict[str, int]:
        """Each known rider's place in `view.bookings`, by id."""
        bookings, first = view.bookings, self._indexed
        self._indices.update((bookings[n].id, n) for n in range(first, len(bookings)))
        self._indexed = len(bookings)
        return self._indices

    def _hold_option(self, view: View, hold: int | WaitFor) -> Option:
        if not isinstance(hold, WaitFor):
            return super()._hold_option(view, hold)
        indices, riders = self._index(view), hold.riders[:MOST_OPTIONS]
        self._observer.outlook.awaited[: len(riders)] = [indices[rider.id] for rider in riders]
        return kernel.WAIT_FOR, to_ms(hold.at_most_s), len(riders)

    def _roll_out(self, horizon: Horizon, options: Ints, stats: Floats) -> None:
        observer = self._observer
        outlook = observer.look_ahead()
        self._call(
            compare_on_samples, observer.tables, observer.observed, outlook, horizon, options, stats
        )
