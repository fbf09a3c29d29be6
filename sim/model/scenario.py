"""A scenario: everything about a study that no policy can change."""

from typing import Literal

from attrs import evolve, frozen

from sim.model.clock import MINUTE_MS, to_ms
from sim.model.demand import Demand
from sim.model.plan import Plan
from sim.model.route import Route


@frozen(kw_only=True)
class Vehicle:
    """The modules that buses are made of, and the time they spend at stops."""

    module_capacity: int = 20
    max_modules: int = 3
    board_s: float = 3
    alight_s: float = 2
    accel_s: float = 10
    fleet_modules: int | None = None
    turnaround_s: float = 0


@frozen(kw_only=True)
class Service:
    """The limits within which trips are planned and run."""

    first_departure_ms: int
    last_departure_ms: int
    slot_s: float = 60
    min_headway_s: float = 120
    max_hold_s: float = 120
    skipped_riders: Literal["wait", "alight_early"] = "wait"
    conventional_trips: int | None = None
    timetable: Plan | None = None
    departure_sd_s: float = 0
    promise_window_s: float | None = None
    promise_reliability: float = 0.95

    @property
    def slots_ms(self) -> range:
        """Every moment at which a departure may be planned."""
        return range(self.first_departure_ms, self.last_departure_ms + 1, to_ms(self.slot_s))

    @property
    def min_gap_slots(self) -> int:
        """The fewest slots between two planned departures. Without a least headway it is 0."""
        return -(-to_ms(self.min_headway_s) // to_ms(self.slot_s))


@frozen(kw_only=True)
class Costs:
    """What trips and time are worth, in `currency`."""

    currency: str = "CNY"
    per_trip: float = 29
    per_module: float = 65
    running_per_min: float = 1.5
    wait_per_min: float = 1.25
    ride_per_min: float = 0.84
    walk_per_min: float = 1.25
    per_unserved: float = 500
    shift_per_min: float = 0.6
    per_fleet_module: float = 0

    def price(
        self,
        *,
        trips: int,
        modules: int,
        running_ms: int,
        wait_ms: int,
        ride_ms: int,
        walk_ms: int,
        unserved: int,
        shift_ms: int = 0,
        fleet: int = 0,
    ) -> dict[str, float]:
        """The five costs of a day and their total, from the day's sums."""
        passenger = (
            self.wait_per_min * wait_ms + self.ride_per_min * ride_ms + self.walk_per_min * walk_ms
        ) + self.shift_per_min * shift_ms
        parts = {
            "dispatch_cost": float(self.per_trip * trips + self.per_module * modules),
            "running_cost": self.running_per_min * running_ms / MINUTE_MS,
            "passenger_cost": passenger / MINUTE_MS,
            "unserved_cost": float(self.per_unserved * unserved),
            "fleet_cost": float(self.per_fleet_module * fleet),
        }
        dispatch, running, riders, stranded, owning = parts.values()
        return {"total_cost": dispatch + running + riders + stranded + owning, **parts}


@frozen(kw_only=True)
class Scenario:
    """A route with its demand, vehicles, rules and costs.

    `note` is shown with every result, and `caution` is given as a warning.
    """

    name: str
    route: Route
    demand: Demand
    service: Service
    vehicle: Vehicle = Vehicle()
    costs: Costs = Costs()
    note: str = ""
    caution: str = ""

    @property
    def is_calm(self) -> bool:
        """Whether chance plays no part in traffic or departures."""
        return not (self.route.run_time_cv or self.route.day_cv or self.service.departure_sd_s)

    @property
    def has_promises(self) -> bool:
        return self.service.promise_window_s is not None

    @property
    def demands(self) -> list[Demand]:
        """Its one demand, where a network has several."""
        return [self.demand]

    @property
    def has_rates(self) -> bool:
        """Whether each replication has advance bookings of its own."""
        return bool(self.demand.rates)

    @property
    def is_live(self) -> bool:
        """Whether bookings are followed during the day: riders are uncertain, or get promises."""
        return self.has_promises or not self.demand.is_certain

    @property
    def forecast(self) -> "Scenario":
        """The scenario as a planner or a policy may know it, which is without its log."""
        return evolve(self, demand=evolve(self.demand, log=())) if self.demand.log else self

    @property
    def most_modules(self) -> int:
        """The largest formation allowed: `max_modules`, or the whole fleet if that is smaller."""
        fleet = self.vehicle.fleet_modules
        return self.vehicle.max_modules if fleet is None else min(fleet, self.vehicle.max_modules)
