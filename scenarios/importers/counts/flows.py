"""Flows between stops, and their estimate from counts by iterative proportional fitting."""

import numpy as np
from attrs import frozen
from scipy.sparse import coo_array, vstack

from scenarios.arrays import Floats, Ints, sums
from sim import Rate
from sim.model.clock import HOUR_MS

_MOST_ROUNDS = 2_000
_MOST_STEPS = 2e8  # cells times rounds, which is a few seconds
_TOLERANCE = 1e-6
_UNCOUNTED = 1e-7  # alightings that every stop is given, so that each boarding has somewhere to go


@frozen(eq=False)
class Flows:
    """Each index has the riders of a day from one stop to another, who board in one period."""

    origin: Ints
    destination: Ints
    start_ms: Ints
    end_ms: Ints
    riders: Floats

    def rates(self) -> list[Rate]:
        """Add up the flows of each pair and period. Those under 1 in 10,000 hours are dropped."""
        keys = np.stack([self.start_ms, self.end_ms, self.origin, self.destination], axis=1)
        keys, which = np.unique(keys, axis=0, return_inverse=True)
        per_hour = sums(which.ravel(), self.riders) * HOUR_MS / (keys[:, 1] - keys[:, 0])
        rows = zip(keys.tolist(), per_hour.round(4).tolist(), strict=True)
        return [Rate(o, d, start, end, rate) for (start, end, o, d), rate in rows if rate]


@frozen(eq=False)
class Fit:
    """`riders` belong to the cells of the seed. They add up to the boardings exactly.

    `misfit` is the share of riders who get off elsewhere than the balanced alightings say.
    """

    riders: Floats
    misfit: float


def fit_flows(
    rows: Ints, columns: Ints, seed: Floats, boardings: Floats, alightings: Floats
) -> Fit:
    """Scale a sparse seed matrix until its rows sum to `boardings` and its columns to `alightings`.

    Alightings are first balanced, by scaling them to the total of the boardings.
    """
    wanted = alightings + _UNCOUNTED
    wanted *= boardings.sum() / wanted.sum()
    riders = seed * 1.0

    def scale(cells: Ints, totals: Floats) -> None:
        found = sums(cells, riders, len(totals))
        riders[:] *= np.divide(totals, found, out=np.zeros(len(found)), where=found > 1e-250)[cells]

    for _ in range(int(np.clip(_MOST_STEPS / max(len(seed), 1), 30, _MOST_ROUNDS))):
        before = riders.copy()
        scale(columns, wanted)
        scale(rows, boardings)
        if abs(riders - before).sum() <= _TOLERANCE**2 * boardings.sum():
            break
    reached = sums(columns, riders, len(wanted))
    return Fit(riders, float(abs(reached - wanted).sum() / 2 / max(boardings.sum(), 1e-9)))


def whole_riders(rows: Ints, columns: Ints, riders: Floats) -> Ints:
    """Round each flow up or down such that the sums of rows and columns are just rounded too."""
    from scipy.optimize import Bounds, LinearConstraint, milp

    whole = np.floor(riders + 1e-9)
    parts, cells = (riders - whole).clip(0), np.arange(len(riders))
    margins = vstack([coo_array((np.ones(len(cells)), (each, cells))) for each in (rows, columns)])
    totals = margins @ parts
    slack = np.where(np.arange(len(totals)) <= rows.max(), 1e-6, 0.02)
    for tolerance in (slack, 1e-6):  # A total that the fit came close to is kept if it can be.
        limits = LinearConstraint(
            margins, np.floor(totals + tolerance), np.ceil(totals - tolerance)
        )
        best = milp(0.5 - parts, integrality=0 * cells + 1, bounds=Bounds(0, 1), constraints=limits)
        if best.x is not None:
            return np.asarray((whole + best.x).round(), np.int64)
    raise AssertionError("a transportation problem with a fractional solution has a whole one")
