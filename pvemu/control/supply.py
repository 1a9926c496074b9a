"""What the loop needs from a supply."""

import math
from typing import Literal, NamedTuple, Protocol

Mode = Literal["CV", "CC"]


class Reading(NamedTuple):
    time: float
    voltage: float
    current: float


class Setpoint(NamedTuple):
    """The supply's two limits. They make a rectangle, and the load picks the point on it."""

    voltage: float
    current: float


class Limits(NamedTuple):
    """The most volts and amps allowed. Infinity means no limit, or none known."""

    voltage: float = math.inf
    current: float = math.inf


class Supply(Protocol):
    """One output of a connected supply. Faults raise InstrumentError."""

    @property
    def identity(self) -> str: ...

    @property
    def ratings(self) -> Limits: ...

    def find_ratings(self, wanted: Limits) -> None:
        """With the output off, learn whether unknown ratings are below `wanted`."""

    def measure(self) -> tuple[float, float]:
        """Volts and amps at the terminals."""

    def apply(self, setpoint: Setpoint) -> None: ...

    def switch_on(self, setpoint: Setpoint) -> None:
        """Write the setpoint, make sure that it was taken, and only then switch on."""

    def output_is_on(self) -> bool:
        """As the supply reports it; False if it cannot say."""

    def check(self) -> None:
        """Raise if the supply reports an error, or its output is no longer on."""

    def switch_off(self) -> None:
        """Switch off and confirm it, or raise OutputStateError."""

    def close(self) -> None: ...
