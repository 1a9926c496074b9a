"""`pvemu serve`"""

import json
import subprocess
import sys

import pytest

from tests.support.plain_supply import wait_until
from tests.support.remote import Script


def test_a_script_works_a_supply_within_the_bench_file_until_the_command_ends(
    plain_supply, tmp_path
):
    supply, bench = plain_supply(ohms=10), tmp_path / "bench.toml"
    keys = f'resource = "{supply.resource}"\nmax_voltage = 24\nmax_current = 3'
    bench.write_text(f"format = 1\n[[output]]\n{keys}\n")
    flags = ["--dialect", "terrasas", "--port", "0", "--bench", str(bench), "--json", "--no-guard"]
    command = [sys.executable, "-m", "pvemu", "serve", *flags]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE) as process:
        try:
            script = Script(json.loads(process.stdout.readline())["port"], "\r")
            script.set("OUTPut:STATe ON, (@1)", 'SOURce:CURVe "stp175s", (@1)')
            assert script.code_of("SOURce:EXECute (@1)") == -222
            assert (supply.on, supply.voltage) == (True, 0)
            script.set('SOURce:CURVe "demo", (@1)', "SOURce:EXECute (@1)")
            wait_until(lambda: supply.voltage == pytest.approx(17.35, abs=0.15))
        finally:
            process.terminate()
        assert b"refused SOURce:EXECute (@1)" in process.communicate()[1]
    if sys.platform != "win32":  # there, to terminate is to kill
        assert (process.returncode, supply.on) == (0, False)


def test_the_identity_that_clients_hear_is_not_asked_of_the_supply(plain_supply):
    identity = "KEYSIGHT TECHNOLOGIES,E4360A,MY123,1"
    flags = ["--port", "0", "--resource", plain_supply(ohms=10).resource, "--json", "--no-guard"]
    command = [sys.executable, "-m", "pvemu", "serve", *flags, "--identity", identity]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL) as process:
        try:
            started = json.loads(process.stdout.readline())
            assert started.get("error") is None
            assert Script(started["port"]).ask("*IDN?") == identity
        finally:
            process.terminate()


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        ("--dialect terasas", "did you mean 'terrasas'"),
        ("--port 70000", "1 to 65535"),
        ("--host 127.0.0.2", "--allow"),
        ("--host 127.0.0.2 --allow 127.0.0.0/0", "every computer"),
        ("--allow 127.0.0.x", "give an address"),
        ("--folder no-such-folder", "no such folder"),
        ("--silence-timeout 0", "above zero"),
        ("--identity é", "ASCII"),
        ("--serial no-such-port", "cannot answer on no-such-port"),
        ("--fast", "real time"),
        ("stp175s --max-voltage 24", "exceeds --max-voltage 24"),
    ],
)
def test_bad_flags_are_refused_in_a_line(cli, flags, words):
    result = cli("serve --port 0", flags)
    assert result.code == 2
    assert words in result.err
    assert result.err.count("\n") == 1
