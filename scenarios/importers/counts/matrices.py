"""Read origin-destination matrices, which have a row for each pair or a column for each stop."""

from collections.abc import Iterator, Sequence
from functools import cache
from typing import Any

import numpy as np

from scenarios.arrays import NONE
from scenarios.checks import limits
from scenarios.checks.messages import FlagsNeeded, count, counted, warn
from scenarios.importers.arrivals.visits import Source
from scenarios.importers.column_names import DESTINATIONS, ORIGINS, PARTIES
from scenarios.importers.counts import periods
from scenarios.importers.counts.flows import Flows
from scenarios.importers.counts.overlaps import drop_subtotals
from scenarios.importers.counts.periods import Periods, count_days, read_spans
from scenarios.importers.counts.stop_counts import Counted, drop_totals, read_amounts
from scenarios.reading.stop_lookup import StopLookup
from scenarios.tables.code_pages import CHECK_ENCODING
from scenarios.tables.columns import ColumnTable, RowFilter, fitting, from_rows, repeats
from scenarios.tables.files import Record, column_name, read_sheets
from scenarios.tables.roles import IsStop, Role, Roles
from scenarios.tables.text import has_code_page
from sim import InputError, Route

_ROLES = Roles(
    "--column",
    {
        "origin": Role("the stop of boarding", [[*ORIGINS, "o", "origin_id"]], True, "stop"),
        "destination": Role(
            "the stop of alighting", [[*DESTINATIONS, "d", "destination_id"]], True, "stop"
        ),
        "riders": Role(
            "the number of riders",
            [PARTIES, ["trips", "journeys", "flow", "demand", "volume", "value", "ridership", "n"]],
            True,
            "number",
        ),
        **periods.ROLES,
        "start": Role(
            "the period or its start", [*periods.STARTS, ["time"], ["sheet"]], holds="time"
        ),
    },
)
_OTHER_WAY = "of the other direction"

_Cells = tuple[int, dict[str, str]]


def read_matrix(source: Source, route: Route, given: Periods) -> Counted:
    lookup = StopLookup(route, source.first_number)
    is_stop = cache(lookup.matches)
    rows = RowFilter(
        _ROLES.assign(_long_table(source, is_stop, given), source.columns, (), is_stop)
    )
    table = rows.table
    rows.keep_only(source.only)
    drop_totals(rows, lookup, "origin", "destination")
    riders = read_amounts(rows, "riders")
    spans = read_spans(rows, source, given)
    days = count_days(rows, source, spans.day, given)
    rows.by_choice |= {"no riders", _OTHER_WAY}
    rows.drop("no riders", riders == 0)
    origins, destinations = table["origin"], table["destination"]
    labels = {*origins.values, *destinations.values}
    is_known = origins.where(is_stop) & destinations.where(is_stop)
    rows.drop("unknown stop", ~is_known, *lookup.advice(table.path, labels))

    @cache
    def journey(first: int, second: int) -> tuple[int, int, bool]:
        ends = is_stop(origins.values[first]), is_stop(destinations.values[second])
        return (*(lookup.journey(*ends) or (NONE, NONE)), ends[0] == ends[1])

    journeys = list(map(journey, origins.codes.tolist(), destinations.codes.tolist()))
    origin, destination, is_same = np.array(journeys, np.int64).reshape(-1, 3).T
    rows.drop("ends where it starts", is_same > 0, "Correct such cells, or empty them.")
    drop_subtotals(rows, spans, [origins.codes, destinations.codes], [riders])
    if backwards := riders[rows.kept & (origin == NONE)].sum() / days:
        warn(
            f"{source.path}: left out {backwards:,.0f} riders a day who go against the order of "
            "the stops. Rows are origins, and columns are destinations."
        )
    rows.drop(_OTHER_WAY, origin == NONE)
    rows.require("riders to import", "Check that the stops table is in the order of travel.")
    keys = [spans.day, spans.start_ms, origin, destination]
    if len(again := table.lines[repeats(keys, rows.kept)]) and not given.day_count:
        warn(
            f"{source.path}: has {count(len(again), 'cell')} with the stops and period of an "
            f"earlier one (first: row {again[0]}), which were added up. If they are of several "
            "days, give --day-count; to choose among them, --only."
        )
    columns: list[Any] = [origin, destination, spans.start_ms, spans.end_ms, riders / days]
    flows = Flows(*(column[rows.kept] for column in columns))
    limits.RIDERS.check(flows.riders.sum(), source.path, "Check the counts, or give --day-count.")
    return Counted(flows, rows, days, {}, "")


