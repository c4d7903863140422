from railexpress_core._arrays import Floats, Ints, Longs

class Columns:
    first: Ints
    path: Ints
    gain: Floats
    row: Ints
    row_first: Ints
    row_resource: Ints
    def __init__(
        self, first: Ints, path: Ints, gain: Floats, row: Ints, row_first: Ints, row_resource: Ints
    ) -> None: ...
    def loads(self, items: Ints, pick: Ints, weight: Longs, resources: int) -> Longs: ...
    def demand(self, items: Ints, resources: int) -> Longs: ...
    def reduced_gain(self, kg: Floats, price: Floats) -> Floats: ...
    def fill(
        self, order: Ints, pick: Ints, weight: Longs, rank: Longs, merit: Floats, room: Longs
    ) -> None: ...
