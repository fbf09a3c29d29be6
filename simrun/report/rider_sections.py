"""The sections of a run's report on the riders."""

from collections import Counter

import numpy as np

from sim import Scenario
from sim.model.clock import MINUTE_MS
from simrun.report.axes import clock_axis, hours_and_minutes, moments, stop_axis
from simrun.report.page import Section
from simrun.report.style import BLUE, GREEN, ORANGE, Chart, label
from simrun.report.tally import DEMAND_BIN_MS, TIME_BIN_MS, Tally, distance_band_km, scope

_MOST_BARS = 60
_HEIGHT_PX = 280


def journey_times(scenario: Scenario, tally: Tally) -> list[Section]:
    if not tally.waits:
        return [Section("Waiting and riding", "No rider was served.")]
    served = f"{scope(tally.replications)} Served riders only."
    by_distance = f"{served} Distance is along the route, as booked."
    band_km = distance_band_km(scenario.route)
    sections = [
        ("Waiting time", served, _histogram(tally.waits, "Wait", BLUE)),
        ("Riding time", served, _histogram(tally.rides, "Ride", GREEN)),
        ("Wait by journey distance", by_distance, _means(tally, 1, band_km, "wait", BLUE)),
        ("Ride by journey distance", by_distance, _means(tally, 2, band_km, "ride", GREEN)),
    ]
    if tally.walk_up_waits and (booked := tally.waits - tally.walk_up_waits):
        sections += [
            ("Booked riders' waits", served, _histogram(booked, "Wait", BLUE)),
            ("Walk-ups' waits", served, _histogram(tally.walk_up_waits, "Wait", ORANGE)),
        ]
    return [Section(*section, half=True) for section in sections]


def promises(scenario: Scenario, tally: Tally) -> list[Section]:
    if not tally.pickups or (window_s := scenario.service.promise_window_s) is None:
        return []
    chart = _histogram(tally.pickups, "Arrival of the bus after the promised time", BLUE)
    line = {"type": "line", "yref": "paper", "y0": 0, "y1": 1, "line": {"color": ORANGE}}
    chart["layout"]["shapes"] = [line | {"x0": window_s / 60, "x1": window_s / 60}]
    text = (
        f"{scope(tally.replications)} Riders who were at their stop by the promised time. "
        f"A promise is kept up to the orange line, at {window_s:g} s. An early bus waits for them."
    )
    return [Section("Promised pickups", text, chart)]


def demand(scenario: Scenario, tally: Tally) -> Section:
    title = "Demand by stop and time"
    if not tally.bookings:
        return Section(title, "Nobody booked.")
    stops = scenario.route.stops
    origins, bins = np.array(list(tally.bookings)).T
    starts_ms = np.arange(bins.min(), bins.max() + 2) * DEMAND_BIN_MS
    riders = np.zeros((len(stops), len(starts_ms) - 1))
    riders[origins, bins - bins.min()] = list(tally.bookings.values())
    clocks = [hours_and_minutes(start_ms) for start_ms in starts_ms[:-1].tolist()]
    cells = {
        "type": "heatmap",
        "x": moments(starts_ms),
        "z": (riders / tally.replications).round(3),
        "zmin": 0,
        "text": [[f"{label(stop.name)}<br>from {clock}" for clock in clocks] for stop in stops],
        "colorscale": [[0, "#f7fafc"], [0.15, "#bfe0f5"], [0.55, BLUE], [1, "#002a45"]],
        "colorbar": {"title": {"text": "Riders", "side": "right"}, "thickness": 10},
        "hovertemplate": "%{text}<br>%{z} riders<extra></extra>",
    }
    plot_px = min(max(15 * len(stops), 160), 520)
    layout = {
        "height": plot_px + 50,
        "xaxis": clock_axis(),
        "yaxis": stop_axis(stops, np.arange(len(stops), dtype=float), plot_px),
    }
    text = (
        f"{scope(tally.replications)} A day's riders, served or not, by their origin and the "
        f"{DEMAND_BIN_MS // MINUTE_MS} minutes for which they ask."
    )
    return Section(title, text, {"data": [cells], "layout": layout})


def _histogram(riders: Counter[int], name: str, colour: str) -> Chart:
    merged = (max(riders) - min(0, *riders)) // _MOST_BARS + 1
    bins, first = np.array(list(riders)) // merged, min(0, *riders) // merged
    counts = np.bincount(bins - first, list(riders.values()))
    edges_min = (first + np.arange(len(counts) + 1)) * merged * TIME_BIN_MS / MINUTE_MS
    shares = 100 * counts / counts.sum()
    bars = {
        "type": "bar",
        "x": (edges_min[:-1] + edges_min[1:]) / 2,
        "width": edges_min[1] - edges_min[0],
        "y": shares,
        "marker": {"color": colour},
        "customdata": np.column_stack([edges_min[:-1], edges_min[1:], shares.cumsum()]),
        "hovertemplate": "%{customdata[0]} to %{customdata[1]} min: %{y:.2f}%<br>"
        "under %{customdata[1]} min: %{customdata[2]:.1f}%<extra></extra>",
    }
    return _bar_chart(bars, f"{name} (min)", "Share of riders (%)")


def _means(tally: Tally, row: int, band_km: float, name: str, colour: str) -> Chart:
    (bands,) = tally.by_distance[0].nonzero()
    riders = tally.by_distance[0, bands]
    ends_km = (np.column_stack([bands, bands + 1]) * band_km).round(3)
    bars = {
        "type": "bar",
        "x": (bands + 0.5) * band_km,
        "width": band_km * 0.92,
        "y": tally.by_distance[row, bands] / riders,
        "marker": {"color": colour},
        "customdata": np.column_stack([ends_km, riders / tally.replications]),
        "hovertemplate": "%{customdata[0]} to %{customdata[1]} km: %{y:.2f} min<br>"
        "riders a day: %{customdata[2]:,.1f}<extra></extra>",
    }
    return _bar_chart(bars, "Journey distance (km)", f"Mean {name} (min)")


def _bar_chart(bars: dict[str, object], across: str, up: str) -> Chart:
    layout = {
        "height": _HEIGHT_PX,
        "xaxis": {"title": {"text": across}, "rangemode": "tozero"},
        "yaxis": {"title": {"text": up}, "rangemode": "nonnegative"},
    }
    return {"data": [bars], "layout": layout}
