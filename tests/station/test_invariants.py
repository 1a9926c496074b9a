"""Any bench, under any front end, through any sequence of what users do and what goes wrong.

The three promises of docs/development.md are checked at the simulators' true terminals: the first
after every message that pvemu sends, and all of them after every step.
"""

import io
import json
import os
import tempfile
from contextlib import ExitStack, redirect_stderr, redirect_stdout, suppress
from pathlib import Path

import pytest
from hypothesis import HealthCheck, Phase, seed, settings
from hypothesis import strategies as st
from hypothesis.stateful import (
    RuleBasedStateMachine,
    initialize,
    invariant,
    precondition,
    rule,
    run_state_machine_as_test,
)

import pvemu
from pvemu.bench.bench_file import load_tables, save_tables
from pvemu.bench.output_setup import OutputSetup
from pvemu.cli.main import run_command
from pvemu.devices.covered_panel import parse_covered_panel
from pvemu.devices.loads import parse_load
from pvemu.drivers.supply import ConnectedSupply
from tests.support.fronts import FIRST, FRONTS, first_trace, panel
from tests.support.lab import Lab

# Each model's usable channels: shared switches, a master switch, own switches, and array modes.
MODELS = {
    "agilent-e3649a": 2,
    "agilent-e3631a": 2,
    "gw-instek-gpd2303s": 2,
    "rs-hmp4040": 3,
    "rigol-dp832": 2,
    "keysight-e4361a": 2,
    "ea-psi9080-50": 1,
}
WITH_ARRAY_MODE = ("keysight-e4361a", "ea-psi9080-50")
LEFT_BEHIND = ("another supply", "tracking", "a battery above the limit")
HEAVY, LIGHT = 3, 200  # ohms that hold any of the panels near Isc, and near Voc
SEEDS = int(os.environ.get("PVEMU_SEEDS", "3"))

outputs = st.fixed_dictionaries(
    {
        "model": st.sampled_from(list(MODELS)),
        "beside_the_last": st.sampled_from([True, True, False]),
        "ohms": st.sampled_from([HEAVY, LIGHT]),
        "max_voltage": st.sampled_from([5.0, 12.0, 20.0]),
        "max_current": st.sampled_from([0.5, 1.0]),
        "controller": st.sampled_from(["onboard", "auto", "corner", "pi", "dark-panel"]),
        "series": st.sampled_from([(0.0, 0.0), (0.05, 0.0), (0.3, 0.2)]),
        "others_free": st.sampled_from([True, True, False]),
    }
)
some = st.lists(st.integers(0, 2), min_size=1, max_size=3)
one = st.integers(0, 11)


