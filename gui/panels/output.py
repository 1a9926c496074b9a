"""What is connected, and the one button that energises it."""

from PySide6.QtCore import Qt
from PySide6.QtGui import QMouseEvent
from PySide6.QtWidgets import QPushButton

from pvemu.gui.session import Session
from pvemu.gui.status import State
from pvemu.gui.widgets.basics import label, restyle
from pvemu.gui.widgets.layouts import Card

ON_SHORTCUT = "Ctrl+Shift+Return"
_HELD_OFF = "Held off. Release it on the Remote tab."
# A switch's text, its look, and a hint.
FACES = {
    State.DISCONNECTED: ("Not connected", "", "Connect on the Bench tab."),
    State.CONNECTING: ("Connecting…", "", "The output stays off."),
    State.OFF: ("○  Output OFF", "", "Click, or Ctrl+Shift+Enter."),
    State.STARTING: ("Switching on…", "on", "Esc switches off."),
    State.ON: ("●  Output ON", "on", "Esc switches off."),
    State.STOPPING: ("Switching off…", "on", "Waiting for the supply."),
    State.PROBING: ("Probing…", "", "The output stays off."),
    State.PROBING_LIVE: ("●  Probing, ON", "on", "Esc switches off."),
    State.TESTING_APART: ("Testing…", "", "Esc stops it."),
    State.ON_AT_PANEL: (
        "●  ON, no control",
        "fault",
        "Switched on at the supply. Esc switches off.",
    ),
    State.UNKNOWN: ("May be ON", "fault", "Switch it off at the supply."),
}


class OutputButton(QPushButton):
    """It takes no focus, so no stray Space or Enter can press it."""

    def __init__(self) -> None:
        super().__init__()
        self.setObjectName("output")
        self.setFocusPolicy(Qt.FocusPolicy.NoFocus)

    def mouseDoubleClickEvent(self, event: QMouseEvent) -> None:
        """The second half of a hurried "off" must not switch back on."""
        if self.property("look"):
            super().mouseDoubleClickEvent(event)


class OutputPanel(Card):
    def __init__(self, session: Session) -> None:
        super().__init__()
        self.badge, self.hint = label(), label(role="muted", wrap=True)
        self.badge.setObjectName("badge")
        self.button = OutputButton()
        self.remote = label("REMOTE CONTROL")
        self.remote.setObjectName("badge")
        restyle(self.remote, "real", True)
        self.warning = label(role="problem", wrap=True)
        self.hold(self.badge, self.remote, self.button, self.hint, self.warning)
        for text in (self.badge, self.remote, self.hint):
            text.setAlignment(Qt.AlignmentFlag.AlignCenter)
        self._session = session
        session.changed.connect(self._refresh)
        self._refresh()

    def _refresh(self) -> None:
        outputs, status = self._session.outputs, self._session.status
        states = [output.status.state for output in outputs]
        live = [state for state in states if state.live]
        # With several, it is the switch of them all, and shows the one that matters most.
        worst = [state for state in (State.UNKNOWN, State.ON_AT_PANEL) if state in states]
        state = (worst or live or [status.state])[0]
        text, look, hint = FACES[state]
        if outputs[1:] and state is State.ON:
            text, hint = f"●  {len(live)} of {len(outputs)} ON", "Esc switches all off."
        elif outputs[1:] and state is State.OFF:
            text = "○  All OFF"
        real = not all(output.status.simulated for output in outputs)
        self.badge.setText("REAL INSTRUMENT" if real else "SIMULATED SUPPLY")
        restyle(self.badge, "real", real)
        self.button.setText(text)
        off = state is State.OFF
        self.button.setEnabled(state.live or (off and not status.remote))
        self.remote.setVisible(status.remote)
        if off and status.remote:
            hint = _HELD_OFF if self._session.remote.held_off else "The client switches it on."
        restyle(self.button, "look", look)
        self.hint.setText(hint)
        unconfirmed = [
            f"⚠ Output {setup.channel or 1} of {setup.resource or 'the simulator'} MAY STILL BE ON."
            for setup in self._session.link.unconfirmed
        ]
        self.warning.setText("\n".join([*unconfirmed, "Esc tries again to switch it off."]))
        self.warning.setVisible(bool(unconfirmed))
