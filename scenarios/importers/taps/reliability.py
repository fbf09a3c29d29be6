"""Judge whether taps without vehicle ids can tell the buses apart."""

from collections.abc import Callable

import numpy as np

from scenarios.checks.messages import warn
from scenarios.importers.taps.clusters import find_clusters
from scenarios.importers.taps.passages import Passages
from scenarios.importers.taps.reading import Taps
from sim.model.clock import MINUTE_MS

_TOLERANCE = 0.2
_LEAST_TRIPS = 3
_LEAST_STOPS = 3
_LEAST_HEADWAY_MS = 5 * MINUTE_MS  # Any closer, and bunched buses often share a cluster.
_DENSE_SIZE = 10  # Clusters of this size are all but sure to be in both halves of the taps.

Figures = tuple[int, float]
"""The number of trips and the mean wait."""


def warn_if_unreliable(
    taps: Taps, passages: list[Passages], figures: Figures, refit: Callable[[Taps], Figures]
) -> None:
    """Warn unless `figures` can be trusted. `refit` estimates them from some of the taps."""
    if doubt := _doubt(taps, passages, figures, refit):
        warn(
            f"cannot estimate the trips and waits within {_TOLERANCE:.0%} from these taps alone: "
            f"{doubt}. Give the vehicles with --column vehicle=NAME, or the buses' stop times "
            "with --arrivals FILE."
        )


def _doubt(
    taps: Taps, passages: list[Passages], figures: Figures, refit: Callable[[Taps], Figures]
) -> str | None:
    if len(np.unique(taps.origin)) < _LEAST_STOPS:
        return "riders board at too few stops to follow a bus"
    headways_ms = np.concatenate([np.diff(each.leave_ms) for each in passages])
    if not len(headways_ms):
        return "they show no headway"
    headway_ms, clusters = np.median(headways_ms), find_clusters(taps)
    if np.average(clusters.length_ms, weights=clusters.size) > _TOLERANCE * headway_ms:
        return "the taps of one bus run on into those of the next"
    if figures[0] < _LEAST_TRIPS:
        return "they show too few buses"
    if headway_ms <= _LEAST_HEADWAY_MS:
        return f"buses seem to be {headway_ms / MINUTE_MS:.1f} min apart, too close to tell apart"
    if _share_astray(taps, passages) > _TOLERANCE:
        return "many of them fit no bus, as when the file has several lines"
    if np.median(clusters.size) >= _DENSE_SIZE:
        return None
    half = np.random.default_rng(0).permutation(len(taps)) % 2 == 0
    halves = np.array([refit(taps.take(half)), refit(taps.take(~half))])
    if (np.abs(halves.mean(axis=0) - figures) > _TOLERANCE * np.array(figures)).any():
        return "they are too sparse, for random halves of them give other figures"
    return None


def _share_astray(taps: Taps, passages: list[Passages]) -> float:
    """Find the share of taps, beyond the terminal, that are far from when their bus was there."""
    astray = []
    for stop, buses in enumerate(passages[1:], 1):
        times_ms, bus = taps.time_ms[taps.at_stop(stop)], buses.bus_of_tap
        off_ms = np.maximum(buses.arrive_ms[bus] - times_ms, times_ms - buses.leave_ms[bus])
        astray.append(off_ms > MINUTE_MS)
    return float(np.concatenate(astray).mean())
