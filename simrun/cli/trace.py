"""Reading a run's trace in the terminal."""

import io
import os
import shutil
import sys
from collections.abc import Iterable
from functools import partial
from pathlib import Path
from typing import Annotated

import typer

from simrun.cli.options import flag

_NO_MATCH = "No event passes all of these filters. Try fewer of them."


_filter = partial(flag, panel="Filters")
_question = partial(flag, panel="Questions")


def trace(
    run: Annotated[
        Path, typer.Argument(metavar="RUN", help="A run's result folder, or its trace.jsonl.")
    ],
    replication: Annotated[str, _filter("--replication", "N|all", "Which day.")] = "1",
    route: Annotated[str | None, _filter("--route", "NAME", "One route of a network.")] = None,
    module: Annotated[int | None, _filter("--module", "N", "One module's duty.")] = None,
    trip: Annotated[int | None, _filter("--trip", "N", "One trip. Alone: its timetable.")] = None,
    rider: Annotated[
        str | None, _filter("--rider", "ID", "One rider. Alone: their journey.")
    ] = None,
    stop: Annotated[str | None, _filter("--stop", "ID|NAME", "One stop.")] = None,
    kinds: Annotated[
        list[str] | None,
        _filter("--event", "KIND", "Such as hold, skip or left_behind. Repeatable."),
    ] = None,
    start: Annotated[str | None, _filter("--from", "TIME", "From this time, like 07:30.")] = None,
    end: Annotated[str | None, _filter("--to", "TIME", "Up to this time.")] = None,
    waits: Annotated[
        bool, _question("--waits", "", "The longest waits, and their causes.")
    ] = False,
    bunching: Annotated[
        bool, _question("--bunching", "", "Where and between which trips bunching began.")
    ] = False,
    why: Annotated[
        bool, _question("--why", "", "Why buses held or skipped, and why they did not.")
    ] = False,
    as_log: Annotated[
        bool, typer.Option("--log", help="A line for each event, even for one trip or rider.")
    ] = False,
    csv: Annotated[
        str | None, flag("--csv", "FILE", "Save the events as CSV. With -, print them.")
    ] = None,
    force: Annotated[bool, typer.Option("--force", help="Replace the --csv file.")] = False,
) -> None:
    """Read what happened in a run: a trip, a rider, a module or a log.

    Try: simrun trace RUN --trip 12
    """
    from attrs import evolve

    from scenarios.checks.messages import count
    from simrun.cli.terminal import results, tell
    from simrun.results.traces import filters
    from simrun.results.traces.export import csv_rows, save_csv
    from simrun.results.traces.layout import Page
    from simrun.results.traces.questions import bunching_lines, wait_lines
    from simrun.results.traces.reader import open_trace
    from simrun.results.traces.views import duty_lines, view_lines

    asked = {"--waits": waits, "--bunching": bunching, "--why": why, "--module": module is not None}
    asked |= {"--csv": csv is not None, "--log": as_log} if waits or bunching else {}
    if len(given := [name for name, is_given in asked.items() if is_given]) > 1:
        raise typer.BadParameter(f"it does not go with {given[1]}.", param_hint=given[0])
    source = open_trace(run).on_route(route)
    from_ms, to_ms = filters.parse_window(start, end)
    wanted = filters.Filter(
        replication=filters.parse_replication(replication),
        trip=trip,
        rider=rider,
        stops=filters.parse_stop(stop, [source.route] if route else source.routes.values()),
        kinds=filters.parse_kinds(kinds or []),
        from_ms=from_ms,
        to_ms=to_ms,
    )
    if csv is None:
        console = results()
        coloured = console.color_system not in (None, "windows") and not console.no_color
        page = Page(shutil.get_terminal_size((0, 0)).columns or None, coloured)
        if waits or bunching:
            lines = (wait_lines if waits else bunching_lines)(source, wanted, page)
        elif module is not None:
            lines = duty_lines(source, module, wanted, page)
        else:
            lines = view_lines(source, wanted, page, as_log=as_log, why=why)
        found = _print(f"{line}\n" for line in lines)
    elif module is not None:
        raise typer.BadParameter("a module's duty is in the run's duties.csv.", param_hint="--csv")
    else:
        records = filters.select(source, evolve(wanted, decisions=why))
        if csv == "-":
            found = _print_csv(csv_rows(source, records))
        else:
            found = save_csv(source, records, Path(csv), force)
            tell(f"Wrote {count(found, 'event')} to {csv}")
        if source.header["note"]:
            tell(source.header["note"], "note")
    if not found:
        tell(_NO_MATCH)


def _print_csv(rows: Iterable[str]) -> int:
    """Exact UTF-8 for a program, and harmless text for a terminal. Return the number of events."""
    from simrun.writing import printable

    if sys.stdout.isatty():
        rows = map(printable, rows)
    elif isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(encoding="utf-8", errors="replace", newline="")
    return _print(rows) - 1


def _print(lines: Iterable[str]) -> int:
    """Write lines and count them. A reader that has had enough, like `head`, is no error."""
    written = 0
    try:
        for line in lines:
            sys.stdout.write(line)
            written += 1
        sys.stdout.flush()
    except BrokenPipeError:
        # Python flushes once more as it exits, and would complain then.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        raise typer.Exit from None
    return written
