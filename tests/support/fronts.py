"""The front ends behind one interface, each worked as its own user would work it.

`says` gives "off", "on" or "unconfirmed". `change` returns whether it was taken.
"""

import tempfile
from contextlib import suppress
from functools import cache
from unittest.mock import patch

import pvemu
from pvemu.bench.bench_file import bench_from
from pvemu.gui import output_session
from pvemu.gui.session import Session
from pvemu.gui.status import State
from pvemu.gui.worker import Worker
from pvemu.remote import unmet
from pvemu.remote.conversation import Conversation
from pvemu.remote.service import Service
from pvemu.remote.settings import ServerSettings
from pvemu.station.switch import OutputState


def panel(voc, isc):
    points = {"voc": voc, "isc": isc, "vmp": 0.8 * voc, "imp": 0.92 * isc}
    return pvemu.Profile({"format": 1, "panel": points}, f"{voc} V, {isc} A")


FIRST = (4.5, 0.4)  # which is within every limit


@cache
def first_trace():
    """Of a covered panel that gives much the same."""
    with tempfile.TemporaryDirectory() as folder:
        panel(0.96 * FIRST[0], FIRST[1]).save(file := f"{folder}/panel.toml")
        return pvemu.trace_dark_panel(FIRST[1], covered_panel=file, fast=True).profile


class Python:
    def __init__(self, file, names, profile):
        self.group = pvemu.EmulatorGroup(profile, bench=file, name=names)
        self.names = names

    def start(self, names):
        with suppress(pvemu.PvemuError):
            self.group.start() if names == self.names else [self.group[n].start() for n in names]

    def stop(self, names):
        for each in [self.group] if names == self.names else [self.group[n] for n in names]:
            with suppress(pvemu.PvemuError):
                each.stop()

    def wait(self, seconds):
        with suppress(pvemu.PvemuError):
            self.group.wait(seconds)

    def change(self, name, voc, isc):
        with suppress(pvemu.PvemuError):
            self.group[name].set_profile(panel(voc, isc))
            return True
        return False

    def says(self, name):
        output = self.group[name].station_output
        return {OutputState.OFF: "off", OutputState.UNCONFIRMED: "unconfirmed"}.get(
            output.state, "on"
        )

    def runs(self, name):
        return self.group[name].running

    def close(self):
        with suppress(pvemu.PvemuError):
            self.group.close()


class Server(Python):
    """Its lines are handed over directly, so that no thread races the test."""

    def __init__(self, file, names, profile):
        super().__init__(file, names, profile)
        with patch.object(Service, "_rest", lambda _: None):  # it would sleep in real time
            self.service = Service(list(self.group), ServerSettings(port=0), len, len)
        self.client = Conversation(self.service._interface)

    def send(self, line, names=()):
        """Returns the reply, or None if there was an error."""
        listed = ",".join(str(self.names.index(name) + 1) for name in names)
        with suppress(pvemu.OutputStateError):
            self.client.answer("*CLS")
            reply = self.client.answer(line.replace("@", f"(@{listed})"))
            return reply.strip() if "No error" in self.client.answer("SYST:ERR?") else None
        return None

    def start(self, names):
        self.send("OUTP:PROT:CLE @", names)
        self.send("OUTP ON,@", names)

    def stop(self, names):
        self.send("OUTP OFF,@", names)

    def change(self, name, voc, isc):
        volts, amps = f"VOC {voc},@;VMP {0.8 * voc},@", f"ISC {isc},@;IMP {0.92 * isc},@"
        self.send("OUTP:PROT:CLE @", [name])
        return self.send(f"VOLT:SAS:{volts};:CURR:SAS:{amps}", [name]) is not None

    def misspell_and_switch_on(self, name):
        listed = f"(@{self.names.index(name) + 1})"
        with suppress(pvemu.OutputStateError), patch.object(unmet, "GRACE_SECONDS", 0):
            self.client.answer(f"SAS:SKAL:CURR 10,{listed}")
            self.service._mind_the_unmet()
            self.client.answer(f"OUTP ON,{listed}")
        self.client.answer("*ESR?")

    def says(self, name):
        answer = self.send("OUTP? @", [name])
        return super().says(name) if answer != "0" else "off"

    def close(self):
        self.service.close()
        super().close()


class Window:
    """The window's session, with its worker's jobs taken on this thread."""

    def __init__(self, file, _, profile):
        with patch("threading.Thread.start"):
            self.session = Session(None, profile)
        self.bench = bench_from(file)
        self.names = [setup.name for setup in self.bench.chosen]
        self.session.connect_bench(self.bench)
        self.work()

    def work(self, job=None):
        worker: Worker = self.session.worker
        self.session.window_alive_at = float("inf")
        if job:
            worker.submit(job)
        with patch.object(output_session, "_IDLE_POLL_SECONDS", 0):
            while worker._jobs:
                worker._attempt(worker._jobs.popleft())
            worker._attempt(worker._watch)

    def output(self, name):
        return self.session.outputs[self.names.index(name)]

    def start(self, names):
        self.session.switch_on([self.output(name) for name in names])
        self.work()

    def stop(self, names):
        whole = names == self.names or not self.session.link.station
        self.session.switch_off(None if whole else [self.output(name) for name in names])
        self.work()

    def wait(self, seconds):
        if station := self.session.link.station:
            self.work(lambda: station.wait(seconds))

    def change(self, name, voc, isc):
        output, old, new = self.output(name), self.output(name).plan.profile, panel(voc, isc)
        self.session.set_panel(output, new, output.plan.conditions)
        self.work()
        if output.status.fitted and output.status.fitted.profile is new:
            return True
        self.session.set_panel(output, old, output.plan.conditions)  # the user's Undo
        self.work()
        return False

    def says(self, name):
        output = self.output(name)
        if output.status.state is State.DISCONNECTED:
            return "nothing"
        warned = name in (setup.name for setup in self.session.link.unconfirmed)
        if output.status.state is State.UNKNOWN:
            return "unconfirmed" if warned else "nothing"
        return "off" if output.status.state is State.OFF else "on"

    def runs(self, name):
        return self.output(name).status.state is State.ON

    def close(self):
        self.session.disconnect_bench(self.bench)
        self.work()


FRONTS = {"python": Python, "server": Server, "window": Window}
