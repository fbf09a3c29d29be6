"""A day: everything that chance decides, drawn before any policy acts."""

import math
from collections.abc import Mapping, Sequence
from enum import IntEnum
from typing import overload

import numpy as np
from attrs import evolve, field, frozen
from numpy.typing import NDArray

from sim.model.clock import MINUTE_MS
from sim.model.demand import Demand, Rider
from sim.model.network import Network
from sim.model.route import Route
from sim.model.scenario import Scenario
from sim.model.turnout import TurnoutSampler, advance_bookings

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]

PERIOD_MS = 5 * MINUTE_MS
PERIODS = 1024  # traffic repeats after this many, which is over 85 hours
DELAY_SCALE = 1 / math.sqrt(1 - 2 / math.pi)  # gives the size of a normal draw a deviation of 1

_DAYS_PER_TURNOUT, _FEWEST_TO_SHARE = 4, 32


class Stream(IntEnum):
    """The independent random streams under one seed. Changing a number changes every result."""

    TRAFFIC = 0
    RIDERS = 1
    POLICY = 2
    SEARCH = 3
    PLANNING_DAYS = 4
    DAY_FACTOR = 5
    DELAYS = 6
    TURNOUT = 7
    ROUTES = 8


def derive_seed(seed: int, stream: Stream, number: int) -> int:
    """A seed for one use of one stream, from which the run's own seed cannot be read back."""
    sequence = np.random.SeedSequence(seed, spawn_key=(stream, number))
    return int(sequence.generate_state(1, np.uint64)[0])


def _lognormal(cvs: Sequence[float], rng: np.random.Generator, rows: int) -> Floats:
    """Factors with mean 1, in a column for each CV. With no variation there is one row."""
    if not any(cvs):
        return np.ones((1, len(cvs)))
    variances = np.array([math.log1p(cv**2) for cv in cvs])
    return rng.lognormal(-variances / 2, np.sqrt(variances), (rows, len(cvs)))


def link_cvs(route: Route) -> list[float]:
    return [route.run_time_cv * link.cv_factor for link in route.links]


def _draw_delays_ms(scenario: Scenario, rng: np.random.Generator, minutes: int) -> Ints:
    """Half-normal delays, so that no bus leaves early."""
    if not (sd_s := scenario.service.departure_sd_s):
        return np.zeros(1, np.int64)
    return np.rint(abs(rng.normal(0, DELAY_SCALE * sd_s * 1000, minutes))).astype(np.int64)


