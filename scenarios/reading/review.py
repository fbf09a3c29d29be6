"""Describe a valid scenario, and warn of what in it is allowed but probably not meant."""

from collections.abc import Iterator
from math import ceil
from statistics import fmean

import numpy as np

from scenarios.arrays import Floats, Ints
from scenarios.checks.messages import count, show
from scenarios.reading.demand import Bookings
from scenarios.reading.stopping import as_observed
from scenarios.reading.window import slowest_run_s
from sim import Demand, Link, Route, Scenario, Trip, Vehicle
from sim.model.clock import HOUR_MS, MINUTE_MS, format_clock, to_ms

_LONG_WAIT_MS = 30 * MINUTE_MS
_FAR_M, _FAR_LINKS = 30_000, 25
LIKELY_KM_PER_HOUR = (3, 130)


def describe(scenario: Scenario) -> dict[str, str]:
    """List a few facts by which users can recognize their line."""
    route, service, vehicle = scenario.route, scenario.service, scenario.vehicle
    riders = round(Bookings(scenario.demand).riders.sum())
    km, minutes = _length(scenario)
    facts = {
        "Route": f"a {'loop' if route.loop else 'line'} of {count(len(route.stops), 'stop')}, "
        f"from {route.stops[0].name} to {route.stop_at(route.last_position).name}",
        "Length": f"{km:,.1f} km, {minutes:,.0f} min without stopping",
        "Riders": f"{riders:,}{_how_known(scenario.demand)}",
        "Departures": f"{format_clock(service.first_departure_ms)} to "
        f"{format_clock(service.last_departure_ms)}, at least {service.min_headway_s:g} s apart",
        "Buses": f"up to {count(scenario.most_modules, 'module')} of "
        f"{count(vehicle.module_capacity, 'place')}",
    }
    if service.promise_window_s is not None:
        facts["Promises"] = (
            f"{service.promise_reliability:.0%} picked up within {service.promise_window_s:g} s"
        )
    if service.timetable is not None:
        facts["Timetable"] = count(len(service.timetable.trips), "trip")
    return facts


def _how_known(demand: Demand) -> str:
    if demand.is_certain:
        return " expected, drawn from rates" if demand.rates else ""
    advance = Bookings(Demand(demand.riders, demand.rates)).riders.sum()
    return f" expected before any cancel or stay away; {advance:,.0f} book in advance"


def route_warnings(scenario: Scenario) -> Iterator[str]:
    yield from filter(None, [scenario.caution])
    yield from _unlikely_speeds(scenario)
    yield from _unlikely_gaps(scenario.route)
    yield from _unlikely_variation(scenario.route)
    bookings = Bookings(scenario.demand)
    if bookings.riders.any():
        yield from _beyond_the_window(scenario, bookings)
        yield from _unlikely_waits(scenario, bookings)
        yield from _beyond_the_capacity(scenario, bookings)


