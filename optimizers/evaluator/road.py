"""Running times. They repeat `sim.model.route.Link.run_ms`, operation for operation."""

from optimizers.evaluator.jit import inner
from optimizers.evaluator.tables import Road
from sim.model.clock import MINUTE_MS
from sim.model.day import PERIOD_MS


@inner
def usual_ms(road: Road, link: int, leave_ms: int) -> float:
    """The link's time in calm traffic, not yet rounded."""
    piece = road.first_piece[min(leave_ms // PERIOD_MS, len(road.first_piece) - 1), link]
    while road.pieces[piece + 1, 0] <= leave_ms:
        piece += 1
    return road.pieces[piece, 1] + road.pieces[piece, 2] * (leave_ms - road.pieces[piece, 0])


@inner
def link_ms(road: Road, day: int, link: int, leave_ms: int) -> int:
    if road.steady_ms[link]:
        return road.steady_ms[link]
    factor = road.traffic[day, (leave_ms // PERIOD_MS) & (road.traffic.shape[1] - 1), link]
    return max(1, int(usual_ms(road, link, leave_ms) * factor + 0.5))


@inner
def delay_ms(road: Road, day: int, planned_ms: int) -> int:
    return road.delays_ms[day, (planned_ms // MINUTE_MS) & (road.delays_ms.shape[1] - 1)]
