"""The window under remote control."""

import socket
import sys

import pytest
from PySide6.QtCore import Qt
from PySide6.QtWidgets import QListView
from serial import Serial

from pvemu.gui.status import State
from tests.support.remote import Script

CURVE = "CURR:SAS:ISC 4.6;IMP 4.2;:VOLT:SAS:VMP 28;VOC 32"


def accept(user, end="\n"):
    window = user.window
    window.tabs.setCurrentIndex(window.tabs.count() - 1)
    user.types(window.remote.port.box, "0")
    user.clicks(window.remote.accept)
    user.waits_for(window.output.remote.isVisible)
    return Script(window.session.remote.service.port, end)


def test_the_window_follows_a_client_and_then_takes_the_bench_back(user):
    window = user.window
    window.load.kind.select("open")
    script = accept(user)
    assert not window.output.button.isEnabled()
    script.set(CURVE, "SAS:SCAL:CURR 50", "OUTP ON")
    user.sees(State.ON)
    user.measures(volts=32)
    user.waits_for(lambda: window.conditions.irradiance.value == 500)
    user.waits_for(lambda: "Four points" in window.plot.title.text())
    assert window.plot.current.getData()[1].max() == pytest.approx(2.3)
    window.editor.apply()
    assert script.code_of("VOLT:SAS:VMP 33") == 320
    user.waits_for(lambda: "VMP must be less" in window.remote.notices.text())
    assert window.session.status.curve.voc == 32
    user.clicks(window.remote.accept)
    user.sees(State.OFF)
    assert not window.output.remote.isVisible()
    user.switches_on()
    user.measures(volts=21.6)


def test_esc_switches_off_and_no_client_undoes_it(user):
    script = accept(user)
    script.set("OUTP ON")
    user.sees(State.ON)
    user.presses(Qt.Key.Key_Escape)
    user.sees(State.OFF)
    script.set("OUTP:PROT:CLE")
    assert "window" in script.error_of("OUTP ON")
    assert not user.simulator.output(1).output_on
    assert "Held off" in user.window.output.hint.text()
    user.clicks(user.window.remote.release)
    assert script.ask("OUTP?") == "0"
    script.set("OUTP ON")
    user.sees(State.ON)


def test_the_windows_limits_hold_and_a_fault_ends_remote_control(user):
    window = user.window
    window.tabs.setCurrentIndex(1)
    user.types(window.bench.max_voltage.box, "24", enter=True)
    user.sees(State.OFF)
    window.remote.dialect.select("terrasas")
    script = accept(user, "\r")
    script.set("OUTP ON", 'SOUR:CURV "stp175s"')
    assert script.code_of("SOUR:EXEC") == -222
    with user.simulator._lock:
        user.simulator.output(1).trip("OV")
    user.reads_banner("trip")
    user.sees(State.DISCONNECTED)
    assert window.session.remote.service is None
    assert not window.output.remote.isVisible()


@pytest.mark.skipif(sys.platform == "win32", reason="needs a pseudo-terminal")
def test_a_script_switches_on_through_the_serial_port_that_the_tab_names(user):
    user.window.remote.serial.setText("new")
    accept(user)
    name = user.window.session.remote.service.serial
    user.waits_for(lambda: name in user.window.remote.details.text())
    with Serial(name) as port:
        port.write(b"++addr 5\nOUTP ON\n")
        user.sees(State.ON)


def test_a_port_that_is_taken_leaves_the_window_as_it_was(user):
    window = user.window
    window.tabs.setCurrentIndex(window.tabs.count() - 1)
    with socket.create_server(("127.0.0.1", 0)) as taken:
        user.types(window.remote.port.box, str(taken.getsockname()[1]))
        user.clicks(window.remote.accept)
        user.reads_banner("annot listen")
    user.switches_on()
    assert window.session.status.emulator.ratings == (30, 3)


def test_a_probe_waits_for_the_end_of_remote_control(user):
    accept(user)
    user.window.probe.show()
    assert not user.window.probe.start.isEnabled()
    user.clicks(user.window.remote.accept)
    user.waits_for(user.window.probe.start.isEnabled)


def test_the_folder_is_chosen_in_a_dialog_that_lets_esc_reach_the_output(user, tmp_path):
    remote, lists = user.window.remote, []
    user.window.tabs.setCurrentIndex(user.window.tabs.count() - 1)
    remote.dialect.select("terrasas")
    remote.folder.setText(str(tmp_path))
    user.will_answer(lambda dialog: (lists.append(dialog.findChild(QListView)), dialog.accept()))
    user.clicks(remote.browse)
    assert lists[0]  # which the system's own dialog has not
    assert remote.folder.text() == str(tmp_path)
