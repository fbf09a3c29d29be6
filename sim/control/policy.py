"""The interface that every policy, built in or not, is written on."""

from collections.abc import Iterable
from enum import Flag, auto
from typing import ClassVar, Generic, TypeVar

from attrs import field, frozen

from sim.control.views import BookingView, TerminalView, View
from sim.matching.matcher import Promise
from sim.model.demand import Rider

T_co = TypeVar("T_co", covariant=True)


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


@frozen
class Decision(Generic[T_co]):
    """An answer together with its reason, which goes into the trace."""

    value: T_co
    reason: str


def _to_riders(riders: Iterable[Rider]) -> tuple[Rider, ...]:
    return tuple(riders)


@frozen
class WaitFor:
    """A hold that ends once each of these booked riders has come or cancelled."""

    riders: tuple[Rider, ...] = field(converter=_to_riders)
    at_most_s: float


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
