"""Simulated supplies at addresses of their own, in virtual time, that outlive any front end.

Nothing listens at those addresses: pvemu is handed a cable to the simulator instead.
"""

from contextlib import ExitStack, contextmanager, nullcontext
from types import SimpleNamespace
from unittest.mock import patch

import pvemu
from pvemu.control.clock import VirtualClock
from pvemu.devices.loads import parse_load
from pvemu.drivers.sim.catalogue import SUPPLIES
from pvemu.drivers.sim.direct import DirectLink
from pvemu.station import connector, station, supplies, switching_off


class LabSupply:
    """`on_message` is called after each that pvemu sends."""

    def __init__(self, model, port, clock, plants=None):
        kind = SUPPLIES[model]
        plants = [p.changed((plants or {}).get(n, {})) for n, p in enumerate(kind.outputs, 1)]
        self.simulator, self.clock = kind(plants, parse_load("open"), clock), clock
        self.resource = f"TCPIP::127.0.0.1::{port}::SOCKET"
        self.unplugged = self.ignores_off = False
        self.on_message = lambda: None

    def output(self, channel):
        return self.simulator.output(channel)

    def press_the_key(self, channel, on):
        for number in self.simulator.channels if self.simulator.one_switch else [channel]:
            self.output(number).program(output=on)


class Cable(DirectLink):
    def __init__(self, supply):
        super().__init__(supply.simulator, supply.clock)
        self._supply, self.address = supply, supply.resource

    def write(self, line):
        supply = self._supply
        if supply.unplugged:
            raise pvemu.InstrumentError(f"cannot reach {self.address}; check the cable")
        outputs = map(supply.output, supply.simulator.channels)
        stuck = [output for output in outputs if output.output_on and supply.ignores_off]
        super().write(line)
        for output in stuck:
            if not output.output_on:
                output.program(output=True)
        supply.on_message()


class Lab:
    def __init__(self):
        self.clock, self.supplies = VirtualClock(), {}

    def add(self, model, plants=None):
        supply = LabSupply(model, len(self.supplies) + 1, self.clock, plants)
        self.supplies[supply.resource] = supply
        return supply

    @contextmanager
    def wired(self):
        def lock(resource, *_):
            link = Cable(self.supplies[resource])
            return SimpleNamespace(link=link, confirm=lambda _: None, close=lambda: None)

        def borrow(resource, _):
            return nullcontext(Cable(self.supplies[resource]))

        def in_turn(_):
            """Threads would race each other for the one clock."""
            return nullcontext(SimpleNamespace(map=map))

        with ExitStack() as patches:
            for module, name, stand_in in (
                (supplies, "RealClock", lambda: self.clock),
                (connector, "OutputLock", lock),
                (switching_off, "RealClock", lambda: self.clock),
                (switching_off, "borrowed_link", borrow),
                (switching_off, "ThreadPoolExecutor", in_turn),
                (station, "RealTime", station.VirtualTime),
            ):
                patches.enter_context(patch.object(module, name, stand_in))
            yield self
