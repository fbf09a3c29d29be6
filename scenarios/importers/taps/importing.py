"""Turn a file of taps into a scenario that runs, with tables that explain the estimate."""

from collections.abc import Sequence
from pathlib import Path

from attrs import evolve, frozen

from scenarios.checks.values import Number, checked
from scenarios.importers.folder import RATES, RIDERS, RUN_TIMES, STOPS, period_cells, write_scenario
from scenarios.importers.link_times import read_link_times
from scenarios.importers.taps.bookings import Selection, booked_riders, booking_rates
from scenarios.importers.taps.intensity import Estimate, estimate
from scenarios.importers.taps.reading import Reading, read_taps
from scenarios.reading.demand import expected_riders
from scenarios.reading.run_times import with_run_times
from scenarios.reading.stops import read_stops
from scenarios.tables.column_times import TimeFormat
from scenarios.tables.writing import write_table
from sim import InputError, Rider
from sim.model.clock import MINUTE_MS

_LEFT_OUT, _PASSAGES, _WAITS = "left_out.csv", "passages.csv", "waits.csv"
_INTENSITY = "intensity.csv"
TABLES = (STOPS, RIDERS, RATES, RUN_TIMES, _PASSAGES, _INTENSITY, _WAITS, _LEFT_OUT)

_COMMENTS = {
    "": "Made by simrun import-taps. Vehicles, service rules and costs have their defaults: add "
    "[vehicle], [service] and [costs] with your own.",
    "route.run_time_cv": "Calm traffic. Raise this to make running times vary from day to day.",
}


@frozen
class Options:
    """These are the flags of ``import-taps``: which files to import, and how."""

    file: Path
    stops: Path
    time_format: TimeFormat
    selection: Selection
    columns: Sequence[str]
    only: Sequence[str]
    first_number: int | None
    period_min: int
    rates: bool
    seed: int
    link_times: Path | None
    link_columns: Sequence[str]
    link_unit: str | None

    def __attrs_post_init__(self) -> None:
        checked("--period-min", self.period_min, Number(5, 1440))
        checked("--seed", self.seed, Number())
        if self.link_times is None and (self.link_columns or self.link_unit):
            raise InputError("--link-column and --link-unit describe --link-times. Give that too.")


def write_import(folder: Path, given: Options) -> tuple[Reading, Estimate, float]:
    """Write the files, and return the rows read, the estimate and the number of bookings."""
    route, times, first = read_stops(given.stops, None), given.time_format, given.first_number
    reading = read_taps(given.file, route, times, first, given.columns, given.only)
    if given.link_times:
        run_times = read_link_times(
            given.link_times, route, times, first, given.link_columns, given.link_unit
        )
        route = with_run_times(route, run_times)
    found = estimate(reading.taps, route, given.period_min * MINUTE_MS)
    day = f" of {reading.date}" if reading.date else ""
    note = {"note": f"Demand is estimated from smart-card taps{day}{given.selection.describe()}."}
    if given.rates:
        rates = booking_rates(found, given.selection)
        bookings = expected_riders(rates)
        rounded = (evolve(rate, per_hour=round(rate.per_hour, 4)) for rate in rates)
        write_scenario(folder, route, note, _COMMENTS, rates=rounded)
    else:
        booked = booked_riders(found, given.selection, given.seed)
        bookings = len(booked)
        cells = (booked.origin.tolist(), booked.destination.tolist(), booked.arrival_ms.tolist())
        riders = (Rider("", *each) for each in zip(*cells, strict=True))
        write_scenario(folder, route, note, _COMMENTS, riders=riders)
    if not bookings:
        raise InputError(
            f"{given.file}: none of its {len(found.taps):,} journeys is a booking. "
            "Widen --from and --to, or lower --min-km."
        )
    _write_findings(folder, reading, found)
    return reading, found, bookings


def _write_findings(folder: Path, reading: Reading, found: Estimate) -> None:
    passages, periods, waits = [], [], []
    for stop, intensity in found.stops.items():
        stop_id, buses = found.route.stops[stop].id, intensity.passages
        for *times_ms, taps in zip(buses.arrive_ms, buses.leave_ms, buses.boarded, strict=True):
            passages.append((stop_id, *period_cells(*times_ms), int(taps)))
        for start_ms, end_ms, per_hour in intensity.by_period():
            periods.append((stop_id, *period_cells(start_ms, end_ms), round(per_hour, 4)))
        total = int(buses.boarded.sum())
        wait_min = round(intensity.total_wait_ms() / total / MINUTE_MS, 2) if total else None
        waits.append((stop_id, total, len(buses.boarded), wait_min))
    faults = ((line, why) for why, lines in reading.left_out.items() for line in lines.tolist())
    write_table(folder / _LEFT_OUT, ("row", "reason"), sorted(faults))
    write_table(folder / _PASSAGES, ("stop_id", "arrive", "leave", "taps"), passages)
    write_table(folder / _WAITS, ("stop_id", "taps", "buses", "mean_wait_min"), waits)
    write_table(folder / _INTENSITY, ("stop_id", "start", "end", "per_hour"), periods)
