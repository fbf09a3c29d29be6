"""Turn a user's table of observed link times into the scenario's table of running times."""

import datetime
import re
import warnings
from collections import Counter, defaultdict
from collections.abc import Mapping, Sequence
from functools import cache
from pathlib import Path
from statistics import fmean

import numpy as np

from scenarios.arrays import NONE, Floats, Ints
from scenarios.checks.messages import FlagsNeeded, at, count, counted, show, show_few, warn
from scenarios.checks.values import SECONDS, checked, one_of
from scenarios.importers.arrivals import timetable
from scenarios.importers.arrivals.days import choose_days
from scenarios.importers.arrivals.trips import read_trips, warn_of_faults
from scenarios.importers.arrivals.visits import ROLES as VISIT_ROLES
from scenarios.importers.arrivals.visits import Source
from scenarios.reading.run_times import RunTimes, along_links, with_run_times
from scenarios.reading.stop_lookup import StopLookup
from scenarios.tables.column_times import SERVICE_DATES, TimeFormat, day_to_read, read_timestamps
from scenarios.tables.columns import NO_VALUE, ColumnTable, fitting
from scenarios.tables.files import column_name, open_table
from scenarios.tables.numerals import decimal_mark, parse_number
from scenarios.tables.roles import Role, Roles, combined
from scenarios.tables.times import DAY_MS, UNITS_S
from sim import InputError, Route

_WHEN = "time minute second"
_RUN = "run running run_time running_time travel_time link_time duration"
ROLES = Roles(
    "--link-column",
    {
        "time": Role(
            "the time of the observation",
            [["time", "start", "departure", *combined("from start departure", _WHEN)]],
            required=True,
            holds="time",
        ),
        "end": Role("the end of the period", [["end", *combined("to end", _WHEN)]]),
        "date": Role("the date", [SERVICE_DATES, ["date"]]),
        "stop": Role(
            "the link's first stop",
            [[*combined("stop from_stop from_station start_stop origin", "- id"), "from"]],
            holds="stop",
        ),
        "to": Role(
            "the link's last stop",
            [[*combined("to_stop to_station end_stop next_stop destination", "- id"), "to"]],
            holds="stop",
        ),
        "run": Role(
            "the running time", [combined(_RUN, "- s sec seconds min minutes")], holds="number"
        ),
    },
)

_UNIT_ENDINGS = {"s": "s", "sec": "s", "seconds": "s", "min": "min", "minutes": "min"}
_QUARTER_MS = 900_000
_NUMBERED = re.compile(r"(\D*)(\d{1,6})")
_DURATION = re.compile(r"(\d\d?):([0-5]\d):([0-5]\d(?:\.\d+)?)")


def read_link_times(
    path: Path,
    route: Route,
    time_format: TimeFormat,
    first_number: int | None = None,
    columns: Sequence[str] = (),
    unit: str | None = None,
) -> RunTimes:
    """Read a row for each observation, or a column for each link. Equal times are averaged."""
    if unit is not None:
        checked("--link-unit", unit, one_of(UNITS_S))
    if _has_stop_times(path, columns):
        return _between_arrivals(path, route, time_format, first_number)
    lookup = StopLookup(route, first_number)
    table = ROLES.read(path, columns, is_stop=lookup.matches)
    names = table.roles
    if ("stop" in names) != ("run" in names):
        raise ROLES.refusal(table, {"run" if "stop" in names else "stop": []}, lookup.matches)
    times_ms = _times(table, time_format)
    links: Mapping[str, Ints]
    if "to" in names and "stop" in names:
        links = {names["run"]: _next_stops(table, lookup, route, times_ms)}
    elif "stop" in names:
        links = {names["run"]: _stops(table, lookup)}
    else:
        free = [name for name in table.columns if name not in names.values()]
        wide = _link_columns(table, free, route, first_number)
        links = {name: np.full(len(times_ms), stop) for name, stop in wide.items()}
    means = _mean_times(table, links, times_ms, unit)
    if all(stop >= len(route.links) for stop, _ in means):
        raise InputError(f"{path}: has no link time above 0. Check the columns.")
    run_times = along_links(path, means, route, "time")
    seen = {stop for stop, _ in run_times}
    if unseen := [route.stops[stop].id for stop in range(len(route.links)) if stop not in seen]:
        warn(f"{path}: has no time from {show_few(unseen)}, so the stops table's run_s is kept.")
    return run_times


