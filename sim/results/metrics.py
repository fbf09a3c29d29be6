"""The costs and other measures of one replication. A measure with nothing to measure is None."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from math import fsum
from operator import mul
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from sim.model.clock import HOUR_MS, MINUTE_MS, NEVER, to_ms
from sim.model.network import Network
from sim.model.scenario import Scenario
from sim.results.events import FOR_A_PROMISE, Event
from sim.results.rider_columns import ByKind, Ints, Mask, RiderColumns, column, rider_columns

Metrics = dict[str, float | None]

SHORT_WAIT_MS = 4 * MINUTE_MS


class RouteDay(NamedTuple):
    """One route's day: its trips, its riders, and `sums` that add up over routes."""

    formations: Ints
    starts_ms: Ints
    ends_ms: Ints
    headway_cvs: list[float]
    riders: RiderColumns
    sums: dict[str, Any]


def sum_up(scenario: Scenario, events: Iterable[Event]) -> RouteDay:
    by_kind: ByKind = defaultdict(list)
    for event in events:
        by_kind[event[0]].append(event)
    formations = column(by_kind["dispatch"], "modules")
    shape = (len(formations), scenario.route.last_position + 1)
    (arrive_ms,) = _grids(by_kind["arrive"] + by_kind["skip"], shape, "time_ms")
    leave_ms, loads = _grids(by_kind["depart"] + by_kind["skip"], shape, "time_ms", "load")
    walks_ms = [event.duration_ms for event in by_kind["alight"] if event.duration_ms is not None]
    holds = by_kind["hold"] + by_kind["held"]
    distances_m = [link.distance_m for link in scenario.route.links]
    # fsum, because the last digit of the built-in sum differs between versions of Python.
    route_m = fsum(distances_m)
    sums = {
        "walk_ms": sum(walks_ms),
        "walks": len(walks_ms),
        "bus_m": len(formations) * route_m,
        "place_m": int(formations.sum()) * scenario.vehicle.module_capacity * route_m,
        "rider_m": fsum(map(mul, loads.sum(axis=0).tolist(), distances_m)),
        "skips": len(by_kind["skip"]),
        "holds": len({(event.trip, event.position) for event in holds}),
        "hold_ms": int(column(holds, "duration_ms").sum()),
        "promise_hold_ms": sum(
            e.duration_ms or 0 for e in by_kind["held"] if e.reason == FOR_A_PROMISE
        ),
        "stop_ms": int((leave_ms - arrive_ms).sum()),
        "refused": len(by_kind["refused"]),
    }
    cvs = [cv for cv in headway_cvs(leave_ms)[:-1].tolist() if not np.isnan(cv)]
    riders = rider_columns(by_kind, arrive_ms, to_ms(scenario.service.promise_window_s or 0))
    return RouteDay(formations, arrive_ms[:, 0], leave_ms[:, -1], cvs, riders, sums)


def measure_route(scenario: Scenario, day: RouteDay) -> Metrics:
    free_ms = day.ends_ms + to_ms(scenario.vehicle.turnaround_s)
    fleet = peak_modules(day.formations, day.starts_ms, free_ms)
    return measure_whole(scenario, [day], day.riders.without_leavers(), fleet)


