"""Esc switches every output off, wherever the focus is."""

from PySide6.QtCore import QCoreApplication, QEvent, QObject, Qt
from PySide6.QtGui import QKeyEvent

from pvemu.gui.session import Session

_KEY_EVENTS = (QEvent.Type.ShortcutOverride, QEvent.Type.KeyPress)


class EscapeKey(QObject):
    """Sees every key before any widget, menu or dialog does."""

    def __init__(self, parent: QObject, session: Session) -> None:
        super().__init__(parent)
        self._session = session
        # The system's own dialogs would keep the key to themselves.
        QCoreApplication.setAttribute(Qt.ApplicationAttribute.AA_DontUseNativeDialogs)

    def eventFilter(self, _: QObject, event: QEvent) -> bool:
        if (
            isinstance(event, QKeyEvent)
            and event.type() in _KEY_EVENTS
            and event.key() == Qt.Key.Key_Escape
        ):
            self._session.switch_off()
        return False
