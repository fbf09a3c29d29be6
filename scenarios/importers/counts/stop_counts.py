"""Read boardings and alightings by stop, for periods or for trips, as in TIDES ``stop_visits``."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from attrs import evolve, frozen

from scenarios.arrays import NONE, Floats, Ints
from scenarios.checks import limits
from scenarios.checks.messages import at, count, warn
from scenarios.importers.arrivals import visits
from scenarios.importers.arrivals.visits import Source, times_by_day
from scenarios.importers.counts import periods
from scenarios.importers.counts.estimation import Counts, Places, estimate_flows
from scenarios.importers.counts.flows import Flows
from scenarios.importers.counts.overlaps import drop_subtotals
from scenarios.importers.counts.periods import Periods, Spans, count_days, read_spans
from scenarios.reading.stop_lookup import StopLookup
from scenarios.tables.columns import RowFilter, is_filled, numbers, repeats
from scenarios.tables.files import column_name
from scenarios.tables.numerals import counts_decimal_mark, is_ambiguous, parse_number
from scenarios.tables.roles import Role, Roles, combined
from sim import Route
from sim.model.clock import HOUR_MS

TOTALS = frozenset({"total", "totals", "grand_total", "sum", "all", "合计", "总计"})

_TIMES = ("departure", "arrival", "time")
_AMOUNTS = ("boardings", "alightings", "boardings_2", "alightings_2", "riders")


def _count_names(verb: str, *others: str) -> list[list[str]]:
    words = [f"{verb}ings", f"{verb}ing", *others]
    prefixed = combined("total average avg mean passengers pax", " ".join(words))
    return [
        [*words, f"{verb}ing_1"],
        [*prefixed, *combined(" ".join(words), "count total"), verb, f"{verb}s", f"{verb}ed"],
    ]


_ROLES = {
    "stop": evolve(visits.ROLES["stop"], names=[*visits.ROLES["stop"].names, ["站点"]]),
    "boardings": Role(
        "the boardings", _count_names("board", "ons", "on", "entries", "上车人数"), True, "number"
    ),
    "alightings": Role(
        "the alightings", _count_names("alight", "offs", "off", "exits", "下车人数"), holds="number"
    ),
    "boardings_2": Role("the boardings at another door", [["boarding_2"]]),
    "alightings_2": Role("the alightings at another door", [["alighting_2"]]),
    "trip": evolve(visits.ROLES["trip"], required=False),
    **periods.ROLES,
    "departure": evolve(
        visits.ROLES["departure"],
        names=[*visits.ROLES["departure"].names, ["service_departure_time"]],
    ),
    "arrival": evolve(
        visits.ROLES["arrival"], names=[*visits.ROLES["arrival"].names, ["service_arrival_time"]]
    ),
    "time": evolve(
        visits.ROLES["time"], names=[*visits.ROLES["time"].names, ["schedule_departure_time"]]
    ),
    "sequence": visits.ROLES["sequence"],
}


@frozen(eq=False)
class Counted:
    """The flows of a mean day, and the `facts` about them that an import prints."""

    flows: Flows
    rows: RowFilter
    days: int
    facts: dict[str, str]
    note: str
    is_estimated: bool = False


def read_counts(
    source: Source, route: Route, given: Periods, if_there: Sequence[str] = ()
) -> Counted:
    """`if_there` are further choices of rows, which hold where the table has their column."""
    lookup, roles = (
        StopLookup(route, source.first_number),
        Roles(source.flag, _ROLES, ("start", "end", *_TIMES), ["alightings"]),
    )
    table = roles.read(
        source.path, source.columns, [*source.only, *if_there], is_stop=lookup.matches
    )
    only = [
        *source.only,
        *(p for p in if_there if column_name(p.partition("=")[0]) in table.columns),
    ]
    timed = [role for role in _TIMES if role in table.roles]
    by_trip = (
        "trip" in table.roles and "end" not in table.roles and (timed or "start" in table.roles)
    )
    if timed and not by_trip and "start" not in table.roles:
        table = evolve(table, roles=table.roles | {"start": table.roles[timed[0]]})
    rows, source = RowFilter(table), evolve(source, only=only)
    rows.keep_only(only)
    rows.require_one_line(only)
    drop_totals(rows, lookup, "stop")
    boardings, alightings = (_sum_of_doors(rows, role) for role in ("boardings", "alightings"))
    places = Places(route, lookup, table["stop"].values)
    place, labels = table["stop"].per_row(places.of_label), table["stop"].values
    rows.drop("unknown stop", place == NONE, *lookup.advice(table.path, labels))
    if by_trip:
        spans, group = _trip_spans(
            rows, source, timed or ["start"], places.reached_ms[place], given
        )
    else:
        spans = read_spans(rows, source, given)
        group = np.unique(np.stack([spans.start_ms, spans.end_ms]), axis=1, return_inverse=True)[
            1
        ].ravel()
    days = count_days(rows, source, spans.day, given)
    _check_repeats(rows, spans, place, boardings, alightings, given, places)
    if not by_trip:
        trips = [table["trip"].codes] if "trip" in table.roles else []
        drop_subtotals(rows, spans, [place, *trips], [boardings, alightings])
    rows.require("counts to import", "Check the columns, and the stops table.")
    columns: list[Any] = [
        group,
        place,
        spans.start_ms,
        spans.end_ms,
        boardings / days,
        alightings / days,
    ]
    counts = Counts(*(column[rows.kept] for column in columns))
    limits.RIDERS.check(
        counts.boardings.sum(), source.path, "Check the counts, or give --day-count."
    )
    flows, facts = estimate_flows(source.path, counts, places, may_span=not by_trip)
    basis = (
        "by iterative proportional fitting"
        if counts.alightings.any()
        else "with no data: every stop ahead is equally likely"
    )
    return Counted(flows, rows, days, facts, f"Destinations are estimated {basis}.", True)


def drop_totals(rows: RowFilter, lookup: StopLookup, *roles: str) -> None:
    def is_total(cell: str) -> bool:
        return column_name(cell) in TOTALS and not lookup.matches(cell)

    columns = [rows.table[role] for role in (*roles, "start") if role in rows.table.roles]
    rows.by_choice.add("a total")
    rows.drop("a total", np.any([column.where(is_total) for column in columns], axis=0))


def read_amounts(rows: RowFilter, role: str) -> Floats:
    """An empty cell is 0. Rows with anything else that is no count are left out."""
    column = rows.table[role]
    unknown = column.where(lambda cell: not is_filled(cell) and bool(cell.strip("-"))) & rows.kept
    if len(lines := rows.table.lines[unknown]):
        warn(
            f"{rows.table.path}: has {count(len(lines), 'cell')} in which the {role} are marked as "
            f"unknown (first: row {lines[0]}). They count as 0, so fill them in if you can."
        )
    amounts = np.where(
        column.where(is_filled), numbers(rows.table, role, _decimal_mark(rows, role)), 0
    )
    rows.drop(f"unreadable {role}", ~(amounts >= 0), "Give numbers, 0 or above.")
    return np.where(amounts >= 0, amounts, 0)


def _decimal_mark(rows: RowFilter, role: str) -> str | None:
    """Tell it from all the table's counts, and refuse a count that still has two readings."""
    table, column, usual = rows.table, rows.table[role], rows.table.usual_decimal_mark
    cells = [cell for each in _AMOUNTS if each in table.roles for cell in table[each].values]
    mark = counts_decimal_mark(cells, usual)
    unsettled = rows.kept & column.where(lambda cell: is_ambiguous(cell, mark, usual))
    for row in np.flatnonzero(unsettled)[:1]:
        with at(f"{table.path}, row {table.lines[row]}, {table.roles[role]}"):
            parse_number(column.values[column.codes[row]], mark, usual)
    return mark


