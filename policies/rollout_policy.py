"""The decisions on the road that `dwell-only`, `skip-only` and `combined` share."""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence
from itertools import groupby
from typing import TYPE_CHECKING

from sim import Decision, Lever, Policy, Rider, TerminalView, View, WaitFor
from sim.model.clock import to_ms

if TYPE_CHECKING:
    from optimizers.rollout.pricing import Pricer

_RIDERS_CONSIDERED = 3
_MOST_AWAITED = 50
_FEEDER_DOUBT_S = 20  # for the feeder's time at its stops
_SHORT_HOLD_MS = 20_000
_LONG_HOLDS_MS = (45_000, 90_000)  # tried only where a short hold has proved worth it

Hold = int | WaitFor  # a whole number is in milliseconds


class RolloutPolicy(Policy):
    """Takes the option whose rollout, a simulation onward from the present, is cheapest."""

    _pricer: Pricer | None = None

    def hold(self, view: View) -> float | WaitFor | Decision[float | WaitFor]:
        if Lever.HOLDS not in self.road_levers:
            return view.planned_hold_s
        most_s, planned_ms = view.scenario.service.max_hold_s, to_ms(view.planned_hold_s)
        catches = _waits(view) if view.scenario.is_live else _catches_ms(view)
        # Promises already time a trip. Holding to space it as well was found to cost more.
        may_space = view.is_last_trip or not view.promised_further_on
        hold, saving = self._best(view, planned_ms, [0, *catches, *[_SHORT_HOLD_MS] * may_space])
        if may_space and (_longest_ms(hold) >= _SHORT_HOLD_MS or view.is_last_trip):
            longer_ms = [ms for ms in (*_LONG_HOLDS_MS, to_ms(most_s)) if ms > _longest_ms(hold)]
            longer, more = self._best(view, hold, longer_ms)
            hold, saving = longer, saving if longer == hold else max(saving, 0) + more
        if hold == planned_ms:
            return view.planned_hold_s or Decision(0.0, _why_no_hold(view, catches, saving))
        if isinstance(hold, WaitFor):
            why = f"for {_awaited(view, hold)}, at most {hold.at_most_s:.0f} s"
            return Decision(hold, with_saving(view, why, saving))
        if not view.scenario.is_live and (caught := len(view.coming(hold / 1000))):
            why = f"catches {_booked_riders(caught)}"
        else:
            why = "times the bus for riders further on" if hold else "not worth the delay"
        return Decision(hold / 1000, with_saving(view, why, saving))

    def skip_next(self, view: View) -> bool | Decision[bool]:
        if Lever.SKIPS not in self.road_levers:
            return view.planned_skip
        if obstacle := view.skip_obstacle:
            return view.planned_skip or Decision(False, obstacle)
        saving = self._get_pricer(view).saving_by_changing_skip(view)
        if saving <= 0:
            return view.planned_skip or Decision(False, _with_loss(view, _why_serve(view), saving))
        if view.planned_skip:
            return Decision(False, with_saving(view, _why_serve(view), saving))
        waiting = len(view.queue_at(view.position + 1)) or "nobody"
        return Decision(True, with_saving(view, f"decided with {waiting} waiting there", saving))

    def _best(self, view: View, usual: Hold, others: Sequence[Hold]) -> tuple[Hold, float]:
        most_ms = to_ms(view.scenario.service.max_hold_s)
        within = (h if isinstance(h, WaitFor) else min(h, most_ms) for h in (usual, *others))
        if len(holds := list(dict.fromkeys(within))) == 1:
            return usual, 0.0
        best, saving = self._get_pricer(view).best_hold(view, holds)
        return holds[best], saving

    def _get_pricer(self, view: View | TerminalView) -> Pricer:
        if self._pricer is None:
            from optimizers.rollout.pricing import start_pricer

            self._pricer = start_pricer(view, self.road_levers)
        return self._pricer


