"""The kinds of NumPy array that hold a table's columns, and their gaps."""

import numpy as np
from numpy.typing import NDArray

Ints = NDArray[np.int64]
Floats = NDArray[np.float64]
Mask = NDArray[np.bool_]

NONE = -1
"""This marks an unknown vehicle, time, stop or trip in an array of integers."""


def sums(index: Ints, values: Floats, size: int = 0) -> Floats:
    """Add up the values of each index."""
    return np.asarray(np.bincount(index, values, size), np.float64)


def medians(table: Floats) -> Floats:
    """Each column's median, leaving out NaN. A column with nothing else gives NaN."""
    known = (column[~np.isnan(column)] for column in table.T)
    return np.array([np.median(values) if len(values) else np.nan for values in known])
