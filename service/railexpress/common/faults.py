"""What can go wrong: the faults of an input, with their places, and a bug."""

from collections.abc import Iterable
from dataclasses import dataclass

FaultPath = tuple[str | int, ...]


@dataclass(frozen=True)
class Fault:
    """One thing that is wrong with the input.

    `path` follows the attributes of the input, with positions counted from 0: `("trains", 2, "stops", 1,
    "km")`, `("rules", "products", "same_day", "cutoff")`, `("shipments", 7, "weight_kg")`. Whoever read
    the input turns it into a `place` that its user knows, such as a file and row.
    """

    path: FaultPath
    message: str
    place: str = ""

    def __str__(self) -> str:
        steps = "".join(f"[{step}]" if isinstance(step, int) else f".{step}" for step in self.path)
        place = self.place or steps.removeprefix(".")
        return f"{place}: {self.message}" if place else self.message


class InvalidInputError(ValueError):
    """The input cannot be planned. `faults` holds everything that was found wrong with it."""

    SHOWN = 20

    def __init__(self, faults: Iterable[Fault]) -> None:
        self.faults = tuple(faults)
        super().__init__(self.faults)

    def __str__(self) -> str:
        lines = [str(fault) for fault in self.faults[: self.SHOWN]]
        if len(self.faults) > self.SHOWN:
            lines.append(f"... and {len(self.faults) - self.SHOWN} more")
        return "\n".join(lines)


class InternalError(RuntimeError):
    """A solver's answer failed the final check. That is a bug in railexpress, never a fault of the input."""
