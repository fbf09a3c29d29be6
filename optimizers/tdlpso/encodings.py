"""The four ways in which a particle's position stands for a plan, and their repair."""

from typing import NamedTuple, Protocol

import numpy as np

from optimizers.evaluator.tables import CALLS, MODULES, SKIP, SLOT, Floats, Ints, Rules, blank_rows
from optimizers.tdlpso.pareto import Bools

KNOTS = 10
_HEADWAY_SPREAD = 2.0  # the logarithm of the longest headway over the shortest
_MUTATION_SD = 0.1
_LONGEST_RUN = 4  # of trips that a mutation moves together
_HOLD_STEP_MS = 10_000


class Coefficients(NamedTuple):
    inertia: float
    cognitive: float
    social: float

    def velocity(self, old: Floats, to_pbest: Floats, to_gbest: Floats, draws: Floats) -> Floats:
        """The next velocity. `draws` holds two uniform numbers for each gene."""
        pull = self.cognitive * draws[0] * to_pbest + self.social * draws[1] * to_gbest
        return np.asarray(self.inertia * old + pull)


class Encoding(Protocol):
    """What a swarm's positions mean. Arrays have a row for each particle."""

    coefficients: Coefficients

    def mutate(self, positions: Floats, rng: np.random.Generator) -> None:
        """Change a gene or two of each particle, in place."""

    def repair(self, positions: Floats) -> Floats:
        """Positions close to these that keep the planning rules."""

    def rows(self, position: Floats) -> Ints:
        """The plan that one repaired position stands for."""