def measure_whole(
    scenario: Scenario | Network,
    days: Sequence[RouteDay],
    riders: RiderColumns,
    fleet: int,
    empty_modules: int = 0,
    empty_ms: int = 0,
) -> Metrics:
    """Empty runs count in the costs of dispatch and of running, and in nothing else."""
    sums = {key: sum(day.sums[key] for day in days) for key in days[0].sums}
    metres = {key: fsum(day.sums[key] for day in days) for key in ("bus_m", "place_m", "rider_m")}
    formations = np.concatenate([day.formations for day in days])
    running_ms = sum(int((day.ends_ms - day.starts_ms).sum()) for day in days)
    wait_ms, ride_ms, served = int(riders.waits_ms.sum()), int(riders.rides_ms.sum()), riders.served
    travellers, cvs = int(riders.travelled.sum()), [cv for day in days for cv in day.headway_cvs]
    unserved, (shift_ms, promises) = travellers - int(served.sum()), _promises(riders)
    return {
        **scenario.costs.price(
            trips=len(formations),
            modules=int(formations.sum()) + empty_modules,
            running_ms=running_ms + empty_ms,
            wait_ms=wait_ms,
            ride_ms=ride_ms,
            walk_ms=sums["walk_ms"],
            unserved=unserved,
            shift_ms=shift_ms,
            fleet=fleet,
        ),
        "wait_min": wait_ms / MINUTE_MS,
        "ride_min": ride_ms / MINUTE_MS,
        "walk_min": sums["walk_ms"] / MINUTE_MS,
        **_rider_times(riders.waits_ms[served], riders.rides_ms[served]),
        "riders": travellers,
        "served": travellers - unserved,
        "unserved": unserved,
        "left_behind": int(riders.left_behind.sum()),
        "alighted_early": sums["walks"],
        "occupancy": _ratio(metres["rider_m"], metres["place_m"]),
        "speed_kmh": _ratio(metres["bus_m"] / 1000, running_ms / HOUR_MS),
        "headway_cv": _ratio(fsum(cvs), len(cvs)),
        "trips": len(formations),
        **{
            f"trips_{size}_module": int((formations == size).sum())
            for size in range(1, scenario.vehicle.max_modules + 1)
        },
        "modules_needed": fleet,
        "skips": sums["skips"],
        "holds": sums["holds"],
        "hold_min": sums["hold_ms"] / MINUTE_MS,
        "dwell_min": (sums["stop_ms"] - sums["hold_ms"]) / MINUTE_MS,
        "refused": sums["refused"],
        **_kinds_of_rider(riders),
        **promises,
        "promise_hold_min": sums["promise_hold_ms"] / MINUTE_MS,
    }


def headway_cvs(leave_ms: NDArray[Any]) -> NDArray[np.float64]:
    """From times by trip and position, each position's CV of the gaps; NaN where it has none."""
    if len(leave_ms) < 2:
        return np.full(leave_ms.shape[1], np.nan)
    gaps = np.diff(leave_ms, axis=0)
    with np.errstate(invalid="ignore"):
        return np.asarray(gaps.std(axis=0) / gaps.mean(axis=0))


def _grids(events: list[Event], shape: tuple[int, int], *names: str) -> list[Ints]:
    """Fields of events that happen once a call, by trip and position."""
    order = np.lexsort((column(events, "position"), column(events, "trip")))
    return [column(events, name)[order].reshape(shape) for name in names]


def _kinds_of_rider(riders: RiderColumns) -> Metrics:
    booked = riders.began_here & ~riders.walked_up

    def mean_wait_min(chosen: Mask) -> float | None:
        return _ratio(int(riders.waits_ms[chosen].sum()) / MINUTE_MS, int(chosen.sum()))

    return {
        "advance_bookings": int((booked & ~riders.booked_today).sum()),
        "same_day_bookings": int(riders.booked_today.sum()),
        "walk_ups": int(riders.walked_up.sum()),
        "cancelled": int(riders.cancelled.sum()),
        "no_shows": int((~riders.travelled & ~riders.cancelled).sum()),
        "booked_mean_wait_min": mean_wait_min(riders.served & booked),
        "walk_up_mean_wait_min": mean_wait_min(riders.served & riders.walked_up),
    }


def _promises(riders: RiderColumns) -> tuple[int, Metrics]:
    """The total shift of the riders who came, and the measures of promises."""
    came = (riders.promised_ms != NEVER) & (riders.came_ms != NEVER)
    in_time = came & (riders.came_ms <= riders.promised_ms)
    kept = in_time & (riders.first_bus_ms <= riders.kept_until_ms)
    shift_ms = int((riders.promised_ms - riders.asked_ms)[came].sum())
    return shift_ms, {
        "promises_kept": _ratio(int(kept.sum()), int(in_time.sum())),
        "refused_bookings": int(riders.declined.sum()),
        "late_riders": int((came & ~in_time).sum()),
        "shift_min": shift_ms / MINUTE_MS,
        "mean_shift_min": _ratio(shift_ms / MINUTE_MS, int(came.sum())),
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


def peak_modules(formations: Ints, starts_ms: Ints, free_ms: Ints) -> int:
    """The most modules that are in use at once. In a tie, they come free before they are taken."""
    order = np.argsort(np.concatenate([free_ms, starts_ms]), kind="stable")
    return int(np.concatenate([-formations, formations])[order].cumsum().max(initial=0))
