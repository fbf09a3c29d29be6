"""What `sim.simulate` returns."""

from functools import cached_property

from attrs import field, frozen

from sim.model.demand import Rider
from sim.model.scenario import Scenario
from sim.results.events import Event, collector_paused
from sim.results.metrics import Metrics, measure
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
        return measure(self.scenario, self.events)
