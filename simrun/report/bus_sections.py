"""The sections of a run's report on what the buses did."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from scenarios.checks.messages import count
from sim import Scenario
from simrun.report.axes import stop_axis
from simrun.report.grid import Floats, Grid, Ints, kilometres, stops_by_position
from simrun.report.page import Section
from simrun.report.playback import MOST_EVENTS, Playback
from simrun.report.style import BLUE, INK, MUTED, ORANGE, VERMILION, Chart, label
from simrun.report.tally import Tally, scope
from simrun.report.trajectories import time_space_chart

MOST_CALLS = 20_000
"""Browsers slow down beyond this, and the lines merge."""


def time_space(scenario: Scenario, grid: Grid, share: float = 1) -> Section:
    """`share` is its part of the detail that a page has room for."""
    title = "Time-space diagram"
    if not len(grid):
        return Section(title, "No trips ran in replication 1.")
    shown, which = _drawable(grid)
    text = (
        f"{which} Each line is a trip, numbered at its end. Its colour is the share of places "
        "taken, and its width is the formation, which the strip below repeats. "
        "Point at a line for detail; drag to zoom."
    )
    if len(shown) < len(grid):
        text += " The command simrun plot draws any part of the day."
    return Section(title, text, time_space_chart(scenario, shown, share))


def skips_and_holds(scenario: Scenario, grid: Grid) -> Section:
    title = "Skips and holds"
    skips, holds = int(grid.skipped.sum()), int(np.count_nonzero(grid.hold_ms))
    if not skips and not holds:
        return Section(title, "No bus skipped a stop or was held in replication 1.")
    grid, which = _drawable(grid)
    stops = stops_by_position(scenario.route)
    cells = {"type": "heatmap", "x0": 1, "dx": 1, "y0": 0, "dy": 1, "hoverongaps": False}
    cells["text"] = [[label(stop.name)] * len(grid) for stop in stops]
    held = {
        "z": _without_zeros(grid.hold_ms.T / 1000),
        "zmin": 0,
        "zmax": grid.hold_ms.max() / 1000,
        "colorscale": [[0, "#bfe0f5"], [0.5, BLUE], [1, "#002a45"]],
        "colorbar": {"title": {"text": "Hold (s)", "side": "right"}, "thickness": 10},
        "hovertemplate": "<b>Trip %{x}</b><br>%{text}<br>held %{z} s<extra></extra>",
    }
    skipped = {
        "z": _without_zeros(grid.skipped.T),
        "colorscale": [[0, ORANGE], [1, ORANGE]],
        "showscale": False,
        "hovertemplate": "<b>Trip %{x}</b><br>%{text}<br>skipped<extra></extra>",
    }
    plot_px = min(max(15 * len(stops), 160), 520)
    rows = stop_axis(stops, np.arange(len(stops), dtype=float), plot_px)
    layout = {
        "height": plot_px + 70,
        "xaxis": {"title": {"text": "Trip"}, "showgrid": False}
        | ({"dtick": 1} if len(grid) < 12 else {}),
        "yaxis": rows,
    }
    layers = [(held, grid.hold_ms), (skipped, grid.skipped)]
    data = [cells | layer for layer, happened in layers if happened.any()]
    text = f"{which} The day has {count(skips, 'skip')} (orange) and {count(holds, 'hold')} (blue)."
    return Section(title, text, {"data": data, "layout": layout})


def load_profile(scenario: Scenario, tally: Tally) -> Section:
    title = "Load profile"
    if not tally.trips:
        return Section(title, "No trips ran.", half=True)
    km, stops = kilometres(scenario.route), stops_by_position(scenario.route)
    means, highest = tally.loads[0] / tally.trips, tally.loads[1] / tally.days_with_trips
    places, peak = tally.places / tally.trips, int(means.argmax())
    bars = {
        "name": "mean load",
        "type": "bar",
        "x": (km[:-1] + km[1:]) / 2,
        "width": np.diff(km),
        "y": means,
        "marker": {"color": BLUE},
        "customdata": [
            [f"{label(stops[link].name)} → {label(stops[link + 1].name)}", most]
            for link, most in enumerate(highest.tolist())
        ],
        "hovertemplate": "%{customdata[0]}<br>mean %{y:.1f}, "
        "fullest trip %{customdata[1]:.1f}<extra></extra>",
    }
    data = [
        bars,
        _line("fullest trip of a day", km, [*highest, highest[-1]], color=VERMILION, shape="hv"),
        _line("mean places", km[[0, -1]], [places] * 2, color=INK, dash="dash"),
    ]
    text = f"{scope(tally.replications)} Riders aboard on each link."
    if means[peak]:
        text += f" The busiest link is from {stops[peak].name} to {stops[peak + 1].name}."
    return Section(title, text, _along_route(data, "Riders aboard"), half=True)


def headways(scenario: Scenario, tally: Tally) -> Section:
    title = "Headways along the route"
    if not tally.days_with_headways:
        return Section(title, "Headways need two trips or more.", half=True)
    km, stops = kilometres(scenario.route)[:-1], stops_by_position(scenario.route)[:-1]
    low, median, high, cvs = tally.headways_min / tally.days_with_headways
    band = {"fill": "tonexty", "fillcolor": "rgba(0,114,178,0.18)"}
    data = [
        _line("", km, low, color=MUTED, width=0) | {"showlegend": False},
        _line("10th to 90th percentile", km, high, color=MUTED, width=0) | band,
        {
            "name": "median",
            "x": km,
            "y": median,
            "mode": "lines+markers",
            "line": {"color": BLUE},
            "marker": {"size": 5},
            "text": [label(stop.name) for stop in stops],
            "customdata": np.column_stack([low, high, cvs]),
            "hovertemplate": "%{text}<br>median %{y:.1f} min<br>%{customdata[0]:.1f} to "
            "%{customdata[1]:.1f} min<br>CV %{customdata[2]:.2f}<extra></extra>",
        },
    ]
    text = (
        f"{scope(tally.replications)} Gaps between buses as they leave. Their "
        f"coefficient of variation goes from {cvs[0]:.2f} at the first stop to {cvs[-1]:.2f} on "
        "the last link."
    )
    return Section(title, text, _along_route(data, "Headway (min)"), half=True)


def _drawable(grid: Grid) -> tuple[Grid, str]:
    """The trips that a page has room for, and a sentence that says which they are."""
    most = max(1, MOST_CALLS // grid.trip.shape[1])
    if len(grid) <= most:
        return grid, scope(1)
    return grid.only(slice(most)), f"The first {most:,} of {len(grid):,} trips of replication 1."


def _without_zeros(cells: Floats | Ints) -> list[list[float | None]]:
    return [[cell or None for cell in row] for row in cells.tolist()]


def _line(name: str, x: Floats, y: Floats | list[float], **line: Any) -> dict[str, Any]:
    style = {"width": 1.5, **line}
    return {"name": name, "x": x, "y": y, "mode": "lines", "line": style, "hoverinfo": "skip"}


def _along_route(data: list[dict[str, Any]], measure: str) -> Chart:
    layout = {
        "xaxis": {"title": {"text": "Distance along the route (km)"}, "zeroline": False},
        "yaxis": {"title": {"text": measure}, "rangemode": "tozero"},
    }
    return {"data": data, "layout": layout}


def playback(routes: Mapping[str, Playback]) -> Section:
    title = "Watch the day"
    if not routes:
        return Section(title, f"A playback needs trips, and at most {MOST_EVENTS:,} events.")
    text = (
        "Replication 1. Each bus is drawn as its modules, which fill with riders, under its trip's "
        "number and its load. An orange circle counts those waiting at a stop. A bus that is "
        "being held, or is about to skip the next stop, says so."
    )
    return Section(title, text, playback=[{"name": n, **own} for n, own in routes.items()])
