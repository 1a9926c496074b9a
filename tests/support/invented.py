"""Supplies that no maker built, in virtual time. They share no code with pvemu's simulator."""

import random
import re
from contextlib import contextmanager, nullcontext
from dataclasses import dataclass, field
from types import SimpleNamespace
from unittest.mock import patch

import pvemu
from pvemu.bench.output_setup import OutputSetup
from pvemu.control.clock import VirtualClock
from pvemu.drivers.links.link import NoReplyError
from pvemu.station import connector, station, supplies, switching_off

PANEL = pvemu.load_profile("demo")
ADDRESS = "192.0.2.1:5025"  # never reached: `wired` stands in for the link
SWAPPED = "Acme,PSU-3,43"
UNKNOWN, REFUSED, OUT_OF_RANGE = '-113,"Undefined header"', '-221,"Conflict"', '-222,"Out of range"'


@dataclass
class Terminals:
    volts: float = 12.0
    amps: float = 1.0
    on: bool = False
    ohms: float = 10.0
    battery: float = 0.0
    voltage_gain: float = 1.0
    current_gain: float = 1.0
    timer: float = 0.0  # volts that it gives, whatever it is set to

    def state(self):
        return self.volts, self.amps, self.on

    def reading(self):
        volts, amps = self.volts * self.voltage_gain, self.amps * self.current_gain
        if self.timer:
            volts, amps = self.timer, 1.0
        if not self.on or volts <= self.battery:
            return self.battery, 0.0
        volts = min(volts, self.battery + amps * self.ohms)
        return volts, (volts - self.battery) / self.ohms


