"""Write a scenario's four tables, in the form that their readers take."""

from collections.abc import Iterable
from pathlib import Path

from scenarios.tables.writing import write_table
from sim.model.clock import format_clock
from sim.model.demand import Rate
from sim.model.route import Route


def write_stops(path: Path, route: Route, *, empty_columns: bool) -> None:
    links = [(short(link.distance_m), short(link.run_s)) for link in route.links]
    header = ("stop_id", "name", "distance_m", "run_s", "place", "lat", "lon")
    rows = [
        (stop.id, stop.name, *(link or (None, None)), stop.place, stop.lat, stop.lon)
        for stop, link in zip(route.stops, [*links, None], strict=False)
    ]
    used = [i for i in range(len(header)) if empty_columns or any(r[i] is not None for r in rows)]
    write_table(path, [header[i] for i in used], ([row[i] for i in used] for row in rows))


def write_run_times(path: Path, route: Route, run_times: Iterable[tuple[int, int, float]]) -> None:
    """Each is the stop that a link leaves, the time in milliseconds, and the seconds it takes."""
    rows = (
        (route.stops[stop].id, format_clock(time_ms), short(round(run_s, 3)))
        for stop, time_ms, run_s in run_times
    )
    write_table(path, ("stop_id", "time", "run_s"), rows)


def write_riders(path: Path, route: Route, riders: Iterable[tuple[int, int, int]]) -> None:
    """Each is an origin, a destination, and a time in milliseconds."""
    ids = [stop.id for stop in route.stops]
    rows = ((ids[origin], ids[end], format_clock(time_ms)) for origin, end, time_ms in riders)
    write_table(path, ("origin", "destination", "time"), rows)


def write_rates(path: Path, route: Route, rates: Iterable[Rate]) -> None:
    ids = [stop.id for stop in route.stops]
    rows = (
        (
            *(ids[rate.origin], ids[rate.destination]),
            *(format_clock(rate.start_ms), format_clock(rate.end_ms), rate.per_hour),
        )
        for rate in rates
    )
    write_table(path, ("origin", "destination", "start", "end", "per_hour"), rows)


def short(number: float) -> float:
    """60 for 60.0."""
    return int(number) if number == int(number) else number
