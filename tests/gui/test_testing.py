"""Scenarios, trackers, MPPT tests and sweeps, from the window."""

import json

import pytest
from PySide6.QtCore import QPointF, Qt
from PySide6.QtTest import QTest
from PySide6.QtWidgets import QLineEdit

import pvemu
from pvemu.gui.status import State

DEMO = pvemu.load_profile("demo")


def shows(user, title):
    tabs = user.window.tabs
    tabs.setCurrentIndex([tabs.tabText(n) for n in range(tabs.count())].index(title))


def chooses_steps(user, levels):
    panel = user.window.scenario
    shows(user, "Scenario")
    panel.source.kind.select("steps")
    user.waits_for(panel.source.boxes["levels"].isVisible)
    user.types(panel.source.boxes["hold"], "100")
    user.types(panel.source.boxes["levels"], levels, enter=True)
    user.waits_for(lambda: levels.replace(" ", ",") in panel.summary.text())
    return panel


def enters(user, row, text, enter=True):
    table = user.window.scenario.points.table
    table.setCurrentIndex(table.model().index(row, 1))
    table.edit(table.currentIndex())
    box = next(each for each in table.findChildren(QLineEdit) if each.isVisible())
    user.types(box, text, enter=enter)
    if enter:
        user.waits_for(lambda: not any(each.isVisible() for each in table.findChildren(QLineEdit)))


def light_in_use(user):
    return user.window.session.playback.scenario.irradiance.tolist()


def test_a_scenario_plays_pauses_seeks_and_ends(user):
    user.picks(user.window.load.kind, "Short circuit")
    panel = chooses_steps(user, "400 800")
    user.sees(State.OFF)
    user.clicks(panel.play)
    user.measures(amps=DEMO.curve(400).isc)
    assert not user.window.conditions.irradiance.isEnabled()
    user.waits_for(lambda: panel.play.text() == "Pause")
    user.clicks(panel.play)
    plot = panel.timeline
    place = plot.mapFromScene(plot.getViewBox().mapViewToScene(QPointF(150, 200)))
    QTest.mouseClick(plot.viewport(), Qt.MouseButton.LeftButton, pos=place)
    user.measures(amps=DEMO.curve(800).isc)
    user.waits_for(lambda: user.window.conditions.irradiance.value == 800)
    held = user.window.session.playback.position
    user.pauses(0.3)
    assert user.window.session.playback.position == held == pytest.approx(150, abs=2)
    user.types(panel.speed.box, "200", enter=True)
    user.clicks(panel.play)
    user.sees(State.OFF)
    assert not user.simulator.output().output_on


def test_edited_points_wait_for_apply_and_can_be_saved(user, tmp_path):
    user.picks(user.window.load.kind, "Short circuit")
    panel = chooses_steps(user, "400")
    user.switches_on()
    user.clicks(panel.edit)
    enters(user, 0, "6000")
    assert "give 0 to 3000" in panel.points.problem.text().lower()
    enters(user, 0, "600")
    enters(user, 1, "600")
    user.measures(amps=DEMO.curve(400).isc)
    user.clicks(panel.points.apply)
    user.measures(amps=DEMO.curve(600).isc)
    user.will_choose(tmp_path / "mine.csv")
    user.clicks(panel.save)
    assert pvemu.load_scenario(tmp_path / "mine.csv").irradiance.tolist() == [600, 600]


def test_closing_the_points_asks_about_an_edit_even_one_half_typed(user):
    panel = chooses_steps(user, "400")
    user.clicks(panel.edit)
    panel.points.close()
    assert not panel.points.isVisible()
    user.clicks(panel.edit)
    enters(user, 0, "600", enter=False)
    user.will_press("Cancel")
    panel.points.close()
    assert panel.points.isVisible()
    user.clicks(panel.edit)  # which must not start afresh
    user.will_press("Apply")
    panel.points.close()
    assert (panel.points.isVisible(), light_in_use(user)) == (False, [600, 400])
    user.switches_on()
    user.clicks(panel.edit)
    enters(user, 0, "700")
    user.will_press("Discard", then=lambda: user.measures(0, 0))
    QTest.keyClick(panel.points, Qt.Key.Key_Escape)
    assert (panel.points.isVisible(), light_in_use(user)) == (False, [600, 400])


def test_unsaved_points_are_asked_about_before_another_scenario_or_the_end(user, tmp_path):
    panel, window = chooses_steps(user, "400"), user.window
    user.clicks(panel.edit)
    enters(user, 0, "600")
    user.clicks(panel.points.apply)
    (tmp_path / "other.csv").write_text("time_s,irradiance\n0,100\n9,100\n")
    for lose in (
        lambda: panel.source.kind.select("sunrise"),
        lambda: user.types(panel.source.boxes["levels"], "900", enter=True),
        lambda: panel.source.open(tmp_path / "other.csv"),
        window.close,
    ):
        asked = user.will_press("Cancel")
        lose()
        user.waits_for(lambda asked=asked: asked)
        assert (window.isVisible(), light_in_use(user)) == (True, [600, 400])
        assert panel.source.kind.currentData() == "steps"
        assert panel.source.boxes["levels"].text() == "400"
    user.will_press("Save", then=lambda: user.will_choose(tmp_path / "mine.csv"))
    panel.source.open(tmp_path / "other.csv")
    user.waits_for(lambda: light_in_use(user) == [100, 100])
    assert pvemu.load_scenario(tmp_path / "mine.csv").irradiance.tolist() == [600, 400]
    user.clicks(panel.edit)
    enters(user, 0, "200")
    asked = user.will_press("Discard")
    window.close()
    user.waits_for(lambda: not window.isVisible())
    assert asked == ["Save the changes to this scenario's points?"]


