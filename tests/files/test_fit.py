"""Reading sweeps, and fitting them."""

import json
import random

import numpy as np
import pytest
from openpyxl import Workbook
from pvlib.pvsystem import i_from_v, singlediode

import pvemu

CIRCUIT = (5.2, 2e-9, 0.4, 300.0, 2.0)
TRUE = singlediode(*CIRCUIT)
VOLTS = np.linspace(0, 1.01 * TRUE["v_oc"], 60)
POINTS = list(zip(VOLTS, i_from_v(VOLTS, *CIRCUIT), strict=True))


def rows(form, points=POINTS):
    return "".join(form(v, i) + "\n" for v, i in points)


def plain(v, i):
    return f"{v:.4f},{i:.5f}"


FILES = {
    "no header": rows(plain),
    "no header, current first": rows(lambda v, i: f"{i:.5f} {v:.4f}"),
    "no header, with a count and the power": "".join(
        f"{n}\t{v:.4f}\t{i:.5f}\t{v * i:.3f}\n" for n, (v, i) in enumerate(POINTS)
    ),
    "german": "Messung 3\n\nStrom [mA];Spannung [V]\n"
    + rows(lambda v, i: f"{1e3 * i:,.2f};{v:.4f}".translate(str.maketrans(",.", ".,"))),
    "quoted commas": "V,I\n"
    + rows(lambda v, i: f'"{v:.4f}" "{i:.5f}"'.replace(".", ",").replace(" ", ",")),
    "units in the cells": "a,b\n" + rows(lambda v, i: f"{i * 1e3:.2f} mA,{v:.4f} V"),
    "units beneath": "U\tI\nmV\tµA\n" + rows(lambda v, i: f"{v * 1e3:.1f}\t{-i * 1e6:.0f}"),
    "density": "Area (cm2): 200\nV (V),J (mA/cm^2)\n" + rows(lambda v, i: f"{-v:.4f},{5 * i:.4f}"),
    "unit from the power": "Voltage (V),Current,Power (W)\n"
    + rows(lambda v, i: f"{v:.4f},{1e3 * i:.2f},{v * i:.3f}"),
    "setting beside the reading": "Set V,Voltage,Current\n"
    + rows(lambda v, i: f"{v + 3:.1f},{plain(v, i)}"),
    "shuffled": "V,I\n" + rows(plain, random.Random(1).sample(POINTS, 60)),
    "repeated, with results": "Volts, Amps\n"
    + 3 * (rows(plain) + "\n")
    + "Voc,43.3\nTotal,900,12\n",
    "there and back": "V,I\n" + rows(plain, POINTS + POINTS[::-1]),
    "paged": "".join("V (V),I (A)\n" + rows(plain, POINTS[n : n + 20]) for n in (0, 20, 40)),
    "bad rows": "V,I\nn/a,5\n"
    + rows(plain, POINTS[:30])
    + "OVER,OVER\n9.9E37,1\n"
    + rows(plain, POINTS[30:]),
    "unit first": "mV fwd,mA fwd\n" + rows(lambda v, i: f"{1e3 * v:.1f},{1e3 * i:.2f}"),
    "unit before a cell's letter": "U [V] cell A,I [mA] cell A\n"
    + rows(lambda v, i: f"{v:.4f},{1e3 * i:.2f}"),
    "unit between underscores": "V_light,I_uA_light\n"
    + rows(lambda v, i: f"{v:.4f},{1e6 * i:.0f}"),
    "unit run on": "VoltagemV,CurrentmA\n" + rows(lambda v, i: f"{1e3 * v:.1f},{1e3 * i:.2f}"),
    "names, units and comments": "Voltage,Current\nV,mA\nsample,sample\n"
    + rows(lambda v, i: f"{v:.4f},{1e3 * i:.2f}"),
    "names, units and statistics": "U,I,I\nV,mA,mA\nAvg,Std,Avg\n"
    + rows(lambda v, i: f"{v:.4f},{i:.3f},{1e3 * i:.2f}"),
    "light": "Bias (V),Light (mA)\n" + rows(lambda v, i: f"{v:.4f},{1e3 * i:.2f}"),
    "spreads": "V,dV,I,I_err,I max\n"
    + rows(lambda v, i: f"{v:.4f},0.1,{i:.5f},{i / 99:.4f},{i + 1:.2f}"),
    "a blank first row": "t,Voltage (V),Current (mA)\n0,,\n"
    + rows(lambda v, i: f"1,{v:.4f},{1e3 * i:.2f}"),
    "across, with more rows": "".join(
        f"{name}," + ",".join(f"{form(*p):.5f}" for p in POINTS) + "\n"
        for name, form in (
            ("Time (s)", lambda v, i: v / 9),
            ("Voltage (V)", lambda v, i: v),
            ("Current (mA)", lambda v, i: 1e3 * i),
            ("Power (W)", lambda v, i: v * i),
        )
    ),
    "across": "".join(
        f"{name}," + ",".join(f"{p[n]:.5f}" for p in POINTS) + "\n" for n, name in enumerate("VI")
    ),
}


