"""The time-space diagram as a figure for a paper."""

import textwrap
from collections.abc import Iterator

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patheffects import withStroke

from scenarios.checks.messages import count
from scenarios.tables.times import to_the_second
from sim import InputError, Outcome, Scenario
from sim.model.clock import HOUR_MS, MINUTE_MS
from simrun.report.axes import hours_and_minutes, short_name, spaced_out
from simrun.report.grid import Grid, kilometres, stops_by_position
from simrun.report.static import new_figure, stop_labels
from simrun.report.strokes import OCCUPANCIES, line_widths_px, strokes, trip_labels
from simrun.report.style import GRID, INK, MUTED, VERMILION

_POINTS_PER_PX = 0.65
_MOST_NAMES = 42
_MOST_TIMES = 10
_TICK_STEPS_MIN = (1, 2, 5, 10, 15, 30, 60, 120, 180, 360)


def time_space_figure(
    outcome: Outcome, title: str, from_ms: int | None = None, to_ms: int | None = None
) -> Figure:
    """Draw the trips that are on the road between two moments; by default, all."""
    scenario, grid = outcome.scenario, Grid.of(outcome)
    if not len(grid):
        raise InputError(
            f"no trips ran in {title}, so there is nothing to draw. "
            "Choose a route, a replication or a run that has trips."
        )
    first_ms, last_ms = int(grid.arrive_ms.min()), int(grid.depart_ms.max())
    margin_ms = (last_ms - first_ms) // 80 + 1
    from_ms = max(0, first_ms - margin_ms) if from_ms is None else from_ms
    to_ms = last_ms + margin_ms if to_ms is None else to_ms
    grid = grid.only((grid.depart_ms[:, -1] > from_ms) & (grid.arrive_ms[:, 0] < to_ms))
    if not len(grid):
        raise InputError(
            "no bus is on the road at that time. Give --from and --to around the trips, which "
            f"run from {to_the_second(first_ms)} to {to_the_second(last_ms)}."
        )
    figure = new_figure(10, 6)
    axes = figure.subplots()
    keys = [*_draw_lines(axes, scenario, grid), *_draw_marks(axes, scenario, grid)]
    _name_trips(axes, scenario, grid, from_ms, to_ms)
    _name_stops(axes, scenario)
    _name_times(axes, from_ms, to_ms)
    axes.grid(color=GRID, linewidth=0.5)
    axes.set_axisbelow(True)
    figure.suptitle(title, x=0.01, ha="left", fontsize=11, fontweight="bold")
    if scenario.note:
        axes.set_xlabel(textwrap.fill(scenario.note, 140), fontsize=8, color=MUTED, labelpad=8)
    axes.legend(
        handles=keys,
        loc="lower left",
        bbox_to_anchor=(0, 1),
        ncols=min(len(keys), 10),
        frameon=False,
        fontsize=8,
        columnspacing=1.2,
        handlelength=1.4,
        handletextpad=0.5,
        borderaxespad=0,
    )
    return figure


def _draw_lines(axes: Axes, scenario: Scenario, grid: Grid) -> Iterator[Line2D]:
    """Draw, and yield the legend's keys."""
    vehicle = scenario.vehicle
    widths = line_widths_px(grid, vehicle.max_modules)
    for each in strokes(grid, kilometres(scenario.route), vehicle.module_capacity):
        gaps = np.full((len(each.km), 1), np.nan)  # one broken line makes a small, quick file
        times_ms, km = (np.hstack([part, gaps]).ravel() for part in (each.times_ms, each.km))
        colour, width = OCCUPANCIES[each.occupancy], _POINTS_PER_PX * widths[each.modules]
        axes.plot(times_ms, km, color=colour, linewidth=width, solid_capstyle="butt")
    for name, colour in OCCUPANCIES.items():
        yield Line2D([], [], color=colour, linewidth=4, label=name)
    for size, width in widths.items():
        yield Line2D(
            [], [], color=MUTED, linewidth=_POINTS_PER_PX * width, label=count(size, "module")
        )


def _draw_marks(axes: Axes, scenario: Scenario, grid: Grid) -> Iterator[Line2D]:
    for name, happened, marker, colour in (
        ("hold", grid.hold_ms, "o", INK),
        ("skip", grid.skipped, "x", VERMILION),
    ):
        trips, positions = happened.nonzero()
        if len(trips):
            yield from axes.plot(
                (grid.depart_ms - grid.hold_ms // 2)[trips, positions],
                kilometres(scenario.route)[positions],
                marker,
                color=colour,
                fillstyle="none",
                markersize=3.5,
                markeredgewidth=0.9,
                label=name,
            )


def _name_trips(axes: Axes, scenario: Scenario, grid: Grid, from_ms: int, to_ms: int) -> None:
    km, span_ms = kilometres(scenario.route), (from_ms, to_ms - (to_ms - from_ms) // 100)
    halo = [withStroke(linewidth=3, foreground="white")]
    for trip, time_ms, position in zip(*trip_labels(grid, km, span_ms, 50), strict=True):
        is_end = position == len(km) - 1
        place, side = (
            (time_ms, km[position] + is_end * 0.008 * km[-1]),
            "bottom" if is_end else "center",
        )
        axes.text(*place, str(trip), ha="center", va=side, fontsize=7, path_effects=halo)


def _name_stops(axes: Axes, scenario: Scenario) -> None:
    km, names = kilometres(scenario.route), stop_labels(stops_by_position(scenario.route))
    named = spaced_out(km, _MOST_NAMES)
    axes.set_yticks(km[named], [short_name(names[index]) for index in named], fontsize=8)
    axes.set_ylim(-0.015 * km[-1], 1.045 * km[-1])
    distance = axes.secondary_yaxis("right")
    distance.set_ylabel("Distance (km)", fontsize=9)
    distance.tick_params(labelsize=8)


def _name_times(axes: Axes, from_ms: int, to_ms: int) -> None:
    least_ms = (to_ms - from_ms) / _MOST_TIMES
    steps_ms = (1000, 5000, 15_000, *(step * MINUTE_MS for step in _TICK_STEPS_MIN))
    step_ms = next((step for step in steps_ms if step >= least_ms), 12 * HOUR_MS)
    ticks_ms = range(-(-from_ms // step_ms) * step_ms, to_ms + 1, step_ms)
    name = to_the_second if step_ms < MINUTE_MS else hours_and_minutes
    axes.set_xticks(ticks_ms, list(map(name, ticks_ms)), fontsize=9)
    axes.set_xlim(from_ms, to_ms)
