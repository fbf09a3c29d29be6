"""Follows bookings through a policy's events, and forecasts the riders who are still unknown."""

from collections.abc import Mapping

import numpy as np

from optimizers.evaluator import riders
from optimizers.evaluator.lanes import WIDE, width
from optimizers.evaluator.riders import COLUMNS, RiderRows, by_stop, rider_rows
from optimizers.evaluator.tables import Floats, Ints, Tables, with_riders
from optimizers.rollout import sampling
from optimizers.rollout.kernel import MOST_OPTIONS
from optimizers.rollout.observed_state import Observer
from optimizers.rollout.sampling import DRAWS, EXPECTED, GONE, SPREAD, TRIP, Outlook
from sim import Demand, Event, Scenario
from sim.model import turnout
from sim.model.clock import NEVER
from sim.model.day import PERIOD_MS
from sim.results.events import EITHER_ROUTE, IN_ADVANCE, WALKS_UP, renumbering

_UNANNOUNCED = (WALKS_UP, EITHER_ROUTE)
_POOL_DAYS = 32
_POOL_CELLS = 4_000_000  # a very busy line gets fewer days, to bound the memory
_BEHAVIOURS = 4096
_NORMALS = (1000 * np.random.default_rng(0).normal(size=_BEHAVIOURS).clip(-2.5, 2.5)).astype(int)
_MOST_SPREAD_MS = 90_000
_MOST_LEVEL = 3  # times the forecast of same-day bookings
_PRIOR_BOOKINGS = 15  # the weight of the forecast against the bookings seen
_SMOOTHING = np.exp(-0.5 * (np.arange(-9, 10) / 3) ** 2)  # over periods, with an SD of 15 minutes


def _groups(lanes: int) -> Ints:
    """Random ways to share a batch's days equally among its draws of a rider."""
    if lanes == 1:
        return np.ones((1, 1), np.int64)
    orders = np.random.default_rng(0).permuted(np.tile(np.arange(WIDE), (64, 1)), axis=1)
    return np.asarray((1 << orders).reshape(len(orders), DRAWS, -1).sum(axis=2))