def check(result):
    expected = {"voc": TRUE["v_oc"], "isc": TRUE["i_sc"], "pmp": TRUE["p_mp"]}
    assert {key: result.measured[key] for key in expected} == pytest.approx(expected, rel=2e-3)
    assert result.profile.curve().pmp == pytest.approx(TRUE["p_mp"], rel=1e-4)


@pytest.mark.parametrize("name", FILES)
def test_a_sweep_however_it_was_saved(tmp_path, name):
    (path := tmp_path / "sweep.txt").write_text(FILES[name], encoding="utf-8")
    check(pvemu.fit(path))


@pytest.mark.parametrize(
    ("heading", "factor", "encoding"),
    [
        ("Напряжение, В;Ток, мА", 1e3, "cp1251"),  # noqa: RUF001
        ("电压 (V);电流 (μA)", 1e6, "gb18030"),
        ("電圧 (V);電流 (mA)", 1e3, "cp932"),
        ("U (V);I (µA)", 1e6, "cp850"),
        ("U (V);I (µA)", 1e6, "utf-16"),
    ],
)
def test_encodings(tmp_path, heading, factor, encoding):
    text = f"{heading}\n" + rows(lambda v, i: f"{v:.4f};{factor * i:.3f}")
    (path := tmp_path / "sweep.csv").write_text(text, encoding=encoding)
    check(pvemu.fit(path))


def test_a_workbook_with_a_curve_on_each_sheet(tmp_path):
    book = Workbook()
    book.active.append(["Notes only"])
    for name, light in (("dim", 0.5), ("bright", 1)):
        sheet = book.create_sheet(name)
        for row in (["My panel"], [], ["Voltage", "Current"], *([v, i * light] for v, i in POINTS)):
            sheet.append(row)
    book.save(path := tmp_path / "sweep.xlsx")
    with pytest.raises(pvemu.InputError, match=r"1 dim \| 2 bright.*--curve"):
        pvemu.fit(path)
    check(pvemu.fit(path, curve="bright"))


@pytest.mark.parametrize(
    ("text", "flag", "answer"),
    [
        ("V (V),J (mA/cm2)\n" + rows(lambda v, i: f"{v:.4f},{5 * i:.4f}"), "--area", "200"),
        ("V,I\n" + rows(lambda v, i: f"{v:.4f},{1e3 * i:.2f}"), "--columns", "1,2:mA"),
        ("V,I (A)\n" + rows(lambda v, i: f"{1e3 * v:.1f},{i:.5f}"), "--columns", "1:mV,2"),
        (rows(lambda v, i: f"{v:.4f},{i:.5f},{v / 2 + 0.01:.4f}"), "--columns", "1,2"),
        (
            "id,V,I\n"
            + "".join(rows(lambda v, i, k=k: f"run{k},{plain(v, i / k)}") for k in (2, 1)),
            "--curve",
            "run1",
        ),
        (
            "V\tI\n"
            + rows(lambda v, i: f"{v + 1e-9:.3f}\t{i:.3f}", POINTS[2:58]).replace(".", ","),
            "--decimal",
            "comma",
        ),
    ],
)
def test_what_is_ambiguous_names_the_flag_that_settles_it(cli, tmp_path, text, flag, answer):
    (path := tmp_path / "sweep.csv").write_text(text)
    refused = cli("fit", path)
    assert (refused.code, flag in refused.err, refused.err.count("\n")) == (2, True, 1)
    assert cli("fit --json", path, flag, answer).json["measured"]["pmp"] == pytest.approx(
        TRUE["p_mp"], rel=2e-3
    )


