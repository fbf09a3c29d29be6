"""Read the demand, as a list of riders or as rates, and the patterns of later riders."""

import itertools
import re
import shlex
import warnings
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path
from typing import Any

import numpy as np
from attrs import evolve

from scenarios.arrays import Floats, Ints
from scenarios.checks import limits
from scenarios.checks.messages import Problems, count, first_few, show, show_few, warn
from scenarios.checks.values import AMOUNT, whole_number
from scenarios.reading.booking_log import LOG_COLUMNS, Facts, is_log, read_facts
from scenarios.reading.stop_lookup import Journey, StopLookup
from scenarios.tables.files import column_name, open_table
from scenarios.tables.headers import is_record
from scenarios.tables.row_times import TimedRow, TimeSettings, count_dates, timed_rows
from scenarios.tables.rows import Columns, Row, Table, read_table
from sim import Demand, InputError, Rate, Rider
from sim.model.clock import HOUR_MS, format_clock
from sim.model.demand import Logged
from sim.model.pattern import later_riders, of_riders

_Matched = list[tuple[Row, Journey, list[int]]]

ESTIMATE = "destination_estimate"
"""An importer says in this column how it estimated a row's destination."""

_RIDERS = Columns(
    ("origin", "destination", "time"),
    ("party", "rider_id", *LOG_COLUMNS, ESTIMATE),
    ("time", "party", *LOG_COLUMNS[1:]),
)
_RATES = Columns(
    ("origin", "destination", "start", "end", "per_hour"), (ESTIMATE,), ("start", "end", "per_hour")
)


class Bookings:
    """Each rider or rate is a row, whose `riders` are spread evenly over its period."""

    def __init__(self, demand: Demand) -> None:
        riders = [*demand.riders, *(e.rider for e in demand.log or () if not e.is_advance)]
        rates = [*demand.rates, *later_rates(demand)]
        rows = [(r.origin, r.destination, r.time_ms - 1, r.time_ms) for r in riders]
        rows += [(r.origin, r.destination, r.start_ms, r.end_ms) for r in rates]
        self.origin, self.destination, self.start_ms, self.end_ms = (
            np.array(rows, np.int64).reshape(-1, 4).T
        )
        per_ms = [1.0] * len(riders) + [rate.per_hour / HOUR_MS for rate in rates]
        self.riders: Floats = np.array(per_ms) * (self.end_ms - self.start_ms)

    def until(self, time_ms: Ints) -> Floats:
        """Count each row's riders who have come by its own `time_ms`."""
        share = (time_ms - self.start_ms) / (self.end_ms - self.start_ms)
        return np.asarray(self.riders * share.clip(0, 1), np.float64)


def later_rates(demand: Demand) -> list[Rate]:
    """List the forecast of same-day bookings and walk-ups."""
    return [rate for pattern in later_riders(demand) for rate in pattern.rates()]


