"""Trip chaining: a rider gets off where their card next boards, and ends the day where it began."""

from functools import cache
from pathlib import Path

import numpy as np
from attrs import frozen

from scenarios.arrays import NONE, Ints, Mask
from scenarios.checks.messages import warn
from scenarios.importers.geometry import in_space
from scenarios.reading.stop_lookup import StopLookup
from scenarios.tables.columns import RowFilter, numbers
from scenarios.tables.roles import Role, Roles
from sim import Route
from sim.model.clock import MINUTE_MS

BASES = ("", "chained", "drawn")
RECORDED, CHAINED, DRAWN = range(3)

_LONGEST_WALK_M = 500
_MOST_TAPS_OF_A_CARD = 50  # More make it a code for cash, or a driver's card.
_BOTH_WAYS_SHARE = 0.15  # of the taps, whose chains lead backwards
_OTHER_STOPS = Roles(
    "--other-stops",
    {
        "stop": Role("the stop's id", [["stop_id"]]),
        "name": Role("its name", [["name"], ["stop_name"]]),
        "lat": Role("its latitude", [["lat"], ["stop_lat"]]),
        "lon": Role("its longitude", [["lon"], ["stop_lon"]]),
    },
)


@frozen(eq=False)
class Records:
    """All of a file's rows. Those that are `used` show where a card was, on any route.

    `chosen` are those that ``--only`` keeps.
    """

    rows: RowFilter
    time_ms: Ints
    origin: Ints
    used: Mask
    exits: Mask
    chosen: Mask


def chain(
    records: Records,
    route: Route,
    first_number: int | None,
    other_stops: Path | None,
    destination: Ints,
    basis: Ints,
) -> None:
    """Fill in the destinations that chains give, and leave out taps of the other direction."""
    rows, stops = records.rows, StopLookup(route, first_number)
    labels, near = rows.table["origin"], _nearby(other_stops, route) if other_stops else {}
    following = _following(records)
    if first_number is not None and not records.chosen.all() and not other_stops:
        warn(
            f"{rows.table.path}: the stop numbers of other lines and directions mean other stops, "
            "so those taps are not chained. To chain them, describe their stops in --other-stops."
        )

    @cache
    def ride(start: int, end: int, is_own: bool) -> tuple[int, int, bool]:
        """The calls of the ride, or none; and whether it would go backwards along the route."""
        origins, label = stops.matches(labels.values[start]), labels.values[end]
        own = stops.matches(label) if is_own or first_number is None else []
        options = [own] if own else [[call] for call in near.get(label, ())]
        if not options or set(options[0]) & set(origins):
            return NONE, NONE, False
        journeys = filter(None, (stops.journey(origins, calls) for calls in options))
        return (*next(journeys, (NONE, NONE)), True)

    backwards = np.zeros_like(rows.kept)
    for row in np.flatnonzero(rows.kept & (destination == NONE) & (following != NONE)).tolist():
        after = following[row]
        start, end, moves = ride(labels.codes[row], labels.codes[after], records.chosen[after])
        if end != NONE:
            records.origin[row], destination[row] = start, end
            basis[row] = RECORDED if records.exits[after] else CHAINED
        backwards[row] = moves and end == NONE
    is_one_way = not records.chosen.all() or any(map(is_direction, rows.table.columns))
    if not is_one_way and backwards.sum() >= _BOTH_WAYS_SHARE * rows.kept.sum():
        rows.drop("travels the other way", backwards)
        warn(
            f"{rows.table.path}: seems to hold both directions. The taps whose chains lead "
            "backwards were left out, and those with no chain were all taken for this direction. "
            "If a column gives the direction, choose one with --only NAME=VALUE."
        )


def is_direction(name: str) -> bool:
    return name.startswith(("dir", "方向", "上下行"))


def _following(records: Records) -> Ints:
    """Find the row of each card's next record. After its last boarding comes its first.

    Taps at one stop within a few minutes are companions, who share what follows.
    """
    table = records.rows.table
    cards, places = table["id"].identities, table["origin"].codes
    is_used = records.used & (cards != NONE)
    is_used &= (
        np.bincount(cards[is_used] + 1, minlength=cards.max() + 2)[cards + 1]
        <= _MOST_TAPS_OF_A_CARD
    )
    rows, following = np.flatnonzero(is_used), np.full(len(cards), NONE)
    rows = rows[
        np.lexsort((places[rows], ~records.exits[rows], records.time_ms[rows], cards[rows]))
    ]
    if not len(rows):
        return following
    begins = np.diff(records.time_ms[rows], prepend=0) > 3 * MINUTE_MS
    for key in (cards, places, records.exits.astype(int)):
        begins |= np.diff(key[rows], prepend=NONE) != 0
    visits = rows[begins]
    is_last = np.diff(cards[visits], append=NONE) != 0
    after = np.roll(visits, -1)
    firsts = visits[np.roll(is_last, 1)]
    after[is_last] = np.where(records.exits[firsts], NONE, firsts)
    following[rows] = after[np.cumsum(begins) - 1]
    return following


def _nearby(path: Path, route: Route) -> dict[str, list[int]]:
    """List for each other stop the route's calls within a walk, nearest first, or of its name."""
    table = _OTHER_STOPS.read(path, ())
    table.require("stop_id", "--other-stops")
    cells = {
        role: [table[role].values[code] for code in table[role].codes]
        for role in ("stop", "name")
        if role in table.roles
    }
    names = cells.get("name", cells["stop"])
    near = [[i for i, stop in enumerate(route.stops) if stop.name == name] for name in names]
    if {"lat", "lon"} <= table.roles.keys():
        own = in_space(
            [
                (np.nan, np.nan) if s.lat is None or s.lon is None else (s.lat, s.lon)
                for s in route.stops
            ]
        )
        others = in_space(list(zip(numbers(table, "lat"), numbers(table, "lon"), strict=True)))
        for calls, point in zip(near, others, strict=True):
            metres = np.linalg.norm(own - point, axis=1)
            if not np.isnan(metres).all():
                calls[:] = [i for i in np.argsort(metres).tolist() if metres[i] <= _LONGEST_WALK_M]
    if not any(near):
        warn(
            f"{path}: has no stop with the name of one on the route, or within {_LONGEST_WALK_M} m "
            "of one. Give both tables names, or lat and lon."
        )
    return dict(zip(names, near, strict=True)) | dict(zip(cells["stop"], near, strict=True))
