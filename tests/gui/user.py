"""A user at the window, with a mouse and a keyboard."""

import pytest
from PySide6.QtCore import Qt, QTimer
from PySide6.QtTest import QTest
from PySide6.QtWidgets import QApplication, QDialogButtonBox, QLineEdit, QListView, QMessageBox

from pvemu.gui.status import State
from pvemu.gui.window import MainWindow

CONTROL = Qt.KeyboardModifier.ControlModifier


class User:
    def __init__(self, qtbot, profile):
        self._qtbot = qtbot
        self.window = MainWindow(profile)
        self.window.resize(1366, 700)
        self.window.show()
        self.sees(State.OFF)

    def leaves(self):
        self.window.files.may_discard_all = lambda _: True
        self.window.close()
        self.waits_for(lambda: self.window.session.worker.ended)
        self.window.close()
        del self.window  # pytest holds on to a fixture for longer than the window may live

    def waits_for(self, condition):
        self._qtbot.waitUntil(lambda: bool(condition()), timeout=20_000)

    def pauses(self, seconds):
        self._qtbot.wait(round(1000 * seconds))

    def sees(self, state):
        session = self.window.session
        self.waits_for(lambda: session.status.state is state and session.worker.idle)
        QApplication.processEvents()

    def clicks(self, widget):
        assert widget.isVisible()
        self.waits_for(widget.isEnabled)
        place = widget.rect().center()
        place.setX(8)  # a check box is only as wide as its text
        QTest.mouseClick(widget, Qt.MouseButton.LeftButton, pos=place)

    def types(self, box, text, enter=False):
        assert box.isVisible()
        box.selectAll()
        QTest.keyClick(box, Qt.Key.Key_Delete)
        QTest.keyClicks(box, text)
        if enter:
            QTest.keyClick(box, Qt.Key.Key_Return)

    def field(self, path):
        return next(field for spec, field in self.window.form.fields.items() if spec.path == path)

    def edits(self, path, text):
        self.types(self.field(path).box, text)

    def picks(self, choice, text):
        while (gap := choice.findText(text) - choice.currentIndex()) != 0:
            QTest.keyClick(choice, Qt.Key.Key_Down if gap > 0 else Qt.Key.Key_Up)

    def presses(self, key, modifiers=Qt.KeyboardModifier.NoModifier):
        self.window.activateWindow()
        self.waits_for(self.window.isActiveWindow)
        QTest.keyClick(QApplication.focusWidget() or self.window, key, modifiers)

    def will_answer(self, act):
        """Deal with the next dialog once it is up."""

        def answer():
            if dialog := QApplication.activeModalWidget():
                act(dialog)
            else:
                QTimer.singleShot(10, answer)

        QTimer.singleShot(10, answer)

    def will_press(self, button, then=lambda: None):
        """Answers the next question. The list that is returned takes its words."""
        asked = []

        def press(question):
            asked.append(question.text())
            then()
            self.clicks(question.button(QMessageBox.StandardButton[button]))

        self.will_answer(press)
        return asked

    def will_choose(self, path, button="Save"):
        def choose(dialog):
            # Pasted, since off screen the completer's pop-up takes the focus for good.
            dialog.findChild(QListView, "listView").clearSelection()
            dialog.findChild(QLineEdit, "fileNameEdit").setText(str(path))
            buttons = dialog.findChild(QDialogButtonBox)
            self.clicks(buttons.button(QDialogButtonBox.StandardButton[button]))

        self.will_answer(choose)

    def switches_on(self):
        self.sees(State.OFF)
        self.clicks(self.window.output.button)
        self.sees(State.ON)

    def connects_to(self, address):
        bench = self.window.bench
        self.window.tabs.setCurrentIndex(1)
        self.clicks(bench.instrument)
        self.types(bench.address.lineEdit(), address)
        self.sees(State.DISCONNECTED)
        self.clicks(bench.connect_button)

    @property
    def simulator(self):
        return self.window.session.status.emulator.station_output.source.simulator

    def measures(self, volts=None, amps=None):
        """Waits for the simulated supply's true terminals."""
        wanted = [(index, value) for index, value in enumerate((volts, amps)) if value is not None]
        self.waits_for(
            lambda: all(
                self.simulator.terminals()[index] == pytest.approx(value, rel=0.003, abs=0.003)
                for index, value in wanted
            )
        )

    def reads_banner(self, words):
        banner = self.window.banner
        self.waits_for(
            lambda: banner.isVisible() and words in banner.cause.text() + banner.remedy.text()
        )
