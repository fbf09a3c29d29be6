"""Write an imported scenario as a folder of files, which its user can edit and run."""

from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from itertools import count, zip_longest
from pathlib import Path

from scenarios.arrays import Ints
from scenarios.checks.messages import warn
from scenarios.checks.values import FORMAT, LONGEST_S
from scenarios.reading.demand import ESTIMATE
from scenarios.reading.keys import KEYS
from scenarios.reading.locate import FILE_NAME
from scenarios.reading.plans import write_trips
from scenarios.reading.review import return_time_s
from scenarios.reading.stopping import as_observed
from scenarios.reading.stops import ASSUMED_M_PER_S
from scenarios.tables.writing import write_table, write_toml
from sim import Plan, Rate, Rider, Route, Stop
from sim.model.clock import format_clock

STOPS, RUN_TIMES, TIMETABLE = "stops.csv", "run_times.csv", "timetable.json"
RIDERS, RATES, LEFT_OUT = "riders.csv", "rates.csv", "left_out.csv"

USUAL_CV = 0.25

_STOP_COLUMNS = (
    *("stop_id", "name", "distance_m", "run_s", "place", "lat", "lon", "cv_factor", "headway_s"),
)
_COMMENTS = {
    "route.run_time_cv": "How much running times vary. This was not measured: it is usual on "
    "city lines. simrun import-arrivals measures it, and --calm switches it off.",
    "vehicle.turnaround_s": "The time for a module to get back to the first stop. This was not "
    "measured: it is the time that the line takes in this direction. Add any layover.",
}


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
    bases: Sequence[str] = (),
    rates_key: str = "demand.rates",
) -> None:
    """Write the tables, and a TOML file that names them and holds any further `settings`.

    The demand is `riders` if they are given, and otherwise `rates`. Riders' ids are not written.
    `bases` say for each row how its destination was estimated, if any was.
    """
    values = {"format": FORMAT, "route.stops": STOPS, "route.run_time_cv": USUAL_CV}
    if not route.loop:
        values["vehicle.turnaround_s"] = min(return_time_s(route), LONGEST_S)
    values |= settings
    _write_stops(folder / STOPS, route, empty_columns)
    if any(link.run_times for link in route.links):
        values["route.run_times"] = RUN_TIMES
        write_run_times(folder, route)
    ids = [stop.id for stop in route.stops]
    rows: Iterable[tuple[object, ...]]
    if riders is not None:
        key, name, header = "demand.riders", RIDERS, ["time"]
        rows = ((ids[r.origin], ids[r.destination], format_clock(r.time_ms)) for r in riders)
    else:
        key, name, header = rates_key, RATES, ["start", "end", "per_hour"]
        rows = (
            (ids[r.origin], ids[r.destination], *period_cells(r.start_ms, r.end_ms), r.per_hour)
            for r in rates
        )
    if bases:
        header.append(ESTIMATE)
        rows = ((*row, basis) for row, basis in zip(rows, bases, strict=True))
    values[key] = name
    write_table(folder / name, ["origin", "destination", *header], rows)
    if timetable is not None:
        values["service.timetable"] = TIMETABLE
        write_trips(folder / TIMETABLE, timetable, route)
    in_order = {key: _short(values[key]) for key in sorted(values, key=list(KEYS).index)}
    write_toml(folder / FILE_NAME, in_order, _COMMENTS | dict(comments))


def assumed_times(stops: Path, mend: str) -> str:
    """Warn that a stops table has no running times, and return a sentence for the note."""
    warn(
        f"{stops}: has no run_s, so buses are taken to run at {3.6 * ASSUMED_M_PER_S:.0f} km/h. "
        f"For real times, {mend}."
    )
    return " Running times are assumed."


def write_run_times(folder: Path, route: Route) -> None:
    rows = [
        (stop.id, format_clock(time_ms), _short(round(run_s, 3)), _short(headway_s) or None)
        for stop, link in zip(route.stops, map(as_observed, route.links), strict=False)
        for (time_ms, run_s), headway_s in zip_longest(link.run_times, link.headways_s)
    ]
    _write_used_columns(folder / RUN_TIMES, ("stop_id", "time", "run_s", "headway_s"), rows, 3)


def write_left_out(folder: Path, left_out: Mapping[str, Ints]) -> None:
    faults = ((line, why) for why, lines in left_out.items() for line in lines.tolist())
    write_table(folder / LEFT_OUT, ("row", "reason"), sorted(set(faults)))


def name_calls(stops: Sequence[Stop]) -> tuple[Stop, ...]:
    """Name a second call at B as B-2, and give both the place B."""
    visits = Counter(stop.id for stop in stops)
    named: dict[str, Stop] = {}
    for stop in stops:
        call_id = stop.id
        if call_id in named:
            numbered = (f"{stop.id}-{number}" for number in count(2))
            call_id = next(name for name in numbered if name not in named and name not in visits)
        place = stop.id if visits[stop.id] > 1 else None
        named[call_id] = Stop(call_id, stop.name, place, stop.lat, stop.lon)
    return tuple(named.values())


def period_cells(start_ms: float, end_ms: float) -> tuple[str, str]:
    return format_clock(int(start_ms)), format_clock(int(end_ms))


def _write_stops(path: Path, route: Route, empty_columns: bool) -> None:
    rows = []
    for stop, link in zip_longest(route.stops, map(as_observed, route.links)):
        times = (link.distance_m, link.run_s) if link else (None, None)
        fitted = (link.cv_factor, link.headway_s or None) if link else (None, None)
        if all(each.cv_factor == 1 for each in route.links):
            fitted = (None, fitted[1])
        cells = (*map(_short, times), stop.place, stop.lat, stop.lon, *map(_short, fitted))
        rows.append((stop.id, stop.name, *cells))
    _write_used_columns(path, _STOP_COLUMNS, rows, 7 if empty_columns else 4)


def _write_used_columns(
    path: Path, header: Sequence[str], rows: Sequence[Sequence[object]], always: int
) -> None:
    used = [i for i in range(len(header)) if i < always or any(r[i] is not None for r in rows)]
    write_table(path, [header[i] for i in used], ([row[i] for i in used] for row in rows))


def _short(value: object) -> object:
    """Turn 60.0 into 60."""
    return int(value) if isinstance(value, float) and value.is_integer() else value
