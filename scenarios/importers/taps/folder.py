"""The files of an import: a scenario that runs, and the tables that explain it."""

from collections.abc import Iterator, Sequence
from pathlib import Path

from attrs import evolve

from scenarios.checks.values import FORMAT
from scenarios.importers.observed_links import RunTimes
from scenarios.importers.taps.estimate import Estimate
from scenarios.importers.taps.reading import Reading
from scenarios.importers.taps.records import Taps
from scenarios.reading.locate import FILE_NAME
from scenarios.saving import write_rates, write_riders, write_run_times, write_stops
from scenarios.tables.writing import write_table, write_toml
from sim.model.clock import MINUTE_MS, format_clock
from sim.model.demand import Rate
from sim.model.route import Route

RUN_TIMES, PICTURE = "run_times.csv", "intensity.png"
NAMES = (
    *("stops.csv", "riders.csv", "rates.csv", RUN_TIMES),
    *("passages.csv", "intensity.csv", "waits.csv", "left_out.csv", PICTURE, FILE_NAME),
)

_COMMENTS = {
    "": "Made by simrun import-taps. Vehicles, service rules and costs have their defaults: add "
    "[vehicle], [service] and [costs] with your own.",
    "route.run_time_cv": "Calm traffic. Raise this to make running times vary from day to day.",
}


def write_scenario(folder: Path, route: Route, demand: Taps | Sequence[Rate], note: str) -> None:
    """Write the scenario, which takes in the running times if they are in the folder already."""
    write_stops(folder / "stops.csv", route, empty_columns=False)
    if isinstance(demand, Taps):
        source = "riders"
        cells = (demand.origin.tolist(), demand.destination.tolist(), demand.arrival_ms.tolist())
        write_riders(folder / "riders.csv", route, zip(*cells, strict=True))
    else:
        source = "rates"
        rates = (evolve(rate, per_hour=round(rate.per_hour, 4)) for rate in demand)
        write_rates(folder / "rates.csv", route, rates)
    values = {
        "format": FORMAT,
        "note": note,
        "route.stops": "stops.csv",
        "route.run_times": RUN_TIMES if (folder / RUN_TIMES).exists() else None,
        "route.run_time_cv": 0,
        f"demand.{source}": f"{source}.csv",
    }
    write_toml(folder / FILE_NAME, values, _COMMENTS)


def write_link_times(folder: Path, route: Route, run_times: RunTimes) -> None:
    rows = ((*key, run_s) for key, run_s in sorted(run_times.items()))
    write_run_times(folder / RUN_TIMES, route, rows)


def write_findings(folder: Path, reading: Reading, found: Estimate) -> None:
    faults = sorted(
        (line, why) for why, lines in reading.left_out.items() for line in lines.tolist()
    )
    write_table(folder / "left_out.csv", ("row", "reason"), faults)
    write_table(folder / "passages.csv", ("stop_id", "arrive", "leave", "taps"), _passages(found))
    write_table(folder / "waits.csv", ("stop_id", "taps", "buses", "mean_wait_min"), _waits(found))
    periods = (
        (found.route.stops[stop].id, *_period(*period))
        for stop, intensity in found.stops.items()
        for period in intensity.by_period()
    )
    write_table(folder / "intensity.csv", ("stop_id", "start", "end", "per_hour"), periods)


def _period(start_ms: int, end_ms: int, per_hour: float) -> tuple[str, str, float]:
    return format_clock(start_ms), format_clock(end_ms), round(per_hour, 4)


def _passages(found: Estimate) -> Iterator[Sequence[object]]:
    for stop, intensity in found.stops.items():
        buses = intensity.passages
        for *times_ms, taps in zip(buses.arrive_ms, buses.leave_ms, buses.boarded, strict=True):
            yield found.route.stops[stop].id, *(format_clock(int(ms)) for ms in times_ms), int(taps)


def _waits(found: Estimate) -> Iterator[Sequence[object]]:
    for stop, intensity in found.stops.items():
        boarded = intensity.passages.boarded
        taps = int(boarded.sum())
        wait_min = round(intensity.total_wait_ms() / taps / MINUTE_MS, 2) if taps else None
        yield found.route.stops[stop].id, taps, len(boarded), wait_min
