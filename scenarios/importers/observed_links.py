"""Turn a user's table of observed link times into the scenario's table of running times."""

import re
from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from statistics import fmean

import numpy as np
from attrs import evolve

from scenarios.checks.messages import at, count, first_few, show, warn
from scenarios.checks.values import SECONDS
from scenarios.importers.stop_labels import StopLabels
from scenarios.importers.taps.records import NONE, Ints
from scenarios.tables.files import column_name
from scenarios.tables.moments import Clock, choose_day, read_moments
from scenarios.tables.numerals import decimal_mark, parse_number
from scenarios.tables.roles import Role, Roles, combined
from scenarios.tables.sheet import NO_VALUE, Sheet, read_sheet
from scenarios.tables.times import DAY_MS, UNITS_S
from sim.errors import InputError
from sim.model.route import Route

RunTimes = dict[tuple[int, int], float]
"""Seconds, by the stop that the link leaves and the time in milliseconds."""

_WHEN = "time minute second"
_RUN = "run running run_time running_time travel_time link_time duration"
ROLES = Roles(
    "--link-column",
    {
        "time": Role(
            "the time of the observation",
            [["time", "start", "departure", *combined("from start departure", _WHEN)]],
            required=True,
        ),
        "end": Role("the end of the period", [["end", *combined("to end", _WHEN)]]),
        "date": Role("the date", [["date", "service_date"]]),
        "stop": Role("the link's first stop", [combined("stop from_stop from_station", "- id")]),
        "run": Role("the running time", [combined(_RUN, "- s sec seconds min minutes")]),
    },
)

_UNIT_ENDINGS = {"s": "s", "sec": "s", "seconds": "s", "min": "min", "minutes": "min"}
_NUMBERED = re.compile(r"(\D*)(\d{1,6})")
_DURATION = re.compile(r"(\d\d?):([0-5]\d):([0-5]\d(?:\.\d+)?)")


def read_link_times(
    path: Path,
    route: Route,
    clock: Clock,
    *,
    unit: str | None = None,
    columns: Sequence[str] = (),
    first_number: int | None = None,
) -> RunTimes:
    """Read a row for each observation, or a column for each link. Equal times are averaged."""
    given = ROLES.parse(columns)
    sheet = read_sheet(path, ROLES.likely_names(given))
    names, labels = ROLES.assign(sheet, given), StopLabels(route, first_number)
    if ("stop" in names) != ("run" in names):
        missing = "run" if "stop" in names else "stop"
        raise InputError(
            f"{path}: no column may be {ROLES.roles[missing].meaning}. "
            f"Name it with --link-column {missing}=NAME. {sheet.listing}"
        )
    times_ms = _times(sheet, names, clock)
    links: Mapping[str, Ints]
    if "stop" in names:
        links = {names["run"]: _stops(sheet, names["stop"], labels)}
    else:
        free = [name for name in sheet.names if name not in names.values()]
        wide = _link_columns(sheet, free, route, first_number)
        links = {name: np.full(len(times_ms), stop) for name, stop in wide.items()}
    observed = defaultdict(list)
    for stop, time_ms, run_s in _observations(sheet, links, times_ms, unit):
        observed[stop, time_ms].append(run_s)
    return _means(path, observed, route)


