"""Work out a route's stops from its trips, where the user has no stops table."""

from collections import Counter, defaultdict
from itertools import pairwise

import numpy as np
from attrs import evolve

from scenarios.arrays import Floats, Ints, medians
from scenarios.checks import limits
from scenarios.checks.messages import warn
from scenarios.importers.arrivals.visits import Visits
from scenarios.importers.folder import name_calls
from scenarios.reading.review import LIKELY_KM_PER_HOUR
from scenarios.reading.stops import ASSUMED_M_PER_S
from scenarios.tables.columns import numbers
from sim import InputError, Link, Route, Stop

Call = tuple[int, int]  # a stop's code, and how often the trip has called there before


def infer_route(visits: Visits) -> Route:
    """From the commonest first stop, follow the commonest next stop. Links are all alike."""
    table = visits.rows.table
    codes = table["stop"].codes
    patterns = Counter(tuple(codes[rows].tolist()) for rows in visits.by_trip(table.lines))
    firsts = Counter[int]()
    for pattern, trips in patterns.items():
        firsts[pattern[0]] += trips * len(set(pattern))
    following: dict[Call | None, Counter[Call | None]] = defaultdict(Counter)
    for pattern, trips in patterns.items():
        if pattern[0] == firsts.most_common(1)[0][0]:
            for call, after in pairwise([None, *_calls(pattern), None]):
                following[call][after] += trips
    chain: list[Call] = []
    while options := following[chain[-1] if chain else None].most_common():
        if (call := next((each for each, _ in options if each not in chain), None)) is None:
            break
        chain.append(call)
        limits.STOPS.check(len(chain), table.path, "Give each trip of a day its own id.")
    stops = [Stop(label, label) for label in (table["stop"].values[code] for code, _ in chain)]
    if len({stop.id for stop in stops}) < 2:
        raise InputError(f"{table.path}: has no trips with two stops. Check the columns.")
    named = name_calls(stops[:-1] if stops[0] == stops[-1] else stops)
    return Route(named, (Link(1, 1),) * (len(stops) - 1))


def _calls(pattern: tuple[int, ...]) -> list[Call]:
    """Two rows running at one stop are one call."""
    codes = [code for code, after in pairwise([*pattern, -1]) if code != after]
    seen = Counter[int]()
    calls = []
    for code in codes:
        calls.append((code, seen[code]))
        seen[code] += 1
    return calls


def with_distances(
    route: Route, visits: Visits, rows: Ints, usual_ms: Floats
) -> tuple[Route, bool]:
    """Take distances from the file, or else from the time. `rows` are by trip and position."""
    table, usual_s = visits.rows.table, np.diff(usual_ms) / 1000
    metres, is_measured = usual_s * ASSUMED_M_PER_S, False
    if "distance" in table.roles:
        given = medians(np.append(numbers(table, "distance"), np.nan)[rows[:, 1:]])
        least, most = LIKELY_KM_PER_HOUR
        km_per_hour = 3.6 * given.sum() / usual_s.sum()
        is_cumulative = len(given) > 4 and (np.diff(given) > 0).all()
        is_measured = bool(given.min() >= 0 and least <= km_per_hour <= most and not is_cumulative)
        metres = given if is_measured else metres
    if not is_measured:
        warn(
            f"{table.path}: gives no metres from each stop to the next, so they are assumed from "
            f"the times, at {3.6 * ASSUMED_M_PER_S:.0f} km/h. For real ones, give --stops."
        )
    links = tuple(Link(round(distance_m), 1) for distance_m in metres.clip(1, 1e6).tolist())
    return evolve(route, links=links), is_measured
