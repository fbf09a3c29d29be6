"""Group each stop's taps into clusters, each of which may be one call of one bus."""

import numpy as np
from attrs import astuple, frozen

from scenarios.arrays import NONE, Floats, Ints
from scenarios.importers.taps.reading import Taps
from sim.model.clock import MINUTE_MS

_PAUSE_MS = MINUTE_MS


@frozen(eq=False)
class Clusters:
    """Clusters are in order of stop and time. `time_ms` is that of a cluster's median tap."""

    stop: Ints
    time_ms: Floats
    length_ms: Floats
    size: Ints

    def __len__(self) -> int:
        return len(self.stop)

    def at_stop(self, stop: int) -> slice:
        return slice(*np.searchsorted(self.stop, [stop, stop + 1]).tolist())

    def before(self, stop: int) -> "Clusters":
        return Clusters(*(column[self.stop < stop] for column in astuple(self, recurse=False)))


def find_clusters(taps: Taps) -> Clusters:
    """Split taps, which must be in order, at every pause of over a minute."""
    times_ms = taps.time_ms.astype(float)
    begins = np.diff(times_ms, prepend=-np.inf) > _PAUSE_MS
    firsts = np.flatnonzero(begins | (np.diff(taps.origin, prepend=NONE) != 0))
    size = np.diff(firsts, append=len(taps))
    length_ms = times_ms[firsts + size - 1] - times_ms[firsts]
    return Clusters(taps.origin[firsts], times_ms[firsts + (size - 1) // 2], length_ms, size)
