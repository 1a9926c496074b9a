"""What the simulated circuit needs from whatever is wired to it."""

import math
from abc import ABC, abstractmethod
from copy import deepcopy
from typing import NamedTuple


class Piece(NamedTuple):
    """A straight part of a load's characteristic: I = offset + conductance V, from low to high."""

    offset: float
    conductance: float
    low: float = -math.inf
    high: float = math.inf


OPEN = Piece(0.0, 0.0)
LONGEST_STEP = 0.01


def power_piece(watts: float, voltage: float, lowest: float) -> Piece:
    """The tangent to constant power, which holds near this voltage and above the lowest."""
    low, high = max(0.98 * voltage, lowest), 1.02 * voltage
    return Piece(2 * watts / voltage, -watts / voltage**2, low, high)


def even_step(seconds: float, longest: float) -> float:
    return seconds if seconds <= longest else seconds / math.ceil(seconds / longest - 1e-6)


class SimulatedLoad(ABC):
    # The voltage that the load holds by itself.
    resting_voltage = 0.0
    capacitance = 0.0
    inner: "SimulatedLoad"  # only of a load that wraps another, as series parts do
    # Whether it leans on that capacitor in every cycle of the mains.
    ripples = False

    @abstractmethod
    def piece(self, voltage: float) -> Piece: ...

    def twin(self) -> "SimulatedLoad":
        """Another like it, for another output."""
        return deepcopy(self)

    def attach(self, supply_capacitance: float) -> None:  # noqa: B027
        """It is being wired to a supply of this size."""

    def next_step(self, seconds: float) -> float:
        """How much of so long may pass before its timers are looked at again."""
        return even_step(seconds, LONGEST_STEP)

    def advance(self, seconds: float, voltage: float, current: float) -> bool:
        """So long is about to pass. Returns whether a load has changed itself for it."""
        return False

    def keeps_still(self, seconds: float) -> bool:
        """Whether it is certain to change nothing for so long."""
        return False

    def device_voltage(self, voltage: float) -> float:
        """What reaches the device of the supply's voltage."""
        return voltage

    def metered(self, voltage: float, current: float) -> tuple[float, float]:
        """What a meter makes of these. It averages over the mains, and so sees no ripple."""
        return voltage, current

    def current(self, voltage: float) -> float:
        piece = self.piece(voltage)
        return piece.offset + piece.conductance * voltage
