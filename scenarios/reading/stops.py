"""Read the stops table as a route."""

from math import isclose
from pathlib import Path

from attrs import evolve

from scenarios.checks import limits
from scenarios.checks.messages import STOP_AT_FIRST, Problems, count, show, warn
from scenarios.checks.values import LATITUDE, LONGITUDE, POSITIVE_SECONDS, SECONDS, Number
from scenarios.reading.stopping import ObservedLink
from scenarios.tables.rows import Columns, Row, Table, read_table
from sim import InputError, Link, Route, Stop

_COLUMNS = Columns(
    required=("stop_id", "distance_m", "run_s"),
    optional=("name", "place", "lat", "lon", "cv_factor", "headway_s"),
    numeric=("distance_m", "run_s", "lat", "lon", "cv_factor", "headway_s"),
    most_rows=limits.STOPS,
)
_UNTIMED = evolve(_COLUMNS, required=_COLUMNS.required[:2], optional=("run_s", *_COLUMNS.optional))
_DISTANCE_M = Number(most=1_000_000)

ASSUMED_M_PER_S = 20 / 3.6
"""An importer takes this for the speed between stops until it knows better."""


def read_untimed_stops(path: Path) -> tuple[Route, bool]:
    """Read a route for an importer, which needs no `run_s`. Say whether the table has those."""
    table = read_table(path, _UNTIMED)
    is_timed = any(row.text("run_s") for row in table.rows)
    for row in () if is_timed else table.rows:
        if row.text("distance_m"):
            distance_m = table.try_number(row, "distance_m", _DISTANCE_M) or 0
            row.cells["run_s"] = str(max(1, round(distance_m / ASSUMED_M_PER_S)))
    return _to_route(path, table, None, len(table.problems)), is_timed


def read_stops(path: Path, loop: bool | None, problems: Problems = STOP_AT_FIRST) -> Route:
    """Read a route. Unless `loop` says, it is a loop if a link leaves its last stop."""
    earlier_problems = len(problems)
    return _to_route(path, read_table(path, _COLUMNS, problems), loop, earlier_problems)


def _to_route(path: Path, table: Table, loop: bool | None, earlier_problems: int) -> Route:
    problems = table.problems
    if len(table.rows) < 2:
        raise InputError(f"{path}: has {count(len(table.rows), 'stop')}. List at least two.")
    _check_ids(table)
    places = {row.text("place") for row in table.rows}
    stops = tuple(_stop(table, row, places) for row in table.rows)
    is_loop = _is_loop(table, loop)
    link_rows = table.rows if is_loop else table.rows[:-1]
    links = tuple(_link(table, row) for row in link_rows)
    if is_loop is None:
        links += (Link(0, 1),)  # A loop admits any journey, so this adds no false problems.
    if len(problems) > earlier_problems:
        return Route(stops, links)
    if not any(link.distance_m for link in links):
        problems.add(
            InputError(f"{path}: every distance_m is 0. Give the metres to each next stop.")
        )
    if len(links) > 3 and isclose(links[-1].run_s, sum(link.run_s for link in links[:-1])):
        warn(
            f"{path}, row {link_rows[-1].line}: run_s is the sum of the rows above. It was read "
            f"as the stop {show(link_rows[-1].text('stop_id'))}; if it is a total, remove the row."
        )
    return Route(stops, links)


def _check_ids(table: Table) -> None:
    rows: dict[str, Row] = {}
    for row in table.rows:
        stop_id = table.try_read(row, "stop_id", str)
        if stop_id and (first := rows.setdefault(stop_id, row)) is not row:
            closes_loop = first is table.rows[0] and row is table.rows[-1]
            advice = (
                "On a loop, leave this row out: the row before it leads back to the first stop."
                if closes_loop
                else "Give each call an id of its own, and tie them with a place column."
            )
            table.report(
                row, "stop_id", f"stop_id {show(stop_id)} is on row {first.line} too. {advice}"
            )
    for row in table.rows:
        place = row.text("place")
        if place in rows and rows[place].text("place") not in ("", place):
            table.report(
                row,
                "place",
                f"the place {show(place)} is also the id of a stop at another place, on row "
                f"{rows[place].line}. Rename one of them.",
            )


def _stop(table: Table, row: Row, places: set[str]) -> Stop:
    stop_id = row.text("stop_id")
    place = row.text("place") or (stop_id if stop_id in places else None)
    lat = lon = None
    if row.text("lat") or row.text("lon"):
        lat = table.try_number(row, "lat", LATITUDE)
        lon = table.try_number(row, "lon", LONGITUDE)
    return Stop(stop_id, row.text("name") or stop_id, place, lat, lon)


def _is_loop(table: Table, loop: bool | None) -> bool | None:
    """Return None if the last row does not settle it."""
    last = table.rows[-1]
    cells = [last.text("distance_m"), last.text("run_s")]
    if loop is False:
        if any(cells):
            warn(
                f"{table.source}, row {last.line}: route.loop is false, so the last stop's "
                "distance_m and run_s were not used."
            )
        return False
    if (loop or any(cells)) and (not all(cells) or cells[1] == "0"):
        table.report(
            last,
            "run_s",
            "a loop's last stop needs the distance_m and a run_s above 0 back to the first. "
            f"For a line, {'set route.loop = false' if loop else 'leave both empty'}.",
        )
        return None
    return any(cells)


def _link(table: Table, row: Row) -> Link:
    extras = {
        column: number
        for column, check in (("cv_factor", Number(most=100)), ("headway_s", SECONDS))
        if row.text(column) and (number := table.try_number(row, column, check)) is not None
    }
    distance_m = table.try_number(row, "distance_m", _DISTANCE_M) or 0
    link = ObservedLink(distance_m, table.try_number(row, "run_s", POSITIVE_SECONDS) or 1)
    return evolve(link, **extras)  # type: ignore[arg-type]
