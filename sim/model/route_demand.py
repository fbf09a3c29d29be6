"""What a network's journeys add to the demand of each route, as far as that can be forecast."""

from collections import Counter
from collections.abc import Sequence

from attrs import evolve

from sim.model.clock import HOUR_MS, MINUTE_MS, to_ms
from sim.model.demand import Demand, Rate, Rider
from sim.model.itineraries import Ride
from sim.model.network import Network
from sim.model.pattern import later_riders
from sim.model.scenario import Scenario

USUAL_WAIT_MS = 5 * MINUTE_MS
PACE = 1.15  # of the running time, to allow for stops

_PERIOD_MS = 15 * MINUTE_MS
_BOOKED, _UNBOOKED = range(2)


def on_route(network: Network, rider: Rider, ride: Ride, time_ms: int) -> Rider:
    """A traveller as a route knows them: a rider between two of its stops."""
    stops = len(network.roads[ride.route].stops)
    return Rider(rider.id, ride.origin, ride.end % stops, time_ms, rider.party)


def with_journeys(network: Network, advance: Sequence[Rider]) -> dict[str, Scenario]:
    """The routes that journeys may use, with those in their demand. `advance` are the booked ones.

    A first leg is a booking on its first route, and a walk-up on any other that would do as well.
    Later legs count as same-day bookings, since they are announced as the leg before begins.
    """
    forecast = _Forecast(network)
    for rider in advance:
        first = forecast.add(rider.origin, rider.destination, rider.time_ms, rider.time_ms + 1, 1)
        forecast.booked[first.route].append(on_route(network, rider, first, rider.time_ms))
    for kind, pattern in enumerate(later_riders(network.demand)):
        rows = zip(*(column.tolist() for column in pattern), strict=True)
        for origin, destination, start_ms, end_ms, _, riders in rows:
            forecast.add(origin, destination, start_ms, end_ms, riders, kind)
    return {
        name: evolve(route, demand=forecast.demand(number, route.demand))
        for number, (name, route) in enumerate(network.routes.items())
        if forecast.booked[number] or forecast.expected[number] or network.demand.log
    }


class _Forecast:
    def __init__(self, network: Network) -> None:
        self._network = network
        self.booked: list[list[Rider]] = [[] for _ in network.routes]
        self.expected: list[Counter[tuple[int, ...]]] = [Counter() for _ in network.routes]
        self._shares_legs = [False] * len(network.routes)

    def add(
        self,
        origin: int,
        destination: int,
        start_ms: int,
        end_ms: int,
        riders: float,
        kind: int | None = None,
    ) -> Ride:
        """Count riders on each of their legs, but not advance bookings. Return the first ride."""
        legs = self._network.itinerary(origin, destination)
        for number, (run_ms, rides) in enumerate(legs):
            for option, ride in enumerate(rides):
                self._shares_legs[ride.route] |= len(rides) > 1
                known_as = _BOOKED if number else _UNBOOKED if option else kind
                if known_as is not None:
                    periods = range(start_ms // _PERIOD_MS, (end_ms - 1) // _PERIOD_MS + 1)
                    for period in periods:
                        key = known_as, ride.origin, ride.end, period
                        self.expected[ride.route][key] += riders / len(rides) / len(periods)  # type: ignore[assignment]
            later_ms = USUAL_WAIT_MS + int(PACE * run_ms) + to_ms(self._network.transfer_s)
            start_ms, end_ms = start_ms + later_ms, end_ms + later_ms
        return legs[0].rides[0]

    def demand(self, route: int, own: Demand) -> Demand:
        stops = len(self._network.roads[route].stops)
        later = [list(pattern.rates()) for pattern in later_riders(own)]
        for (kind, origin, end, period), riders in self.expected[route].items():
            span_ms = period * _PERIOD_MS, (period + 1) * _PERIOD_MS
            later[kind].append(Rate(origin, end % stops, *span_ms, riders * HOUR_MS / _PERIOD_MS))
        shared = self._network.demand
        is_certain = own.is_certain and shared.is_certain and not self._shares_legs[route]
        return evolve(
            own if own.riders or own.rates else shared,
            riders=(*own.riders, *self.booked[route]),
            rates=own.rates,
            same_day=tuple(later[_BOOKED]),
            walk_ups=tuple(later[_UNBOOKED]),
            lead_min=own.lead_min if own.same_day or shared.same_day else _PERIOD_MS / MINUTE_MS,
            log=None if is_certain else (),
        )
