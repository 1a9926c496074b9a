"""Turns a measured sweep into a panel, showing what was read and letting it be corrected."""

from functools import partial
from pathlib import Path

from PySide6.QtCore import Signal
from PySide6.QtWidgets import QCheckBox, QWidget

from pvemu.errors import InputError
from pvemu.files.measurements.fit import SWEEP_ROLES, Fit, read_fit
from pvemu.files.measurements.sweeps import FoundCurve, key_figures
from pvemu.files.tables.flags import Flags
from pvemu.files.tables.questions import Read
from pvemu.gui.messages import window_words
from pvemu.gui.widgets.background import Background
from pvemu.gui.widgets.basics import Choice, button, label, restyle
from pvemu.gui.widgets.dialog import Dialog
from pvemu.gui.widgets.fields import NumberField
from pvemu.gui.widgets.file_table import FileTable, file_problem
from pvemu.gui.widgets.layouts import form, row, scrolling
from pvemu.gui.widgets.preview import Preview
from pvemu.units import percent, quantity

_MODELS = {"Five parameters, fitted": None, "The points, replayed": "measured"}
# Each one's name, unit, tip, range and text when blank.
_FIELDS = (
    ("Area", "cm²", "The cell's area, if the file gives current per area.", (1e-6, 1e9), "file's"),
    ("Irradiance", "W/m²", "The light on the panel while it was measured.", (0.001, 3000), "1000"),
    ("Temperature", "°C", "The cells' temperature while it was measured.", (-150, 200), "25"),
)


class ImportDialog(Dialog):
    chosen = Signal(object)  # a Profile

    def __init__(self, parent: QWidget) -> None:
        super().__init__(parent, "Import", 1100, 700)
        self.fit: Fit | None = None
        self._path, self._curves = Path(), list[FoundCurve]()
        self.curve, self.model = Choice({}), Choice(_MODELS)
        self.file = FileTable(SWEEP_ROLES)
        self._fields = [NumberField(*field) for field in _FIELDS]
        self.area, self.irradiance, self.temperature = self._fields
        self.force = QCheckBox("Use it even so")
        self.preview = Preview(residuals=True)
        self.figures, self.notes = label(wrap=True), label(role="muted", wrap=True)
        self.use = button("Use this panel", self._use, primary=True)
        self._fitting = Background(self, self._show)
        page, choices = QWidget(), (("Curve", self.curve), ("Panel", self.model))
        form(self.figures, self.force, self.file, *choices, *self._fields, self.notes, on=page)
        actions = row(None, button("Cancel", self.reject), self.use)
        self.hold((row((scrolling(page), 1), (self.preview, 1)), 1), actions)
        self.file.changed.connect(self._read_again)
        committed = (field.committed for field in self._fields)
        for signal in (self.curve.activated, self.model.activated, self.force.clicked, *committed):
            signal.connect(self._refit)

    def present(self, path: Path) -> None:
        self._path, self.fit = path, None
        self.setWindowTitle(f"Import {path.name}")
        self.model.setCurrentIndex(0)
        self.file.fill(Flags())
        for field in self._fields:
            field.show_value(None)
        self.force.setChecked(False)
        self.preview.draw(None)
        self.show()
        self._read_again()

    def _read_again(self) -> None:
        self.curve.clear()  # other columns hold other curves
        self._refit()

    def _refit(self) -> None:
        self.use.setEnabled(False)
        self.figures.setText("Reading…")
        flags = self.file.flags._replace(curve=self.curve.currentData() or 1, area=self.area.value)
        given, self._curves = (self.irradiance.value, self.temperature.value), []
        choices = flags, self.model.currentData(), given, None, self.force.isChecked()
        self._fitting.start(partial(read_fit, [self._path], *choices, self._curves.extend))

    def _show(self, outcome: Read[Fit] | InputError) -> None:
        self.fit = fit = outcome.result if isinstance(outcome, Read) else None
        self.file.present(outcome)
        if not self.curve.count():
            for number, found in enumerate(self._curves, start=1):
                self.curve.addItem(f"{number}  {found.label}"[:60], number)
        self.curve.setEnabled(self.curve.count() > 1)
        self.use.setEnabled(fit is not None)
        self.force.setVisible(self.force.isChecked() or "--force" in getattr(outcome, "remedy", ""))
        restyle(self.figures, "role", "" if fit else "problem")
        self.notes.clear()
        if isinstance(outcome, InputError):
            sweep = self._curves and self._curves[self.curve.currentIndex()].sweep
            self.preview.draw(None, *(sweep.voltages, sweep.currents) if sweep else ())
            self.figures.setText(file_problem(outcome, self._path))
            return
        fit = outcome.result
        self.preview.draw(fit.profile.curve(), fit.voltages, fit.currents, fit.residuals)
        isc, voc, pmp = (fit.measured[key] for key in ("isc", "voc", "pmp"))
        error = f"Error {quantity(fit.rmse, 'A')} rms, {percent(fit.rmse / isc, 2)} of Isc"
        self.figures.setText(f"{key_figures(voc, isc, pmp)}\n{error}")
        notes = (note.partition("; --")[0] for note in fit.notes if not note.startswith("--curve"))
        self.notes.setText("\n".join(f"• {window_words(note)}" for note in notes))

    def _use(self) -> None:
        if self.fit:
            self.accept()
            self.chosen.emit(self.fit.profile)
