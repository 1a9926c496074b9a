"""The interface that every panel model offers."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from functools import cached_property
from typing import Any, overload

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy.optimize import minimize_scalar

Array = NDArray[np.float64]
# A float or an array: the models' formulas are written once for both.
Values = Any
_KNOTS = np.concatenate([np.linspace(0, 0.6, 12, endpoint=False), np.linspace(0.6, 1, 65)])


class Curve(ABC):
    """A panel's I-V curve at fixed conditions, in volts, amps and watts.

    It never rises and stays in the first quadrant: the current is `isc` at and below 0 V,
    and zero at and above `voc`. In the dark every figure is zero.
    """

    voc: float
    isc: float

    @abstractmethod
    def _current(self, voltage: Values) -> Values:
        """The model's current for 0 <= voltage <= voc."""

    @abstractmethod
    def _voltage(self, current: Values) -> Values:
        """The model's voltage for 0 <= current <= isc."""

    @overload
    def current(self, voltage: float) -> float: ...
    @overload
    def current(self, voltage: ArrayLike) -> Array: ...
    def current(self, voltage: ArrayLike) -> float | Array:
        """Current at a terminal voltage."""
        return _in_quadrant(self._current, voltage, self.voc, self.isc)

    @overload
    def voltage(self, current: float) -> float: ...
    @overload
    def voltage(self, current: ArrayLike) -> Array: ...
    def voltage(self, current: ArrayLike) -> float | Array:
        """Terminal voltage at a current."""
        return _in_quadrant(self._voltage, current, self.isc, self.voc)

    @cached_property
    def vmp(self) -> float:
        """Voltage of the true maximum of power."""
        return self._find_vmp() if self.voc > 0 else 0.0

    @cached_property
    def imp(self) -> float:
        """Current at the true maximum of power."""
        return self.current(self.vmp)

    @cached_property
    def pmp(self) -> float:
        """The true maximum of power."""
        return self.vmp * self.imp

    @cached_property
    def peaks(self) -> tuple[tuple[float, float], ...]:
        """Volts and amps of each local maximum of power, in rising voltage. Shade makes several."""
        return tuple((voltage, self.current(voltage)) for voltage in self._find_peaks())

    def _find_peaks(self) -> list[float]:
        return [self.vmp] if self.voc > 0 else []

    def knots(self) -> Array:
        """Voltages from 0 to Voc, between which straight lines follow the curve closely."""
        return self.voc * _KNOTS

    def _find_vmp(self) -> float:
        # The grid picks the highest peak where there are several; the search polishes it.
        grid = np.linspace(0, self.voc, 513)
        best = int(np.argmax(grid[1:-1] * self.current(grid[1:-1]))) + 1
        peak = minimize_scalar(
            lambda voltage: -voltage * self.current(float(voltage)),
            bounds=(grid[best - 1], grid[best + 1]),
            method="bounded",
            options={"xatol": 1e-10 * self.voc},
        )
        return float(peak.x)

    def __repr__(self) -> str:
        return f"<Curve voc={self.voc:.5g} V, isc={self.isc:.5g} A, pmp={self.pmp:.5g} W>"


class DarkCurve(Curve):
    """A panel that gives no power."""

    voc = 0.0
    isc = 0.0

    def _current(self, voltage: Values) -> Values:
        return 0.0 * voltage

    def _voltage(self, current: Values) -> Values:
        return 0.0 * current


def _in_quadrant(
    formula: Callable[[Values], Values], x: ArrayLike, x_end: float, y_end: float
) -> float | Array:
    """Evaluate a falling `formula` between its ends (0, y_end) and (x_end, 0)."""
    # The loop asks for single floats, where numpy's overhead would be most of the cost.
    if isinstance(x, (float, int)):
        if x >= x_end:
            return 0.0
        if x <= 0:
            return y_end
        y = float(formula(x))
        return 0.0 if y < 0 else y_end if y > y_end else y
    xs = np.asarray(x, dtype=np.float64)
    if xs.ndim == 0:
        return _in_quadrant(formula, float(xs), x_end, y_end)
    ys: Array = formula(np.clip(xs, 0, x_end))
    np.clip(ys, 0, y_end, out=ys)
    ys[xs <= 0] = y_end
    ys[xs >= x_end] = 0.0
    return ys
