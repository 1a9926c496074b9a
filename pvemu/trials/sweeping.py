"""Steps a load across the emulator, or across a real panel."""

from collections.abc import Callable
from contextlib import ExitStack

import numpy as np

from pvemu.bench.bench_file import BenchLike, bench_from
from pvemu.control.exits import exiting_on_termination
from pvemu.devices.parsing import Passive
from pvemu.errors import InputError, InstrumentError, require_positive
from pvemu.station.connector import Reporter, lone_load
from pvemu.station.emulator import Emulator
from pvemu.station.output import Output
from pvemu.trials.sweep import USUAL_POINTS, Sweep, sweep_voltages
from pvemu.units import percent

# Time for a load to act and for its meter to show it.
_LOAD_SECONDS = 0.5
# The loop settles within ten meter refreshes or command cycles.
_SETTLING_PERIODS = 10
_POLL_SECONDS = 0.1
_LEAST_VOC = 0.3
_STEADY_LIGHT = 0.02

OnPoint = Callable[[float, float], None]


def sweep(
    emulator: Emulator,
    *,
    points: int = USUAL_POINTS,
    dwell: float | None = None,
    on_point: OnPoint | None = None,
    cancelled: Callable[[], bool] = lambda: False,
) -> Sweep:
    """Check that the emulator follows its curve, by stepping an electronic load along it.

    It switches on, holds each of `points` voltages for `dwell` seconds, and switches off.
    """
    require_positive("--dwell", dwell)
    station, output = emulator.station, emulator.station_output
    source, measured = output.source, list[tuple[float, float]]()
    if not source.can_set_load:
        raise InputError("a sweep needs an electronic load on the bench; give its address")
    with (
        source.restoring_the_load(),
        output.temporary_plan(output.plan._replace(playback=None)),
        ExitStack() as cleanup,
    ):
        if (curve := emulator.curve).voc == 0:
            raise InputError("the panel is dark, and has no curve to sweep; give it some light")
        stops = [Passive("battery", (volts, 0.0)) for volts in sweep_voltages(curve.voc, points)]
        source.wire(Passive("open"))
        cleanup.callback(station.end_runs, [output])
        station.start([output], cancelled=cancelled)
        for device in (Passive("open"), *stops):
            source.wire(device)
            if not output.running or not _wait(emulator, dwell or _usual_dwell(output), cancelled):
                break
            sample, reading = emulator.sample, source.pair and source.pair.reading
            assert sample is not None
            measured.append(reading[1:] if reading else (sample.voltage, sample.current))
            if on_point:
                on_point(*measured[-1])
    volts, amps = np.reshape(measured, (-1, 2)).T
    return Sweep(
        voltages=volts,
        currents=amps,
        meter=(source.load or source).identity,
        complete=len(measured) == points,
        intended=curve,
        loop_hz=emulator.summary.loop_hz if emulator.summary else 0.0,
    )


def _usual_dwell(output: Output) -> float:
    summary, timing = output.summary, output.source.timing
    assert summary is not None
    # A cycle that writes a setting is longer than the usual one.
    period = max(timing.meter_period, 1.5 / summary.loop_hz + timing.setpoint_delay)
    return _LOAD_SECONDS + _SETTLING_PERIODS * period


def _wait(emulator: Emulator, seconds: float, cancelled: Callable[[], bool]) -> bool:
    """Until the bench has settled and the load has been read since. False if it was stopped."""
    source = emulator.station_output.source
    pair, end = source.pair, source.clock.now() + seconds
    while emulator.running and not cancelled():
        if (left := end - source.clock.now()) > 0:
            if pair:
                pair.forget_reading()
        elif pair is None or pair.has_reading():
            return True
        emulator.wait(min(left, _POLL_SECONDS) if left > 0 else _POLL_SECONDS / 10)
    return False


def sweep_panel(
    load_resource: str | None = None,
    *,
    bench: BenchLike | None = None,
    name: str | None = None,
    load_driver: str | None = None,
    visa_library: str | None = None,
    guard: bool | None = None,
    points: int = USUAL_POINTS,
    dwell: float | None = None,
    on_point: OnPoint | None = None,
    cancelled: Callable[[], bool] = lambda: False,
    trace: Callable[[str], None] | None = None,
) -> Sweep:
    """Record the curve of a real panel that is wired to an electronic load."""
    require_positive("--dwell", dwell)
    sweep_voltages(1.0, points)  # refused before anything is connected
    no_guard = None if guard is None else not guard
    chosen = bench_from(
        bench, name=name, load_driver=load_driver, visa_library=visa_library, no_guard=no_guard
    ).only
    if not (load_resource := load_resource or chosen.load_resource):
        raise InputError("give a PROFILE to emulate, or for a real panel only --load-resource")
    chosen, notes = chosen.changed(load_resource=load_resource), list[str]()
    with ExitStack() as cleanup:
        cleanup.enter_context(exiting_on_termination())
        load = cleanup.enter_context(lone_load(chosen, Reporter(notes.append, trace)))
        clock = load.connection.clock

        def read_at(volts: float | None) -> tuple[float, float]:
            if volts is not None:
                load.draw("voltage", volts)
            end = clock.now() + (dwell or _LOAD_SECONDS)
            while (left := end - clock.now()) > 0 and not cancelled():
                voltage, current = load.measure()
                load.require_within_ratings(voc, current, voltage * current)
                clock.sleep(min(left, _POLL_SECONDS))
            load.check()
            return load.measure()

        voc = 0.0
        measured = [read_at(None)]
        if (voc := measured[0][0]) < _LEAST_VOC:
            raise InstrumentError(
                f"the load at {load_resource} sees {voc:.3g} V; check the panel's wiring, its "
                "polarity and the light"
            )
        load.require_within_ratings(voc, 0, 0)
        stops = sweep_voltages(voc, points)
        for volts in stops:
            point = read_at(volts)
            if cancelled():
                break
            measured.append(point)
            if on_point:
                on_point(*point)
        else:
            # The best point again shows whether the light has held.
            best = int(np.argmax(np.prod(measured[1:], axis=1)))
            before = measured[best + 1][1]
            change = read_at(stops[best])[1] / before - 1 if before else 0.0
            if abs(change) > _STEADY_LIGHT:
                notes.append(f"the light changed by {percent(change)} meanwhile; sweep again")
    voltages, currents = np.transpose(measured)
    return Sweep(
        voltages=voltages,
        currents=currents,
        meter=load.identity,
        complete=len(measured) == points,
        notes=tuple(notes),
    )
