import math
import socket
import statistics
import time

import pytest
import pyvisa
from hypothesis import given
from hypothesis import strategies as st

from pvemu.control.clock import VirtualClock
from pvemu.devices.loads import parse_load
from pvemu.drivers.sim.catalogue import simulate
from pvemu.drivers.sim.makers.generic import GenericSupply
from pvemu.drivers.sim.plant import Plant
from pvemu.drivers.sim.server import SimulatorServer
from pvemu.errors import InputError
from tests.support.processes import served_simulator


def bench(load="open", **plant):
    clock = VirtualClock()
    ideal = {"latency": 0.0, "voltage_resolution": 0.0, "current_resolution": 0.0}
    return GenericSupply([Plant(**ideal | plant)], parse_load(load), clock), clock


@pytest.mark.parametrize(
    ("load", "volts", "amps", "mode"),
    [
        ("resistor:20", 20, 1, "256"),
        ("resistor:4", 8, 2, "1024"),
        ("battery:12,0.5", 13, 2, "1024"),
        ("battery:19.5,0.5", 20, 1, "256"),
        ("battery:25", 25, 0, "256"),
        ("cc:1.5", 20, 1.5, "256"),
        ("cc:3", 0.02, 2, "1024"),
        ("cp:30", 20, 1.5, "256"),
        ("short", 0.002, 2, "1024"),
    ],
)
def test_the_load_picks_its_point_on_the_rectangle(load, volts, amps, mode):
    supply, clock = bench(load)
    supply.handle("VOLT 20;CURR 2;OUTP ON")
    clock.sleep(0.5)
    assert supply.terminals() == pytest.approx((volts, amps), abs=1e-6)
    assert supply.handle("STAT:OPER:COND?") == mode


def test_the_capacitor_charges_as_the_closed_forms_say():
    for load, expected in (("open", 10.0), ("resistor:10", 10 * (1 - math.exp(-1)))):
        supply, clock = bench(load, capacitance=1e-3)
        supply.handle("VOLT 50;CURR 1;OUTP ON")
        clock.sleep(0.01)
        assert supply.terminals()[0] == pytest.approx(expected)


def test_constant_power_drains_the_capacitors_energy():
    supply, clock = bench("cp:50", capacitance=1e-3, fall_time=1e9)
    supply.handle("VOLT 40;CURR 5;OUTP ON")
    clock.sleep(0.2)
    supply.handle("OUTP OFF")
    clock.sleep(0.01)
    assert supply.terminals()[0] == pytest.approx(math.sqrt(40**2 - 2 * 50 * 0.01 / 1e-3), rel=1e-3)


def test_an_unloaded_output_falls_slowly():
    supply, clock = bench(fall_time=0.5)
    supply.handle("VOLT 30;CURR 5;OUTP ON")
    clock.sleep(0.1)
    supply.handle("VOLT 5")
    clock.sleep(0.5)
    assert supply.terminals()[0] == pytest.approx(30 / math.e)
    clock.sleep(1)
    assert supply.terminals()[0] == 5


def test_latency_delay_and_meter_refresh_are_separate():
    supply, clock = bench("resistor:10", latency=0.004, setpoint_delay=0.1, meter_period=0.25)
    assert float(supply.handle("VOLT 5;CURR 5;OUTP ON;VOLT?")) == 5
    assert clock.now() == pytest.approx(0.016)
    clock.sleep(0.09)
    assert supply.terminals()[0] == 0
    clock.sleep(0.1)
    assert (supply.terminals()[0], float(supply.handle("MEAS:VOLT?"))) == (5, 0)
    clock.sleep(0.05)
    assert float(supply.handle("MEAS:VOLT?")) == 5


def test_resolution_offset_and_seeded_noise():
    supply, clock = bench("resistor:10", voltage_resolution=0.1, current_offset=0.02)
    supply.handle("VOLT 5.04;CURR 5;OUTP ON")
    clock.sleep(0.1)
    assert supply.handle("MEAS:VOLT?;CURR?") == "5.0000000E+00;5.2000000E-01"

    def readings(seed):
        noisy, _ = bench(voltage_noise=0.01, seed=seed)
        return [float(noisy.handle("MEAS:VOLT?")) for _ in range(500)]

    assert readings(1) == readings(1) != readings(2)
    assert statistics.stdev(readings(1)) == pytest.approx(0.01, rel=0.1)


