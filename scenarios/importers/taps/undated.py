"""Notice when taps with no dates cover several days, which would pass for one very busy day."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from scenarios.arrays import NONE, Ints
from scenarios.checks.messages import FlagsNeeded
from scenarios.tables.column_times import require_named_days
from scenarios.tables.columns import RowFilter
from sim.model.clock import HOUR_MS

_FEWEST_TAPS = 20
_MOST_TAPS_OF_A_CARD = 6  # in a day, on one route and in one direction


def require_one_day(rows: RowFilter, only: Sequence[str], time_ms: Ints, origin: Ints) -> None:
    require_named_days(rows, only, "--column")
    days, sign = _passes_through_the_day(rows, time_ms, origin), "its times start again"
    if days == 1:
        days, sign = _taps_of_a_card(rows, time_ms), "the same cards come again and again"
    if days > 1:
        raise FlagsNeeded(
            f"{rows.table.path}: has no dates, and {sign} as if it covered about {days} days. Add "
            "the dates, or give the number of days as --day-count, which may be 1.",
            *("--day-count", str(days)),
        )


def _passes_through_the_day(rows: RowFilter, time_ms: Ints, origin: Ints) -> int:
    """Count the times that a file in order of time starts again, unless a column explains that."""
    steps_ms = np.diff(time_ms[rows.kept])
    starts = (
        np.flatnonzero(-steps_ms > max(HOUR_MS, np.ptp(time_ms[rows.kept]) / 2)) + 1
        if len(steps_ms)
        else steps_ms
    )
    if not len(starts) or len(steps_ms) < _FEWEST_TAPS * len(starts):
        return 1
    table, kept = rows.table, np.flatnonzero(rows.kept)
    sorted_by: list[Any] = [origin, *(column.codes for column in table.columns.values())]
    for codes in sorted_by:
        changes = np.flatnonzero(np.diff(codes[kept])) + 1
        if (
            len(changes) < len(kept) / 3
            and np.isin(starts, changes).mean() > 0.9
            and len(changes) < 2 * len(np.unique(codes[kept]))
        ):
            return 1
    return len(starts) + 1


def _taps_of_a_card(rows: RowFilter, time_ms: Ints) -> int:
    """The taps of the median tap's card, if they are too many for a day. One code may mean cash."""
    if "id" not in rows.table.roles:
        return 1
    cards = rows.table["id"].identities
    known = rows.kept & (cards != NONE)
    taps = np.bincount(np.unique(np.stack([cards, time_ms // 60_000])[:, known], axis=1)[0])
    taps = np.sort(taps[taps > 0])[:-1]
    if len(taps) < _FEWEST_TAPS or np.median(np.repeat(taps, taps)) <= _MOST_TAPS_OF_A_CARD:
        return 1
    return int(np.quantile(taps, 0.95))
