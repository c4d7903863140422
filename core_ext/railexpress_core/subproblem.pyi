from railexpress_core._arrays import Floats, Ints, Longs
from railexpress_core.columns import Columns

class Subproblem:
    def __init__(
        self,
        columns: Columns,
        gain: Floats,
        weight: Longs,
        price: Floats,
        members: Ints,
        pick: Ints,
        room: Longs,
        credit: float,
        regret: float,
    ) -> None: ...
