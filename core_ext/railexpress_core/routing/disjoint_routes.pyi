import numpy as np
from numpy.typing import NDArray

from railexpress_core._arrays import Ints

def disjoint_routes(owner: Ints, runs: Ints, run_count: int) -> NDArray[np.bool_]: ...
