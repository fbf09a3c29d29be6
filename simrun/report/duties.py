"""The chart of each module's day."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from scenarios.checks.messages import count
from scenarios.tables.times import to_the_second
from sim.results.duties import Duty
from simrun.report.axes import clock_axis, moments
from simrun.report.page import Section
from simrun.report.style import MUTED, PALETTE, label

_MOST_MODULES = 120
_ROW_PX = 13


def route_colour(number: int) -> str:
    return PALETTE[number % (len(PALETTE) - 1)]  # The last is too pale for a line.


def duty_section(duties: Sequence[Duty], routes: Sequence[str]) -> Section:
    title = "Each module's day"
    if not duties:
        return Section(title, "No module was used in replication 1.")
    modules = duties[-1].module
    rows = min(modules, _MOST_MODULES)
    by_route = defaultdict(list)
    for duty in (duty for duty in duties if duty.module <= rows):
        by_route[duty.move.route].append(duty)
    colours = {name: route_colour(number) for number, name in enumerate(routes)} | {None: MUTED}
    data = [s for name, colour in colours.items() for s in _series(name, colour, by_route[name])]
    layout = {
        "height": 110 + _ROW_PX * max(rows, 6),
        "showlegend": len(routes) > 1,
        "xaxis": clock_axis(),
        "yaxis": {"title": {"text": "Module"}, "range": [rows + 0.7, 0.3], "showgrid": False}
        | ({"dtick": 1} if rows < 25 else {}),
    }
    text = f"Replication 1 uses {count(modules, 'module')}. Each bar is a trip"
    text += ", and a thin grey one is an empty run." if by_route[None] else "."
    text += f" The first {rows} are drawn." * (rows < modules) + " duties.csv lists them all."
    return Section(title, text, {"data": data, "layout": layout})


def _series(route: str | None, colour: str, duties: Sequence[Duty]) -> Iterator[dict[str, Any]]:
    if not duties:
        return
    spans_ms = np.array([(duty.move.start_ms, duty.move.end_ms) for duty in duties])
    modules, gaps = np.array([[duty.module] for duty in duties]), np.full((len(duties), 1), None)
    yield {
        "name": "empty run" if route is None else label(route),
        "x": np.hstack([moments(spans_ms), gaps]).ravel(),
        "y": np.hstack([modules, modules, gaps]).ravel(),
        "mode": "lines",
        "line": {"color": colour, "width": 3 if route is None else _ROW_PX - 4},
        "hoverinfo": "skip",
    }
    yield {
        "x": moments(spans_ms.mean(axis=1)),
        "y": modules.ravel(),
        "mode": "markers",
        "marker": {"opacity": 0, "color": colour},
        "text": [
            ("empty run" if route is None else f"{label(route)}, trip {move.trip}")
            + f"<br>{label(move.origin)} {to_the_second(move.start_ms)}<br>"
            f"{label(move.destination)} {to_the_second(move.end_ms)}"
            for _, move in duties
        ],
        "hovertemplate": "<b>Module %{y}</b>, %{text}<extra></extra>",
        "showlegend": False,
    }
