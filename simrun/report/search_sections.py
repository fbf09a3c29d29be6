"""The sections of a run's report on the search for its plan."""

from collections.abc import Iterator, Mapping, Sequence
from numbers import Real
from typing import Any

from optimizers import Search
from simrun.report.page import Section
from simrun.report.style import BLUE, VERMILION, Chart, label

Rows = Sequence[Mapping[str, float]]

_OBJECTIVES = {"running_cost": "Running cost", "ride_min": "Riding time (min)"}


def search_sections(search: Search[Any], optimizer: str, currency: str) -> Iterator[Section]:
    history = [row for row in search.history if "total_cost" in row]
    objectives = _objectives(search.front)
    half = bool(history and objectives)
    if history:
        text = (
            f"The cheapest plan that the optimizer ({optimizer}) had found for replication 1. "
            "These are the search's own estimates, so they may differ from the simulation."
        )
        yield Section("Convergence", text, _convergence(history, currency), half=half)
    if objectives:
        text = "The trade-off that the optimizer reported, by its own estimates, as in front.csv."
        yield Section("The optimizer's front", text, _front(search.front, objectives), half=half)


def _convergence(history: Rows, currency: str) -> Chart:
    steps = [
        row
        for index, row in enumerate(history)
        if index in (0, len(history) - 1) or row["total_cost"] != history[index - 1]["total_cost"]
    ]
    line = {
        "x": [row["evaluations"] for row in steps],
        "y": [row["total_cost"] for row in steps],
        "mode": "lines+markers",
        "line": {"shape": "hv", "color": BLUE},
        "marker": {"size": 4},
        "hovertemplate": "%{y:,.0f} after %{x:,} evaluations<extra></extra>",
    }
    layout = {
        "height": 300,
        "xaxis": {"title": {"text": "Evaluations"}, "zeroline": False},
        "yaxis": {"title": {"text": f"Total cost ({label(currency)})"}, "tickformat": ",~f"},
    }
    return {"data": [line], "layout": layout}


def _objectives(front: Rows) -> list[str]:
    """The first two figures that every point has. Users' optimizers name their own."""
    names = [name for name in (front[0] if front else ()) if name != "chosen"]
    names = [name for name in names if all(isinstance(point.get(name), Real) for point in front)]
    return names[:2] if len(names) > 1 else []


def _front(front: Rows, objectives: Sequence[str]) -> Chart:
    across, up = objectives
    chosen = [point for point in front if point.get("chosen")]
    data = [
        {
            "name": name,
            "x": [float(point[across]) for point in points],
            "y": [float(point[up]) for point in points],
            "mode": "markers",
            "marker": marker,
            "hovertemplate": "%{x:,.2f}, %{y:,.2f}<extra></extra>",
        }
        for name, points, marker in (
            ("front", front, {"color": BLUE, "size": 7}),
            ("chosen", chosen, {"color": VERMILION, "size": 13, "symbol": "star"}),
        )
    ]
    axes = {
        axis: {"title": {"text": label(_OBJECTIVES.get(name, name))}, "tickformat": ",~f"}
        for axis, name in (("xaxis", across), ("yaxis", up))
    }
    return {"data": data, "layout": {"height": 300, **axes}}
