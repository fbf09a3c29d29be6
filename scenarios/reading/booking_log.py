"""Read what a riders table says that each rider did, and refuse rows that contradict themselves."""

from collections.abc import Sequence
from typing import NamedTuple, get_args

from scenarios.checks.messages import show
from scenarios.checks.values import LONGEST_S
from scenarios.tables.row_times import TimeSettings, further_times
from scenarios.tables.rows import Row, Table
from scenarios.tables.times import DAY_MS, Timestamp
from sim.errors import InputError, suggest
from sim.model.clock import HOUR_MS, format_clock
from sim.model.demand import Status

_TIMES = ("booked_at", "cancelled_at", "came_at")
LOG_COLUMNS = ("status", *_TIMES)

_STATUSES: tuple[Status, ...] = get_args(Status)
_SPELLINGS: dict[str, Status] = {each.replace("-", ""): each for each in _STATUSES}
_SPELLINGS["canceled"] = "cancelled"
_RULED_OUT: dict[Status | None, tuple[str, ...]] = {
    "booked": ("cancelled_at",),
    "walk-up": ("booked_at", "cancelled_at"),
    "cancelled": ("came_at",),
    "no-show": ("cancelled_at", "came_at"),
}
_EARLIEST_MS = {"cancelled_at": -20 * HOUR_MS, "came_at": -12 * HOUR_MS}  # from the rider's time
_LATEST_MS = 12 * HOUR_MS


class Facts(NamedTuple):
    """The fields of a `Logged`, after its rider."""

    status: Status | None = None
    booked_ms: int | None = None
    cancelled_ms: int | None = None
    came_ms: int | None = None


def is_log(table: Table) -> bool:
    return any(name in table.header for name in LOG_COLUMNS)


def read_facts(
    table: Table, rows: Sequence[Row], times_ms: Sequence[int], settings: TimeSettings
) -> list[Facts]:
    """`times_ms` are the rows' own times. A booking on an earlier date is an advance booking."""
    facts = []
    further = further_times(table, rows, "time", _TIMES, settings)
    for row, time_ms, times in zip(rows, times_ms, further, strict=True):
        booked_ms, cancelled_ms, came_ms = (time.time_ms if time else None for time in times)
        status = table.try_read(row, "status", _status) if row.text("status") else None
        if not row.text("status") and (came_ms is not None or cancelled_ms is not None):
            status = "booked" if cancelled_ms is None else "cancelled"
        stated = Facts(status, booked_ms, cancelled_ms, came_ms)
        if fault := _across_midnight(row, time_ms, times) or _contradiction(row, time_ms, stated):
            table.report(row, "contradictions", fault)
        booked_ms = None if booked_ms is None or booked_ms < 0 else booked_ms
        facts.append(Facts(status, booked_ms, cancelled_ms and max(cancelled_ms, 0), came_ms))
    return facts


def _status(cell: str) -> Status:
    if status := _SPELLINGS.get("".join(filter(str.isalnum, cell.lower()))):
        return status
    raise InputError(f"{show(cell)} is not a status. {suggest(cell, _STATUSES)}")


def _across_midnight(row: Row, time_ms: int, times: Sequence[Timestamp | None]) -> str | None:
    """An undated time that is most of a day from the rider's own belongs to another day."""
    for column, time in zip(_TIMES, times, strict=True):
        if column not in _EARLIEST_MS or time is None or time.date:
            continue
        apart_ms = time.time_ms - time_ms
        if apart_ms < _EARLIEST_MS[column]:
            side, mend = "before", f"after midnight, write {format_clock(time.time_ms + DAY_MS)}"
        elif apart_ms > _LATEST_MS:
            own = f"time as {format_clock(time_ms + DAY_MS)}"
            side, mend = "after", f"the day before, write {'00:00' if column != 'came_at' else own}"
        else:
            continue
        return (
            f"{column} {show(row.text(column))} is {abs(apart_ms) / HOUR_MS:.0f} hours {side} time "
            f"{show(row.text('time'))}. If it was {mend}. Otherwise give both with dates."
        )
    return None


def _contradiction(row: Row, time_ms: int, facts: Facts) -> str | None:
    def cell(column: str) -> str:
        return f"{column} {show(row.text(column))}"

    for column in _RULED_OUT.get(facts.status, ()):
        if row.text(column):
            other = cell("status" if row.text("status") else "cancelled_at")
            return f"has both {other} and {cell(column)}. Correct one, or empty {column}."
    later = {"time": time_ms, "cancelled_at": facts.cancelled_ms, "came_at": facts.came_ms}
    for column, later_ms in later.items():
        if later_ms is not None and facts.booked_ms is not None and later_ms < facts.booked_ms:
            return (
                f"{cell(column)} is before {cell('booked_at')}. Correct one of them. For a "
                "booking made on an earlier day, leave booked_at empty or give both with dates."
            )
        is_early = column == "came_at" and (later_ms or 0) < 0
        if is_early or (later_ms or 0) >= LONGEST_S * 1000:
            return f"{cell(column)} is not on the day of {cell('time')}. Correct its date."
    return None
