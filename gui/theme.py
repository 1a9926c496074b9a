"""Colours by role, for a light and a dark desktop. No meaning rests on red against green."""

from typing import Literal, NamedTuple

from PySide6.QtCore import QPointF, Qt
from PySide6.QtGui import (
    QColor,
    QGuiApplication,
    QIcon,
    QPainter,
    QPainterPath,
    QPalette,
    QPen,
    QPixmap,
)
from PySide6.QtWidgets import QApplication, QWidget

# The colours that lines are drawn in, by their names in a theme.
Ink = Literal["text", "muted", "voltage", "current", "power", "light", "caution"]


class Theme(NamedTuple):
    window: str
    card: str
    control: str
    border: str
    text: str
    muted: str
    hint: str
    stale: str
    voltage: str
    current: str
    power: str
    accent: str
    on_accent: str
    fault: str
    fault_wash: str
    light: str
    lane: str
    caution: str
    caution_wash: str

    def colour_of(self, ink: Ink, opacity: float = 1.0) -> QColor:
        colour = QColor(self._asdict()[ink])
        colour.setAlphaF(opacity)
        return colour


LIGHT = Theme(
    window="#eceff3", card="#ffffff", control="#f3f5f8", border="#c9cfd8",
    text="#1b2129", muted="#586272", hint="#7b8594", stale="#a3abb7",
    voltage="#0b6bb8", current="#a85f00", power="#7b3fb0",
    accent="#0b6bb8", on_accent="#ffffff", fault="#b3261e", fault_wash="#fdeceb",
    light="#0a7566", lane="#f3f5f8", caution="#d99000", caution_wash="#fde9bd",
)  # fmt: skip
DARK = Theme(
    window="#14171c", card="#1e232a", control="#2a303a", border="#3b4350",
    text="#e8ecf1", muted="#9ba6b5", hint="#818c9c", stale="#5b6573",
    voltage="#56b4e9", current="#f0b030", power="#d3a4f5",
    accent="#56b4e9", on_accent="#0d1116", fault="#ff8a80", fault_wash="#3d1f1f",
    light="#5fd3bc", lane="#171b21", caution="#e0a526", caution_wash="#473a1b",
)  # fmt: skip

_LIVE = "#ffc43d"
_STYLE = """
QFrame#card {{ background: {card}; border: 1px solid {border}; border-radius: 8px; }}
QTabWidget::pane {{ background: {card}; border: 1px solid {border}; border-radius: 8px; }}
QScrollArea, QScrollArea > QWidget > QWidget#page {{ background: transparent; border: none; }}
QTabBar::tab {{ padding: 6px 8px; border: none; border-bottom: 2px solid transparent;
    color: {muted}; margin-bottom: 3px; }}
QTabBar::tab:selected {{ color: {text}; border-bottom-color: {accent}; }}
QTabBar::tab:selected:focus {{ background: {control}; }}
QSplitter::handle {{ background: transparent; }}
QLineEdit {{ background: {control}; border: 1px solid {border}; border-radius: 4px;
    padding: 2px 4px; }}
QCheckBox::indicator, QRadioButton::indicator {{ width: 12px; height: 12px; border-radius: 3px;
    border: 1px solid {muted}; background: {control}; }}
QRadioButton::indicator {{ border-radius: 7px; }}
QCheckBox::indicator:checked, QRadioButton::indicator:checked {{ width: 6px; height: 6px;
    border: 4px solid {accent}; background: {on_accent}; }}
QRadioButton::indicator:disabled {{ border-color: {stale}; }}
QLineEdit:focus {{ border-color: {accent}; }}
QLineEdit[invalid="true"] {{ border-color: {fault}; background: {fault_wash}; }}
QLabel[role="heading"] {{ color: {muted}; font-weight: bold; }}
QLabel[role="muted"] {{ color: {muted}; }}
QLabel[role="problem"] {{ color: {fault}; }}
QLabel[role="voltage"] {{ color: {voltage}; }}
QLabel[role="current"] {{ color: {current}; }}
QLabel[role="power"] {{ color: {power}; }}
QLabel[role="stale"] {{ color: {stale}; }}
QLabel[role="step"] {{ color: {accent}; font-weight: bold; }}
QLabel[role="mark"] {{ background: {caution_wash}; border-radius: 4px; padding: 0 6px; }}
QLabel[role="caution"] {{ background: {caution_wash}; border-radius: 4px; }}
QLabel#badge {{ border-radius: 6px; padding: 5px; font-weight: bold; color: {accent};
    border: 2px dashed {accent}; }}
QLabel#badge[real="true"] {{ background: {text}; color: {card}; border: 2px solid {text}; }}
QFrame#banner {{ background: {fault_wash}; border: 1px solid {fault}; border-radius: 8px; }}
QFrame#banner[mild="true"] {{ background: {card}; border-color: {accent}; }}
QPushButton#output {{ font-size: 15pt; font-weight: bold; border-radius: 8px; min-height: 64px;
    background: {control}; border: 2px solid {muted}; color: {text}; }}
QPushButton#output:hover {{ border-color: {accent}; }}
QPushButton#output:disabled {{ color: {stale}; border-color: {border}; }}
QPushButton#output[look="on"] {{ background: {live}; border-color: {live}; color: #1b1500; }}
QPushButton#output[look="fault"] {{ background: {fault_wash}; border-color: {fault};
    color: {fault}; }}
QPushButton#primary:enabled {{ background: {accent}; color: {on_accent}; border: none;
    border-radius: 4px; padding: 5px 14px; font-weight: bold; }}
QPushButton#primary:focus {{ border: 2px solid {text}; padding: 3px 12px; }}
"""


def choose_theme(preference: str) -> Theme:
    if preference == "system":
        return DARK if QGuiApplication.styleHints().colorScheme() == Qt.ColorScheme.Dark else LIGHT
    return DARK if preference == "dark" else LIGHT


def apply_theme(window: QWidget, theme: Theme) -> None:
    # Fusion is the one style that obeys a palette on every platform.
    if QApplication.style().name() != "fusion":
        QApplication.setStyle("Fusion")
    role = QPalette.ColorRole
    palette = QPalette(QColor(theme.control), QColor(theme.window))
    for colour, roles in (
        (theme.text, (role.WindowText, role.Text, role.ButtonText, role.ToolTipText)),
        (theme.card, (role.Base, role.ToolTipBase)),
        (theme.control, (role.AlternateBase,)),
        (theme.accent, (role.Highlight, role.Accent, role.Link)),
        (theme.on_accent, (role.HighlightedText,)),
        (theme.hint, (role.PlaceholderText,)),
    ):
        for each in roles:
            palette.setColor(each, QColor(colour))
    for each in (role.WindowText, role.Text, role.ButtonText):
        palette.setColor(QPalette.ColorGroup.Disabled, each, QColor(theme.stale))
    QApplication.setPalette(palette)
    window.setStyleSheet(_STYLE.format(live=_LIVE, **theme._asdict()))


def app_icon() -> QIcon:
    """An I-V curve with its point."""
    picture = QPixmap(256, 256)
    picture.fill(QColor(DARK.window))
    knee = QPainterPath(QPointF(32, 64))
    knee.cubicTo(200, 64, 205, 64, 220, 224)
    with QPainter(picture) as painter:
        painter.setRenderHint(QPainter.RenderHint.Antialiasing)
        painter.setPen(QPen(QColor(DARK.current), 20))
        painter.drawPath(knee)
        painter.setPen(Qt.PenStyle.NoPen)
        painter.setBrush(QColor(DARK.text))
        painter.drawEllipse(QPointF(183, 84), 26, 26)
    return QIcon(picture)
