"""A run's summary as a table."""

from typing import Any

from rich import box
from rich.table import Table

from simrun.cli.terminal import plain, print_heading, results
from simrun.report.measures import sections


def print_summary(summary: dict[str, Any]) -> None:
    reps, metrics = summary["reps"], summary["metrics"]
    table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False)
    table.add_column("Measure")
    table.add_column("Mean" if reps > 1 else "Value", justify="right")
    if reps > 1:
        table.add_column("95% interval", justify="right")
    table.add_column("Unit")
    for measures in sections(metrics, summary["currency"]).values():
        for measure in measures:
            value = metrics[measure.key]
            interval = "" if value["ci95"] is None else f"± {measure.show(value['ci95'])}"
            cells = [measure.label, measure.show(value["mean"]), *[interval] * (reps > 1)]
            style = "bold" if measure.key == "total_cost" else ""
            table.add_row(*map(plain, [*cells, measure.unit]), style=style)
        table.add_section()
    print_heading(summary, f"policy {summary['policy']}")
    results().print(table)
