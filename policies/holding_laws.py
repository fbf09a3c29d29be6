"""The six standard holding laws, which serve as baselines. docs/baselines.md has the formulas."""

import math
from numbers import Integral, Real

from sim import BusView, Decision, Policy, View


class HoldingLaw(Policy):
    """Holds by `law` at every `every`-th position, and follows the plan at the others."""

    def __init__(self, *, every: int = 1) -> None:
        if isinstance(every, bool) or not isinstance(every, Integral) or every < 1:
            raise ValueError(f"every is {every!r}. Give a whole number of stops, 1 or more.")
        self.every: int = every

    def law(self, view: View) -> tuple[float, str]:
        """The hold in seconds, which may be negative or too long, and the reason."""
        raise NotImplementedError

    def hold(self, view: View) -> float | Decision[float]:
        if view.position % self.every:
            return view.planned_hold_s
        hold_s, reason = self.law(view)
        return Decision(min(max(hold_s, 0.0), view.scenario.service.max_hold_s), reason)


class SlackLaw(HoldingLaw):
    """Holds a punctual bus for `slack_s`, so that a late one can gain by being held less."""

    def __init__(self, *, slack_s: float | None = None, every: int = 1) -> None:
        super().__init__(every=every)
        if slack_s is not None and not (_is_number(slack_s) and slack_s >= 0):
            raise ValueError(f"slack_s is {slack_s!r}. Give a number of seconds, 0 or more.")
        self._slack_s = slack_s

    def slack_s(self, view: View) -> float:
        """By default, half the standard deviation of the running time between control points."""
        if self._slack_s is not None:
            return self._slack_s
        route, leave_ms = view.scenario.route, view.bus.planned.departure_ms
        link_s = sum(link.run_ms(leave_ms) for link in route.links) / len(route.links) / 1000
        return 0.5 * route.run_time_cv * link_s * math.sqrt(self.every)

    def slack_so_far_s(self, view: View) -> float:
        """The slack of the control points before this one, which a punctual bus has spent."""
        return self._slack_before_s(view, view.bus, view.position)

    def _slack_before_s(self, view: View, bus: BusView, position: int) -> float:
        return self.slack_s(view) * len(set(range(0, position, self.every)) - bus.skips)

    def _deviation_s(self, view: View, bus: BusView) -> float:
        """How late a bus reached this stop, against the schedule plus its slack so far."""
        return _arrived_late_s(bus, view.position) - self._slack_before_s(view, bus, view.position)


def _extra_dwell_s(view: View) -> float:
    """How much longer than scheduled the bus has stood here. The papers model this by beta."""
    return view.lateness_s - _arrived_late_s(view.bus, view.position)


def _arrived_late_s(bus: BusView, position: int) -> float:
    return bus.arrivals_s[position] - bus.scheduled_arrival_s(position)


def _share(name: str, value: float) -> float:
    """A parameter that must lie from 0 to 1."""
    if not (_is_number(value) and 0 <= value <= 1):
        raise ValueError(f"{name} is {value!r}. Give a number from 0 to 1.")
    return value


def _is_number(value: object) -> bool:
    return isinstance(value, Real) and not isinstance(value, bool) and math.isfinite(value)


class ScheduleHolding(SlackLaw):
    """Holds an early bus until its scheduled departure.

    This is common practice, and the base case of Daganzo (2009).
    """

    def law(self, view: View) -> tuple[float, str]:
        early_s = self.slack_so_far_s(view) + self.slack_s(view) - view.lateness_s
        return early_s, f"{abs(early_s):.0f} s {'early' if early_s >= 0 else 'late'}"


class MinimumHeadway(HoldingLaw):
    """Holds a bus until a share of its scheduled headway has passed.

    This threshold rule is common practice; see Cats and others (2011).
    """

    def __init__(self, *, alpha: float = 0.8, every: int = 1) -> None:
        super().__init__(every=every)
        self.alpha = _share("alpha", alpha)

    def law(self, view: View) -> tuple[float, str]:
        headway_s, scheduled_s = view.forward_headway_s, view.scheduled_forward_headway_s
        if headway_s is None or scheduled_s is None:
            return 0, "no bus ahead"
        least_s = self.alpha * scheduled_s
        return least_s - headway_s, f"headway {headway_s:.0f} s, at least {least_s:.0f} s wanted"


