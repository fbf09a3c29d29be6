"""The clock: whole milliseconds from the service day's midnight. It may pass 24:00."""

import math
from functools import lru_cache

MINUTE_MS = 60_000
HOUR_MS = 60 * MINUTE_MS
NEVER = 1 << 60

_FRACTIONS = ["", *(f".{ms:03}" for ms in range(1, 1000))]


def to_ms(seconds: float) -> int:
    """Round a duration to the nearest millisecond."""
    return math.floor(seconds * 1000 + 0.5)


def format_clock(time_ms: int) -> str:
    """Write a moment as ``HH:MM:SS``, with ``.mmm`` only where it has milliseconds."""
    seconds, ms = divmod(time_ms, 1000)
    return _whole_seconds(seconds) + _FRACTIONS[ms]


@lru_cache(maxsize=1 << 15)
def _whole_seconds(seconds: int) -> str:
    return f"{seconds // 3600:02}:{seconds // 60 % 60:02}:{seconds % 60:02}"