def _unlikely_gaps(route: Route) -> Iterator[str]:
    metres = np.array([link.distance_m for link in route.links])
    longest, usual_m = int(metres.argmax()), np.sort(metres)[(len(metres) - 1) // 2]
    if metres[longest] > max(_FAR_M, _FAR_LINKS * usual_m):
        yield (
            f"it is {metres[longest] / 1000:,.0f} km from {show(route.stops[longest].name)} to the "
            f"next stop, while the usual link is {usual_m:,.0f} m. Check that distance."
        )


def _unlikely_variation(route: Route) -> Iterator[str]:
    for key, value in (("run_time_cv", route.run_time_cv), ("day_cv", route.day_cv)):
        if value >= 1:
            yield (
                f"route.{key} is {value:g}, so running times vary by {value:.0%} of their mean. It "
                f"is a fraction: for {value:g}%, write {value / 100:g}."
            )


def _unlikely_waits(scenario: Scenario, bookings: Bookings) -> Iterator[str]:
    """Compare the riders' times with the timetable, to show two files on different clocks."""
    if not (timetable := scenario.service.timetable) or not timetable.trips:
        return
    passing_ms = np.array([_leaving_ms(scenario, trip) for trip in timetable.trips])
    passing_ms = np.sort(passing_ms, axis=0)
    shares = np.array([[0.1], [0.3], [0.5], [0.7], [0.9]])
    times_ms = np.ceil(bookings.start_ms + shares * (bookings.end_ms - bookings.start_ms))
    far = missed = 0.0
    for stop in np.unique(bookings.origin).tolist():
        here, buses_ms = bookings.origin == stop, np.r_[-np.inf, passing_ms[:, stop], np.inf]
        following = np.searchsorted(buses_ms, times_ms[:, here])
        wait_ms, late_ms = (
            buses_ms[following] - times_ms[:, here],
            times_ms[:, here] - buses_ms[following - 1],
        )
        far += (wait_ms > HOUR_MS).mean(axis=0) @ bookings.riders[here]
        missed += ((wait_ms > 10 * MINUTE_MS) & (5 * late_ms < np.minimum(wait_ms, HOUR_MS))).mean(
            axis=0
        ) @ bookings.riders[here]
    for riders, least, what in (
        (missed, 0.6, "come just after a bus of service.timetable has left"),
        (far, 0.25, "have no bus of service.timetable within an hour"),
    ):
        if (share := riders / bookings.riders.sum()) >= least:
            yield (
                f"{share:.0%} of the riders {what}. Check that the demand and the timetable have "
                "the same day and clock, and that riders' times are those of reaching the stop."
            )
            return


def _leaving_ms(scenario: Scenario, trip: Trip) -> Ints:
    holds_ms = np.zeros(scenario.route.last_position + 1, np.int64)
    for position, hold_ms in trip.holds_ms:
        holds_ms[position] = hold_ms
    return np.asarray(_arrivals_ms(scenario, trip.departure_ms) + holds_ms.cumsum())


def no_return_time(scenario: Scenario) -> Iterator[str]:
    if not scenario.route.loop and not scenario.vehicle.turnaround_s:
        yield (
            "modules get back from the line's end in no time, so too few seem to be needed. Set "
            f"vehicle.turnaround_s to the return time, such as {return_time_s(scenario.route)}."
        )


def return_time_s(route: Route) -> int:
    """Guess the time to drive a line the other way: its own, in whole minutes."""
    total_s = 0.0
    for link in map(as_observed, route.links):
        includes_stopping = any(link.headways_s) if link.run_times else link.headway_s
        total_s += fmean([run_s for _, run_s in link.run_times] or [link.run_s])
        total_s += 0 if includes_stopping else 2 * Vehicle().accel_s
    return 60 * ceil(total_s / 60)


def _unlikely_speeds(scenario: Scenario) -> Iterator[str]:
    route, (least, most) = scenario.route, LIKELY_KM_PER_HOUR

    def speed_of(link: Link) -> float:
        """The speed in the middle of the day, or else that of a time which is far too long."""
        slowest = 3.6 * link.distance_m / slowest_run_s(link)
        if slowest < least and slowest_run_s(link) > _LONG_WAIT_MS / 1000:
            return slowest
        return 3600 * link.distance_m / link.run_ms(_middle_ms(scenario))

    speeds = map(speed_of, route.links)
    odd = [pair for pair in zip(route.stops, speeds, strict=False) if not least <= pair[1] <= most]
    if odd:
        stop, speed = odd[0]
        others = (
            f", and at unlikely speeds on {count(len(odd) - 1, 'other link')}" if odd[1:] else ""
        )
        yield (
            f"buses would run at {speed:,.2f} km/h from {show(stop.name)}{others}. "
            "Check that distance_m is in metres and run_s in seconds."
        )


def _middle_ms(scenario: Scenario) -> int:
    return (scenario.service.first_departure_ms + scenario.service.last_departure_ms) // 2


def _length(scenario: Scenario) -> tuple[float, float]:
    """Return the kilometres, and the minutes on the road at the middle of the window."""
    links = scenario.route.links
    running_ms = sum(link.run_ms(_middle_ms(scenario)) for link in links)
    return sum(link.distance_m for link in links) / 1000, running_ms / MINUTE_MS


def _arrivals_ms(scenario: Scenario, departure_ms: int) -> Ints:
    """Find when an empty bus that serves every stop reaches each position, in calm traffic."""
    times_ms, stopping_ms = [departure_ms], 2 * to_ms(scenario.vehicle.accel_s)
    for link in scenario.route.links:
        times_ms.append(times_ms[-1] + link.run_ms(times_ms[-1]) + stopping_ms)
    return np.array(times_ms)


def _beyond_the_window(scenario: Scenario, bookings: Bookings) -> Iterator[str]:
    first_ms, last_ms = scenario.service.slots_ms[0], scenario.service.slots_ms[-1]
    passing_ms = _arrivals_ms(scenario, last_ms)
    # A rider who passes a loop's first stop needs the lap before the last.
    two_legs = (bookings.destination > 0) & (bookings.destination < bookings.origin)
    latest_ms = passing_ms[bookings.origin] - two_legs * (passing_ms[-1] - last_ms)
    if late := round((bookings.riders - bookings.until(latest_ms)).sum()):
        yield (
            f"{count(late, 'booking')} would miss the last departure, {format_clock(last_ms)}, "
            "unless that bus is delayed. Set a later service.last_departure."
        )
    earliest_ms = _arrivals_ms(scenario, first_ms)[bookings.origin] - _LONG_WAIT_MS
    if early := round(bookings.until(earliest_ms - 1).sum()):
        yield (
            f"{count(early, 'booking')} would wait over {_LONG_WAIT_MS // MINUTE_MS} minutes for "
            f"the first departure, {format_clock(first_ms)}. "
            "Set an earlier service.first_departure."
        )


def _beyond_the_capacity(scenario: Scenario, bookings: Bookings) -> Iterator[str]:
    """Compare the busiest link with the most places: over the day, or else hour by hour."""
    slots_ms = scenario.service.slots_ms
    places = _most_places(scenario, slots_ms[-1] - slots_ms[0])
    if excess := _excess(scenario, bookings, bookings.riders, places):
        yield f"over the day, {excess}"
        return
    offsets_ms = (_arrivals_ms(scenario, slots_ms[0]) - slots_ms[0])[bookings.origin]

    def in_hour(start_ms: int) -> Floats:
        from_ms = offsets_ms + start_ms - 1
        return bookings.until(from_ms + HOUR_MS) - bookings.until(from_ms)

    hours_ms = range(slots_ms[0], slots_ms[-1] + 1, HOUR_MS // 2)
    peak_ms = max(
        hours_ms, key=lambda start_ms: _loads(scenario, bookings, in_hour(start_ms)).max()
    )
    if excess := _excess(scenario, bookings, in_hour(peak_ms), _most_places(scenario, HOUR_MS - 1)):
        yield f"for departures in the hour from {format_clock(peak_ms)}, {excess}"


def _excess(scenario: Scenario, bookings: Bookings, riders: Floats, places: float) -> str | None:
    loads = _loads(scenario, bookings, riders)
    link = int(loads.argmax())
    if round(loads[link]) <= places:
        return None
    return (
        f"{loads[link]:,.0f} riders need the link from {show(scenario.route.stops[link].name)}, "
        f"but buses can offer at most {places:,.0f} places. Allow larger buses, or a "
        "shorter service.min_headway_s."
    )


def _loads(scenario: Scenario, bookings: Bookings, riders: Floats) -> Floats:
    """Sum the riders on each link."""
    stops = len(scenario.route.stops)
    change = np.bincount(bookings.origin, riders, stops) - np.bincount(
        bookings.destination, riders, stops
    )
    around = riders[bookings.destination < bookings.origin].sum()
    return np.asarray(change.cumsum() + around, np.float64)[: len(scenario.route.links)]


def _most_places(scenario: Scenario, span_ms: int) -> float:
    """Bound the places of the trips that can be planned within `span_ms`."""
    service, vehicle = scenario.service, scenario.vehicle
    if not service.min_gap_slots:
        return float("inf")
    trips = span_ms // (service.min_gap_slots * service.slots_ms.step) + 1
    return trips * scenario.most_modules * vehicle.module_capacity