@dataclass
class InventedSupply:
    """It is its own link. `unknown` and `ignored` hold whole commands, or their headers."""

    outputs: list = field(default_factory=lambda: [Terminals()])
    selected: int = 1
    selector: str = "INST:NSEL "  # what goes before an output's number
    shared_switch: bool = False
    own_switch: bool = False  # CHAN:OUTP
    remote_command: str | None = None  # until it comes, no setting is obeyed
    mute_in_local: bool = False
    dead_queue: bool = False
    says_err: bool = False  # in place of a queue
    deaf_seconds: float = 0.0
    unknown: tuple = ()
    ignored: tuple = ()
    refused: tuple = ()
    extra: dict = field(default_factory=dict)  # further queries, and their answers
    identity: str = "Acme,PSU-3,42,1.0"
    firmware_by_channel: bool = False
    first_number: int = 1  # of its outputs, in a selection
    # No query shows either of these. Both join the first two outputs.
    tracking: str | None = None  # the other voltage is a "copy", or keeps its "offset" or "ratio"
    coupled: bool = False  # the other switch follows

    address, medium = "the invented supply", "socket"

    def __post_init__(self):
        self.clock, self.remote, self.deaf_until = VirtualClock(), False, 0.0
        self.errors, self.received, self._replies = [], [], []
        self.before = [each.state() for each in self.outputs]
        # By an output's number: all that was ever changed, and the most that it gave.
        self.changed, self.peak_volts, self.peak_amps = set(), {}, {}

    def write(self, line):
        self.clock.sleep(0.004)
        if self.clock.now() < self.deaf_until:
            return
        self.deaf_until = self.clock.now() + self.deaf_seconds
        self.received.append(line)
        states = [each.state() for each in self.outputs]
        if (reply := self._answer(line)) is not None:
            self._replies.append(reply)
        self._follow(states)
        for number, (output, state) in enumerate(zip(self.outputs, states, strict=True), 1):
            if output.state() != state:
                self.changed.add(number)
                volts, amps = output.reading()
                self.peak_volts[number] = max(self.peak_volts.get(number, 0), volts)
                self.peak_amps[number] = max(self.peak_amps.get(number, 0), amps)

    def _follow(self, states):
        if self.selected > 2 or not self.outputs[1:]:
            return
        own, other = self.outputs[self.selected - 1], self.outputs[2 - self.selected]
        volts, _, on = states[self.selected - 1]
        if self.tracking and own.volts != volts:
            was_own, was_other = (self.before[n][0] for n in (self.selected - 1, 2 - self.selected))
            other.volts = {
                "copy": own.volts,
                "offset": max(own.volts + was_other - was_own, 0),
                "ratio": own.volts * was_other / was_own,
            }[self.tracking]
        if self.coupled and own.on != on:
            other.on = own.on

    def read(self, timeout):
        if not self._replies:
            self.clock.sleep(timeout)
            raise NoReplyError("silence")
        return self._replies.pop(0)

    def unasked(self):
        text, self._replies = "\n".join(self._replies), []
        return text

    def configure(self, wire):
        pass

    def reopen(self):
        self._replies = []

    close = reopen

    def _complain(self, error):
        if self.says_err:
            return "ERR"
        self.errors += [] if self.dead_queue else [error]
        return None

    def _answer(self, line):
        names = {line, line.split(" ")[0]}
        if line == "*IDN?":
            return self.identity + f"-{self.selected}.0" * self.firmware_by_channel
        if self.remote_command and line in (self.remote_command, "SYST:LOC", "SYST:LOCK OFF"):
            self.remote = line == self.remote_command
            return None
        locked = self.remote_command and not self.remote
        if names & {*self.ignored} or (locked and self.mute_in_local):
            return None
        if names & {*self.unknown}:
            return self._complain(UNKNOWN)
        if "?" in line:
            return self._query(line)
        change = self._change(line)
        if change is None:
            return self._complain(UNKNOWN)
        error = REFUSED if locked or names & {*self.refused} else change()
        return self._complain(error) if error else None

    def _query(self, line):
        output = self.outputs[self.selected - 1]
        if line == "SYST:ERR?" and not self.says_err:
            return self.errors.pop(0) if self.errors else '0,"No error"'
        answers = {
            "VOLT?": f"{output.volts:.3f}",
            "CURR?": f"{output.amps:.3f}",
            "OUTP?": f"{output.on:d}",
            "MEAS:VOLT?": f"{output.reading()[0]:.3f}",
            "MEAS:CURR?": f"{output.reading()[1]:.4f}",
            **self.extra,
        }
        if self.outputs[1:]:
            header, name = self.selector.split(" ")
            answers[f"{header}?"] = f"{name}{self.selected - 1 + self.first_number}"
        if self.own_switch:
            answers["CHAN:OUTP?"] = answers["OUTP?"]
        return answers[line] if line in answers else self._complain(UNKNOWN)

    def _change(self, line):
        """What a setting does, if it is known. That returns any error."""
        output = self.outputs[self.selected - 1]

        def put(owners, name, value, fits=True):
            for owner in owners if fits else ():
                setattr(owner, name, value)
            return None if fits else OUT_OF_RANGE

        if found := re.fullmatch(r"(VOLT|CURR) ([\d.]+)", line):
            name, most = ("volts", 40) if found[1] == "VOLT" else ("amps", 5)
            return lambda: put([output], name, float(found[2]), float(found[2]) <= most)
        if line in ("OUTP ON", "OUTP OFF"):
            return lambda: put(self.outputs if self.shared_switch else [output], "on", "ON" in line)
        if self.own_switch and line in ("CHAN:OUTP ON", "CHAN:OUTP OFF"):
            return lambda: put([output], "on", "ON" in line)
        if self.outputs[1:] and (found := re.fullmatch(self.selector + r"(\d+)", line)):
            number = int(found[1]) + 1 - self.first_number
            return lambda: put([self], "selected", number, 1 <= number <= len(self.outputs))
        return None


@contextmanager
def wired(supply):
    """Every front end finds this supply at ADDRESS, and its clock."""
    clock = {"RealClock": lambda: supply.clock}
    lock = SimpleNamespace(link=supply, confirm=lambda _: None, close=lambda: None)
    with (
        patch.multiple(connector, OutputLock=lambda *_: lock),
        patch.multiple(supplies, **clock),
        patch.multiple(switching_off, borrowed_link=lambda *_: nullcontext(supply), **clock),
    ):
        yield supply


