"""The parameters of `Tdlpso`, with their defaults and checks."""

import math
from collections.abc import Sequence

from attrs import frozen

from sim import InputError


@frozen(kw_only=True)
class Parameters:
    w1: float = 1.0
    w2: float = 1.0
    topsis_weights: Sequence[float] = (0.5, 0.5)
    upper_particles: int = 20
    lower_particles: int = 10
    archive_capacity: int = 10

    def __attrs_post_init__(self) -> None:
        _check_weights("w1 and w2", (self.w1, self.w2))
        _check_weights("topsis_weights", self.topsis_weights)
        for name in ("upper_particles", "lower_particles", "archive_capacity"):
            count = getattr(self, name)
            if not isinstance(count, int) or count < 2:
                raise InputError(f"Tdlpso: {name} is {count!r}. Give a whole number, 2 or more.")


def _check_weights(name: str, weights: Sequence[float]) -> None:
    try:
        first, second = weights
        is_sound = min(first, second) >= 0 and 0 < first + second < math.inf
    except (TypeError, ValueError):
        is_sound = False
    if not is_sound:
        raise InputError(
            f"Tdlpso: {name} are {weights!r}. Give two numbers, neither negative and not both 0."
        )
