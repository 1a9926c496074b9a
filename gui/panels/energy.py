"""A panel's energy in a scenario, and its balance against a consumption."""

import copy
from collections.abc import Callable
from functools import partial
from pathlib import Path

from PySide6.QtWidgets import QWidget

from pvemu.files.profiles.profile import Profile
from pvemu.files.tables.flags import NO_EFFECT, Flags
from pvemu.files.tables.questions import Read
from pvemu.files.weather.consumption import CONSUMPTION_ROLES
from pvemu.gui.file_actions import FileActions
from pvemu.gui.messages import window_words
from pvemu.gui.panels.review_table import FiguresTable
from pvemu.gui.widgets.background import Background
from pvemu.gui.widgets.basics import Choice, button, label, text_box
from pvemu.gui.widgets.dialog import Dialog
from pvemu.gui.widgets.file_table import FileTable, file_problem
from pvemu.gui.widgets.layouts import column, row
from pvemu.gui.widgets.plots import Plot, thinned
from pvemu.scenarios.energy import Balance, balance_table, read_balance
from pvemu.scenarios.scenario import Scenario
from pvemu.units import parse_decimal, time_unit


class EnergyDialog(Dialog):
    def __init__(self, parent: QWidget, files: FileActions) -> None:
        super().__init__(parent, "Energy", 960, 620)
        self._files = files
        self._work: Callable[..., Read[Balance]] | None = None
        self.balance: Balance | None = None
        self.consumption = text_box("Consumption", "Watts, or a file of them over time")
        self.file = FileTable(CONSUMPTION_ROLES)
        self.file.changed.connect(self._compute)
        self.by = Choice(
            {"By day or month": None, "By day": "day", "By month": "month"}, letters=14
        )
        self.plot, self.table = Plot("Power", "Power (W)"), FiguresTable("Energy")
        self._power = self.plot.add_line("power")
        self._demand = self.plot.add_line("text", dashed=True)
        self.notes = label(wrap=True)
        self._worker = Background(self, self._show)
        self.consumption.editingFinished.connect(self._compute)
        self.by.currentIndexChanged.connect(self._compute)
        browse, self.save = button("File…", self._browse), button("Save the table…", self._save)
        picture = button("Save the plot…", lambda: files.save_picture(self.plot))
        choices = row(label("Consumption"), self.consumption, browse, self.by)
        actions = row(self.save, picture, None, button("Close", self.close))
        results = column((self.plot, 1), (self.table, 1))
        self.hold(choices, (row((results, 3), (self.file, 2)), 1), self.notes, actions)

    def present(self, profile: Profile, scenario: Scenario, temperature: float) -> None:
        held = temperature if scenario.temperature is None else None
        self._work = partial(_read_balance, profile, scenario.held_at(held))
        self._compute()
        self.show()

    def _browse(self) -> None:
        if path := self._files.choose("The consumption", "scenario"):
            self.consumption.setText(str(path))
            self.file.fill(Flags())  # an answer about one file would misread the next
            self._compute()

    def _compute(self) -> None:
        text = self.consumption.text().strip()
        watts = parse_decimal(text.removesuffix("W"))
        self.file.setVisible(bool(text) and watts is None)
        flags = Flags() if self.file.isHidden() else self.file.flags
        if self._work:
            self.notes.setText("Working it out…")
            consumption = text if watts is None else watts
            self._worker.start(partial(self._work, consumption, self.by.currentData(), flags))

    def _show(self, read: Read[Balance] | Exception) -> None:
        self.save.setEnabled(isinstance(read, Read))
        self.file.present(read)
        if isinstance(read, Exception):
            self.table.setRowCount(0)
            self.notes.setText(file_problem(read, Path(self.consumption.text().strip())))
            return
        self.balance = outcome = read.result
        headings, *periods, total = balance_table(outcome)
        self.table.fill([headings, total, *periods])
        seconds, unit = time_unit(outcome.duration)
        times, top = outcome.times / seconds, max(outcome.peak_power, outcome.demand.max())
        self._power.setData(*thinned(times, outcome.power))
        self._demand.setData(*thinned(times, outcome.demand))
        self.plot.setRange(xRange=(0, times[-1]), yRange=(0, top or 1))
        self.plot.setLabel("bottom", f"Time ({unit}); the consumption is dashed")
        self.notes.setText(window_words("\n".join(outcome.notes)))

    def _save(self) -> None:
        if self.balance:
            self._files.save_with("Save the table", "csv", self.balance.save)


def _read_balance(
    profile: Profile, scenario: Scenario, consumption: float | str, by: str | None, flags: Flags
) -> Read[Balance]:
    """A balance tells of a flag that neither file heeded. Here each file has flags of its own."""
    weather = copy.copy(scenario)
    own = (note.replace(NO_EFFECT, "has no effect on the scenario") for note in scenario.notes)
    weather.notes = (*own, *flags._replace(rows=None).unheeded())
    return read_balance(profile, weather, consumption, by, flags)