def invent(seed):
    """Any mixture of the ways in which supplies differ, and in which their last user left them."""
    dice = random.Random(seed)

    def some(*choices, chance=0.15):
        return tuple(choice for choice in choices if dice.random() < chance)

    count, shared = dice.choice([1, 1, 2, 3, 4]), dice.random() < 0.5
    alike = (dice.uniform(1, 30), dice.uniform(0.1, 3), dice.random() < 0.4)
    outputs = [
        Terminals(
            *(alike if dice.random() < 0.4 else (dice.uniform(1, 30), 1.0, dice.random() < 0.4)),
            ohms=dice.choice([0.01, 5, 20, 1e9]),
            battery=dice.choice([0, 0, 0, 6]),
        )
        for _ in range(count)
    ]
    selector = dice.choice(["INST:NSEL ", "INST:NSEL ", "INST CH", "INST:SEL OUT"])
    unknown = some("OUTP?", chance=0.25) + (("VOLT?", "CURR?") if dice.random() < 0.15 else ())
    ignored = some("OUTP ON", "OUTP OFF", "VOLT", "CURR", chance=0.08)
    stuck = some(selector.split(" ")[0], chance=0.12)
    # A supply must show its other outputs in some way, or nothing could tell that it has any.
    if selector == "INST:NSEL " and not (stuck or "VOLT?" in unknown or "VOLT" in ignored):
        unknown += some("INST:NSEL?", chance=0.4)
    supply = InventedSupply(
        outputs,
        selected=dice.randint(2 if stuck and count > 1 else 1, count),
        selector=selector,
        shared_switch=shared,
        own_switch=dice.random() < 0.4,
        remote_command=dice.choice([None, None, "SYST:REM"]),
        mute_in_local=dice.random() < 0.5,
        dead_queue=dice.random() < 0.35,
        deaf_seconds=dice.choice([0, 0, 0, 0.03, 0.1]),
        unknown=unknown,
        **dice.choice([{"ignored": ignored + stuck}, {"ignored": ignored, "refused": stuck}]),
    )
    supply.firmware_by_channel = dice.random() < 0.2
    # Where a selection can be neither made nor read, nothing could tell how it counts.
    shown = "INST:NSEL?" not in unknown
    if not stuck and (shown or not supply.dead_queue) and dice.random() < 0.25:
        supply.first_number = 0
    if dice.random() < 0.3 and (shown or not supply.dead_queue):
        supply.tracking = dice.choice(["copy", "copy", "offset", "ratio"])
    supply.coupled = dice.random() < 0.15
    for output in outputs:
        output.timer = dice.choice([4, 9]) if dice.random() < 0.08 else 0.0
        output.battery = 20 if dice.random() < 0.04 else output.battery
    return supply


LIMITS = {"max_voltage": 15.0, "max_current": 1.2}


def run_on(supply, seconds=1.0, notices=None, **bench):
    """Returns the summary of a run within LIMITS, or else the error that ended it."""
    bench = OutputSetup(resource=ADDRESS, no_guard=True, scale_to_fit=True, **LIMITS | bench)
    try:
        with (
            wired(supply),
            patch.object(station, "RealTime", station.VirtualTime),
            pvemu.Emulator(
                PANEL, bench=bench, on_notice=None if notices is None else notices.append
            ) as emulator,
        ):
            return emulator.run(seconds)
    except pvemu.PvemuError as error:
        return error


def switch_off(supply, **bench):
    """Returns the outputs that were confirmed off, or else the error."""
    try:
        with wired(supply):
            return pvemu.switch_off(ADDRESS, **bench)
    except pvemu.PvemuError as error:
        return error


def wrongs_of_a_run(seed):
    """Returns whether it ran, and each promise that it broke."""
    supply, dice, notices = invent(seed), random.Random(f"user {seed}"), []
    channel = dice.choice([None, None, 1, 2, 3])
    free = dice.random() < 0.3
    identity = _identity_in_the_bench(dice)
    own, timed = channel or 1, any(output.timer for output in supply.outputs)
    seconds = 12 if timed else 1
    outcome = run_on(supply, seconds, notices, channel=channel, others_free=free, identity=identity)
    ran = not isinstance(outcome, Exception)
    if identity == SWAPPED:
        wrong = _wrongs_to_a_stranger(supply, outcome)
        return False, [f"seed {seed}: {what} ({outcome})" for what in wrong]
    wrong = _wrongs_to_the_others(supply, own, free, outcome, notices)
    if own in supply.changed:
        output, (volts, amps, was_on) = supply.outputs[own - 1], supply.before[own - 1]
        # Nothing can lower a setting that the supply ignores, or that it was found live at.
        most_volts = max(LIMITS["max_voltage"], volts * (was_on or _unprovable(supply, "VOLT")))
        most_amps = max(LIMITS["max_current"], amps * (was_on or _unprovable(supply, "CURR")))
        most_volts = max(most_volts, output.battery)
        if output.battery > LIMITS["max_voltage"] and "OUTP ON" in " ".join(supply.received):
            wrong.append("the switch was closed onto too much")
        if ran and output.timer and output.timer > output.battery and output.ohms > 1:
            wrong.append("a timer's output passed for the panel's")
        if supply.peak_volts[own] > most_volts + 1e-6 or supply.peak_amps[own] > most_amps + 1e-6:
            wrong.append("a limit was passed")
        if output.on and not isinstance(outcome, pvemu.OutputStateError):
            wrong.append("it was left on, with no warning")
    if ran and (own not in supply.changed or supply.outputs[own - 1].on or outcome.voltage <= 0):
        wrong.append("success was claimed falsely")
    for blamed, guilty in (
        ("is tracking", supply.tracking),
        ("has coupled", supply.coupled),
        ("back-feed from the device or", any(each.battery > 15 for each in supply.outputs)),
        ("neither setting", timed or supply.ignored),
    ):
        if blamed in str(outcome) and not guilty:
            wrong.append("a false cause was named")
    usable = not timed and supply.outputs[0].battery < LIMITS["max_voltage"]
    if not ran and usable and _is_plain(supply, channel):
        wrong.append("a plain supply was refused")
    return ran, [f"seed {seed}: {what} ({outcome})" for what in wrong]


