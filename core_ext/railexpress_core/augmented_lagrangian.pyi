from railexpress_core._arrays import Floats, Ints, Longs, Singles
from railexpress_core.columns import Columns

def add_loads(columns: Columns, flow: Floats, load: Floats) -> None: ...
def sweep(
    columns: Columns, items: Ints, kg: Floats, idle_gain: Floats, flow: Floats, duals: Singles
) -> None: ...
def fix(
    columns: Columns,
    items: Ints,
    weight: Longs,
    kg: Floats,
    idle_gain: Floats,
    flow: Floats,
    duals: Singles,
    room: Longs,
    pick: Ints,
) -> None: ...
