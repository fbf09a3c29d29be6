"""What `sim.simulate` returns."""

from collections.abc import Iterator
from functools import cached_property

from attrs import field, frozen

from sim.model.clock import to_ms
from sim.model.demand import Rider
from sim.model.network import Terminals
from sim.model.scenario import Scenario
from sim.results.duties import Duty, Move, list_duties
from sim.results.events import Event, collector_paused
from sim.results.metrics import Metrics, RouteDay, measure_route, sum_up
from sim.results.records import Call, Journey, list_calls, list_journeys


@frozen(eq=False)
class Outcome:
    """The events of one replication, and what follows from them."""

    scenario: Scenario = field(repr=False)
    riders: tuple[Rider, ...] = field(repr=False)
    events: tuple[Event, ...] = field(repr=False)

    @cached_property
    @collector_paused()
    def calls(self) -> list[Call]:
        """Every trip's times at every position, by trip and then position."""
        return list_calls(self.events)

    @cached_property
    @collector_paused()
    def journeys(self) -> list[Journey]:
        """What became of each rider, in the order of `riders`."""
        return list_journeys(self.events)

    @cached_property
    @collector_paused()
    def metrics(self) -> Metrics:
        """The costs and other measures of the day."""
        return measure_route(self.scenario, self._measured)

    @cached_property
    def duties(self) -> list[Duty]:
        """Each module's trips, by module and then time."""
        route = self.scenario.route
        ends = Terminals(route.place_at(0), route.place_at(route.last_position), route.place_at(0))
        turnaround_ms = to_ms(self.scenario.vehicle.turnaround_s)
        return list_duties(self.moves(self.scenario.name, ends), turnaround_ms)

    def moves(self, name: str, ends: Terminals) -> Iterator[Move]:
        day = self._measured
        trips = zip(
            day.starts_ms.tolist(), day.ends_ms.tolist(), day.formations.tolist(), strict=True
        )
        for trip, (start_ms, end_ms, modules) in enumerate(trips, start=1):
            yield Move(start_ms, end_ms, *ends, modules, name, trip)

    @cached_property
    def _measured(self) -> RouteDay:
        return sum_up(self.scenario, self.events)
