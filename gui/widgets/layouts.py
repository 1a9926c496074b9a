"""Layouts, written as lists of what they hold."""

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QBoxLayout, QFormLayout, QFrame, QLayout, QScrollArea, QWidget

from pvemu.gui.widgets.basics import label

Part = QWidget | QLayout
Item = Part | str | int | None | tuple[Part | None, int]
Margins = tuple[int, int, int, int]  # left, top, right and bottom

FLUSH = (0, 0, 0, 0)
_AUTO = -1  # leaves a distance to Qt's style
_AUTO_MARGINS = (_AUTO,) * 4


def column(
    *items: Item, on: QWidget | None = None, spacing: int = _AUTO, margins: Margins = _AUTO_MARGINS
) -> QBoxLayout:
    """A text is a heading, a number is a gap of so many pixels, and None is one that stretches.

    `(item, share)` takes that share of the slack.
    """
    layout = QBoxLayout(QBoxLayout.Direction.TopToBottom, on)
    layout.setSpacing(spacing)
    layout.setContentsMargins(*margins)
    for each in items:
        item, share = each if isinstance(each, tuple) else (each, 0)
        if isinstance(item, QLayout):
            layout.addLayout(item, share)
        elif isinstance(item, QWidget | str):
            layout.addWidget(label(item, "heading") if isinstance(item, str) else item, share)
        else:
            layout.addSpacing(item) if item else layout.addStretch(share)
    return layout


def row(
    *items: Item, on: QWidget | None = None, spacing: int = _AUTO, margins: Margins = _AUTO_MARGINS
) -> QBoxLayout:
    layout = column(*items, on=on, spacing=spacing, margins=margins)
    layout.setDirection(QBoxLayout.Direction.LeftToRight)
    return layout


def form(*rows: Part | str | tuple[str | QWidget, Part], on: QWidget | None = None) -> QFormLayout:
    """A pair is a name and its field, and a text is a heading. Others take the whole width."""
    layout = QFormLayout(on)
    for each in rows:
        if isinstance(each, tuple):
            layout.addRow(each[0], each[1])
        else:
            layout.addRow(label(each, "heading") if isinstance(each, str) else each)
    return layout


def boxed(layout: QLayout) -> QWidget:
    """So that it can be hidden or disabled as one."""
    box = QWidget()
    box.setLayout(layout)
    layout.setContentsMargins(*FLUSH)
    return box


def scrolling(page: QWidget) -> QScrollArea:
    area = QScrollArea()
    page.setObjectName("page")
    area.setWidget(page)
    area.setWidgetResizable(True)
    area.setFocusPolicy(Qt.FocusPolicy.NoFocus)
    area.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
    return area


def digits(widget: QWidget, count: int) -> int:
    """The width of so many, in its font."""
    return widget.fontMetrics().horizontalAdvance("0" * count)


class Card(QFrame):
    def __init__(self) -> None:
        super().__init__()
        self.setObjectName("card")

    def hold(self, *items: Item, spacing: int = _AUTO, margins: Margins = (12, 10, 12, 10)) -> None:
        column(*items, on=self, spacing=spacing, margins=margins)
