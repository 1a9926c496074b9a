import re

import pytest

from pvemu.gui.status import State


def test_a_covered_panel_is_traced_used_and_run(user):
    window, dialog = user.window, user.window.tracer
    window.tabs.setCurrentIndex(1)
    window.bench.trace.click()
    user.types(dialog.isc.box, "1.85")
    assert not dialog.start.isEnabled()
    user.clicks(dialog.consent)
    user.clicks(dialog.start)
    user.waits_for(lambda: "at most 32." in dialog.findings.text())
    user.clicks(dialog.use)
    user.waits_for(lambda: window.session.setup.controller == "dark-panel")
    user.picks(window.load.kind, "Short circuit")
    user.switches_on()
    user.types(window.conditions.irradiance.box, "500", enter=True)
    user.measures(amps=0.925)
    assert user.simulator.output(1).circuit.panel is not None
    assert not window.conditions.temperature.isEnabled()
    assert not window.shade.drawing.isEnabled()
    assert not window.plot.point.offered  # the device meets a curve, and no rectangle
    user.picks(window.load.kind, "Open circuit")
    user.waits_for(lambda: "±" in window.readouts.captions["share"].text())
    user.picks(window.load.kind, "Short circuit")
    user.measures(amps=0.925)
    emulator = window.session.status.emulator  # whose next reading is still to come
    user.waits_for(lambda: emulator.sample.current == pytest.approx(0.925, abs=0.02))
    window.session.switch_off()
    user.waits_for(lambda: re.search(r"% ± [\d.]+ of what the panel", window.readouts.note.text()))


def test_the_controller_needs_a_trace(user):
    user.window.bench.controller.select("dark-panel")
    user.reads_banner("plays only the trace")
    user.sees(State.OFF)
    user.window.bench.controller.select("auto")
    user.waits_for(user.window.banner.isHidden)
