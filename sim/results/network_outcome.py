"""What `sim.simulate` returns for a network."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np
from attrs import field, frozen

from sim.model.clock import MINUTE_MS, to_ms
from sim.model.demand import Rider
from sim.model.network import Network, Terminals
from sim.results.duties import Duty, Move, list_duties
from sim.results.events import Event, collector_paused
from sim.results.metrics import Metrics, measure_whole
from sim.results.outcome import Outcome
from sim.results.records import Journey
from sim.results.rider_columns import join_columns


class Traveller(NamedTuple):
    """A rider of a network, between two places. `transfers` are the changes in their itinerary."""

    id: str
    origin: str
    destination: str
    time_ms: int
    transfers: int


@frozen(eq=False)
class NetworkOutcome:
    """One replication. Each of `routes` has the legs that were made on it for its riders."""

    scenario: Network = field(repr=False)
    routes: Mapping[str, Outcome] = field(repr=False)
    riders: tuple[Traveller, ...] = field(repr=False)
    empty_runs: tuple[Move, ...] = field(repr=False)
    _order: Sequence[int] = field(repr=False)

    def events(self) -> Iterator[tuple[str, Event]]:
        """The events of all routes as they happened, each after the name of its route."""
        names, events = list(self.routes), [iter(each.events) for each in self.routes.values()]
        return ((names[route], next(events[route])) for route in self._order)

    @cached_property
    def duties(self) -> list[Duty]:
        """Each module's trips and empty runs, by module and then time."""
        moves = [*moves_of(self.scenario.terminals, self.routes), *self.empty_runs]
        return list_duties(moves, to_ms(self.scenario.vehicle.turnaround_s))

    @cached_property
    @collector_paused()
    def journeys(self) -> list[list[tuple[str, Journey]]]:
        """For each of `riders`, the routes that they waited for in turn, and their day on each."""
        by_id = defaultdict(list)
        for name, outcome in self.routes.items():
            for rider, journey in zip(outcome.riders, outcome.journeys, strict=True):
                by_id[rider.id].append((name, journey))
        return [sorted(by_id[r.id], key=lambda leg: leg[1].came_ms or 0) for r in self.riders]

    @cached_property
    @collector_paused()
    def metrics(self) -> Metrics:
        """The costs and other measures of the whole network."""
        numbers = {rider.id: number for number, rider in enumerate(self.riders)}
        days = [each._measured for each in self.routes.values()]
        owners = [numbers[rider.id] for each in self.routes.values() for rider in each.riders]
        riders = join_columns(
            [day.riders for day in days], np.array(owners, np.int64), len(numbers)
        )
        changes = np.array([rider.transfers for rider in self.riders], np.int64)[riders.travelled]
        counts = np.bincount(changes.clip(max=2), minlength=3).tolist()
        empty_ms = sum(run.end_ms - run.start_ms for run in self.empty_runs)
        empty_modules = sum(run.modules for run in self.empty_runs)
        fleet = self.duties[-1].module if self.duties else 0
        return {
            **measure_whole(self.scenario, days, riders, fleet, empty_modules, empty_ms),
            **{
                f"share_{name}": count / len(changes) if len(changes) else None
                for name, count in zip(
                    ("direct", "one_transfer", "more_transfers"), counts, strict=True
                )
            },
            "empty_runs": len(self.empty_runs),
            "empty_modules": empty_modules,
            "empty_min": empty_ms / MINUTE_MS,
        }


def moves_of(terminals: Mapping[str, Terminals], routes: Mapping[str, Outcome]) -> Iterator[Move]:
    for name, outcome in routes.items():
        yield from outcome.moves(name, terminals[name])


def list_travellers(
    network: Network, own: Sequence[Sequence[Rider]], journeys: Sequence[Rider]
) -> tuple[Traveller, ...]:
    """The riders of each route, and then those of the network's journeys."""
    places, found = network.places, []
    for route, riders in zip(network.roads, own, strict=True):
        for rider in riders:
            ends = route.place_at(rider.origin), route.place_at(rider.destination)
            found.append(Traveller(rider.id, *ends, rider.time_ms, int(rider.passes_terminal)))
    for rider in journeys:
        ends = places[rider.origin], places[rider.destination]
        legs = network.itinerary(rider.origin, rider.destination)
        found.append(Traveller(rider.id, *ends, rider.time_ms, len(legs) - 1))
    return tuple(found)
