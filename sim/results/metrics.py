"""The costs and other measures of one replication. A measure with nothing to measure is None."""

from collections import defaultdict
from collections.abc import Iterable
from math import fsum
from operator import attrgetter, mul
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from sim.model.clock import HOUR_MS, MINUTE_MS, NEVER, to_ms
from sim.model.scenario import Scenario
from sim.results.events import FOR_A_PROMISE, IN_ADVANCE, PASSES_TERMINAL, WALKS_UP, Event

Metrics = dict[str, float | None]
Ints = NDArray[np.int64]
ByKind = dict[str, list[Event]]

SHORT_WAIT_MS = 4 * MINUTE_MS


class _Riders(NamedTuple):
    """Columns by rider. Waits and rides are over finished legs, and NEVER stands for none."""

    came_ms: Ints
    first_bus_ms: Ints
    waits_ms: Ints
    rides_ms: Ints
    served: NDArray[np.bool_]


def measure(scenario: Scenario, events: Iterable[Event]) -> Metrics:
    """Measure a day on whole columns of events, which is several times quicker than by records."""
    by_kind: ByKind = defaultdict(list)
    for event in events:
        by_kind[event[0]].append(event)
    formations = _column(by_kind["dispatch"], "modules")
    shape = (len(formations), scenario.route.last_position + 1)
    (arrive_ms,) = _grids(by_kind["arrive"] + by_kind["skip"], shape, "time_ms")
    leave_ms, loads = _grids(by_kind["depart"] + by_kind["skip"], shape, "time_ms", "load")
    riders = _journeys(by_kind, arrive_ms)
    _, _, waits_ms, rides_ms, served = riders
    shift_ms, promises = _promises(scenario, by_kind, riders)
    walks_ms = [event.duration_ms for event in by_kind["alight"] if event.duration_ms is not None]
    running_ms = int((leave_ms[:, -1] - arrive_ms[:, 0]).sum())
    holds = by_kind["hold"] + by_kind["held"]
    hold_ms = int(_column(holds, "duration_ms").sum())
    wait_ms, ride_ms = int(waits_ms.sum()), int(rides_ms.sum())
    travellers = len(by_kind["appear"]) + len(by_kind["decline"])
    modules, unserved = int(formations.sum()), travellers - int(served.sum())
    distances_m = [link.distance_m for link in scenario.route.links]
    # fsum, because the last digit of the built-in sum differs between versions of Python.
    route_m = fsum(distances_m)
    rider_m = fsum(map(mul, loads.sum(axis=0).tolist(), distances_m))
    cvs = [cv for cv in headway_cvs(leave_ms)[:-1].tolist() if not np.isnan(cv)]
    return {
        **scenario.costs.price(
            trips=len(formations),
            modules=modules,
            running_ms=running_ms,
            wait_ms=wait_ms,
            ride_ms=ride_ms,
            walk_ms=sum(walks_ms),
            unserved=unserved,
            shift_ms=shift_ms,
        ),
        "wait_min": wait_ms / MINUTE_MS,
        "ride_min": ride_ms / MINUTE_MS,
        "walk_min": sum(walks_ms) / MINUTE_MS,
        **_rider_times(waits_ms[served], rides_ms[served]),
        "riders": travellers,
        "served": travellers - unserved,
        "unserved": unserved,
        "left_behind": len(set(map(attrgetter("rider"), by_kind["left_behind"]))),
        "alighted_early": len(walks_ms),
        "occupancy": _ratio(rider_m, modules * scenario.vehicle.module_capacity * route_m),
        "speed_kmh": _ratio(len(formations) * route_m / 1000, running_ms / HOUR_MS),
        "headway_cv": _ratio(fsum(cvs), len(cvs)),
        "trips": len(formations),
        **{
            f"trips_{size}_module": int((formations == size).sum())
            for size in range(1, scenario.vehicle.max_modules + 1)
        },
        "modules_needed": _modules_needed(scenario, formations, arrive_ms[:, 0], leave_ms[:, -1]),
        "skips": len(by_kind["skip"]),
        "holds": len({(event.trip, event.position) for event in holds}),
        "hold_min": hold_ms / MINUTE_MS,
        "dwell_min": (int((leave_ms - arrive_ms).sum()) - hold_ms) / MINUTE_MS,
        "refused": len(by_kind["refused"]),
        **_kinds_of_rider(by_kind, riders),
        **promises,
    }


def headway_cvs(leave_ms: NDArray[Any]) -> NDArray[np.float64]:
    """From times by trip and position, each position's CV of the gaps; NaN where it has none."""
    if len(leave_ms) < 2:
        return np.full(leave_ms.shape[1], np.nan)
    gaps = np.diff(leave_ms, axis=0)
    with np.errstate(invalid="ignore"):
        return np.asarray(gaps.std(axis=0) / gaps.mean(axis=0))


def _column(events: list[Event], name: str) -> Ints:
    return np.fromiter(map(attrgetter(name), events), np.int64, len(events))


def _grids(events: list[Event], shape: tuple[int, int], *names: str) -> list[Ints]:
    """Fields of events that happen once a call, by trip and position."""
    order = np.lexsort((_column(events, "position"), _column(events, "trip")))
    return [_column(events, name)[order].reshape(shape) for name in names]


