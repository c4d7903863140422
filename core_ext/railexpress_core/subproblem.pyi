from railexpress_core._arrays import Floats, Ints, Longs
from railexpress_core.columns import Choices

class Part:
    def __init__(
        self,
        choices: Choices,
        gain: Floats,
        weight: Longs,
        price: Floats,
        members: Ints,
        pick: Ints,
        room: Longs,
        hedge: float,
        regret: float,
    ) -> None: ...
