"""Draw the arrivals that taps imply over the day, on the route and at each stop."""

import numpy as np
from matplotlib.colors import PowerNorm
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from scenarios.importers.taps.bookings import Selection
from scenarios.importers.taps.intensity import Estimate
from sim.model.clock import HOUR_MS
from simrun.report.axes import hours_and_minutes, short_name, spaced_out
from simrun.report.static import new_figure, stop_labels
from simrun.report.style import BLUE, GRID, ORANGE

_MOST_NAMES = 40


def intensity_figure(found: Estimate, selection: Selection) -> Figure:
    first = min(int(stop.period[0]) for stop in found.stops.values())
    last = max(int(stop.period[-1]) for stop in found.stops.values())
    edges_h = np.arange(first, last + 2) * found.period_ms / HOUR_MS
    per_hour = np.full((len(found.stops), last + 1 - first), np.nan)
    for index, stop in found.stops.items():
        riders = np.bincount(stop.period, stop.riders)[stop.period]
        per_hour[index, stop.period - first] = riders * HOUR_MS / found.period_ms

    stops_in = float(np.clip(0.14 * len(found.stops), 2, 5.6))
    figure = new_figure(9, 3 + stops_in)
    top, bottom = figure.subplots(2, sharex=True, height_ratios=[2, stops_in])
    top.set_title(f"Arrivals at stops, estimated from {len(found.taps):,} taps", loc="left")
    top.stairs(np.nansum(per_hour, axis=0), edges_h, fill=True, color=BLUE, zorder=0)
    top.set_ylabel("Riders an hour,\nall stops")
    top.spines[["top", "right"]].set_visible(False)
    window_h = np.clip(np.array([selection.from_ms, selection.to_ms]) / HOUR_MS, *edges_h[[0, -1]])
    if not np.array_equal(window_h, edges_h[[0, -1]]):
        top.axvspan(*window_h, color=ORANGE, alpha=0.25, linewidth=0, label="Window of bookings")
        top.legend(loc="lower right", bbox_to_anchor=(1, 0.98), frameon=False, borderpad=0)

    rows = np.arange(len(found.stops) + 1) - 0.5
    cells = bottom.pcolormesh(edges_h, rows, per_hour, cmap="Blues", norm=PowerNorm(0.5, vmin=0))
    figure.colorbar(cells, ax=bottom, label="Riders an hour\n(grey: no service)", pad=0.02)
    names = stop_labels(found.route.stops[: len(found.stops)])
    named = spaced_out(np.arange(len(names), dtype=np.float64), _MOST_NAMES)
    bottom.set_yticks(named, [short_name(names[index]) for index in named], fontsize=8)
    bottom.set(facecolor=GRID, xlim=edges_h[[0, -1]], ylim=rows[[-1, 0]], xlabel="Time of day")
    bottom.xaxis.set_major_locator(MaxNLocator(10, steps=[1, 2, 2.5, 5, 10], integer=True))
    bottom.xaxis.set_major_formatter(lambda hours, _: hours_and_minutes(round(hours * HOUR_MS)))
    return figure
