"""What the loop needs from a controller."""

from typing import Protocol

from pvemu.control.supply import Reading, Setpoint
from pvemu.models.curve import Curve


class Controller(Protocol):
    """Turns readings into setpoints. One serves one run, and the loop clamps what it returns."""

    def update(self, curve: Curve, reading: Reading, applied: Setpoint) -> Setpoint:
        """The next setpoint. `applied` is the last one written; the curve is never dark."""
