"""Tries out the supply on the Bench tab, and says what to expect of it."""

from functools import partial
from pathlib import Path

from PySide6.QtWidgets import QCheckBox, QPlainTextEdit, QWidget

from pvemu.control.limits import tighter
from pvemu.files.text import write_atomically
from pvemu.gui.file_actions import FileActions
from pvemu.gui.loan import Loan
from pvemu.gui.messages import cause_and_remedy, window_words
from pvemu.gui.session import Session
from pvemu.gui.widgets.basics import button, fixed_font, label
from pvemu.gui.widgets.dialog import Dialog
from pvemu.gui.widgets.layouts import digits, row
from pvemu.station.probing import SAFE_LEVEL, ProbeReport, describe, probe

_ABOUT = (
    "With the output off, this checks every command that a run uses and times the link. "
    "To time the meter as well, the output must go on."
)


class ProbeDialog(Dialog):
    def __init__(self, parent: QWidget, session: Session, files: FileActions) -> None:
        super().__init__(parent, "Probe the supply", digits(parent, 88), 600)
        self._session, self._files = session, files
        self._loan = Loan(self, session, "probe", self._show)
        self._traffic: list[str] = []
        self._definition: str | None = None
        self.consent = QCheckBox()
        self.start = button("Probe", self._start, primary=True)
        tip = "Save the commands and replies, to attach to a bug report."
        self.save = button("Save the transcript…", self._save, tip)
        tip = "Save the draft of a driver for a supply that pvemu does not know."
        self.save_definition = button("Save a starter definition…", self._save_definition, tip)
        self.findings = QPlainTextEdit(readOnly=True, placeholderText="Press Probe to begin.")
        self.findings.setAccessibleName("Findings")
        self.findings.setFont(fixed_font())
        close = button("Close", self.close)
        buttons = row(self.start, None, self.save_definition, self.save, close)
        self.hold(label(_ABOUT, wrap=True), self.consent, (self.findings, 1), buttons)
        session.changed.connect(self._refresh)
        self._refresh()

    def _refresh(self) -> None:
        self.start.setEnabled(not self._loan.busy and not self._session.in_use)
        self.save.setEnabled(bool(self._traffic) and not self._loan.busy)
        self.save_definition.setVisible(bool(self._definition))
        most = "{:g} V and {:g} A".format(*tighter(SAFE_LEVEL, self._session.setup.limits))
        self.consent.setText(f"My device is disconnected: switch on, at up to {most}")

    def _start(self) -> None:
        energise = self.consent.isChecked()
        self.consent.setChecked(False)  # consent is for one probe
        self._definition, self._traffic = None, []
        self.findings.setPlainText("Probing…")
        work = partial(probe, energise=energise, trace=self._traffic.append)
        self._loan.start(
            work, self._session.bench.running([self._session.setup]), energises=energise
        )
        self._refresh()

    def _show(self, outcome: ProbeReport | Exception | str) -> None:
        lines = describe(outcome) if isinstance(outcome, ProbeReport) else cause_and_remedy(outcome)
        self._definition = outcome.definition if isinstance(outcome, ProbeReport) else None
        self.findings.setPlainText(window_words("\n".join(lines)))
        self._refresh()

    def _save(self) -> None:
        self._files.save_result("Save the transcript", "txt", "\n".join(self._traffic) + "\n")

    def _save_definition(self) -> None:
        write = partial(write_atomically, content=self._definition or "")
        self._files.save_with("Save the definition", "definition", write, Path("my-supply.toml"))
