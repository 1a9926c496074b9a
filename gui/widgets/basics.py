"""Small pieces that every panel uses. A `name` is what a screen reader calls one."""

from collections.abc import Callable, Mapping

from PySide6.QtCore import Qt
from PySide6.QtGui import QFont, QFontDatabase, QWheelEvent
from PySide6.QtWidgets import (
    QCheckBox,
    QComboBox,
    QLabel,
    QLineEdit,
    QPushButton,
    QSizePolicy,
    QWidget,
)


def label(text: str = "", role: str = "", *, wrap: bool = False, tip: str = "") -> QLabel:
    """Always plain text, so that a profile's name or an instrument's reply is never markup."""
    made = QLabel(text)
    made.setTextFormat(Qt.TextFormat.PlainText)
    made.setProperty("role", role)
    made.setToolTip(tip)
    if wrap:
        made.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Preferred)
        made.setWordWrap(True)  # last, since it adds height-for-width to the policy
    return made


def show_if_any(note: QLabel, text: str) -> None:
    """With nothing to say, it takes no room."""
    note.setText(text)
    note.setVisible(bool(text))


def button(
    text: str, action: Callable[[], object] | None = None, tip: str = "", *, primary: bool = False
) -> QPushButton:
    made = QPushButton(text)
    made.setToolTip(tip)
    made.setObjectName("primary" if primary else "")
    if action:
        made.clicked.connect(lambda: action())
    return made


def check_box(text: str, tip: str) -> QCheckBox:
    made = QCheckBox(text)
    made.setToolTip(tip)
    return made


def text_box(name: str, blank: str, tip: str = "") -> QLineEdit:
    made = QLineEdit(placeholderText=blank)
    made.setAccessibleName(name)
    made.setToolTip(tip)
    return made


def fixed_font() -> QFont:
    return QFontDatabase.systemFont(QFontDatabase.SystemFont.FixedFont)


def restyle(widget: QWidget, name: str, value: object) -> None:
    """Set a property that the style sheet selects on."""
    if widget.property(name) != value:
        widget.setProperty(name, value)
        widget.style().unpolish(widget)
        widget.style().polish(widget)


class Choice(QComboBox):
    """A drop-down that a scroll over it does not change."""

    def __init__(
        self, options: Mapping[str, object], name: str = "", tip: str = "", *, letters: int = 0
    ) -> None:
        super().__init__(minimumContentsLength=letters)
        self.setAccessibleName(name)
        self.setToolTip(tip)
        self.setFocusPolicy(Qt.FocusPolicy.StrongFocus)
        self.setSizeAdjustPolicy(self.SizeAdjustPolicy.AdjustToMinimumContentsLengthWithIcon)
        for text, value in options.items():
            self.addItem(text, value)

    def select(self, value: object) -> None:
        self.setCurrentIndex(max(self.findData(value), 0))

    def wheelEvent(self, event: QWheelEvent) -> None:
        event.ignore()
