"""A run that is far from the panel itself says so, and a passive load is never doubted."""

import pytest

import pvemu
from pvemu.devices.loads import parse_load
from pvemu.drivers.sim.circuit import Circuit
from pvemu.drivers.sim.plant import Plant
from tests.support.chargers import charge
from tests.support.families import family_rig, period
from tests.support.rig import every_step, matrix_loads, steady

PANEL, DP832 = pvemu.load_profile("demo"), "rigol-dp832"
RESISTOR = {"series_resistance": 2}


def run(load, instrument, seconds=20, **options):
    samples = []
    with pvemu.Emulator(
        PANEL, instrument=instrument, load=load, fast=True, on_sample=samples.append, **options
    ) as emulator:
        return emulator.run(seconds), samples


@pytest.mark.parametrize(
    ("load", "instrument", "options"),
    [
        ("charger:sweep", "generic", {}),
        ("charger:sweep,every=60,seconds=2", DP832, {}),
        ("charger:sweep,every=20,seconds=0.2", "korad-ka3005p", {"irradiance": 200}),
        ("charger:sweep,every=20,seconds=1.5", "rs-hmp4040", {"irradiance": 500}),
        ("charger:sweep,every=60", "rdtech-dps5005", {}),
        ("charger:po,rate=43,step=0.024", "keysight-n5767a", {"irradiance": 500}),
        ("charger:po,rate=1,step=0.001", "rigol-dp712", RESISTOR),
        ("mppt:po,period=0.02", "rdtech-dps5005", {}),
        ("mppt:inc,period=0.005", "bk-9130b", {}),
    ],
)
def test_a_device_that_the_bench_has_misled_is_flagged_to_the_end(load, instrument, options):
    (ours, samples), (ideal, _) = (run(load, each, **options) for each in (instrument, "ideal"))
    assert ideal.mppt_efficiency - ours.mppt_efficiency > 0.03
    assert (ours.bench_limited, ideal.bench_limited) == (True, False)
    assert samples[-1].bench_limited


@pytest.mark.parametrize(
    ("load", "instrument", "diode"), [("battery:21.4", DP832, 0), ("battery:21", "generic", 0.4)]
)
def test_the_probe_leaves_a_battery_near_voc_alone_after_one_try(load, instrument, diode):
    summary, samples = run(load, instrument, 10, series_diode=diode)
    probed = [sample.time for sample in samples if sample.voltage_setpoint < 21.3]
    assert 0 < probed[-1] - probed[0] < 2
    assert not any(sample.bench_limited for sample in samples)
    assert summary.current == pytest.approx(PANEL.curve().current(summary.voltage), abs=0.005)


def test_a_battery_that_drops_off_behind_a_diode_is_then_held_by_its_current():
    summary, _ = run("battery:21.15", "generic", 10, series_diode=0.4)
    assert summary.curve_error_max < 0.005


@pytest.mark.parametrize(
    ("load", "instrument", "options"),
    [
        ("resistor:69", "rigol-dp712", {}),
        ("resistor:18", "keysight-n5767a", RESISTOR),
        ("short", "rdtech-dps5005", {}),
        ("cc:0.5", DP832, RESISTOR),
    ],
)
def test_a_passive_load_is_not_flagged_in_changing_light(load, instrument, options):
    summary, samples = run(load, instrument, 30, scenario="ramp:100,500,slope=10,hold=0", **options)
    assert not summary.bench_limited
    assert not any(sample.bench_limited for sample in samples)


def test_nor_is_a_change_from_one_to_another():
    rig = family_rig("siglent-spd3303x")
    loads, seconds = matrix_loads(rig.curve), 30 * period(rig)
    for name in every_step(list(loads))[::3]:
        rig.hold(seconds, steady(loads[name]))
        assert not any(sample.bench_limited for sample in rig.samples), name


@pytest.mark.parametrize(
    ("instrument", "rate"),
    [("aimtti-cpx400dp", 2), ("keithley-2260b", 5), ("rs-ngl202", 5)],
)
def test_a_tracker_within_the_usable_rate_keeps_its_peak_on_a_ramp(instrument, rate):
    ramp = {"scenario": "ramp:1000,500,slope=10,hold=10", "scale_to_fit": True}
    _, samples = run(f"mppt:po,period={1 / rate}", instrument, 110, **ramp)
    assert min(sample.share_of_maximum for sample in samples if sample.time > 10) > 0.95


def test_a_sampling_charger_behind_the_resistor_gets_no_more_than_the_panel_gives():
    outcome = charge(PANEL, "charger:sample,every=4", DP832, seconds=18, after=0, **RESISTOR)
    assert 0.98 < outcome.highest < 1.02


def test_the_inverter_swings_its_capacitor_as_the_energy_of_a_ripple_says():
    circuit = Circuit(Plant(capacitance=1e-9), parse_load("inverter:2"))
    circuit.voltage_setting, circuit.current_setting, circuit.output_on = 20.0, 1.0, True
    circuit.advance(1.0)
    circuit.voltage_setting, circuit.current_setting, volts = 30.0, 0.1, []
    for _ in range(100):
        circuit.advance(1e-4)
        volts.append(circuit.voltage)
    # P / (2 pi f C V) either way.
    assert max(volts) - min(volts) == pytest.approx(2 * 2 / (628.3 * 2.2e-3 * 20), rel=0.05)


@pytest.mark.parametrize(
    ("instrument", "options"),
    [
        ("ideal", {}),
        ("generic", {}),
        (DP832, {}),
        ("rs-hmp4040", {}),
        (DP832, {"series_resistance": 0.5, "series_diode": 0.4}),
    ],
)
def test_an_inverter_is_held(instrument, options):
    summary, samples = run("inverter:26", instrument, 8, **options)
    assert summary.power == pytest.approx(26, rel=0.02)
    assert min(sample.voltage for sample in samples if sample.time > 1) > PANEL.curve().vmp
    assert not summary.bench_limited


def test_a_supply_that_is_slow_to_answer_holds_a_load_with_little_current_to_spare():
    rig = family_rig("riden-rd6006")
    loads, seconds = matrix_loads(rig.curve), 30 * period(rig)
    for name in every_step(list(loads)):
        assert rig.hold(seconds, steady(loads[name])).error < 0.005, name
