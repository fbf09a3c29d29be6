"""Find the day and the period of each row of counts."""

import re
from collections.abc import Mapping, Sequence

import numpy as np
from attrs import evolve, field, frozen

from scenarios.arrays import NONE, Ints
from scenarios.checks.messages import FlagsNeeded, show, show_few
from scenarios.checks.values import LONGEST_S, Number, checked
from scenarios.importers.arrivals.visits import Source, keep_days, times_by_day
from scenarios.tables.column_times import SERVICE_DATES, read_days, require_named_days
from scenarios.tables.columns import Column, RowFilter
from scenarios.tables.files import column_name
from scenarios.tables.roles import Role, combined
from scenarios.tables.times import DAY_MS
from sim import InputError
from sim.model.clock import HOUR_MS, MINUTE_MS

STARTS = [
    ["start", *combined("start from", "time hour"), *combined("period interval", "start")],
    [
        "hour",
        "hour_of_day",
        "period",
        "interval",
        *combined("time", "period band slot bin"),
        "时段",
        "小时",
    ],
]
ROLES = {
    "start": Role("the period or its start", STARTS, holds="time"),
    "end": Role(
        "the end of the period",
        [["end", *combined("end to", "time hour"), *combined("period interval", "end")]],
    ),
    "date": Role("the date", [SERVICE_DATES, ["date", "日期"]]),
}

_CLOCK = r"(\d\d?)(?:[:.h]?([0-5]\d))?(?::[0-5]\d)?\s*(?:([ap])\.?m\.?|h)?"
_RANGE = re.compile(
    rf"(?<![\d:.-]){_CLOCK}\s*(?:[-\u2013~_]|to)\s*{_CLOCK}(?![\d:-])", re.IGNORECASE
)

Span = tuple[int, int]


@frozen
class Periods:
    """What the flags say of periods. `named` has that of each name, or under "" that of all rows.

    With `all_day`, a table with no periods is taken to cover the day.
    """

    named: Mapping[str, Span] = field(factory=dict)
    length_ms: int | None = None
    day_count: int | None = None
    all_day: bool = False

    def span(self, text: str) -> Span | None:
        return self.named.get(column_name(text)) or read_range(text)


def read_periods(texts: Sequence[str], length_min: int | None, day_count: int | None) -> Periods:
    named = {}
    for text in texts:
        name, _, hours = text.rpartition("=")
        if (span := read_range(hours)) is None:
            raise InputError(
                f"--period {show(text)}: has no start and end. Write it like 07:00-09:00, or "
                'like "AM peak=07:00-09:00" for a period that the file names.'
            )
        named[column_name(name)] = span
    if day_count is not None:
        checked("--day-count", day_count, Number(1, 10_000))
    if length_min is None:
        return Periods(named, None, day_count)
    checked("--period-min", length_min, Number(1, 1440))
    return Periods(named, length_min * MINUTE_MS, day_count)


def read_range(text: str) -> Span | None:
    """Read ``07:00-09:00``, ``7-9``, ``0700-0859`` or ``4-6 pm``, alone or among other words."""
    if not (found := _RANGE.search(text)):
        return None

    def time_ms(hours: str, minutes: str | None, half: str | None) -> int:
        hour = int(hours) % 12 + 12 * (half in "pP") if half else int(hours)
        return hour * HOUR_MS + int(minutes or 0) * MINUTE_MS

    start, end = found.groups()[:3], found.groups()[3:]
    start_ms, end_ms = time_ms(*start), time_ms(*end)
    if end[2] and not start[2] and time_ms(start[0], start[1], end[2]) < end_ms:
        start_ms = time_ms(start[0], start[1], end[2])
    is_sound = max(start_ms, end_ms) <= 2 * DAY_MS
    return (start_ms, start_ms + int(_length_ms(np.array(end_ms - start_ms)))) if is_sound else None