class UnknownRiders:
    """A pool of sampled days of later riders, with same-day bookings at several times the forecast.

    A rollout keeps as many of those as today's bookings so far suggest, for that time of day.
    """

    def __init__(self, scenario: Scenario, rng: np.random.Generator, lanes: int) -> None:
        self.groups = _groups(lanes)
        self._scenario, self._sampler = scenario, turnout.TurnoutSampler(scenario.demand, ())
        self._bookings: list[Ints] = []  # of each draw: when they are made, and for which period
        batches, draws = [self._draw_batch(rng)], self.groups.shape[1]
        count = min(_POOL_DAYS // draws, max(8 // draws, _POOL_CELLS // batches[0][0].size))
        batches += [self._draw_batch(rng) for _ in range(count - 1)]
        self.rows = np.zeros((count, max(len(rows) for rows, _ in batches), COLUMNS + 2), np.int64)
        for table, (rows, _) in zip(self.rows, batches, strict=True):
            table[: len(rows)] = rows
        self.heads = np.array([heads for _, heads in batches])
        made_ms, periods = np.concatenate(self._bookings).T
        self._made_ms, self._periods = np.sort(made_ms), periods[np.argsort(made_ms)]
        self.periods = max(len(_SMOOTHING), int(periods.max(initial=0)) + 2)

    def levels(self, seen: Floats, now_ms: int) -> Ints:
        """By period, a gamma-Poisson estimate of the rate, in thousandths of the forecast."""
        so_far = self._periods[: np.searchsorted(self._made_ms, now_ms, "right")]
        expected = np.bincount(so_far, minlength=self.periods) / len(self._bookings)
        seen, expected = (np.convolve(each, _SMOOTHING, "same") for each in (seen, expected))
        return np.asarray(1000 * (seen + _PRIOR_BOOKINGS) / (expected + _PRIOR_BOOKINGS), np.int64)

    def _draw_batch(self, rng: np.random.Generator) -> tuple[Ints, Ints]:
        days = [self._draw_day(rng, group) for group in self.groups[0].tolist()]
        return by_stop(np.concatenate(days), self._scenario.route.last_position)

    def _draw_day(self, rng: np.random.Generator, group: int) -> Ints:
        last, tables = self._scenario.route.last_position, []
        for level in range(_MOST_LEVEL if self._scenario.demand.same_day else 1):
            drawn = self._sampler.draw(rng)
            each = np.repeat(drawn.parties, drawn.parties[:, turnout.SIZE], axis=0)
            booked = each[each[:, turnout.KIND] == turnout.SAME_DAY]
            self._bookings.append(booked[:, [turnout.KNOWN, turnout.TIME]] // [1, PERIOD_MS])
            rows = rider_rows(drawn, last, self._scenario.has_promises)[0]
            rows = rows[(rows[:, riders.TIME] != NEVER) & (rows[:, riders.OFFSET] != NEVER)]
            rows[:, riders.OFFSET], rows[:, riders.ABSENT] = 0, ~group
            walks_up = rows[:, riders.STATUS] == riders.WALK_UP
            levels = np.where(walks_up, -1, 1000 * level + rng.integers(1000, size=len(rows)))
            known_ms = each[rows[:, riders.FILE_ORDER], turnout.KNOWN]
            tables.append(np.column_stack([rows, known_ms, levels])[~walks_up | (level == 0)])
        return np.concatenate(tables)


class LiveObserver(Observer):
    """Also keeps `outlook`. It has room for `most_riders`, after which a new one is needed.

    The riders' table is scratch space, but for its first rows: one for each end of a second leg.
    """

    def __init__(
        self,
        tables: Tables,
        demand: Demand,
        is_loop: bool,
        unknown: UnknownRiders,
        most_riders: int,
        rng: np.random.Generator,
    ) -> None:
        positions = tables.rules.last_position + 1
        lanes, most_rows = (
            width(tables.batches.initial_states),
            most_riders * unknown.groups.shape[1],
        )
        rows = np.zeros((2 * (most_rows + unknown.rows.shape[1] + positions), COLUMNS), np.int64)
        rows[: 2 * most_riders + positions, riders.NEXT_LEG_END] = (
            np.arange(2 * most_riders + positions) * is_loop
        )
        blank = RiderRows(rows, np.zeros(positions + 1, np.int64), np.zeros(lanes, np.int64))
        self.tables = with_riders(tables, [blank], tables.batches.days)
        super().__init__(self.tables)
        self.most_riders, self._unknown = most_riders, unknown
        self._seen_bookings, self._levels_ms = np.zeros(unknown.periods), -NEVER
        self._counts = [0] * positions
        self._unfiled: dict[int, list[int]] = {}
        chance, lead_ms, offset_ms = turnout.draw_behaviour(demand, rng, _BEHAVIOURS)
        shares = np.cumsum([demand.cancel_share, demand.no_show_share])
        fates = np.array([sampling.CANCELS, sampling.STAYS_AWAY, sampling.COMES])
        self.outlook = Outlook(
            known=_sentinels(positions, 1),
            came_ms=np.full(most_riders, GONE, np.int64),
            behaviour=np.column_stack(
                [fates[shares.searchsorted(chance, "right")], lead_ms, offset_ms, _NORMALS]
            ),
            spread_ms=int(abs(offset_ms).max()) + 1,
            groups=unknown.groups,
            unknown=unknown.rows,
            unknown_heads=unknown.heads,
            levels=np.zeros(unknown.periods, np.int64),
            awaited=np.zeros(MOST_OPTIONS, np.int64),
            carried=np.zeros_like(rows),
            window_ms=np.zeros((positions, 2), np.int64),
            options=np.zeros((MOST_OPTIONS, 3), np.int64),
        )

    def look_ahead(self) -> Outlook:
        """The outlook as of the last `update`."""
        for row in self._unfiled.values():
            self._file(row)
        self._unfiled.clear()
        if (now_ms := self.observed.now_ms) - self._levels_ms >= PERIOD_MS:
            self._levels_ms = now_ms
            self.outlook.levels[:] = self._unknown.levels(self._seen_bookings, now_ms)
        return self.outlook

    def expect(self, stop: int, arrivals: Mapping[int, int], cv: float) -> None:
        """Renew the forecast of when riders who change onto the route will reach a stop."""
        known, now_ms = self.look_ahead().known[stop, : self._counts[stop]], self.observed.now_ms
        for row in np.flatnonzero(np.isin(known[:, riders.FILE_ORDER], list(arrivals))).tolist():
            known[row, riders.TIME] = time_ms = arrivals[known[row, riders.FILE_ORDER]]
            # The errors of the feeder's links partly cancel out.
            known[row, SPREAD] = min(0.7 * cv * (time_ms - now_ms), _MOST_SPREAD_MS)
        known[:] = known[np.argsort(known[:, riders.TIME], kind="stable")]
        spread_ms = max(self.outlook.spread_ms, 3 * _MOST_SPREAD_MS)
        self.outlook = self.outlook._replace(spread_ms=spread_ms)

    def _see(self, event: Event) -> None:
        kind, rider = event.kind, event.rider or 0
        if kind in ("book", "connect") or (kind == "appear" and event.reason in _UNANNOUNCED):
            self._meet(event, rider)
        if kind == "appear":
            self.outlook.came_ms[rider] = event.time_ms
        elif kind in ("cancel", "decline", "leave"):
            self.outlook.came_ms[rider] = GONE
        elif kind == "promise":
            row = self._unfiled[rider]
            row[riders.TIME], row[TRIP] = (
                event.time_ms + (event.duration_ms or 0),
                (event.trip or 0) - 1,
            )
        elif change := renumbering(event):
            self.look_ahead()
            trips, first = self.outlook.known[:, :, TRIP], (event.trip or 0) - 1
            trips[(trips == first) & (change < 0)] = -1
            trips[trips >= first] += change
        super()._see(event)

    def _meet(self, event: Event, rider: int) -> None:
        origin, destination, last = event.position, event.destination or 0, len(self._counts) - 1
        ends = [destination, 0] if destination > origin else [last, destination]
        self._riders[rider] = ends[1], ends
        due_ms = event.time_ms + (event.duration_ms or 0)
        self._unfiled[rider] = [due_ms, *ends, rider, origin, riders.BOOKED, 0, 0, due_ms, -1, -1]
        self.outlook.came_ms[rider] = EXPECTED
        if event.kind != "appear" and event.reason != IN_ADVANCE:
            self._seen_bookings[min(due_ms // PERIOD_MS, len(self._seen_bookings) - 1)] += 1

    def _file(self, row: list[int]) -> None:
        stop, known = row[riders.ORIGIN], self.outlook.known
        count = self._counts[stop] = self._counts[stop] + 1
        if count == known.shape[1]:
            known = np.concatenate([known, _sentinels(*known.shape[:2])], axis=1)
            self.outlook = self.outlook._replace(known=known)
        at = known[stop, :count, riders.TIME].searchsorted(row[riders.TIME], "right")
        known[stop, at + 1 : count] = known[stop, at : count - 1]
        known[stop, at] = row

    def _take_from_queue(self, rider: int) -> None:
        self.outlook.came_ms[rider] = GONE


def _sentinels(stops: int, count: int) -> Ints:
    rows = np.zeros((stops, count, SPREAD + 1), np.int64)
    rows[:, :, riders.TIME], rows[:, :, TRIP] = NEVER, -1
    return rows