def cell(form):
    """The panel's curve as a cell of 1.08 V and 20.8 mA/cm², as a source meter sweeps it."""
    volts = np.linspace(0, 1.04 * TRUE["v_oc"], 60)
    return rows(form, zip(volts / 40, -4 * i_from_v(volts, *CIRCUIT), strict=True))


def offered(path, **said):
    """The Isc that each answer comes to, with any further question answered in every way."""
    try:
        return [pvemu.fit(path, model="measured", **said).measured["isc"]]
    except pvemu.Question as question:
        return [isc for n in question.answers for isc in offered(path, **said | n.keywords)]


@pytest.mark.parametrize(
    ("text", "area", "answers"),
    [
        ("Area = 0.5 cm2\nVoltage,Current\n" + cell(plain), None, 6),
        ("FF,Area (cm2),Sun\n0.7,0.5,1\n\nV (V),J (mA/cm2)\n" + cell(plain), None, 1),
        (
            "Vdark,Jdark,Vlight,Jlight\n" + cell(lambda v, j: f"{v},{j + 21},{plain(v, j)}"),
            0.5,
            6,
        ),
        ("voltage,PM6 a,P3HT b\n" + cell(lambda v, j: f"{v:.4f},{j / 3:.4f},{j:.4f}"), 0.5, 12),
    ],
    ids=["no unit", "area beneath its name", "beside a dark curve", "samples that start with P"],
)
def test_a_cells_density_is_read_or_offered(tmp_path, text, area, answers):
    (path := tmp_path / "sweep.csv").write_text(text)
    found = offered(path, area=area)
    assert len(found) == answers
    assert pytest.approx(2e-3 * TRUE["i_sc"], rel=2e-3) in found


def test_a_large_cell_on_a_load_is_taken_in_amps(tmp_path):
    (path := tmp_path / "sweep.csv").write_text(
        "V,I\n" + rows(lambda v, i: plain(v / 70, max(i, 0)))
    )
    assert offered(path) == pytest.approx([TRUE["i_sc"]], rel=2e-3)


def test_a_comment_that_looks_like_a_voltage_heads_no_column(tmp_path):
    (path := tmp_path / "sweep.csv").write_text("Voltage,Current\nV,mA\nUser:,E0\n" + cell(plain))
    assert offered(path) == pytest.approx([4e-3 * TRUE["i_sc"]], rel=2e-3)


def test_several_areas_are_no_one_area(tmp_path):
    results = "FF,Area (cm2),Sun\n0.7,0.5,1\n0.7,0.1,1\n\n"
    (path := tmp_path / "sweep.csv").write_text(results + "V (V),J (mA/cm2)\n" + cell(plain))
    with pytest.raises(pvemu.Question, match="--area"):
        pvemu.fit(path)


def test_choosing_the_voltage_keeps_the_currents_unit(tmp_path):
    text = "V1,V2,I\n" + rows(lambda v, i: f"{v / 2:.4f},{plain(v, 10 * i)}")
    (path := tmp_path / "sweep.csv").write_text(text)
    assert offered(path, columns="current=3:0.1A") == pytest.approx([TRUE["i_sc"]] * 2, rel=2e-3)


