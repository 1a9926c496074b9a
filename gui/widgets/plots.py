"""pyqtgraph, set up the one way that every plot here uses."""

from collections.abc import Callable
from typing import Any

import PySide6.QtCore  # noqa: F401  # isort: skip  # first, so that pyqtgraph picks this Qt
import numpy as np
import pyqtgraph as pg
from PySide6.QtCore import Qt
from PySide6.QtGui import QColor, QGuiApplication
from PySide6.QtWidgets import QApplication

from pvemu.gui.theme import LIGHT, Ink, Theme
from pvemu.models.curve import Array
from pvemu.units import prefix_for

# pyqtgraph ships no types.
PlotPart = Any
__all__ = ["Plot", "PlotPart", "close_plots", "pen", "pg", "thinned"]

_SIDES = ("left", "right", "bottom")


class Plot(pg.PlotWidget):  # type: ignore[misc]
    """Each part is given its colour by name, once, and follows the theme from then on."""

    def __init__(self, name: str, left: str = "", bottom: str = "") -> None:
        super().__init__(enableMenu=False)
        self.theme = LIGHT
        self._colourings: list[Callable[[Theme], object]] = []
        self.setAccessibleName(name)
        self.setFocusPolicy(Qt.FocusPolicy.NoFocus)
        self.hideButtons()
        self.setMouseEnabled(False, False)
        self.disableAutoRange()
        for axis in map(self.getAxis, _SIDES):
            axis.enableAutoSIPrefix(False)
            axis.tickStrings = _short_numbers
            axis.setStyle(maxTickLevel=0, maxTextLevel=0)
        self.size_axis("left", 62, 1.5)
        self.getPlotItem().layout.setContentsMargins(0, 6, 10, 0)  # for the last ticks' numbers
        self.showGrid(x=True, y=True, alpha=0.18)
        self.getAxis("right").setGrid(False)
        for side, text in (("left", left), ("bottom", bottom)):
            if text:
                self.setLabel(side, text)

    def set_theme(self, theme: Theme) -> None:
        self.theme = theme
        self.setBackground(theme.card)
        for axis in map(self.getAxis, _SIDES):
            axis.setPen(theme.stale)
            axis.setTextPen(theme.muted)  # which its label takes too
        for colour in self._colourings:
            colour(theme)

    def on_theme(self, colour: Callable[[Theme], object]) -> None:
        self._colourings.append(colour)

    def size_axis(self, side: str, width: int, tick_density: float = 1.0) -> None:
        self.getAxis(side).setWidth(width)
        self.getAxis(side).setTickDensity(tick_density)

    def add(self, part: PlotPart) -> PlotPart:
        self.addItem(part)
        return part

    def add_line(
        self, ink: Ink, width: float = 1, *, dashed: bool = False, smooth: bool = True
    ) -> PlotPart:
        line = self.add(pg.PlotCurveItem(antialias=smooth, connect="finite"))
        self.on_theme(lambda theme: line.setPen(pen(theme.colour_of(ink), width, dashed=dashed)))
        return line

    def add_dots(self, ink: Ink, size: int, opacity: float = 1.0) -> PlotPart:
        dots = self.add(pg.ScatterPlotItem(size=size, pen=None))
        self.on_theme(lambda theme: dots.setBrush(theme.colour_of(ink, opacity)))
        return dots


def close_plots() -> None:
    """Before their window is destroyed, since Qt takes a plot apart in an order that crashes."""
    for widget in QApplication.allWidgets():
        if isinstance(widget, pg.PlotWidget):
            widget.close()


def _short_numbers(values: list[float], scale: float, _spacing: float) -> list[str]:
    """Wide numbers would not fit beside a plot, and pyqtgraph would leave them out."""
    largest = max((abs(value * scale) for value in values), default=0.0)
    factor, suffix = prefix_for(largest or 1)
    return [f"{value * scale / factor:.6g}{suffix}" if value else "0" for value in values]


def pen(colour: QColor | str, width: float = 1, *, dashed: bool = False) -> PlotPart:
    style = Qt.PenStyle.DashLine if dashed else Qt.PenStyle.SolidLine
    # A plot's pens count in device pixels. Hairlines stay, since they are much quicker to draw.
    if width > 1:
        width *= QGuiApplication.primaryScreen().devicePixelRatio()
    return pg.mkPen(colour, width=width, style=style)


def thinned(times: Array, values: Array, buckets: int = 400) -> tuple[Array, Array]:
    """Of many points, the lowest and the highest of each stretch."""
    if times.size <= 4 * buckets:
        return times, values
    starts = np.arange(0, times.size, times.size // buckets)
    ends = [extreme.reduceat(values, starts) for extreme in (np.minimum, np.maximum)]
    return np.repeat(times[starts], 2), np.column_stack(ends).ravel()
