"""Traces a covered panel on the shown output, and makes that the window's panel."""

from functools import partial

from PySide6.QtCore import Signal
from PySide6.QtWidgets import QCheckBox, QProgressBar, QWidget

from pvemu.gui.loan import SWITCH_OFF_FIRST, Loan
from pvemu.gui.messages import cause_and_remedy
from pvemu.gui.session import Session
from pvemu.gui.widgets.basics import button, label, restyle
from pvemu.gui.widgets.dialog import Dialog
from pvemu.gui.widgets.fields import NumberField
from pvemu.gui.widgets.layouts import digits, row
from pvemu.gui.widgets.wiring_drawing import WiringDrawing
from pvemu.station.dark_panel.tracing import progress_at
from pvemu.trials.dark_trace import DarkTrace, describe, trace_dark_panel

_ABOUT = (
    "A real panel, face down, makes the curve as fast as any tracker can move, and the supply is "
    "its sunlight. Wire it as below, plus to plus, with no blocking diode of its own. pvemu traces "
    "it once, in about half a minute. Give the diode's drop on the Bench tab."
)


class DarkPanelDialog(Dialog):
    chosen = Signal(object)  # the profile
    _advanced = Signal(str, float)  # from the session's thread

    def __init__(self, parent: QWidget, session: Session) -> None:
        super().__init__(parent, "Trace a covered panel", digits(parent, 84), 420)
        self._session, self._loan = session, Loan(self, session, "trace", self._show)
        self._found: DarkTrace | None = None
        drawing = WiringDrawing(covered=True)
        tip = "The short-circuit current on the panel's label. It stands for full sun."
        self.isc = NumberField("The label's Isc", "A", tip, (1e-4, 1e4))
        self.consent = QCheckBox("My device is disconnected, so the output may go on")
        self.start = button("Trace", self._start, primary=True)
        self.use = button("Use this panel", self._use, primary=True)
        self.bar, self.findings = QProgressBar(textVisible=False), label(wrap=True)
        asked = label(_ABOUT, wrap=True), drawing, row(self.isc, (None, 1)), self.consent
        actions = row(self.start, None, self.use, button("Close", self.close))
        self.hold(*asked, self.bar, (self.findings, 1), actions)
        self._advanced.connect(self._show_progress)
        for changed in (session.changed, self.consent.toggled):
            changed.connect(self._refresh)
        self._refresh()

    def _refresh(self) -> None:
        free = not (self._loan.busy or self._session.in_use)
        self.start.setEnabled(free and self.consent.isChecked())
        self.start.setToolTip("" if free else SWITCH_OFF_FIRST)
        self.use.setEnabled(free and self._found is not None)
        self.bar.setVisible(self._loan.busy)

    def _start(self) -> None:
        if not self.isc.commit() or (isc := self.isc.value) is None:
            self._show("the panel's Isc is needed; type it from its label")
            return
        session, self._found = self._session, None
        self.consent.setChecked(False)  # consent is for one trace
        self._show_progress("Starting…", 0)
        trace = partial(
            trace_dark_panel,
            isc,
            on_point=lambda volts, amps: self._advanced.emit(*progress_at(volts, amps, isc)),
            on_notice=session.noticed.emit,
            trace=session.traffic.append,
            fast=session.setup.simulated,
        )
        self._loan.start(trace, session.bench.running([session.setup]), energises=True)
        self._refresh()

    def _show_progress(self, doing: str, share: float) -> None:
        self.bar.setValue(round(share * self.bar.maximum()))
        self.findings.setText(f"{doing}\nEsc switches off.")
        restyle(self.findings, "role", "")

    def _show(self, outcome: DarkTrace | Exception | str) -> None:
        self._found = outcome if isinstance(outcome, DarkTrace) else None
        lines = describe(outcome) if isinstance(outcome, DarkTrace) else cause_and_remedy(outcome)
        self.findings.setText("\n".join(lines))
        restyle(self.findings, "role", "" if self._found else "problem")
        self._refresh()

    def _use(self) -> None:
        if self._found:
            self.accept()
            self.chosen.emit(self._found.profile)
