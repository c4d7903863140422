from railexpress_core._arrays import Floats, Ints, Longs

class Knapsacks:
    work: int
    def __init__(
        self, first: Longs, capacity: Ints, lot: Ints, weight: Ints, share: Floats, gain: Floats
    ) -> None: ...
    def solve(self, multiplier: Floats, taken: Floats) -> float: ...
