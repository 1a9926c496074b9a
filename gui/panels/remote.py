"""Lets test scripts work the bench, and shows what they last asked."""

from collections.abc import Callable

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QLineEdit, QWidget

from pvemu.errors import InputError
from pvemu.gui.file_actions import FileActions
from pvemu.gui.messages import window_words
from pvemu.gui.session import Session
from pvemu.gui.status import State
from pvemu.gui.widgets.basics import Choice, button, label, text_box
from pvemu.gui.widgets.fields import NumberField
from pvemu.gui.widgets.layouts import boxed, column, form, row
from pvemu.remote.serial_line import NEW
from pvemu.remote.settings import LOOPBACK, PORTS, ServerSettings

_DIALECTS = {"Keysight": "keysight", "TerraSAS": "terrasas"}
_DIALECT_TIP = (
    "Whose solar array simulator to answer as. Keysight covers the E4360, E4350 and N8900APV."
)


class RemotePanel(QWidget):
    """Nothing here is remembered, so the app never starts out listening."""

    def __init__(self, session: Session, files: FileActions, may_start: Callable[[], bool]) -> None:
        super().__init__()
        self._session, self._files, self._may_start = session, files, may_start
        self.dialect = Choice(_DIALECTS, tip=_DIALECT_TIP)
        tip = "The TCP port that scripts connect to. 0 picks a free one."
        self.port = NumberField("Port", "", tip, (0, 65535), "5025")
        tip = "Switch the output off if a script sends no command for so long."
        self.silence = NumberField("Off after a silence of", "s", tip, (0.1, 1e6), "never")
        tip = "A folder of profiles and scenarios that a TerraSAS script may ask for by name."
        self.folder = text_box("Folder of stored files", "Only the bundled ones", tip)
        self.browse = button("Choose…", self._browse)
        self.identity = QLineEdit(placeholderText="The usual reply to *IDN?")
        self.serial = QLineEdit(placeholderText=f"None; COM7, or “{NEW}” for a virtual one")
        self.serial.setToolTip(
            "For a script that opens a serial port to a Prologix GPIB adapter. pvemu answers as "
            "that adapter on this port too."
        )
        self.host = QLineEdit(placeholderText=f"{LOOPBACK}, this computer only")
        tip = "The computers that may connect. There is no password: each can switch the output on."
        self.allow = text_box("Allowed hosts", "e.g. 192.0.2.7, 192.0.2.8", tip)
        self.accept = button("", self._toggle, primary=True)
        self.release = button("Let the client switch on again", self._release)
        for control in (self.accept, self.release):
            control.setFocusPolicy(Qt.FocusPolicy.NoFocus)  # the output may go on at once
        self.details, self.notices = label(wrap=True), label(role="problem", wrap=True)
        self.notices.setAlignment(Qt.AlignmentFlag.AlignTop)  # the newest comes first
        self.details.setTextInteractionFlags(Qt.TextInteractionFlag.TextSelectableByMouse)
        self._lay_out()
        self.dialect.currentIndexChanged.connect(self.refresh)
        session.changed.connect(self.refresh)
        self.refresh()

    def refresh(self) -> None:
        session, dialect = self._session, self.dialect.currentData()
        status, service = session.status, session.remote.service
        off = all(output.status.state is State.OFF for output in session.outputs)
        free = off and not status.testing
        self._choices.setEnabled(not status.remote)
        self.port.box.setPlaceholderText(str(PORTS[dialect]))
        for widget in (self.folder, self.browse):
            widget.setEnabled(dialect == "terrasas")
        self.accept.setText("End remote control" if status.remote else "Accept remote control")
        self.accept.setEnabled(status.remote or free)
        self.release.setVisible(status.remote and session.remote.held_off)
        if service and (emulator := status.emulator):
            lines = [
                f"Listening on {service.address}.",
                f"Curve: {emulator.profile.name[:80]}",
                f"Last setting: {service.last_setting or 'none yet'}",
            ]
        elif free:
            lines = [
                "A test script can then set the curve and switch the output, as on a solar array "
                "simulator. The limits on the Bench tab still hold, and Esc still switches off."
            ]
        else:
            lines = ["Connect on the Bench tab, and leave the output off."]
        self.details.setText("\n".join(lines))
        self.notices.setText("\n\n".join(map(window_words, [*session.remote.notices][::-1])))

    def _lay_out(self) -> None:
        fields = form(
            ("Answer as", self.dialect),
            self.port,
            self.silence,
            ("Stored files", row((self.folder, 1), self.browse)),
            ("Identity", self.identity),
            ("Serial port", self.serial),
            "From other computers",
            ("Listen on", self.host),
            ("Allowed hosts", self.allow),
        )
        self._choices = boxed(fields)
        parts = self._choices, self.accept, self.release, self.details, self.notices
        column(*parts, None, on=self, spacing=12)

    def _release(self) -> None:
        self._session.remote.held_off = False
        self._session.changed.emit()

    def _browse(self) -> None:
        if folder := self._files.choose_folder("Stored files", self.folder.text()):
            self.folder.setText(str(folder))

    def _toggle(self) -> None:
        if self._session.status.remote:
            self._session.switch_off()
            self._session.remote.end()
        elif all([self.port.commit(), self.silence.commit()]) and self._may_start():
            try:
                self._session.remote.accept(self._session.outputs, self._settings())
            except InputError as error:
                self._session.failed.emit(error)

    def _settings(self) -> ServerSettings:
        return ServerSettings(
            dialect=self.dialect.currentData(),
            port=None if self.port.value is None else round(self.port.value),
            host=self.host.text().strip() or LOOPBACK,
            allow=self.allow.text(),
            folder=(self.folder.isEnabled() and self.folder.text().strip()) or None,
            silence_timeout=self.silence.value,
            identity=self.identity.text().strip() or None,
            serial=self.serial.text().strip() or None,
        )
