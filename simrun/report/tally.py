"""Sums over replications, whose size does not grow with the number of replications."""

from collections import Counter
from collections.abc import Sequence
from itertools import accumulate
from operator import attrgetter

import numpy as np
from attrs import astuple, evolve, field, frozen

from sim import NetworkOutcome, Outcome, Route
from sim.model.clock import MINUTE_MS
from sim.results.duties import Duty
from sim.results.metrics import headway_cvs
from simrun.report.grid import Floats, Grid, kilometres
from simrun.report.playback import MOST_EVENTS, Playback, record

MOST_ROUTES = 12  # that get charts of their own
TIME_BIN_MS = 30_000
DEMAND_BIN_MS = 15 * MINUTE_MS
HEADWAY_PERCENTILES = (10, 50, 90)

_MOST_DISTANCE_BANDS = 25
_BAND_WIDTHS_KM = (0.1, 0.2, 0.5, 1, 2, 5, 10, 20, 50)


@frozen(eq=False)
class Tally:
    """Add two to pool them."""

    replications: int
    trips: int
    places: int
    loads: Floats
    """Rows: the sum of the loads on each link, and of each day's highest."""
    days_with_trips: int
    headways_min: Floats
    """A row for each of `HEADWAY_PERCENTILES` and one of CVs, by the position left."""
    days_with_headways: int
    waits: Counter[int]
    rides: Counter[int]
    """Served riders, by bin of `TIME_BIN_MS`."""
    by_distance: Floats
    """Rows: served riders, their minutes of waiting, and of riding, in each band of distance."""
    bookings: Counter[tuple[int, int]]
    """Riders by origin, and by bin of `DEMAND_BIN_MS`."""
    pickups: Counter[int]
    """Riders who were in time for their promise, by the bin in which their bus came after it."""
    walk_up_waits: Counter[int]
    """The part of `waits` that is walk-ups'."""

    def __add__(self, other: "Tally") -> "Tally":
        pairs = zip(astuple(self, recurse=False), astuple(other, recurse=False), strict=True)
        return Tally(*(mine + theirs for mine, theirs in pairs))


def tally(outcome: Outcome, grid: Grid) -> Tally:
    served = [journey for journey in outcome.journeys if journey.served]
    columns = attrgetter("origin", "destination", "wait_ms", "ride_ms")
    origins, ends, waits_ms, rides_ms = np.array([*map(columns, served)], int).reshape(-1, 4).T
    route, loads = outcome.scenario.route, grid.load[:, :-1]
    km, band_km = kilometres(route), distance_band_km(route)
    journeys_km = km[ends] - km[origins] + km[-1] * (ends <= origins)
    bands = (journeys_km / band_km + 1e-9).astype(int)  # 0.3 / 0.1 is a little under 3
    weights = (None, waits_ms / MINUTE_MS, rides_ms / MINUTE_MS)
    return Tally(
        replications=1,
        trips=len(grid),
        places=int(grid.modules[:, 0].sum()) * outcome.scenario.vehicle.module_capacity,
        loads=np.array([loads.sum(axis=0), loads.max(axis=0, initial=0)], float),
        days_with_trips=int(len(grid) > 0),
        headways_min=_headways(grid),
        days_with_headways=int(len(grid) > 1),
        waits=Counter((waits_ms // TIME_BIN_MS).tolist()),
        rides=Counter((rides_ms // TIME_BIN_MS).tolist()),
        by_distance=np.array([np.bincount(bands, w, int(km[-1] / band_km) + 2) for w in weights]),
        bookings=Counter((each.origin, each.time_ms // DEMAND_BIN_MS) for each in outcome.riders),
        pickups=Counter(
            (each.legs[0].bus_arrival_ms - (each.promised_ms or 0) - 1) // TIME_BIN_MS
            for each in outcome.journeys
            if each.legs and each.is_promise_kept(0) is not None
        ),
        walk_up_waits=Counter(j.wait_ms // TIME_BIN_MS for j in served if j.status == "walk-up"),
    )


@frozen(eq=False)
class Drawn:
    """What a report draws: the first day's calls, duties and playbacks, and a tally of all days.

    They are by route, and a single route has the name "". Add a later day to pool it.
    """

    grids: dict[str, Grid] = field(factory=dict)
    duties: Sequence[Duty] = ()
    tallies: dict[str, Tally] = field(factory=dict)
    playbacks: dict[str, Playback] = field(factory=dict)

    @classmethod
    def of(cls, outcome: Outcome | NetworkOutcome, is_first: bool) -> "Drawn":
        routes = outcome.routes if isinstance(outcome, NetworkOutcome) else {"": outcome}
        grids = {name: Grid.of(routes[name]) for name in list(routes)[:MOST_ROUTES]}
        tallies = {name: tally(routes[name], grid) for name, grid in grids.items()}
        if not is_first:
            return cls(tallies=tallies)
        sizes = accumulate(len(routes[name].events) for name in grids)
        played = (name for name, size in zip(grids, sizes, strict=True) if size <= MOST_EVENTS)
        playbacks = {name: record(routes[name], grids[name]) for name in played if len(grids[name])}
        return cls(grids, outcome.duties, tallies, playbacks)

    def __add__(self, later: "Drawn") -> "Drawn":
        pooled = {name: own + later.tallies[name] for name, own in self.tallies.items()}
        return evolve(self, tallies=pooled) if pooled else later


def scope(replications: int) -> str:
    """The sentence that says what a pooled chart covers."""
    return "Replication 1." if replications == 1 else f"Over {replications:,} replications."


def distance_band_km(route: Route) -> float:
    least_km = float(kilometres(route)[-1]) / _MOST_DISTANCE_BANDS
    return next((width for width in _BAND_WIDTHS_KM if width >= least_km), round(least_km))


def _headways(grid: Grid) -> Floats:
    leave_ms = grid.depart_ms[:, :-1]
    if len(grid) < 2:
        return np.zeros((len(HEADWAY_PERCENTILES) + 1, leave_ms.shape[1]))
    spread_min = np.percentile(np.diff(leave_ms, axis=0), HEADWAY_PERCENTILES, axis=0) / MINUTE_MS
    return np.vstack([spread_min, np.nan_to_num(headway_cvs(leave_ms))])
