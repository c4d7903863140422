from railexpress_core._arrays import Floats, Ints, Longs, Singles
from railexpress_core.packing.columns import Columns

class Beliefs:
    def __init__(
        self,
        columns: Columns,
        price: Floats,
        capacity: Longs,
        rate: Singles,
        blocks: int,
        instruction_set: str,
    ) -> None: ...
    def choose_options(
        self, block: int, flow: Floats, idle_gain: Floats, temperature: float, most_regret: float, seed: int
    ) -> None: ...
    def connect(self, block: int) -> None: ...
    def reinforce(
        self, block: int, cooling: float, strength: float, most_push: float, dead: float
    ) -> int: ...
    def send_messages(self, block: int, tuning: dict[str, float], prunes: bool) -> None: ...
    def picks(self) -> Ints: ...
