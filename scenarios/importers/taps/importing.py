"""Turn a file of taps into a scenario that runs, with tables that explain the estimate."""

import datetime
from collections.abc import Iterable, Sequence
from pathlib import Path

import numpy as np
from attrs import evolve, frozen

from scenarios.checks.messages import warn
from scenarios.checks.values import Number, checked
from scenarios.importers.arrivals.fitting import fit
from scenarios.importers.arrivals.importing import describe, fitted_settings
from scenarios.importers.arrivals.timetable import to_timetable
from scenarios.importers.arrivals.trips import ObservedTrips, read_trips, warn_of_faults
from scenarios.importers.arrivals.visits import Source
from scenarios.importers.folder import (
    LEFT_OUT,
    RATES,
    RIDERS,
    RUN_TIMES,
    STOPS,
    TIMETABLE,
    period_cells,
    write_left_out,
    write_scenario,
)
from scenarios.importers.link_times import read_link_times, with_link_times
from scenarios.importers.taps.bookings import Selection, booked_riders, booking_rates
from scenarios.importers.taps.intensity import Estimate, estimate
from scenarios.importers.taps.observed import estimate_with_buses
from scenarios.importers.taps.reading import Reading, read_taps
from scenarios.reading.demand import expected_riders
from scenarios.reading.stops import ASSUMED_M_PER_S, read_untimed_stops
from scenarios.tables.column_times import TimeFormat
from scenarios.tables.writing import write_table
from sim import Demand, InputError, Rate, Rider, Route
from sim.model.clock import MINUTE_MS

_PASSAGES, _WAITS, _INTENSITY = "passages.csv", "waits.csv", "intensity.csv"
TABLES = (STOPS, RIDERS, RATES, RUN_TIMES, TIMETABLE, _PASSAGES, _INTENSITY, _WAITS, LEFT_OUT)

_COMMENTS = {
    "": "Made by simrun import-taps. Vehicles, service rules and costs have their defaults: add "
    "[vehicle], [service] and [costs] with your own.",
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
    link_headway_s: float | None
    arrivals: Path | None
    arrival_columns: Sequence[str]

    def __attrs_post_init__(self) -> None:
        checked("--period-min", self.period_min, Number(5, 1440))
        checked("--seed", self.seed, Number())
        describes_links = self.link_columns or self.link_unit or self.link_headway_s is not None
        if self.link_times is None and describes_links:
            raise InputError(
                "--link-column, --link-unit and --link-headway-s describe --link-times. "
                "Give that too."
            )
        if self.arrivals is None and self.arrival_columns:
            raise InputError("--arrival-column describes --arrivals. Give that too.")
        if self.arrivals and self.link_times:
            raise InputError("--arrivals gives the link times too. Leave out --link-times.")


def write_import(folder: Path, given: Options) -> tuple[Reading, Estimate, float]:
    """Write the files, and return the rows read, the estimate and the number of bookings."""
    (route, is_timed), first = read_untimed_stops(given.stops), given.first_number
    times = evolve(given.time_format, may_be_unused=bool(given.arrivals or given.link_times))
    reading = read_taps(given.file, route, times, first, given.columns, given.only)
    day = f" of {reading.date}" if reading.date else ""
    note = f"Demand is estimated from smart-card taps{day}{given.selection.describe()}."
    settings, comments, timetable = dict[str, object](), _COMMENTS, None
    if given.arrivals:
        buses, trips = _read_buses(given, given.arrivals, route, times, reading.date or times.date)
        found = estimate_with_buses(reading.taps, route, buses, given.period_min * MINUTE_MS)
    else:
        found = estimate(reading.taps, route, given.period_min * MINUTE_MS)
    riders, rates, bookings = _bookings(found, given)
    if given.arrivals:
        riders = None if riders is None else tuple(riders)
        traffic, selection = fit(route, trips, Demand(riders or (), rates)), given.selection
        starts_ms, ends_ms = buses.filled_ms[:, 0], buses.filled_ms[:, -1]
        useful = (ends_ms >= selection.from_ms) & (np.append(0, starts_ms[:-1]) < selection.to_ms)
        timetable = to_timetable(starts_ms[useful], traffic.departure_sd_s or 0)
        settings, fitted = fitted_settings(traffic, timetable)
        route, comments = traffic.route, comments | fitted
        note += f" Traffic is fitted to {describe(trips)}."
    elif given.link_times:
        run_times = read_link_times(
            given.link_times, route, times, first, given.link_columns, given.link_unit
        )
        passing_ms = [stop.passages.leave_ms for stop in found.stops.values()]
        route = with_link_times(route, run_times, given.link_headway_s, passing_ms)
    elif not is_timed:
        note += " Running times are assumed."
        warn(
            f"{given.stops}: has no run_s, so buses are taken to run at "
            f"{3.6 * ASSUMED_M_PER_S:.0f} km/h. For real times, give --arrivals or --link-times."
        )
    settings = {"note": note} | settings
    write_scenario(
        folder, route, settings, comments, riders=riders, rates=rates, timetable=timetable
    )
    _write_findings(folder, reading, found)
    return reading, found, bookings


def _bookings(
    found: Estimate, given: Options
) -> tuple[Iterable[Rider] | None, tuple[Rate, ...], float]:
    """Riders or else rates, and how many bookings they make."""
    riders, rates = None, list[Rate]()
    if given.rates:
        rates = booking_rates(found, given.selection)
        bookings = expected_riders(rates)
    else:
        booked = booked_riders(found, given.selection, given.seed)
        bookings = len(booked)
        cells = (booked.origin.tolist(), booked.destination.tolist(), booked.arrival_ms.tolist())
        riders = (Rider("", *each) for each in zip(*cells, strict=True))
    if not bookings:
        raise InputError(
            f"{given.file}: none of its {len(found.taps):,} journeys is a booking. "
            "Widen --from and --to, or lower --min-km."
        )
    return riders, tuple(evolve(rate, per_hour=round(rate.per_hour, 4)) for rate in rates), bookings


def _read_buses(
    given: Options, path: Path, route: Route, times: TimeFormat, date: datetime.date | None
) -> tuple[ObservedTrips, ObservedTrips]:
    """The trips of the taps' day, and those of all days like it: weekdays, or weekends."""

    def like_days(dates: Sequence[datetime.date]) -> list[datetime.date]:
        if (day := date or dates[0]) not in dates:
            raise InputError(f"has no row on {day}, the day of the taps. Give that day's file.")
        if date is None and len(dates) > 1:
            raise InputError("has several days, and the taps have no date. Give --date.")
        return [each for each in dates if (each.weekday() < 5) == (day.weekday() < 5)]

    source = Source(
        path, times, like_days, given.first_number, given.arrival_columns, flag="--arrival-column"
    )
    observed = read_trips(source, route)
    warn_of_faults(observed.rows)
    for day in observed.trips.by_day():
        if date is None or day.dates[0] in (date, None):
            return day, observed.trips
    raise InputError(f"{path}: has no trip that can be used on {date}, the day of the taps.")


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
    write_left_out(folder, reading.left_out)
    write_table(folder / _PASSAGES, ("stop_id", "arrive", "leave", "taps"), passages)
    write_table(folder / _WAITS, ("stop_id", "taps", "buses", "mean_wait_min"), waits)
    write_table(folder / _INTENSITY, ("stop_id", "start", "end", "per_hour"), periods)
