"""Read the table of running times by time of day."""

from pathlib import Path

from attrs import evolve

from scenarios.checks.messages import Problems, count, show, warn
from scenarios.checks.values import SECONDS
from scenarios.reading.stop_lookup import StopLookup
from scenarios.reading.stopping import as_observed
from scenarios.tables.row_times import TimeSettings, timed_rows
from scenarios.tables.rows import Columns, read_table
from sim import Route
from sim.model.clock import format_clock

_COLUMNS = Columns(
    required=("stop_id", "time", "run_s"), optional=("headway_s",), numeric=("time", "run_s")
)


RunTimes = dict[tuple[int, int], float]
"""Running times in seconds, by the stop that the link leaves and the time in milliseconds."""


def add_run_times(route: Route, path: Path, times: TimeSettings, problems: Problems) -> Route:
    """Give the route's links their observed times. A `run_s` of 0 or none is no observation."""
    table = read_table(path, _COLUMNS, problems)
    earlier_problems = len(problems)
    names = StopLookup(route)
    observed: RunTimes = {}
    headways_s: RunTimes = {}
    lines: dict[tuple[int, int], int] = {}
    for row, times_ms in timed_rows(table, ["time"], times):
        stop = table.try_read(row, "stop_id", names.call)
        run_s = table.try_number(row, "run_s", SECONDS) if row.text("run_s") else 0
        if stop is None or not times_ms or not run_s:
            continue
        time_ms = times_ms[0]
        if row.text("headway_s"):
            headways_s[stop, time_ms] = table.try_number(row, "headway_s", SECONDS) or 0
        line = lines.setdefault((stop, time_ms), row.line)
        if (earlier_s := observed.setdefault((stop, time_ms), run_s)) != run_s:
            table.report(
                row,
                "run_s",
                f"gives {run_s:g} s from {show(route.stops[stop].id)} at {format_clock(time_ms)}, "
                f"but row {line} gives {earlier_s:g} s. Keep one, or their mean.",
            )
    if not observed and len(problems) == earlier_problems:
        warn(f"{path}: has no run_s above 0, so every link keeps the time in the stops table.")
    return with_run_times(route, along_links(path, observed, route, "row"), headways_s)


def along_links(path: Path, run_times: RunTimes, route: Route, noun: str) -> RunTimes:
    """Leave out, with a warning, the times from the last stop of a line."""
    kept = {key: run_s for key, run_s in run_times.items() if key[0] < len(route.links)}
    if beyond := len(run_times) - len(kept):
        warn(
            f"{path}: left out {count(beyond, noun)} for {show(route.stops[-1].id)}, where the "
            "line ends. A link is named by the stop that it leaves."
        )
    return kept


def with_run_times(route: Route, run_times: RunTimes, headways_s: RunTimes) -> Route:
    """`headways_s` are those of the buses that were observed, where a time includes stopping."""
    by_link: list[list[tuple[int, int]]] = [[] for _ in route.links]
    for key in sorted(run_times):
        by_link[key[0]].append(key)
    links = (
        evolve(
            as_observed(link),
            run_times=tuple((key[1], run_times[key]) for key in keys),
            headways_s=tuple(headways_s.get(key, 0) for key in keys),
        )
        for link, keys in zip(route.links, by_link, strict=True)
    )
    return evolve(route, links=tuple(links))
