"""A curve of straight lines between points, as a supply's look-up table holds it."""

from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from pvemu.models.curve import Array, Curve, Values

# A voltage limit is a vertical line, which a table can only come close to.
_NEARLY = 1 - 1e-6


class Table(Curve):
    """The voltages rise from 0 V, and the currents fall to 0 A."""

    def __init__(self, voltages: ArrayLike, currents: ArrayLike) -> None:
        self.voltages: Array = np.asarray(voltages, dtype=np.float64)
        self.currents: Array = np.asarray(currents, dtype=np.float64)
        self.voc, self.isc = float(self.voltages[-1]), float(self.currents[0])

    def knots(self) -> Array:
        return self.voltages

    def dimmed(self, share: float, most_volts: float) -> "Table":
        """With a share of its current, behind a voltage limit."""
        if most_volts >= self.voc:
            return Table(self.voltages, share * self.currents)
        edge = _NEARLY * most_volts
        voltages = np.append(self.voltages[self.voltages < edge], edge)
        return Table([*voltages, most_volts], [*(share * self.current(voltages)), 0.0])

    def _current(self, voltage: Values) -> Values:
        return np.interp(voltage, self.voltages, self.currents)

    def _voltage(self, current: Values) -> Values:
        return np.interp(current, self.currents[::-1], self.voltages[::-1])

    @cached_property
    def _tops(self) -> Array:
        """The volts of the best point on each line, along which power is a parabola."""
        starts, ends = self.voltages[:-1], self.voltages[1:]
        ohms = (ends - starts) / np.maximum(-np.diff(self.currents), 1e-100)
        return np.clip((starts + self.currents[:-1] * ohms) / 2, starts, ends)

    def _find_vmp(self) -> float:
        return float(self._tops[np.argmax(self._tops * self._current(self._tops))])
