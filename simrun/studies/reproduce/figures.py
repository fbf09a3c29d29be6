"""Charts that answer the paper's Figures 8 to 14."""

from typing import Any

import numpy as np

from simrun.report.style import BLUE, MUTED, PALETTE, Chart, label
from simrun.running.summary import estimate, paired_difference
from simrun.studies.reproduce import paper
from simrun.studies.reproduce.study import Study

_PERCENTILES = {"lowerfence": 5, "q1": 25, "median": 50, "q3": 75, "upperfence": 95}
_SYMBOLS = ("circle", "square", "diamond", "triangle-up", "triangle-down", "cross", "star")
_COSTS = {
    "dispatch_cost": "Dispatch",
    "running_cost": "Running",
    "passenger_cost": "Passengers' time",
    "unserved_cost": "Unserved",
}


def spread_by_scenario(study: Study, column: str, title: str) -> Chart:
    """A box for each scenario, of a column of `Riders` over all runs."""
    boxes = []
    for key, row in study.rows.items():
        values = np.concatenate([getattr(run.riders, column) for run in row.runs])
        if len(values):
            box = {part: [np.percentile(values, rank)] for part, rank in _PERCENTILES.items()}
            colour = BLUE if key in paper.POLICIES else MUTED
            boxes.append(
                {"type": "box", "orientation": "h", "y": [study.name(key)], "name": "", **box}
                | {"mean": [values.mean()], "marker": {"color": colour}, "line": {"width": 1.5}}
            )
    return _by_scenario(boxes, title, ".2f", showlegend=False)


def means_by_distance(study: Study, column: str, title: str, *, as_saving: bool = False) -> Chart:
    """Each scenario's mean in each distance band, or what it saves there against scenario 1."""
    firsts = [band.means(study.rows["1"], column) for band in study.bands]
    lines = []
    for key, colour, symbol in zip(paper.POLICIES, PALETTE, _SYMBOLS, strict=False):
        means = [band.means(study.rows[key], column) for band in study.bands]
        points = map(paired_difference, firsts, means) if as_saving else map(estimate, means)
        lines.append(
            {
                "type": "scatter",
                "mode": "lines+markers",
                "name": study.name(key),
                "x": [band.label for band in study.bands],
                "y": [point["mean"] for point in points],
                "marker": {"color": colour, "symbol": symbol, "size": 8},
            }
        )
    axes = {
        "xaxis": {"type": "category"},
        "yaxis": {"title": {"text": title}, "hoverformat": ".2f"},
    }
    return {"data": lines, "layout": axes | {"height": 420}}


def operating_and_waiting(study: Study) -> Chart:
    rows, price = study.rows.values(), study.scenario.costs.wait_per_min
    operating = [(row.mean("dispatch_cost") or 0) + (row.mean("running_cost") or 0) for row in rows]
    waiting = [price * (row.mean("wait_min") or 0) for row in rows]
    return _cost_bars(study, {"Operating": operating, "Waiting": waiting}, "group")


def costs_by_scenario(study: Study) -> Chart:
    rows = study.rows.values()
    costs = {name: [row.mean(metric) or 0 for row in rows] for metric, name in _COSTS.items()}
    return _cost_bars(study, costs, "stack")


def _cost_bars(study: Study, costs: dict[str, list[float]], mode: str) -> Chart:
    names = [study.name(key) for key in study.rows]
    bars = [
        {"type": "bar", "orientation": "h", "name": name, "y": names, "x": values}
        for name, values in costs.items()
    ]
    title = f"Cost ({label(study.scenario.costs.currency)})"
    return _by_scenario(bars, title, ",.0f", barmode=mode, legend={"traceorder": "normal"})


def _by_scenario(data: list[dict[str, Any]], title: str, digits: str, **layout: Any) -> Chart:
    xaxis = {"title": {"text": title}, "hoverformat": digits}
    yaxis = {"type": "category", "autorange": "reversed", "ticklabelstandoff": 6}
    return {"data": data, "layout": {"xaxis": xaxis, "yaxis": yaxis, **layout}}
