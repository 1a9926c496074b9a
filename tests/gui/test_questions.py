"""The window can answer what a reader asks about a file."""

import pytest

from tests.files.test_awkward import FOLDER
from tests.gui.test_testing import shows
from tests.scenarios.test_reading import day


def answer(user, file, text):
    user.waits_for(lambda: text in [button.text() for button in file.buttons])
    user.clicks(next(button for button in file.buttons if button.text() == text))


def corrects(user, file, column, text, line=0):
    """Picks a column's role, or in line 1 its unit, as from the open list."""
    before, choice = file.flags, file.table.cellWidget(line, column - 1)
    choice.setCurrentIndex(choice.findText(text))
    choice.textActivated.emit(text) if line else choice.activated.emit(choice.currentIndex())
    assert file.flags != before
    user.waits_for(lambda: file.table.cellWidget(line, column - 1) is not choice)


def test_one_question_after_another_about_a_scenario_and_a_consumption(user, tmp_path):
    rows = day("time,module temp,sunlight", lambda t, g: f"{t},{68 + g * 0.045},{g / 1e3}")
    (path := tmp_path / "plant.csv").write_text(rows)
    panel = user.window.scenario
    shows(user, "Scenario")
    panel.source.open(path)
    answer(user, panel.source.file, "Column 3 is irradiance in kW/m²")
    answer(user, panel.source.file, "Column 2 is the cells' temperature in °F")
    user.waits_for(lambda: "0 to 800 W/m², 20 to 40 °C" in panel.summary.text())
    assert panel.source.file.boxes["columns"].text() == "irradiance=3:kW/m2,cell=2:F"
    assert not panel.source.file.buttons

    user.clicks(panel.balance)
    user.types(panel.energy.consumption, str(FOLDER / "meter_reading.csv"), enter=True)
    answer(user, panel.energy.file, "Column 2 is consumption in kWh, a running total")
    user.waits_for(lambda: panel.energy.table.columnCount() == 6)
    assert panel.energy.balance.consumption_wh == pytest.approx(23 * 20)


def test_a_reading_that_raised_no_question_is_corrected_in_its_table(user, tmp_path):
    rows = day("time,GHI,east,west,Temp", lambda t, g: f"{t},{g},{g / 4e3},{g / 2e3},10")
    (path := tmp_path / "roof.csv").write_text(rows)
    panel, file = user.window.scenario, user.window.scenario.source.file
    shows(user, "Scenario")
    panel.source.open(path)
    user.waits_for(lambda: "0 to 800 W/m², 10 to" in panel.summary.text())
    user.clicks(panel.source.columns)
    assert (file.isVisible(), file.table.item(3, 0).text()) == (True, "2025-03-14 00:00:00")
    corrects(user, file, 3, "irradiance")
    corrects(user, file, 4, "+ irradiance")
    corrects(user, file, 3, "kW/m2", line=1)
    corrects(user, file, 5, "not used")
    user.waits_for(lambda: "0 to 600 W/m², 4" in panel.summary.text())
    assert user.window.session.playback.scenario.temperature is None
    assert file.flags.columns == "irradiance=3+4:kW/m2,air=none"


def test_a_sweeps_missing_unit(user, tmp_path):
    points = (line.split() for line in (FOLDER / "heading_light.csv").read_text().splitlines()[1:])
    (path := tmp_path / "sweep.csv").write_text(
        "U,I\n" + "".join(f"{v},{1e3 * float(i)}\n" for v, i in points)
    )
    dialog = user.window.importer
    dialog.present(path)
    answer(user, dialog.file, "Column 2 is current in mA")
    user.waits_for(lambda: "Isc 9.000 A" in dialog.figures.text())


def test_a_file_of_several_curves_opens_at_the_first(user):
    dialog = user.window.importer
    dialog.present(FOLDER / "more" / "semicolon_lists.csv")
    user.waits_for(dialog.use.isEnabled)
    user.picks(dialog.curve, "2  2026-05-20 10:00")
    user.waits_for(lambda: "Isc 7.600 A" in dialog.figures.text())


def test_the_balance_tells_of_an_option_that_had_no_effect_on_either_file(user, tmp_path):
    (weather := tmp_path / "day.csv").write_text("time_s,irradiance\n0,1000\n7200,1000\n")
    (usage := tmp_path / "usage.csv").write_text("time_s,kW\n0,0.01\n7200,0.01\n")
    panel, energy = user.window.scenario, user.window.scenario.energy
    shows(user, "Scenario")
    panel.source.open(weather)
    user.waits_for(panel.balance.isVisible)
    user.clicks(panel.source.columns)
    user.types(panel.source.file.boxes["decimal"], "comma", enter=True)
    user.waits_for(lambda: "Decimal mark has no effect" in panel.summary.text())
    user.clicks(panel.balance)
    user.types(energy.consumption, str(usage), enter=True)
    user.types(energy.file.boxes["columns"], "consumption=2:kW")
    user.types(energy.file.boxes["rows"], "2-3")
    user.types(energy.file.boxes["date_order"], "dmy", enter=True)
    user.waits_for(lambda: "Dates has no effect" in energy.notes.text())
    assert [note for note in energy.notes.text().splitlines() if "no effect" in note] == [
        "Decimal mark has no effect on the scenario",
        "Dates has no effect here",
    ]


def test_a_density_is_asked_about_once_the_area_is_given(user):
    dialog = user.window.importer
    dialog.present(FOLDER / "more" / "density_no_unit.txt")
    user.types(dialog.area.box, "0.16", enter=True)
    answer(user, dialog.file, "Column 2 is current in mA/cm²")
    user.waits_for(lambda: "Isc 2.400 mA" in dialog.figures.text())
