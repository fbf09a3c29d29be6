"""Puts the riders of a route, or of a whole network, on the routes that will carry them."""

from collections.abc import Sequence
from functools import partial

from attrs import evolve

from sim.model.clock import NEVER, to_ms
from sim.model.demand import Rider
from sim.model.itineraries import Ride
from sim.model.network import Network
from sim.model.route_demand import on_route
from sim.processes.line import Line
from sim.processes.rider import Leg, Waiting, ride, travel
from sim.results.events import Event
from sim.state import BusState, Feeder, RiderState
from sim.timeline import Process

Option = tuple[Line, list[Rider]]
"""A route on which a party could begin, and its members as riders of that route."""


class OwnRiders:
    """The riders of one route. A `prefix` keeps their ids apart from those of other routes."""

    def __init__(self, line: Line, riders: Sequence[Rider], prefix: str = "") -> None:
        self.line, self.riders, self._prefix = line, riders, prefix

    def named(self, riders: Sequence[Rider]) -> list[Rider]:
        return [evolve(r, id=self._prefix + r.id) for r in riders] if self._prefix else [*riders]

    def options(self, party: Sequence[Rider]) -> list[Option]:
        return [(self.line, self.named(party))]

    def travel(
        self, line: Line, rider: RiderState, traveller: Rider, reason: str | None
    ) -> Process:
        return ride(line.state, line.stops, rider, reason)


class Journeys:
    """The riders of a network, who go between places on any routes."""

    def __init__(self, network: Network, lines: Sequence[Line], riders: Sequence[Rider]) -> None:
        self._network, self._lines, self.riders = network, lines, riders
        self._transfer_ms = to_ms(network.transfer_s)
        self._forecasts: dict[tuple[BusState, int], tuple[int, int]] = {}

    def options(self, party: Sequence[Rider]) -> list[Option]:
        network = self._network
        return [
            (self._lines[each.route], [on_route(network, r, each, r.time_ms) for r in party])
            for each in network.itinerary(party[0].origin, party[0].destination)[0].rides
        ]

    def travel(
        self, line: Line, rider: RiderState, traveller: Rider, reason: str | None
    ) -> Process:
        """`line` has the booking. The rider waits for any other route that would do as well."""
        first, *later = self._network.itinerary(traveller.origin, traveller.destination)
        others = [each for each in first.rides if self._lines[each.route] is not line]
        leg = [Waiting(line.state, line.stops, rider.booking.origin, rider)]
        leg += [self._waiting(traveller, each, line.state.env.now) for each in others]
        connections = [partial(self._connect, traveller, each.rides) for each in later]
        return travel(leg, reason, connections, self._transfer_ms)

    def _waiting(self, traveller: Rider, ride: Ride, time_ms: int) -> Waiting:
        state, stops, _ = self._lines[ride.route]
        (rider,) = state.add_riders([on_route(self._network, traveller, ride, time_ms)])
        return Waiting(state, stops, ride.origin, rider)

    def _connect(
        self, traveller: Rider, rides: Sequence[Ride], taken: Waiting, bus: BusState
    ) -> Leg:
        """Tell the routes of the next leg that a rider is on their way."""
        feeder = Feeder(taken.state.name or "", bus.trip, partial(self._expected_ms, taken, bus))
        now_ms, expected_ms = taken.state.env.now, feeder.expected_ms()
        leg = [self._waiting(traveller, each, expected_ms) for each in rides]
        for state, _, position, rider in leg:
            state.feeders[position][rider] = feeder
            why, due_ms = f"aboard trip {bus.trip} of route {feeder.route}", expected_ms - now_ms
            fields = rider.index, why, due_ms, None, rider.booking.destination
            state.events.append(Event("connect", now_ms, position, None, None, *fields))
        return leg

    def _expected_ms(self, taken: Waiting, bus: BusState) -> int:
        """When the rider would join the next queue, if the bus met calm traffic from now on."""
        scenario, end, now_ms = taken.state.scenario, taken.rider.leg_end, taken.state.env.now
        made_ms, time_ms = self._forecasts.get((bus, end), (NEVER, 0))
        if end < len(bus.arrivals_ms):
            time_ms = bus.arrivals_ms[end]
        elif made_ms != now_ms:
            vehicle, left = scenario.vehicle, len(bus.departures_ms)
            is_driving = left == len(bus.arrivals_ms)
            time_ms = bus.departures_ms[-1] if is_driving else now_ms
            for link in range(left - is_driving, end):
                if link >= left and link not in bus.skips:
                    time_ms += to_ms(vehicle.alight_s) * len(bus.bound_for[link])
                    time_ms += bus.planned.hold_ms(link) + to_ms(vehicle.board_s)
                time_ms += scenario.route.links[link].run_ms(time_ms) + 2 * to_ms(vehicle.accel_s)
                time_ms = max(time_ms, now_ms)
            self._forecasts[bus, end] = now_ms, time_ms
        return max(time_ms + self._transfer_ms, now_ms)
