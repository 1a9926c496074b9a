"""The library, the import of sweeps, PAN files and shade."""

import numpy as np
import pytest
from PySide6.QtCore import Qt
from PySide6.QtTest import QTest

import pvemu
from pvemu.gui.profile_fields import FORMS
from tests.gui.test_questions import answer


def test_a_module_is_found_as_its_name_is_typed(user):
    user.clicks(user.window.form.library)
    dialog = user.window.library
    user.types(dialog.search, "canadian cs6k 300")
    user.waits_for(lambda: dialog.use.isEnabled() and dialog.results.topLevelItemCount() < 9)
    QTest.keyClick(dialog.search, Qt.Key.Key_Down)
    assert dialog.preview.line.getData()[0][-1] == pytest.approx(39.7)
    user.clicks(dialog.use)
    assert user.window.editor.draft.modified
    assert user.field("panel.voc").box.text() == "39.7"
    chosen = user.window.editor.draft.profile
    assert chosen.name.endswith("CS6K-300MS")
    user.waits_for(lambda: user.window.session.status.emulator.profile == chosen)


def test_a_sweep_is_previewed_corrected_and_used(user, tmp_path):
    curve, path = pvemu.load_profile("demo").curve(), tmp_path / "sweep.csv"
    rows = (
        f"{v / 2 + 0.1:.3f},{v:.3f},{1e3 * curve.current(v):.1f}" for v in np.linspace(0, 21.6, 40)
    )
    path.write_text("\n".join(rows))
    dialog = user.window.importer
    dialog.present(path)
    user.waits_for(lambda: "more than one way" in dialog.figures.text())
    assert not dialog.use.isEnabled()
    answer(user, dialog.file, "Column 2 is voltage, and column 3 is current in mA")
    user.picks(dialog.model, "The points, replayed")
    user.waits_for(dialog.use.isEnabled)
    assert len(dialog.preview.dots.points()) == 40
    user.clicks(dialog.use)
    draft = user.window.editor.draft
    assert (draft.form, draft.profile.curve().pmp) == ("measured", pytest.approx(30.1, abs=0.1))


def test_a_pan_file_opens_and_is_never_saved_over(user, tmp_path):
    (path := tmp_path / "m.PAN").write_text("PVObject_=pvModule\nIsc=2\nVoc=20\nImp=1.8\nVmp=16\n")
    user.window.files.open(str(path))
    draft = user.window.editor.draft
    assert (draft.path, draft.profile.curve().pmp) == (None, pytest.approx(28.8))


def test_a_panel_goes_through_every_model(user):
    for title in [*FORMS, *reversed(FORMS)]:
        if FORMS[title] not in ("regression", "dark-panel"):  # these come only from measuring
            user.window.editor.edit(lambda draft, title=title: draft.convert(FORMS[title]))
            draft = user.window.editor.draft
            assert (draft.form, draft.problem) == (FORMS[title], None)
            assert draft.profile.curve().pmp == pytest.approx(30.1, rel=0.01)
    user.picks(user.window.form.model, "Regression (Tymchuk)")
    user.types(user.window.conditions.irradiance.box, "100", enter=True)
    user.waits_for(lambda: "outside the model's range" in user.window.plot.title.text())


def test_a_click_shades_the_live_output_and_the_shade_follows_the_array(user):
    window = user.window
    user.picks(window.load.kind, "Battery")
    user.switches_on()
    window.tabs.setCurrentWidget(window.shade)
    drawing = window.shade.drawing
    QTest.mouseClick(
        drawing, Qt.MouseButton.LeftButton, pos=drawing.area_of((0, 2)).center().toPoint()
    )
    user.waits_for(lambda: user.simulator.terminals()[1] == pytest.approx(0.55, abs=0.02))
    user.waits_for(lambda: len(window.plot.local_peaks.points()) == 1)
    assert not window.editor.unapplied
    window.tabs.setCurrentIndex(0)
    user.edits("array.series", "2")
    assert window.editor.draft.profile.shade == ((1, 1, 0.3), (1, 1, 1))


def test_the_keys_and_the_mouse_reach_the_far_corner_of_a_large_array(user):
    window, size = user.window, {("array", "series"): 30, ("array", "parallel"): 30}
    window.editor.edit(lambda draft: draft.change(size))
    window.tabs.setCurrentWidget(window.shade)
    drawing = window.shade.drawing
    user.waits_for(lambda: drawing.height() >= drawing.minimumHeight())
    corner = drawing.area_of((899, 2)).center().toPoint()
    assert drawing.rect().contains(corner)
    QTest.mouseClick(drawing, Qt.MouseButton.LeftButton, pos=corner)
    for key in (Qt.Key.Key_Down, Qt.Key.Key_Left, Qt.Key.Key_Up, Qt.Key.Key_Space):
        QTest.keyClick(drawing, key)
    shade = window.editor.draft.profile.shade
    assert (shade[899], shade[869]) == ((1, 1, 0.3), (1, 0.3, 1))
    assert window.shade.caption.text() == "30 strings of 30 modules; 3 bypass diodes each"


def test_an_indoor_cell_is_typed_in_and_lit_in_lux(user):
    window, light = user.window, user.window.conditions.irradiance
    user.picks(window.form.model, "Only the label's watts and volts")
    for key, text in (("pmp", "150 uW"), ("vmp", "3"), ("rated_irradiance", "200 lux")):
        user.edits(f"panel.{key}", text)
    assert "assumed" in window.form.fit.text()
    assert (light.box.text(), light.unit.text()) == ("200", "lux")
    light.slider.setValue(400)
    assert window.editor.preview().pmp == pytest.approx(300e-6, rel=0.05)
    user.types(light.box, "1 W/m2", enter=True)
    assert light.box.text() == "120"


def test_an_indoor_cell_applied_to_a_live_output_does_not_inherit_the_sun(user):
    window = user.window
    user.switches_on()
    window.files.open("indoor")
    user.clicks(window.form.apply)
    user.waits_for(lambda: window.session.status.emulator.curve.isc == pytest.approx(48e-6))


def test_a_folder_is_added_to_the_library_and_removed(user, tmp_path):
    text = "PVObject_=pvModule\nModel=Quux\nIsc=2\nVoc=20\nImp=1.8\nVmp=16\n"
    (tmp_path / "m.PAN").write_text(text)
    user.clicks(user.window.form.library)
    dialog = user.window.library
    user.types(dialog.search, "quux 29")
    user.waits_for(lambda: "dates from 2019" in dialog.count.text())
    user.will_choose(tmp_path, "Open")
    user.clicks(dialog.add_folder)
    user.waits_for(lambda: dialog.count.text() == "1 found.")
    dialog.remove.menu().actions()[0].trigger()
    user.waits_for(lambda: dialog.count.text().startswith("None"))
