"""The trade-off between operator cost and waiting, as a page and as a figure for papers."""

from collections.abc import Iterator
from itertools import cycle
from pathlib import Path
from typing import NamedTuple

from matplotlib.figure import Figure

from simrun.report.page import Section, Table, write_page
from simrun.report.static import new_figure
from simrun.report.style import MUTED, PALETTE, Chart, label
from simrun.running.summary import interval_note
from simrun.studies.tradeoff import wording
from simrun.studies.tradeoff.savings import efficient
from simrun.writing import Document

_WAIT_AXIS = "Mean wait, min"
_AXES = ("mean_wait_min", "operator_cost")
_MARKERS = (("circle", "o"), ("square", "s"), ("diamond", "D"), ("triangle-up", "^"))


class _Fleet(NamedTuple):
    name: str
    colour: str
    markers: tuple[str, str]  # plotly's name, and matplotlib's
    points: list[Document]
    curve: list[tuple[float, float]]


def _fleets(tradeoff: Document) -> Iterator[_Fleet]:
    rows = [row for row in tradeoff["points"] if row["mean_wait_min"] is not None]
    names = dict.fromkeys(row["buses"] for row in rows)
    for name, colour, markers in zip(names, cycle(PALETTE), cycle(_MARKERS)):
        own = [row for row in rows if row["buses"] == name]
        yield _Fleet(name, colour, markers, own, efficient(rows, name))


def _cost_axis(tradeoff: Document) -> str:
    return f"Operator cost, {tradeoff['currency']}"


def write_tradeoff_page(path: Path, tradeoff: Document) -> None:
    savings = wording.savings_table(tradeoff)
    write_page(
        path,
        title=f"{tradeoff['scenario']}: operator cost against waiting",
        lead=wording.tradeoff_lead(tradeoff),
        notes=[tradeoff["note"], *wording.tradeoff_cautions(tradeoff)],
        sections=[
            Section(
                "The trade-off",
                f"Each point is a plan for one value of waiting time, over {tradeoff['reps']} "
                "replications, with 95% intervals. The vertical gap between two lines is the "
                "saving at equal service.",
                _chart(tradeoff),
            ),
            Section(
                "The saving at equal service",
                "The cost of fixed buses is read off their line, between two points. "
                + interval_note(tradeoff),
                table=Table(savings[0], savings[1:]),
            ),
        ],
    )


def _chart(tradeoff: Document) -> Chart:
    data = []
    for fleet in _fleets(tradeoff):
        shared = {"type": "scatter", "name": label(fleet.name), "legendgroup": label(fleet.name)}
        line = {
            "mode": "lines",
            "x": [wait_min for wait_min, _ in fleet.curve],
            "y": [cost for _, cost in fleet.curve],
            "line": {"color": fleet.colour},
            "hoverinfo": "skip",
            "showlegend": False,
        }
        symbols = [fleet.markers[0] if row["serves_all"] else "x" for row in fleet.points]
        dots = {
            "mode": "markers",
            "x": [row["mean_wait_min"] for row in fleet.points],
            "y": [row["operator_cost"] for row in fleet.points],
            "marker": {"color": fleet.colour, "size": 9, "symbol": symbols},
            **{
                f"error_{axis}": {
                    "array": [row[f"{key}_ci95"] or 0 for row in fleet.points],
                    "color": fleet.colour,
                    "thickness": 1,
                }
                for axis, key in zip("xy", _AXES, strict=True)
            },
            "customdata": [
                [row[key] for key in ("wait_per_min", "trips", "unserved")] for row in fleet.points
            ],
            "hovertemplate": "Wait %{x:.2f} min, cost %{y:,.0f}<br>waiting valued at "
            "%{customdata[0]} a minute<br>%{customdata[1]:.0f} trips, "
            "%{customdata[2]:.1f} unserved",
        }
        data += [shared | line, shared | dots]
    layout = {
        "height": 480,
        "xaxis": {"title": {"text": _WAIT_AXIS}},
        "yaxis": {"title": {"text": label(_cost_axis(tradeoff))}, "tickformat": ",.0f"},
    }
    return {"data": data, "layout": layout}


def tradeoff_figure(tradeoff: Document) -> Figure:
    figure = new_figure(7, 4.8)
    axes = figure.subplots()
    for fleet in _fleets(tradeoff):
        waits_min, costs = ([point[part] for point in fleet.curve] for part in (0, 1))
        axes.plot(waits_min, costs, color=fleet.colour, marker=fleet.markers[1], label=fleet.name)
        for row in fleet.points:
            marker = fleet.markers[1] if row["serves_all"] else "x"
            (x, y), (dx, dy) = ([row[key + end] for key in _AXES] for end in ("", "_ci95"))
            axes.errorbar(x, y, dy, dx, marker, color=fleet.colour, elinewidth=1)
    axes.set(xlabel=_WAIT_AXIS, ylabel=_cost_axis(tradeoff), title=tradeoff["scenario"])
    axes.yaxis.set_major_formatter("{x:,.0f}")
    axes.spines[["top", "right"]].set_visible(False)
    axes.grid(alpha=0.25)
    if axes.lines:
        axes.legend(frameon=False)
    figure.supxlabel(tradeoff["note"], fontsize=8, color=MUTED)
    return figure
