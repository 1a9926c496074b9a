"""Recording, and saving the plot."""

from PySide6.QtWidgets import QWidget

from pvemu.gui.file_actions import FileActions
from pvemu.gui.session import Session
from pvemu.gui.widgets.basics import button, label, show_if_any
from pvemu.gui.widgets.layouts import Card


class CapturePanel(Card):
    def __init__(self, session: Session, files: FileActions, plot: QWidget) -> None:
        super().__init__()
        self._session = session
        tip = "Write every reading to a CSV file, until the output goes off."
        self.record = button("", files.toggle_recording, tip)
        self.picture = button("Save the plot…", lambda: files.save_picture(plot))
        self.note = label(role="muted", wrap=True)
        self.hold("Capture", self.record, self.note, self.picture)
        session.changed.connect(self._refresh)
        self._refresh()

    def _refresh(self) -> None:
        path = self._session.recording and self._session.recording.path
        doing = "Recording" if self._session.any_live else "Ready to record"
        self.record.setText("■ Stop recording" if path else "Record to CSV…")
        show_if_any(self.note, f"{doing} to {path.name}" if path else "")
