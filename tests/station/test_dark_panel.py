"""A covered panel across the supply: tracing it, and running a device on it."""

import math
from pathlib import Path

import numpy as np
import pytest
from pvlib.pvsystem import i_from_v

import pvemu
from pvemu.devices.covered_panel import SimulatedCoveredPanel, parse_covered_panel
from pvemu.devices.loads import Battery, Resistor
from pvemu.drivers.sim.instrument import Instrument
from pvemu.files.profiles.profile import fitted_parameters
from tests.support.covered import DIODE, bench_keys, on_ideal, through_the_panel, traced

DP832 = "rigol-dp832"


@pytest.fixture(scope="module")
def trace():
    return traced("demo", DP832)


@pytest.fixture
def running(trace):
    """Starts a run on the demo panel, covered. Returns the emulator and its simulator."""
    made = []

    def start(panel="demo", **options):
        keys = bench_keys(DP832, covered_panel=panel, load="open") | options
        made.append(pvemu.Emulator(trace, controller="dark-panel", **keys))
        made[-1].start()
        return made[-1], made[-1].station_output.source.simulator

    yield start
    for each in made:
        each.close()


def test_the_trace_is_pvlibs_dark_curve_moved_by_the_light_and_the_diode(trace):
    circuit = fitted_parameters(pvemu.load_profile("demo"))
    thermal = circuit["ideality"] * circuit["cells"] * 0.025693
    ohms = circuit["resistance_series"], circuit["resistance_shunt"]
    for light in (200, 1000, 1300):
        curve = trace.curve(light)
        volts = np.linspace(1, curve.voc, 60)
        dark = i_from_v(volts + DIODE, 0, circuit["saturation_current"], *ohms, thermal)
        assert curve.current(volts) == pytest.approx(
            1.85 * light / 1000 + dark, abs=0.02 * curve.isc
        )
        assert curve.pmp == pytest.approx((volts * (1.85 * light / 1000 + dark)).max(), rel=0.005)


def test_the_commands_trace_show_and_play_it(cli, tmp_path):
    file, fast = tmp_path / "mine.toml", "--fast --json --series-diode 0.4"
    found = cli("dark-panel --isc 3 --output", file, fast).json
    assert cli("curve --json", file).json["pmp"] == pytest.approx(found["pmp"])
    run = "run --duration 20 --load charger:po,rate=100"
    covered = cli(run, file, "--controller dark-panel", fast)
    ideal = cli(run, file, "--instrument ideal", fast).json
    assert covered.json["mppt_efficiency"] == pytest.approx(ideal["mppt_efficiency"], abs=0.01)
    assert 0 < covered.json["efficiency_uncertainty"] < 0.02
    assert (covered.json["bench_limited"], ideal["efficiency_uncertainty"]) == (False, None)
    assert "% ± " in covered.err


def test_a_string_of_diodes_is_traced_as_it_was_when_cold():
    found = pvemu.trace_dark_panel(3, covered_panel="diodes:24", fast=True)
    cold = 24 * (0.75 + 1.6 * 0.025693 * math.log(3) + 0.015 * 3)
    assert found.drift > 0.05
    assert found.profile.curve().voc == pytest.approx(cold, abs=found.drift / 3)


def _bypass_diodes(_):
    amps = np.append(0, np.geomspace(1e-6, 10, 50))
    return 3 * 0.03 * np.log1p(amps / 1e-6), amps


@pytest.mark.parametrize(
    ("wired", "options", "named"),
    [
        (None, {}, "nothing is connected"),
        (Resistor(1e7), {}, "blocking diode"),
        (SimulatedCoveredPanel(_bypass_diodes, 100, 100), {}, "leads are reversed"),
        (Resistor(8), {}, "still attached"),
        ("demo,light=5", {}, "light is leaking in"),
        ("demo,light=100", {"instrument": "generic"}, "light is leaking in"),
        ("demo", {"max_voltage": 20}, "Voc is beyond the limit of 20 V"),
        ("stp175s", {}, "Voc is beyond the limit of 32 V"),
        *(
            ("demo", {"load": load}, "still attached")
            for load in ("resistor:40", "charger:po", "charger:fixed", "charger:sweep", "mppt:po")
        ),
        (Battery(12.8), {}, "still attached"),
    ],
)
def test_what_is_wrong_on_the_terminals_is_named(monkeypatch, wired, options, named):
    cover, supplies = Instrument.cover, []
    panel = parse_covered_panel(wired) if isinstance(wired, str) else wired
    monkeypatch.setattr(
        Instrument, "cover", lambda self, _, n: supplies.append(self) or cover(self, panel, n)
    )
    keys = {"isc": 1.85, "instrument": DP832, "fast": True} | options
    with pytest.raises(pvemu.PvemuError, match=named):
        pvemu.trace_dark_panel(**keys)
    assert not supplies[0].output(1).output_on
    assert supplies[0].output(1).voltage_setting <= options.get("max_voltage", math.inf)


@pytest.mark.parametrize(
    ("load", "light", "warmer"),
    [
        ("charger:po,rate=100", 1000, 3),
        ("charger:po,rate=6,step=0.01", 200, -3),
        ("charger:po,rate=50,step=0.04", 600, 3),
        ("charger:sweep", 1000, -3),
        ("charger:sample,every=4", 400, 3),
    ],
)
def test_a_charger_gets_what_the_panel_would_give_and_the_report_is_true(
    trace, load, light, warmer
):
    got = through_the_panel(trace, "demo", load, DP832, 24, warmer, irradiance=light)
    ideal = on_ideal(trace, load, 24, irradiance=light, temperature=25 + warmer)
    assert got.settled == pytest.approx(ideal, abs=0.01)
    assert got.reported == pytest.approx(got.true, abs=max(0.01, got.uncertainty))
    assert not got.bench_limited


