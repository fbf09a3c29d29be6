"""A day: everything that chance decides, drawn before any policy acts."""

import math
from enum import IntEnum

import numpy as np
from attrs import field, frozen
from numpy.typing import NDArray

from sim.model.clock import MINUTE_MS
from sim.model.demand import Rider
from sim.model.route import Route
from sim.model.scenario import Scenario

PERIOD_MS = 5 * MINUTE_MS
PERIODS = 1024  # traffic repeats after this many, which is over 85 hours


class Stream(IntEnum):
    """The independent random streams under one seed. Changing a number changes every result."""

    TRAFFIC = 0
    RIDERS = 1
    POLICY = 2
    SEARCH = 3
    PLANNING_DAYS = 4


def derive_seed(seed: int, stream: Stream, number: int) -> int:
    """A seed for one use of one stream, from which the run's own seed cannot be read back."""
    sequence = np.random.SeedSequence(seed, spawn_key=(stream, number))
    return int(sequence.generate_state(1, np.uint64)[0])


def draw_traffic(route: Route, rng: np.random.Generator, periods: int) -> NDArray[np.float64]:
    """Lognormal factors with mean 1, one for each five-minute period (row) and link (column)."""
    if route.run_time_cv == 0:
        return np.ones((1, len(route.links)))
    variance = math.log1p(route.run_time_cv**2)
    return rng.lognormal(-variance / 2, math.sqrt(variance), (periods, len(route.links)))


@frozen(eq=False)
class Day:
    """The riders and the traffic of one replication."""

    riders: tuple[Rider, ...] = field(repr=False)
    traffic: NDArray[np.float64] = field(repr=False)
    policy_seed: int = 0

    def traffic_factor(self, link: int, time_ms: int) -> float:
        return self.traffic.item(time_ms // PERIOD_MS % len(self.traffic), link)


def draw_day(scenario: Scenario, seed: int = 0, replication: int = 1) -> Day:
    """The day that every policy meets under this seed and replication."""

    def rng(stream: Stream) -> np.random.Generator:
        return np.random.default_rng(derive_seed(seed, stream, replication))

    return Day(
        scenario.demand.draw(rng(Stream.RIDERS)),
        draw_traffic(scenario.route, rng(Stream.TRAFFIC), PERIODS),
        derive_seed(seed, Stream.POLICY, replication),
    )


def calm_day(scenario: Scenario, riders: tuple[Rider, ...]) -> Day:
    """A day on which every link takes its usual time."""
    return Day(riders, np.ones((1, len(scenario.route.links))))


def sample_days(
    scenario: Scenario,
    riders: tuple[Rider, ...],
    rng: np.random.Generator,
    count: int,
    periods: int = 64,
) -> list[Day]:
    """Days to plan or look ahead on, which are never scored. In calm traffic there is one.

    They come in opposite pairs, which steadies their mean, and their traffic repeats sooner.
    """
    route = scenario.route
    if route.run_time_cv == 0:
        return [calm_day(scenario, riders)]
    median_squared = 1 / (1 + route.run_time_cv**2)
    drawn = [draw_traffic(route, rng, periods) for _ in range(count // 2)]
    pairs = [each for traffic in drawn for each in (traffic, median_squared / traffic)]
    return [Day(riders, traffic, seed) for seed, traffic in enumerate(pairs)]
