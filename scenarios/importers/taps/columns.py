"""The columns of a file of taps, under the names that operators and TIDES give them."""

import re

import numpy as np
from attrs import evolve

from scenarios.arrays import Floats, Mask
from scenarios.checks.messages import count, show_few, warn
from scenarios.importers.column_names import DESTINATIONS, OFF, ON, ORIGINS, PARTIES, STOP
from scenarios.tables.column_times import SERVICE_DATES
from scenarios.tables.columns import ColumnTable, RowFilter, is_filled, numbers
from scenarios.tables.files import column_name
from scenarios.tables.roles import Role, Roles, combined

_NUMBER = "- id no number"
ROLES = Roles(
    "--column",
    {
        "time": Role(
            "the time of the tap",
            [
                [*combined(f"{ON} tap", "time minute second hour datetime timestamp"), "上车时间"],
                ["time", "timestamp", "datetime", "transaction_time", "swipe_time", "刷卡时间"],
                ["event_timestamp", "hour"],
            ],
            required=True,
            holds="time",
        ),
        "origin": Role("the stop of boarding", [ORIGINS, STOP.split()], True, "stop"),
        "destination": Role("the stop of alighting", [DESTINATIONS], holds="stop"),
        "vehicle": Role("the vehicle", [[*combined("vehicle bus", _NUMBER), "车辆编号"]]),
        "id": Role("the card", [[*combined("card smart_card token", _NUMBER), "卡号"]]),
        "record": Role("the id of the record", [["transaction_id"], ["record_id"], ["id"]]),
        "date": Role("the date", [SERVICE_DATES, ["date", "transaction_date", "日期"]]),
        "party": Role("the number of riders", [PARTIES]),
        "action": Role("the kind of tap", [["fare_action"]]),
        "arrival": Role("the time at which the rider came to the stop"),
    },
    expected=["destination"],
)

_ENTRIES = {"", "enter", "transfer_entrance", "entry", "in", "on", *ON.split()}
_EXITS = {"exit", "transfer_exit", "out", *OFF.split()}
_NO_BOARDING = "not a boarding"
_COUNT_OF = "(?:(?:n|num|no_of|number_of)_?)?(?:{})(?:_?(?:count|riders|passengers|pax))?"
_ADULTS = re.compile(_COUNT_OF.format("adults?|成人"))
_OTHER_RIDERS = re.compile(
    _COUNT_OF.format("child(ren)?|(kid|infant|youth|student|senior|concession|companion)s?|儿童")
)
_LIKE_RIDERS = re.compile(_COUNT_OF.format("tickets|seats|guests|travell?ers|qty"))


def boardings_and_exits(rows: RowFilter) -> tuple[Mask, Mask]:
    """Mark both kinds of row, chosen or not, and leave out all but the boardings."""
    if "action" not in rows.table.roles:
        return np.ones_like(rows.kept), np.zeros_like(rows.kept)
    actions = rows.table["action"]
    entries, exits, purchases = (
        actions.where(lambda cell: column_name(cell) in names)  # noqa: B023
        for names in (_ENTRIES, _EXITS, {"purchase"})
    )
    if bought := int((purchases & rows.kept).sum()):
        name = rows.table.roles["action"]
        warn(
            f"{rows.table.path}: did not count {count(bought, 'purchase')} as boardings. To count "
            f"them, give --column action= and choose each kind of row with --only {name}=KIND."
        )
    rows.by_choice.add(_NO_BOARDING)
    rows.drop(_NO_BOARDING, ~entries)
    return entries, exits


def riders_of_all_kinds(rows: RowFilter) -> Floats:
    """Add up columns such as adults and children, in a file with no column of party sizes.

    A row is at least one rider. Columns that may not count the whole party only give a warning.
    """
    table, ones = rows.table, np.ones(len(rows.kept))
    counts = {
        name: _count(table, name)
        for name in table.free
        if any(kind.fullmatch(name) for kind in (_ADULTS, _OTHER_RIDERS, _LIKE_RIDERS))
        if any(cell[0].isdecimal() for cell in filter(is_filled, table.columns[name].values))
    }
    kinds = [name for name in counts if not _LIKE_RIDERS.fullmatch(name)]
    has_adults = any(map(_ADULTS.fullmatch, kinds))
    names = kinds if has_adults else list(counts)
    sizes = np.maximum(np.sum([counts[name] for name in names], axis=0), ones)
    if (sizes[rows.kept] == 1).all():
        return ones
    if has_adults:
        warn(
            f"{table.path}: each row counts for the sum of its {show_few(names)}. To count it as "
            "one rider, give --column party=; to use one column, --column party=NAME."
        )
        return np.asarray(sizes)
    warn(
        f"{table.path}: each row counts as one rider, although it has {show_few(names)}. If a row "
        "is a party, put its whole size in one column, and name that with --column party=NAME."
    )
    return ones


def _count(table: ColumnTable, name: str) -> Floats:
    """An empty cell counts nobody, and one that is no count is NaN."""
    values = numbers(evolve(table, roles={"party": name}), "party")
    return np.where(table.columns[name].where(is_filled), np.where(values >= 0, values, np.nan), 0)
