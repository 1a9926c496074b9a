"""The split of the loss by cause, and the four open trackers' known weaknesses."""

import json
import re

import numpy as np
import pytest

import pvemu
from pvemu.trials.losses import CAUSES
from tests.support.logs import RELEASED
from tests.support.open_firmware import Fugu, LibreSolar, MakerPower, SpaceLab

PANEL = pvemu.load_profile("demo")
CURVE = PANEL.curve()


class Visiting(pvemu.Tracker):
    period = 0.25

    def __init__(self, *volts):
        self.volts = list(volts)

    def step(self, voltage, current):
        self.volts.append(self.volts.pop(0))
        return self.volts[0]


def run(load, tests, **options):
    with pvemu.Emulator("demo", instrument="ideal", load=load, fast=True) as emulator:
        return pvemu.mppt_test(emulator, tests, quick=True, **options)


def reviewed(folder, load, profile=PANEL, instrument="ideal"):
    with pvemu.Emulator(profile, instrument=instrument, load=load, fast=True) as emulator:
        emulator.run(10, log=folder / "log.csv")
    return pvemu.open_log(folder / "log.csv").span(5, 10)


@pytest.mark.parametrize(
    ("cause", "volts", "shade"),
    [
        ("not_running", [25], None),
        ("below_peak", [15], None),
        ("above_peak", [19.5], None),
        ("dithering", [17.1, 18.1], None),
        ("wrong_hill", [19], [[1, 1, 0.3]]),
    ],
)
def test_each_cause_alone(tmp_path, cause, volts, shade):
    profile = PANEL.with_shade(shade)
    span, curve = reviewed(tmp_path, Visiting(*volts), profile), profile.curve()
    lost = (curve.pmp - np.mean([v * curve.current(v) for v in volts])) * 5 / 3600
    expected = dict.fromkeys(CAUSES, 0) | {cause: lost}
    assert span.losses_wh == pytest.approx(expected, abs=0.01 * lost)
    ((drawn_volts, drawn_amps),) = span.curves
    assert drawn_amps == pytest.approx(curve.current(drawn_volts), abs=0.01)


def test_a_swing_about_the_wrong_voltage_is_split(tmp_path):
    losses = reviewed(tmp_path, Visiting(17.0, 17.4)).losses_wh
    # Near the peak the loss is quadratic: 0.4 V squared is away, and 0.2 V squared is dithering.
    assert losses["below_peak"] / losses["dithering"] == pytest.approx(4, rel=0.03)


def test_a_swing_within_one_reading_is_dithering(tmp_path):
    tracker = Visiting(16.6, 18.6)
    tracker.period = 0.001
    losses = reviewed(tmp_path, tracker).losses_wh
    assert losses["dithering"] > 0.99 * sum(losses.values()) > 0


def test_the_device_is_not_blamed_for_the_bench(tmp_path):
    span = reviewed(tmp_path, "charger:po,rate=100", instrument="rigol-dp832")
    assert span.bench_limited_seconds == pytest.approx(5)
    assert span.losses_wh["bench"] == pytest.approx(span.available_energy_wh - span.energy_wh)


@pytest.mark.parametrize(
    ("kind", "tests", "weakness"),
    [
        (LibreSolar, "startup", "Start-up.* was not running"),  # it rests for 60 s
        (Fugu, "temperature", "Hot, 75 °C.* (was not running|too high)"),  # it stops at 15.4 V
        (MakerPower, "temperature", "Hot, 75 °C.* was not running.* 17.9 V.* 100.00 %"),
        (SpaceLab, "startup", "Start-up.* was not running.* 99.9"),  # it backs away from 0 W
    ],
)
def test_an_open_trackers_report_opens_with_its_weakness(tmp_path, kind, tests, weakness):
    result = run(kind(), tests, output=tmp_path)
    assert re.search(weakness, result.largest_losses[0])
    page = (tmp_path / "report.html").read_text(encoding="utf-8")
    first = re.search(r'<li>(.*?)<a href="#(row-\d+)">', page)
    assert re.search(weakness, first[1])
    assert f'<figure id="{first[2]}">' in page
    log = pvemu.open_log(tmp_path / "log.csv")
    for row in result.rows:
        assert sum(row.losses_wh.values()) == pytest.approx(row.available_energy_wh - row.energy_wh)
        assert (len(row.duty), list(row.shown)) == (len(row.trace), list(kind.shows))
        span = log.span(row.log_time, row.log_time + row.scored_seconds)
        assert span.losses_wh == pytest.approx(row.losses_wh, abs=2e-3 * row.available_energy_wh)


def test_a_result_that_lacks_a_weighted_level_has_no_weighted_figure(tmp_path):
    result = json.loads((RELEASED / "unfinished" / "result.json").read_text(encoding="utf-8"))
    (tmp_path / "result.json").write_text(json.dumps(result | {"planned": {"static": 2}}))
    assert pvemu.compare_tests(tmp_path).efficiencies["european"] == [None]
