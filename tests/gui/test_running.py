import threading

import pytest
from PySide6.QtCore import Qt
from PySide6.QtGui import QImage
from PySide6.QtTest import QTest

from pvemu.gui import session
from pvemu.gui.app import guarding
from pvemu.gui.status import State
from tests.gui.user import CONTROL


def test_one_click_and_the_point_rides_the_demo_curve(user):
    window = user.window
    assert (window.output.badge.text(), user.simulator.terminals()) == ("SIMULATED SUPPLY", (0, 0))
    user.switches_on()
    user.measures(17.6, 1.71)
    power = window.readouts.values["power"]
    user.waits_for(lambda: power.text() in ("30.09 W", "30.10 W") and window.plot.point.isVisible())
    assert power.property("role") == "power"
    user.clicks(window.output.button)
    user.measures(0, 0)
    user.waits_for(lambda: power.property("role") == "stale" and not window.plot.point.isVisible())


def test_light_temperature_and_load_act_live(user):
    window = user.window
    user.switches_on()
    user.picks(window.load.kind, "Short circuit")
    user.types(window.conditions.irradiance.box, "500,0", enter=True)
    user.measures(amps=1.85 / 2)
    QTest.keyClick(window.conditions.irradiance.slider, Qt.Key.Key_PageUp)
    user.measures(amps=1.85 * 0.6)
    user.types(window.conditions.irradiance.box, "9999", enter=True)
    assert "0 to 3000" in window.conditions.irradiance.reason.text()
    user.types(window.conditions.irradiance.box, "1000", enter=True)
    user.picks(window.load.kind, "Constant current")
    user.types(window.load.amount.box, "1.71", enter=True)
    user.measures(17.6, 1.71)
    user.picks(window.load.kind, "Open circuit")
    user.types(window.conditions.temperature.box, "35", enter=True)
    user.measures(volts=21.6 * (1 - 0.034))


def test_no_stray_key_switches_on_but_the_shortcut_does(user):
    user.clicks(user.window.output.button)
    user.sees(State.ON)
    user.presses(Qt.Key.Key_Escape)
    user.sees(State.OFF)
    for key in (Qt.Key.Key_Space, Qt.Key.Key_Return, Qt.Key.Key_O, Qt.Key.Key_F5):
        user.presses(key)
    QTest.mouseDClick(user.window.output.button, Qt.MouseButton.LeftButton)
    assert not user.window.session.shown.energised
    user.presses(Qt.Key.Key_Return, CONTROL | Qt.KeyboardModifier.ShiftModifier)
    user.sees(State.ON)


def test_escape_switches_off_from_a_field_and_from_a_dialog(user):
    user.switches_on()
    QTest.keyClick(user.field("panel.voc").box, Qt.Key.Key_Escape)
    user.measures(0, 0)
    user.switches_on()
    user.will_answer(lambda dialog: QTest.keyClick(dialog, Qt.Key.Key_Escape))
    user.presses(Qt.Key.Key_O, CONTROL)
    user.sees(State.OFF)
    user.measures(0, 0)


def test_a_real_instrument_is_obvious_and_closing_switches_it_off(user, plain_supply):
    supply = plain_supply(ohms=10.29)
    user.connects_to(supply.resource)
    user.switches_on()
    window = user.window
    assert window.output.badge.text() == "REAL INSTRUMENT"
    assert "Acme, PSU-1" in window.bench.details.text()
    assert not window.load.isVisible()
    user.waits_for(lambda: supply.voltage == pytest.approx(17.6, abs=0.05))
    window.tabs.setCurrentWidget(window.traffic)
    user.waits_for(lambda: "> MEAS:VOLT?" in window.traffic.text.toPlainText())
    window.close()
    user.waits_for(lambda: not window.isVisible())
    # The terminals may have been read since, as they are whenever the output is off.
    switching = [line for line in supply.received if line.startswith("OUTP")]
    assert (supply.on, switching[-1]) == (False, "OUTP?")


