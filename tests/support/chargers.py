"""A simulated charger on any instrument, judged by the power that truly reaches its converter."""

import math
import random
from typing import NamedTuple

import numpy as np

import pvemu
from pvemu.devices.parsing import parse_device
from pvemu.devices.power_stage import PowerStage
from pvemu.drivers.sim.catalogue import SUPPLIES
from tests.support.rig import log_uniform

BIN = 0.01


class MeteredCharger(PowerStage):
    def __init__(self, firmware):
        super().__init__(firmware)
        self.joules, self.time, self.started = [], 0.0, None

    def twin(self):
        return self

    def advance(self, seconds, voltage, current):
        place = int(self.time / BIN)
        self.joules += [0.0] * (place + 2 - len(self.joules))
        watts, inside = voltage * self.current(voltage), min(seconds, (place + 1) * BIN - self.time)
        self.joules[place] += watts * inside
        self.joules[place + 1] += watts * (seconds - inside)
        self.time += seconds
        if self.running and self.started is None:
            self.started = self.time
        return super().advance(seconds, voltage, current)


class Outcome(NamedTuple):
    share: float  # of the panel's maximum, from `after` seconds after the charger started
    peak: float  # the most over 100 ms, as a share of the maximum, once a corner was offered
    highest: float  # the same, at any time
    noticed: float  # seconds from the charger's start to that
    stops: int
    bench_limited: bool


def charge(profile, load, instrument, seconds=40, after=25, **options):
    offered, cornered = [], []

    def note(sample):
        offered.append((sample.time, sample.available_power))
        if (
            sample.bench_limited
            and not cornered
            and emulator.station_output.run._loop._controller.corner
        ):
            cornered.append(sample.time)

    outputs = SUPPLIES[instrument].outputs if instrument in SUPPLIES else ()
    channel = max(range(len(outputs)), key=lambda n: outputs[n].max_voltage, default=0) + 1
    charger = MeteredCharger(parse_device(load))
    with pvemu.Emulator(
        profile,
        instrument=instrument,
        channel=channel,
        load="open",
        others_free=True,
        fast=True,
        on_sample=note,
        **options,
    ) as emulator:
        source = emulator.station_output.source
        if outputs:
            source.simulator.connect(charger, channel)
        else:
            source._load = charger
        emulator.start(seconds)
        before = (
            charger.time - emulator.sample.time
        )  # the charger's clock also ran while connecting
        emulator.wait(math.inf)
    # The charger's clock goes on while the output is switched off, which can take seconds.
    watts = (
        np.array(charger.joules[round(before / BIN) :][: round(offered[-1][0] / BIN) - 20]) / BIN
    )
    times = (np.arange(watts.size) + 0.5) * BIN
    most, started = np.interp(times, *np.transpose(offered)), (charger.started or 0) - before
    late, noticed = times > started + after, cornered[0] if cornered else math.inf
    windows = np.convolve(watts / most.clip(1e-9), np.ones(10) / 10, "same")
    # The supply takes a moment to act on the first corner, unless that came with switching on.
    judged = windows[times > noticed + (0.5 if noticed > started else 0)]
    return Outcome(
        share=float(watts[late].sum() / most[late].sum()),
        peak=float(judged.max(initial=0)),
        highest=float(windows.max()),
        noticed=noticed - started,
        stops=charger.stops,
        bench_limited=emulator.summary.bench_limited,
    )


def random_case(seed, instrument, fastest=1000):
    """A panel for a 12.8 V battery that the instrument can give, and the charger's settings."""
    dice = random.Random(seed)
    best = max(SUPPLIES[instrument].outputs, key=lambda plant: plant.max_voltage)
    voc = min(dice.uniform(20, 24), 0.99 * best.max_voltage)
    rated = min(best.max_current, (best.max_power or math.inf) / 25)
    isc = min(dice.uniform(2.2, 6), 0.9 * rated)
    panel = {
        "voc": voc,
        "isc": isc,
        "vmp": voc * dice.uniform(0.78, 0.84),
        "imp": isc * dice.uniform(0.9, 0.95),
    }
    rate = dice.choice([10, fastest, *(log_uniform(dice, 10, fastest) for _ in range(4))])
    settings = (
        f"rate={rate:.4g},step={dice.uniform(0.001, 0.003):.3g},"
        f"capacitance={log_uniform(dice, 47e-6, 2e-3):.3g},seed={seed}"
    )
    return pvemu.Profile({"format": 1, "panel": panel}, "random"), settings
