"""The built network. It holds no demand."""

from dataclasses import dataclass

from railexpress.model.inputs.rules import Rules
from railexpress.model.inputs.spec import NetworkSpec
from railexpress.model.pricing.price_list import PriceList
from railexpress.model.schedule.schedule import Schedule


@dataclass(frozen=True, kw_only=True, eq=False)
class Network:
    """What `build_network` makes of a spec: how the trains run, and what is sold on them."""

    id: str
    spec: NetworkSpec
    warnings: tuple[str, ...]
    schedule: Schedule
    price_list: PriceList

    @property
    def rules(self) -> Rules:
        return self.spec.rules
