"""The decisions on the road that `dwell-only`, `skip-only` and `combined` share."""

from __future__ import annotations

from typing import TYPE_CHECKING

from sim import Decision, Lever, Policy, View
from sim.model.clock import to_ms

if TYPE_CHECKING:
    from optimizers.rollout.pricing import Rollouts

_RIDERS_CONSIDERED = 3
_SHORT_HOLD_MS = 20_000
_LONG_HOLDS_MS = (45_000, 90_000)  # tried only where a short hold has proved worth it


class RolloutPolicy(Policy):
    """Takes the option whose rollout, a simulation onward from the present, is cheapest."""

    _rollouts: Rollouts | None = None

    def hold(self, view: View) -> float | Decision[float]:
        if Lever.HOLDS not in self.road_levers:
            return view.planned_hold_s
        most_s, planned_ms = view.scenario.service.max_hold_s, to_ms(view.planned_hold_s)
        due_ms = [rider.time_ms - view.now_ms for rider in view.coming(within_s=most_s)]
        # Nobody comes after the last trip, so it considers every booking that it could reach.
        catches_ms = due_ms if view.is_last_trip else due_ms[:_RIDERS_CONSIDERED]
        hold_ms, saving = self._best(view, planned_ms, [0, *catches_ms, _SHORT_HOLD_MS])
        if hold_ms >= _SHORT_HOLD_MS or view.is_last_trip:
            longer_ms = [ms for ms in (*_LONG_HOLDS_MS, to_ms(most_s)) if ms > hold_ms]
            hold_ms, more = self._best(view, hold_ms, longer_ms)
            saving += more
        if hold_ms == planned_ms:
            return view.planned_hold_s
        if caught := sum(ms <= hold_ms for ms in due_ms):
            why = f"catches {caught} booked rider{'s' * (caught > 1)}"
        else:
            why = "times the bus for riders further on" if hold_ms else "not worth the delay"
        return Decision(hold_ms / 1000, _reason(view, why, saving))

    def skip_next(self, view: View) -> bool | Decision[bool]:
        if Lever.SKIPS not in self.road_levers or not view.can_skip:
            return view.planned_skip
        saving = self._get_rollouts(view).saving_by_changing_skip(view)
        if not saving:
            return view.planned_skip
        waiting = len(view.queue_at(view.position + 1))
        why = f"{waiting or 'nobody'} waiting there, {view.bus.load} aboard"
        return Decision(not view.planned_skip, _reason(view, why, saving))

    def _best(self, view: View, usual_ms: int, others_ms: list[int]) -> tuple[int, float]:
        most_ms = to_ms(view.scenario.service.max_hold_s)
        holds_ms = list(dict.fromkeys(min(ms, most_ms) for ms in (usual_ms, *others_ms)))
        if len(holds_ms) == 1:
            return usual_ms, 0.0
        return self._get_rollouts(view).best_hold(view, holds_ms)

    def _get_rollouts(self, view: View) -> Rollouts:
        if self._rollouts is None:
            from optimizers.rollout.pricing import Rollouts

            self._rollouts = Rollouts(view, self.road_levers)
        return self._rollouts


def _reason(view: View, why: str, saving: float) -> str:
    return f"{why}; expected saving {saving:,.2f} {view.scenario.costs.currency}"
