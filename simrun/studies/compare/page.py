"""A comparison's page."""

from pathlib import Path

from simrun.report.measures import Measure, sections
from simrun.report.page import Section, Table, write_page
from simrun.report.style import BLUE, MUTED, PALETTE, Chart, label
from simrun.running.summary import interval_note, with_peaks
from simrun.studies.compare import wording
from simrun.writing import Document

_CHARTED = ("total_cost", "mean_wait_min", "mean_ride_min", "headway_cv")
_COSTS = ("dispatch_cost", "running_cost", "passenger_cost", "unserved_cost", "fleet_cost")


def write_comparison_page(path: Path, comparison: Document) -> None:
    measures, costs = wording.measures_of(comparison), wording.cost_table(comparison)
    baseline = wording.baseline_of(comparison)["policy"]
    paired = (
        f"Every policy met the same {comparison['reps']} days. Differences from {baseline} are "
        f"taken day by day, with 95% intervals. {interval_note(comparison)}"
    )
    write_page(
        path,
        title=f"{comparison['scenario']}: {len(comparison['policies'])} policies compared",
        lead=wording.comparison_lead(comparison),
        notes=[comparison["note"], *wording.comparison_cautions(comparison)],
        sections=[
            Section("Total cost", paired, table=Table(costs[0], costs[1:])),
            *(
                Section(
                    f"{measures[key].label}: difference from {baseline}",
                    figure=_differences(comparison, measures[key]),
                    half=True,
                )
                for key in _CHARTED
            ),
            Section("Where the cost goes", figure=_breakdown(comparison, measures)),
            Section(
                "Every measure",
                f"Means, and in brackets the difference from {baseline}. {wording.UNSURE_NOTE}",
                table=_every_measure(comparison),
            ),
        ],
    )


def _rows(comparison: Document) -> Document:
    """A row for each policy, by number, so that two with one name keep a row each."""
    names = [label(entry["policy"]) for entry in comparison["policies"]]
    axis = {"tickvals": list(range(len(names))), "ticktext": names, "zeroline": False}
    return {"height": 110 + 36 * len(names), "yaxis": axis | {"range": [len(names) - 0.5, -0.5]}}


def _differences(comparison: Document, measure: Measure) -> Chart:
    entries = comparison["policies"]
    found = [entry["differences"][measure.key] for entry in entries]
    dots = {
        "type": "scatter",
        "mode": "markers",
        "x": [each["mean"] for each in found],
        "y": list(range(len(found))),
        "error_x": {"array": [each["ci95"] or 0 for each in found], "color": MUTED},
        "marker": {
            "size": 11,
            "color": BLUE,
            "symbol": ["circle" if each["distinguishable"] else "circle-open" for each in found],
        },
        "text": [f"{label(e['policy'])}: {wording.difference_cell(measure, e)}" for e in entries],
        "hoverinfo": "text",
    }
    title = f"{label(measure.unit)}; a hollow dot is not distinguishable from zero"
    axis = {"title": {"text": title}, "zerolinecolor": MUTED}
    return {"data": [dots], "layout": _rows(comparison) | {"xaxis": axis}}


def _breakdown(comparison: Document, measures: dict[str, Measure]) -> Chart:
    entries = comparison["policies"]
    bars = [
        {
            "type": "bar",
            "orientation": "h",
            "name": measures[key].label.strip(),
            "x": [entry["metrics"][key]["mean"] for entry in entries],
            "y": list(range(len(entries))),
            "marker": {"color": colour},
            "hovertemplate": "%{x:,.0f}",
        }
        for key, colour in zip(_COSTS, PALETTE, strict=False)
        if key in measures
    ]
    layout = {
        "barmode": "stack",
        "legend": {"traceorder": "normal"},
        "xaxis": {"title": {"text": label(comparison["currency"])}},
    }
    return {"data": bars, "layout": _rows(comparison) | layout}


def _every_measure(comparison: Document) -> Table:
    entries, baseline = comparison["policies"], wording.baseline_of(comparison)

    def cell(measure: Measure, entry: Document) -> str:
        mean = measure.show(with_peaks(entry)[measure.key]["mean"])
        is_paired = entry is not baseline and measure.key in entry["differences"]
        return f"{mean} ({wording.difference_cell(measure, entry)})" if is_paired else mean

    rows = []
    for heading, measures in sections(with_peaks(baseline), comparison["currency"]).items():
        rows.append([heading])
        rows += [[m.label, m.unit, *(cell(m, entry) for entry in entries)] for m in measures]
    return Table(["Measure", "Unit", *(entry["policy"] for entry in entries)], rows)