def with_link_times(
    route: Route, run_times: RunTimes, headway_s: float | None, passing_ms: Sequence[Floats]
) -> Route:
    """Mark the times with `headway_s`, or else with that of the buses passing each stop."""
    headways_s = dict.fromkeys(run_times, checked("--link-headway-s", headway_s or 0, SECONDS))
    for stop, buses_ms in enumerate(passing_ms if headway_s is None else ()):
        keys = [key for key in run_times if key[0] == stop]
        found_s = timetable.headways_s(buses_ms, np.array([time_ms for _, time_ms in keys]))
        headways_s |= zip(keys, found_s.tolist(), strict=True)
    return with_run_times(route, run_times, headways_s)


def _has_stop_times(path: Path, columns: Sequence[str]) -> bool:
    """Test for a table of each trip's times at its stops, with no running times."""
    with warnings.catch_warnings(action="ignore"):
        names = [
            column_name(cell)
            for cell in open_table(path, ("trip_id", "stop_id"), stream=True).header
        ]

    def has(role: Role) -> bool:
        return any(fitting(names, group) for group in role.names)

    is_by_trip = has(VISIT_ROLES["trip"]) and has(VISIT_ROLES["stop"])
    return is_by_trip and not has(ROLES.roles["run"]) and not columns


def _between_arrivals(
    path: Path, route: Route, time_format: TimeFormat, first_number: int | None
) -> RunTimes:
    """Take the time from leaving each stop to leaving the next, averaged in quarters of an hour."""

    def days(dates: Sequence[datetime.date]) -> Sequence[datetime.date]:
        return [date for date in dates if date == time_format.date] or choose_days(None)(dates)

    observed = read_trips(Source(path, time_format, days, first_number), route)
    warn_of_faults(observed.rows)
    time_ms, quarters = observed.trips.time_ms, defaultdict(list)
    run_ms = np.diff(time_ms)
    for trip, stop in np.argwhere(run_ms >= 0).tolist():
        quarters[stop, time_ms[trip, stop] // _QUARTER_MS].append(
            (time_ms[trip, stop], run_ms[trip, stop])
        )
    means = ((stop, *np.mean(seen, axis=0).tolist()) for (stop, _), seen in quarters.items())
    return {(stop, int(round(at_ms, -3))): max(ms / 1000, 1) for stop, at_ms, ms in means}


def _next_stops(table: ColumnTable, lookup: StopLookup, route: Route, times_ms: Ints) -> Ints:
    """Find each row's link. A row that does not lead to the next stop loses its time."""
    starts, ends = table["stop"], table["to"]

    @cache
    def link(start: int, end: int) -> int:
        following = lookup.matches(ends.values[end])
        calls = (c for c in lookup.matches(starts.values[start]) if c < len(route.links))
        return next((call for call in calls if (call + 1) % len(route.stops) in following), NONE)

    links = np.array(list(map(link, starts.codes.tolist(), ends.codes.tolist())), np.int64)
    lines = table.lines[(links == NONE) & (times_ms != NONE)].tolist()
    if len(lines) and (links == NONE).all():
        advice, flags = lookup.advice(table.path, starts.values)
        raise FlagsNeeded(
            f"{table.path}: has no row from a stop of the route to the next. {advice}", *flags
        )
    if lines:
        which = "whose second stop is not the next on the route"
        warn(f"{table.path}: left out {counted(lines, 'row', which)}.")
    times_ms[links == NONE] = NONE
    return links