def test_a_matrix_says_which_of_several_columns_it_uses(tmp_path):
    keys = [
        f"{key} {state}" for state in ("corrected", "raw") for key in ("Isc", "Voc", "Imp", "Vmp")
    ]
    lines = [",".join(["G", "Ambient temperature", "Module temperature", *keys])] + [
        f"{g},20,{t},{g / 200},{45 - t / 5},{g / 220},30,{g / 100},50,{g / 110},40"
        for g in (200, 1000)
        for t in (15, 50)
    ]
    (path := tmp_path / "matrix.csv").write_text("\n".join(lines))
    found = pvemu.fit(path)
    curve = found.profile.curve(1000, 25)
    assert (curve.isc, curve.voc) == pytest.approx((5, 40))
    assert sum(note.startswith("of 2 columns") for note in found.notes) == 5
    raw = pvemu.fit(path, columns="isc=8,voc=9,imp=10,vmp=11").profile.curve(1000, 25)
    assert (raw.isc, raw.voc) == pytest.approx((10, 50))
    path.write_text("\n".join(lines).replace("Voc raw", "Voc (V)"))
    assert pvemu.fit(path).measured["voc"] == 50


@pytest.mark.parametrize(
    "content",
    [
        b"",
        b"PK\x03\x04 not a workbook",
        random.Random(1).randbytes(5000),
        b"V,I\n" + b"".join(b"%d,%d\n" % (n, n) for n in range(20)),
        b"V,I\n" + b"".join(b"%d,0\n" % n for n in range(20)),
        b"V,I\n" + b"".join(b"%d,%d\n" % (n, 20 - n) for n in range(21)),
        b"V,I\n" + b"1,1\n" * 9,
        b"1,1\n" * 5_100_000,
    ],
    ids=["empty", "zip", "noise", "resistor", "dark", "line", "one point", "huge"],
)
def test_what_is_no_sweep_is_refused_in_one_line(cli, tmp_path, content):
    (path := tmp_path / "sweep.csv").write_bytes(content)
    result = cli("fit", path, "--output", tmp_path / "out.toml")
    assert (result.code, result.err.count("\n"), "sweep.csv" in result.err) == (2, 1, True)
    assert not (tmp_path / "out.toml").exists()


def test_the_profile_gives_the_sweep_in_the_sweeps_conditions(cli, tmp_path):
    (path := tmp_path / "sweep.csv").write_text(FILES["no header"])
    for model in ("single-diode", "measured"):
        saved = tmp_path / f"{model}.toml"
        flags = f"--irradiance 600 --temperature 50 --model {model} --plot"
        result = cli("fit", path, flags, tmp_path / "fit.png", "--output", saved)
        assert "is taken as the voltage" in result.err
        profile = pvemu.load_profile(saved)
        assert profile.curve().pmp == pytest.approx(TRUE["p_mp"], rel=1e-3)
        assert profile.curve(1000, 25).isc == pytest.approx(TRUE["i_sc"] / 0.6 / 1.0125, rel=1e-3)
    assert cli("fit", path, "--output", path).code == 2


@pytest.mark.parametrize(
    ("name", "least"),
    [
        ("rtc_france_33C", 7.7301e-4),
        ("pwp201_45C", 2.0530e-3),
        ("stm6_40_36_51C", 1.7219e-3),
        ("stp6_120_36_55C", 1.4251e-2),
    ],
)
def test_the_classic_curves_reach_their_published_least_error(data, cli, name, least):
    assert cli("fit --json", data / "iv" / "classic" / f"{name}.csv").json["rmse"] == pytest.approx(
        least, rel=5e-5
    )


def test_noisy_copies_give_the_known_parameters(data, tmp_path):
    from pvemu.files.profiles.profile import fitted_parameters

    true = np.loadtxt(data / "precise" / "case3a.csv", delimiter=",", skiprows=1)
    copy = json.loads((data / "precise" / "case3a.json").read_text())["IV Curves"][0]
    text = "".join(f"{v},{i}\n" for v, i in zip(copy["Voltages"], copy["Currents"], strict=True))
    (path := tmp_path / "noisy.csv").write_text(text)
    found = fitted_parameters(pvemu.fit(path, cells=72).profile)
    assert (found["photocurrent"], found["ideality"]) == pytest.approx((true[1], true[5]), rel=0.02)


