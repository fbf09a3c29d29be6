"""Notice periods that overlap, whose riders would be counted twice."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from scenarios.arrays import Floats, Ints, Mask
from scenarios.checks.messages import count, first_few, warn
from scenarios.importers.counts.periods import Spans
from scenarios.tables.columns import RowFilter
from sim.model.clock import format_clock

_SUBTOTAL = "a subtotal"
_ROUNDING = 0.02  # Means that were rounded do not add up exactly.


def drop_subtotals(
    rows: RowFilter, spans: Spans, keys: Sequence[NDArray[Any]], amounts: Sequence[Floats]
) -> None:
    """Leave out periods that are the sum of those within them, and warn of other overlaps.

    Only rows of one day that agree in their `keys`, such as the stop, can overlap.
    """
    if not _overlapping(spans, np.zeros_like(spans.day), rows.kept).any():
        return
    series = np.unique(np.stack([spans.day, *keys]), axis=1, return_inverse=True)[1].ravel()
    suspect = rows.kept & np.isin(series, series[_overlapping(spans, series, rows.kept)])
    kept, names = rows.kept.copy(), []
    for start_ms, end_ms in sorted(_periods(spans, suspect), key=lambda each: each[1] - each[0]):
        own = kept & (spans.start_ms == start_ms) & (spans.end_ms == end_ms)
        parts = kept & ~own & (spans.start_ms >= start_ms) & (spans.end_ms <= end_ms)
        parts &= np.isin(series, series[own])
        own &= np.isin(series, series[parts]) | ~np.any(amounts, axis=0)
        misfit = sum(abs(np.bincount(series, each * own - each * parts)).sum() for each in amounts)
        total = sum(each[own].sum() for each in amounts)
        if len(_periods(spans, parts)) > 1 and misfit <= _ROUNDING * total:
            kept &= ~own
            names.append(f"{format_clock(start_ms)}-{format_clock(end_ms)}")
    table = rows.table
    rows.by_choice.add(_SUBTOTAL)
    rows.drop(_SUBTOTAL, ~kept)
    if names:
        warn(
            f"{table.path}: left out {count(len(names), 'period')} whose counts are the sum of "
            f"shorter ones ({first_few(names)}), first on row {rows.left_out[_SUBTOTAL][0]}."
        )
    if len(lines := table.lines[_overlapping(spans, series, kept)]):
        warn(
            f"{table.path}: has periods that overlap (first: row {lines[0]}), whose riders were "
            "added up. If they are the same riders, remove one period, or choose with --only."
        )


def _periods(spans: Spans, among: Mask) -> list[list[int]]:
    pairs = np.stack([spans.start_ms[among], spans.end_ms[among]], axis=1)
    return list(np.unique(pairs, axis=0).tolist())


def _overlapping(spans: Spans, series: Ints, among: Mask) -> Mask:
    """Mark a row of each period that starts before another of its series has ended."""
    rows, found = np.flatnonzero(among), np.zeros_like(among)
    apart_ms = series * spans.end_ms[rows].max(initial=0)
    start_ms, end_ms = spans.start_ms + apart_ms, spans.end_ms + apart_ms
    rows = rows[np.lexsort((end_ms[rows], start_ms[rows]))]
    start_ms, end_ms = start_ms[rows], end_ms[rows]
    is_new = (np.diff(start_ms) != 0) | (np.diff(end_ms) != 0)
    found[rows[1:]] = is_new & (start_ms[1:] < np.maximum.accumulate(end_ms)[:-1])
    return found
