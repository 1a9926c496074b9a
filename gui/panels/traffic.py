"""The SCPI traffic."""

from PySide6.QtWidgets import QCheckBox, QPlainTextEdit, QWidget

from pvemu.gui.session import Session
from pvemu.gui.widgets.basics import button, fixed_font
from pvemu.gui.widgets.layouts import column, row


class TrafficPanel(QWidget):
    def __init__(self, session: Session) -> None:
        super().__init__()
        self._lines = session.traffic
        self.text = QPlainTextEdit(readOnly=True, maximumBlockCount=2000)
        self.text.setAccessibleName("SCPI traffic")
        self.text.setLineWrapMode(QPlainTextEdit.LineWrapMode.NoWrap)
        self.text.setFont(fixed_font())
        self.hold = QCheckBox("Hold")
        column(self.text, row((self.hold, 1), button("Clear", self.text.clear)), on=self)

    def refresh(self) -> None:
        if self._lines and self.isVisible() and not self.hold.isChecked():
            lines = [self._lines.popleft() for _ in range(len(self._lines))]
            self.text.appendPlainText("\n".join(lines))
