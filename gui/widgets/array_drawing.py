"""An array drawn as it is wired: cells, bypass diodes, modules and strings."""

from PySide6.QtCore import QEvent, QPointF, QRectF, QSize, Qt, Signal
from PySide6.QtGui import QColor, QHelpEvent, QKeyEvent, QMouseEvent, QPainter, QPaintEvent, QPen
from PySide6.QtWidgets import QWidget

from pvemu.gui.widgets.array_geometry import BUS_ROOM, SIGN_ROOM, ArrayGeometry, ArrayShape, Place
from pvemu.gui.widgets.wiring_drawing import draw_diode

# A panel looks the same on any desktop; only its wiring follows the theme.
_LIT, _DARK = (0x3D, 0x8B, 0xFD), (0x0B, 0x12, 0x20)
_BACKSHEET, _FRAME, _MARK = QColor("#dfe6f0"), QColor("#8793a5"), QColor("#ffc43d")
_RIBBON = QColor(255, 255, 255, 110)
_LEAST_DIODE = 2.5  # half its width, in pixels
_UP = QPointF(0, -0.85)  # a diode's cathode is towards the positive rail
# Steps in strings, and in groups down a string.
_ARROWS = {
    Qt.Key.Key_Left: (-1, 0),
    Qt.Key.Key_Right: (1, 0),
    Qt.Key.Key_Up: (0, -1),
    Qt.Key.Key_Down: (0, 1),
}


