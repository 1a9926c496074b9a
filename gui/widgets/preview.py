"""A small I-V plot for dialogs: a curve, measured points, and what is left between them."""

import numpy as np
from PySide6.QtWidgets import QWidget

from pvemu.gui.widgets.layouts import FLUSH, column
from pvemu.gui.widgets.plots import Plot
from pvemu.models.curve import Array, Curve

_MOST_DOTS = 2000
_NONE = np.empty(0)


def outline(curve: Curve) -> Array:
    """Voltages at which to draw a curve, so that no step of it is rounded off."""
    corners = curve.knots()
    volts: Array = np.union1d(np.linspace(0, curve.voc, 160), corners[:: 1 + len(corners) // 600])
    return volts


class Preview(QWidget):
    def __init__(self, *, residuals: bool = False) -> None:
        super().__init__()
        self._plot = Plot("I-V curve", "Current (A)", "Voltage (V)")
        self.line, self.dots = self._plot.add_line("current", 2), self._plot.add_dots("voltage", 5)
        self.residuals = Plot("Residuals", "Error (A)")
        self._misses = self.residuals.add_dots("power", 4)
        column((self._plot, 3), (self.residuals, 1), on=self, margins=FLUSH)
        self.residuals.setVisible(residuals)
        self.residuals.setMinimumHeight(110)

    def draw(
        self, curve: Curve | None, volts: Array = _NONE, amps: Array = _NONE, misses: Array = _NONE
    ) -> None:
        along = outline(curve) if curve else _NONE
        line = curve.current(along) if curve else _NONE
        some = slice(None, None, 1 + len(volts) // _MOST_DOTS)
        self.line.setData(along, line)
        self.dots.setData(volts[some], amps[some])
        known = np.isfinite(misses[some])
        self._misses.setData(volts[some][: len(known)][known], misses[some][known])
        xs, ys = np.concatenate([[0], along, volts]), np.concatenate([[0], line, amps])
        self._plot.setRange(xRange=(xs.min(), xs.max() or 1), yRange=(ys.min(), ys.max() or 1))
        worst = np.abs(misses[some][known]).max(initial=0) or 1
        self.residuals.setRange(xRange=(xs.min(), xs.max() or 1), yRange=(-worst, worst))
