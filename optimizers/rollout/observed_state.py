"""Builds the observed state, from which rollouts start, out of the events that a policy sees."""

from collections.abc import Sequence

import numpy as np
from attrs import evolve

from optimizers.evaluator.boarding import new_on_board
from optimizers.evaluator.riders import FILE_ORDER, LEG_END, NEXT_LEG_END
from optimizers.evaluator.tables import CALLS, MODULES, SKIP, Ints, Tables, blank_rows, plan_to_rows
from optimizers.evaluator.trip import ARRIVED, BOARDING, DRIVING, HOLDING, Progress
from optimizers.rollout.kernel import NOT_STARTED, SCRATCH_STATES, ObservedState
from sim import BusView, Event, TerminalView, Trip, View
from sim.results.events import PASSES_TERMINAL

_POSITION, _PHASE, _TIME, _DOOR_FREE, _ROOM = range(len(Progress._fields))


class Observer:
    """`observed` is the day as of the last `update`, and `oldest` the first trip yet to end."""

    def __init__(self, tables: Tables) -> None:
        self._tables = tables
        rows = enumerate(tables.riders[:, [FILE_ORDER, LEG_END, NEXT_LEG_END]].tolist())
        # By rider: their row, and the ends of the legs that they have yet to finish.
        self._riders = {rider: (row, ends) for row, (rider, *ends) in rows}
        self._seen = 0
        self._arrived: set[int] = set()  # trips whose answer about a skip may be new
        self._transfers: list[tuple[int, int]] = []  # (time, rider), as they queue at the terminal
        self.oldest = 0
        width, on_board = tables.layout.width, new_on_board(tables)
        self.observed = ObservedState(
            now_ms=0,
            rows=plan_to_rows(tables.rules, []),
            known=tables.initial_state[np.newaxis].copy(),
            progress=np.zeros((0, len(Progress._fields)), np.int64),
            loads=np.zeros((0, len(on_board)), np.int64),
            shared=tables.initial_state.copy(),
            waits_ms=np.zeros((0, tables.rules.last_position + 1), np.int64),
            scratch=np.zeros((SCRATCH_STATES, width), np.int64),
            on_board=on_board,
            extra_trip=blank_rows(tables.rules, 1)[0],
        )

    def update(self, view: View | TerminalView, is_ready: bool) -> None:
        events = view.events_since(self._seen)
        self.observed = self.observed._replace(now_ms=view.now_ms)
        if not len(self.observed.rows) or any(event.kind == "replan" for event in events):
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
        """A skip is decided on arrival, and leaves no event until it is made."""
        for trip in self._arrived.union(e.trip or 0 for e in events if e.kind == "arrive"):
            if bus := view.bus_on(trip):
                for position in bus.skips:
                    self.observed.rows[trip - 1, CALLS + position] = SKIP

    def _see(self, event: Event) -> None:
        if event.load is not None and event.trip and event.trip <= len(self.observed.rows):
            self._apply(event, event.trip - 1)

    def _read_plan(self, view: View | TerminalView) -> None:
        """Read again every trip that has not ended. Trips may have been added or cancelled."""
        observed = self.observed
        trips: list[Trip] = []
        while bus := view.bus_on(self.oldest + len(trips) + 1):
            trips.append(_intent(bus))
        live = plan_to_rows(self._tables.rules, [*trips, *view.coming_trips])
        count = self.oldest + len(live)
        self.observed = observed._replace(
            rows=np.concatenate([observed.rows[: self.oldest], live]),
            known=_at_least(observed.known, count + 1, 0),
            progress=_at_least(observed.progress, count, NOT_STARTED),
            loads=_at_least(observed.loads, count, 0),
            waits_ms=_at_least(observed.waits_ms, count + 1, 0),
        )

    def _apply(self, event: Event, index: int) -> None:
        rules, layout = self._tables.rules, self._tables.layout
        kind, time_ms, position = event[:3]
        progress, known = self.observed.progress[index], self.observed.known[index + 1]
        if kind in ("arrive", "skip"):
            known[layout.arrive + position] = time_ms
            room = self.observed.rows[index, MODULES] * rules.module_capacity - (event.load or 0)
            progress[:] = position, ARRIVED, time_ms, time_ms, room
        if kind in ("depart", "skip"):
            known[layout.leave + position] = time_ms
            progress[:_DOOR_FREE] = position + 1, DRIVING, time_ms
            if position == rules.last_position:
                self._end_trip(index, time_ms)
        elif kind == "hold":
            progress[_PHASE:_DOOR_FREE] = HOLDING, time_ms + (event.duration_ms or 0)
        elif kind == "board":
            progress[_PHASE] = max(progress[_PHASE], BOARDING)
            progress[_DOOR_FREE] = time_ms + (rules.board_ms if position else 0)
            progress[_ROOM] -= 1
            self._board(event, self.observed.loads[index])
        elif kind == "alight":
            progress[_PHASE] = BOARDING
            progress[_TIME] += rules.alight_ms
            progress[_ROOM] += 1
            self._alight(event, self.observed.loads[index])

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
        row, bits = self._riders[rider][0], self.observed.shared.view(np.uint64)
        bits[self._tables.layout.boarded + (row >> 6)] |= 1 << (row & 63)

    def _alight(self, event: Event, on_board: Ints) -> None:
        on_board[self._riders[event.rider][1].pop(0)] -= 1
        if event.reason == PASSES_TERMINAL:
            on_board[self._tables.rules.last_position + 2] = 0  # they all get off together
            self._set_transfers(sorted([*self._transfers, (event.time_ms, event.rider or 0)]))

    def _set_transfers(self, transfers: list[tuple[int, int]]) -> None:
        self._transfers, first = transfers, self._tables.layout.transfers
        cells = [cell for time_ms, rider in transfers for cell in (time_ms, self._riders[rider][0])]
        self.observed.shared[first : first + 1 + len(cells)] = len(transfers), *cells

    def _end_trip(self, index: int, end_ms: int) -> None:
        observed, layout = self.observed, self._tables.layout
        self.oldest = index + 1
        observed.known[index + 1, layout.trip : layout.arrive] = observed.rows[index]
        if self._tables.rules.fleet:
            free = observed.shared[layout.free : layout.transfers]
            modules = observed.rows[index, MODULES]
            free[:] = *free[modules:], *[end_ms + self._tables.rules.turnaround_ms] * modules


def _intent(bus: BusView) -> Trip:
    return evolve(bus.planned, skips=bus.skips)


def _at_least(table: Ints, rows: int, fill: int) -> Ints:
    if len(table) >= rows:
        return table
    return np.concatenate([table, np.full((rows - len(table), table.shape[1]), fill, np.int64)])
