"""Each part of `auto` alone: what the meter says, what the load is, and which limits follow."""

import random

import pytest
from scipy.optimize import brentq

import pvemu
from pvemu.control.corner import Corner
from pvemu.control.device_speed import SpeedWatch
from pvemu.control.follow import follow
from pvemu.control.load import LEVEL, UPRIGHT, Kind, Load, LoadIdentifier
from pvemu.control.meter import Meter, Motion, Observation
from pvemu.control.moves import Move, MoveFinder
from pvemu.control.series import SeriesParts
from pvemu.control.supply import Point, Reading, Setpoint

CURVE = pvemu.load_profile("demo").curve()
OPEN = Setpoint(CURVE.voc, CURVE.isc)
NONE = SeriesParts()


def seen(time, volts, amps, limits=OPEN, motion=Motion.ARRIVED):
    band = Point(0.01, 0.002)
    return Observation(time, 0.01, motion, Point(volts, amps), band, Setpoint(*limits), 1.0, 0.2)


def watch(points, limits=OPEN, cycle=0.01):
    meter = Meter()
    return [
        meter.observe(Reading(n * cycle, *point), CURVE, limits, 0.0)
        for n, point in enumerate(points, 1)
    ]


def test_the_meter_calls_a_dead_output_blank():
    assert {each.motion for each in watch([(0.0, 0.0)] * 5)} == {Motion.BLANK}


def test_the_meter_waits_out_a_transient_and_reports_one_arrival():
    falling = [(10 + 8 * 0.5**n, 3.0) for n in range(30)]
    observed = watch([(18.0, 3.0)] * 10 + falling)[10:]
    first = next(each for each in observed if each.motion is Motion.ARRIVED)
    assert first.point.voltage < 11
    assert observed[2].motion is Motion.MOVING
    assert observed[-1].motion is Motion.STEADY


def test_the_meter_averages_noise_that_it_has_learnt():
    gauss = random.Random(1).gauss
    observed = watch([(CURVE.voc + gauss(0, 0.02), 1.0) for _ in range(600)])[400:]
    assert sum(each.motion is Motion.STEADY for each in observed) > 190
    assert 0.06 < observed[-1].band.voltage < 0.13  # three to six and a half sigma


def test_the_meter_times_a_refresh_that_is_slower_than_the_link():
    observed = watch([(10.0 + n // 25, 3.0) for n in range(200)])
    assert observed[-1].response > 0.25 > watch([(10.0, 3.0)] * 200)[-1].response


@pytest.mark.parametrize(
    ("observations", "kind"),
    [
        ([(CURVE.voc, 0.0, OPEN)], Kind.IDLE),
        ([(12.0, CURVE.isc, OPEN)], Kind.STIFF),
        ([(CURVE.voc, 1.0, OPEN)], Kind.STARTING),
        ([(CURVE.voc, 1.0, OPEN), (21.4, 1.0, (21.4, CURVE.isc))], Kind.SOFT),
        ([(19.0, 1.8, (CURVE.voc, 1.8)), (18.95, 1.0, (CURVE.voc, 1.0))], Kind.STIFF),
        ([(6.0, 1.8, OPEN), (12.0, 1.8, OPEN)], Kind.SOFT),
    ],
)
def test_the_load_is_told_by_its_answers(observations, kind):
    identifier = LoadIdentifier()
    for time, each in enumerate(observations):
        load = identifier.update(seen(time, *each), CURVE)
    assert load.kind is kind


@pytest.mark.parametrize("ohms", [2, 5, 8, 40])
def test_a_resistor_is_aimed_at_its_crossing_with_the_curve(ohms):
    volts = brentq(lambda v: CURVE.current(v) - v / ohms, 0, CURVE.voc)
    point, by_current = Point(0.5 * volts, 0.5 * volts / ohms), volts < CURVE.vmp
    load = Load(Kind.STIFF if by_current else Kind.SOFT, point, Point(ohms, 1.0))
    wanted = follow(load, seen(0, *point), CURVE, Setpoint(*point), NONE)
    aimed = wanted.current * ohms if by_current else wanted.voltage
    assert aimed == pytest.approx(volts, rel=0.02)


def test_one_limit_holds_the_load_and_the_other_stands_open():
    battery = follow(Load(Kind.STIFF, Point(19, 1), UPRIGHT), seen(0, 19, 1), CURVE, OPEN, NONE)
    assert battery == pytest.approx((CURVE.voc, CURVE.current(19)), rel=0.002)
    near = Point(CURVE.voltage(1) + 0.15, 1)
    parts = SeriesParts(0.5, 0.3)
    sink = follow(Load(Kind.SOFT, near, LEVEL), seen(0, *near), CURVE, OPEN, parts)
    assert sink == pytest.approx((CURVE.voltage(1) + 0.8, CURVE.isc), abs=0.01)


def paces(period, steps=60):
    """A device that climbs away from its peak at the current limit."""
    moves, pace, found = MoveFinder(), SpeedWatch(), set()
    for n in range(steps):
        each = seen(n * period, 18.5 + 0.04 * n, 1.5, (CURVE.voc, 1.5))
        pace.update(
            each,
            moves.update(each, CURVE),
            CURVE,
            Load(Kind.STIFF, each.point),
            caught=False,
            sloped=False,
        )
        found.add(pace.outruns)
    return found


def test_a_device_outruns_the_loop_only_if_it_moves_before_the_answer():
    assert True in paces(0.1)
    assert paces(1.0) == {False}


@pytest.mark.parametrize("parts", [NONE, SeriesParts(0.9, 0.4)])
def test_a_corner_is_under_the_curve_whatever_the_device_does(parts):
    dice, corner, limits = random.Random(2), Corner(), Setpoint(0, 0)
    for n in range(2000):
        at_device = Setpoint(limits.voltage - parts.drop(limits.current), limits.current)
        amps = dice.choice([0, dice.random(), 1, 1, 1]) * limits.current
        each = seen(n / 20, at_device.voltage - dice.expovariate(5), amps, at_device)
        corner.update(each, Move(True, 0.05, resting_for=0), CURVE, parts)
        limits = corner.limits(CURVE, limits, parts)
        assert limits.current <= CURVE.current(limits.voltage - parts.drop(limits.current)) + 1e-9
        assert limits.voltage <= CURVE.voc + 1e-9
