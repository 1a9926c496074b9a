"""The main window: it lays the panels out and passes on what the user asks for."""

import time
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path

from PySide6.QtCore import QByteArray, QSize, Qt, QTimer
from PySide6.QtGui import QCloseEvent, QDragEnterEvent, QDropEvent, QGuiApplication
from PySide6.QtWidgets import QApplication, QMainWindow, QSplitter, QTabWidget

from pvemu.bench.output_setup import DARK_PANEL
from pvemu.errors import InputError, LimitError
from pvemu.files.profiles.draft import ProfileDraft
from pvemu.files.profiles.profile import Profile
from pvemu.gui.editor import Editor
from pvemu.gui.escape_key import EscapeKey
from pvemu.gui.file_actions import FileActions
from pvemu.gui.history import History
from pvemu.gui.menus import add_menus
from pvemu.gui.output_session import OutputSession
from pvemu.gui.panels.bench import BenchPanel
from pvemu.gui.panels.capture import CapturePanel
from pvemu.gui.panels.conditions import ConditionsPanel
from pvemu.gui.panels.curve_plot import CurvePlot
from pvemu.gui.panels.dark_panel import DarkPanelDialog
from pvemu.gui.panels.guide import ConnectionGuide
from pvemu.gui.panels.help import ManualDialog, session_report
from pvemu.gui.panels.library import LibraryDialog
from pvemu.gui.panels.live_point import TRAIL_SECONDS
from pvemu.gui.panels.load import LoadPanel
from pvemu.gui.panels.output import OutputPanel
from pvemu.gui.panels.outputs import OutputsPanel
from pvemu.gui.panels.probe import ProbeDialog
from pvemu.gui.panels.profile_form import ProfileForm
from pvemu.gui.panels.readouts import Readouts
from pvemu.gui.panels.remote import RemotePanel
from pvemu.gui.panels.review import ReviewDialog, can_review
from pvemu.gui.panels.scenario import ScenarioPanel
from pvemu.gui.panels.shade import ShadePanel
from pvemu.gui.panels.strip_charts import StripCharts
from pvemu.gui.panels.sweep_import import ImportDialog
from pvemu.gui.panels.traffic import TrafficPanel
from pvemu.gui.panels.trials import TrialsPanel
from pvemu.gui.session import Session
from pvemu.gui.settings import load_settings, save_settings, with_recent
from pvemu.gui.status import State
from pvemu.gui.theme import app_icon, apply_theme, choose_theme
from pvemu.gui.widgets.banner import Banner
from pvemu.gui.widgets.fields import NumberField
from pvemu.gui.widgets.layouts import boxed, column, digits, row, scrolling
from pvemu.gui.widgets.plots import Plot

_LARGEST = QSize(1600, 1000)
_GAP = 8  # between cards, in pixels
_FRAME_MS = 33
_READOUT_MS = 200


