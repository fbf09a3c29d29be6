"""The trips that have yet to leave, and how orders at the terminal may change them."""

from attrs import evolve

from sim.control.policy import Add, Cancel, Change, Order
from sim.model.clock import format_clock, to_ms
from sim.model.plan import Trip
from sim.results.events import TRIP_ADDED, TRIP_CANCELLED, Kind
from sim.state import DayState

Notice = tuple[Kind, str]

_LEAVES_SHORT = "leave a planned trip or empty run without modules"


class Departures:
    """Keeps the coming trips within the planning rules and their promises, whatever the order."""

    def __init__(self, state: DayState) -> None:
        self._state, self._coming = state, state.coming
        self._scenario = scenario = state.scenario
        self._slots = scenario.service.slots_ms
        self._gap_ms = scenario.service.min_gap_slots * self._slots.step
        self._free_from_ms = self._slots.start

    def take_due(self, now_ms: int) -> Trip | None:
        if not self._coming or self._coming[0].departure_ms > now_ms:
            return None
        self._free_from_ms = now_ms + self._gap_ms
        return self._coming.popleft()

    def obey(self, order: Order, now_ms: int) -> list[Notice]:
        """Carry out as much of an order as the rules allow; say what was done and refused."""
        if isinstance(order, Add):
            return self._add(order, now_ms)
        if not self._coming:
            return [("refused", "no planned trip is left to change or cancel")]
        if isinstance(order, Cancel):
            return self._cancel()
        return self._change(order, now_ms)

    def _cancel(self) -> list[Notice]:
        departure = format_clock(self._coming[0].departure_ms)
        if self._state.places and self._state.places[len(self._state.buses)].promises:
            return [("refused", f"the {departure} trip must run: it is promised to riders")]
        if not self._has_modules(self._coming[0], None):
            return [("refused", f"the {departure} trip must run: others need its modules")]
        self._coming.popleft()
        self._state.renumber(-1)
        return [("replan", f"the {departure} {TRIP_CANCELLED}")]

    def _promised_modules(self) -> int:
        """The modules that the next trip needs for its promises."""
        places = self._state.places
        taken = max(places[len(self._state.buses)].taken) if places else 0
        return -(-taken // self._scenario.vehicle.module_capacity)

    def _add(self, order: Add, now_ms: int) -> list[Notice]:
        too_close = self._coming and self._coming[0].departure_ms < now_ms + self._gap_ms
        if now_ms < self._free_from_ms or too_close:
            return [("refused", "an extra trip now would break min_headway_s")]
        notices: list[Notice] = []
        wanted = self._allowed_modules(order.modules, notices)
        trips = (Trip(now_ms, modules) for modules in range(wanted, 0, -1))
        if (trip := next((each for each in trips if self._has_modules(None, each)), None)) is None:
            return [("refused", f"an extra trip now would {_LEAVES_SHORT}")]
        if trip.modules < wanted:
            notices.append(("refused", f"formation cut back: {wanted} would {_LEAVES_SHORT}"))
        self._coming.appendleft(trip)
        self._state.renumber(1)
        return [*notices, ("replan", TRIP_ADDED)]

    def _change(self, order: Change, now_ms: int) -> list[Notice]:
        notices: list[Notice] = []
        planned = trip = self._coming[0]
        if order.modules is not None:
            modules = self._allowed_modules(order.modules, notices)
            if modules < (needed := self._promised_modules()):
                notices.append(("refused", f"formation cut back: its promises need {needed}"))
            trip = evolve(trip, modules=max(modules, needed))
        if order.departure_s is not None:
            departure_ms = self._allowed_departure(order.departure_s, now_ms, notices)
            trip = evolve(trip, departure_ms=departure_ms)
        if trip != planned and not self._has_modules(planned, trip):
            notices.append(("refused", f"{_describe(trip)} cut back: it would {_LEAVES_SHORT}"))
            step = 1 if planned.modules > trip.modules else -1
            sizes = range(trip.modules + step, planned.modules + step, step)
            nearer = (evolve(trip, modules=modules) for modules in sizes)
            trip = next((each for each in nearer if self._has_modules(planned, each)), planned)
        if trip != planned:
            self._coming[0] = trip
            notices.append(("replan", f"{_describe(planned)} becomes {_describe(trip)}"))
        return notices

    def _has_modules(self, old: Trip | None, new: Trip | None) -> bool:
        return self._state.supply is None or self._state.supply.allows(old, new)

    def _allowed_modules(self, wanted: int, notices: list[Notice]) -> int:
        most = self._scenario.most_modules
        modules = min(max(int(wanted), 1), most)
        if modules != wanted:
            notices.append(("refused", f"{wanted} modules cut back: a trip has 1 to {most}"))
        return modules

    def _allowed_departure(self, wanted_s: float, now_ms: int, notices: list[Notice]) -> int:
        slots = self._slots
        earliest_ms = max(now_ms, self._free_from_ms)
        latest_ms = (
            self._coming[1].departure_ms - self._gap_ms if len(self._coming) > 1 else slots[-1]
        )
        within_ms = to_ms(min(max(wanted_s, earliest_ms / 1000), latest_ms / 1000))
        departure_ms = slots[(within_ms - slots.start + slots.step // 2) // slots.step]
        if abs(departure_ms / 1000 - wanted_s) >= 0.0005:
            window = f"{format_clock(earliest_ms)} to {format_clock(latest_ms)}"
            notices.append(("refused", f"departure cut back: it must be on a slot from {window}"))
        return departure_ms


def _describe(trip: Trip) -> str:
    return f"{format_clock(trip.departure_ms)} x {trip.modules}"