def _by_rider(events: list[Event], count: int, values: Ints) -> Ints:
    column = np.full(count, NEVER, np.int64)
    column[_column(events, "rider")] = values
    return column


def _journeys(by_kind: ByKind, arrive_ms: Ints) -> _Riders:
    appearances, boardings, alightings = by_kind["appear"], by_kind["board"], by_kind["alight"]
    count = 1 + int(_column(appearances + by_kind["book"], "rider").max(initial=-1))
    came_ms = _by_rider(appearances, count, _column(appearances, "time_ms"))
    # Sorted by rider and then by time, the boardings and the alightings line up as legs.
    riders = _column(boardings, "rider")
    on = np.argsort(riders, kind="stable")
    off = np.argsort(_column(alightings, "rider"), kind="stable")
    riders, ends_ms = riders[on], _column(alightings, "time_ms")[off]
    bus_ms = arrive_ms[_column(boardings, "trip") - 1, _column(boardings, "position")][on]
    is_second = np.diff(riders, prepend=-1) == 0
    since_ms = np.where(is_second, np.roll(ends_ms, 1), came_ms[riders])
    begins_ms = np.maximum(since_ms, bus_ms)
    waits_ms, rides_ms = np.zeros((2, count), np.int64)
    np.add.at(waits_ms, riders, begins_ms - since_ms)
    np.add.at(rides_ms, riders, ends_ms - begins_ms)
    served = np.zeros(count, bool)
    served[_column([e for e in alightings if e.reason != PASSES_TERMINAL], "rider")] = True
    first_bus_ms = np.full(count, NEVER, np.int64)
    first_bus_ms[riders[~is_second]] = bus_ms[~is_second]
    return _Riders(came_ms, first_bus_ms, waits_ms, rides_ms, served)


def _kinds_of_rider(by_kind: ByKind, riders: _Riders) -> Metrics:
    walked_up = np.zeros(len(riders.served), bool)
    walked_up[_column([e for e in by_kind["appear"] if e.reason == WALKS_UP], "rider")] = True
    same_day = sum(event.reason != IN_ADVANCE for event in by_kind["book"])
    absent = int((riders.came_ms == NEVER).sum())

    def mean_wait_min(chosen: NDArray[np.bool_]) -> float | None:
        return _ratio(int(riders.waits_ms[chosen].sum()) / MINUTE_MS, int(chosen.sum()))

    return {
        "advance_bookings": int((~walked_up).sum()) - same_day,
        "same_day_bookings": same_day,
        "walk_ups": int(walked_up.sum()),
        "cancelled": len(by_kind["cancel"]),
        "no_shows": absent - len(by_kind["cancel"]) - len(by_kind["decline"]),
        "booked_mean_wait_min": mean_wait_min(riders.served & ~walked_up),
        "walk_up_mean_wait_min": mean_wait_min(riders.served & walked_up),
    }


def _promises(scenario: Scenario, by_kind: ByKind, riders: _Riders) -> tuple[int, Metrics]:
    """The total shift of the riders who came, and the measures of promises."""
    asked_ms, promised_ms = (
        _by_rider(of, len(riders.served), _column(of, "time_ms") + _column(of, "duration_ms"))
        for of in (by_kind["book"], by_kind["promise"])
    )
    came = (promised_ms != NEVER) & (riders.came_ms != NEVER)
    in_time = came & (riders.came_ms <= promised_ms)
    latest_ms = promised_ms + to_ms(scenario.service.promise_window_s or 0)
    kept = in_time & (riders.first_bus_ms <= latest_ms)
    shift_ms = int((promised_ms - asked_ms)[came].sum())
    waits = [event for event in by_kind["held"] if event.reason == FOR_A_PROMISE]
    return shift_ms, {
        "promises_kept": _ratio(int(kept.sum()), int(in_time.sum())),
        "refused_bookings": len(by_kind["decline"]),
        "late_riders": int((came & ~in_time).sum()),
        "shift_min": shift_ms / MINUTE_MS,
        "mean_shift_min": _ratio(shift_ms / MINUTE_MS, int(came.sum())),
        "promise_hold_min": int(_column(waits, "duration_ms").sum()) / MINUTE_MS,
    }


def _ratio(part: float, whole: float) -> float | None:
    return part / whole if whole else None


def _rider_times(waits_ms: Ints, rides_ms: Ints) -> Metrics:
    count = len(waits_ms)
    return {
        "mean_wait_min": _ratio(int(waits_ms.sum()) / MINUTE_MS, count),
        "p95_wait_min": float(np.percentile(waits_ms, 95)) / MINUTE_MS if count else None,
        "share_wait_under_4_min": _ratio(int((waits_ms < SHORT_WAIT_MS).sum()), count),
        "mean_ride_min": _ratio(int(rides_ms.sum()) / MINUTE_MS, count),
    }


def _modules_needed(scenario: Scenario, formations: Ints, starts_ms: Ints, ends_ms: Ints) -> int:
    moments_ms = np.concatenate([ends_ms + to_ms(scenario.vehicle.turnaround_s), starts_ms])
    # In a tie, modules come free before they are taken.
    changes = np.concatenate([-formations, formations])[np.argsort(moments_ms, kind="stable")]
    return int(changes.cumsum().max(initial=0))
