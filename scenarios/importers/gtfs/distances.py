"""Measure each link: as the feed gives it, or along the shape, or in a straight line."""

from collections import Counter
from collections.abc import Sequence

import numpy as np

from scenarios.arrays import Floats
from scenarios.checks.messages import show, warn
from scenarios.importers.geometry import in_space, steps_m
from scenarios.importers.gtfs import cells
from scenarios.importers.gtfs.feed import Feed
from scenarios.importers.gtfs.trips import FeedTrip
from sim import InputError

_UNITS_M = {"feet": 0.3048, "metres": 1, "kilometres": 1000, "miles": 1609.344}
_LEAST_RATIO, _MOST_RATIO = 0.9, 2.9  # of a published length to the one on the map
_FURTHEST_FROM_SHAPE_M = 300


def link_distances(feed: Feed, trips: Sequence[FeedTrip], stops: Floats) -> tuple[list[float], str]:
    """Return the metres from each call of a pattern to the next, and their source.

    `stops` are in space.
    """
    shape = Counter(trip.shape for trip in trips).most_common(1)[0][0]
    lengths_m, source = steps_m(stops), "straight lines between stops, so shorter than the road"
    if shape and (along_m := _along_shape(feed, shape, stops)) is not None:
        lengths_m, source = np.maximum(along_m, lengths_m), f"along shape {show(shape)}"
    given = ([call.along_shape for call in trip.calls] for trip in trips if trip.shape == shape)
    if published := next((each for each in given if None not in each), None):
        steps = np.diff(np.array(published, dtype=float))
        if unit := _unit(steps, lengths_m.sum()):
            lengths_m, source = steps * _UNITS_M[unit], f"shape_dist_traveled, read as {unit}"
        else:
            warn(
                f"{feed.path}: shape_dist_traveled was not used: it runs backwards, or fits the "
                "stops' coordinates in no usual unit."
            )
    return [round(length_m, 1) for length_m in lengths_m.tolist()], source


def _unit(steps: Floats, mapped_m: float) -> str | None:
    """GTFS names no unit, so take the smallest in which the road is as long as on the map."""
    for unit, unit_m in _UNITS_M.items():
        fits = _LEAST_RATIO * mapped_m <= steps.sum() * unit_m <= _MOST_RATIO * mapped_m
        if fits and steps.min() >= 0:
            return unit
    return None


def _along_shape(feed: Feed, shape: str, stops: Floats) -> Floats | None:
    columns = ["shape_id", "shape_pt_sequence", "shape_pt_lat", "shape_pt_lon"]
    try:
        points = sorted(
            (
                row.read("shape_pt_sequence", cells.whole),
                (row.read(columns[2], cells.latitude), row.read(columns[3], cells.longitude)),
            )
            for row in feed.rows("shapes.txt", columns, only={shape})
        )
    except InputError as error:
        warn(f"shape {show(shape)} was not used: {error}")
        return None
    if len(points) < 2:
        return None
    reached_m, off_m = _match(in_space([point for _, point in points]), stops)
    if off_m > _FURTHEST_FROM_SHAPE_M:
        warn(f"{feed.path}: shape {show(shape)} was not used: it misses a stop by {off_m:,.0f} m.")
        return None
    return np.diff(reached_m)


def _match(line: Floats, stops: Floats) -> tuple[Floats, float]:
    """Find how far along the line each stop lies, and how far the worst is off it.

    A line may pass a stop twice, so the stops take segments in order, at the least total distance.
    """
    starts, spans, lengths_m = line[:-1], np.diff(line, axis=0), steps_m(line)
    starts_m = np.cumsum(lengths_m) - lengths_m

    def project(stop: Floats) -> tuple[Floats, Floats]:
        shares = (((stop - starts) * spans).sum(axis=1) / np.maximum(lengths_m**2, 1e-9)).clip(0, 1)
        off_m = np.linalg.norm(starts + shares[:, None] * spans - stop, axis=1)
        return starts_m + shares * lengths_m, off_m

    totals = [project(stops[0])[1].astype(np.float32)]
    for stop in stops[1:]:
        totals.append(np.minimum.accumulate(totals[-1]) + project(stop)[1].astype(np.float32))
    segment, matches = len(starts) - 1, []
    for stop, total in zip(stops[::-1], totals[::-1], strict=True):
        segment = int(total[: segment + 1].argmin())
        matches.append([values[segment] for values in project(stop)])
    reached_m, off_m = np.array(matches[::-1]).T
    return reached_m, float(off_m.max())