def _catches_ms(view: View) -> list[int]:
    """The holds that just catch the next riders, where each comes at the booked time."""
    coming = view.coming(within_s=view.scenario.service.max_hold_s)
    # Nobody comes after the last trip, so it considers every booking that it could reach.
    considered = coming if view.is_last_trip else coming[:_RIDERS_CONSIDERED]
    return [rider.time_ms - view.now_ms for rider in considered]


def _waits(view: View) -> list[WaitFor]:
    """Holds for the next riders, up to when they should come and up to a deviation later."""
    demand, most_s = view.scenario.demand, view.scenario.service.max_hold_s
    early_s, sd_s = demand.early_s, demand.punctuality_s
    expected = (*view.overdue(2 * sd_s - early_s), *view.coming(most_s + early_s))
    # The dispatcher already waits for this trip's own promises.
    others = [r for r in expected if not (p := view.promise_to(r)) or p.trip != view.trip]
    # Each group is when it should come, the deviation of that, and its riders.
    groups = [(rider.time_s - early_s, sd_s, [rider]) for rider in others]
    for time_s, transfers in groupby(view.transfers(most_s), key=lambda each: each.expected_s):
        spread_s = view.scenario.route.run_time_cv * (time_s - view.now_s) + _FEEDER_DOUBT_S
        groups.append((time_s, spread_s, [each.rider for each in transfers]))
    groups.sort(key=lambda group: group[0])
    waits, awaited = [], list[Rider]()
    for time_s, spread_s, riders in groups[: None if view.is_last_trip else _RIDERS_CONSIDERED]:
        usual_s, is_first = max(time_s - view.now_s, 0), not awaited
        if len(awaited) == _MOST_AWAITED:
            break
        awaited = (awaited + riders)[:_MOST_AWAITED]
        for limit_s in (usual_s + spread_s / 4, usual_s + spread_s)[not is_first :]:
            if (limit_s := to_ms(min(limit_s, most_s)) / 1000) > 0:
                waits.append(WaitFor(awaited, limit_s))
    return waits


def _awaited(view: View, hold: WaitFor) -> str:
    routes = [each.route for each in view.transfers() if each.rider in hold.riders]
    booked = [_booked_riders(count)] if (count := len(hold.riders) - len(routes)) else []
    changing = [f"{n} changing from route {route}" for route, n in Counter(routes).items()]
    return " and ".join([*booked, *changing])


def _why_no_hold(view: View, catches: Sequence[Hold], saving: float) -> str:
    if not catches:
        return _with_loss(view, "nobody to wait for", saving)
    return _with_loss(view, f"a rider would take {_longest_ms(catches[0]) / 1000:.0f} s", saving)


def _why_serve(view: View) -> str:
    """Who needs the next stop, as far as that shows on arrival at the one before."""
    there = view.position + 1
    if waiting := len(view.queue_at(there)):
        return f"{waiting} waiting there"
    if bound := view.bus.bound_for(there) + sum(r.destination == there for r in view.queue):
        return f"{bound} bound for it"
    drive_s = view.scenario.route.links[view.position].run_ms(view.now_ms) / 1000
    if due := len(view.coming_at(there, 2 * drive_s)):
        return f"{due} due there soon"
    return "stopping times the bus for other riders"


def _with_loss(view: View, why: str, saving: float) -> str:
    currency = view.scenario.costs.currency
    return f"{why}; expected loss {-saving:,.2f} {currency}" if saving <= -0.005 else why


def _longest_ms(hold: Hold) -> int:
    return to_ms(hold.at_most_s) if isinstance(hold, WaitFor) else hold


def _booked_riders(count: int) -> str:
    return f"{count} booked rider{'s' * (count > 1)}"


def with_saving(view: View | TerminalView, why: str, saving: float) -> str:
    return f"{why}; expected saving {saving:,.2f} {view.scenario.costs.currency}"