def test_a_lost_link_switches_off_and_shows_cause_and_remedy(user, plain_supply):
    supply = plain_supply()
    user.connects_to(supply.resource)
    user.switches_on()
    supply.intercept = lambda line: "ignore" if line == "MEAS:VOLT?" else None
    # While the instrument is silent, the window lives on and the numbers go grey.
    voltage = user.window.readouts.values["voltage"]
    user.waits_for(lambda: voltage.property("role") == "stale")
    user.reads_banner("Check the")
    user.sees(State.DISCONNECTED)
    assert not supply.on
    supply.intercept = lambda line: None
    user.clicks(user.window.bench.connect_button)
    user.sees(State.OFF)
    assert supply.received.count("OUTP ON") == 1


def test_the_window_stays_open_if_off_is_not_confirmed(user, plain_supply):
    supply = plain_supply()
    user.connects_to(supply.resource)
    user.switches_on()
    supply.intercept = lambda line: "ignore" if line == "OUTP OFF" else None
    user.window.close()
    user.reads_banner("MAY STILL BE ON")
    user.waits_for(lambda: user.window.session.worker.ended)
    user.pauses(0.1)
    assert (user.window.isVisible(), user.window.output.button.text()) == (True, "May be ON")


def test_the_button_follows_the_instruments_own_key(user, plain_supply):
    supply = plain_supply()
    user.connects_to(supply.resource)
    user.sees(State.OFF)
    supply.on = True
    user.sees(State.ON_AT_PANEL)
    user.presses(Qt.Key.Key_Escape)
    user.sees(State.OFF)
    assert not supply.on
    user.switches_on()
    supply.on = False
    user.reads_banner("is off")
    assert "ON" not in user.window.output.button.text()


def test_a_wrong_address_is_explained(user):
    user.connects_to("<b>nonsense</b>")
    user.reads_banner("'<b>nonsense</b>' is not a VISA address")
    assert not user.window.output.button.isEnabled()


def test_a_panel_too_big_stays_off_until_it_is_scaled(launch, plain_supply):
    user, supply = launch("stp175s"), plain_supply(ohms=1000, volts=30, amps=3)
    user.connects_to(supply.resource)
    user.reads_banner("exceeds the supply's 30 V")
    user.clicks(user.window.output.button)
    user.reads_banner("exceeds")
    assert "OUTP ON" not in supply.received
    user.clicks(user.window.banner.offer)
    user.switches_on()
    user.waits_for(lambda: "scaled to 67% in V, 57% in A" in user.window.plot.title.text())
    assert supply.settings["VOLT"] <= 30


def test_a_typed_limit_holds_even_if_it_was_not_entered(user):
    window = user.window
    window.tabs.setCurrentIndex(1)
    user.types(window.bench.max_voltage.box, "12,5")
    user.clicks(window.output.button)
    user.reads_banner("your voltage limit of 12.5 V")
    assert not window.session.shown.energised


def test_the_bench_tab_scales_a_panel_and_stops_scaling_it(user):
    bench, session = user.window.bench, user.window.session
    user.window.tabs.setCurrentIndex(1)
    user.types(bench.max_voltage.box, "10.8", enter=True)
    user.reads_banner("your voltage limit of 10.8 V")
    user.clicks(bench.scale)
    user.waits_for(lambda: session.status.fits)
    assert session.status.curve.voc == pytest.approx(10.8, rel=0.02)
    user.clicks(bench.scale)
    user.waits_for(lambda: not session.status.fits)


def test_a_light_that_cannot_be_read_keeps_the_output_off(user):
    user.types(user.window.conditions.irradiance.box, "20o")
    user.clicks(user.window.output.button)
    user.reads_banner("number for Irradiance is not valid")
    assert not user.window.session.any_energised


def test_a_typed_light_holds_even_if_it_was_not_entered(user):
    box = user.window.conditions.irradiance.box
    user.picks(user.window.load.kind, "Short circuit")
    user.clicks(box)
    user.types(box, "200")
    user.switches_on()  # the button takes no focus, so the box is never left
    assert user.window.session.status.emulator.irradiance == 200
    user.measures(amps=1.85 / 5)


