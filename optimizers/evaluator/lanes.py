"""Operations on several days at once, one in each lane of a vector.

Kernels are written once for two kinds of state. In an array of 64-bit integers, a value is a plain
number, for one day. In an array of 32-bit integers, it is a vector for `WIDE` days, and a branch
becomes a mask. The functions here say what each operation does, and `vectors` compiles them.
"""

from typing import Any

import numpy as np

WIDE = 16
FAR = (1 << 30) - 1  # A vector holds this for any larger number, so that two can still be added.

Lanes = Any  # a number or a truth value, for one day or for each of several


_BITS, _ALL = 1 << np.arange(WIDE), (1 << WIDE) - 1


def _are_plain(*values: Lanes) -> bool:
    return np.ndarray not in map(type, values)


def width(cells: Any) -> int:
    """The days that an array of integers holds side by side."""
    return WIDE if cells.itemsize == 4 else 1


def fill(cells: Any, value: Any) -> Lanes:
    """The value in as many lanes as `cells` has."""
    if width(cells) == 1:
        return value
    return np.full(WIDE, value if isinstance(value, float | bool) else min(value, FAR))


def get(cells: Any, part: int, index: int) -> Lanes:
    """An entry of the part of an array that begins at cell `part`."""
    if width(cells) == 1:
        return cells[part + index]
    return cells[part + index * WIDE : part + (index + 1) * WIDE].astype(np.int64)


def put(cells: Any, part: int, index: int, value: Lanes) -> None:
    if width(cells) == 1:
        cells[part + index] = value
    else:
        cells[part + index * WIDE : part + (index + 1) * WIDE] = np.minimum(value, FAR)


def get_real(cells: Any, index: int) -> Lanes:
    """An entry of the floating-point numbers with which an array begins."""
    reals = cells.view(np.float64)
    return reals[index] if width(cells) == 1 else reals[index * WIDE : (index + 1) * WIDE].copy()


def put_real(cells: Any, index: int, value: Lanes) -> None:
    cells.view(np.float64)[index * width(cells) : (index + 1) * width(cells)] = value


def is_marked(cells: Any, part: int, index: int) -> Lanes:
    """An entry of a part that has one bit for each entry and day."""
    if width(cells) == 1:
        return cells[part + (index >> 6)] >> (index & 63) & 1 != 0
    return from_bits(cells, int(cells[part:].view(np.uint16)[index]))


def set_mark(cells: Any, part: int, index: int, mask: Lanes) -> None:
    if width(cells) == 1:
        words, bit = cells[part:].view(np.uint64), np.uint64(1 << int(index & 63))
        words[index >> 6] = words[index >> 6] | bit if mask else words[index >> 6] & ~bit
    else:
        cells[part:].view(np.uint16)[index] = to_bits(mask) * (_ALL if _are_plain(mask) else 1)


def from_bits(cells: Any, bits: int) -> Lanes:
    return np.bool_(bits & 1) if width(cells) == 1 else bits & _BITS != 0


def to_bits(mask: Lanes) -> int:
    return int(mask if _are_plain(mask) else mask @ _BITS)


def where(mask: Lanes, then: Lanes, otherwise: Lanes) -> Lanes:
    if _are_plain(mask, then, otherwise):
        return then if mask else otherwise
    return np.where(mask, then, otherwise)


def but_not(mask: Lanes, other: Lanes) -> Lanes:
    return mask & (other ^ True)


def larger(one: Lanes, other: Lanes) -> Lanes:
    return max(one, other) if _are_plain(one, other) else np.maximum(one, other)


def smaller(one: Lanes, other: Lanes) -> Lanes:
    return min(one, other) if _are_plain(one, other) else np.minimum(one, other)


def whole(value: Lanes) -> Lanes:
    """Round towards zero. A vector's numbers must not be beyond `FAR`."""
    return int(value) if _are_plain(value) else value.astype(np.int64)


def any_of(mask: Lanes) -> bool:
    return bool(mask if _are_plain(mask) else np.count_nonzero(mask))


def all_of(mask: Lanes) -> bool:
    return bool(mask if _are_plain(mask) else np.count_nonzero(mask) == WIDE)


def least(value: Lanes) -> int:
    return int(value if _are_plain(value) else value.min())


def most(value: Lanes) -> int:
    return int(value if _are_plain(value) else value.max())


def total(value: Lanes) -> float:
    """The sum of the lanes, added by halves so that every processor rounds it alike."""
    value = np.atleast_1d(value)
    while len(value) > 1:
        value = value[: len(value) // 2] + value[len(value) // 2 :]
    return float(value[0])


def in_lane(value: Lanes, lane: int) -> Any:
    return value if _are_plain(value) else value[lane]


def look_up(table: Any, index: Lanes) -> Lanes:
    """Each day's entry of a table of floating-point numbers that all days share."""
    return table[index]


def look_up_own(table: Any, index: Lanes) -> Lanes:
    """The same, where the table has the days side by side."""
    return table[index * WIDE + np.arange(WIDE)] if not _are_plain(index) else table[index]


def get_own(table: Any, index: int, like: Lanes) -> Lanes:
    """The same, where all days have the same index."""
    return look_up_own(table, 0 * like + index)


def copy(source: Any, target: Any, start: int, stop: int) -> None:
    target[start:stop] = source[start:stop]
