"""Axes of stops and of clock times."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from rich.cells import cell_len, set_cell_size

from scenarios.tables.times import to_the_second
from sim import Stop
from simrun.report.grid import Floats, Ints
from simrun.report.style import label

LINE_PX = 14

_WIDEST_NAME = 18


def short_name(name: str) -> str:
    name = " ".join(name.split())
    if cell_len(name) <= _WIDEST_NAME:
        return name
    return set_cell_size(name, _WIDEST_NAME - 1).rstrip() + "…"


def spaced_out(places: Floats, most: float) -> list[int]:
    """The indices of places to name, such that `most` names would fill the axis."""
    gap, kept = (places[-1] - places[0]) / most, [0]
    for index in range(1, len(places) - 1):
        if min(places[index] - places[kept[-1]], places[-1] - places[index]) >= gap:
            kept.append(index)
    return sorted({*kept, len(places) - 1})


def stop_axis(stops: Sequence[Stop], places: Floats, length_px: float) -> dict[str, Any]:
    named = spaced_out(places, length_px / LINE_PX)
    return {
        "tickvals": places[named],
        "ticktext": [label(short_name(stops[index].name)) for index in named],
        "tickfont": {"size": 11},
        "zeroline": False,
    }


def clock_axis() -> dict[str, Any]:
    """An axis for `moments`."""
    return {
        "type": "date",
        "tickformatstops": [
            {"dtickrange": [None, 59_999], "value": "%H:%M:%S"},
            {"dtickrange": [59_999, None], "value": "%H:%M"},
        ],
    }


def moments(times_ms: Ints | Floats | Sequence[int]) -> Any:
    """Times as plotly's dates, to the second. As numbers they would move with the time zone."""
    return np.datetime_as_string((np.asarray(times_ms) // 1000).astype("datetime64[s]"))


def hours_and_minutes(time_ms: int) -> str:
    return to_the_second(time_ms)[:-3]
