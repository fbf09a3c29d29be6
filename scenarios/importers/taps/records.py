"""Taps as arrays. They hold no card number, and vehicles only as anonymous codes."""

import numpy as np
from attrs import astuple, frozen

from scenarios.arrays import Ints, Mask


@frozen(eq=False)
class Taps:
    """One journey at each index. `origin` and `destination` are indices into the route's stops."""

    origin: Ints
    destination: Ints
    time_ms: Ints
    vehicle: Ints
    arrival_ms: Ints

    def __len__(self) -> int:
        return len(self.origin)

    def take(self, which: Ints | Mask) -> "Taps":
        return Taps(*(column[which] for column in astuple(self, recurse=False)))

    def in_order(self) -> "Taps":
        """By stop and then time, in an order that does not depend on the file's."""
        return self.take(np.lexsort((self.arrival_ms, self.destination, self.time_ms, self.origin)))

    def at_stop(self, stop: int) -> slice:
        """Where a stop's taps are, once they are in order."""
        return slice(*np.searchsorted(self.origin, [stop, stop + 1]).tolist())
