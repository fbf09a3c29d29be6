"""A network: routes that share a fleet, and riders who change between them."""

from collections.abc import Iterable, Mapping, Sequence
from functools import cached_property
from typing import NamedTuple

from attrs import evolve, field, frozen

from sim.errors import InputError
from sim.model.demand import Demand
from sim.model.itineraries import Itineraries, Leg
from sim.model.plan import Plan
from sim.model.route import Route
from sim.model.scenario import Costs, Scenario, Vehicle


class Terminals(NamedTuple):
    """Where a route's trips begin and end, and where their modules are free afterwards."""

    first: str
    last: str
    home: str


@frozen(kw_only=True, slots=False)
class Network:
    """Routes by name, each a scenario with any riders of its own.

    `vehicle` and `costs` replace those of the routes. `demand` has the journeys on any routes,
    whose origins and destinations are indices into `places`.
    """

    name: str
    routes: Mapping[str, Scenario]
    demand: Demand = field(factory=Demand)
    vehicle: Vehicle = field(factory=Vehicle)
    costs: Costs = field(factory=Costs)
    transfer_penalty_s: float = 300
    transfer_s: float = 0
    note: str = ""
    caution: str = ""

    def __attrs_post_init__(self) -> None:
        """The fleet is the network's, so no route has a limit or a cost of its own for it."""
        vehicle = evolve(self.vehicle, fleet_modules=None, max_modules=self.most_modules)
        shared = {"vehicle": vehicle, "costs": evolve(self.costs, per_fleet_module=0)}
        routes = {name: evolve(route, **shared) for name, route in self.routes.items()}  # type: ignore[arg-type]
        object.__setattr__(self, "routes", routes)

    @cached_property
    def places(self) -> tuple[str, ...]:
        """Every stop's place, or else its id, in the order in which the routes reach them."""
        routes = self.roads
        return tuple({r.place_at(at): None for r in routes for at in range(len(r.stops))})

    @cached_property
    def itineraries(self) -> Itineraries:
        return Itineraries(self.roads, self.places, self.transfer_penalty_s)

    @cached_property
    def terminals(self) -> dict[str, Terminals]:
        """Where no path leads back, modules reappear at the route's first stop."""
        found = {}
        for name, route in zip(self.routes, self.roads, strict=True):
            first, last = route.place_at(0), route.place_at(route.last_position)
            found[name] = Terminals(
                first, last, first if self.drive_ms(last, first) is None else last
            )
        return found

    def itinerary(self, origin: int, destination: int) -> tuple[Leg, ...]:
        """The legs of a journey between two of `places`."""
        if not (legs := self.itineraries.between(origin, destination)):
            ends = f"from {self.places[origin]!r} to {self.places[destination]!r}"
            raise InputError(f"{self.name}: no routes lead {ends}. Remove that journey.")
        return legs

    def drive_ms(self, origin: str, destination: str) -> int | None:
        """The time of an empty run between two places, or None if no links lead there."""
        return self.itineraries.drive_ms(self._numbers[origin], self._numbers[destination])

    @property
    def most_modules(self) -> int:
        """The largest formation allowed: `max_modules`, or the whole fleet if that is smaller."""
        return min(self.vehicle.max_modules, self.vehicle.fleet_modules or self.vehicle.max_modules)

    @property
    def is_calm(self) -> bool:
        return all(route.is_calm for route in self.routes.values())

    @property
    def has_promises(self) -> bool:
        return any(route.has_promises for route in self.routes.values())

    @property
    def demands(self) -> list[Demand]:
        """That of each route, and then that of the journeys."""
        return [*(route.demand for route in self.routes.values()), self.demand]

    @property
    def has_rates(self) -> bool:
        return any(demand.rates for demand in self.demands)

    @cached_property
    def _numbers(self) -> dict[str, int]:
        return {place: number for number, place in enumerate(self.places)}

    @cached_property
    def roads(self) -> Sequence[Route]:
        return [scenario.route for scenario in self.routes.values()]


@frozen
class EmptyRun:
    """Modules that drive from one terminal to another, coupled and with no riders."""

    departure_ms: int
    origin: str
    destination: str
    modules: int


def _to_runs(runs: Iterable[EmptyRun]) -> tuple[EmptyRun, ...]:
    return tuple(runs)


@frozen
class NetworkPlan:
    """Each route's plan, the modules that start the day at each terminal, and the empty runs.

    Where `modules` is None, every terminal has as many as its trips need.
    """

    routes: Mapping[str, Plan]
    modules: Mapping[str, int] | None = None
    empty_runs: tuple[EmptyRun, ...] = field(default=(), converter=_to_runs)
    made_for: str | None = field(default=None, eq=False)
