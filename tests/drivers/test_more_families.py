"""What the newer SCPI families need beyond the commands that all supplies share."""

import pytest

import pvemu
from pvemu.control.clock import VirtualClock
from pvemu.control.supply import Limits, Setpoint
from pvemu.devices.loads import parse_load
from pvemu.drivers.commands.catalogue import other_kind
from pvemu.drivers.commands.connection import Connection
from pvemu.drivers.commands.identification import identify
from pvemu.drivers.commands.resistance import set_resistance
from pvemu.drivers.safety.all_off import switch_outputs_off
from pvemu.drivers.sim.catalogue import simulate
from pvemu.drivers.sim.direct import DirectLink
from tests.support.channel import switch_on_at, take_over

LEVEL = Limits(12, 1)
LEFT_WITH_RESISTANCE = {"keithley-2260b": "RES 3", "rs-ngl202": "OUTP:IMP 3;IMP:STAT 1"}


def bench(name, load="resistor:20", left=None, channel=None):
    """A simulator, after the last user's commands, and a connection to it."""
    clock, notices = VirtualClock(), []
    played = simulate(name, parse_load(load), clock)
    if left:
        played.handle(left)
        assert not played.complaints
    link = DirectLink(played, clock)
    identified = identify(link, clock, None, notices.append)
    return played, Connection(link, clock, identified, channel, notices.append), notices


def running(connection, level=LEVEL):
    supply = take_over(connection)
    switch_on_at(supply, level)
    return supply


def settled(supply):
    supply.connection.clock.sleep(1)
    return pytest.approx(supply.measure(), abs=0.005)


def refusing(played, start):
    handle = played.handle
    played.handle = lambda line: handle("NONSENSE" if line.startswith(start) else line)


@pytest.mark.parametrize("name", LEFT_WITH_RESISTANCE)
def test_an_output_resistance_that_was_left_is_taken_out(name):
    _, connection, _ = bench(name, left=LEFT_WITH_RESISTANCE[name])
    assert settled(running(connection)) == (12, 0.6)


@pytest.mark.parametrize("name", LEFT_WITH_RESISTANCE)
@pytest.mark.parametrize(
    ("load", "reading"),
    [
        ("open", (12, 0)),
        ("resistor:20", (10, 0.5)),
        ("resistor:5", (5, 1)),
        ("battery:11,1", (11.2, 0.2)),
        ("cc:0.75", (9, 0.75)),
    ],
)
def test_the_meter_reads_beyond_an_output_resistance(name, load, reading):
    _, connection, _ = bench(name, load)
    supply = running(connection)
    assert set_resistance(connection, 4, supply.output.max_resistance) == 4
    assert settled(supply) == reading
    supply.check()


def test_a_resistance_is_held_to_its_range_and_a_refusal_shows_in_the_answer():
    played, connection, _ = bench("keithley-2260b")
    most = running(connection).output.max_resistance
    asked = (-1, float("nan"), 1.2344, float("inf"))
    assert [set_resistance(connection, ohms, most) for ohms in asked] == [0, 0, 1.234, 5.925]
    refusing(played, "SOUR:RES ")
    assert (set_resistance(connection, 1, most), connection.errors()) == (5.925, [])
    with pytest.raises(pvemu.InstrumentError, match=r"keeps its output resistance at 5\.925"):
        running(connection)
    assert not played.output().output_on


@pytest.mark.parametrize("name", ["keithley-2400", "keithley-2450"])
def test_a_source_meter_shows_its_true_voltage_and_is_open_when_off(name):
    played, connection, notices = bench(name, "resistor:5")
    supply = take_over(connection)
    assert (supply.measure(), played.output().output_on) == ((0, 0), False)
    assert settled(running(connection)) == (5, 1)
    assert (played.off_state, "diode" in notices[0]) == ("HIMP", True)


@pytest.mark.parametrize("name", ["keithley-2400", "keithley-2450"])
def test_a_source_meter_goes_from_either_range_to_the_other(name):
    _, connection, _ = bench(name, "resistor:1000")
    for level, amps in ((LEVEL, 0.012), (Limits(90, 0.1), 0.09), (LEVEL, 0.012)):
        assert settled(running(connection, level)) == (level.voltage, amps)


def test_a_source_meter_that_goes_on_sourcing_current_is_never_switched_on():
    played, connection, _ = bench("keithley-2450")
    refusing(played, ":SOUR:FUNC")
    with pytest.raises(pvemu.InstrumentError, match="refuses to be set up"):
        running(connection)
    assert not played.output().output_on


def test_other_source_meters_do_not_fall_to_the_generic_driver():
    assert other_kind("Keithley Instruments Inc., Model 2612B, 1, 3.2.2") == "a source-meter"


def test_the_ngl_is_kept_from_sinking_and_gives_six_amps_at_a_low_voltage():
    played, connection, _ = bench("rs-ngl202", "resistor:0.5")
    assert settled(running(connection, Limits(5, 5))) == (2.5, 5)
    assert settled(running(connection, Limits(15, 2))) == (1, 2)
    assert (played.modes, list(played.complaints)) == ({1: "SOUR", 2: "AUTO"}, [])


def test_a_panel_that_the_nge_would_silently_cut_is_refused():
    panel = {"voc": 21.6, "isc": 1.8, "vmp": 17.5, "imp": 1.65}  # 29 W, but 39 W at its corner
    with pytest.raises(pvemu.LimitError):
        pvemu.Emulator(pvemu.Profile({"format": 1, "panel": panel}, ""), instrument="rs-nge103b")


def test_a_mainframes_empty_slot_and_sinking_module_are_refused():
    with pytest.raises(pvemu.InputError, match="no channel 4"):
        take_over(bench("keysight-n6705c", channel=4)[1])
    played, connection, _ = bench("keysight-n6705c")
    played.modules = ("N6791A", *played.modules[1:])
    refusing(played, "OUTP:COUP?")  # which must not cost the other check
    with pytest.raises(pvemu.InstrumentError, match="sink"):
        take_over(connection)


def test_off_reaches_past_a_gap_in_a_mainframes_channels():
    played, connection, _ = bench("keysight-n6705c", left="OUTP ON,(@1);OUTP ON,(@3)")
    handle = played.handle
    played.handle = lambda line: handle(line.replace("@2", "@9"))
    assert switch_outputs_off(connection, Limits()) == [1, 3]
    assert not played.output(3).output_on


@pytest.mark.parametrize(
    ("name", "most", "volts"),
    [("keithley-2260b", 5.925, 10), ("rs-ngl202", 100, 10), ("generic", 0, 12)],
)
def test_a_supply_offers_its_resistance_and_leaves_none_behind(name, most, volts):
    played, connection, _ = bench(name)
    supply = running(connection)
    assert (supply.most_resistance, supply.set_resistance(4)) == (most, min(most, 4))
    assert settled(supply) == (volts, volts / 20)
    supply.switch_off()
    assert played.output(1).circuit.resistance == 0


def test_a_watchdog_that_was_put_back_while_an_output_waited_is_put_back_again():
    played, connection, _ = bench("ea-ps9080-50")
    played.monitoring_seconds = 300
    supply = take_over(connection)
    supply.prepare(Setpoint(*LEVEL), LEVEL, LEVEL)
    supply.watchdog.restore()  # as when another output of the supply stops
    supply.switch_on()
    assert played.monitoring
    supply.switch_off()
    assert (played.monitoring, played.monitoring_seconds) == (False, 300)
