from railexpress_core._arrays import Floats, Ints, Longs, Singles
from railexpress_core.packing.columns import Columns

def add_loads(columns: Columns, first: int, end: int, flow: Floats, load: Floats) -> float: ...
def sweep(
    columns: Columns, lots: Ints, idle_gain: Floats, rho: Singles, flow: Floats, multiplier: Singles
) -> None: ...
def fix(
    columns: Columns,
    lots: Ints,
    idle_gain: Floats,
    rho: Singles,
    flow: Floats,
    multiplier: Singles,
    room: Longs,
    pick: Ints,
) -> None: ...