class ArrayDrawing(QWidget):
    """Arrows and Space do what the mouse does."""

    touched = Signal(object, bool)  # the place, and whether this starts a stroke
    released = Signal()
    moved_to = Signal(QPointF)  # by the arrows

    def __init__(self) -> None:
        super().__init__()
        self.setFocusPolicy(Qt.FocusPolicy.StrongFocus)
        self.setCursor(Qt.CursorShape.PointingHandCursor)
        self.setAccessibleName("The array's shade")
        self.shade: list[list[float]] = []
        self._shape = ArrayShape()
        self._cursor: Place = (0, 0)
        self._by_keys = False

    def show_shade(self, shade: list[list[float]], shape: ArrayShape) -> None:
        if shape != self._shape:
            self._cursor = (0, 0)
        self.shade, self._shape = shade, shape
        self.setMinimumSize(shape.least_size() if shade else QSize(0, 0))
        self.update()

    def area_of(self, place: Place) -> QRectF:
        return self._plan().area_of(place)

    def paintEvent(self, event: QPaintEvent) -> None:
        if not self.shade:
            return
        plan = self._plan()
        with QPainter(self) as painter:
            painter.setRenderHint(QPainter.RenderHint.Antialiasing)
            painter.setOpacity(1.0 if self.isEnabled() else 0.4)
            self._draw_strings(painter, plan)
            for module in plan.modules_in(QRectF(event.rect())):
                self._draw_module(painter, plan, module)
            if self._by_keys and self.hasFocus():
                painter.setPen(QPen(_MARK, 3))
                painter.setBrush(Qt.BrushStyle.NoBrush)
                painter.drawRect(plan.area_of(self._cursor))

    def event(self, event: QEvent) -> bool:
        if isinstance(event, QHelpEvent):
            self.setToolTip(self._describe(self._place_at(QPointF(event.pos()))))
        return super().event(event)

    def mousePressEvent(self, event: QMouseEvent) -> None:
        self._by_keys = False
        self._touch(event, starts=True)

    def mouseMoveEvent(self, event: QMouseEvent) -> None:
        self._touch(event, starts=False)

    def mouseReleaseEvent(self, _: QMouseEvent) -> None:
        self.released.emit()

    def keyPressEvent(self, event: QKeyEvent) -> None:
        self._by_keys = True
        if self.shade and event.key() == Qt.Key.Key_Space:
            self.touched.emit(self._cursor, True)
            self.released.emit()
        elif self.shade and (step := _ARROWS.get(Qt.Key(event.key()))):
            series, parallel, groups, *_ = self._shape
            string, row = divmod(self._cursor[0], series)
            string = min(max(string + step[0], 0), parallel - 1)
            down = min(max(row * groups + self._cursor[1] + step[1], 0), series * groups - 1)
            self._cursor = string * series + down // groups, down % groups
            self.moved_to.emit(self.area_of(self._cursor).center())
        else:
            super().keyPressEvent(event)
        self.update()

    def _plan(self) -> ArrayGeometry:
        return ArrayGeometry(self._shape, self.size())

    def _place_at(self, point: QPointF) -> Place | None:
        return self._plan().place_at(point) if self.shade else None

    def _touch(self, event: QMouseEvent, *, starts: bool) -> None:
        if place := self._place_at(event.position()):
            self._cursor = place
            self.touched.emit(place, starts)

    def _describe(self, place: Place | None) -> str:
        if place is None:
            return ""
        (string, row), share = divmod(place[0], self._shape.series), self.shade[place[0]][place[1]]
        return (
            f"String {string + 1}, module {row + 1}, group {place[1] + 1}: {share:.0%} of the light"
        )

    def _wire_pen(self, plan: ArrayGeometry) -> QPen:
        return QPen(self.palette().text().color(), 1.4 if plan.shows_cells else 1.0)

    def _draw_strings(self, painter: QPainter, plan: ArrayGeometry) -> None:
        """The two rails, and the wire that joins each string's modules between them."""
        series, parallel = self._shape[:2]
        painter.setPen(self._wire_pen(plan))
        for rail, sign in ((plan.top_rail, "+"), (plan.bottom_rail, "\N{MINUS SIGN}")):
            painter.drawLine(QPointF(plan.left - 4, rail), QPointF(plan.wire(parallel - 1), rail))
            box = QRectF(plan.left - SIGN_ROOM, rail - 10, SIGN_ROOM - 4, 20)
            painter.drawText(box, Qt.AlignmentFlag.AlignCenter, sign)
        for string in range(parallel):
            x, start = plan.wire(string), plan.top_rail
            for module in range(string * series, (string + 1) * series):
                frame = plan.frame_of(module)
                painter.drawLine(QPointF(x, start), QPointF(x, frame.top()))
                start = frame.bottom()
            painter.drawLine(QPointF(x, start), QPointF(x, plan.bottom_rail))
            if parallel > 1:
                middle, size = QPointF(x, (plan.top_rail + BUS_ROOM) / 2), plan.wire_room / 3
                painter.setBrush(self.palette().text())
                draw_diode(painter, middle, _UP * min(max(size, 3), 5))

    def _draw_module(self, painter: QPainter, plan: ArrayGeometry, module: int) -> None:
        frame, x = plan.frame_of(module), plan.wire(module // self._shape.series)
        painter.fillRect(frame, _BACKSHEET)
        for group, share in enumerate(self.shade[module]):
            area = plan.area_of((module, group))
            self._draw_cells(painter, area, share, plan.shows_cells)
            painter.setPen(self._wire_pen(plan))
            for y in (area.top(), area.bottom()):
                painter.drawLine(QPointF(x, y), QPointF(area.left(), y))
            if self._shape.bypassed:
                painter.drawLine(QPointF(x, area.top()), QPointF(x, area.bottom()))
                # A diode can conduct only where its cells are dimmer than others.
                painter.setBrush(_MARK if share < 1 else self.palette().base().color())
                size = min(plan.wire_room / 3, area.height() / 3.2, 7)
                if size >= _LEAST_DIODE:
                    draw_diode(painter, QPointF(x, area.center().y()), _UP * size)
            _draw_share(painter, area, share)
        painter.setPen(QPen(_FRAME, 1.5 if plan.shows_cells else 0.8))
        painter.setBrush(Qt.BrushStyle.NoBrush)
        painter.drawRect(frame)

    def _draw_cells(self, painter: QPainter, area: QRectF, share: float, singly: bool) -> None:
        mix = (
            round(dark + (lit - dark) * share**1.5) for lit, dark in zip(_LIT, _DARK, strict=True)
        )
        colour = QColor(*mix)
        if not singly:
            painter.fillRect(area.adjusted(0, 0.4, 0, -0.4), colour)
            return
        rows, columns = self._shape.cell_grid
        margin = min(area.height() / 16, 2.5)
        inner = area.adjusted(margin, margin, -margin, -margin)
        width, height = inner.width() / columns, inner.height() / rows
        side = min(width, height)
        gap, corner = min(side / 14, 1.0), min(side / 6, 5.0)
        painter.setPen(Qt.PenStyle.NoPen)
        painter.setBrush(colour)
        for number in range(self._shape.cells):
            row, column = divmod(number, columns)
            cell = QRectF(inner.left() + column * width, inner.top() + row * height, width, height)
            painter.drawRoundedRect(cell.adjusted(gap, gap, -gap, -gap), corner, corner)
        if height >= 12:
            painter.setPen(QPen(_RIBBON, 1))
            for third in (each for each in range(3 * rows) if each % 3):
                y = inner.top() + third * height / 3
                painter.drawLine(QPointF(inner.left(), y), QPointF(inner.right(), y))


def _draw_share(painter: QPainter, area: QRectF, share: float) -> None:
    text, metrics = f"{share:.0%}", painter.fontMetrics()
    tag = QRectF(0, 0, metrics.horizontalAdvance(text) + 8, metrics.height())
    if share < 1 and tag.width() < area.width() and tag.height() < area.height():
        tag.moveCenter(area.center())
        painter.setPen(Qt.PenStyle.NoPen)
        painter.setBrush(QColor(*_DARK))
        painter.drawRoundedRect(tag, 4, 4)
        painter.setPen(QColor("white"))
        painter.drawText(tag, Qt.AlignmentFlag.AlignCenter, text)