def _long_table(source: Source, is_stop: IsStop, given: Periods) -> ColumnTable:
    """Give every cell of every sheet a row.

    Its `sheet` is the title or name that it stands under.
    """
    sheets, mark = read_sheets(source.path, ("origin", "destination", "from", "hour"))
    found = {
        name: list(_cells(records, is_stop, given, source)) for name, records in sheets.items()
    }
    if unread := [name for name in found if sheets[name] and not found[name] and len(sheets) > 1]:
        warn(
            f"{source.path}: did not read {counted(unread, 'sheet', 'with no stops of the route')}."
        )
    found = {name: cells for name, cells in found.items() if cells}
    if not found:
        texts = {
            cell for records in sheets.values() for _, row in records[:50] for cell in row if cell
        }
        lookup_flags = [] if source.first_number is not None else ["--stop-numbers", "1"]
        raise FlagsNeeded(
            f"{source.path}: has no matrix of this route's stops. It needs a column of origins, "
            "and a column of destinations or one for each stop. If it numbers the stops along the "
            "route, give the first stop's number as --stop-numbers."
            + f" {CHECK_ENCODING}"
            * has_code_page(source.path),
            *lookup_flags * ("1" in texts),
        )
    for name, cells in found.items():
        if len(found) > 1 or given.span(name):
            for _, row in cells:
                row.setdefault("sheet", name)
    rows = [row for cells in found.values() for row in cells]
    limits.TABLE_ROWS.check(len(rows), source.path)
    return from_rows(
        source.path, list(dict.fromkeys(name for _, row in rows for name in row)), rows, mark
    )


def _cells(
    records: Sequence[Record], is_stop: IsStop, given: Periods, source: Source
) -> Iterator[_Cells]:
    """The header is the first row that is nearly as wide as any. Narrower rows are titles."""
    widths = [sum(map(bool, cells)) for _, cells in records]
    least = max(2, max(widths, default=0) // 2 + 1)
    if not any(is_stop(cell) for _, cells in records for cell in cells):
        return
    first = next((index for index, width in enumerate(widths) if width >= least), None)
    if first is None:
        return
    header = records[first][1]
    lead = next((index for index, cell in enumerate(header) if is_stop(cell)), len(header))
    is_wide = sum(bool(is_stop(cell)) for cell in header) > 1
    names = [
        column_name(cell) or f"column_{n}"
        for n, cell in enumerate(header[: lead if is_wide else None], 1)
    ]
    if is_wide and not lead:
        raise InputError(
            f"{source.path}, row {records[first][0]}: begins with a stop. Add a header, or a cell "
            "above the column of origins."
        )
    if is_wide:
        names[_origin_column(names, records[first + 1 :], is_stop)] = "origin"
    title, above = dict[str, str](), dict[str, str]()
    for index, (line, cells) in enumerate(records):
        is_header = (
            cells[lead:] == header[lead:] and not any(map(is_stop, cells[:lead]))
            if is_wide
            else cells == header
        )
        if is_header or index < first or (widths[index] == 1 and not any(map(is_stop, cells))):
            titles = [cell for cell in cells[: len(names)] if cell and given.span(cell)]
            titles += filter(None, cells) if index > first and not is_header else []
            title = {"sheet": titles[0]} if titles else title
        elif not is_wide:
            yield line, dict(zip(names, cells, strict=False)) | title
        else:  # A pivot table writes a period only where it changes.
            row = dict(zip(names, cells, strict=False))
            above |= {name: cell for name, cell in row.items() if cell or name == "origin"}
            for stop, riders in zip(header[lead:], cells[lead:], strict=False):
                if riders:
                    yield line, above | title | {"destination": stop, "riders": riders}


def _origin_column(names: Sequence[str], records: Sequence[Record], is_stop: IsStop) -> int:
    if usual := fitting(names, ORIGINS):
        return names.index(usual[0])
    stops = [
        len({cells[i] for _, cells in records if cells[i:] and is_stop(cells[i])})
        for i in range(len(names))
    ]
    return max(range(len(names)), key=lambda index: (stops[index], index))
