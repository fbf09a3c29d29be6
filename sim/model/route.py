"""The road: stops and the links between them."""

from bisect import bisect_right
from itertools import pairwise

from attrs import field, frozen

from sim.model.clock import to_ms

WALK_M_PER_S = 1.3


@frozen
class Stop:
    """One call of the route. Two calls at the same spot share a `place`."""

    id: str
    name: str
    place: str | None = None
    lat: float | None = None
    lon: float | None = None


@frozen
class Link:
    """The road from one stop to the next.

    `run_times` holds (time_ms, run_s) in order of time; where given, it replaces `run_s`.
    `cv_factor` is how many times the route's `run_time_cv` applies on this link.
    """

    distance_m: float
    run_s: float
    run_times: tuple[tuple[int, float], ...] = ()
    cv_factor: float = 1.0
    pieces: tuple[tuple[int, float, float], ...] = field(init=False, eq=False, repr=False)
    _starts_ms: tuple[int, ...] = field(init=False, eq=False, repr=False)

    @pieces.default
    def _straight_pieces(self) -> tuple[tuple[int, float, float], ...]:
        """The running time as straight pieces from midnight on: (from_ms, run_ms, slope)."""
        knots = [(time_ms, run_s * 1000) for time_ms, run_s in self.run_times]
        knots = knots or [(0, self.run_s * 1000)]
        if knots[0][0] > 0:
            knots.insert(0, (0, knots[0][1]))
        sloped = [(t0, y0, (y1 - y0) / (t1 - t0)) for (t0, y0), (t1, y1) in pairwise(knots)]
        return (*sloped, (*knots[-1], 0.0))

    @_starts_ms.default
    def _piece_starts(self) -> tuple[int, ...]:
        return tuple(piece[0] for piece in self.pieces)

    def run_ms(self, leave_ms: int, factor: float = 1.0) -> int:
        """The running time of a bus that enters the link at `leave_ms`; at least 1 ms."""
        from_ms, run_ms, slope = self.pieces[bisect_right(self._starts_ms, leave_ms) - 1]
        return int((run_ms + slope * (leave_ms - from_ms)) * factor + 0.5) or 1

    @property
    def walk_ms(self) -> int:
        """The time to walk the link."""
        return to_ms(self.distance_m / WALK_M_PER_S)


@frozen
class Route:
    """Stops in order, with ``links[j]`` leaving ``stops[j]``. A loop has a link for every stop.

    A trip calls at positions 0 to `last_position`. On a loop the last is the first stop again.
    """

    stops: tuple[Stop, ...]
    links: tuple[Link, ...]
    run_time_cv: float = 0.0
    day_cv: float = 0.0

    @property
    def loop(self) -> bool:
        return len(self.links) == len(self.stops)

    @property
    def last_position(self) -> int:
        return len(self.links)

    def stop_at(self, position: int) -> Stop:
        return self.stops[position % len(self.stops)]

    def place_at(self, position: int) -> str:
        stop = self.stop_at(position)
        return stop.place or stop.id

    def leg_end(self, origin: int, destination: int) -> int:
        """Where someone who boards at position `origin` gets off, on the way to a stop.

        That is the last position if the journey ends at or passes a loop's first stop.
        """
        return destination if destination > origin else len(self.links)