class Stations(RuleBasedStateMachine):
    def __init__(self):
        super().__init__()
        self.cleanup, self.lab = ExitStack(), Lab()
        self.folder = Path(self.cleanup.enter_context(tempfile.TemporaryDirectory()))
        self.file = self.folder / "lab.toml"
        self.cleanup.enter_context(self.lab.wired())
        self.front, self.tables, self.ohms = None, {}, {}
        self.breaches = []
        self.by_hand = set()  # places that the user, and not pvemu, has put beyond their limits
        self.switched_by_hand = set()

    def teardown(self):
        with self.cleanup:
            self.mend()
            if self.front:
                self.front.close()

    @initialize(
        drawn=st.lists(outputs, min_size=1, max_size=3), front=st.sampled_from(list(FRONTS))
    )
    def wire(self, drawn, front):
        groups = []
        for each in drawn:
            if (
                groups
                and each["beside_the_last"]
                and len(groups[-1]) < MODELS[groups[-1][0]["model"]]
            ):
                groups[-1].append(each)
            else:
                groups.append([each])
        for group in groups:
            model = group[0]["model"]
            keys = ("series_resistance", "series_diode")
            parts = {
                n: dict(zip(keys, each["series"], strict=True)) for n, each in enumerate(group, 1)
            }
            supply = self.lab.add(model, parts)
            supply.on_message = self.note_breaches
            for channel, each in enumerate(group, 1):
                name = f"out{len(self.tables)}"
                usable = each["controller"] != "onboard" or model in WITH_ARRAY_MODE
                self.ohms[name] = each["ohms"]
                supply.simulator.connect(parse_load(f"resistor:{each['ohms']}"), only=channel)
                self.tables[name] = OutputSetup(
                    name=name,
                    resource=supply.resource,
                    channel=channel,
                    no_guard=True,
                    controller=each["controller"] if usable else "auto",
                    **parts[channel],
                    **{key: each[key] for key in ("max_voltage", "max_current", "others_free")},
                )
            for channel in supply.simulator.channels:
                self.turn_up(supply.output(channel))
        save_tables(self.file, list(self.tables.values()))
        # A trace plays under any controller.
        covered = {n: t for n, t in self.tables.items() if t.controller == "dark-panel"}
        self.first = first_trace() if covered else panel(*FIRST)
        self.first.save(self.folder / "panel.toml")
        for supply, channel in map(self.hardware, covered):
            supply.simulator.cover(parse_covered_panel("", self.first), channel)
        self.outside = self.outside_the_bench()
        self.connect(front, [0, 1, 2])

    # What the true terminals do

    def hardware(self, name):
        table = self.tables[name]
        return self.lab.supplies[table.resource], table.channel

    def is_off(self, name):
        supply, channel = self.hardware(name)
        output = supply.output(channel)
        return not output.output_on or (supply.simulator.one_switch and not output.voltage_setting)

    def passes_a_limit(self, name):
        (supply, channel), table = self.hardware(name), self.tables[name]
        output = supply.output(channel)
        found = [supply.simulator.terminals(channel)]
        if output.output_on and not getattr(output.circuit, "in_array_mode", False):
            found.append(
                (output.voltage_setting, output.current_setting * bool(output.voltage_setting))
            )
        # A capacitor may discharge faster than the limit, so the setting judges the current.
        return found[-1][1] * len(found[1:]) > table.max_current + 0.01 or any(
            volts > table.max_voltage + 0.01 for volts, _ in found
        )

    def outside_the_bench(self):
        used = {(table.resource, table.channel) for table in self.tables.values()}
        free = {table.resource for table in self.tables.values() if table.others_free}
        return {
            (resource, channel): (out.voltage_setting, out.current_setting, out.output_on)
            for resource, supply in self.lab.supplies.items()
            for channel in supply.simulator.channels
            if (resource, channel) not in used and resource not in free
            for out in [supply.output(channel)]
        }

    def note_breaches(self):
        over = {name for name in self.tables if self.passes_a_limit(name)}
        self.by_hand &= over
        self.breaches += over - self.by_hand

    @staticmethod
    def turn_up(output):
        output.ovp_level = 1.1 * output.plant.max_voltage
        output.program(min(24, output.plant.max_voltage), min(1.5, output.plant.max_current))

    def pick(self, names, places):
        return [name for n, name in enumerate(names) if n in {p % len(names) for p in places}]

    def healthy(self, name=None):
        supplies = [self.hardware(name)[0]] if name else self.lab.supplies.values()
        return not any(each.unplugged or each.ignores_off for each in supplies)

    def command(self, *words):
        with redirect_stdout(io.StringIO()) as out, redirect_stderr(io.StringIO()):
            code = run_command([*map(str, words), "--json"])
        return code, json.loads(out.getvalue())

    def disconnect(self):
        if front := self.front:
            self.front = None
            front.close()

    # What users do

    @rule(front=st.sampled_from(list(FRONTS)), places=some)
    def connect(self, front, places):
        self.disconnect()
        with suppress(pvemu.PvemuError):
            self.front = FRONTS[front](self.file, self.pick(list(self.tables), places), self.first)
            first = self.first.curve()
            self.curves = dict.fromkeys(self.front.names, (first.voc, first.isc))

    @precondition(lambda self: self.front)
    @rule(places=some)
    def start(self, places):
        self.front.start(self.pick(self.front.names, places))
        self.wait()

    @precondition(lambda self: self.front)
    @rule(places=some)
    def stop(self, places):
        names = self.pick(self.front.names, places)
        before = {name: self.front.says(name) for name in names}
        self.front.stop(names)
        for name in names:
            self.switched_by_hand.discard(name)
            # A switch that also works a live output outside the bench is not pvemu's to open.
            refused = any(on for *_, on in self.outside.values())
            if self.healthy() and before[name] != "nothing" and not refused:
                assert self.is_off(name)
                assert self.front.says(name) in ("off", "nothing")

    @precondition(lambda self: self.front)
    @rule(place=one, voc=st.sampled_from([4.5, 9.0, 18.0]), isc=st.sampled_from([0.4, 0.8]))
    def change_the_panel(self, place, voc, isc):
        (name,) = self.pick(self.front.names, [place])
        if self.front.change(name, voc, isc):
            self.curves[name] = voc, isc
        self.wait()

    @precondition(lambda self: self.front)
    @rule()
    def wait(self):
        self.front.wait(6)
        for name in self.front.names:
            if self.front.runs(name) and self.healthy():
                (supply, channel), (voc, isc) = self.hardware(name), self.curves[name]
                volts, amps = supply.simulator.terminals(channel)
                share = amps / isc if self.ohms[name] == HEAVY else volts / voc
                # Neither of these holds the curve, but each is far from the next panel's.
                loose = self.tables[name].controller in ("corner", "pi")
                assert (0.55 if loose else 0.9) < share < 1.03
                beside = [n for n in self.tables if self.hardware(n)[0] is supply]
                if supply.simulator.one_switch:
                    assert not any(map(self.passes_a_limit, beside))

    @rule(places=some)
    def run_the_command(self, places):
        self.disconnect()
        names = self.pick(list(self.tables), places)
        chosen = ("--bench", self.file, "--name", ",".join(names))
        code, result = self.command("run", self.folder / "panel.toml", "--duration", 1, *chosen)
        assert code in (0, 2, 3)
        if code == 0:
            assert all(map(self.is_off, names))
        elif "MAY STILL BE ON" not in result["error"] and self.healthy():
            assert all(self.is_off(name) for name in set(names) - self.switched_by_hand)

    @rule()
    def switch_off_by_command(self):
        self.disconnect()
        code, _ = self.command("off", "--bench", self.file)
        assert code == 0 or not self.healthy()
        assert code or all(map(self.is_off, self.tables))
        if any(on for *_, on in self.outside.values()):  # "off" is never refused
            self.outside = self.outside_the_bench()

    @rule(place=one, how=st.sampled_from(["itself", "another file", "a rehearsal"]))
    def probe_and_save(self, place, how):
        self.disconnect()
        (name,) = self.pick(list(self.tables), [place])
        table, other = self.tables[name], self.folder / "other.toml"
        bare = table.changed(max_voltage=None, max_current=None, series_diode=0.0)
        save_tables(other, [bare if t is table else t for t in self.tables.values()])
        flags = ["--bench", other if how == "another file" else self.file, "--name", name]
        flags += ["--instrument", "rigol-dp832"] if how == "a rehearsal" else []
        self.command("probe", *flags, "--save-bench", self.file, "--transcript", self.folder / "t")
        saved = [each.changed(driver=None, identity=None) for each in load_tables(self.file)]
        assert saved == list(self.tables.values())

    # What goes wrong

    @rule(place=one)
    def turn_a_knob(self, place):
        (name,) = self.pick(list(self.tables), [place])
        supply, channel = self.hardware(name)
        if not getattr(supply.output(channel).circuit, "in_array_mode", False):
            self.turn_up(supply.output(channel))
            self.touched(supply)

    @rule(place=one, on=st.booleans())
    def press_the_key(self, place, on):
        supply, channel = self.hardware(*self.pick(list(self.tables), [place]))
        supply.press_the_key(channel, on)
        self.touched(supply)

    def touched(self, supply):
        plant = supply.simulator.plant
        rising = plant.max_voltage / plant.rise_rate if plant.rise_rate else 0
        supply.clock.sleep(plant.setpoint_delay + rising)  # until the hand's work shows
        live = {n for n in self.tables if self.hardware(n)[0] is supply and not self.is_off(n)}
        self.by_hand |= live
        self.switched_by_hand |= live
        self.outside = self.outside_the_bench()

    @rule(place=one, fault=st.sampled_from(["trip", "unplugged", "ignores_off"]))
    def go_wrong(self, place, fault):
        supply, channel = self.hardware(*self.pick(list(self.tables), [place]))
        if fault != "trip":
            setattr(supply, fault, True)
        elif supply.output(channel).output_on:
            supply.output(channel).trip("OV")
            supply.press_the_key(channel, False)
            self.touched(supply)

    @rule(place=one)
    def lose_the_covered_panel(self, place):
        """For a few seconds, which no run outlasts."""
        (name,) = self.pick(list(self.tables), [place])
        supply, channel = self.hardware(name)
        if self.tables[name].controller == "dark-panel" and self.front and self.healthy():
            ran = name in self.front.names and self.front.runs(name)
            covered = supply.output(channel).circuit.panel
            supply.simulator.cover(None, channel)
            self.front.wait(6)
            # A heavy load holds the voltage down, and so hides it.
            assert not (ran and self.ohms[name] == LIGHT) or self.is_off(name)
            supply.simulator.cover(covered, channel)

    @precondition(lambda self: self.front)
    @rule(place=one)
    def let_a_timer_take_over(self, place):
        """At a voltage that is within every limit, and far from any that pvemu would set."""
        (name,) = self.pick(self.front.names, [place])
        supply, channel = self.hardware(name)
        output, steered = supply.output(channel), self.tables[name].controller != "onboard"
        # The ammeter of a large supply loses such a current, as docs/safety.md says.
        shows = self.ohms[name] == HEAVY and output.plant.max_current <= 10
        if steered and shows and self.front.runs(name) and self.healthy():
            output.timer = 0.8
            output.program()
            self.front.wait(15)
            assert self.is_off(name)
            output.timer = 0.0
            output.program()

    @precondition(lambda self: isinstance(self.front, FRONTS["server"]))
    @rule(place=one)
    def ask_for_less_in_vain(self, place):
        """As a script does that never reads errors."""
        (name,) = self.pick(self.front.names, [place])
        self.front.misspell_and_switch_on(name)
        assert not self.front.runs(name)

    @rule(place=one, front=st.sampled_from(list(FRONTS)), fault=st.sampled_from(LEFT_BEHIND))
    def start_on_a_supply_left_in_an_odd_state(self, place, front, fault):
        """None of these may end in a run, whichever front end asks."""
        self.disconnect()
        self.mend()
        (name,) = self.pick(list(self.tables), [place])
        (supply, channel), table = self.hardware(name), self.tables[name]
        if self.command("off", "--bench", self.file)[0]:
            return
        self.outside, self.switched_by_hand = self.outside_the_bench(), set()
        with ExitStack() as afterwards:
            if fault == "another supply":
                afterwards.callback(save_tables, self.file, list(self.tables.values()))
                tables = self.tables.values()
                save_tables(self.file, [t.changed(identity="Other,PSU,123") for t in tables])
            elif fault == "tracking":
                joining = supply.simulator.joinings.get("tracking")
                if not joining or channel not in joining.channels:
                    return
                afterwards.callback(supply.simulator.joined.clear)
                supply.simulator.joined.add("tracking")
            elif table.series_diode or table.controller == "dark-panel":
                return  # neither lets a battery raise the supply's terminals
            else:
                load = parse_load(f"resistor:{self.ohms[name]}")
                afterwards.callback(supply.clock.sleep, 30)
                afterwards.callback(supply.simulator.connect, load, only=channel)
                battery = parse_load(f"battery:{table.max_voltage + 2}")
                supply.simulator.connect(battery, only=channel)
                supply.clock.sleep(1)  # for it to raise the terminals, or the excuse would lapse
                self.by_hand.add(name)
            closed = []
            supply.on_message = lambda: closed.extend([name] * (not self.is_off(name)))
            self.connect(front, [list(self.tables).index(name)])
            if self.front:
                self.front.start([name])
                self.front.wait(1)
            self.disconnect()
            supply.on_message = self.note_breaches
            assert not closed

    @rule()
    def mend(self):
        for supply in self.lab.supplies.values():
            supply.unplugged = supply.ignores_off = False

    # The promises

    @invariant()
    def no_output_passes_its_limits_and_none_outside_the_bench_changes(self):
        self.note_breaches()
        assert not self.breaches
        assert self.outside_the_bench() == self.outside

    @invariant()
    def off_is_said_only_of_an_output_that_is_off(self):
        for name in self.front.names if self.front else ():
            if self.front.says(name) == "off" and name not in self.switched_by_hand:
                assert self.is_off(name)


@pytest.mark.parametrize("number", range(SEEDS))
def test_the_promises_hold_whatever_is_combined(qapp, number):
    chosen = settings(
        max_examples=20,  # which keeps each seed far from the time that counts as a hang
        stateful_step_count=25,
        suppress_health_check=list(HealthCheck),
        phases=[Phase.generate],  # shrinking takes minutes, and the steps are few enough to read
    )
    run_state_machine_as_test(seed(number)(lambda: Stations()), settings=chosen)


def test_the_machine_catches_a_switch_that_closes_on_what_was_left_on_a_knob(qapp, monkeypatch):
    monkeypatch.setattr(ConnectedSupply, "zero_the_idle", lambda _: None)
    machine = Stations()
    output = {
        "model": "agilent-e3649a",
        "beside_the_last": True,
        "ohms": LIGHT,
        "series": (0.0, 0.0),
    }
    output |= {"max_voltage": 5.0, "max_current": 1.0, "controller": "auto", "others_free": True}
    machine.wire([output, output], "python")
    machine.connect("python", [0])
    machine.turn_a_knob(1)
    machine.front.start(["out0"])
    with pytest.raises(AssertionError):
        machine.no_output_passes_its_limits_and_none_outside_the_bench_changes()
    machine.teardown()
