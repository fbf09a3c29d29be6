"""Turn a file of taps into a scenario that runs, with tables that explain the estimate."""

import datetime
from collections.abc import Iterable, Sequence
from pathlib import Path

import numpy as np
from attrs import evolve, frozen

from scenarios.arrays import NONE
from scenarios.checks.messages import warn
from scenarios.checks.values import Number, checked
from scenarios.importers.arrivals.days import Choice, choose_days
from scenarios.importers.arrivals.fitting import fit
from scenarios.importers.arrivals.importing import describe, fitted_settings
from scenarios.importers.arrivals.timetable import to_timetable
from scenarios.importers.arrivals.trips import ObservedTrips, read_trips, warn_of_faults
from scenarios.importers.arrivals.visits import Source
from scenarios.importers.counts.flows import Flows
from scenarios.importers.counts.periods import Periods
from scenarios.importers.counts.stop_counts import read_counts
from scenarios.importers.folder import (
    LEFT_OUT,
    RATES,
    RIDERS,
    RUN_TIMES,
    STOPS,
    TIMETABLE,
    assumed_times,
    period_cells,
    write_left_out,
    write_scenario,
)
from scenarios.importers.link_times import read_link_times, with_link_times
from scenarios.importers.taps.bookings import Selection, booked_riders, booking_rates
from scenarios.importers.taps.chaining import BASES
from scenarios.importers.taps.destinations import with_destinations
from scenarios.importers.taps.intensity import Estimate, estimate
from scenarios.importers.taps.observed import estimate_with_buses
from scenarios.importers.taps.periods import estimate_by_period, rounding_ms
from scenarios.importers.taps.reading import Reading, Taps, read_taps
from scenarios.reading.demand import expected_riders
from scenarios.reading.stops import read_untimed_stops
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
    counts: Path | None
    count_columns: Sequence[str]
    other_stops: Path | None
    day_count: int | None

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
        if self.counts is None and self.count_columns:
            raise InputError("--count-column describes --counts. Give that too.")
        if self.day_count is not None:
            checked("--day-count", self.day_count, Number(1, 10_000))
        if self.arrivals and self.link_times:
            raise InputError("--arrivals gives the link times too. Leave out --link-times.")


def write_import(folder: Path, given: Options) -> tuple[Reading, Estimate, float]:
    """Write the files, and return the rows read, the estimate and the number of bookings."""
    (route, is_timed), first = read_untimed_stops(given.stops), given.first_number
    has_others = any((given.arrivals, given.link_times, given.counts))
    times = evolve(given.time_format, may_be_unused=has_others)
    reading = read_taps(
        *(given.file, route, times, first, given.columns, given.only),
        other_stops=given.other_stops,
        day_count=given.day_count,
    )
    taps = with_destinations(
        reading.taps, route, _counted(given, route, times, reading), given.seed
    )
    observed = given.arrivals and _read_buses(
        given, given.arrivals, route, times, reading.date or times.date
    )
    found = _estimate(taps, route, given, observed[0] if observed else None)
    riders, rates, bookings = _bookings(found, given)
    note, settings, comments, timetable = (
        _describe(reading, found, given),
        dict[str, object](),
        _COMMENTS,
        None,
    )
    listed = None if riders is None else _as_riders(riders)
    if observed:
        (buses, trips), listed = observed, None if listed is None else tuple(listed)
        traffic, selection = fit(route, trips, Demand(listed or (), rates)), given.selection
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
        passing_ms = [
            stop.passages.leave_ms[: None if found.trips else 0] for stop in found.stops.values()
        ]
        route = with_link_times(route, run_times, given.link_headway_s, passing_ms)
    elif not is_timed:
        note += assumed_times(given.stops, "give --arrivals or --link-times")
    settings = {"note": note, "caution": reading.rows.caution or None} | settings
    bases = (
        []
        if not taps.basis.any()
        else ["taps"] * len(rates)
        if riders is None
        else [BASES[b] for b in riders.basis]
    )
    write_scenario(
        folder,
        route,
        settings,
        comments,
        riders=listed,
        rates=rates,
        timetable=timetable,
        bases=bases,
    )
    _write_findings(folder, reading, found)
    return reading, found, bookings


