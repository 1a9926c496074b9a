"""What moves on the I-V plot: the live point, its trail, and the shape that the supply offers."""

from PySide6.QtCore import QPointF, QRect, QRectF, Qt
from PySide6.QtGui import QColor, QPainter, QPaintEvent, QPen, QPixmap, QPolygonF
from PySide6.QtWidgets import QWidget

from pvemu.control.samples import Sample
from pvemu.control.series import SeriesParts
from pvemu.gui.history import Trace
from pvemu.gui.widgets.plots import Plot
from pvemu.models.curve import Array

TRAIL_SECONDS = 2.0
_DOT_ROOM = 10  # pixels around a point's middle

Corners = list[tuple[float, float]]


def offered_shape(sample: Sample, series: SeriesParts) -> Corners:
    """Volts and amps at the device: the supply's rectangle, less what the series parts drop."""
    volts = max(sample.voltage_setpoint - series.diode, 0.0)
    amps = sample.current_setpoint
    if series.resistance * amps > volts:
        amps = volts / series.resistance
    return [(0.0, amps), (volts - series.resistance * amps, amps), (volts, 0.0)]


class LivePoint(QWidget):
    """Covers the plot with a picture of it, so that a frame does not draw the curves again."""

    def __init__(self, plot: Plot) -> None:
        super().__init__(plot)
        self.setAttribute(Qt.WidgetAttribute.WA_TransparentForMouseEvents)
        self.setAttribute(Qt.WidgetAttribute.WA_OpaquePaintEvent)
        self.offered: Corners = []
        self._plot = plot
        self._picture = QPixmap()
        self._picture_outdated = True
        self._trail: list[tuple[float, QPointF]] = []
        self._power = QPointF()
        self._edge: list[QPointF] = []
        self._origin = QPointF()
        plot.scene().changed.connect(self._outdate_picture)
        self.hide()

    def show_readings(self, rows: Array | None, amps_per_watt: float, offered: Corners) -> None:
        """`rows` are those of the history, oldest first."""
        if rows is None or not rows.size:
            self._trail, self.offered = [], []
            self.hide()
            return
        view = self._plot.viewport()
        if self._picture_outdated or self.geometry() != view.geometry():
            self._picture, self._picture_outdated = view.grab(), False
            self.setGeometry(view.geometry())
            self.update()
        to_pixels = self._plot.getViewBox().childGroup.sceneTransform()

        def place(volts: float, amps: float) -> QPointF:
            return QPointF(to_pixels.map(QPointF(volts, amps)).toPoint())

        across = (rows[Trace.VOLTAGE] * to_pixels.m11() + to_pixels.dx()).round().tolist()
        down = (rows[Trace.CURRENT] * to_pixels.m22() + to_pixels.dy()).round().tolist()
        # Of the readings that fell on one pixel, only the newest is drawn.
        ages = dict(zip(zip(across, down, strict=True), rows[Trace.TIME].tolist(), strict=True))
        trail = [(1 + age / TRAIL_SECONDS, QPointF(*pixel)) for pixel, age in ages.items()]
        trail.sort(key=lambda dot: dot[0])
        power = place(rows[Trace.VOLTAGE, -1], rows[Trace.POWER, -1] * amps_per_watt)
        edge = [place(*corner) for corner in offered]
        if edge != self._edge:
            self.update()
        elif (trail, power) != (self._trail, self._power):
            self.update(_around(trail, power).united(_around(self._trail, self._power)))
        self._trail, self._power, self._edge, self.offered = trail, power, edge, offered
        self._origin = place(0, 0)
        self.show()

    def paintEvent(self, _: QPaintEvent) -> None:
        theme = self._plot.theme
        with QPainter(self) as painter:
            painter.drawPixmap(0, 0, self._picture)
            if self._edge:
                self._draw_offer(painter)
            painter.setRenderHint(QPainter.RenderHint.Antialiasing)
            painter.setPen(Qt.PenStyle.NoPen)
            colour = QColor(theme.text)
            for freshness, place in self._trail[:-1]:
                colour.setAlphaF(0.45 * max(freshness, 0.0))
                painter.setBrush(colour)
                painter.drawEllipse(place, 3.0, 3.0)
            painter.setPen(QPen(QColor(theme.card), 2))
            painter.setBrush(QColor(theme.power))
            painter.drawEllipse(self._power, 5.0, 5.0)
            painter.setBrush(QColor(theme.text))
            painter.drawEllipse(self._trail[-1][1], 7.0, 7.0)

    def _draw_offer(self, painter: QPainter) -> None:
        painter.setPen(Qt.PenStyle.NoPen)
        painter.setBrush(self._plot.theme.colour_of("voltage", 0.08))
        painter.drawPolygon([self._origin, *self._edge])
        painter.setPen(QPen(self._plot.theme.colour_of("voltage", 0.5), 0))
        painter.drawPolyline(self._edge)

    def _outdate_picture(self, _: list[QRectF]) -> None:
        self._picture_outdated = True


def _around(trail: list[tuple[float, QPointF]], power: QPointF) -> QRect:
    box = QPolygonF([power, *(place for _, place in trail)]).boundingRect()
    return box.adjusted(-_DOT_ROOM, -_DOT_ROOM, _DOT_ROOM, _DOT_ROOM).toAlignedRect()