def test_points_that_the_bench_refuses_come_back_to_be_corrected(user):
    panel = chooses_steps(user, "400")
    user.switches_on()
    user.clicks(panel.edit)
    enters(user, 0, "2900")
    user.clicks(panel.points.apply)
    user.reads_banner("exceeds the supply")
    user.waits_for(panel.points.isVisible)
    assert panel.points.unapplied().irradiance.tolist() == [2900, 400]
    assert light_in_use(user) == [400, 400]


def test_a_scenario_beyond_the_supply_is_refused_while_the_old_one_plays_on(user):
    panel = chooses_steps(user, "400")
    user.switches_on()
    user.types(panel.source.boxes["levels"], "400 2900", enter=True)
    user.reads_banner("exceeds the supply")
    user.sees(State.ON)
    assert user.window.session.playback.scenario.irradiance.max() == 400


def test_a_files_energy_balance_and_a_bad_file(user, tmp_path):
    panel = user.window.scenario
    shows(user, "Scenario")
    (tmp_path / "day.csv").write_text("time_s,irradiance\n0,1000\n7200,oops\n")
    panel.source.open(tmp_path / "day.csv")
    user.waits_for(lambda: "line 3" in panel.source.problem.text())
    (tmp_path / "day.csv").write_text("time_s,irradiance\n0,1000\n7200,1000\n")
    panel.source.open(tmp_path / "day.csv")
    user.waits_for(panel.balance.isVisible)
    user.clicks(panel.balance)
    user.types(panel.energy.consumption, "10,1", enter=True)
    user.waits_for(lambda: panel.energy.table.columnCount() == 6)
    assert panel.energy.table.item(0, 4).text() == f"{2 * (DEMO.curve().pmp - 10.1):.2f} Wh"


def test_an_mppt_test_in_virtual_time_writes_its_report(user, tmp_path):
    trials = user.window.trials
    trials.parent_folder = tmp_path
    user.picks(user.window.load.kind, "MPPT: incremental conductance")
    shows(user, "Test")
    for name in ("dynamic", "startup", "shade"):
        user.clicks(trials.tests[name])
    user.types(trials.lowest.box, "15")  # and not entered
    user.clicks(trials.fast)
    user.clicks(trials.start)
    user.waits_for(lambda: trials.result and trials.result.complete and trials.report.isVisible())
    user.sees(State.OFF)
    assert float(trials.figures["european"].text().removesuffix("%")) > 99.8
    assert "out of the device's reach in: Hot, 75 °C" in trials.remarks.text()
    assert "That cost" in trials.remarks.text()
    assert "European" in (tmp_path / "mppt-test" / "report.html").read_text(encoding="utf-8")


def test_escape_stops_a_live_test_and_gives_the_bench_back(user, tmp_path):
    trials = user.window.trials
    trials.parent_folder = tmp_path
    user.picks(user.window.load.kind, "MPPT: perturb and observe")
    shows(user, "Test")
    user.clicks(trials.start)
    user.waits_for(lambda: "left" in trials.doing.text() and user.simulator.terminals()[1] > 1.5)
    assert not user.window.load.isEnabled()
    user.presses(Qt.Key.Key_Escape)
    user.sees(State.OFF)
    assert not user.simulator.output().output_on
    assert json.loads((tmp_path / "mppt-test" / "result.json").read_text())["complete"] is False
    user.switches_on()


def test_a_sweep_with_a_simulated_electronic_load(user):
    trials = user.window.trials
    shows(user, "Bench")
    user.picks(user.window.bench.played_load, "bk-8600")
    user.sees(State.OFF)
    shows(user, "Test")
    user.types(trials.points.box, "5", enter=True)
    user.clicks(trials.prove)
    user.waits_for(trials.sweep.isVisible)
    user.sees(State.OFF)
    assert "8600" in trials.sweep.findings.text()
    assert trials.sweep.found.curve_error_max < 0.003


def test_a_stopped_test_is_resumed_from_its_folder(user, tmp_path):
    trials = user.window.trials
    user.picks(user.window.load.kind, "MPPT: incremental conductance")
    trials.parent_folder = tmp_path
    shows(user, "Test")
    for box in (trials.fast, *map(trials.tests.get, ("dynamic", "startup", "temperature"))):
        user.clicks(box)
    user.clicks(trials.start)
    user.waits_for(lambda: trials.result and trials.result.rows)
    user.clicks(trials.stop)
    user.sees(State.OFF)
    assert not trials.result.complete
    user.will_answer(lambda dialog: dialog.accept())
    user.clicks(trials.resume)
    user.waits_for(lambda: trials.result and trials.result.complete)
    assert {row.log for row in trials.result.rows} == {"log.csv", "log-2.csv"}


def test_a_real_panel_is_swept_with_no_supply_connected(user, served_pair):
    supply, load = served_pair("bk-8600")
    bench, trials = user.window.bench, user.window.trials
    shows(user, "Bench")
    user.clicks(bench.instrument)
    user.types(bench.load_address, load.resource)
    user.sees(State.DISCONNECTED)
    shows(user, "Test")
    user.types(trials.points.box, "5", enter=True)
    supply.instrument.handle("VOLT 20;CURR 1.5;OUTP ON")
    user.clicks(trials.record)
    user.waits_for(trials.sweep.fit.isVisible)
    assert trials.sweep.found.currents == pytest.approx([0, 1.5, 1.5, 1.5, 1.5], abs=0.01)
    assert not load.instrument.input_on
