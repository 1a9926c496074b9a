"""The bench's circuit: supply, fuse, diode, a resistor or a covered panel, and the device."""

from PySide6.QtCore import QLineF, QPointF, QRectF, Qt
from PySide6.QtGui import QPainter, QPaintEvent, QPen
from PySide6.QtWidgets import QWidget

_HEIGHT, _BOX_WIDTH = 118, 92
_PLUS, _MINUS = 38, 100  # the heights of the two wires
_HALF_PART = 20
_TO_THE_DEVICE = QPointF(9, 0)
_CENTRED = Qt.AlignmentFlag.AlignCenter


class WiringDrawing(QWidget):
    def __init__(self, *, covered: bool = False) -> None:
        super().__init__()
        self.setFixedHeight(_HEIGHT)
        across = "A covered panel is across the supply, plus to plus. " * covered
        parts = "a fuse and a diode" if covered else "a fuse, a diode and a resistor"
        way = f"The supply's plus goes through {parts} to the device's plus."
        self.setAccessibleName(f"{across}{way} The minus terminals are joined.")
        self.values, self._covered = ("", "", ""), covered

    def show_values(self, fuse: str, diode: str, resistor: str) -> None:
        self.values = fuse, diode, resistor
        self.update()

    def paintEvent(self, _: QPaintEvent) -> None:
        left, right = _BOX_WIDTH + 1, self.width() - _BOX_WIDTH - 1
        with QPainter(self) as painter:
            painter.setRenderHint(QPainter.RenderHint.Antialiasing)
            painter.setPen(QPen(self.palette().text().color(), 1.5))
            painter.setBrush(self.palette().base())
            for y, sign in ((_PLUS, "+"), (_MINUS, "\N{MINUS SIGN}")):
                painter.drawLine(QLineF(left, y, right, y))
                for x in (left + 12, right - 12):
                    painter.drawText(QRectF(x - 10, y - 20, 20, 20), _CENTRED, sign)
            for x, name in ((1, "Supply"), (right, "Your\ndevice")):
                box = QRectF(x, _PLUS - 16, _BOX_WIDTH, _MINUS - _PLUS + 32)
                painter.drawRoundedRect(box, 6, 6)
                painter.drawText(box, _CENTRED, name)
            parts = [("Fuse", _draw_fuse), ("Diode", draw_diode), ("Series resistor", _draw_body)]
            if self._covered:
                parts = [("Covered panel", _draw_panel), *parts[:2]]
            pitch = (right - left - 30) / len(parts)
            for index, ((name, draw), value) in enumerate(zip(parts, self.values, strict=True)):
                start = left + 15 + pitch * index
                draw(painter, QPointF(start + pitch / 2, _PLUS))
                painter.drawText(QRectF(start, _PLUS - 34, pitch, 22), _CENTRED, name)
                painter.drawText(QRectF(start, _PLUS + 12, pitch, 22), _CENTRED, value)


def _draw_body(painter: QPainter, middle: QPointF) -> None:
    painter.drawRect(QRectF(middle.x() - _HALF_PART, middle.y() - 7, 2 * _HALF_PART, 14))


def _draw_panel(painter: QPainter, middle: QPointF) -> None:
    """From this point of one wire down to the other."""
    bottom = QPointF(middle.x(), _MINUS)
    painter.drawLine(middle, bottom)
    body = QRectF(middle.x() - _HALF_PART, _PLUS + 14, 2 * _HALF_PART, _MINUS - _PLUS - 28)
    painter.fillRect(body, painter.pen().color())
    for end in (middle, bottom):
        painter.drawEllipse(end, 2, 2)


def _draw_fuse(painter: QPainter, middle: QPointF) -> None:
    _draw_body(painter, middle)
    painter.drawLine(middle - QPointF(_HALF_PART, 0), middle + QPointF(_HALF_PART, 0))


def draw_diode(painter: QPainter, middle: QPointF, along: QPointF = _TO_THE_DEVICE) -> None:
    """`along` leads from its middle to its cathode."""
    across = QPointF(along.y(), along.x()) * 1.15
    painter.drawPolygon([middle + along, middle - along - across, middle - along + across])
    painter.drawLine(middle + along - across, middle + along + across)