class DemandReader:
    """This reads the tables under ``[demand]``. Without stops, their rows are only checked.

    `estimated` gathers the names of those in which some destinations are estimates.
    """

    def __init__(
        self,
        keys: Mapping[str, Any],
        stops: StopLookup | None,
        times: TimeSettings,
        problems: Problems,
    ) -> None:
        self._keys, self._stops, self._times, self._problems = keys, stops, times, problems
        self.estimated: list[str] = []

    def advance(self, kind: str) -> Demand:
        """Read the table of "riders" or of "rates"."""
        table, timed, rows = self._read(self._keys[kind], kind, self._times)
        if kind == "riders":
            return _riders(table, timed, rows, self._times)
        return _rates(table, timed, rows)

    def pattern(self, key: str) -> tuple[Rate, ...]:
        """Read the rates or past riders of "same_day" or "walk_ups", as a mean over their dates."""
        header = map(column_name, open_table(self._keys[key], ("origin", "destination")).header)
        kind = "rates" if "per_hour" in header else "riders"
        times = evolve(self._times, every_date=True)
        table, timed, rows = self._read(self._keys[key], kind, times)
        days = count_dates(
            table, [row for row, *_ in rows], "start" if kind == "rates" else "time", times
        )
        if kind == "rates":
            rates = _rates(table, timed, rows, days).rates
            return tuple(evolve(rate, per_hour=rate.per_hour / days) for rate in rates)
        return of_riders(_past_riders(key, table, timed, rows, times), 1 / days).rates()

    def _read(
        self, path: Path, kind: str, times: TimeSettings
    ) -> tuple[Table, list[TimedRow], _Matched]:
        try:
            table = read_table(path, _RIDERS if kind == "riders" else _RATES, self._problems)
        except InputError as error:
            if "the header has no column" not in str(error):
                raise
            raise InputError(f"{error}{_importer_of(path, self._stops)}") from None
        if any(row.text(ESTIMATE) for row in table.rows):
            self.estimated.append(path.name)
        timed = timed_rows(table, ["time"] if kind == "riders" else ["start", "end"], times)
        drop = self._keys.get("drop_impossible", False)
        return table, timed, _with_journeys(table, timed, self._stops, drop) if self._stops else []


def _importer_of(path: Path, lookup: StopLookup | None) -> str:
    """Name the command that reads a table which is not yet a table of demand, if one does."""
    with warnings.catch_warnings(action="ignore"):
        header = open_table(path, ("origin", "destination")).header
    names = set(map(column_name, header))
    others = [cell for cell in header if not (lookup and lookup.matches(cell))]
    is_wide = len(header) - len(others) > (2 if is_record(others) else 1)  # A journey has two.
    is_paired = names >= {"origin", "destination"} or names >= {"from", "to"}
    if any(
        re.match("boardings|alightings|(boarding|alighting)(_1)?$|ons$|offs$", n) for n in names
    ):
        what, command = "counts by stop", "import-counts"
    elif is_wide or (is_paired and names & {"riders", "count", "trips", "passengers", "flow"}):
        what, command = "an origin-destination matrix", "import-od"
    elif "time" in names and "destination" not in names:
        what, command = "taps", "import-taps"
    else:
        return ""
    words = shlex.join(["simrun", command, str(path), "--stops", "STOPS.csv", "--out", "DIR"])
    return f" It looks like {what}, from which this makes a scenario: {words}"


def _past_riders(
    key: str, table: Table, timed: list[TimedRow], rows: _Matched, times: TimeSettings
) -> list[Rider]:
    parties, facts = _parties(table, timed, rows), _facts(table, rows, times)
    past = [
        Rider("", *journey, time_ms, str(row.line))
        for (row, journey, (time_ms,)), size, did in zip(rows, parties, facts, strict=True)
        if not is_log(table)
        or (did.status == "walk-up" if key == "walk_ups" else did.booked_ms is not None)
        for _ in range(size)
    ]
    if rows and not past:
        wanted = 'the status "walk-up"' if key == "walk_ups" else "a booked_at on its own day"
        raise InputError(
            f"{table.source}: is a log, in which no row has {wanted}, so it has no pattern for "
            f"demand.{key}. To use every row, remove the columns {', '.join(LOG_COLUMNS)}."
        )
    return past


def _facts(table: Table, rows: _Matched, times: TimeSettings) -> list[Facts]:
    if not is_log(table):
        return [Facts()] * len(rows)
    return read_facts(table, [row for row, *_ in rows], [ms for *_, (ms,) in rows], times)


def _parties(table: Table, timed: list[TimedRow], rows: _Matched) -> list[int]:
    stated = {
        row.line: table.try_number(row, "party", whole_number)
        for row, _ in timed
        if row.text("party")
    }
    parties = [stated.get(row.line) or 1 for row, *_ in rows]
    advice = "Check the party column, or study a shorter period."
    limits.RIDERS.check(sum(parties), table.source, advice)
    return parties


