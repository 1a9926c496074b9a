"""Known supplies whose switch, or whose selection, reaches further than one output."""

import pytest

import pvemu
from pvemu.bench.bench_file import bench_from
from pvemu.bench.output_setup import OutputSetup
from pvemu.control.clock import VirtualClock
from pvemu.control.supply import Limits
from pvemu.devices.loads import parse_load
from pvemu.drivers.commands.connection import Connection
from pvemu.drivers.commands.identification import identify
from pvemu.drivers.safety.all_off import switch_outputs_off
from pvemu.drivers.sim.catalogue import SUPPLIES, simulate
from pvemu.drivers.sim.direct import DirectLink
from tests.support.channel import switch_on_at, take_over

SHARED = [name for name, kind in SUPPLIES.items() if kind.one_switch]
LEVEL = Limits(5, 0.5)


def left_by_someone(name, *, live=False, driver=None):
    """With output 2 selected, and set to 24 V. Returns it, and a way to connect."""
    clock = VirtualClock()
    played = simulate(name, parse_load("resistor:100"), clock)
    played.output(2).ovp_level = 30
    played.output(2).program(min(24, played.output(2).plant.max_voltage), 0.5, live)
    played.selected = 2
    played.output(1).program(output=live)

    def connect(channel=None, notify=lambda _: None):
        link = DirectLink(played, clock)
        return Connection(link, clock, identify(link, clock, driver, notify), channel, notify)

    return played, connect


def switch_on(connection, **options):
    switch_on_at(take_over(connection, **options), LEVEL)


@pytest.mark.parametrize("name", SHARED)
@pytest.mark.parametrize("live", [False, True])
def test_a_shared_switch_is_left_alone_until_the_others_are_free(name, live):
    played, connect = left_by_someone(name, live=live)
    state = "on" if live else "off"
    with pytest.raises(pvemu.InputError, match=rf"output 2 \({state}, set to 24 V and 0.5 A\)"):
        switch_on(connect())
    assert (played.output(2).output_on, played.output(2).voltage_setting) == (live, 24)
    switch_on(connect(), others_free=True)
    assert (played.output(1).output_on, played.output(1).voltage_setting) == (True, 5)


@pytest.mark.parametrize("name", ["keithley-2231a", "bk-9130b"])
@pytest.mark.parametrize("driver", [None, "generic"])
def test_a_channels_own_switch_is_used_where_there_is_one(name, driver):
    played, connect = left_by_someone(name, driver=driver)
    switch_on(connect())
    assert [played.output(n).output_on for n in (1, 2, 3)] == [True, False, False]
    assert played.output(2).voltage_setting == 24


def test_a_master_switch_does_not_wake_a_channel_that_was_left_armed():
    played, connect = left_by_someone("rs-hmp4040")
    played.handle("OUTP:SEL 1")
    with pytest.raises(pvemu.InputError, match=r"master switch.*output 2 \(off, set to 24 V"):
        switch_on(connect())
    played.handle("INST:NSEL 2;:OUTP:SEL 0")
    switch_on(connect())
    assert [played.output(n).output_on for n in (1, 2)] == [True, False]


@pytest.mark.parametrize("unknown", ["", "INST:NSEL?"])
def test_a_known_supply_that_rejects_the_selection_is_left_alone(unknown):
    played, connect = left_by_someone("rs-hmp4040", live=True)
    handle = played.handle
    played.handle = lambda line: handle("?" if line == unknown else line.replace("NSEL ", "NSEL 9"))
    with pytest.raises(pvemu.InstrumentError, match="cannot be selected"):
        switch_on(connect())
    assert (played.output(2).output_on, played.output(2).voltage_setting) == (True, 24)


@pytest.mark.parametrize("name", [name for name, kind in SUPPLIES.items() if kind.outputs[1:]])
def test_off_confirms_every_output_and_says_what_it_cannot(name):
    played, connect = left_by_someone(name, live=True)
    notices = []
    assert switch_outputs_off(connect(notify=notices.append), Limits()) == list(played.channels)
    assert not any(played.output(n).output_on for n in played.channels)
    assert ("output 3 is not confirmed" in str(notices)) == ("spd3303" in name)


def test_off_raises_the_alarm_for_an_output_that_can_no_longer_be_selected():
    played, connect = left_by_someone("rs-hmp4040", live=True, driver="generic")
    handle, told_off = played.handle, []

    def stuck_once_all_are_told(line):
        told_off.append(played.selected == 4 and "OFF" in line)
        return handle(line.replace("NSEL 2", "NSEL 9") if any(told_off) else line)

    played.handle = stuck_once_all_are_told
    with pytest.raises(pvemu.OutputStateError, match=r"output 2 .* outputs 1, 3, 4 went off"):
        switch_outputs_off(connect(), Limits())


def test_the_flag_and_the_bench_file_say_that_the_others_are_free(cli, tmp_path):
    (bench := tmp_path / "bench.toml").write_text("format = 1\n[[output]]\nothers_free = true\n")
    command = "run demo --fast --duration 1 --instrument korad-ka3305p"
    codes = [cli(command, *extra).code for extra in ([], ["--others-free"], ["--bench", bench])]
    assert codes == [2, 0, 0]


def test_what_was_said_of_one_supply_does_not_pass_to_another():
    bench = OutputSetup(resource="192.0.2.1", others_free=True)
    changes = ({"max_voltage": 5.0}, {"resource": "192.0.2.2"}, {"channel": 2})
    assert [bench_from(bench, **flags).only.others_free for flags in changes] == [
        True,
        False,
        False,
    ]
