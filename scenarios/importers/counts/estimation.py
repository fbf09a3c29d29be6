"""Estimate the flows behind counts by stop: which boardings go with which alightings."""

from collections.abc import Sequence
from itertools import product
from pathlib import Path

import numpy as np
from attrs import evolve, frozen
from scipy.sparse import csr_array

from scenarios.arrays import NONE, Floats, Ints, sums
from scenarios.checks import limits
from scenarios.checks.messages import warn
from scenarios.importers.counts.flows import Fit, Flows, fit_flows
from scenarios.reading.stop_lookup import StopLookup
from sim import InputError, Route, Vehicle

_PAST_THE_TERMINAL = 1e-4  # So small a seed is used only as far as the counts demand.
_PACES = (0.7, 1, 1.5)  # of the time between two stops, which is known only roughly
_LARGE_SHARE = 0.1


class Places:
    """The stops that a table names, each with its calls, and the quickest ride between each two."""

    def __init__(self, route: Route, lookup: StopLookup, labels: Sequence[str]) -> None:
        named = [tuple(lookup.matches(label)) for label in labels]
        unnamed = set(range(len(route.stops))).difference(*named)
        self.calls = sorted({*filter(None, named), *((stop,) for stop in unnamed)})
        self.of_label = [self.calls.index(calls) if calls else NONE for calls in named]
        links_s = [link.run_s + 2 * Vehicle().accel_s for link in route.links]
        by_position_ms = 1000 * np.cumsum([0, *links_s])
        self.reached_ms: Floats = by_position_ms[[calls[0] for calls in self.calls]]
        rides = [
            (first, second, *journey)
            for (first, origins), (second, destinations) in product(enumerate(self.calls), repeat=2)
            if (journey := lookup.journey(origins, destinations))
        ]
        self.first, self.second, self.origin, self.destination = (
            np.array(rides, np.int64).reshape(-1, 4).T
        )
        wraps = self.destination < self.origin
        self.ride_ms = (
            by_position_ms[self.destination]
            - by_position_ms[self.origin]
            + by_position_ms[-1] * wraps
        )
        self.seed = np.where(wraps & (self.destination > 0), _PAST_THE_TERMINAL, 1)


@frozen(eq=False)
class Counts:
    """Each index is a count at one of the `Places`. Riders get off within their own `group`."""

    group: Ints
    place: Ints
    start_ms: Ints
    end_ms: Ints
    boardings: Floats
    alightings: Floats


def estimate_flows(
    path: Path, counts: Counts, places: Places, may_span: bool
) -> tuple[Flows, dict[str, str]]:
    """With `may_span`, the groups are periods, and riders may be counted off in a later one."""
    counts = _without_ends(path, counts, places)
    total_on, total_off = counts.boardings.sum(), counts.alightings.sum()
    if not total_on:
        raise InputError(
            f"{path}: has no boardings. Check the columns, and the order of the stops."
        )
    _, firsts, group = np.unique(counts.group, return_index=True, return_inverse=True)
    size, cell = len(places.calls), group * len(places.calls) + counts.place
    limits.TABLE_CELLS.check(len(firsts) * len(places.first), path, "Count in longer periods.")
    on, off = (
        sums(cell, each, len(firsts) * size) for each in (counts.boardings, counts.alightings)
    )
    period, ride = np.divmod(np.arange(len(firsts) * len(places.first)), len(places.first))
    rows = period * size + places.first[ride]
    fit = fit_flows(rows, period * size + places.second[ride], places.seed[ride], on, off)
    facts = {"Boardings a day": f"{total_on:,.0f}", "Alightings a day": f"{total_off:,.0f}"}
    if may_span and total_off and fit.misfit > 0.005 and len(firsts) > 1:
        across = _across_periods(places, counts.start_ms[firsts], counts.end_ms[firsts])
        later_period, later_ride, ending, weight = across
        later_rows = later_period * size + places.first[later_ride]
        later = fit_flows(later_rows, ending * size + places.second[later_ride], weight, on, off)
        if later.misfit < fit.misfit / 2:
            fit, rows, ride = later, later_rows, later_ride
            facts["Riders may get off in a later period"] = "yes"
    if total_off:
        facts["  that fit no flow, once balanced"] = f"{fit.misfit:.1%}"
    _warn_of_imbalance(path, total_on, total_off, fit)
    shares = csr_array(
        (fit.riders / np.maximum(on[rows], 1e-300), (rows, ride)), (len(on), len(places.first))
    )
    spans, span = np.unique(np.stack([counts.start_ms, counts.end_ms]), axis=1, return_inverse=True)
    boarded = csr_array((counts.boardings, (span.ravel(), cell)), (spans.shape[1], len(on)))
    found = (boarded @ shares).tocoo()
    start_ms, end_ms = spans[:, found.row]
    return Flows(
        places.origin[found.col], places.destination[found.col], start_ms, end_ms, found.data
    ), facts


def _without_ends(path: Path, counts: Counts, places: Places) -> Counts:
    """Nobody gets on where a line ends, or off where it begins. Such counts are of the way back."""
    can_board, can_alight = (np.isin(counts.place, each) for each in (places.first, places.second))
    for riders, what in (
        (counts.boardings[~can_board].sum(), "boardings at the last stop"),
        (counts.alightings[~can_alight].sum(), "alightings at the first stop"),
    ):
        if riders:
            warn(
                f"{path}: left out {riders:,.4g} {what}, which must be of another direction. "
                "Check that the stops table is in the order of travel."
            )
    return evolve(
        counts, boardings=counts.boardings * can_board, alightings=counts.alightings * can_alight
    )


def _across_periods(
    places: Places, start_ms: Ints, end_ms: Ints
) -> tuple[Ints, Ints, Ints, Floats]:
    """List each period and ride with the periods that it may end in, and the chance of each."""
    found = []
    for period, (from_ms, to_ms) in enumerate(zip(start_ms, end_ms, strict=True)):
        later_ms = places.ride_ms[:, None] * np.array(_PACES)[:, None, None]
        overlap_ms = np.minimum(to_ms + later_ms, end_ms) - np.maximum(from_ms + later_ms, start_ms)
        chance = overlap_ms.clip(0).mean(axis=0) / (to_ms - from_ms)
        chance[:, period] += 1e-6  # for a ride that ends when nothing was counted
        ride, ending = np.nonzero(chance)
        found.append((0 * ride + period, ride, ending, chance[ride, ending] * places.seed[ride]))
    periods, rides, endings, weights = map(np.concatenate, zip(*found, strict=True))
    return periods, rides, endings, weights


def _warn_of_imbalance(path: Path, on: float, off: float, fit: Fit) -> None:
    if not off:
        warn(f"{path}: has no alightings, so every stop ahead is taken to be equally likely.")
        return
    if abs(off / on - 1) > _LARGE_SHARE:
        warn(
            f"{path}: has {on:,.0f} boardings a day and {off:,.0f} alightings. The boardings were "
            "kept, and the alightings scaled to them."
        )
    if fit.misfit > _LARGE_SHARE:
        warn(
            f"{path}: {fit.misfit:.0%} of the alightings fit no flow, as when more get off than "
            "are on board. Check the columns, and that the stops table has this direction's order."
        )