def _times(sheet: Sheet, names: Mapping[str, str], clock: Clock) -> Ints:
    """Each row's time, or the middle of its period; `NONE` on other days."""
    start = read_moments(sheet, names["time"], names.get("date"), clock)
    days = start.service_days(clock)
    if len(np.unique(days)) == 1:  # One day's traffic may stand for another's.
        clock = evolve(clock, date=None)
    day = choose_day(sheet, days[start.readable], clock)
    today = ~start.readable | (days == day)
    if not today.all():
        warn(f"{sheet.path}: left out {count(int((~today).sum()), 'row')} not on --date.")
    ends_ms = {names["time"]: start.on_day(day)}
    if "end" in names:
        end = read_moments(sheet, names["end"], names.get("date"), clock)
        ends_ms[names["end"]] = end.on_day(day)
    for name, times_ms in ends_ms.items():
        if len(lines := sheet.lines[today & (times_ms == NONE)]):
            raise InputError(
                f"{sheet.path}, row {lines[0]}, {name}: is not a time of the service day. "
                "Write it like 08:05, or check --time-unit."
            )
    start_ms, end_ms = ends_ms[names["time"]], ends_ms[names.get("end", names["time"])]
    return np.where(today, start_ms + (end_ms - start_ms) % DAY_MS // 2, NONE)


def _stops(sheet: Sheet, name: str, labels: StopLabels) -> Ints:
    column, stops = sheet.columns[name], []
    for code, label in enumerate(column.values):
        try:
            stops.append(labels.call(label))
        except InputError as error:
            line = sheet.lines[column.codes == code][0]
            raise InputError(
                f"{sheet.path}, row {line}, {name}: {error} {labels.advice(column.values)}"
            ) from None
    return column.spread(stops)


def _link_columns(
    sheet: Sheet, names: Sequence[str], route: Route, first_number: int | None
) -> dict[str, int]:
    """The columns of a wide table, each with the stop that its link leaves."""
    labels = StopLabels(route, first_number)
    numbered = [match for name in names if (match := _NUMBERED.fullmatch(name))]
    commonest = [prefix for prefix, _ in Counter(match[1] for match in numbered).most_common(1)]
    series = {match[0]: match[2] for match in numbered if match[1] in commonest}
    if first_number is None:
        links = _named_columns(names, route)
    else:
        links = {name: calls[0] for name, label in series.items() if (calls := labels.calls(label))}
    strangers = [name for name in series if name not in links]
    if not links or (strangers and (len(strangers) < len(series) or len(series) > len(links))):
        cause = f"the column {show(strangers[0])} names no stop" if strangers else "has no link"
        raise InputError(
            f"{sheet.path}: {cause}. {labels.advice(series.values())} For a table with a row for "
            f"each observation, give --link-column stop=NAME and run=NAME. {sheet.listing}"
        )
    if unused := [show(name) for name in names if name not in links]:
        warn(f"{sheet.path}: did not read the columns {first_few(unused)}, which name no stop.")
    return links


def _named_columns(names: Sequence[str], route: Route) -> dict[str, int]:
    by_id, by_name = defaultdict(list), defaultdict(list)
    for index, stop in enumerate(route.stops):
        by_id[column_name(stop.id)].append(index)
        by_name[column_name(stop.name)].append(index)
    return {name: stops[0] for name in names if len(stops := by_id[name] or by_name[name]) == 1}


def _observations(
    sheet: Sheet, links: Mapping[str, Ints], times_ms: Ints, unit: str | None
) -> Iterator[tuple[int, int, float]]:
    mark = decimal_mark({cell for name in links for cell in sheet.columns[name].values})
    for name, stops in links.items():
        column = sheet.columns[name]
        ending = name.rpartition("_")[2] if len(links) == 1 else ""
        seconds: dict[int, float] = {}
        for row in np.flatnonzero(times_ms != NONE).tolist():
            if (code := int(column.codes[row])) not in seconds:
                with at(f"{sheet.path}, row {sheet.lines[row]}, {name}"):
                    cell_unit = unit or _UNIT_ENDINGS.get(ending)
                    seconds[code] = _seconds(column.values[code], cell_unit, mark, sheet)
            if seconds[code] >= 0.001:
                yield int(stops[row]), int(times_ms[row]), seconds[code]


def _seconds(cell: str, unit: str | None, mark: str | None, sheet: Sheet) -> float:
    if cell.casefold() in NO_VALUE:
        return 0
    if duration := _DURATION.fullmatch(cell):
        return SECONDS(int(duration[1]) * 3600 + int(duration[2]) * 60 + float(duration[3]))
    amount = parse_number(cell, mark, sheet.usual_decimal_mark)
    if unit is None and amount:
        raise InputError("is a bare number. Give its unit with --link-unit s or min.")
    return SECONDS(amount * UNITS_S[unit or "s"])


def _means(path: Path, observed: Mapping[tuple[int, int], list[float]], route: Route) -> RunTimes:
    links = len(route.links)
    run_times = {key: fmean(seconds) for key, seconds in observed.items() if key[0] < links}
    if not run_times:
        raise InputError(f"{path}: has no link time above 0. Check the columns.")
    if beyond := len(observed) - len(run_times):
        warn(
            f"{path}: left out {count(beyond, 'time')} for {show(route.stops[-1].id)}, where the "
            "line ends. A link is named by the stop that it leaves."
        )
    seen = {stop for stop, _ in run_times}
    if unseen := [show(route.stops[stop].id) for stop in range(links) if stop not in seen]:
        warn(f"{path}: has no time from {first_few(unseen)}, so the stops table's run_s is kept.")
    return run_times
