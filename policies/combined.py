from collections.abc import Iterator

from attrs import evolve

from policies.rollout_policy import RolloutPolicy, with_saving
from sim import Add, Change, Decision, Lever, TerminalView, Trip
from sim.control.policy import Order
from sim.model.clock import to_ms

_SLOTS_EARLY = (1, 2, 4, 8)
_ADD_EVERY = 4  # slots
_WORTHWHILE = 0.2  # of a small trip's price: a lesser saving is more likely the rollouts' error


class Combined(RolloutPolicy):
    """Modular buses that both hold and skip, and are planned again as bookings come in."""

    levers = Lever.DEPARTURES | Lever.FORMATIONS | Lever.SKIPS | Lever.HOLDS
    road_levers = Lever.SKIPS | Lever.HOLDS
    _replans = True

    def __init__(self, *, replan: bool = True) -> None:
        if not isinstance(replan, bool):
            raise ValueError(f"replan is {replan!r}. Give true or false.")
        self._replans = replan

    def dispatch(self, view: TerminalView) -> Order | Decision[Order | None] | None:
        """Where riders are certain, the plan already knows all that bookings could tell."""
        if not self._replans or view.scenario.demand.is_certain:
            return None
        orders: list[Change | Add] = [*_changes(view), *_additions(view)]
        if view.route_name:
            orders = [order for order in orders if _suits_the_network(view, order)]
        if not orders:
            return None
        order, saving = self._get_pricer(view).best_order(view, orders)
        costs = view.scenario.costs
        if order is not None and view.route_name:
            saving -= _empty_run_cost(view, order)
        if order is None or saving <= _WORTHWHILE * (costs.per_trip + costs.per_module):
            return None
        return Decision(order, with_saving(view, "suits the bookings so far", saving))


def _as_trip(view: TerminalView, order: Change | Add) -> Trip:
    if isinstance(order, Add) or (trip := view.next_trip) is None:
        return Trip(view.now_ms, order.modules or 1)
    departure_ms = trip.departure_ms if order.departure_s is None else to_ms(order.departure_s)
    return evolve(trip, departure_ms=departure_ms, modules=order.modules or trip.modules)


def _suits_the_network(view: TerminalView, order: Change | Add) -> bool:
    return view.has_modules_for(_as_trip(view, order), extra=isinstance(order, Add))


def _empty_run_cost(view: TerminalView, order: Change | Add) -> float:
    """On a line, a module more or fewer than planned has to be sent back at the day's end."""
    route, costs = view.scenario.route, view.scenario.costs
    planned = view.next_trip.modules if isinstance(order, Change) and view.next_trip else 0
    if route.loop or not (moved := abs(_as_trip(view, order).modules - planned)):
        return 0
    minutes = sum(link.run_s for link in route.links) / 60
    return moved * costs.per_module + costs.running_per_min * minutes


def _free_slots(view: TerminalView, index: int) -> range:
    """The slots between the last trip to leave and one of the coming ones, at the least headway."""
    slots, gap = view.scenario.service.slots_ms, view.scenario.service.min_gap_slots
    ahead, coming = view.ahead, view.coming_trips
    first = slots.index(ahead.planned.departure_ms) + max(gap, 1) if ahead else 0
    last = slots.index(coming[index].departure_ms) - gap if index < len(coming) else len(slots) - 1
    return slots[first : max(last + 1, 0)]


def _changes(view: TerminalView) -> Iterator[Change]:
    """Sending the next trip now; or, when it is due, a slot later or with another formation."""
    if (trip := view.next_trip) is None:
        return
    scenario, free = view.scenario, _free_slots(view, 1)
    if not view.due:
        is_near = (trip.departure_ms - view.now_ms) // free.step in _SLOTS_EARLY
        # A trip with promises would only have to wait for them on the road.
        if is_near and view.now_ms in free and not view.places_needed(view.trip):
            yield Change(departure_s=view.now_s)
        return
    if view.now_ms + free.step in free:
        yield Change(departure_s=(view.now_ms + free.step) / 1000)
    needed = max(1, view.places_needed(view.trip) / scenario.vehicle.module_capacity)
    for modules in (trip.modules - 1, trip.modules + 1):
        if needed <= modules <= scenario.most_modules:
            yield Change(modules=modules)


def _additions(view: TerminalView) -> Iterator[Add]:
    """An extra trip in the middle of a gap, or every few slots of a long one."""
    free = _free_slots(view, 0)
    if view.now_ms in free and not view.due:
        index = free.index(view.now_ms)
        if (index - len(free) // 2) % _ADD_EVERY == 0 or (
            index == len(free) - 1 and not view.next_trip
        ):
            yield from map(Add, range(1, min(view.scenario.most_modules, 3) + 1))
