from railexpress_core._arrays import Floats, Ints, Longs, Singles
from railexpress_core.columns import Columns

def add_loads(choices: Columns, flow: Floats, load: Floats) -> None: ...
def sweep(
    choices: Columns, items: Ints, kg: Floats, idle_gain: Floats, flow: Floats, state: Singles
) -> None: ...
def settle(
    choices: Columns,
    items: Ints,
    weight: Longs,
    kg: Floats,
    idle_gain: Floats,
    flow: Floats,
    state: Singles,
    room: Longs,
    pick: Ints,
) -> None: ...
