"""The interface that every policy, built in or not, is written on."""

import operator
from collections.abc import Callable, Iterable
from enum import Flag, auto
from functools import partial
from numbers import Real
from typing import Any, ClassVar, Generic, TypeVar

from attrs import evolve, field, frozen

from sim.control.views import BookingView, TerminalView, View
from sim.matching.matcher import Promise
from sim.model.demand import Rider

T_co = TypeVar("T_co", covariant=True)

_CHANGED = "changed from"


class Lever(Flag):
    """What the optimizer may choose in a policy's plan. Combine levers with ``|``.

    Without `DEPARTURES` the plan keeps the conventional timetable's times, and without
    `FORMATIONS` every trip has the most modules allowed.
    """

    NONE = 0
    DEPARTURES = auto()
    FORMATIONS = auto()
    SKIPS = auto()
    HOLDS = auto()


def _arithmetic(function: Callable[..., Any], is_reflected: bool = False) -> Any:
    def method(self: "_Seconds", *others: Any) -> Any:
        return self._apply(function, (*others, self) if is_reflected else (self, *others))

    return method


def _comparison(function: Callable[[Any, Any], bool]) -> Any:
    return lambda self, other: function(float(self), other)


class _Seconds:
    """Lets an answer stand in for its number of seconds, as in ``0.5 * super().hold(view)``."""

    __slots__ = ()

    __add__ = __radd__ = _arithmetic(operator.add)
    __mul__ = __rmul__ = _arithmetic(operator.mul)
    __sub__, __rsub__ = _arithmetic(operator.sub), _arithmetic(operator.sub, True)
    __truediv__, __rtruediv__ = _arithmetic(operator.truediv), _arithmetic(operator.truediv, True)
    __floordiv__ = _arithmetic(operator.floordiv)
    __rfloordiv__ = _arithmetic(operator.floordiv, True)
    __mod__, __rmod__ = _arithmetic(operator.mod), _arithmetic(operator.mod, True)
    __divmod__, __rdivmod__ = _arithmetic(divmod), _arithmetic(divmod, True)
    __pow__, __rpow__ = _arithmetic(operator.pow), _arithmetic(operator.pow, True)
    __neg__, __pos__ = _arithmetic(operator.neg), _arithmetic(operator.pos)
    __abs__ = _arithmetic(abs)
    __lt__, __le__, __gt__, __ge__ = map(
        _comparison, (operator.lt, operator.le, operator.gt, operator.ge)
    )

    def __float__(self) -> float:
        raise NotImplementedError

    def __int__(self) -> int:
        return int(float(self))

    __trunc__ = __int__

    def __round__(self, digits: int | None = None) -> Any:
        return self._with_seconds(round(float(self), digits))

    def rint(self) -> Any:
        """`numpy.round` calls this."""
        return round(self)

    def __format__(self, spec: str) -> str:
        return format(float(self), spec) if spec else str(self)

    def __array_ufunc__(self, ufunc: Any, method: str, *values: Any, **options: Any) -> Any:
        return self._apply(partial(getattr(ufunc, method), **options), values)

    def _apply(self, function: Callable[..., Any], values: Iterable[Any]) -> Any:
        """A result that is one number is an answer again. An array or a truth stays as it is."""
        result = function(*(float(v) if isinstance(v, _Seconds) else v for v in values))
        return self._with_seconds(float(result)) if isinstance(result, Real) else result

    def _with_seconds(self, seconds: float) -> Any:
        raise NotImplementedError


@frozen(eq=False)
class Decision(_Seconds, Generic[T_co]):
    """An answer together with its reason, which goes into the trace.

    It can be tested and compared like its value. Arithmetic on a hold gives another `Decision`.
    """

    value: T_co
    reason: str

    def __eq__(self, other: object) -> bool:
        if isinstance(other, Decision):
            return (self.value, self.reason) == (other.value, other.reason)
        return self.value == other

    def __hash__(self) -> int:
        return hash(self.value)

    def __bool__(self) -> bool:
        return bool(self.value)

    def __float__(self) -> float:
        return float(self.value)  # type: ignore[arg-type]

    def _with_seconds(self, seconds: float) -> Any:
        if seconds == (was := float(self)):
            return self
        value = self.value._with_seconds(seconds) if isinstance(self.value, _Seconds) else seconds
        is_noted = self.reason.startswith(_CHANGED)
        return Decision(value, self.reason if is_noted else f"{_CHANGED} {was:g} s: {self.reason}")


def _to_riders(riders: Iterable[Rider]) -> tuple[Rider, ...]:
    return tuple(riders)


@frozen
class WaitFor(_Seconds):
    """A hold that ends once each of these booked riders has come or cancelled.

    In arithmetic and comparisons it stands for `at_most_s`.
    """

    riders: tuple[Rider, ...] = field(converter=_to_riders)
    at_most_s: float

    def __float__(self) -> float:
        return float(self.at_most_s)

    def _with_seconds(self, seconds: float) -> Any:
        return evolve(self, at_most_s=seconds)


@frozen(kw_only=True)
class Change:
    """Give the next planned trip another departure (seconds from midnight) or formation."""

    departure_s: float | None = None
    modules: int | None = None


@frozen
class Add:
    """Send an extra trip now."""

    modules: int = 1


@frozen
class Cancel:
    """Call off the next planned trip."""


Order = Change | Add | Cancel


class Policy:
    """Controls the buses. Each method that is left out follows the plan.

    Every replication gets a new instance. An answer that breaks a planning rule is cut back to
    what is allowed, counted and traced.

    `levers` are what its plan may use. `road_levers` are those, of SKIPS and HOLDS, that it uses
    on the road to cut the total cost; a plan for traffic then counts on that.
    """

    levers: ClassVar[Lever] = Lever.DEPARTURES | Lever.FORMATIONS
    road_levers: ClassVar[Lever] = Lever.NONE

    def hold(self, view: View) -> float | WaitFor | Decision[float | WaitFor]:
        """Seconds to hold. Asked when the bus is ready, at every served stop but the last."""
        return view.planned_hold_s

    def skip_next(self, view: View) -> bool | Decision[bool]:
        """Whether to skip the next stop. Asked on arrival, before the doors open."""
        return view.planned_skip

    def dispatch(self, view: TerminalView) -> Order | Decision[Order | None] | None:
        """An order for the terminal, or None. Asked at every slot of the departure window."""
        return None

    def answer_booking(self, view: BookingView) -> Promise | Decision[Promise | None] | None:
        """A trip and a pickup time, or None for `view.default`. Asked only if promises are on."""
        return None
