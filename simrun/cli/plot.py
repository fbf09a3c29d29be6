"""``simrun plot``: a result's main picture, as a file for a paper."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Argument, Option

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def plot(
    run: Annotated[
        Path, Argument(metavar="RUN", help="The result folder of a run or of a comparison.")
    ],
    out: Annotated[Path, Option("--out", metavar="FILE", help="A .png, .svg or .pdf file.")],
    replication: Annotated[
        int | None, Option("--replication", metavar="N", help="The day to draw.", show_default="1")
    ] = None,
    start: Annotated[
        str | None, Option("--from", metavar="TIME", help="Begin here, such as 07:00.")
    ] = None,
    end: Annotated[str | None, Option("--to", metavar="TIME", help="End here.")] = None,
    force: Annotated[bool, Option("--force", help="Replace the file if it exists.")] = False,
) -> None:
    """Save a run's time-space diagram, or a comparison's chart, as PNG, SVG or PDF."""
    from sim import InputError
    from simrun.cli.terminal import tell
    from simrun.report.static import check_target, save_figure

    check_target(out, force)
    if not (run / "comparison.json").is_file():
        figure = _time_space(run, 1 if replication is None else replication, start, end)
    elif (replication, start, end) == (None, None, None):
        from simrun.studies.compare.figure import comparison_figure

        figure = comparison_figure(run)
    else:
        raise InputError(
            f"{run}: holds a comparison, whose chart covers whole days and all replications. "
            "Leave out --replication, --from and --to."
        )
    save_figure(figure, out, force)
    tell(f"The picture is in {out}")


def _time_space(run: Path, replication: int, start: str | None, end: str | None) -> "Figure":
    from scenarios.checks.messages import at
    from scenarios.tables.times import time_flag
    from sim import InputError
    from simrun.report.diagram import time_space_figure
    from simrun.results.traces.reader import open_trace

    from_ms, to_ms = time_flag("--from", start), time_flag("--to", end)
    if from_ms is not None and to_ms is not None and to_ms <= from_ms:
        raise InputError(
            f"--to {end} is not after --from {start}. Write a time after midnight like 25:10."
        )
    trace = open_trace(run)
    outcome = trace.outcome(replication)
    title = f"{outcome.scenario.name}, policy {trace.header['policy']}, replication {replication}"
    with at(run):
        return time_space_figure(outcome, title, from_ms, to_ms)
