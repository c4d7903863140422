from railexpress_core._arrays import Floats, Ints, Longs, Singles
from railexpress_core.columns import Choices

def add_loads(choices: Choices, flow: Floats, load: Floats) -> None: ...
def sweep(
    choices: Choices, items: Ints, kg: Floats, idle_gain: Floats, flow: Floats, state: Singles
) -> None: ...
def settle(
    choices: Choices,
    items: Ints,
    weight: Longs,
    kg: Floats,
    idle_gain: Floats,
    flow: Floats,
    state: Singles,
    room: Longs,
    pick: Ints,
) -> None: ...
