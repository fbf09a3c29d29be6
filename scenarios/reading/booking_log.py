"""Read what a riders table says that each rider did, and refuse rows that contradict themselves."""

from collections.abc import Sequence
from typing import NamedTuple, get_args

from scenarios.checks.messages import show
from scenarios.checks.values import LONGEST_S
from scenarios.tables.row_times import TimeSettings, further_times
from scenarios.tables.rows import Row, Table
from sim.errors import InputError, suggest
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
    for row, time_ms, (booked_ms, cancelled_ms, came_ms) in zip(
        rows, times_ms, further, strict=True
    ):
        status = table.try_read(row, "status", _status) if row.text("status") else None
        if not row.text("status") and (came_ms is not None or cancelled_ms is not None):
            status = "booked" if cancelled_ms is None else "cancelled"
        if fault := _contradiction(row, time_ms, Facts(status, booked_ms, cancelled_ms, came_ms)):
            table.report(row, "contradictions", fault)
        booked_ms = None if booked_ms is None or booked_ms < 0 else booked_ms
        facts.append(Facts(status, booked_ms, cancelled_ms and max(cancelled_ms, 0), came_ms))
    return facts


def _status(cell: str) -> Status:
    if status := _SPELLINGS.get("".join(filter(str.isalnum, cell.lower()))):
        return status
    raise InputError(f"{show(cell)} is not a status. {suggest(cell, _STATUSES)}")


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
