import csv
import os
import re
import shutil
import subprocess
import sys

import numpy as np
import pytest

import pvemu


def python(*arguments, **environment):
    return subprocess.run(
        [sys.executable, *arguments], capture_output=True, env=os.environ | environment, timeout=120
    )


@pytest.mark.parametrize("controller", ["auto", "pi"])
@pytest.mark.parametrize(("segments", "amps"), [("0", 149.39), ("165,205,235", 149.07)])
def test_the_papers_array_settles_into_its_resistor(cli, controller, segments, amps):
    result = cli(
        "run cai-34kw --load resistor:1.5 --fast --duration 3 --json --expect-error 0.1",
        f"--controller {controller} --segments {segments}",
    )
    assert result.code == 0
    assert result.json["current"] == pytest.approx(amps, abs=0.025)
    assert {"voltage", "curve_error", "loop_hz", "energy_wh", "mppt_efficiency"} <= set(result.json)


def test_a_missed_error_target_exits_4_and_still_reports(cli):
    result = cli(
        "run stp175s --load cc:3 --controller pi --fast --duration 2 --expect-error 1 --json"
    )
    assert result.code == 4
    assert result.json["curve_error"] > 0.01
    assert "exceeds --expect-error 1" in result.err


def test_fast_runs_repeat_exactly_and_log_every_reading(cli, tmp_path):
    command = "run demo --fast --duration 2 --json --plant voltage_noise=0.01,seed=3 --log"
    first, second = cli(command, tmp_path / "a.csv"), cli(command, tmp_path / "b.csv")
    text = (tmp_path / "a.csv").read_text()
    assert (first.out, text) == (second.out, (tmp_path / "b.csv").read_text())
    assert text.startswith("time_s,")
    rows = list(csv.DictReader(text.splitlines()))
    assert len(rows) == first.json["readings"]
    assert float(rows[-1]["voltage_v"]) == first.json["voltage"]


def test_the_log_can_be_read_during_the_run(tmp_path):
    with pvemu.Emulator("demo", fast=True) as emulator:
        emulator.start(log=tmp_path / "log.csv")
        emulator.wait(0.1)
        assert (tmp_path / "log.csv").read_text().count("\n") == emulator.summary.readings + 1


def test_status_line_summary_and_trace(cli):
    result = cli("run demo --duration 1.5 --load cc:1.71 --trace")
    assert "> MEAS:VOLT?" in result.err
    # In real time, where the loop comes to rest within its deadband depends on the computer's pace.
    volts, watts = r"17\.(59|60|61) V", r"30\.(08|09|10|11) W"
    assert re.search(rf"{volts}, 1\.710 A, {watts}, CV", result.out)
    status = cli("run demo --duration 1.5 --load cc:1.71").err.splitlines()[-1]
    expected = rf"{volts} 1\.710 A {watts} (100\.0|99\.9) % of max CV error 0\.0\d % \d+ Hz 1 s"
    assert re.fullmatch(expected, " ".join(status.split()))


def test_a_run_in_the_dark_gives_nothing(cli):
    result = cli("run demo --irradiance 0 --fast --duration 1 --json").json
    assert (result["voltage"], result["energy_wh"], result["mppt_efficiency"]) == (0, 0, 0)


@pytest.mark.parametrize(
    "flag", ["--decimal ,", "--rows 2-", "--date-order dmy", "--columns irradiance=2"]
)
@pytest.mark.parametrize(
    "command",
    [
        "run demo --fast --duration 0.1",
        "run demo --fast --duration 0.1 --scenario clouds",
        "scenario clouds",
        "energy demo --scenario clouds",
    ],
)
def test_a_flag_for_reading_a_table_is_noted_where_none_is_read(cli, command, flag):
    result = cli(command, flag, "--json")
    assert result.code == 0
    noted = re.findall(r"(--[a-z-]+)(?: irradiance)? has no effect here", result.err)
    assert noted == flag.split()[:1]


def test_a_real_panels_sweep_notes_the_flags_that_are_for_an_emulator(cli):
    result = cli("sweep --max-voltage 20 --irradiance 0 --no-guard --dwell 1")
    noted = re.findall(r"(--[a-z-]+) has no effect here", result.err)
    assert noted == ["--irradiance", "--max-voltage"]