def _length_ms(apart_ms: Ints) -> Ints:
    """A period that ends at 07:59 lasts until 08:00, and one may pass midnight."""
    length_ms = -(-apart_ms // MINUTE_MS) * MINUTE_MS
    length_ms = length_ms + MINUTE_MS * (length_ms // MINUTE_MS % 5 == 4)
    return np.asarray((length_ms - 1) % DAY_MS + 1)


@frozen(eq=False)
class Spans:
    """Each row's service day and period. `days` is the number that the rows are averaged over."""

    day: Ints
    start_ms: Ints
    end_ms: Ints


def read_spans(rows: RowFilter, source: Source, periods: Periods) -> Spans:
    """Leave out the rows whose period cannot be read, or that are on other days."""
    table = rows.table
    if "start" not in table.roles:
        span = periods.named.get("") or (periods.all_day and (0, DAY_MS))
        if not span:
            raise FlagsNeeded(
                f"{table.path}: has no column of periods. Name one with {source.flag} start=NAME, "
                f"or give the hours that it covers, as in --period 07:00-09:00. {table.listing}",
                *("--period", "HH:MM-HH:MM"),
                is_whole=False,
            )
        spans: list[Span | None] = [span]
        labels = Column([""], np.zeros(len(table.lines), np.int32))
    else:
        labels = table["start"]
        spans = [None if labels.dates else periods.span(cell) for cell in labels.values]
        _require_hours(rows, labels, spans, periods)
    if any(spans):
        start_ms, end_ms = (labels.per_row([(s or (NONE, NONE))[i] for s in spans]) for i in (0, 1))
        day = np.full(len(start_ms), NONE)
        if "date" in table.roles:
            day = read_days(table, table["date"], source.time_format)
            start_ms[(day == NONE) & (day != NONE).any()] = NONE
    else:
        day, start_ms, end_ms = _from_times(rows, source, periods)
    advice = "Write periods like 07:00 or 07:00-08:00, or check the dates and --time-unit."
    rows.drop("unreadable period", (start_ms < 0) | (end_ms >= LONGEST_S * 1000), advice)
    return Spans(day, start_ms, end_ms)


def count_days(rows: RowFilter, source: Source, day: Ints, periods: Periods) -> int:
    """Keep the rows of the chosen days, and return the number of days to average them over."""
    dated = keep_days(rows, source, day)
    if dated > 1 and periods.day_count:
        raise InputError(f"{source.path}: has rows on {dated} days. Leave out --day-count.")
    if not dated and not periods.day_count:
        require_named_days(rows, source.only, source.flag)
    return periods.day_count or dated or 1


def _require_hours(
    rows: RowFilter, labels: Column, spans: Sequence[Span | None], periods: Periods
) -> None:
    used = [code for code in np.unique(labels.codes[rows.kept]).tolist() if not spans[code]]
    names = [
        cell
        for code in used
        if re.match(r"[^\W\d]", cell := labels.values[code]) and ":" not in cell
    ]
    if names:
        raise FlagsNeeded(
            f"{rows.table.path}: has periods with no hours ({show_few(names)}). Give the hours of "
            f"each, as in --period {show(names[0] + '=07:00-09:00')}, or leave it out with --only.",
            *(word for name in names[:10] for word in ("--period", f"{name}=HH:MM-HH:MM")),
            is_whole=False,
        )
    if "" in periods.named and any(labels.values):
        raise InputError(
            f"{rows.table.path}: gives its own periods, in {show(rows.table.roles['start'])}. "
            "Leave out --period; --period-min gives their length."
        )


def _from_times(rows: RowFilter, source: Source, periods: Periods) -> tuple[Ints, Ints, Ints]:
    """Without an end, a period lasts until the next one. Odd times are put in periods."""
    table, time_format = rows.table, source.time_format
    roles = [role for role in ("start", "end") if role in table.roles]
    is_hourly = bool(re.search("hour|小时", table.roles["start"]))
    if is_hourly and all(re.fullmatch(r"(\d\d?(\.0)?)?", cell) for cell in table["start"].values):
        time_format = evolve(time_format, unit="h")
    day, times_ms = times_by_day(table, roles, time_format)
    start_ms, end_ms = (
        np.nan_to_num(ms, nan=NONE).astype(np.int64) for ms in (times_ms[0], times_ms[-1])
    )
    if "end" in roles:
        return day, np.where(end_ms < 0, NONE, start_ms), start_ms + _length_ms(end_ms - start_ms)
    starts_ms = np.unique(start_ms[rows.kept & (start_ms >= 0)])
    if (starts_ms % (5 * MINUTE_MS)).any():
        length_ms = periods.length_ms or HOUR_MS
        start_ms = start_ms // length_ms * length_ms
    elif not (length_ms := periods.length_ms or 0):
        step_ms = int(np.diff(starts_ms).min(initial=DAY_MS))
        length_ms = min(step_ms, HOUR_MS) if is_hourly or not len(starts_ms) else step_ms
        if length_ms > HOUR_MS:
            raise FlagsNeeded(
                f"{table.path}: does not say when its periods end. Give their length as "
                f"--period-min, or name a column with {source.flag} end=NAME.",
                *("--period-min", str(60 if step_ms == DAY_MS else step_ms // MINUTE_MS)),
            )
    return day, start_ms, start_ms + length_ms
