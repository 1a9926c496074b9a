"""Several quantities, one above the other, on one time axis that ends at zero."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from PySide6.QtCore import QEvent, QLineF, QRect, QRectF, Qt, Signal
from PySide6.QtGui import (
    QColor,
    QMouseEvent,
    QPainter,
    QPainterPath,
    QPaintEvent,
    QPen,
    QPixmap,
    QResizeEvent,
    QWheelEvent,
)
from PySide6.QtWidgets import QWidget

from pvemu.gui.theme import LIGHT, Ink, Theme
from pvemu.gui.widgets.layouts import digits
from pvemu.gui.widgets.plots import pg
from pvemu.models.curve import Array
from pvemu.units import prefix_for

_Align = Qt.AlignmentFlag
_GAP = 5  # between two lanes, in pixels
_TICK_SECONDS = (0.01, 0.02, 0.05, 0.1, 0.2, 0.5, 1, 2, 5, 10, 15, 30, 60, 120, 300)
_ROUND_TOPS = (1, 1.2, 1.5, 2, 2.5, 3, 4, 5, 6, 8, 10)
_ZOOM_PER_NOTCH = 0.8


class Lane(NamedTuple):
    name: str
    unit: str
    ink: Ink


class Line(NamedTuple):
    lane: int
    values: Array
    dashed: bool = False


class Lanes(QWidget):
    """Painted by hand over a kept picture of the axes, since it is redrawn at every frame."""

    zoomed = Signal(float, float)  # by what factor, and about what time
    dragged = Signal(float)  # by so many seconds

    def __init__(self, lanes: Sequence[Lane]) -> None:
        super().__init__()
        self.setAttribute(Qt.WidgetAttribute.WA_OpaquePaintEvent)
        self.setMouseTracking(True)
        self.setCursor(Qt.CursorShape.CrossCursor)
        self.setMinimumHeight((len(lanes) + 1) * (self.fontMetrics().height() + _GAP))
        self.start, self.end = -1.0, 0.0
        self.marks: list[tuple[float, float]] = []  # from and to, in seconds
        self.readings: list[str] = []  # beside each lane's name
        self._lanes, self._theme = list(lanes), LIGHT
        self._tops = [0.0] * len(lanes)
        self._paths: list[tuple[QPen, QPainterPath]] = []
        self._axes: QPixmap | None = None
        self._pointer: float | None = None
        self.area = QRect()  # that the lines are drawn in

    @property
    def cursor_time(self) -> float | None:
        return None if self._pointer is None else self._time_at(self._pointer)

    @property
    def seconds_per_pixel(self) -> float:
        return (self.end - self.start) / max(self.area.width(), 1)

    def x_of(self, seconds: float) -> float:
        return self.area.left() + (seconds - self.start) / self.seconds_per_pixel

    def set_theme(self, theme: Theme) -> None:
        self._theme = theme
        self._outdate_axes()

    def set_span(self, start: float, end: float) -> None:
        self.start, self.end = start, end
        self._outdate_axes()

    def set_lane(self, index: int, lane: Lane) -> None:
        if lane != self._lanes[index]:
            self._lanes[index] = lane
            self._outdate_axes()

    def fit_height(self, lane: int, highest: float) -> None:
        """Rescale only when the line would leave its lane, or is lost at its foot."""
        if 0 < highest < math.inf and not 0.4 * self._tops[lane] < highest <= self._tops[lane]:
            decade = 10.0 ** math.floor(math.log10(1.05 * highest))
            tops = (decade * step for step in _ROUND_TOPS)
            self._tops[lane] = next((top for top in tops if top >= 1.05 * highest), 10 * decade)
            self._outdate_axes()

    def show_lines(self, times: Array, lines: Sequence[Line], marked: Array) -> None:
        """A NaN breaks a line. The times at which `marked` is above zero are shaded."""
        across = self.x_of(0) + times / self.seconds_per_pixel
        self._paths = []
        for lane, values, dashed in lines if times.size else ():
            box = self._box(lane)
            heights = np.maximum(values, 0) * (box.height() / (self._tops[lane] or 1))
            # Qt draws a one-pixel line many times faster than any other.
            pen = QPen(self._theme.colour_of("muted" if dashed else self._lanes[lane].ink), 0)
            pen.setStyle(Qt.PenStyle.DashLine if dashed else Qt.PenStyle.SolidLine)
            self._paths.append((pen, pg.arrayToQPath(across, box.bottom() - heights, "finite")))
        edges = np.flatnonzero(np.diff(marked > 0, prepend=False, append=False))
        self.marks = [(times[first], times[after - 1]) for first, after in edges.reshape(-1, 2)]
        self.update(self.area)

    def show_readings(self, readings: list[str]) -> None:
        if readings != self.readings:
            self.readings = readings
            self.update(0, 0, self.area.left(), self.height())

    def paintEvent(self, event: QPaintEvent) -> None:
        if self._axes is None:
            self._axes = self._draw_axes()
        with QPainter(self) as painter:
            painter.drawPixmap(0, 0, self._axes)
            if event.rect().left() < self.area.left():
                self._draw_names(painter)
            painter.setClipRect(self.area)
            wash = self._theme.colour_of("caution", 0.14)
            for start, end in self.marks:
                width = max((end - start) / self.seconds_per_pixel, 1)
                painter.fillRect(QRectF(self.x_of(start), _GAP, width, self.height()), wash)
            for pen, path in self._paths:
                painter.strokePath(path, pen)
            if self._pointer is not None:
                painter.setPen(QColor(self._theme.text))
                painter.drawLine(QLineF(self._pointer, 0, self._pointer, self.height()))

    def resizeEvent(self, _: QResizeEvent) -> None:
        metrics = self.fontMetrics()
        left, right = digits(self, 11), metrics.horizontalAdvance("1200 W/m² ")
        self.area = self.rect().adjusted(left, 0, -right - 4, -metrics.height() - 2)
        self._outdate_axes()

    def mousePressEvent(self, event: QMouseEvent) -> None:
        self._point_at(event.position().x())

    def mouseMoveEvent(self, event: QMouseEvent) -> None:
        x = event.position().x()
        if event.buttons() & Qt.MouseButton.LeftButton and self._pointer is not None:
            self.dragged.emit((self._pointer - x) * self.seconds_per_pixel)
        self._point_at(x)

    def leaveEvent(self, _: QEvent) -> None:
        self._point_at(-1)

    def wheelEvent(self, event: QWheelEvent) -> None:
        factor = _ZOOM_PER_NOTCH ** (event.angleDelta().y() / 120)
        self.zoomed.emit(factor, self._time_at(event.position().x()))

    def _point_at(self, x: float) -> None:
        self._pointer = x if self.area.left() <= x <= self.area.right() else None
        self.update(self.area)

    def _time_at(self, x: float) -> float:
        return self.start + (x - self.area.left()) * self.seconds_per_pixel

    def _box(self, lane: int) -> QRectF:
        pitch = (self.area.height() - 1) // len(self._lanes)
        return QRectF(self.area.left(), lane * pitch + _GAP, self.area.width(), pitch - _GAP)

    def _outdate_axes(self) -> None:
        self._axes = None
        self.update()

    def _draw_names(self, painter: QPainter) -> None:
        for index, lane in enumerate(self._lanes):
            box = self._box(index)
            box.setRect(0, box.top() - _GAP / 2, self.area.left() - 4, box.height() + _GAP)
            lines = [lane.name, *self.readings[index : index + 1]]
            fitting = max(int(box.height() // self.fontMetrics().height()), 1)
            painter.setPen(self._theme.colour_of(lane.ink))
            painter.drawText(box, _Align.AlignVCenter, "\n".join(lines[-fitting:]))

    def _draw_axes(self) -> QPixmap:
        theme, area, line = self._theme, self.area, self.fontMetrics().height()
        picture = QPixmap(self.size() * self.devicePixelRatioF())
        picture.setDevicePixelRatio(self.devicePixelRatioF())
        picture.fill(QColor(theme.card))
        boxes = [self._box(index) for index in range(len(self._lanes))]
        with QPainter(picture) as painter:
            painter.setFont(self.font())
            painter.setPen(QColor(theme.muted))
            for box, lane, top in zip(boxes, self._lanes, self._tops, strict=True):
                painter.fillRect(box, QColor(theme.lane))
                scale = QRectF(box.right() + 5, box.top() - 3, self.width(), box.height() + 6)
                if top:
                    painter.drawText(scale, _Align.AlignTop, _scale_text(top, lane.unit))
            for seconds, text in self._ticks():
                x = round(self.x_of(seconds))
                painter.setPen(QColor(theme.muted))
                painter.drawText(
                    QRect(x - 50, area.bottom() + 2, 100, line), _Align.AlignCenter, text
                )
                painter.setPen(QColor(theme.border))
                for box in boxes:
                    painter.drawLine(QLineF(x, box.top(), x, box.bottom() - 1))
        return picture

    def _ticks(self) -> list[tuple[float, str]]:
        least = digits(self, 10) * self.seconds_per_pixel
        step = next((each for each in _TICK_SECONDS if each >= least), _TICK_SECONDS[-1])
        size, unit = (60, "min") if step >= 60 else (1, "s")
        counts = range(math.ceil(self.start / step), math.floor(self.end / step) + 1)
        return [
            (n * step, f"\N{MINUS SIGN}{-n * step / size:g} {unit}" if n else "0") for n in counts
        ]


def _scale_text(top: float, unit: str) -> str:
    factor, prefix = prefix_for(top)
    return f"{top / factor:g} {prefix}{unit}"
