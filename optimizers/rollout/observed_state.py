"""Keeps a copy of the day so far in the evaluator's arrays, from what a policy can see."""

import numpy as np
from attrs import evolve

from optimizers.evaluator.boarding import new_cabin
from optimizers.evaluator.tables import (
    FILE_ORDER,
    LEG_END,
    MODULES,
    NEXT_LEG_END,
    Ints,
    Tables,
    plan_to_rows,
)
from optimizers.evaluator.trip import ARRIVED, BOARDING, DRIVING, HOLDING, Place
from optimizers.rollout.kernel import NOT_STARTED, SCRATCH_STATES, Moment
from sim import BusView, Event, Trip, View
from sim.results.events import PASSES_TERMINAL

_POSITION, _PHASE, _TIME, _DOOR_FREE, _ROOM = range(len(Place._fields))


class Mirror:
    """`moment` is the day as of the last `catch_up`, and `oldest` the first trip yet to end."""

    def __init__(self, tables: Tables) -> None:
        self._tables = tables
        self._row_of = {
            rider: row for row, rider in enumerate(tables.riders[:, FILE_ORDER].tolist())
        }
        self._leg_ends = tables.riders[:, LEG_END].tolist()
        self._seen = 0
        self._last_asked = 0
        self._transfers: list[tuple[int, int]] = []  # (time, rider), as they queue at the terminal
        self.oldest = 0
        width, cabin = tables.layout.width, new_cabin(tables)
        self.moment = Moment(
            rows=plan_to_rows(tables.rules, []),
            known=tables.dawn[np.newaxis].copy(),
            places=np.zeros((0, len(Place._fields)), np.int64),
            cabins=np.zeros((0, len(cabin)), np.int64),
            shared=tables.dawn.copy(),
            scratch=np.zeros((SCRATCH_STATES, width), np.int64),
            cabin=cabin,
        )

    def catch_up(self, view: View, is_ready: bool) -> None:
        events = view.events_since(self._seen)
        if not self._seen or any(event.kind == "replan" for event in events):
            self._read_plan(view)
        elif asked := view.bus_on(self._last_asked):  # its answer may have been a skip
            self.moment.rows[asked.trip - 1] = plan_to_rows(self._tables.rules, [_intent(asked)])
        self._seen, self._last_asked = self._seen + len(events), 0 if is_ready else view.trip
        for event in events:
            if event.trip is not None and event.trip <= len(self.moment.rows):
                self._note(event, event.trip - 1)
        if is_ready:
            self.moment.places[view.trip - 1, _PHASE] = BOARDING

    def _read_plan(self, view: View) -> None:
        """Read again every trip that has not ended. Trips may have been added or cancelled."""
        moment = self.moment
        trips: list[Trip] = []
        while bus := view.bus_on(self.oldest + len(trips) + 1):
            trips.append(_intent(bus))
        live = plan_to_rows(self._tables.rules, [*trips, *view.coming_trips])
        count = self.oldest + len(live)
        self.moment = moment._replace(
            rows=np.concatenate([moment.rows[: self.oldest], live]),
            known=_at_least(moment.known, count + 1, 0),
            places=_at_least(moment.places, count, NOT_STARTED),
            cabins=_at_least(moment.cabins, count, 0),
        )

    def _note(self, event: Event, index: int) -> None:
        rules, layout = self._tables.rules, self._tables.layout
        kind, time_ms, position = event[:3]
        place, known = self.moment.places[index], self.moment.known[index + 1]
        if kind in ("arrive", "skip"):
            known[layout.arrive + position] = time_ms
            room = self.moment.rows[index, MODULES] * rules.module_capacity - (event.load or 0)
            place[:] = position, ARRIVED, time_ms, time_ms, room
        if kind in ("depart", "skip"):
            known[layout.leave + position] = time_ms
            place[:_DOOR_FREE] = position + 1, DRIVING, time_ms
            if position == rules.last_position:
                self._end_trip(index, time_ms)
        elif kind == "hold":
            place[_PHASE:_DOOR_FREE] = HOLDING, time_ms + (event.duration_ms or 0)
        elif kind == "board":
            place[_PHASE] = max(place[_PHASE], BOARDING)
            place[_DOOR_FREE] = time_ms + (rules.board_ms if position else 0)
            place[_ROOM] -= 1
            self._board(event, self.moment.cabins[index])
        elif kind == "alight":
            place[_PHASE] = BOARDING
            place[_TIME] += rules.alight_ms
            place[_ROOM] += 1
            self._alight(event, self.moment.cabins[index])

    def _board(self, event: Event, cabin: Ints) -> None:
        tables, row = self._tables, self._row_of[event.rider]
        cabin[self._leg_ends[row]] += 1
        if self._leg_ends[row] != tables.riders[row, LEG_END]:  # a second leg
            self._set_transfers([each for each in self._transfers if each[1] != event.rider])
            return
        self.moment.shared.view(np.uint64)[tables.layout.boarded + (row >> 6)] |= 1 << (row & 63)
        if tables.riders[row, NEXT_LEG_END]:
            count = tables.rules.last_position + 2
            cabin[count] += 1
            cabin[count + cabin[count]] = row

    def _alight(self, event: Event, cabin: Ints) -> None:
        row = self._row_of[event.rider]
        cabin[self._leg_ends[row]] -= 1
        if event.reason == PASSES_TERMINAL:
            cabin[self._tables.rules.last_position + 2] = 0  # they all get off together
            self._leg_ends[row] = int(self._tables.riders[row, NEXT_LEG_END])
            self._set_transfers(sorted([*self._transfers, (event.time_ms, event.rider or 0)]))

    def _set_transfers(self, transfers: list[tuple[int, int]]) -> None:
        self._transfers, first = transfers, self._tables.layout.transfers
        cells = [cell for time_ms, rider in transfers for cell in (time_ms, self._row_of[rider])]
        self.moment.shared[first : first + 1 + len(cells)] = len(transfers), *cells

    def _end_trip(self, index: int, end_ms: int) -> None:
        moment, layout = self.moment, self._tables.layout
        self.oldest = index + 1
        moment.known[index + 1, layout.trip : layout.arrive] = moment.rows[index]
        if self._tables.rules.fleet:
            free, modules = (
                moment.shared[layout.free : layout.transfers],
                moment.rows[index, MODULES],
            )
            free[:] = *free[modules:], *[end_ms + self._tables.rules.turnaround_ms] * modules


def _intent(bus: BusView) -> Trip:
    return evolve(bus.planned, skips=bus.skips)


def _at_least(table: Ints, rows: int, fill: int) -> Ints:
    if len(table) >= rows:
        return table
    return np.concatenate([table, np.full((rows - len(table), table.shape[1]), fill, np.int64)])
