"""What a day's taps say about the buses and the arrivals at every stop."""

from attrs import frozen

from scenarios.importers.taps.intensity import Intensity, fit_intensity
from scenarios.importers.taps.passages import find_passages, has_vehicles, without_shared_vehicles
from scenarios.importers.taps.records import Taps
from sim.model.clock import MINUTE_MS
from sim.model.route import Route


@frozen(eq=False)
class Estimate:
    """`stops` has every stop where riders can board, by its index. `taps` are in order."""

    route: Route
    taps: Taps
    period_ms: int
    stops: dict[int, Intensity]
    trips: int
    from_vehicles: bool

    @property
    def mean_wait_min(self) -> float:
        total_ms = sum(intensity.total_wait_ms() for intensity in self.stops.values())
        return total_ms / len(self.taps) / MINUTE_MS


def estimate(taps: Taps, route: Route, period_ms: int) -> Estimate:
    """There must be at least one tap."""
    taps = without_shared_vehicles(taps.in_order(), route)
    passages, trips = find_passages(taps, route)
    stops = {stop: fit_intensity(buses, period_ms) for stop, buses in passages.items()}
    return Estimate(route, taps, period_ms, stops, trips, has_vehicles(taps))
