"""Starts an MPPT test or a sweep, and shows how it goes."""

import time
from collections.abc import Callable
from functools import partial
from itertools import count
from pathlib import Path
from typing import Any

from PySide6.QtCore import Qt, QUrl, Signal
from PySide6.QtGui import QDesktopServices
from PySide6.QtWidgets import QCheckBox, QProgressBar, QWidget

from pvemu.errors import InputError
from pvemu.gui.file_actions import FileActions
from pvemu.gui.panels.sweep import SweepDialog
from pvemu.gui.session import Session
from pvemu.gui.status import State
from pvemu.gui.widgets.basics import Choice, button, check_box, label, show_if_any
from pvemu.gui.widgets.fields import NumberField
from pvemu.gui.widgets.layouts import column, form, row
from pvemu.trials.folder import REPORT, usual_folder
from pvemu.trials.mppt import Progress, mppt_test
from pvemu.trials.results import FIGURES, RESULT, MpptResult, read_result, remarks
from pvemu.trials.sweep import USUAL_POINTS
from pvemu.trials.sweeping import sweep, sweep_panel
from pvemu.units import percent, seconds_text

_TESTS = {
    "static": "Static",
    "dynamic": "Dynamic",
    "startup": "Start-up",
    "shade": "Partial shade",
    "temperature": "Hot and cold",
}
_TELL_SECONDS = 0.2
_VOLTS = 1e4
_SECTION_GAP = 8


