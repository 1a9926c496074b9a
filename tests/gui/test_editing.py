import pytest
from PySide6.QtCore import QMimeData, QPointF, Qt, QUrl
from PySide6.QtGui import QDropEvent
from PySide6.QtTest import QTest
from PySide6.QtWidgets import QMessageBox

import pvemu
from pvemu.gui.status import State
from tests.gui.user import CONTROL

MINE = """\
# Roof panel
format = 1
name = "<i>Mine</i>"

[panel]
voc = 44.7  # measured in May
isc = 5.23
vmp = 35.8
imp = 4.9
"""


@pytest.fixture
def mine(tmp_path):
    (tmp_path / "mine.toml").write_text(MINE)
    return tmp_path / "mine.toml"


def drawn_voc(user):
    user.window.draw_frame()
    return user.window.plot.current.getData()[0][-1]


def test_edit_save_and_reopen_keeps_the_comments(launch, mine):
    user = launch(str(mine))
    user.edits("panel.voc", "45,5")
    assert drawn_voc(user) == pytest.approx(45.5)
    assert user.window.isWindowModified()
    user.presses(Qt.Key.Key_S, CONTROL)
    assert mine.read_text() == MINE.replace("44.7", "45.5")
    user.window.close()
    user.waits_for(lambda: not user.window.isVisible())
    again = launch()
    again.picks(again.window.load.kind, "Open circuit")
    again.switches_on()
    again.measures(45.5)


def test_an_invalid_field_is_marked_and_the_last_valid_curve_stays(launch, mine):
    user = launch(str(mine))
    vmp = user.field("panel.vmp")
    for text, reason in (("50", "must be below voc"), ("x", "write a number"), ("", "missing")):
        user.edits("panel.vmp", text)
        assert reason in vmp.reason.text()
        assert drawn_voc(user) == pytest.approx(44.7)
    user.presses(Qt.Key.Key_S, CONTROL)
    user.reads_banner("was not saved")
    user.clicks(user.window.output.button)
    assert (mine.read_text(), user.window.session.shown.energised) == (MINE, False)
    user.edits("panel.vmp", "36")
    assert not vmp.reason.isVisible()


def test_while_on_an_edit_waits_for_apply_and_447_never_arrives(launch, mine):
    user = launch(str(mine))
    window = user.window
    user.picks(window.load.kind, "Open circuit")
    user.switches_on()
    user.measures(44.7)
    user.edits("panel.voc", "447")
    user.edits("panel.vmp", "358")
    user.types(window.conditions.temperature.box, "25.001", enter=True)
    user.pauses(0.2)
    user.measures(44.7)
    user.clicks(window.form.apply)
    user.reads_banner("447 V exceeds the supply's 60 V")
    user.edits("panel.voc", "40")
    user.edits("panel.vmp", "32")
    user.measures(44.7)
    user.clicks(window.form.apply)
    user.measures(40)
    user.waits_for(lambda: not window.form.apply.isVisible())


def test_undo_and_redo_take_a_whole_number_at_a_time(user):
    box = user.field("panel.voc").box
    box.setFocus()
    user.edits("panel.voc", "22.25")
    user.edits("array.series", "2")
    user.presses(Qt.Key.Key_Z, CONTROL)
    assert drawn_voc(user) == pytest.approx(22.25)
    user.presses(Qt.Key.Key_Z, CONTROL)
    assert (box.text(), user.window.isWindowModified()) == ("21.6", False)
    user.presses(Qt.Key.Key_Z, CONTROL | Qt.KeyboardModifier.ShiftModifier)
    assert box.text() == "22.25"


def test_changing_the_model_keeps_the_module(user):
    form = user.window.form
    assert "Fit error 0.000 %" in form.fit.text()
    user.picks(form.model, "Single diode, five parameters")
    assert user.field("panel.photocurrent").isVisible()
    assert not user.field("panel.voc").isVisible()
    assert user.window.editor.preview().pmp == pytest.approx(17.6 * 1.71, rel=1e-5)
    user.picks(form.model, "Engineering (Cai)")
    assert (user.field("panel.voc").box.text(), user.window.editor.draft.problem) == ("21.6", None)


def test_breakpoints_can_be_typed_dragged_and_optimised(launch):
    user = launch("cai-34kw")
    form, plot = user.window.form, user.window.plot
    user.clicks(form.use_segments)
    user.edits("segments.breakpoints", "165; 205; 235,0")
    assert "2.133 A" in form.segment_error.text()
    user.sees(State.OFF)
    user.pauses(0.2)
    assert plot.errors.isVisible()
    view, left = plot.plot.viewport(), Qt.MouseButton.LeftButton

    def pixel(volts):
        return plot.plot.mapFromScene(plot.plot.getViewBox().mapViewToScene(QPointF(volts, 60)))

    for volts in (164, 165):
        QTest.mouseMove(view, pixel(volts))
        user.pauses(0.05)
    QTest.mousePress(view, left, pos=pixel(165))
    for volts in (150, 130, 120):
        QTest.mouseMove(view, pixel(volts))
        user.pauses(0.05)
    QTest.mouseRelease(view, left, pos=pixel(120))
    draft = user.window.editor.draft
    assert draft.get(("segments", "breakpoints")) == pytest.approx([120, 205, 235], abs=1.5)
    user.clicks(form.optimise)
    assert draft.get(("segments", "breakpoints")) == pytest.approx([183.4, 218.4, 237.2], abs=0.1)


def test_unsaved_changes_are_asked_about(user, tmp_path):
    answers = QMessageBox.StandardButton
    user.switches_on()
    user.edits("panel.isc", "1.9")
    user.will_answer(lambda box: user.clicks(box.button(answers.Cancel)))
    user.window.close()
    user.measures(0, 0)
    assert user.window.isVisible()

    def save(box):
        user.will_choose(tmp_path / "kept")
        user.clicks(box.button(answers.Save))

    user.will_answer(save)
    user.presses(Qt.Key.Key_N, CONTROL)
    assert pvemu.load_profile(tmp_path / "kept.toml").curve().isc == pytest.approx(1.9)
    assert pvemu.load_profile("demo").curve().isc == pytest.approx(1.85)
    assert user.field("name").box.text() == "New panel"
    assert user.window.settings.recent_profiles == [str(tmp_path / "kept.toml")]


def test_dropping_a_file_opens_it_and_a_bad_one_changes_nothing(user, mine):
    def drop(path):
        data = QMimeData()
        data.setUrls([QUrl.fromLocalFile(str(path))])
        nothing = Qt.MouseButton.NoButton, Qt.KeyboardModifier.NoModifier
        user.window.dropEvent(QDropEvent(QPointF(), Qt.DropAction.CopyAction, data, *nothing))

    drop(mine)
    title = user.window.plot.title
    user.waits_for(lambda: title.text() == "<i>Mine</i>")
    assert title.textFormat() == Qt.TextFormat.PlainText
    mine.with_name("bad.toml").write_text(MINE.replace("isc", "iscc"))
    drop(mine.with_name("bad.toml"))
    user.reads_banner("bad.toml, line 7")
    assert drawn_voc(user) == pytest.approx(44.7)
