"""A sweep's page: cost and waiting along one varied key, with a line for each policy."""

from collections import defaultdict
from collections.abc import Iterator
from itertools import cycle
from pathlib import Path
from typing import Any

from simrun.report.measures import Measure
from simrun.report.page import Section, Table, write_page
from simrun.report.style import PALETTE, Chart, label
from simrun.running.summary import interval_note
from simrun.studies.sweep.table import COST, WAIT, overview, sweep_cautions
from simrun.studies.sweep.tuning import verdicts
from simrun.writing import Document

_MOST_PANELS = 24
_SYMBOLS = ("circle", "square", "diamond", "triangle-up", "cross")


def write_sweep_page(path: Path, sweep: Document) -> None:
    rows = overview(sweep)
    write_page(
        path,
        title=f"{sweep['scenario']}: a sweep of {len(sweep['cells'])} cells",
        lead=" ".join(verdicts(sweep)) or _lead(sweep),
        notes=[sweep["note"], *(text[0].upper() + text[1:] for text in sweep_cautions(sweep))],
        sections=[
            *_panels(sweep),
            Section(
                "Every cell",
                f"Means of {sweep['reps']} replications on the same days, with 95% intervals. "
                f"{interval_note(sweep)} sweep.csv has every replication and measure.",
                table=Table(rows[0], rows[1:]),
            ),
        ],
    )


def _lead(sweep: Document) -> str:
    costs: dict[str, list[tuple[float, str]]] = defaultdict(list)
    for cell in (cell for cell in sweep["cells"] if "metrics" in cell):
        costs[repr(cell["settings"])].append(
            (cell["metrics"]["total_cost"]["mean"], cell["policy"])
        )
    if not costs:
        return "Every cell failed."
    if max(map(len, costs.values())) == 1:
        means = [cost for ((cost, _),) in costs.values()]
        return f"A day costs {min(means):,.0f} to {max(means):,.0f} {sweep['currency']}."
    winners = [min(each)[1] for each in costs.values()]
    best = max(dict.fromkeys(winners), key=winners.count)
    return (
        f"{best} has the lowest mean cost under {winners.count(best)} of {len(winners)} settings."
    )


def _panels(sweep: Document) -> Iterator[Section]:
    """The key with the most values goes across, and the other keys' values make the panels."""
    across = max(sweep["varied"], key=lambda key: len(sweep["varied"][key]), default=None)
    panels = defaultdict(list)
    for cell in sweep["cells"]:
        others = (f", {key} = {value}" for key, value in cell["settings"].items() if key != across)
        panels["".join(others)].append(cell)
    for title, cells in list(panels.items())[:_MOST_PANELS]:
        for measure in (COST._replace(label=f"Total cost, {sweep['currency']}"), WAIT):
            yield Section(measure.label + title, figure=_chart(cells, across, measure), half=True)
    if len(panels) > _MOST_PANELS:
        yield Section("More settings", f"Only {_MOST_PANELS} of {len(panels)} panels are drawn.")


def _chart(cells: list[Document], across: str | None, measure: Measure) -> Chart:
    def place(cell: Document) -> Any:
        return cell["settings"][across] if across else cell["policy"]

    is_numeric = all(type(place(cell)) in (int, float) for cell in cells)
    policies, data = dict.fromkeys(cell["policy"] for cell in cells), []
    for policy, colour, symbol in zip(policies, cycle(PALETTE), cycle(_SYMBOLS)):
        own = [cell for cell in cells if cell["policy"] == policy and "metrics" in cell]
        own = sorted(own, key=place) if is_numeric else own
        values = [cell["metrics"][measure.key] for cell in own]
        data.append(
            {
                "type": "scatter",
                "mode": "lines+markers" if is_numeric else "markers",
                "name": label(policy),
                "x": [place(cell) if is_numeric else label(place(cell)) for cell in own],
                "y": [value["mean"] for value in values],
                "error_y": {"array": [value["ci95"] or 0 for value in values], "thickness": 1},
                "marker": {"color": colour, "symbol": symbol, "size": 8},
            }
        )
    axis = {
        "title": {"text": label(across or "policy")},
        "type": "linear" if is_numeric else "category",
    }
    figures = {"hoverformat": f",.{measure.decimals}f"}
    return {"data": data, "layout": {"xaxis": axis, "yaxis": figures, "showlegend": bool(across)}}