class TrialsPanel(QWidget):
    # From the session's thread.
    _advanced = Signal(str, float)
    _scored = Signal(object)
    _swept = Signal(object)

    def __init__(self, session: Session, files: FileActions, may_start: Callable[[], bool]) -> None:
        super().__init__()
        self._session, self._files, self._may_start = session, files, may_start
        self.parent_folder = Path.cwd()
        self.folder: Path | None = None
        self.result: MpptResult | None = None
        self._first: tuple[float, float] | None = None
        self._told = 0.0
        self.tests = {name: QCheckBox(title) for name, title in _TESTS.items()}
        for box in self.tests.values():
            box.setChecked(True)
        self.length = Choice({"Quick: 18 min for all": True, "Full: 10 h for all": False}, "Length")
        tracks = "input voltage at which the device can track, which chooses the shades"
        self.lowest = NumberField("Tracks from", "V", f"The lowest {tracks}.", (0, _VOLTS), "auto")
        self.highest = NumberField("to", "V", f"The highest {tracks}.", (0, _VOLTS), "auto")
        tip = "Run the simulator as fast as this computer can, not in real time."
        self.fast = check_box("Virtual time", tip)
        self.start = button("Switch on and test", self._start, primary=True)
        tip = "Switch on, and finish a test that was stopped."
        self.resume = button("Resume…", self._resume, tip)
        tip = "Choose the folder in which new tests are saved."
        self.place = button("Folder…", self._choose_place, tip)
        self.report = button("Open the report", self._open_report)
        tip = "Switch off. The finished rows are kept, and Resume does the rest."
        self.stop = button("Stop", session.switch_off, tip)
        self.bar, self.doing = QProgressBar(maximum=1000), label(role="muted", wrap=True)
        self.remarks, self.warnings = label(wrap=True), label(role="problem", wrap=True)
        self.figures = {key: label() for key in FIGURES}
        tip = "How many voltages the sweep measures at."
        self.points = NumberField("Points", "", tip, (5, 1000))
        self.points.show_value(USUAL_POINTS)
        tip = "Step the load along the curve, to check that your bench follows it."
        self.prove = button("Switch on and sweep", self._sweep, tip)
        tip = "Measure the curve of a real panel that is wired to the electronic load."
        self.record = button("Sweep a real panel", self._sweep_panel, tip)
        self.sweep = SweepDialog(self, files)
        # A click must not leave the focus where a stray Space would switch the output on again.
        for each in (self.start, self.prove):
            each.setFocusPolicy(Qt.FocusPolicy.TabFocus)
        self._lay_out()
        self._advanced.connect(self._show_progress)
        self._scored.connect(self._show_result)
        self._swept.connect(self.sweep.present)
        session.changed.connect(self._refresh)
        self._show_result(None)

    def _lay_out(self) -> None:
        self._figures = form(*((FIGURES[key], figure) for key, figure in self.figures.items()))
        self._figures.setVerticalSpacing(2)
        for figure in self.figures.values():
            figure.setAlignment(Qt.AlignmentFlag.AlignRight)
        about = "It tests what is on the terminals. On the simulator, choose an MPPT as the load."
        boxes = list(self.tests.values())
        tests = label(about, "muted", wrap=True), row(*boxes[:3]), row(*boxes[3:])
        options = row(self.lowest, self.highest), row(self.length, self.fast)
        controls = row(self.start, self.resume, self.place), row(self.bar, self.stop), self.doing
        results = self._figures, self.remarks, self.warnings, self.report
        mppt = "MPPT test, after EN 50530", *tests, *options, *controls, *results
        sweeps = "Sweep", self.points, row(self.prove, self.record)
        column(*mppt, _SECTION_GAP, *sweeps, None, on=self)

    def _choose_place(self) -> None:
        chosen = self._files.choose_folder("Where to save tests", self.parent_folder)
        self.parent_folder = chosen or self.parent_folder
        self._refresh()

    def _start(self) -> None:
        names = [name for name, box in self.tests.items() if box.isChecked()]
        if not names:
            self._session.failed.emit("no test is ticked; tick one")
        elif self._ready():
            low, high, quick = self.lowest.value, self.highest.value, self.length.currentData()
            volts = (low or 0.0, high or _VOLTS) if low or high else None
            test = partial(mppt_test, tests=names, quick=quick, voltage_range=volts)
            self._run(test, usual_folder(self.parent_folder, resume=False))

    def _resume(self) -> None:
        start = self.folder or self.parent_folder
        if folder := self._files.choose_folder("The folder of the test to resume", start):
            try:
                old = read_result(folder / RESULT)
            except InputError as error:
                self._session.failed.emit(error)
                return
            if self._ready():
                names, volts = list(old.planned), old.voltage_range
                test = partial(mppt_test, tests=names, quick=old.quick, voltage_range=volts)
                self._run(partial(test, resume=True), folder)

    def _run(self, test: Callable[..., MpptResult], folder: Path) -> None:
        session = self._session
        test = partial(test, output=folder, on_progress=self._follow, cancelled=session.called_off)
        self.folder, fast = folder, self.fast.isChecked() and session.setup.simulated
        self._show_result(None)
        session.test(lambda emulator: self._scored.emit(test(emulator)), fast=fast)

    def _follow(self, progress: Progress) -> None:
        done = progress.seconds_done
        if self._tell(progress.label, done / (done + progress.seconds_left)):
            self._scored.emit(progress.result)

    def _sweep(self) -> None:
        if self._ready():
            options = self._sweep_options()
            self._session.test(lambda emulator: self._swept.emit(sweep(emulator, **options)))

    def _sweep_panel(self) -> None:
        if self._ready():
            setup = self._session.setup
            take = partial(sweep_panel, bench=setup, **self._sweep_options())
            self._session.lend(lambda: self._swept.emit(take()), setup, State.TESTING_APART)

    def _sweep_options(self) -> dict[str, Any]:
        points, done = round(self.points.value or USUAL_POINTS), count(1)
        return {
            "points": points,
            "on_point": lambda volts, _: self._tell(f"Sweep: {volts:.4g} V", next(done) / points),
            "cancelled": self._session.called_off,
        }

    def _ready(self) -> bool:
        self._first = None
        self._show_progress("Starting…", 0)
        return not self._session.any_energised and self._may_start()

    def _tell(self, doing: str, share: float) -> bool:
        """On the session's thread, and not too often."""
        now = time.perf_counter()
        began, share_then = self._first = self._first or (now, share)
        if now - self._told < _TELL_SECONDS or share <= share_then:
            return False
        self._told, left = now, (now - began) * (1 - share) / (share - share_then)
        self._advanced.emit(f"{doing}\n{seconds_text(left)} left", share)
        return True

    def _show_progress(self, doing: str, share: float) -> None:
        self.bar.setValue(round(share * self.bar.maximum()))
        if self._session.status.testing:
            self.doing.setText(doing)

    def _show_result(self, result: MpptResult | None) -> None:
        self.result = result
        for key, figure in self.figures.items():
            value = result.efficiencies[key] if result else None
            limited = result is not None and result.is_bench_limited(key)
            figure.setText("bench-limited: " * limited + percent(value or 0, 2))
            self._figures.setRowVisible(figure, value is not None)
        notes = [*remarks(result), *result.notices] if result else []
        cautions = [*result.warnings, *result.findings] if result else []
        show_if_any(self.remarks, "\n".join(notes))
        show_if_any(self.warnings, "\n".join(f"⚠ {line}" for line in cautions))
        self._refresh()

    def _open_report(self) -> None:
        if self.folder:
            QDesktopServices.openUrl(QUrl.fromLocalFile(self.folder.resolve() / REPORT))

    def _refresh(self) -> None:
        status, bench, live = self._session.status, self._session.setup, self._session.any_live
        free = status.state is State.OFF and not status.testing and not live
        options = self.length, self.lowest, self.highest, self.place, self.points
        for widget in (*self.tests.values(), *options):
            widget.setEnabled(not status.testing)
        self.fast.setEnabled(bench.simulated and not status.testing)
        self.start.setEnabled(free)
        self.resume.setEnabled(free)
        self.prove.setEnabled(free and (bench.simulated or bench.has_electronic_load))
        self.record.setEnabled(
            not bench.simulated and bench.has_electronic_load and not live and not status.state.busy
        )
        for widget in (self.bar, self.stop):
            widget.setVisible(status.testing and not status.remote)
        self.report.setVisible(self.result is not None and not status.testing)
        if not status.testing:
            saved = f"Saved in {self.folder}" if self.result else f"Saves in {self.parent_folder}"
            self.doing.setText("Switch the output off to start." if live else saved)