class MainWindow(QMainWindow):
    def __init__(self, profile: str | None = None) -> None:
        super().__init__()
        self.settings, complaint = load_settings()
        try:
            draft = ProfileDraft.open(profile or self.settings.profile)
        except InputError as error:
            draft, complaint = ProfileDraft.open("demo"), str(error)
        self.session = session = Session(self, draft.profile)
        self.editor = editor = Editor(session, draft)
        self.files = FileActions(self, session, editor)
        self.history = History()
        self._closing = False
        self._showing_simulator = True
        self._build_panels()
        self._lay_out()
        add_menus(self)
        self.setWindowIcon(app_icon())
        self.setAcceptDrops(True)
        self._restore_layout()
        self._paint()
        self._escape = EscapeKey(self, session)
        if application := QApplication.instance():
            application.installEventFilter(self._escape)
        QGuiApplication.styleHints().colorSchemeChanged.connect(self._paint)
        session.failed.connect(self.report)
        session.noticed.connect(self._mention)
        session.fitted.connect(self.banner.withdraw)
        session.confirmed_off.connect(self.banner.hide)
        session.confirmed_off.connect(lambda: self._mention("the output is now confirmed off"))
        session.changed.connect(self._follow_session)
        session.shown_changed.connect(self._clear_readings)
        session.finished.connect(self._finish_closing)
        editor.changed.connect(self._retitle)
        self.files.used.connect(self._note_profile)
        self.bench.changed.connect(self._remember)
        self.output.button.clicked.connect(self._toggle_output)
        self._frames = QTimer(self, timerType=Qt.TimerType.PreciseTimer, interval=_FRAME_MS)
        self._texts = QTimer(self, interval=_READOUT_MS)
        for timer, tick in ((self._frames, self.draw_frame), (self._texts, self._refresh_text)):
            timer.timeout.connect(tick)
            timer.start()
        # Always the simulator: starting the app must not touch an instrument.
        session.connect_bench(self.bench.chosen())
        self._retitle()
        self.conditions.irradiance.slider.setFocus()
        if complaint:
            self.report(complaint)

    def switch_on(self, outputs: Sequence[OutputSession] | None = None) -> None:
        """These, or else the one that is shown."""
        if self.may_start(outputs):
            self.session.switch_on(outputs)

    def switch_all_on(self) -> None:
        self.switch_on(self.session.outputs)

    def may_start(self, outputs: Sequence[OutputSession] | None = None) -> bool:
        """Whether what the window shows is what would reach the terminals."""
        session, bench = self.session, self.session.bench
        if not self.bench.commit_limits():
            self.report("a limit cannot be read; correct it on the Bench tab")
            return False
        # A switch takes no focus, so a number that was typed before it has not been entered.
        for field in self._page.findChildren(NumberField):
            if field.box.isModified() and not field.commit() and field.isVisible():
                self.report(f"the number for {field.name.text()} is not valid; correct it")
                return False
        for output in outputs or [session.shown]:
            if problem := self.editor.drafts[output].problem:
                session.show_output(output)
                key = problem.key[-1]
                self.report(f"the panel's {key} is not valid; correct it on the Panel tab")
                return False
        if session.bench is bench:
            self.banner.hide()
            session.window_alive_at = time.perf_counter()
        return session.bench is bench

    def report(self, error: BaseException | str) -> None:
        session = self.session
        output = next((each for each in session.outputs if each.refusal is error), session.shown)

        def scale() -> None:
            if output in session.outputs:
                session.show_output(output)
                self.editor.apply(scale_to_fit=True)

        offer = ("Scale to fit", scale) if isinstance(error, LimitError) else None
        self.banner.present(error, offer)

    def import_sweep(self) -> None:
        if path := self.files.choose("Import a measured sweep", "sweep"):
            self.importer.present(path)

    def save_bug_report(self) -> None:
        shown = f"{self.banner.cause.text()} {self.banner.remedy.text()}" * self.banner.isVisible()
        report = session_report(self.session, self.traffic.text.toPlainText(), shown)
        self.files.save_result("Save a bug report", "txt", report, Path("pvemu-bug-report.txt"))

    def _mention(self, notice: str) -> None:
        emulator = self.session.status.emulator
        in_the_readouts = emulator and notice == emulator.station_output.bench_limit
        if not in_the_readouts:
            self.banner.mention(notice)

    def _open_bench(self, path: Path) -> None:
        self.bench.open(path)
        self.tabs.setCurrentIndex(1)

    def _use_covered_panel(self, profile: Profile) -> None:
        if self.files.adopt(profile):
            self.bench.controller.select(DARK_PANEL)

    def set_theme(self, name: str) -> None:
        self._remember(theme=name)
        self._paint()

    def draw_frame(self) -> None:
        waiting, status = self.session.samples, self.session.status
        if samples := [waiting.popleft() for _ in range(len(waiting))]:
            self.history.extend(samples)
            self.readouts.take(samples[-1])
        live = status.state is State.ON
        self.plot.refresh(self.history.trail(TRAIL_SECONDS) if live else None)
        self.charts.refresh(status.curve, lux=self.conditions.irradiance.units_per_w_m2 != 1)

    def closeEvent(self, event: QCloseEvent) -> None:
        """The window stays, and keeps drawing, until the output is confirmed off."""
        if self.session.worker.ended:
            self._frames.stop()
            self._texts.stop()
            if application := QApplication.instance():
                application.removeEventFilter(self._escape)
            return
        event.ignore()
        self.session.switch_off()
        if not self._closing and self.files.may_discard_all(self.session.outputs):
            self._closing = True
            self._remember(layout=self._layout_state())
            self.session.shut_down()

    def dragEnterEvent(self, event: QDragEnterEvent) -> None:
        if any(url.isLocalFile() for url in event.mimeData().urls()):
            event.acceptProposedAction()

    def dropEvent(self, event: QDropEvent) -> None:
        path = next(url.toLocalFile() for url in event.mimeData().urls() if url.isLocalFile())
        # Later, since a question asked during the drop would hang the file manager.
        QTimer.singleShot(0, self, lambda: self._take_drop(Path(path)))

    def _take_drop(self, path: Path) -> None:
        if path.suffix.lower() in (".toml", ".pan"):
            self.files.open(str(path))
        elif can_review(path) and not self.scenario.isVisible():
            self.review.present(path)
        elif self.scenario.isVisible() or path.suffix.lower() in (".epw", ".json"):
            self.scenario.source.open(path)
        else:
            self.importer.present(path)

    def _build_panels(self) -> None:
        """To add a panel, make it here and put it in a tab, or in `_lay_out`."""
        session, editor, settings = self.session, self.editor, self.settings
        self.banner = Banner()
        self.readouts, self.plot = Readouts(session), CurvePlot(session, editor)
        self.charts = StripCharts(self.history)
        self.output, self.conditions = OutputPanel(session), ConditionsPanel(session, editor)
        self.outputs = OutputsPanel(session, self.switch_on)
        self.load = LoadPanel(session, editor)
        self.capture = CapturePanel(session, self.files, self.plot)
        self.form, self.traffic = ProfileForm(session, editor), TrafficPanel(session)
        self.bench = BenchPanel(session, self.files, settings.bench, settings.recent_addresses)
        self.probe = ProbeDialog(self, session, self.files)
        self.bench.probe.clicked.connect(self.probe.show)
        self.guide = ConnectionGuide(self, session, self.files)
        self.guide.saved.connect(self._open_bench)
        self.bench.guide.clicked.connect(self.guide.present)
        self.library, self.importer = LibraryDialog(self, self.files), ImportDialog(self)
        self.tracer = DarkPanelDialog(self, session)
        self.tracer.chosen.connect(self._use_covered_panel)
        self.bench.trace.clicked.connect(self.tracer.show)
        self.guide.trace_wanted.connect(self.tracer.show)
        for dialog in (self.library, self.importer):
            dialog.chosen.connect(self.files.adopt)
        self.form.library.clicked.connect(self.library.present)
        self.form.measure.clicked.connect(self.import_sweep)
        self.shade = ShadePanel(editor)
        self.scenario = ScenarioPanel(session, editor, self.files, self.switch_on)
        self.files.may_discard_points = self.scenario.may_discard
        self.trials = TrialsPanel(session, self.files, self.may_start)
        self.trials.sweep.saved_to_fit.connect(self.importer.present)
        self.manual = ManualDialog(self)
        self.review = ReviewDialog(self, self.files)
        self.remote = RemotePanel(session, self.files, self.may_start)
        self.tabs = QTabWidget()
        self.tabs.addTab(self.form, "Panel")
        self.tabs.addTab(self.bench, "Bench")
        self.tabs.addTab(self.shade, "Shade")
        self.tabs.addTab(scrolling(self.scenario), "Scenario")
        self.tabs.addTab(scrolling(self.trials), "Test")
        self.tabs.addTab(self.traffic, "SCPI")
        self.tabs.addTab(scrolling(self.remote), "Remote")

    def _lay_out(self) -> None:
        digit = digits(self, 1)
        side = scrolling(
            boxed(column(self.conditions, self.load, self.capture, None, spacing=_GAP))
        )
        left = boxed(column(self.output, side, spacing=_GAP))
        left.setFixedWidth(33 * digit)
        plots, across = QSplitter(Qt.Orientation.Vertical), QSplitter()
        plots.addWidget(self.plot)
        plots.addWidget(self.charts)
        plots.setSizes([6000, 4000])
        across.addWidget(boxed(column(self.readouts, (plots, 1), spacing=_GAP)))
        across.addWidget(self.tabs)
        self.tabs.setMinimumWidth(48 * digit)
        across.setStretchFactor(0, 1)
        across.setSizes([1000, 48 * digit])
        self._splitters = {"plots": plots, "across": across}
        for splitter in self._splitters.values():
            splitter.setChildrenCollapsible(False)
            splitter.setHandleWidth(_GAP)
        body = boxed(row(left, (across, 1), spacing=_GAP))
        self._page = boxed(column(self.banner, self.outputs, (body, 1), spacing=_GAP))
        self._page.setContentsMargins(8, 4, 8, 8)
        self.setCentralWidget(self._page)

    def _layout_state(self) -> dict[str, str]:
        states = {name: splitter.saveState() for name, splitter in self._splitters.items()}
        states["window"] = self.saveGeometry()
        return {name: bytes(state.data()).hex() for name, state in states.items()}

    def _restore_layout(self) -> None:
        self.resize(self.screen().availableSize().boundedTo(_LARGEST) * 0.94)
        restorers = {name: splitter.restoreState for name, splitter in self._splitters.items()}
        for name, restore in {**restorers, "window": self.restoreGeometry}.items():
            with suppress(KeyError, ValueError):
                restore(QByteArray(bytes.fromhex(self.settings.layout[name])))

    def _paint(self) -> None:
        theme = choose_theme(self.settings.theme)
        apply_theme(self, theme)
        self.charts.set_theme(theme)
        self.manual.text.reload()
        for plot in self.findChildren(Plot):
            plot.set_theme(theme)

    def _refresh_text(self) -> None:
        self.session.window_alive_at = time.perf_counter()
        self.readouts.refresh()
        self.outputs.refresh()
        self.traffic.refresh()
        self.remote.refresh()
        self.scenario.follow_playhead()

    def _toggle_output(self) -> None:
        if self.session.any_energised:
            self.session.switch_off()
        else:
            self.switch_all_on()

    def _clear_readings(self) -> None:
        self.history.clear()
        self.readouts.clear()

    def _follow_session(self) -> None:
        self._retitle()
        status, recent = self.session.status, self.settings.recent_addresses
        address = self.session.setup.resource
        for panel in (self.form, self.shade, self.trials):
            panel.setEnabled(not status.remote)
        if status.state is State.CONNECTING and not status.simulated:
            self.banner.hide()
        # The simulator's numbers must never stand under a real instrument's badge.
        if status.simulated != self._showing_simulator:
            self._showing_simulator = status.simulated
            self._clear_readings()
        if status.emulator and address and not status.simulated and recent[:1] != [address]:
            self._remember(recent_addresses=with_recent(recent, address))

    def _retitle(self) -> None:
        draft = self.editor.draft
        simulated = all(output.status.simulated for output in self.session.outputs)
        name = (draft.path.name if draft.path else draft.profile.name).replace("[*]", "")
        self.setWindowTitle(f"{name}[*] – {'simulator' if simulated else 'REAL'} – pvemu")
        self.setWindowModified(draft.modified)

    def _note_profile(self, source: str) -> None:
        self._remember(recent_profiles=with_recent(self.settings.recent_profiles, source))

    def _remember(self, **changes: object) -> None:
        draft = self.editor.drafts[self.session.outputs[0]]
        present = {"bench": self.bench.first, "profile": draft.source or "demo"}
        self.settings = self.settings.model_copy(update=present | changes)
        try:
            save_settings(self.settings)
        except InputError as error:
            self.report(error)

    def _finish_closing(self) -> None:
        self.session.worker.join()  # its last act was to say so
        # If "off" was not confirmed, the banner says so, and closing again is up to the user.
        if self.session.link.warning:
            self.report(self.session.link.warning)
        elif self._closing:
            self.close()
