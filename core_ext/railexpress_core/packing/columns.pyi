from railexpress.solvers.runtime.lots import Lots
from railexpress_core._arrays import Floats, Ints, Longs

class Columns:
    lots: Lots
    first: Ints
    path: Ints
    gain: Floats
    row: Ints
    row_first: Ints
    row_resource: Ints
    def __init__(
        self,
        lots: Lots,
        first: Ints,
        path: Ints,
        gain: Floats,
        row: Ints,
        row_first: Ints,
        row_resource: Ints,
    ) -> None: ...
    def loads(self, lots: Ints, pick: Ints, resources: int) -> Longs: ...
    def demand(self, lots: Ints, resources: int) -> Longs: ...
    def pick(self, path: Ints) -> Ints: ...
    def reduced_gain(self, price: Floats) -> Floats: ...
    def fill(self, order: Ints, pick: Ints, merit: Floats, room: Longs) -> None: ...
