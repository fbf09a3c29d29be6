"""Running times. They repeat `sim.model.route.Link.run_ms`, operation for operation."""

from optimizers.evaluator.jit import inner
from optimizers.evaluator.lanes import (
    Lanes,
    any_of,
    get,
    get_own,
    larger,
    least,
    look_up_own,
    smaller,
    where,
    whole,
)
from optimizers.evaluator.tables import Road, Tables
from sim.model.clock import MINUTE_MS, NEVER
from sim.model.day import PERIOD_MS

_STAGGER_MS = 113_000  # so that two close trips share their traffic on some links and not on others


@inner
def usual_ms(road: Road, link: int, leave_ms: Lanes) -> Lanes:
    """The link's time in calm traffic, not yet rounded."""
    pieces, piece, time_ms = road.pieces, road.first_piece[0, link], leave_ms * 1.0
    if pieces[piece + 1, 0] != NEVER:
        piece = road.first_piece[min(least(leave_ms) // PERIOD_MS, len(road.first_piece) - 1), link]
    found_ms = pieces[piece, 1] + pieces[piece, 2] * (time_ms - pieces[piece, 0])
    while pieces[piece + 1, 0] != NEVER and any_of(pieces[piece + 1, 0] <= time_ms):
        piece += 1
        later_ms = pieces[piece, 1] + pieces[piece, 2] * (time_ms - pieces[piece, 0])
        found_ms = where(pieces[piece, 0] <= time_ms, later_ms, found_ms)
    return found_ms


@inner
def link_ms(tables: Tables, batch: int, link: int, leave_ms: Lanes, planned_ms: int) -> Lanes:
    road, latest_ms = tables.road, tables.rules.latest_ms
    if road.steady_ms[link]:
        return 0 * leave_ms + min(road.steady_ms[link], latest_ms)
    traffic, links = road.traffic[batch], tables.rules.last_position
    if road.by_trip:
        period = ((planned_ms + link * _STAGGER_MS) // PERIOD_MS) & (road.periods - 1)
        factor = get_own(traffic, period * links + link, leave_ms)
    else:
        factor = look_up_own(traffic, ((leave_ms // PERIOD_MS) & (road.periods - 1)) * links + link)
    return larger(1, whole(smaller(usual_ms(road, link, leave_ms) * factor + 0.5, latest_ms)))


@inner
def delay_ms(road: Road, batch: int, planned_ms: int) -> Lanes:
    return get(road.delays_ms[batch], 0, (planned_ms // MINUTE_MS) & (road.minutes - 1))