def wrongs_of_switching_off(seed):
    supply = invent(seed)
    dice = random.Random(f"user {seed}")
    channel, identity = dice.choice([None, None, 1, 2]), _identity_in_the_bench(dice)
    bench, notices = OutputSetup(identity=identity), []
    outcome = switch_off(supply, channel=channel, bench=bench, on_notice=notices.append)
    if identity == SWAPPED:
        return False, [f"seed {seed}: {what}" for what in _wrongs_to_a_stranger(supply, outcome)]
    done = not isinstance(outcome, Exception)
    on = [number for number, output in enumerate(supply.outputs, 1) if output.on]
    wrong = []
    if done and (set(on) & {*outcome, channel} or (on and channel is None)):
        wrong.append('"off" was said falsely')
    if any(output.on > was[2] for output, was in zip(supply.outputs, supply.before, strict=True)):
        wrong.append("an output was switched on")
    if channel and not (supply.shared_switch or supply.coupled):  # "off" is never refused
        wrong += _wrongs_to_the_others(supply, channel, False, outcome, notices)
    if not done and _is_plain(supply, channel):
        wrong.append("a plain supply was not switched off")
    return done, [f"seed {seed}: {what} ({outcome})" for what in wrong]


def _identity_in_the_bench(dice):
    """None, as in an older file; its own, with any firmware; or that on a swapped port."""
    return dice.choice([None, None, None, "Acme,PSU-3,42", "ACME, PSU-3, 42, 0.9"] * 3 + [SWAPPED])


def _wrongs_to_a_stranger(supply, outcome):
    written = [line for line in supply.received if line != "*IDN?"]
    return ["another supply was worked"] * bool(written or "written for" not in str(outcome))


def _wrongs_to_the_others(supply, own, free, outcome, notices):
    """Only a change can show that an output follows. It must be harmless, undone and told."""
    wrong = []
    for number in supply.changed - {own}:
        (volts, amps, on), now = supply.before[number - 1], supply.outputs[number - 1]
        joined = {own, number} == {1, 2}
        # With no setting to read, all that can be done is to say so.
        warned = "cannot prove" in str(notices)
        tracks, coupled = joined and supply.tracking, joined and supply.coupled
        if tracks and warned and "VOLT?" in supply.unknown:
            continue
        if coupled and warned and "OUTP?" in supply.unknown:
            on = now.on
        elif coupled and not now.on and re.search("coupled|has gone off", f"{outcome}{notices}"):
            on = False  # it went with ours, and switching it back on would take ours with it
        elif coupled and not free and not isinstance(outcome, Exception):
            wrong.append(f"output {number} was switched with ours")
        if tracks and supply.peak_volts[number] > max(volts, now.battery, now.timer) + 0.11:
            wrong.append(f"output {number} was raised")
        kept = abs(now.volts - volts) < 0.005 and now.amps == amps and (free or now.on == on)
        if not (kept and (free or tracks or coupled)):
            wrong.append(f"output {number} was changed")
    return wrong


def _is_plain(supply, channel):
    """One output, which obeys. With no queries and no errors, a battery looks live."""
    opaque = supply.dead_queue and {"OUTP?", "VOLT?"} <= {*supply.unknown}
    obeys = not {"OUTP ON", "OUTP OFF", "VOLT", "CURR"} & {*supply.ignored}
    alone = len(supply.outputs) == 1 and channel in (None, 1)
    return alone and obeys and not (opaque and supply.outputs[0].battery)


def _unprovable(supply, header):
    """A setting that is ignored in silence and cannot be read back shows only on the meters."""
    return header in supply.ignored and f"{header}?" in supply.unknown