def _times(table: ColumnTable, time_format: TimeFormat) -> Ints:
    """Return each row's time or the middle of its period, and `NONE` on other days."""
    start = read_timestamps(table, "time", time_format)
    days = start.service_day
    is_one_day = len(np.unique(days)) == 1  # Its traffic may then stand for any other day's.
    day = day_to_read(table, days[start.readable], None if is_one_day else time_format.date)
    today = ~start.readable | (days == day)
    if not today.all():
        warn(f"{table.path}: left out {count(int((~today).sum()), 'row')} not on --date.")
    start_ms = end_ms = start.on_day(day)
    if "end" in table.roles:
        end_ms = read_timestamps(table, "end", time_format).on_day(day)
    for role, times_ms in (("time", start_ms), ("end", end_ms)):
        if len(lines := table.lines[today & (times_ms == NONE)]):
            raise InputError(
                f"{table.path}, row {lines[0]}, {table.roles[role]}: is not a time of the service "
                "day. Write it like 08:05, or check --time-unit."
            )
    return np.where(today, start_ms + (end_ms - start_ms) % DAY_MS // 2, NONE)


def _stops(table: ColumnTable, lookup: StopLookup) -> Ints:
    column, name, stops = table["stop"], table.roles["stop"], []
    for code, label in enumerate(column.values):
        try:
            stops.append(lookup.call(label))
        except InputError as error:
            line = table.lines[column.codes == code][0]
            advice, _ = lookup.advice(table.path, column.values)
            raise InputError(f"{table.path}, row {line}, {name}: {error} {advice}") from None
    return column.per_row(stops)


def _link_columns(
    table: ColumnTable, names: Sequence[str], route: Route, first_number: int | None
) -> dict[str, int]:
    """Match each column of a wide table to the stop that its link leaves."""
    lookup = StopLookup(route, first_number)
    numbered = [match for name in names if (match := _NUMBERED.fullmatch(name))]
    commonest = [prefix for prefix, _ in Counter(match[1] for match in numbered).most_common(1)]
    series = {match[0]: match[2] for match in numbered if match[1] in commonest}
    if first_number is None:
        links = _named_columns(names, route)
    else:
        links = {
            name: calls[0] for name, label in series.items() if (calls := lookup.matches(label))
        }
    unmatched = [name for name in series if name not in links]
    if not links or (unmatched and (len(unmatched) < len(series) or len(series) > len(links))):
        cause = f"the column {show(unmatched[0])} names no stop" if unmatched else "has no link"
        advice, _ = lookup.advice(table.path, series.values())
        raise InputError(
            f"{table.path}: {cause}. {advice} For a table with a row for "
            f"each observation, give --link-column stop=NAME and run=NAME. {table.listing}"
        )
    if unused := [name for name in names if name not in links]:
        warn(f"{table.path}: did not read the columns {show_few(unused)}, which name no stop.")
    return links


def _named_columns(names: Sequence[str], route: Route) -> dict[str, int]:
    by_id, by_name = defaultdict(list), defaultdict(list)
    for index, stop in enumerate(route.stops):
        by_id[column_name(stop.id)].append(index)
        by_name[column_name(stop.name)].append(index)
    return {name: stops[0] for name in names if len(stops := by_id[name] or by_name[name]) == 1}


def _mean_times(
    table: ColumnTable, links: Mapping[str, Ints], times_ms: Ints, unit: str | None
) -> RunTimes:
    observed = defaultdict(list)
    mark = decimal_mark({cell for name in links for cell in table.columns[name].values})
    for name, stops in links.items():
        column = table.columns[name]
        ending = name.rpartition("_")[2] if len(links) == 1 else ""
        seconds: dict[int, float] = {}
        for row in np.flatnonzero(times_ms != NONE).tolist():
            if (code := int(column.codes[row])) not in seconds:
                with at(f"{table.path}, row {table.lines[row]}, {name}"):
                    cell_unit = unit or _UNIT_ENDINGS.get(ending)
                    seconds[code] = _seconds(column.values[code], cell_unit, mark, table)
            if seconds[code] >= 0.001:
                observed[int(stops[row]), int(times_ms[row])].append(seconds[code])
    return {key: fmean(each) for key, each in observed.items()}


def _seconds(cell: str, unit: str | None, mark: str | None, table: ColumnTable) -> float:
    if cell.casefold() in NO_VALUE:
        return 0
    if duration := _DURATION.fullmatch(cell):
        return SECONDS(int(duration[1]) * 3600 + int(duration[2]) * 60 + float(duration[3]))
    amount = parse_number(cell, mark, table.usual_decimal_mark)
    if unit is None and amount:
        message = "is a bare number. Give its unit with --link-unit s or min."
        raise FlagsNeeded(message, "--link-unit", "s" if amount > 15 else "min")
    return SECONDS(amount * UNITS_S[unit or "s"])
