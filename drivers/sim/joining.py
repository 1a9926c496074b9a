"""The modes in which a simulated supply's outputs follow each other."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import Literal, NamedTuple, get_args

from pvemu.drivers.sim.output import SimulatedOutput
from pvemu.drivers.sim.plant import Plant
from pvemu.errors import InputError

Mode = Literal["tracking", "in_series", "in_parallel", "coupled"]


class Joining(NamedTuple):
    """What these channels share. Each keeps its own load, so volts and amps are not summed."""

    channels: tuple[int, ...]
    voltage: bool = True
    current: bool = False
    switch: bool = False


NEVER_JOINED: dict[Mode, Joining] = {}


def tracking(*channels: int, current: bool = False, switch: bool = False) -> dict[Mode, Joining]:
    return {"tracking": Joining(channels, current=current, switch=switch)}


def series_and_parallel(*channels: int) -> dict[Mode, Joining]:
    everything = Joining(channels, current=True, switch=True)
    return {"in_series": everything, "in_parallel": everything}


def coupling(*channels: int) -> dict[Mode, Joining]:
    return {"coupled": Joining(channels, voltage=False, switch=True)}


def left_in(plants: Sequence[Plant], modes: Mapping[Mode, Joining]) -> set[Mode]:
    found = {mode for mode in get_args(Mode) if any(getattr(plant, mode) for plant in plants)}
    if lacking := found - modes.keys():
        remedy = f"use {' or '.join(modes)}" if modes else "choose one that joins its outputs"
        raise InputError(f"this simulated supply has no {min(lacking)} mode", remedy)
    return found


@contextmanager
def following(outputs: Sequence[SimulatedOutput], joined: Sequence[Joining]) -> Iterator[None]:
    """Around one command: what it changes on an output passes to those that are joined to it."""
    before = [_settings(output) for output in outputs]
    yield
    changes = [
        {name: value for name, value in _settings(output).items() if value != old[name]}
        for output, old in zip(outputs, before, strict=True)
    ]
    for each in joined:
        changed = {k: v for channel in each.channels for k, v in changes[channel - 1].items()}
        if shared := {name: value for name, value in changed.items() if getattr(each, name)}:
            on = bool(shared["switch"]) if "switch" in shared else None
            for channel in each.channels:
                outputs[channel - 1].catch_up()
                outputs[channel - 1].program(shared.get("voltage"), shared.get("current"), on)


def _settings(output: SimulatedOutput) -> dict[str, float]:
    return {
        "voltage": output.voltage_setting,
        "current": output.current_setting,
        "switch": output.output_on,
    }
