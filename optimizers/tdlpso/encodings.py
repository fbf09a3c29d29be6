"""The four ways in which a particle's position stands for a plan."""

import numpy as np

from optimizers.evaluator.tables import CALLS, MODULES, SKIP, SLOT, Floats, Ints, Rules, blank_rows
from optimizers.tdlpso.repair import repair_skips, repair_slots

KNOTS = 10
_HEADWAY_SPREAD = 2.0  # the logarithm of the longest headway of an outline over its shortest
_OUTLINE_TURBULENCE = 0.1
_LONGEST_RUN = 4  # of trips that turbulence moves together
_HOLD_STEP_MS = 10_000


class Outline:
    """A whole timetable in a few genes, each from 0 to 1.

    They are the number of trips, the two ends of the service, and the knots of two curves over
    the trips: the headway and the formation. A lone trip leaves at the second end.
    """

    genes = 3 + 2 * KNOTS

    def __init__(self, rules: Rules, fewest_modules: int, riders: int) -> None:
        self._rules = rules
        self._fewest_modules = fewest_modules
        gap = rules.min_gap_slots
        busloads = -(-riders // rules.module_capacity)
        self._most_trips = (rules.slots - 1) // gap + 1 if gap else max(rules.slots, busloads)
        self._knots = np.linspace(0, 1, KNOTS)

    def scatter(self, particles: int, rng: np.random.Generator) -> Floats:
        """Nearly even headways of any number and size of buses, over most of the window."""
        positions = rng.normal(0.5, 0.1, (particles, self.genes))
        positions[:, :3] = rng.uniform([0, 0, 0.7], [1, 0.3, 1], (particles, 3))
        positions[:, -KNOTS:] += rng.uniform(-0.5, 0.5, (particles, 1))
        return positions

    def disturb(self, positions: Floats, rng: np.random.Generator) -> None:
        count = len(positions)
        genes = rng.integers(self.genes, size=count)
        positions[np.arange(count), genes] += rng.normal(0, _OUTLINE_TURBULENCE, count)

    def repair(self, positions: Floats) -> Floats:
        return np.clip(positions, 0, 1)

    def rows(self, position: Floats) -> Ints:
        rules = self._rules
        rows = blank_rows(rules, round(position[0] * self._most_trips))
        along = np.arange(len(rows)) / max(1, len(rows) - 1)
        headways = np.exp(_HEADWAY_SPREAD * np.interp(along, self._knots, position[3:-KNOTS]))
        to_go = headways.sum() - headways.cumsum()
        first, last = position[1:3] * (rules.slots - 1)
        wished = last - (last - first) * to_go / to_go.max(initial=1)
        rows[:, SLOT] = repair_slots(wished, rules.slots, rules.min_gap_slots)
        sizes = rules.most_modules - self._fewest_modules + 1
        larger = sizes * np.interp(along, self._knots, position[-KNOTS:])
        rows[:, MODULES] = self._fewest_modules + np.minimum(larger, sizes - 1)
        return rows


class Timetable:
    """Each trip's slot, then each trip's modules. The nth trip keeps the plan's nth skips."""

    def __init__(self, rules: Rules, plan: Ints, fewest_modules: int, is_timed: bool) -> None:
        self._rules = rules
        self._plan = plan
        self._fewest_modules = fewest_modules
        self._is_timed = is_timed  # the departures are given
        self.start: Floats = plan[:, [SLOT, MODULES]].T.astype(float)

    def disturb(self, positions: Floats, rng: np.random.Generator) -> None:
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

    def __init__(self, rules: Rules, plan: Ints) -> None:
        self._plan = plan
        self._inner = slice(CALLS + 1, CALLS + rules.last_position)
        self.start: Floats = (plan[:, self._inner] == SKIP).astype(float)

    def disturb(self, positions: Floats, rng: np.random.Generator) -> None:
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

    def __init__(self, rules: Rules, plan: Ints) -> None:
        self._plan = plan
        self._max_hold_ms = rules.max_hold_ms
        self._calls = slice(CALLS, CALLS + rules.last_position)
        self._is_served = plan[:, self._calls] != SKIP
        self._most_steps = self._is_served * -(-rules.max_hold_ms // _HOLD_STEP_MS)
        self.start: Floats = np.zeros(self._is_served.shape)

    def disturb(self, positions: Floats, rng: np.random.Generator) -> None:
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
