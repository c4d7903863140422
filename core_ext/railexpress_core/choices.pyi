from railexpress_core._arrays import Floats, Ints, Longs

class Choices:
    first: Ints
    path: Ints
    gain: Floats
    row: Ints
    row_first: Ints
    row_resource: Ints
    def __init__(
        self, first: Ints, path: Ints, gain: Floats, row: Ints, row_first: Ints, row_resource: Ints
    ) -> None: ...
    def loads(self, pick: Ints, weight: Longs, resources: int) -> Longs: ...
    def priced_gain(self, kg: Floats, price: Floats) -> Floats: ...
    def fill(
        self, order: Ints, pick: Ints, weight: Longs, rank: Longs, appeal: Floats, room: Longs
    ) -> None: ...
    def improve(self, start: int, end: int, pick: Ints, weight: Longs, rank: Longs, room: Longs) -> int: ...
