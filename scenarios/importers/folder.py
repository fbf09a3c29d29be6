"""Write an imported scenario as a folder of files, which its user can edit and run."""

from collections.abc import Iterable, Mapping
from pathlib import Path

from scenarios.checks.values import FORMAT
from scenarios.reading.keys import KEYS
from scenarios.reading.locate import FILE_NAME
from scenarios.reading.plans import write_trips
from scenarios.tables.writing import write_table, write_toml
from sim import Plan, Rate, Rider, Route
from sim.model.clock import format_clock

STOPS, RUN_TIMES, TIMETABLE = "stops.csv", "run_times.csv", "timetable.json"
RIDERS, RATES = "riders.csv", "rates.csv"


def write_scenario(
    folder: Path,
    route: Route,
    settings: Mapping[str, object],
    comments: Mapping[str, str],
    *,
    riders: Iterable[Rider] | None = None,
    rates: Iterable[Rate] = (),
    timetable: Plan | None = None,
    empty_columns: bool = False,
) -> None:
    """Write the tables, and a TOML file that names them and holds any further `settings`.

    The demand is `riders` if they are given, and otherwise `rates`. Riders' ids are not written.
    """
    values = {"format": FORMAT, "route.stops": STOPS, "route.run_time_cv": 0, **settings}
    _write_stops(folder / STOPS, route, empty_columns)
    if any(link.run_times for link in route.links):
        values["route.run_times"] = RUN_TIMES
        write_run_times(folder, route)
    ids = [stop.id for stop in route.stops]
    if riders is not None:
        values["demand.riders"] = RIDERS
        rows = ((ids[r.origin], ids[r.destination], format_clock(r.time_ms)) for r in riders)
        write_table(folder / RIDERS, ("origin", "destination", "time"), rows)
    else:
        values["demand.rates"] = RATES
        periods = (
            (ids[r.origin], ids[r.destination], *period_cells(r.start_ms, r.end_ms), r.per_hour)
            for r in rates
        )
        write_table(folder / RATES, ("origin", "destination", "start", "end", "per_hour"), periods)
    if timetable is not None:
        values["service.timetable"] = TIMETABLE
        write_trips(folder / TIMETABLE, timetable, route)
    in_order = {key: _short(values[key]) for key in sorted(values, key=list(KEYS).index)}
    write_toml(folder / FILE_NAME, in_order, comments)


def write_run_times(folder: Path, route: Route) -> None:
    rows = (
        (stop.id, format_clock(time_ms), _short(round(run_s, 3)))
        for stop, link in zip(route.stops, route.links, strict=False)
        for time_ms, run_s in link.run_times
    )
    write_table(folder / RUN_TIMES, ("stop_id", "time", "run_s"), rows)


def period_cells(start_ms: float, end_ms: float) -> tuple[str, str]:
    return format_clock(int(start_ms)), format_clock(int(end_ms))


def _write_stops(path: Path, route: Route, empty_columns: bool) -> None:
    links = [(_short(link.distance_m), _short(link.run_s)) for link in route.links]
    header = ("stop_id", "name", "distance_m", "run_s", "place", "lat", "lon")
    rows = [
        (stop.id, stop.name, *link, stop.place, stop.lat, stop.lon)
        for stop, link in zip(route.stops, [*links, (None, None)], strict=False)
    ]
    used = [i for i in range(len(header)) if empty_columns or any(r[i] is not None for r in rows)]
    write_table(path, [header[i] for i in used], ([row[i] for i in used] for row in rows))


def _short(value: object) -> object:
    """Turn 60.0 into 60."""
    return int(value) if isinstance(value, float) and value.is_integer() else value