class ForwardHeadway(SlackLaw):
    """Holds longer the closer the bus ahead is (Daganzo 2009).

    "A headway-based approach to eliminate bus bunching", Transportation Research B 43(10).
    """

    def __init__(self, *, alpha: float = 0.5, slack_s: float | None = None, every: int = 1) -> None:
        super().__init__(slack_s=slack_s, every=every)
        self.alpha = _share("alpha", alpha)

    def law(self, view: View) -> tuple[float, str]:
        on_time_s = self.slack_s(view) - _extra_dwell_s(view)
        if view.ahead is None:
            return on_time_s, "no bus ahead"
        short_s = self._deviation_s(view, view.ahead) - self._deviation_s(view, view.bus)
        reason = f"headway {abs(short_s):.0f} s {'under' if short_s >= 0 else 'over'} schedule"
        return on_time_s + self.alpha * short_s, reason


class SimpleControl(SlackLaw):
    """Takes back a share of the deviation from schedule (Xuan, Argote and Daganzo 2011).

    "Dynamic bus holding strategies for schedule reliability", Transportation Research B 45(10).
    `alpha` is the share of the deviation that is left.
    """

    def __init__(self, *, alpha: float = 0.5, slack_s: float | None = None, every: int = 1) -> None:
        super().__init__(slack_s=slack_s, every=every)
        self.alpha = _share("alpha", alpha)

    def law(self, view: View) -> tuple[float, str]:
        late_s = _arrived_late_s(view.bus, view.position) - self.slack_so_far_s(view)
        hold_s = self.slack_s(view) - (1 - self.alpha) * late_s - _extra_dwell_s(view)
        return hold_s, f"arrived {abs(late_s):.0f} s {'late' if late_s > 0 else 'early'}"


class BackwardHeadway(SlackLaw):
    """Holds longer the further back the next bus is (Bartholdi and Eisenstein 2012).

    "A self-coordinating bus route to resist bus bunching", Transportation Research B 46(4).
    Their law has no target. Here headways count from the scheduled ones, which may be uneven.
    """

    def __init__(
        self, *, alpha: float = 0.5, beta: float = 0.5, slack_s: float | None = None, every: int = 1
    ) -> None:
        super().__init__(slack_s=slack_s, every=every)
        self.alpha = _share("alpha", alpha)
        self.beta = _share("beta", beta)

    def law(self, view: View) -> tuple[float, str]:
        hold_s, reason = self.slack_s(view), "no bus behind"
        behind_s, scheduled_s = view.backward_headway_s, view.scheduled_backward_headway_s
        if behind_s is not None and scheduled_s is not None:
            behind_s += self.slack_so_far_s(view) - self._slack_spent_behind_s(view)
            hold_s += self.alpha * (behind_s - scheduled_s)
            reason = f"next bus in {behind_s:.0f} s, scheduled {scheduled_s:.0f} s"
        ahead_s, scheduled_s = view.forward_headway_s, view.scheduled_forward_headway_s
        if ahead_s is None or scheduled_s is None:
            return hold_s, reason
        spacing = self.beta * scheduled_s - ahead_s, f"only {ahead_s:.0f} s after the bus ahead"
        return spacing if spacing[0] > max(hold_s, 0) else (hold_s, reason)

    def _slack_spent_behind_s(self, view: View) -> float:
        """The slack that the next bus has spent, which is all that its estimated time includes."""
        if (bus := view.behind) is None:
            return 0
        at = len(bus.departures_s)
        spent_s = self._slack_before_s(view, bus, at)
        if len(bus.arrivals_s) > at and at % self.every == 0:  # it stands at a control point
            held_s = view.now_s - bus.scheduled_departure_s(at) - _arrived_late_s(bus, at)
            spent_s += min(max(held_s, 0), self.slack_s(view))
        return spent_s


class EvenHeadway(HoldingLaw):
    """Holds a bus to balance the gaps ahead and behind (Cats and others 2011).

    Cats, Larijani, Koutsopoulos and Burghout, "Impacts of holding control strategies on transit
    performance". The gaps are shared as in the schedule, which is by halves where that is even.
    """

    def __init__(self, *, alpha: float = 0.8, every: int = 1) -> None:
        super().__init__(every=every)
        self.alpha = _share("alpha", alpha)

    def law(self, view: View) -> tuple[float, str]:
        ahead_s, behind_s = view.forward_headway_s, view.backward_headway_s
        if ahead_s is None or behind_s is None:
            return 0, "the first or last trip"
        scheduled_s = view.scheduled_forward_headway_s or 0
        span_s = scheduled_s + (view.scheduled_backward_headway_s or 0)
        balanced_s = (ahead_s + behind_s) * scheduled_s / span_s if span_s else 0
        hold_s = min(balanced_s, self.alpha * scheduled_s) - ahead_s
        return hold_s, f"{ahead_s:.0f} s after the bus ahead, {behind_s:.0f} s before the next"