def test_light_beyond_a_limit_is_refused_and_the_slider_goes_back(user):
    window = user.window
    window.tabs.setCurrentIndex(1)
    user.types(window.bench.max_current.box, "2", enter=True)
    user.switches_on()
    user.types(window.conditions.irradiance.box, "1400", enter=True)
    user.reads_banner("your current limit of 2 A")
    assert (window.conditions.irradiance.box.text(), window.session.status.state) == (
        "1000",
        State.ON,
    )


@pytest.mark.parametrize("in_thread", [False, True])
def test_an_uncaught_exception_switches_off(user, in_thread):
    user.switches_on()
    with guarding(user.window):
        if in_thread:
            thread = threading.Thread(target=lambda: 1 / 0)
            thread.start()
            thread.join()
        else:
            user.window.capture.picture.clicked.disconnect()
            user.window.capture.picture.clicked.connect(lambda: 1 / 0)
            user.clicks(user.window.capture.picture)
    user.reads_banner("ZeroDivisionError")
    user.measures(0, 0)


def test_only_the_scan_button_scans(launch, monkeypatch):
    scans = []
    monkeypatch.setattr(
        session, "scan_for_instruments", lambda: scans.append(1) or ["ASRL9::INSTR"]
    )
    user = launch()
    bench = user.window.bench
    user.window.tabs.setCurrentIndex(1)
    user.clicks(bench.instrument)
    user.sees(State.DISCONNECTED)
    assert not scans
    user.clicks(bench.scan)
    user.waits_for(lambda: bench.address.currentText() == "ASRL9::INSTR")


def test_recording_and_saving_the_plot(user, tmp_path):
    window = user.window
    user.switches_on()
    user.measures(17.6)
    user.will_choose(tmp_path / "run")
    user.clicks(window.capture.record)
    log = tmp_path / "run.csv"
    user.waits_for(lambda: log.exists() and log.read_text().count("\n") > 20)
    user.will_choose(tmp_path / "plot.png")
    user.clicks(window.capture.picture)
    user.presses(Qt.Key.Key_Escape)
    user.waits_for(lambda: window.capture.record.text() == "Record to CSV…")
    assert float(log.read_text().splitlines()[-1].split(",")[1]) == pytest.approx(17.6, abs=0.05)
    assert QImage(str(tmp_path / "plot.png")).width() == window.plot.width()


def test_a_warning_outlasts_connecting_to_another_supply(user, plain_supply):
    stuck, other, panel = plain_supply(), plain_supply(), user.window.output
    user.connects_to(stuck.resource)
    user.switches_on()
    stuck.intercept = lambda line: "ignore" if line == "OUTP OFF" else None
    user.presses(Qt.Key.Key_Escape)
    user.sees(State.UNKNOWN)
    user.types(user.window.bench.address.lineEdit(), other.resource)
    user.clicks(user.window.bench.connect_button)
    user.sees(State.OFF)
    assert panel.warning.isVisible()
    assert f"{stuck.resource} MAY STILL BE ON" in panel.warning.text()
    stuck.intercept = lambda line: None
    user.presses(Qt.Key.Key_Escape)
    user.waits_for(lambda: not panel.warning.isVisible())
    assert not stuck.on
    user.reads_banner("now confirmed off")


def test_only_the_output_that_was_not_confirmed_off_may_be_on(user, plain_supply, tmp_path):
    stuck, sound = plain_supply(), plain_supply()
    tables = "".join(f'[[output]]\nresource = "{each.resource}"\n' for each in (stuck, sound))
    (file := tmp_path / "two.toml").write_text(f"format = 1\n{tables}")
    window = user.window
    window.bench.open(file)
    user.sees(State.DISCONNECTED)
    window.bench.connect_button.click()
    user.switches_on()
    stuck.intercept = lambda line: "ignore" if line == "OUTP OFF" else None
    user.presses(Qt.Key.Key_Escape)
    user.reads_banner("MAY STILL BE ON")
    assert (stuck.on, sound.on) == (True, False)
    faces = [
        each.text() for each in (window.output.button, *(t.switch for t in window.outputs.tiles))
    ]
    assert faces == ["May be ON", "May be ON", "Not connected"]
    stuck.intercept = lambda line: None
    user.presses(Qt.Key.Key_Escape)
    user.reads_banner("now confirmed off")