def _sum_of_doors(rows: RowFilter, role: str) -> Floats:
    doors = [door for door in (role, f"{role}_2") if door in rows.table.roles]
    return sum((read_amounts(rows, door) for door in doors), np.zeros(len(rows.kept)))


def _trip_spans(
    rows: RowFilter, source: Source, timed: Sequence[str], reached_ms: Floats, given: Periods
) -> tuple[Spans, Ints]:
    """Return the period in which each row's bus called, and that in which its trip began.

    Where a trip has one time, or a row has none, the stops table gives the time from the start.
    """
    table, length_ms = rows.table, given.length_ms or HOUR_MS
    day, times_ms = times_by_day(table, timed, source.time_format)
    time_ms = np.fmax.reduce(times_ms[:2])
    time_ms = np.where(np.isnan(time_ms), times_ms[-1], time_ms)
    keys = np.stack([day, table["trip"].codes])
    trip = np.unique(keys, axis=1, return_inverse=True)[1].ravel()

    def least(values: Floats) -> Floats:
        found = np.full(trip.max(initial=0) + 1, np.nan)
        np.fmin.at(found, trip[rows.kept], values[rows.kept])
        return np.asarray(found[trip])

    first_ms, is_single = least(time_ms), least(time_ms) == -least(-time_ms)
    start_ms = np.where(is_single, first_ms, first_ms - least(reached_ms + 0 * time_ms)).clip(0)
    time_ms = np.where(is_single | np.isnan(time_ms), start_ms + reached_ms, time_ms)
    advice = "Write times like 08:05 or 2021-12-01 08:05, or check the dates and --time-unit."
    rows.drop("trip with no time", np.isnan(time_ms), advice)
    called, began = (np.nan_to_num(ms // length_ms).astype(np.int64) for ms in (time_ms, start_ms))
    return Spans(day, called * length_ms, (called + 1) * length_ms), began


def _check_repeats(
    rows: RowFilter,
    spans: Spans,
    place: Ints,
    on: Floats,
    off: Floats,
    given: Periods,
    places: Places,
) -> None:
    """Rows of one stop and period are added up. Those of a trip that are equal count once."""
    table = rows.table
    telling = [role for role in ("trip", "sequence", "start", *_TIMES) if role in table.roles]
    keys = [spans.day, table["stop"].codes, *(table[role].codes for role in telling)]
    is_once = np.array([len(calls) == 1 for calls in places.calls] + [False])[place]
    if "trip" in table.roles:
        rows.drop_repeats([*keys, on, off], is_once)  # type: ignore[list-item]
    again = table.lines[repeats(keys, rows.kept & is_once & (place > 0))]  # type: ignore[arg-type]
    if len(again) and not given.day_count:
        warn(
            f"{table.path}: has {count(len(again), 'row')} with the stop and time of an earlier "
            f"one (first: row {again[0]}), which were added up. If they are of several days, give "
            "--day-count; if of several lines, --only."
        )