def _riders(table: Table, timed: list[TimedRow], rows: _Matched, times: TimeSettings) -> Demand:
    """Make one rider for each member of a party, in the order of the file."""
    parties = _parties(table, timed, rows)
    numbers = {row.line: str(number) for number, row in enumerate(table.rows, start=1)}
    labels = [row.text("rider_id") or numbers[row.line] for row, *_ in rows]
    if repeated := [label for label, times in Counter(labels).items() if times > 1]:
        warn(
            f"{table.source}: several rows share a rider_id ({show_few(repeated)}). "
            "Each is kept as a booking of its own, with -1, -2, ... after the id."
        )
    riders, log = [], []
    named = zip(rows, _distinct_ids(labels, parties), _facts(table, rows, times), strict=True)
    for (_, journey, (time_ms,)), ids, facts in named:
        if facts.status == "walk-up" and facts.came_ms is not None:
            time_ms = facts.came_ms
        party = [Rider(each, *journey, time_ms, ids[0] if ids[1:] else None) for each in ids]
        entries = [Logged(rider, *facts) for rider in party] if facts != Facts() else []
        riders += party if not entries or entries[0].is_advance else []
        log += entries
    return Demand(riders=tuple(riders), log=tuple(log) if is_log(table) else None)


def _rates(table: Table, timed: list[TimedRow], rows: _Matched, days: int = 1) -> Demand:
    per_hour = {row.line: table.try_number(row, "per_hour", AMOUNT) or 0 for row, _ in timed}
    for row, times_ms in timed:
        if times_ms and times_ms[1] <= times_ms[0]:
            start, end = map(format_clock, times_ms)
            table.report(
                row,
                "end",
                f"ends at {end}, which is not after its start at {start}. "
                "Give a later end; past midnight, write it like 24:30.",
            )
    rates = tuple(
        Rate(*journey, start_ms, end_ms, per_hour[row.line])
        for row, journey, (start_ms, end_ms) in rows
    )
    advice = "Check the per_hour column, or study a shorter period."
    limits.RIDERS.check(expected_riders(rates) / days, table.source, advice)
    return Demand(rates=rates)


def expected_riders(rates: Iterable[Rate]) -> float:
    return sum(rate.per_hour * (rate.end_ms - rate.start_ms) / HOUR_MS for rate in rates)


def _with_journeys(table: Table, rows: list[TimedRow], stops: StopLookup, drop: bool) -> _Matched:
    """Add the origin and the destination to each row. Rows that no bus can serve are reported."""
    matched, impossible = [], []
    for row, times_ms in rows:
        origins = table.try_read(row, "origin", stops.calls)
        destinations = table.try_read(row, "destination", stops.calls)
        if origins is None or destinations is None:
            continue
        if (journey := stops.journey(origins, destinations)) is None:
            ends = f"{show(row.text('origin'))} to {show(row.text('destination'))}"
            impossible.append(f"row {row.line} ({ends})")
        elif times_ms:
            matched.append((row, journey, times_ms))
    cause = stops.no_journey
    found = f"{count(len(impossible), 'row')} whose destination {cause}: {first_few(impossible)}"
    if impossible and drop:
        warn(f"{table.source}: left out {found}.")
    elif impossible:
        advice = "Correct such rows, or set demand.drop_impossible = true to leave them out."
        table.problems.add(InputError(f"{table.source}: has {found}. {advice}"))
    return matched


def _distinct_ids(labels: list[str], parties: list[int]) -> Iterator[list[str]]:
    """Yield each row's ids: its label, numbered if it stands for several riders."""
    rows = Counter(labels)
    numbers: dict[str, Iterator[int]] = defaultdict(lambda: itertools.count(1))
    for label, party in zip(labels, parties, strict=True):
        if party == rows[label] == 1:
            yield [label]
        else:
            numbered = (f"{label}-{number}" for number in numbers[label])
            yield list(itertools.islice((name for name in numbered if name not in rows), party))