@pytest.mark.parametrize(
    ("name", "curve", "isc", "voc", "pmp"),
    [
        ("esl_solar500_module.txt", None, 10.80, 50.304, 415.5),
        ("outdoor_day_with_shading.csv", "12:35:09", 5.762, 64.93, 292.7),
        ("outdoor_day_with_shading.csv", "10:55:08", 4.957, 65.6, 190.5),
        ("minimodule_plain.csv", None, 8.939, 3.858, 25.84),
        ("eload_current_first_polish.csv", None, 6.3, 4.341, 18.22),
        ("arduino_ina219_mA.csv", None, 0.0154, 5.32, 0.05922),
        ("lab_6cell_unshaded.dat", None, 0.184, 3.187, 0.433),
        ("keithley2400_hzb_six_curves.txt", "b_rev", 3.519e-3, 1.2128, 3.411e-3),
        ("empa_side_metadata.txt", None, 10.61e-3, 0.6215, 4.572e-3),
        ("lab_latin1_density.dat", None, 30.19e-3, 0.5786, 8.984e-3),
        ("biologic_eclab.mpt", None, 1.052e-3, 0.7344, 0.3785e-3),
        ("palmsens_utf16_uA.csv", "rising", 2.11e-3, 1.039, 1.418e-3),
        ("palmsens_utf16_uA.csv", "falling", 2.12e-3, 1.069, 1.517e-3),
    ],
)
def test_real_files(data, name, curve, isc, voc, pmp):
    result = pvemu.fit(data / "iv" / "real" / name, curve=curve, model="measured")
    replayed = result.profile.curve()
    assert [result.measured[key] for key in ("isc", "voc", "pmp")] == pytest.approx(
        [isc, voc, pmp], rel=0.005
    )
    assert (replayed.isc, replayed.voc, replayed.pmp) == pytest.approx((isc, voc, pmp), rel=0.005)


def test_a_real_sweep_that_is_no_pv_curve_is_flagged(data, cli):
    path = data / "iv" / "real" / "rigol_dl3031_bad_sweep.csv"
    assert "not a PV curve, as its fill factor is 0.09" in cli("fit", path).err
    assert cli("fit --force --model measured --json", path).json["measured"][
        "pmp"
    ] == pytest.approx(5.41, abs=0.01)


def test_the_regression_averages_groups_of_sweeps(tmp_path, cli):
    """Two groups, 2 % above and below Table I, as sweeps with the conditions in their names."""
    paper, files = pvemu.load_profile("tymchuk-group"), []
    for group, share in (("a", 1.02), ("b", 0.98)):
        (tmp_path / group).mkdir()
        for light, heat in ((600, 20), (600, 60), (900, 40), (1200, 20), (1200, 60)):
            curve = paper.curve(light, heat)
            points = [(v, share * curve.current(v)) for v in np.linspace(0, curve.voc, 40)]
            files.append(tmp_path / group / f"{light}Wm2_{heat}C.csv")
            files[-1].write_text("V (V),I (A)\n" + rows(plain, points))
    result = cli("fit --model regression --json", *files, "--output", tmp_path / "fit.toml").json
    checked = result["validation"]
    assert (checked["groups"], checked["measurements"]) == (2, 10)
    assert checked["coefficients"]["isc"] == pytest.approx(
        [1.384e-2, 1.689e-3, 1.924e-3, 1.233e-6], rel=0.01
    )
    assert checked["mean_error"] == pytest.approx(0.02, abs=0.002)
    fitted = pvemu.load_profile(tmp_path / "fit.toml")
    assert fitted.curve(800, 45).pmp == pytest.approx(paper.curve(800, 45).pmp, rel=0.002)
    assert "two temperatures" in cli("fit --model regression", *files[:2]).err
