"""A day's riders, as the table that kernels board them from."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from sim import Rider
from sim.model import turnout
from sim.model.clock import NEVER
from sim.model.pattern import Ints

# The columns of the table.
TIME = 0  # when they come; for a booking that is UNANSWERED, the time asked for
LEG_END = 1
NEXT_LEG_END = 2  # 0 unless the journey passes the terminal
FILE_ORDER = 3
ORIGIN = 4
STATUS = 5
OFFSET = 6  # of an UNANSWERED booking: how long after its pickup time they come, or NEVER
ABSENT = 7  # a bit for each day of a batch that does not have this rider
COLUMNS = 8

# The values of STATUS.
BOOKED, WALK_UP, UNANSWERED = range(3)


class RiderRows(NamedTuple):
    """`rows` are by stop, time and file order, and each stop's end in a sentinel."""

    rows: Ints
    starts: Ints  # each stop's first row, and then the number of rows
    travellers: Ints  # [day]: the riders who come


def batch_rows(
    days: Sequence[Sequence[Rider]], last_position: int, has_promises: bool
) -> RiderRows:
    """The riders of several days in one table. Days that have the same riders share their rows."""
    tables, travellers = [], np.zeros(len(days), np.int64)
    for riders in {id(each): each for each in days}.values():
        lanes = [lane for lane, each in enumerate(days) if each is riders]
        rows, travellers[lanes] = rider_rows(riders, last_position, has_promises)
        rows[:, ABSENT] = ~sum(1 << lane for lane in lanes)
        tables.append(rows)
    return RiderRows(*by_stop(np.concatenate(tables), last_position), travellers)


def rider_rows(riders: Sequence[Rider], last_position: int, has_promises: bool) -> tuple[Ints, int]:
    """A day's rows, and how many riders come.

    Those who cancel are left out. So are no-shows, unless a promise makes a bus wait.
    """
    parties = turnout.Turnout.of(riders).parties
    each = np.repeat(parties, parties[:, turnout.SIZE], axis=0)
    origin, destination, asked_ms = each[:, : turnout.TIME + 1].T
    came_ms = turnout.arrival_ms(each, asked_ms)
    rows = np.zeros((len(each), COLUMNS), np.int64)
    rows[:, TIME], rows[:, ORIGIN], rows[:, FILE_ORDER] = came_ms, origin, np.arange(len(each))
    rows[:, LEG_END] = np.where(destination > origin, destination, last_position)
    rows[:, NEXT_LEG_END] = destination * (destination < origin)
    rows[:, STATUS] = np.where(each[:, turnout.KIND] == turnout.WALK_UP, WALK_UP, BOOKED)
    if has_promises:
        is_open = (rows[:, STATUS] == BOOKED) & (each[:, turnout.CANCELS] == NEVER)
        rows[is_open, TIME], rows[is_open, STATUS] = asked_ms[is_open], UNANSWERED
        rows[is_open, OFFSET] = np.where(came_ms == NEVER, NEVER, came_ms - asked_ms)[is_open]
    return rows[rows[:, TIME] != NEVER], int((came_ms != NEVER).sum())


def by_stop(rows: Ints, last_position: int) -> tuple[Ints, Ints]:
    """Sort rows by stop and time, end each stop's in a sentinel, and find each stop's first."""
    sentinels = np.zeros((last_position + 1, rows.shape[1]), np.int64)
    sentinels[:, TIME], sentinels[:, FILE_ORDER] = NEVER, -1
    sentinels[:, ORIGIN] = np.arange(last_position + 1)
    rows = np.concatenate([rows, sentinels])
    rows = rows[np.lexsort((rows[:, FILE_ORDER], rows[:, TIME], rows[:, ORIGIN]))]
    return rows, np.searchsorted(rows[:, ORIGIN], np.arange(last_position + 2))
