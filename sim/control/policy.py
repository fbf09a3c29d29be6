"""The interface that every policy, built in or not, is written on."""

import operator
from collections.abc import Callable, Iterable
from enum import Flag, auto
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


def _arithmetic(function: Callable[[Any, Any], Any], is_reflected: bool = False) -> Any:
    def method(self: "_Seconds", other: Any) -> Any:
        values = float(self), float(other) if isinstance(other, _Seconds) else other
        return self._with_seconds(function(*values[:: -1 if is_reflected else 1]))

    return method


def _comparison(function: Callable[[Any, Any], bool]) -> Any:
    return lambda self, other: function(float(self), other)


class _Seconds:
    """Lets an answer stand in for its number of seconds, as in ``0.5 * super().hold(view)``."""

    __slots__ = ()
    __array_ufunc__ = None  # so that NumPy's numbers leave the arithmetic to this class

    __add__ = __radd__ = _arithmetic(operator.add)
    __mul__ = __rmul__ = _arithmetic(operator.mul)
    __sub__, __rsub__ = _arithmetic(operator.sub), _arithmetic(operator.sub, True)
    __truediv__ = _arithmetic(operator.truediv)
    __lt__, __le__, __gt__, __ge__ = map(
        _comparison, (operator.lt, operator.le, operator.gt, operator.ge)
    )

    def __float__(self) -> float:
        raise NotImplementedError

    def __round__(self, digits: int | None = None) -> Any:
        return self._with_seconds(round(float(self), digits))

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
        value = self.value._with_seconds(seconds) if isinstance(self.value, WaitFor) else seconds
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
