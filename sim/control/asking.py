"""Calling a policy's methods, and turning its faults into messages that point at its code."""

import math
import reprlib
import traceback
from collections.abc import Callable
from numbers import Integral, Real
from typing import Any

import numpy as np

from sim.control.policy import Add, Cancel, Change, Decision, Policy, WaitFor
from sim.control.views import BookingView, TerminalView, View
from sim.errors import PolicyError
from sim.matching.matcher import Promise
from sim.model.clock import format_clock
from sim.model.demand import Rider

AnyView = View | TerminalView | BookingView


def _is_number(value: Any) -> bool:
    if type(value) in (int, float):  # far quicker than asking `Real`
        return bool(value == value)
    return isinstance(value, Real) and not isinstance(value, bool) and not math.isnan(value)


def _is_count(value: Any) -> bool:
    return isinstance(value, Integral) and not isinstance(value, bool)


def _is_hold(value: Any) -> bool:
    if isinstance(value, WaitFor):
        return _is_number(value.at_most_s) and all(isinstance(r, Rider) for r in value.riders)
    return _is_number(value)


def _is_promise(value: Any) -> bool:
    if isinstance(value, Promise):
        return _is_count(value.trip) and _is_number(value.pickup_s)
    return value is None


def _is_order(value: Any) -> bool:
    match value:
        case Change(departure_s=departure_s, modules=modules):
            good_time = departure_s is None or _is_number(departure_s)
            return good_time and (modules is None or _is_count(modules))
        case Add(modules=modules):
            return _is_count(modules)
    return value is None or isinstance(value, Cancel)


_ANSWERS: dict[str, tuple[Callable[[Any], bool], str]] = {
    "hold": (_is_hold, "a number of seconds, such as 0 or 15, or WaitFor(riders, at_most_s)"),
    "answer_booking": (_is_promise, "None or Promise(trip, pickup_s), such as one of view.offers"),
    "skip_next": (lambda value: isinstance(value, bool | np.bool_), "True or False"),
    "dispatch": (
        _is_order,
        "None, Cancel(), Add(modules) or Change(departure_s=..., modules=...), "
        "with whole numbers of modules",
    ),
}


def overrides(policy: Policy, method: str) -> bool:
    """Whether the policy has a method of its own, and so needs to be asked."""
    return getattr(getattr(policy, method), "__func__", None) is not getattr(Policy, method)


def ask(policy: Policy, view: AnyView) -> tuple[Any, str | None]:
    """The policy's answer, known to be of the right kind, and its reason if it gave one."""
    method = view.question
    function = getattr(policy, method)
    try:
        answer = function(view)
    except (Exception, SystemExit) as error:
        what = f"raised {type(error).__name__}: {error}"
        raise _fault(policy, method, view, what, error) from error
    value, reason = answer, None
    if isinstance(answer, Decision):
        value, reason = answer.value, str(answer.reason)
        while isinstance(value, Decision):  # as from Decision(super().hold(view), ...)
            value = value.value
    is_valid, wanted = _ANSWERS[method]
    if not is_valid(value):
        shown = repr(value) if isinstance(value, Change | Add | Promise) else reprlib.repr(value)
        raise _fault(policy, method, view, f"returned {shown}. Return {wanted}.", None)
    return value, reason


def locate(function: Any, error: BaseException | None = None) -> str:
    """``file, line N``: the last line of the function's file that ran before the error."""
    code = getattr(function, "__code__", None)
    if code is None:
        return repr(function)
    frames = traceback.extract_tb(error.__traceback__) if error else []
    own_lines = [frame.lineno for frame in frames if frame.filename == code.co_filename]
    return f"{code.co_filename}, line {own_lines[-1] if own_lines else code.co_firstlineno}"


def _fault(
    policy: Policy, method: str, view: AnyView, what: str, error: BaseException | None
) -> PolicyError:
    stop = view.scenario.route.stops[0] if isinstance(view, TerminalView) else view.stop
    about = f"rider {view.rider.id!r}" if isinstance(view, BookingView) else f"trip {view.trip}"
    about += f" of route {view.route_name!r}" if view.route_name else ""
    return PolicyError(
        f"{locate(getattr(policy, method), error)}: {type(policy).__name__}.{method} {what}\n"
        f"It was asked about {about} at stop {stop.id!r} at {format_clock(view.now_ms)}."
    )