@frozen(eq=False)
class Day:
    """The riders and the traffic of one replication.

    `traffic` has a factor for each five-minute period (row) and link, and `delays_ms` has a
    departure's delay for each minute of the clock. Both repeat. Where riders are uncertain,
    `riders` also carries what each of them will do.
    """

    riders: Sequence[Rider] = field(repr=False)
    traffic: Floats = field(repr=False)
    policy_seed: int = 0
    delays_ms: Ints = field(factory=lambda: np.zeros(1, np.int64), repr=False)

    def traffic_factor(self, link: int, time_ms: int) -> float:
        return self.traffic.item(time_ms // PERIOD_MS % len(self.traffic), link)

    def delay_ms(self, departure_ms: int) -> int:
        return self.delays_ms.item(departure_ms // MINUTE_MS % len(self.delays_ms))


@frozen(eq=False)
class NetworkDay:
    """The day of each route, and the riders who make the network's own journeys."""

    routes: Mapping[str, Day]
    riders: Sequence[Rider] = field(default=(), repr=False)


@overload
def draw_day(scenario: Scenario, seed: int = 0, replication: int = 1) -> Day: ...
@overload
def draw_day(scenario: Network, seed: int = 0, replication: int = 1) -> NetworkDay: ...
def draw_day(scenario: Scenario | Network, seed: int = 0, replication: int = 1) -> Day | NetworkDay:
    """The day that every policy meets under this seed and replication.

    A network's first route has the day that it has alone. All routes share the day's factor.
    """
    if isinstance(scenario, Scenario):
        return _draw_route(scenario, seed, seed, replication)
    routes = {
        name: _draw_route(route, route_seed(seed, number), seed, replication)
        for number, (name, route) in enumerate(scenario.routes.items())
    }
    own_seed = derive_seed(seed, Stream.ROUTES, 0)
    return NetworkDay(routes, _draw_riders(scenario.demand, own_seed, replication))


def route_seed(seed: int, number: int) -> int:
    return derive_seed(seed, Stream.ROUTES, number) if number else seed


def _rng(seed: int, stream: Stream, replication: int) -> np.random.Generator:
    return np.random.default_rng(derive_seed(seed, stream, replication))


def _draw_riders(demand: Demand, seed: int, replication: int) -> Sequence[Rider]:
    riders = demand.draw(_rng(seed, Stream.RIDERS, replication))
    if demand.is_certain:
        return riders
    groups = _rng(seed, Stream.TURNOUT, replication).spawn(TurnoutSampler.GROUPS)
    return TurnoutSampler(demand, riders).draw(*groups)


def _draw_route(scenario: Scenario, seed: int, shared_seed: int, replication: int) -> Day:
    route = scenario.route
    traffic = _lognormal(link_cvs(route), _rng(seed, Stream.TRAFFIC, replication), PERIODS)
    return Day(
        _draw_riders(scenario.demand, seed, replication),
        traffic * _lognormal([route.day_cv], _rng(shared_seed, Stream.DAY_FACTOR, replication), 1),
        derive_seed(seed, Stream.POLICY, replication),
        _draw_delays_ms(scenario, _rng(seed, Stream.DELAYS, replication), 4 * PERIODS),
    )


def calm_day(scenario: Scenario, riders: Sequence[Rider]) -> Day:
    """A day on which every link takes its usual time, and no bus is late to start."""
    return Day(riders, np.ones((1, len(scenario.route.links))))


def sample_days(
    scenario: Scenario,
    riders: Sequence[Rider],
    rng: np.random.Generator,
    count: int,
    periods: int = 64,
) -> list[Day]:
    """Days to plan on, which are never scored. If chance plays no part there is one.

    Of `riders` they keep the advance bookings alone, and draw the rest from the forecast. In
    traffic, a few days in a row have the same riders, which makes them far quicker to evaluate.
    """
    demand, advance = scenario.forecast.demand, advance_bookings(riders)
    days = sample_traffic(scenario, advance, rng, count, periods)
    if demand.is_certain:
        return days
    if demand.is_random and scenario.is_calm:
        days *= count
    sampler = TurnoutSampler(demand, advance)
    each = 1 if scenario.is_calm or count < _FEWEST_TO_SHARE else _DAYS_PER_TURNOUT
    drawn = [sampler.draw(rng) for _ in days[::each]]
    return [evolve(day, riders=drawn[n // each], policy_seed=n) for n, day in enumerate(days)]


def sample_traffic(
    scenario: Scenario, riders: Sequence[Rider], rng: np.random.Generator, count: int, periods: int
) -> list[Day]:
    """Days that differ in their traffic alone. In calm traffic there is one.

    They come in opposite pairs, which steadies their mean, and their traffic repeats sooner.
    """
    if scenario.is_calm:
        return [calm_day(scenario, riders)]
    cvs, day_cv, days = link_cvs(scenario.route), scenario.route.day_cv, list[Day]()
    medians_squared = np.array([1 / (1 + cv**2) / (1 + day_cv**2) for cv in cvs])
    for _ in range(count // 2):
        drawn = _lognormal(cvs, rng, periods) * _lognormal([day_cv], rng, 1)
        for traffic in (drawn, medians_squared / drawn):
            days.append(
                Day(riders, traffic, len(days), _draw_delays_ms(scenario, rng, 4 * periods))
            )
    return days
