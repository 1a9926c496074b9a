"""Light over time: a timeline, and the controls of its playback."""

from collections.abc import Callable, Iterable
from functools import partial
from weakref import WeakSet

from PySide6.QtCore import QSignalBlocker, Qt, QTimer
from PySide6.QtWidgets import QCheckBox, QWidget

from pvemu.gui.editor import Editor
from pvemu.gui.file_actions import FileActions
from pvemu.gui.messages import window_words
from pvemu.gui.panels.energy import EnergyDialog
from pvemu.gui.panels.scenario_points import PointsDialog
from pvemu.gui.panels.scenario_source import ScenarioSource
from pvemu.gui.session import Session
from pvemu.gui.status import State
from pvemu.gui.widgets.basics import button, label
from pvemu.gui.widgets.fields import NumberField
from pvemu.gui.widgets.layouts import boxed, column, row
from pvemu.gui.widgets.questions import kept_or_given_up
from pvemu.gui.widgets.timeline import Timeline
from pvemu.scenarios.playback import Playback
from pvemu.scenarios.scenario import Scenario, scenario_lines


class ScenarioPanel(QWidget):
    def __init__(
        self, session: Session, editor: Editor, files: FileActions, switch_on: Callable[[], None]
    ) -> None:
        super().__init__()
        self._session, self._editor, self._files = session, editor, files
        self._switch_on = switch_on
        self._drawn: Scenario | None = None
        self._unsaved: WeakSet[Scenario] = WeakSet()  # edited here, and in no file
        self._before_edit: Scenario | None = None
        self._edited_output = session.shown
        self.source, self.timeline = ScenarioSource(editor, files, self.may_discard), Timeline()
        self.points, self.energy = PointsDialog(self), EnergyDialog(self, files)
        self.play = button("", self._play, primary=True)
        self.play.setFocusPolicy(Qt.FocusPolicy.NoFocus)  # it can switch the output on
        self.rewind = button("To the start", lambda: self._seek(0))
        tip = "Seconds into the scenario. Type a time to jump there."
        self.position = NumberField("Position", "s", tip, (0, 1e12))
        tip = "Play the scenario so many times faster than real time."
        self.speed = NumberField("Speed", "×", tip, (1e-3, 1e6))
        self.speed.show_value(1)
        self.loop = QCheckBox("Loop")
        self.edit = button("Edit points…", self._edit)
        self.save = button("Save…", lambda: self._drawn and self._save(self._drawn))
        tip = "Work out the energy that the panel yields in this scenario."
        self.balance = button("Energy…", self._balance, tip)
        self.key, self.summary = label(role="muted", wrap=True), label(role="muted", wrap=True)
        self._hint = label(
            "A scenario changes the light, the temperature and the shade while the output is on. "
            "Choose one, or open a weather file as it was downloaded.",
            "muted",
            wrap=True,
        )
        self._lay_out()
        self.source.loaded.connect(self._replace)
        self.points.applied.connect(self._take_edit)
        self.timeline.sought.connect(self._seek)
        self.position.committed.connect(lambda: self._seek(self.position.value or 0))
        self.speed.committed.connect(self._set_speed)
        self.loop.toggled.connect(self._set_speed)
        session.changed.connect(self._refresh)
        self._refresh()

    def follow_playhead(self) -> None:
        if (playback := self._session.playback) and self.isVisible():
            scenario, position = playback.scenario, playback.position
            self.timeline.show_position(position)
            if not self.position.box.isModified():
                self.position.show_value(round(position, 1))
            moment = f". Now {scenario.moment(position):%m-%d %H:%M}" if scenario.begins else ""
            self.key.setText(self.timeline.key + moment)

    def toggle_pause(self) -> None:
        if playback := self._session.playback:
            playback.paused = not playback.paused
            self._refresh()

    def may_discard(self, playbacks: Iterable[Playback | None] = ()) -> bool:
        """Asks about edited points that are in no file: those shown, and those of `playbacks`."""
        in_use = [self._drawn, *(each.scenario for each in playbacks if each)]
        unsaved = [each for each in dict.fromkeys(in_use) if each and each in self._unsaved]
        if in_table := self.points.unapplied():
            unsaved = [in_table, *(each for each in unsaved if each is not self.points.original)]
        question = "Save the changes to this scenario's points?"
        if not all(kept_or_given_up(self, question, partial(self._save, s)) for s in unsaved):
            return False
        self.points.hide()
        return True

    def _lay_out(self) -> None:
        transport = row((self.play, 1), self.rewind, self.loop)
        controls = transport, self.position, self.speed, row(self.edit, self.save, self.balance)
        self._player = boxed(column(self.key, (self.timeline, 1), *controls, self.summary, None))
        self.timeline.setMaximumHeight(320)
        column(self.source, (self._player, 100), self._hint, (None, 1), on=self)

    def _replace(self, scenario: Scenario | None) -> None:
        self._before_edit = None
        self._use(scenario)

    def _take_edit(self, scenario: Scenario) -> None:
        self._session.show_output(self._edited_output)
        self._unsaved.add(scenario)
        self._before_edit = self._drawn
        self._use(scenario, keep_place=True)

    def _use(self, scenario: Scenario | None, *, keep_place: bool = False) -> None:
        old = self._session.playback
        new = Playback(scenario, self.speed.value or 1, self.loop.isChecked()) if scenario else None
        if old and new and keep_place:
            new.seek(min(old.position, new.scenario.duration))
            new.paused = old.paused
        self._session.set_playback(new)
        self._editor.changed.emit()
        self._refresh()

    def _set_speed(self) -> None:
        if playback := self._session.playback:
            playback.speed, playback.loop = self.speed.value or 1, self.loop.isChecked()

    def _seek(self, seconds: float) -> None:
        if playback := self._session.playback:
            playback.seek(min(seconds, playback.scenario.duration))
            self.follow_playhead()

    def _play(self) -> None:
        if self._session.shown.energised:
            self.toggle_pause()
        elif playback := self._session.playback:
            playback.paused = False
            self._switch_on()

    def _edit(self) -> None:
        if not self.points.unapplied():
            self._edited_output = self._session.shown
        if self._drawn:
            self.points.present(self._drawn, self._session.conditions.temperature)

    def _save(self, scenario: Scenario) -> bool:
        saved = self._files.save_with("Save the scenario", "csv", scenario.save) is not None
        if saved:
            self._unsaved.discard(scenario)
        return saved

    def _balance(self) -> None:
        if self._drawn:
            profile = self._editor.draft.profile
            self.energy.present(profile, self._drawn, self._session.conditions.temperature)

    def _refresh(self) -> None:
        playback, status = self._session.playback, self._session.status
        self.setEnabled(not status.testing)
        self._player.setVisible(playback is not None)
        self._hint.setVisible(playback is None)
        if playback is None:
            self._drawn = None
            return
        if playback.scenario is self._before_edit:
            self._before_edit = None
            QTimer.singleShot(0, self.points, self.points.show)  # refused, so back to be corrected
        if playback.scenario is not self._drawn:
            self._drawn = scenario = playback.scenario
            self.speed.show_value(playback.speed)
            with QSignalBlocker(self.loop):
                self.loop.setChecked(playback.loop)
            self.timeline.draw(scenario)
            lines = [scenario.name[:80], *map(window_words, scenario_lines(scenario))]
            self.summary.setText("\n".join(lines))
            self.follow_playhead()
        on = status.state is State.ON
        self.play.setText(("Play" if playback.paused else "Pause") if on else "Switch on and play")
        self.play.setEnabled(on or status.state is State.OFF)
