"""The table of running times by time of day."""

from pathlib import Path

from attrs import evolve

from scenarios.checks.messages import count, show, warn
from scenarios.checks.problems import STOP_AT_FIRST, Problems
from scenarios.checks.values import SECONDS
from scenarios.reading.stop_names import StopNames
from scenarios.tables.rows import Columns, read_table
from scenarios.tables.timed_rows import TimeOptions, timed_rows
from sim.model.clock import format_clock
from sim.model.route import Route

_COLUMNS = Columns(required=("stop_id", "time", "run_s"), numeric=("time", "run_s"))


def add_run_times(
    route: Route, path: Path, options: TimeOptions, problems: Problems = STOP_AT_FIRST
) -> Route:
    """Give the route's links their observed times. A `run_s` of 0 or none is no observation."""
    table = read_table(path, _COLUMNS, problems)
    earlier_problems = len(problems)
    names = StopNames(route.stops)
    observed: list[dict[int, float]] = [{} for _ in route.stops]
    lines: dict[tuple[int, int], int] = {}
    for row, times_ms in timed_rows(table, ["time"], options):
        stop = table.try_read(row, "stop_id", names.call)
        run_s = table.try_number(row, "run_s", SECONDS) if row.text("run_s") else 0
        if stop is None or not times_ms or not run_s:
            continue
        time_ms = times_ms[0]
        line = lines.setdefault((stop, time_ms), row.line)
        if (earlier_s := observed[stop].setdefault(time_ms, run_s)) != run_s:
            table.report(
                row,
                "run_s",
                f"gives {run_s:g} s from {show(route.stops[stop].id)} at {format_clock(time_ms)}, "
                f"but row {line} gives {earlier_s:g} s. Keep one, or their mean.",
            )
    if not any(observed) and len(problems) == earlier_problems:
        warn(f"{path}: has no run_s above 0, so every link keeps the time in the stops table.")
    if not route.loop and observed[-1]:
        warn(
            f"{path}: left out {count(len(observed[-1]), 'row')} for {show(route.stops[-1].id)}, "
            "where the line ends. A row gives the time from its stop to the next."
        )
    links = (
        evolve(link, run_times=tuple(sorted(times.items())))
        for link, times in zip(route.links, observed, strict=False)
    )
    return evolve(route, links=tuple(links))
