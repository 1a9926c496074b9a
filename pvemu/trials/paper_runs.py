"""Runs the three experiments of Cai, Li and Li on their own buck stage, simulated."""

import numpy as np

from pvemu.control.samples import Sample
from pvemu.files.profiles.profile import Profile, load_profile
from pvemu.models.curve import Array
from pvemu.station.emulator import Emulator
from pvemu.trials.paper import OHMS, Experiments

_BREAKPOINTS = (165, 205, 235)
_RESISTORS = (0.1, 0.3, 0.5, 0.7, 0.9, 1.1, 1.3, 1.5, 1.8, 2.2, 3, 4.5, 8, 20)
# The paper's loop runs in a DSP, with no cable to wait for.
_DSP = {"latency": 5e-5}


def run_experiments() -> Experiments:
    array = load_profile("cai-34kw")
    segmented = array.with_segments(_BREAKPOINTS)
    ends = [_run(segmented, f"resistor:{ohms}", 0.6)[-1, 1:] for ohms in _RESISTORS]
    return Experiments(
        model=array.curve(),
        segments=segmented.curve(),
        settling=_run(segmented, f"resistor:{OHMS}", 0.06, _DSP),
        points=np.array(ends),
        tracking=_run(array, "mppt:inc", 6),
    )


def _run(
    profile: Profile, load: str, seconds: float, plant: dict[str, float] | None = None
) -> Array:
    """With the true volts and amps, since a meter takes the two at different moments."""
    readings: list[tuple[float, ...]] = []

    def note(sample: Sample) -> None:
        simulator = emulator.station_output.source.simulator
        assert simulator is not None
        readings.append((sample.time, *simulator.terminals()))

    with Emulator(
        profile, instrument="cai-buck", load=load, plant=plant, fast=True, on_sample=note
    ) as emulator:
        emulator.run(seconds)
    return np.array(readings)