def _counted(given: Options, route: Route, times: TimeFormat, reading: Reading) -> Flows | None:
    if given.counts is None:
        return None
    if (reading.taps.destination != NONE).all():
        warn(f"{given.counts}: was not used, since every tap has a destination.")
        return None
    days = _days_like(reading.date) if reading.date else choose_days(None)
    source = Source(
        given.counts, times, days, given.first_number, given.count_columns, flag="--count-column"
    )
    return read_counts(source, route, Periods(all_day=True), given.only).flows


def _days_like(day: datetime.date) -> Choice:
    """Weekdays, or weekends; or all days, if a file has none of those."""
    return lambda dates: [d for d in dates if (d.weekday() < 5) == (day.weekday() < 5)] or dates


def _estimate(taps: Taps, route: Route, given: Options, buses: ObservedTrips | None) -> Estimate:
    period_ms, days = given.period_min * MINUTE_MS, given.day_count or 1
    if step_ms := rounding_ms(taps, given.time_format.unit):
        warn(
            f"{given.file}: its times are all multiples of {step_ms // MINUTE_MS} minutes, so each "
            "is taken for the start of a period, over which its riders are spread."
        )
    if step_ms or days > 1:
        return estimate_by_period(taps, route, step_ms or period_ms, period_ms, days)
    if buses:
        return estimate_with_buses(taps, route, buses, period_ms)
    return estimate(taps, route, period_ms)


def _describe(reading: Reading, found: Estimate, given: Options) -> str:
    day = (
        f" of {reading.date}"
        if reading.date
        else f" of {found.days} days, averaged" * (found.days > 1)
    )
    note = f"Demand is estimated from smart-card taps{day}{given.selection.describe()}."
    _, chained, drawn = np.bincount(found.taps.basis, minlength=len(BASES)) / len(found.taps)
    source = (
        "counts"
        if given.counts
        else "other journeys"
        if drawn < 1
        else "all stops ahead, with no data"
    )
    parts = [f"{chained:.0%} by trip chaining"] * bool(chained) + [
        f"{drawn:.0%} drawn from {source}"
    ] * bool(drawn)
    if drawn == 1 and not given.counts:
        warn(
            f"{given.file}: shows no destination, and no card can be chained, so every stop ahead "
            "is taken to be equally likely. Give --counts, or taps of both directions."
        )
    return f"{note} Destinations are estimated: {' and '.join(parts)}." if parts else note


def _as_riders(booked: Taps) -> Iterable[Rider]:
    cells = (booked.origin.tolist(), booked.destination.tolist(), booked.arrival_ms.tolist())
    return (Rider("", *each) for each in zip(*cells, strict=True))


def _bookings(found: Estimate, given: Options) -> tuple[Taps | None, tuple[Rate, ...], float]:
    """Riders or else rates, and how many bookings they make."""
    riders, rates = None, list[Rate]()
    if given.rates:
        rates = booking_rates(found, given.selection)
        bookings = expected_riders(rates)
    else:
        riders = booked_riders(found, given.selection, given.seed)
        bookings = len(riders)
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

    def like_days(dates: Sequence[datetime.date]) -> Sequence[datetime.date]:
        if (day := date or dates[0]) not in dates:
            raise InputError(f"has no row on {day}, the day of the taps. Give that day's file.")
        if date is None and len(dates) > 1:
            raise InputError("has several days, and the taps have no date. Give --date.")
        return _days_like(day)(dates)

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
    write_left_out(folder, reading.rows.faults)
    if found.trips:
        write_table(folder / _PASSAGES, ("stop_id", "arrive", "leave", "taps"), passages)
        write_table(folder / _WAITS, ("stop_id", "taps", "buses", "mean_wait_min"), waits)
    write_table(folder / _INTENSITY, ("stop_id", "start", "end", "per_hour"), periods)