@pytest.mark.parametrize(
    "message",
    [
        "VOLT 12.5",
        "voltage 1.25e1",
        ":SOURce:VOLTage:LEVel:IMMediate:AMPLitude +12.5",
        "sour:volt 12500 mV\r\n",
        "CURR 1; VOLT\t12.5V",
        "SOUR:CURR 1;*WAI;VOLT 12.5",
        "VOLT:PROT 20;:VOLT 12.5;",
    ],
)
def test_every_spelling_sets_the_voltage(message):
    supply, _ = bench()
    assert supply.handle(message) is None
    assert supply.handle("VOLT?;SYST:ERR?") == '1.2500000E+01;0,"No error"'


@pytest.mark.parametrize(
    ("message", "code"),
    [
        ("VOLTA 5", -113),
        ("NOPE?", -113),
        ("VOLT", -109),
        ("VOLT 61", -222),
        ("VOLT -1", -222),
        ("VOLT nan", -104),
        ("VOLT 5 A", -131),
        ("OUTP MAYBE", -224),
        ("*IDN? 1", -108),
    ],
)
def test_mistakes_go_to_the_error_queue_and_change_nothing(message, code):
    supply, _ = bench()
    assert supply.handle(message) is None
    assert supply.handle("SYST:ERR?").startswith(f"{code},")
    assert supply.handle("SYSTem:ERRor:NEXT?;:VOLT?") == '0,"No error";0.0000000E+00'


def test_the_error_queue_overflows_as_scpi_says():
    supply, _ = bench()
    supply.handle("NOPE;" * 30)
    codes = [supply.handle("SYST:ERR?").split(",")[0] for _ in range(21)]
    assert codes == ["-113"] * 19 + ["-350", "0"]


def test_ovp_trips_latches_and_clears_with_the_output_off():
    supply, clock = bench()
    supply.handle("VOLT:PROT 10;:VOLT 20;CURR 1;OUTP ON")
    clock.sleep(0.05)
    assert supply.handle("OUTP?;VOLT:PROT:TRIP?") == "0;1"
    assert supply.terminals()[0] <= 10
    assert supply.handle("OUTP ON;OUTP?") == "0"
    assert supply.handle("VOLT:PROT:CLE;TRIP?;:OUTP?") == "0;0"


def test_a_supply_with_one_output_refuses_to_join_it():
    supply = simulate("siglent-spd1305x", parse_load("open"), VirtualClock())
    assert supply.handle("OUTP:TRACK 1") is None
    assert list(supply.complaints) == ["OUTP:TRACK 1: illegal parameter value"]


words = st.sampled_from(["VOLT", "CURR", "OUTP", "MEAS", "MAX", "ON", *";:? ,*", "5", "1E999", "-"])


@given(st.lists(words | st.text(max_size=3), max_size=12).map("".join))
def test_no_message_breaks_the_instrument(message):
    supply, _ = bench("resistor:5")
    supply.handle(message)
    assert 0 <= float(supply.handle("VOLT?")) <= 60


@pytest.mark.parametrize(("name", "end"), [("generic", b"\n"), ("korad-ka3005p", b"")])
def test_a_firmware_fault_during_a_command_leaves_the_connection_up(name, end, monkeypatch):
    def fail(_):
        raise InputError("the tracker failed")

    supply = simulate(name, parse_load("open"), VirtualClock())
    with SimulatorServer(supply, "127.0.0.1", 0) as server:
        port = int(server.resource.split("::")[2])
        with socket.create_connection(("127.0.0.1", port), timeout=10) as client:
            with monkeypatch.context() as patch:
                patch.setattr(supply, "handle", fail)
                client.sendall(b"*IDN?" + end)
                deadline = time.monotonic() + 10
                while not supply.complaints and time.monotonic() < deadline:
                    time.sleep(0.01)
            assert "the tracker failed" in str(supply.complaints)
            client.sendall(b"*IDN?" + end)
            assert client.recv(200).decode().strip() == supply.identity


def test_pvemu_sim_serves_a_plain_visa_client_and_pvemu_run(cli):
    with served_simulator("--load", "resistor:8") as address:
        assert "127.0.0.1" in address
        with pyvisa.ResourceManager("@py").open_resource(address, read_termination="\n") as client:
            client.write("VOLT 4;CURR 3;OUTP ON")
            client.query("*OPC?;*OPC?")
            assert float(client.query("MEASure:CURRent?")) == 0.5
            result = cli("run stp175s --duration 1.5 --json --resource", address)
            assert result.json["voltage"] == pytest.approx(37.2, abs=0.15)
            assert client.query("OUTP?") == "0"
        taken = cli("sim --port", address.split("::")[2])
    assert taken.code == 2
    assert "another --port" in taken.err