class CoarseTimetable:
    """A whole timetable in a few genes, each from 0 to 1.

    They are the number of trips, the two ends of the service, and the knots of two curves over
    the trips: the headway and the formation. A lone trip leaves at the second end.
    """

    coefficients = Coefficients(0.4, 2.0, 1.0)
    genes = 3 + 2 * KNOTS

    def __init__(self, rules: Rules, fewest_modules: int, riders: int) -> None:
        self._rules = rules
        self._fewest_modules = fewest_modules
        gap = rules.min_gap_slots
        busloads = -(-riders // rules.module_capacity)
        self._most_trips = (rules.slots - 1) // gap + 1 if gap else max(rules.slots, busloads)
        self._knots = np.linspace(0, 1, KNOTS)

    def sample(self, particles: int, rng: np.random.Generator) -> Floats:
        """Nearly even headways of any number and size of buses, over most of the window."""
        positions = rng.normal(0.5, 0.1, (particles, self.genes))
        positions[:, :3] = rng.uniform([0, 0, 0.7], [1, 0.3, 1], (particles, 3))
        positions[:, -KNOTS:] += rng.uniform(-0.5, 0.5, (particles, 1))
        return positions

    def mutate(self, positions: Floats, rng: np.random.Generator) -> None:
        count = len(positions)
        genes = rng.integers(self.genes, size=count)
        positions[np.arange(count), genes] += rng.normal(0, _MUTATION_SD, count)

    def repair(self, positions: Floats) -> Floats:
        return np.clip(positions, 0, 1)

    def rows(self, position: Floats) -> Ints:
        rules = self._rules
        rows = blank_rows(rules, round(position[0] * self._most_trips))
        along = np.arange(len(rows)) / max(1, len(rows) - 1)
        headways = np.exp(_HEADWAY_SPREAD * np.interp(along, self._knots, position[3:-KNOTS]))
        to_go = headways.sum() - headways.cumsum()
        first, last = position[1:3] * (rules.slots - 1)
        slots = last - (last - first) * to_go / to_go.max(initial=1)
        rows[:, SLOT] = repair_slots(slots, rules.slots, rules.min_gap_slots)
        sizes = rules.most_modules - self._fewest_modules + 1
        larger = sizes * np.interp(along, self._knots, position[-KNOTS:])
        rows[:, MODULES] = self._fewest_modules + np.minimum(larger, sizes - 1)
        return rows


class Timetable:
    """Each trip's slot, then each trip's modules. The nth trip keeps the plan's nth skips."""

    coefficients = Coefficients(0.2, 0.8, 0.8)

    def __init__(self, rules: Rules, plan: Ints, fewest_modules: int, is_timed: bool) -> None:
        self._rules = rules
        self._plan = plan
        self._fewest_modules = fewest_modules
        self._is_timed = is_timed  # the departures are given
        self.start: Floats = plan[:, [SLOT, MODULES]].T.astype(float)

    def mutate(self, positions: Floats, rng: np.random.Generator) -> None:
        resizes = 1 if self._is_timed else 0.25 * (self._fewest_modules < self._rules.most_modules)
        for (slots, modules), draws in zip(positions, rng.random((len(positions), 4)), strict=True):
            trip, step = int(draws[0] * len(slots)), 1 if draws[1] < 0.5 else -1
            if draws[2] < resizes:
                modules[trip] += step
            else:
                slots[trip : trip + 1 + int(draws[3] ** 2 * _LONGEST_RUN)] += step

    def repair(self, positions: Floats) -> Floats:
        rules, repaired = self._rules, np.empty_like(positions)
        slots = repair_slots(positions[:, 0], rules.slots, rules.min_gap_slots)
        repaired[:, 0] = self.start[0] if self._is_timed else slots
        repaired[:, 1] = np.rint(positions[:, 1]).clip(self._fewest_modules, rules.most_modules)
        return repaired

    def rows(self, position: Floats) -> Ints:
        rows = self._plan.copy()
        rows[:, SLOT], rows[:, MODULES] = position
        return rows


class Skips:
    """For each trip and each stop between the ends, 1 to skip it and 0 to serve it."""

    coefficients = Coefficients(0.2, 1.5, 1.5)

    def __init__(self, rules: Rules, plan: Ints) -> None:
        self._plan = plan
        self._inner = slice(CALLS + 1, CALLS + rules.last_position)
        self.start: Floats = (plan[:, self._inner] == SKIP).astype(float)

    def mutate(self, positions: Floats, rng: np.random.Generator) -> None:
        calls = _one_call_each(positions, rng)
        positions[calls] = np.where(positions[calls] > 0.5, 0, np.inf)  # a new skip wins in repair

    def repair(self, positions: Floats) -> Floats:
        return repair_skips(positions).astype(float)

    def rows(self, position: Floats) -> Ints:
        rows = self._plan.copy()
        rows[:, self._inner] = SKIP * position
        return rows


class Holds:
    """For each trip and each position before the last, the hold in steps of ten seconds."""

    coefficients = Coefficients(0.2, 1.5, 0.6)

    def __init__(self, rules: Rules, plan: Ints) -> None:
        self._plan = plan
        self._max_hold_ms = rules.max_hold_ms
        self._calls = slice(CALLS, CALLS + rules.last_position)
        self._is_served = plan[:, self._calls] != SKIP
        self._most_steps = self._is_served * -(-rules.max_hold_ms // _HOLD_STEP_MS)
        self.start: Floats = np.zeros(self._is_served.shape)

    def mutate(self, positions: Floats, rng: np.random.Generator) -> None:
        calls = _one_call_each(positions, rng)
        steps = rng.geometric(0.5, len(positions))
        positions[calls] = np.where(positions[calls] > 0.5, steps - 1, steps)

    def repair(self, positions: Floats) -> Floats:
        return np.asarray(np.rint(positions).clip(0, self._most_steps))

    def rows(self, position: Floats) -> Ints:
        rows = self._plan.copy()
        rows[:, self._calls] += np.minimum(position * _HOLD_STEP_MS, self._max_hold_ms).astype(int)
        return rows


def _one_call_each(positions: Floats, rng: np.random.Generator) -> tuple[Ints, ...]:
    count, trips, stops = positions.shape
    return np.arange(count), *rng.integers(0, [trips, stops], (count, 2)).T


def repair_slots(genes: Floats, slots: int, min_gap: int) -> Floats:
    """Whole slots in order, in the window and `min_gap` apart. The trips must fit the window."""
    taken = min_gap * np.arange(genes.shape[-1])
    slack = np.maximum.accumulate(np.sort(np.rint(genes)) - taken, axis=-1)
    return np.asarray(np.clip(slack, 0, slots - 1 - taken.max(initial=0)) + taken)


def repair_skips(genes: Floats) -> Bools:
    """The skips, by trip and inner stop, whose gene is over a half and beats its neighbours'.

    Neighbours are the stops before and after, and that stop on the trips before and after.
    Of two equal genes the earlier wins.
    """
    skips = genes > 0.5
    for values, kept in ((genes, skips), (genes.swapaxes(-1, -2), skips.swapaxes(-1, -2))):
        later_wins = values[..., 1:] > values[..., :-1]
        kept[..., 1:] &= later_wins
        kept[..., :-1] &= ~later_wins
    return skips
