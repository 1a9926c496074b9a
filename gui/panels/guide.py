"""Takes a new user from a supply's address to a bench file. It never switches the output on."""

from functools import partial
from pathlib import Path

from PySide6.QtCore import Signal
from PySide6.QtWidgets import QWidget, QWizard

from pvemu.gui.file_actions import FileActions
from pvemu.gui.panels.guide_device import ExpectationsPage, LimitsPage, WiringPage
from pvemu.gui.panels.guide_supply import AddressPage, TrialPage
from pvemu.gui.session import Session
from pvemu.gui.widgets.basics import label, restyle
from pvemu.gui.widgets.layouts import boxed, column, digits

_Button = QWizard.WizardButton


class ConnectionGuide(QWizard):
    """Each page adds its answers to the bench of the page before."""

    saved = Signal(Path)
    trace_wanted = Signal()

    def __init__(self, parent: QWidget, session: Session, files: FileActions) -> None:
        super().__init__(parent)
        self._files, self._path = files, Path("bench.toml")
        self.setWindowTitle("Connect a supply")
        self.setWizardStyle(QWizard.WizardStyle.ClassicStyle)
        self.setOptions(QWizard.WizardOption.NoBackButtonOnStartPage)
        self.setButtonText(_Button.FinishButton, "Save the bench…")
        self.address = AddressPage(session)
        self.trial = TrialPage(session, self.address)
        self.limits = LimitsPage(session, self.trial)
        self.wiring = WiringPage(self.limits)
        self.expectations = ExpectationsPage(session, self.trial, self.limits)
        self._steps = []
        for page in (self.address, self.trial, self.limits, self.wiring, self.expectations):
            self._steps.append(label(f"{self.addPage(page) + 1}  {page.step}"))
        # The wizard takes it over only once it is shown.
        self._side = boxed(column(*self._steps, None, spacing=12))
        self._side.setFixedWidth(digits(self, 19))
        self.setSideWidget(self._side)
        self.currentIdChanged.connect(self._mark_step)
        self.resize(digits(self, 104), 490)

    def present(self) -> None:
        """What was typed last time stays, but the supply is tested again."""
        if not self.isVisible():
            self.trial.forget()
            self.restart()
        self.show()
        self.raise_()

    def accept(self) -> None:
        save = partial(self._files.save_output, self.wiring.setup)
        if path := self._files.save_with("Save the bench", "bench", save, self._path):
            self._path = path
            super().accept()
            self.saved.emit(path)
            if self.expectations.has_panel.isChecked():
                self.trace_wanted.emit()

    def _mark_step(self, current: int) -> None:
        for index, step in enumerate(self._steps):
            restyle(step, "role", "step" if index == current else "muted")
