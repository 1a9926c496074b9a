"""A log's charts against time, and its points on the I-V plane."""

from collections.abc import Sequence

import numpy as np
from PySide6.QtCore import Signal
from PySide6.QtWidgets import QWidget

from pvemu.gui.theme import Ink, Theme
from pvemu.gui.widgets.layouts import FLUSH, column
from pvemu.gui.widgets.plots import Plot, pg
from pvemu.review.charts import CHARTS, Range, chart_range, offered_line, panel_lines, plane_range
from pvemu.review.log import Span
from pvemu.units import time_unit

# Of the first and the second of two things side by side.
SIDE_INKS: tuple[Ink, Ink] = "voltage", "current"
_SHORTEST_SECONDS = 0.01


class TimeCharts(QWidget):
    """Voltage, current and power, one above the other on one time axis."""

    zoomed = Signal(float, float)

    def __init__(self, ink: Ink) -> None:
        super().__init__()
        self.plots = {
            trace: Plot(title, f"{title} ({unit})") for trace, (title, unit) in CHARTS.items()
        }
        self.shades = [pg.BarGraphItem(x0=[], x1=[], y0=0, y1=1) for _ in CHARTS]
        self.lines = {trace: plot.add_line(ink, smooth=False) for trace, plot in self.plots.items()}
        voltage, current, power = self.plots.values()
        self._offered = power.add_line("text", dashed=True, smooth=False)
        for plot, shade in zip(self.plots.values(), self.shades, strict=True):
            shade.setZValue(-1)
            plot.addItem(shade, ignoreBounds=True)
            plot.setMouseEnabled(True, False)
            plot.setMinimumHeight(70)
            view, axis = plot.getViewBox(), plot.getAxis("bottom")
            view.setMouseMode(view.RectMode)
            view.sigRangeChangedManually.connect(lambda _, source=plot: self._follow(source))
            axis.tickStrings = _times
            axis.setStyle(showValues=plot is power)
        power.on_theme(self._colour_shades)
        column((voltage, 4), (current, 4), (power, 6), on=self, spacing=0, margins=FLUSH)

    def draw(self, span: Span | None, beside: Sequence[Span], extent: Range) -> None:
        """To the scale of all those `beside` each other. `extent` is the whole log's."""
        for item in (*self.lines.values(), self._offered, *self.shades):
            item.setVisible(span is not None)
        if span is None:
            return
        seconds, unit = time_unit(span.duration)
        starts, ends = np.reshape(span.intervals.limited_spans(), (-1, 2)).T
        for (trace, plot), shade in zip(self.plots.items(), self.shades, strict=True):
            low, high = chart_range(beside, trace)
            self.lines[trace].setData(*span.intervals.outline(trace))
            shade.setOpts(x0=starts, x1=ends, y0=low, y1=high)
            last = max(extent[1], extent[0] + _SHORTEST_SECONDS)
            plot.setLimits(xMin=extent[0], xMax=last, minXRange=_SHORTEST_SECONDS)
            plot.setRange(xRange=(span.start, span.end), yRange=(low, high), padding=0)
            plot.getAxis("bottom").setScale(1 / seconds)
        self._offered.setData(*span.intervals.outline("available_power"))
        self.plots["power"].setLabel("bottom", f"Time ({unit}); the power offered is dashed")

    def _colour_shades(self, theme: Theme) -> None:
        wash = theme.colour_of("power", 0.22)
        for shade in self.shades:
            shade.setOpts(brush=wash, pen=wash)

    def _follow(self, source: Plot) -> None:
        start, end = source.viewRange()[0]
        for plot in self.plots.values():
            plot.setXRange(start, end, padding=0)
        self.zoomed.emit(start, end)


class Plane(Plot):
    def __init__(self) -> None:
        bottom = "Voltage (V); the most power offered is dashed"
        super().__init__("Points on the I-V plane", "Current (A)", bottom)
        self._offered, self.curves = self.add_line("muted", dashed=True), self.add_line("muted")
        self.dots = [self.add_dots(SIDE_INKS[0], 5, 0.7), self.add_dots(SIDE_INKS[1], 3, 0.7)]
        self.setMinimumHeight(150)

    def draw(self, spans: Sequence[Span | None]) -> None:
        for dots, span in zip(self.dots, (*spans, None, None), strict=False):
            dots.setData(*(span.points if span else ([], [])))
        shown = [span for span in spans if span]
        self._offered.setData(*(offered_line(shown) if shown else ([], [])))
        self.curves.setData(*panel_lines(shown), connect="finite")
        if shown:
            across, up = plane_range(shown)
            self.setRange(xRange=across, yRange=up, padding=0)


def _times(values: list[float], scale: float, _spacing: float) -> list[str]:
    """In full, since a second late in a day differs from the next only in its fifth digit."""
    return [f"{round(value * scale, 6):z.11g}" for value in values]
