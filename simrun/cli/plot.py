"""``simrun plot``: a result's main picture, as a file for a paper."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from simrun.cli.options import flag


def plot(
    run: Annotated[
        Path, Argument(metavar="RUN", help="The result folder of a run or of a comparison.")
    ],
    out: Annotated[Path, flag("--out", "FILE", "A .png, .svg or .pdf file.")],
    replication: Annotated[
        int | None, flag("--replication", "N", "Which day.", default="1")
    ] = None,
    route: Annotated[str | None, flag("--route", "NAME", "Which route of a network.")] = None,
    start: Annotated[str | None, flag("--from", "TIME", "Begin here, such as 07:00.")] = None,
    end: Annotated[str | None, flag("--to", "TIME", "End here.")] = None,
    force: Annotated[bool, Option("--force", help="Replace the file if it exists.")] = False,
) -> None:
    """Save a run's time-space diagram, or a comparison's chart, as PNG, SVG or PDF."""
    from simrun.cli.terminal import tell
    from simrun.report.static import check_target, save_figure
    from simrun.studies.plotting import main_figure

    check_target(out, force)
    save_figure(main_figure(run, replication, start, end, route), out, force)
    tell(f"The picture is in {out}")
