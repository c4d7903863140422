from railexpress_core._arrays import Floats, Ints, Longs
from railexpress_core.packing.columns import Columns

class Subproblem:
    def __init__(
        self,
        columns: Columns,
        gain: Floats,
        pick: Ints,
        price: Floats,
        room: Longs,
        members: Ints,
        credit: float,
        regret: float,
    ) -> None: ...