@pytest.mark.parametrize("warmer", [-6, 3, 12])
def test_an_idle_device_shows_how_warm_the_panel_is(running, warmer):
    emulator, supply = running(f"demo,warmer={warmer}")
    emulator.wait(60)
    true = supply.output(1).circuit.panel.warming
    assert true > warmer + 0.5  # since an idle panel takes all the power
    assert emulator.sample.temperature == pytest.approx(25 + true, abs=0.8)
    assert emulator.sample.current < 0.03


@pytest.mark.parametrize("ohms", [200, 60, 25])
@pytest.mark.parametrize("warmer", [-3, 0, 3])
def test_a_light_load_is_not_taken_for_a_warm_panel(trace, ohms, warmer):
    got = through_the_panel(trace, "demo", f"resistor:{ohms}", DP832, 12, warmer)
    assert got.reported == pytest.approx(got.true, abs=got.uncertainty if warmer else 0.02)


def test_a_dip_does_not_reverse_a_charger_that_starts_just_then(running):
    for seconds in np.arange(1.5, 2.1, 0.125):
        emulator, _ = running(load=f"charger:po,synchronous=1,start_seconds={seconds}")
        emulator.wait(4)
        assert not [notice for notice in emulator.notices if "reverse current" in notice]
        assert emulator.sample.current > 0.3


@pytest.mark.parametrize("load", ["open", "charger:po,rate=100", "resistor:11.5", "cp:20"])
@pytest.mark.parametrize("seconds", [0, 8])
def test_a_panel_that_falls_off_ends_the_run(running, load, seconds):
    emulator, supply = running(load=load, max_voltage=25)
    emulator.wait(seconds)
    supply.cover(None)
    with pytest.raises(pvemu.InstrumentError, match="missing or has fallen off"):
        emulator.wait(10)
    assert (supply.output(1).output_on, supply.output(1).voltage_setting < 24) == (False, True)


def test_the_limit_follows_the_light_through_a_night(running, trace):
    emulator, supply = running(load="battery:12.8")
    for light in (1000, 200, 0, 30, 1200):
        emulator.set_conditions(irradiance=light)
        emulator.wait(3)
        output, voc = supply.output(1), trace.curve(max(light, 50)).voc + DIODE
        assert output.current_setting == pytest.approx(1.85 * light / 1000, abs=0.001)
        assert voc < output.voltage_setting < 1.07 * voc or not light
        assert emulator.sample.current == pytest.approx(supply.terminals()[1], abs=0.005)


def test_what_a_covered_panel_cannot_do_is_refused(running, trace):
    emulator, _ = running()
    for change, said in (
        (lambda: emulator.set_conditions(temperature=40), "temperature and shade are its own"),
        (lambda: emulator.set_shade([[1, 1, 0.3]]), "temperature and shade are its own"),
        (lambda: emulator.set_profile("demo"), "only the trace"),
        (lambda: emulator.set_conditions(irradiance=1600), "built to take"),
    ):
        with pytest.raises(pvemu.InputError, match=said):
            change()
    emulator.set_scenario("passing-cloud")
    assert "only the scenario's light is played" in emulator.notices[-1]
    assert emulator.curve.voc == pytest.approx(trace.curve().voc)
    with pytest.raises(pvemu.LimitError, match="just above its Voc"):
        running(max_voltage=22.6)


def test_it_runs_beside_another_controller_on_one_supply(trace):
    keys = {"instrument": DP832, "channel": [1, 2], "fast": True, "load": "battery:17"}
    with pvemu.EmulatorGroup([trace, "demo"], controller=["dark-panel", "auto"], **keys) as group:
        summaries = group.run(4)
        supply = group[0].station_output.source.simulator
        assert [supply.output(n).circuit.panel is None for n in (1, 2)] == [False, True]
    assert [each.current for each in summaries] == pytest.approx([1.78, 1.75], abs=0.03)


@pytest.mark.parametrize(
    ("old", "new", "said"),
    [("isc = 1.85", "isc = 18.5", "the trace ends at 1.85 A"), ("0.004]", "4.0]", "does not rise")],
)
def test_a_trace_that_was_spoilt_is_refused(trace, tmp_path, old, new, said):
    trace.save(file := tmp_path / "mine.toml")
    Path(file).write_text(file.read_text().replace(old, new))
    with pytest.raises(pvemu.InputError, match=said):
        pvemu.load_profile(file)


def test_the_mppt_test_leaves_out_shade_and_heat_and_blames_no_wrong_hill(trace):
    keys = bench_keys(DP832, covered_panel="demo,warmer=-4", load="charger:po,rate=20")
    with pvemu.Emulator(trace, controller="dark-panel", **keys) as emulator:
        result = pvemu.mppt_test(emulator, "static,shade,temperature", quick=True)
    assert {row.test for row in result.rows} == {"static"}
    assert any("Hot, 75 °C is left out, since a covered panel" in each for each in result.notices)
    assert any("shade" in each and "its own" in each for each in result.notices)
    assert (result.bench_limited, result.warnings) == (False, [])
    assert result.efficiency > 0.95
    assert all(row.losses["wrong_hill"] == 0 for row in result.rows)
    assert all(0 < row.efficiency_uncertainty < 0.02 for row in result.rows)
