"""Builds the observed state, from which rollouts start, out of the events that a policy sees."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from attrs import evolve

from optimizers.evaluator.lanes import width
from optimizers.evaluator.riders import FILE_ORDER, LEG_END, NEXT_LEG_END
from optimizers.evaluator.tables import (
    CALLS,
    MODULES,
    SKIP,
    Ints,
    Tables,
    blank_rows,
    new_cells,
    plan_to_rows,
)
from optimizers.evaluator.transfers import new_on_board
from optimizers.evaluator.trip import ARRIVED, BOARDING, DRIVING, HOLDING, Progress
from optimizers.rollout.kernel import MOST_OPTIONS, NOT_STARTED, SCRATCH_STATES, ObservedState
from sim import BusView, Event, TerminalView, Trip, View
from sim.results.events import PASSES_TERMINAL

_POSITION, _PHASE, _TIME, _DOOR_FREE, _ROOM = range(len(Progress._fields))
_ARRIVAL, _DEPARTURE = range(2)
_SEEN = frozenset(("arrive", "skip", "depart", "hold", "board", "alight"))


class Observer:
    """`observed` is the day as of the last `update`, and `oldest` the first trip yet to end."""

    def __init__(self, tables: Tables) -> None:
        self._tables = tables
        rows = enumerate(
            tables.riders[: tables.starts[-1], [FILE_ORDER, LEG_END, NEXT_LEG_END]].tolist()
        )
        # By rider: their row, and the ends of the legs that they have yet to finish.
        self._riders = {rider: (row, ends) for row, (rider, *ends) in rows}
        self._seen = 0
        self._arrived: set[int] = set()  # trips whose answer about a skip may be new
        self._transfers: list[tuple[int, int]] = []  # (time, rider), as they queue at the terminal
        self.oldest = 0
        self._positions, on_board = tables.rules.last_position + 1, new_on_board(tables)
        self._lanes, shared = width(on_board), new_cells(tables, tables.layout.size)
        shared[:] = tables.batches.initial_states[0]
        self._marks = shared[tables.layout.boarded :].view(
            np.uint8 if self._lanes == 1 else np.int16
        )
        self.observed = ObservedState(
            now_ms=0,
            rows=plan_to_rows(tables.rules, []),
            times_ms=np.zeros((0, 2, self._positions + 1), np.int64),
            progress=np.zeros((0, len(Progress._fields)), np.int64),
            loads=np.zeros((0, len(on_board) // self._lanes), np.int64),
            shared=shared,
            waits_ms=new_cells(tables, 0, self._positions * self._lanes),
            holds_ms=new_cells(tables, MOST_OPTIONS * self._lanes),
            scratch=new_cells(tables, SCRATCH_STATES, tables.layout.size),
            on_board=on_board,
            trip=blank_rows(tables.rules, 1)[0],
        )

    def update(self, view: View | TerminalView, is_ready: bool) -> None:
        events = view.events_since(self._seen)
        self.observed = ObservedState(view.now_ms, *self.observed[1:])
        if not len(self.observed.rows) or any(map(_changes_trips, events)):
            self._read_plan(view)
        else:
            self._read_skips(view, events)
        self._seen += len(events)
        self._arrived = set() if is_ready or isinstance(view, TerminalView) else {view.trip}
        for event in events:
            self._see(event)
        if is_ready:
            self.observed.progress[view.trip - 1, _PHASE] = BOARDING

    def _read_skips(self, view: View | TerminalView, events: Sequence[Event]) -> None:
        """A skip is decided on arrival, and leaves no event until it is made or dropped."""
        rows = self.observed.rows
        for trip in self._arrived.union(
            [e.trip or 0 for e in events if e.kind in ("arrive", "replan")]
        ):
            if bus := view.bus_on(trip):
                row, skips, holds = rows[trip - 1], bus.skips, bus.planned.holds_ms
            else:
                planned = view.coming_trips[trip - 1 - len(rows)]
                row, skips, holds = rows[trip - 1], planned.skips, planned.holds_ms
            row[CALLS:] = 0
            for position, hold_ms in holds:
                row[CALLS + position] = hold_ms
            for position in skips:
                row[CALLS + position] = SKIP

    def _see(self, event: Event) -> None:
        if event.kind in _SEEN:
            self._apply(event, (event.trip or 0) - 1)

    def _read_plan(self, view: View | TerminalView) -> None:
        """Read again every trip that has not ended. Trips may have been added or cancelled."""
        observed = self.observed
        trips: list[Trip] = []
        while bus := view.bus_on(self.oldest + len(trips) + 1):
            trips.append(_intent(bus))
        live = plan_to_rows(self._tables.rules, [*trips, *view.coming_trips])
        count = self.oldest + len(live) + 1  # The last entries stand for an extra trip.
        self.observed = observed._replace(
            rows=np.concatenate([observed.rows[: self.oldest], live]),
            times_ms=_at_least(observed.times_ms, count, 0),
            progress=_at_least(observed.progress, count, NOT_STARTED),
            loads=_at_least(observed.loads, count, 0),
            waits_ms=_at_least(observed.waits_ms, count, 0),
        )

    def _apply(self, event: Event, index: int) -> None:
        rules, observed = self._tables.rules, self.observed
        kind, time_ms, position = event[:3]
        progress = observed.progress[index]
        if kind == "board":
            if progress[_PHASE] < BOARDING:
                progress[_PHASE] = BOARDING
            progress[_DOOR_FREE] = time_ms + (rules.board_ms if position else 0)
            progress[_ROOM] -= 1
            self._board(event, observed.loads[index])
        elif kind == "alight":
            progress[_PHASE] = BOARDING
            progress[_TIME] += rules.alight_ms
            progress[_ROOM] += 1
            self._alight(event, observed.loads[index])
        elif kind == "hold":
            progress[_PHASE], progress[_TIME] = HOLDING, time_ms + (event.duration_ms or 0)
        elif kind != "depart":
            observed.times_ms[index, _ARRIVAL, position] = time_ms
            room = observed.rows[index, MODULES] * rules.module_capacity - (event.load or 0)
            progress[:] = position, ARRIVED, time_ms, time_ms, room
        if kind == "depart" or kind == "skip":
            observed.times_ms[index, _DEPARTURE, position] = time_ms
            progress[_POSITION], progress[_PHASE], progress[_TIME] = position + 1, DRIVING, time_ms
            if position == rules.last_position:
                self._end_trip(index, time_ms)

    def _board(self, event: Event, on_board: Ints) -> None:
        row, ends = self._riders[event.rider]
        on_board[ends[0]] += 1
        if len(ends) == 1:  # a second leg
            self._set_transfers([each for each in self._transfers if each[1] != event.rider])
            return
        self._take_from_queue(event.rider or 0)
        if ends[1]:
            count = self._tables.rules.last_position + 2
            on_board[count] += 1
            on_board[count + on_board[count]] = row

    def _take_from_queue(self, rider: int) -> None:
        row = self._riders[rider][0]
        if self._lanes == 1:
            self._marks[row >> 3] |= 1 << (row & 7)
        else:
            self._marks[row] = -1

    def _alight(self, event: Event, on_board: Ints) -> None:
        on_board[self._riders[event.rider][1].pop(0)] -= 1
        if event.reason == PASSES_TERMINAL:
            on_board[self._tables.rules.last_position + 2] = 0  # they all get off together
            self._set_transfers(sorted([*self._transfers, (event.time_ms, event.rider or 0)]))

    def _set_transfers(self, transfers: list[tuple[int, int]]) -> None:
        self._transfers = transfers
        cells = [cell for time_ms, rider in transfers for cell in (time_ms, self._riders[rider][0])]
        self._share(self._tables.layout.transfers, [len(transfers), *cells])

    def _share(self, part: int, values: Any) -> None:
        cells = np.repeat(np.minimum(values, self._tables.rules.latest_ms), self._lanes)
        self.observed.shared[part : part + len(cells)] = cells

    def _end_trip(self, index: int, end_ms: int) -> None:
        observed, layout = self.observed, self._tables.layout
        self.oldest = index + 1
        row, shared = observed.rows[index], observed.shared
        shared[layout.trip : layout.trip + CALLS] = row[:CALLS]
        skips = np.packbits(np.repeat(row[CALLS:] == SKIP, self._lanes), bitorder="little")
        shared[layout.skips :].view(np.uint8)[: len(skips)] = skips
        for part, times_ms in zip(
            (layout.arrive, layout.leave), observed.times_ms[index], strict=True
        ):
            self._share(part, times_ms[:-1])
        if self._tables.rules.fleet:
            later_ms = shared[layout.free : layout.transfers : self._lanes][row[MODULES] :]
            back_ms = end_ms + self._tables.rules.turnaround_ms
            self._share(layout.free, [*later_ms, *[back_ms] * row[MODULES]])


def _changes_trips(event: Event) -> bool:
    """Whether a trip may have been added, moved or cancelled, which happens at the terminal."""
    return event.kind == "replan" and event.position == 0


def _intent(bus: BusView) -> Trip:
    return evolve(bus.planned, skips=bus.skips)


def _at_least(table: Any, rows: int, fill: int) -> Any:
    if len(table) >= rows:
        return table
    return np.concatenate(
        [table, np.full((rows - len(table), *table.shape[1:]), fill, table.dtype)]
    )
