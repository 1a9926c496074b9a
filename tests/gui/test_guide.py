"""Clicking through the guided connection, to supplies on loopback sockets."""

import tomllib

import pytest
from PySide6.QtCore import Qt
from PySide6.QtWidgets import QWizard

from pvemu.gui.session import Session
from pvemu.gui.status import State
from pvemu.station.simulators import simulator_server

NEXT, BACK = QWizard.WizardButton.NextButton, QWizard.WizardButton.BackButton
FINISH = QWizard.WizardButton.FinishButton


@pytest.fixture(autouse=True)
def scans(monkeypatch):
    made = []
    monkeypatch.setattr(Session, "scan", lambda _: made.append(1))
    yield
    assert not made


def served(instrument):
    options = {"serial": False, "load": "resistor:8", "profile": None, "plant": {}}
    return simulator_server(host="127.0.0.1", port=0, instrument=instrument, **options)


def gives_address(user, address):
    user.window.tabs.setCurrentIndex(1)
    user.clicks(user.window.bench.guide)
    guide = user.window.guide
    user.types(guide.address.box, address)
    user.clicks(guide.button(NEXT))
    return guide


def tries_it(user):
    trial = user.window.guide.trial
    user.clicks(trial.start)
    user.waits_for(trial.verdict.text)
    return f"{trial.verdict.text()} {trial.findings.text()}"


def gives_limits(user, volts, amps):
    guide = user.window.guide
    user.types(guide.limits.max_voltage.box, volts)
    user.types(guide.limits.max_current.box, amps)
    user.clicks(guide.button(NEXT))


def test_from_an_address_to_a_running_bench(user, tmp_path):
    with served("rigol-dp832") as supply:
        guide = gives_address(user, supply.resource)
        assert "DP832" in tries_it(user)
        user.clicks(guide.button(NEXT))
        gives_limits(user, "25", "")
        assert guide.currentPage() is guide.limits
        gives_limits(user, "25", "2,5")
        assert "back-feed" in guide.wiring.warning.text()
        user.types(guide.wiring.resistance.box, "3")
        user.clicks(guide.button(NEXT))
        assert "2.34 Ω at most" in guide.wiring.problem.text()  # (21.6 V - 17.6 V) / 1.71 A
        user.clicks(guide.wiring.use_advised)
        user.clicks(guide.button(NEXT))
        assert "steps a second" in guide.expectations.chargers.text()
        user.will_choose(tmp_path / "lab.toml")
        user.clicks(guide.button(FINISH))
        assert tomllib.loads((tmp_path / "lab.toml").read_text())["output"] == [
            {
                "resource": supply.resource,
                "identity": "RIGOL TECHNOLOGIES,DP832,DP8C000000001",
                "driver": "rigol-dp800",
                "max_voltage": 25,
                "max_current": 2.5,
                "series_resistance": 2,
            }
        ]
        bench = user.window.bench
        user.sees(State.DISCONNECTED)
        assert not guide.isVisible()
        assert (bench.address.currentText(), bench.max_current.value) == (supply.resource, 2.5)
        assert not bench.connect_button.visibleRegion().isEmpty()  # with no scrolling
        user.clicks(bench.connect_button)
        user.switches_on()
        assert user.window.output.badge.text() == "REAL INSTRUMENT"
        user.presses(Qt.Key.Key_Escape)
        user.sees(State.OFF)


def test_only_test_reaches_the_supply_and_nothing_switches_it_on(user, plain_supply):
    supply, switched_on = plain_supply(), []
    supply.intercept = lambda _: switched_on.append(supply.on)
    user.switches_on()
    guide = user.window.guide
    guide.present()
    user.types(guide.address.box, supply.resource, enter=True)
    assert not guide.trial.start.isEnabled()  # the test would end the run
    user.window.session.switch_off()
    user.sees(State.OFF)
    assert (supply.connections, guide.button(NEXT).isEnabled()) == (0, False)
    assert "Acme, PSU-1" in tries_it(user)
    user.clicks(guide.button(NEXT))
    gives_limits(user, "12", "1")
    user.clicks(guide.button(NEXT))
    assert "exceeds your voltage limit of 12 V" in guide.expectations.misfit.text()
    user.will_answer(lambda dialog: dialog.reject())
    user.clicks(guide.button(FINISH))
    assert guide.isVisible()
    assert set(switched_on) == {False}
    assert not supply.on


def test_a_test_holds_only_for_the_address_that_passed_it(user, plain_supply):
    guide = gives_address(user, plain_supply().resource)
    tries_it(user)
    assert guide.button(NEXT).isEnabled()
    user.clicks(guide.button(BACK))
    user.types(guide.address.box, "<b>nonsense</b>")
    user.clicks(guide.button(NEXT))
    assert not guide.button(NEXT).isEnabled()
    assert "'<b>nonsense</b>' is not a VISA address" in tries_it(user)
    assert not guide.button(NEXT).isEnabled()
    user.sees(State.OFF)


def test_a_shared_switch_is_explained_in_the_guides_own_terms(user):
    with served("gw-instek-gpd2303s") as supply:
        guide = gives_address(user, supply.resource)
        assert "“Other outputs are free” in step 1" in tries_it(user)
        user.clicks(guide.button(BACK))
        user.clicks(guide.address.others_free)
        user.clicks(guide.button(NEXT))
        assert "one switch" not in tries_it(user)
        user.sees(State.OFF)


def test_an_owner_of_a_panel_is_taken_on_to_its_trace(user, tmp_path):
    with served("rigol-dp832") as supply:
        guide = gives_address(user, supply.resource)
        tries_it(user)
        user.clicks(guide.button(NEXT))
        gives_limits(user, "25", "2")
        user.clicks(guide.button(NEXT))
        guide.expectations.has_panel.click()
        user.will_choose(tmp_path / "lab.toml")
        user.clicks(guide.button(FINISH))
        assert user.window.tracer.isVisible()
        assert not supply.instrument.output(1).output_on
