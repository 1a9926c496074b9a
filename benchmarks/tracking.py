"""A tracker's efficiency through the emulator, beside the same tracker's on the ideal curve."""

import math

import numpy as np

import pvemu
from pvemu.control.devices import parse_device
from pvemu.control.trackers import Firmware

WARM_UP = 10.0
STATIC = {f"{light} W/m²": f"steps:{light},hold=40" for light in (100, 500, 1000)}
RAMPS = {
    f"{low} to {high} W/m² at {slope}": f"ramp:{low},{high},slope={slope},cycles={cycles}"
    for low, high, slope, cycles in (
        (100, 500, 10, 2),
        (100, 500, 50, 6),
        (300, 1000, 30, 3),
        (300, 1000, 100, 6),
    )
}


def ideal(profile, scenario, load):
    """On the curve itself, with no supply: the voltage is whatever the tracker asks for."""
    tracker = parse_device(load)
    firmware, drawn, offered = Firmware(tracker), 0.0, 0.0
    parts = math.ceil(tracker.period / 0.025)
    step = tracker.period / parts
    for time in np.arange(1, scenario.duration / step) * step:
        curve = profile.curve(np.interp(time - step / 2, scenario.times, scenario.irradiance))
        voltage = min(firmware.reference, curve.voc)
        if time > WARM_UP:
            drawn, offered = drawn + voltage * curve.current(voltage), offered + curve.pmp
        if firmware.due(step):
            now = profile.curve(np.interp(time, scenario.times, scenario.irradiance))
            voltage = min(firmware.reference, now.voc)
            firmware.step(voltage, now.current(voltage))
    return drawn / offered


def emulated(profile, scenario, load, **options):
    """As pvemu itself would report it."""
    with pvemu.Emulator(profile, scenario=scenario, load=load, fast=True, **options) as emulator:
        emulator.start()
        emulator.wait(WARM_UP)
        before = emulator.summary
        emulator.wait(math.inf)
    after = emulator.summary
    return (after.energy_wh - before.energy_wh) / (
        after.available_energy_wh - before.available_energy_wh
    )


def gap(case, load, profile="stp175s", **options):
    """The two efficiencies, in per cent."""
    panel = pvemu.load_profile(profile) if isinstance(profile, str) else profile
    scenario = pvemu.load_scenario(case)
    return 100 * emulated(panel, scenario, load, **options), 100 * ideal(panel, scenario, load)
