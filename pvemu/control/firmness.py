"""How sure it is that the load holds its own voltage, as a battery or a converter does."""

from pvemu.control.settling import Point
from pvemu.models.curve import Curve

# A load holds its voltage if that moves by less than this share of what its current does.
_FIRM = 0.2
_MOST = 4


class Firmness:
    """Such a load may take a step of its own, which must not pass for an answer to the supply."""

    def __init__(self) -> None:
        self._level = self._rebounds = 0
        self._last_step = 0.0

    @property
    def trusted(self) -> bool:
        """A soft load rebounds from each step that is followed; a tracker not twice in a row."""
        return self._level > 0 and self._rebounds < 2

    def forget(self) -> None:
        self._level = self._rebounds = 0

    def doubts(self, curve: Curve, answer: Point) -> bool:
        """Take in how the load seemed to answer a change of current."""
        if answer.voltage / curve.voc < _FIRM * answer.current / curve.isc:
            self._level, self._rebounds = min(self._level + 1, _MOST), 0
            return False
        doubted, self._level = self._level > 1, self._level // 2
        return doubted

    def note_step(self, volts: float, *, from_rest: bool) -> None:
        rebound, self._last_step = volts * self._last_step < 0, volts
        if rebound or from_rest:
            self._rebounds = self._rebounds + 1 if rebound else 0
