"""Names for the column types that the model uses."""

import numpy as np
from numpy.typing import NDArray

Bools = NDArray[np.bool_]
Ints = NDArray[np.int32]
Longs = NDArray[np.int64]
Masks = NDArray[np.uint64]
Floats = NDArray[np.float64]
Dates = NDArray[np.datetime64]
"""Calendar dates, as `datetime64[D]`."""
Instants = NDArray[np.float64]
"""Seconds since the Unix epoch; NaN where there is none."""
