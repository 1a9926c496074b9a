"""What a sweep found."""

from pathlib import Path

import numpy as np
from PySide6.QtCore import Signal
from PySide6.QtWidgets import QWidget

from pvemu.gui.file_actions import FileActions
from pvemu.gui.widgets.basics import button, label
from pvemu.gui.widgets.dialog import Dialog
from pvemu.gui.widgets.layouts import row
from pvemu.gui.widgets.preview import Preview
from pvemu.trials.sweep import Sweep, sweep_lines


class SweepDialog(Dialog):
    saved_to_fit = Signal(Path)

    def __init__(self, parent: QWidget, files: FileActions) -> None:
        super().__init__(parent, "Sweep", 720, 580)
        self._files = files
        self.found: Sweep | None = None
        self.preview, self.findings = Preview(residuals=True), label(wrap=True)
        self.save = button("Save the points…", self._save)
        self.fit = button("Save and make a profile…", self._fit)
        picture = button("Save the plot…", lambda: files.save_picture(self.preview))
        actions = row(self.save, picture, self.fit, None, button("Close", self.close))
        self.hold((self.preview, 1), self.findings, actions)

    def present(self, sweep: Sweep) -> None:
        self.found, curve = sweep, sweep.intended
        misses = sweep.currents - curve.current(sweep.voltages) if curve else np.empty(0)
        self.preview.draw(curve, sweep.voltages, sweep.currents, misses)
        self.preview.residuals.setVisible(curve is not None)
        self.findings.setText("\n".join(" ".join(line.split()) for line in sweep_lines(sweep)))
        self.fit.setVisible(curve is None)
        self.show()

    def _save(self) -> Path | None:
        return (
            self._files.save_with("Save the sweep", "csv", self.found.save) if self.found else None
        )

    def _fit(self) -> None:
        if path := self._save():
            self.saved_to_fit.emit(path)
