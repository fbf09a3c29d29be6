"""Choose the departure window of a scenario that does not give one."""

from collections.abc import Iterator
from itertools import accumulate

from scenarios.checks.values import LONGEST_S
from scenarios.reading.demand import later_rates
from sim import Demand, Link, Plan, Route, Vehicle
from sim.model.clock import HOUR_MS, to_ms

_WITHOUT_DEMAND_MS = (6 * HOUR_MS, 22 * HOUR_MS)


def wanted_departures(
    route: Route, vehicle: Vehicle, demand: Demand, timetable: Plan | None
) -> tuple[int, int]:
    """Find the earliest and the latest departure that the demand or the timetable can use."""
    times_ms = list(_useful_departures(route, vehicle, demand))
    times_ms += [trip.departure_ms for trip in timetable.trips] if timetable else []
    return (min(times_ms), max(times_ms)) if times_ms else _WITHOUT_DEMAND_MS


def fill_window(
    first_ms: int | None,
    last_ms: int | None,
    wanted_ms: tuple[int, int],
    slot_ms: int,
    timetable: Plan | None,
) -> tuple[int, int]:
    """Choose the ends that are None: whole slots that cover `wanted_ms`, within the clock."""
    earliest_ms, latest_ms = wanted_ms
    if first_ms is None:
        on_grid_ms = timetable.trips[0].departure_ms if timetable and timetable.trips else last_ms
        offset_ms = (on_grid_ms or 0) % slot_ms
        earliest_ms = earliest_ms if last_ms is None else min(earliest_ms, last_ms)
        first_ms = offset_ms + max(0, (earliest_ms - offset_ms) // slot_ms) * slot_ms
    if last_ms is None:
        slots = max(0, -((first_ms - latest_ms) // slot_ms))
        last_ms = first_ms + min(slots, (LONGEST_S * 1000 - 1 - first_ms) // slot_ms) * slot_ms
    return first_ms, last_ms


def slowest_run_s(link: Link) -> float:
    return max((run_s for _, run_s in link.run_times), default=link.run_s)


def _useful_departures(route: Route, vehicle: Vehicle, demand: Demand) -> Iterator[int]:
    """Yield for each booking a departure that is early enough and one that is late enough.

    The first is for a slow bus: every link at its worst, and a module's worth of riders getting
    on and off along each lap. The second leaves as the rider arrives, so it holds for any speed.
    A log's later riders do not count, since the planner may not know of them.
    """
    busy_ms = to_ms(vehicle.module_capacity * (vehicle.board_s + vehicle.alight_s))
    links_ms = (to_ms(slowest_run_s(link) + 2 * vehicle.accel_s) for link in route.links)
    reached_ms = [0, *(total_ms + busy_ms for total_ms in accumulate(links_ms))]
    bookings = [(r.origin, r.destination, r.time_ms, r.time_ms) for r in demand.riders]
    rates = (*demand.rates, *later_rates(demand))
    bookings += [(r.origin, r.destination, r.start_ms, r.end_ms) for r in rates if r.per_hour]
    late_ms = max(0, to_ms(4 * demand.punctuality_s - demand.early_s))
    for origin, destination, start_ms, end_ms in bookings:
        yield start_ms - reached_ms[origin]
        yield end_ms + late_ms + (reached_ms[-1] if 0 < destination < origin else 0)
