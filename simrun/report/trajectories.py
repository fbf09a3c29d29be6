"""The interactive time-space diagram."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from scenarios.checks.messages import count
from scenarios.tables.times import to_the_second
from sim import Scenario
from sim.model.clock import HOUR_MS
from simrun.report.axes import clock_axis, hours_and_minutes, moments, stop_axis
from simrun.report.grid import Floats, Grid, kilometres, stops_by_position
from simrun.report.strokes import OCCUPANCIES, line_widths_px, strokes, trip_labels
from simrun.report.style import INK, MUTED, VERMILION, Chart, label

Series = dict[str, Any]

_HOVER_POINTS_PER_TRIP = 120
_MOST_HOVER_POINTS = 20_000
_MOST_TRIP_NUMBERS = 60
_WINDOW_MS = 2 * HOUR_MS
_TRIP = "<b>Trip %{customdata[0]}</b>, %{customdata[1]}<br>"
_LOAD = "%{customdata[2]} aboard, %{customdata[3]}% of places"


def time_space_chart(scenario: Scenario, grid: Grid, share: float) -> Chart:
    km, stops = kilometres(scenario.route), stops_by_position(scenario.route)
    plot_px = min(max(17 * len(stops), 300), 600)
    strip = 50 / (plot_px + 70)
    most = scenario.vehicle.max_modules
    return {
        "data": [
            *_lines(scenario, grid, km),
            *_marks(grid, km),
            _departures(grid),
            _trip_numbers(grid, km),
            *_hover_points(scenario, grid, km, share),
        ],
        "layout": {
            "height": plot_px + 160,
            "hoverdistance": 30,
            "legend": {"tracegroupgap": 0, "traceorder": "normal", "itemdoubleclick": False},
            "xaxis": clock_axis() | {"anchor": "y2", "range": _whole_day(grid)},
            "yaxis": stop_axis(stops, km, plot_px)
            | {"domain": [1.4 * strip, 1], "range": [-0.015 * km[-1], 1.045 * km[-1]]},
            "yaxis2": {
                "domain": [0, strip],
                "range": [0, most * 1.2],
                "tickvals": sorted({1, most}),
                "ticktext": [count(size, "module") for size in sorted({1, most})],
                "tickfont": {"size": 11},
                "fixedrange": True,
            },
            "updatemenus": _windows(grid),
        },
    }


def _lines(scenario: Scenario, grid: Grid, km: Floats) -> Iterator[Series]:
    vehicle = scenario.vehicle
    widths = line_widths_px(grid, vehicle.max_modules)
    for each in strokes(grid, km, vehicle.module_capacity):
        gaps = np.full((len(each.km), 1), None)
        yield {
            "x": np.hstack([moments(each.times_ms), gaps]).ravel(),
            "y": np.hstack([each.km.round(4), gaps]).ravel(),
            "mode": "lines",
            "line": {"color": OCCUPANCIES[each.occupancy], "width": widths[each.modules]},
            "legendgroup": each.occupancy,
            "showlegend": False,
            "hoverinfo": "skip",
        }
    key = {"x": [None], "y": [None], "mode": "lines"}
    for name, colour in OCCUPANCIES.items():
        yield key | {"name": name, "legendgroup": name, "line": {"color": colour, "width": 5}}
    for size, width in widths.items():
        line = {"color": MUTED, "width": width}
        yield key | {"name": count(size, "module"), "line": line}


def _marks(grid: Grid, km: Floats) -> Iterator[Series]:
    for name, happened, marker in (
        ("hold", grid.hold_ms, {"symbol": "circle-open", "size": 5, "color": INK}),
        ("skip", grid.skipped, {"symbol": "x-thin-open", "size": 4.5, "color": VERMILION}),
    ):
        trips, positions = happened.nonzero()
        if len(trips):
            yield {
                "name": name,
                "x": moments((grid.depart_ms - grid.hold_ms // 2)[trips, positions]),
                "y": km[positions].round(4),
                "mode": "markers",
                "marker": marker | {"line": {"width": 1.2}},
                "hoverinfo": "skip",
            }


def _trip_numbers(grid: Grid, km: Floats) -> Series:
    span_ms = int(grid.arrive_ms.min()), int(grid.depart_ms.max())
    trips, times_ms, positions = trip_labels(grid, km, span_ms, _MOST_TRIP_NUMBERS)
    return {
        "name": "trip numbers",
        "x": moments(times_ms),
        "y": km[positions].round(4),
        "text": trips,
        "mode": "text",
        "textposition": "top center",
        "textfont": {"size": 10},
        "hoverinfo": "skip",
        "showlegend": False,
    }


def _departures(grid: Grid) -> Series:
    modules = grid.modules[:, 0]
    stems = {"symmetric": False, "array": 0 * modules, "arrayminus": modules, "width": 0}
    return {
        "x": moments(grid.arrive_ms[:, 0]),
        "y": modules,
        "yaxis": "y2",
        "mode": "markers",
        "marker": {"color": MUTED, "size": 4},
        "error_y": stems | {"color": MUTED, "thickness": 1},
        "customdata": [
            [trip, count(size, "module"), to_the_second(start_ms)]
            for trip, size, start_ms in zip(
                grid.trip[:, 0].tolist(),
                modules.tolist(),
                grid.arrive_ms[:, 0].tolist(),
                strict=True,
            )
        ],
        "hovertemplate": _TRIP + "starts at %{customdata[2]}<extra></extra>",
        "showlegend": False,
    }


def _hover_points(scenario: Scenario, grid: Grid, km: Floats, share: float) -> Iterator[Series]:
    """plotly finds points, not lines, so each trajectory is strewn with points that do not show."""
    unseen = {"mode": "lines", "line": {"width": 0}, "showlegend": False}
    names = [label(stop.name) for stop in stops_by_position(scenario.route)]
    percents = np.rint(100 * grid.load / (grid.modules * scenario.vehicle.module_capacity))
    trips = grid.trip[:, 0].tolist()
    sizes = [count(size, "module") for size in grid.modules[:, 0].tolist()]
    points_per_km = (
        share * min(_HOVER_POINTS_PER_TRIP, _MOST_HOVER_POINTS / len(grid)) / (km[-1] or 1)
    )
    for at, name in enumerate(names):
        loads = grid.load[:, at].tolist(), percents[:, at].astype(int).tolist()
        facts = list(zip(trips, sizes, *loads, strict=True))
        yield unseen | {
            "x": moments((grid.arrive_ms[:, at] + grid.depart_ms[:, at]) // 2),
            "y": [round(km[at], 4)] * len(grid),
            "customdata": [(*f, call) for f, call in zip(facts, _calls(grid, at), strict=True)],
            "hovertemplate": f"{_TRIP}{name}<br>%{{customdata[4]}}<br>{_LOAD}<extra></extra>",
        }
        if at + 1 < len(names):
            steps = max(2, round(points_per_km * (km[at + 1] - km[at])))
            times_ms = np.linspace(grid.depart_ms[:, at], grid.arrive_ms[:, at + 1], steps + 1)
            yield unseen | {
                "x": moments(times_ms[1:-1].ravel()),
                "y": np.linspace(km[at], km[at + 1], steps + 1)[1:-1].round(4).repeat(len(grid)),
                "customdata": facts * (steps - 1),
                "hovertemplate": f"{_TRIP}{name} → {names[at + 1]}<br>{_LOAD}<extra></extra>",
            }


def _calls(grid: Grid, position: int) -> Iterator[str]:
    """What each trip did at a position."""
    times = grid.arrive_ms, grid.depart_ms, grid.hold_ms
    fields = *times, grid.skipped, grid.alighted, grid.boarded, grid.left_behind
    rows = np.column_stack([field[:, position] for field in fields]).tolist()
    for arrive_ms, depart_ms, hold_ms, skipped, off, on, left in rows:
        text = f"{to_the_second(arrive_ms)} to {to_the_second(depart_ms)}<br>{off} off, {on} on"
        if skipped:
            text = f"skipped at {to_the_second(arrive_ms)}"
        if left:
            text += f", {left} left behind"
        yield f"{text}<br>held {hold_ms / 1000:g} s" if hold_ms else text


def _whole_day(grid: Grid) -> Any:
    first_ms, last_ms = int(grid.arrive_ms.min()), int(grid.depart_ms.max())
    margin_ms = (last_ms - first_ms) // 80 + 1000
    return moments([first_ms - margin_ms, last_ms + margin_ms])


def _windows(grid: Grid) -> list[dict[str, Any]]:
    """A menu of parts of the day, which is how to zoom without a mouse."""
    first_ms, last_ms = int(grid.arrive_ms.min()), int(grid.depart_ms.max())
    if last_ms - first_ms <= _WINDOW_MS:
        return []
    spans = {"Whole day": _whole_day(grid)}
    for start_ms in range(first_ms // HOUR_MS * HOUR_MS, last_ms, _WINDOW_MS):
        ends_ms = [start_ms, start_ms + _WINDOW_MS]
        spans[" to ".join(map(hours_and_minutes, ends_ms))] = moments(ends_ms)
    buttons = [
        {"label": name, "method": "relayout", "args": [{"xaxis.range": span}]}
        for name, span in spans.items()
    ]
    place = {"x": 1, "xanchor": "right", "y": 0, "yanchor": "top", "pad": {"t": 28}}
    return [place | {"buttons": buttons, "direction": "up", "bgcolor": "white"}]
