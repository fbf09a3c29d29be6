"""Name the kinds of NumPy array that hold a table's columns."""

import numpy as np
from numpy.typing import NDArray

Ints = NDArray[np.int64]
Floats = NDArray[np.float64]
Mask = NDArray[np.bool_]

NONE = -1
"""This marks an unknown vehicle, time, stop or trip in an array of integers."""