@pytest.mark.parametrize(
    ("command", "expected"),
    [
        ("run demo --resource 192.0.2", "not a VISA address"),
        ("run demo --resource TCPIP::127.0.0.1::port::SOCKET", "not a VISA address"),
        ("run demo --resource TCPIP::127.0.0.1::1::SOCKET --fast", "--fast is for the simulator"),
        ("run demo --resource TCPIP::127.0.0.1::1::SOCKET --load open", "--load is for the sim"),
        ("run demo --resource TCPIP::127.0.0.1::1::SOCKET --visa-library @none", "VISA library"),
        ("run demo --fast", "add --duration"),
        ("run demo --duration nan", "--duration is nan"),
        ("run demo --duration soon", "--duration"),
        ("run demo --irradiance -5", "irradiance is -5"),
        ("run demo --temperature nan", "temperature is nan"),
        ("run demo --max-voltage nan", "--max-voltage is nan"),
        ("run demo --max-current 0", "--max-current is 0"),
        ("run demo --load resister:5", "did you mean 'resistor'"),
        ("run demo --load resistor:-5", "resistor:OHMS"),
        ("run demo --load cc:nan", "cc:AMPS"),
        ("run demo --controller pid", "did you mean 'pi'"),
        ("run demo --kp 1", "--controller pi"),
        ("run demo --controller pi --ki -1", "ki is -1"),
        ("run demo --driver generik", "did you mean 'generic'"),
        ("run demo --plant latncy=1", "did you mean 'latency'"),
        ("run demo --plant latency", "KEY=NUMBER"),
        ("run demo --plant max_voltage=12", "exceeds the supply's 12 V"),
        ("run demo --durration 1", "--duration"),
        ("run", "PROFILE"),
        ("curve missing.toml", "missing.toml: cannot be read"),
        ("curve demo --segments 1", "--segments 1"),
        ("curve demo --c-header x.h", "add --segments"),
        ("curve demo --plot x.doc", ".png"),
        ("curve demo --csv no/such/folder.csv", "cannot be written"),
        ("curve demo --csv panel.toml", "for profiles"),
        ("sim --instrument dmm", "generic"),
    ],
)
def test_bad_input_gets_one_line_and_exit_2(cli, command, expected, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    result = cli(command, "--json")
    assert (result.code, result.err.count("\n")) == (2, 1)
    assert expected in result.err
    assert expected in result.json["error"]


def test_curve_prints_and_exports(cli, tmp_path):
    points, plot, parts = tmp_path / "iv.csv", tmp_path / "iv.png", tmp_path / "parts.csv"
    result = cli(
        "curve cai-34kw --segments 165,205,235 --csv",
        points,
        "--plot",
        plot,
        "--segments-csv",
        parts,
    )
    assert "2.13 A, 1.23 % of Isc" in result.out
    assert plot.read_bytes().startswith(b"\x89PNG")
    table = np.loadtxt(points, delimiter=",", skiprows=1)
    assert table[[0, -1], :2] == pytest.approx(np.array([[0, 174], [250, 0]]))
    third = np.genfromtxt(parts, delimiter=",", names=True)[2]
    ends = np.polyval([third["c2"], third["c1"], third["c0"]], [205, 235])
    assert ends == pytest.approx([168.1668, 117.8949], abs=1e-4)


def test_curve_json_gives_the_datasheet_back(cli):
    result = cli("curve stp175s --json").json
    figures = [result[key] for key in ("voc", "isc", "vmp", "imp", "pmp")]
    assert figures == pytest.approx([44.7, 5.23, 35.8, 4.9, 175.42])


@pytest.mark.skipif(not shutil.which("cc"), reason="needs a C compiler")
def test_the_c_header_compiles_and_computes_the_same_curve(cli, tmp_path):
    profile = tmp_path / "odd.toml"
    profile.write_text(
        'format = 1\nname = "*/ #error $x^$ \\n 太陽 \\\\"\n[panel]\nmodel = "engineering"\n'
        "voc = 250\nisc = 174\nvmp = 200\nimp = 170\n[segments]\ncount = 6\n",
        encoding="utf-8",
    )
    header, picture = tmp_path / "34kW panel.h", tmp_path / "plot.png"
    assert cli("curve", profile, "--c-header", header, "--plot", picture).code == 0
    (tmp_path / "main.c").write_text(
        '#include <stdio.h>\n#include "34kW panel.h"\nint main(void) {\n'
        'for (int v = -5; v < 256; v++) printf("%f\\n", pv_34kw_panel_current((float)v));\n}\n'
    )
    flags = ["-std=c99", "-Wall", "-Wextra", "-Werror", "-pedantic"]
    subprocess.run(["cc", *flags, "main.c", "-o", "main"], cwd=tmp_path, check=True)
    printed = subprocess.run([tmp_path / "main"], capture_output=True, check=True).stdout
    expected = pvemu.load_profile(profile).curve().current(np.arange(-5, 256))
    assert np.array(printed.split(), dtype=float) == pytest.approx(expected, abs=1e-3)


def test_version(cli):
    assert cli("--version") == (0, f"pvemu {pvemu.__version__}\n", "")


@pytest.mark.parametrize(
    ("command", "absent"),
    [
        ("--help", {"numpy", "scipy", "pyvisa", "PySide6"}),
        ("run demo --fast --duration 1", {"PySide6", "pyqtgraph", "pvlib", "matplotlib"}),
    ],
)
def test_heavy_packages_are_not_imported(command, absent):
    result = python("-X", "importtime", "-m", "pvemu", *command.split())
    imported = {line.split("|")[-1].strip() for line in result.stderr.decode().splitlines()}
    assert result.returncode == 0
    assert "typer" in imported
    assert not absent & imported


def test_output_survives_a_narrow_code_page():
    result = python("-m", "pvemu", "curve", "demo", PYTHONIOENCODING="ascii")
    assert (result.returncode, b"Voc 21.60 V" in result.stdout) == (0, True)
