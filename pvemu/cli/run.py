"""`pvemu run`"""

import signal
from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer
from typer import Option

from pvemu.cli import options, output
from pvemu.errors import InputError, PvemuError, require_positive

if TYPE_CHECKING:
    from pvemu.assembly.emulator import Emulator

_REFRESH_SECONDS = 0.1


def run(
    profile: options.ProfileName,
    resource: options.Resource = None,
    driver: options.Driver = None,
    channel: options.Channel = None,
    visa_library: options.VisaLibrary = None,
    no_guard: options.NoGuard = False,
    duration: Annotated[
        float | None,
        Option(metavar="SECONDS", help="Time from output on. Without it, until Ctrl-C."),
    ] = None,
    irradiance: options.Irradiance = None,
    temperature: options.Temperature = None,
    segments: options.Segments = None,
    shade: options.Shade = None,
    max_voltage: Annotated[
        float | None, Option(metavar="VOLTS", help="Refuse a panel whose Voc is higher.")
    ] = None,
    max_current: Annotated[
        float | None, Option(metavar="AMPS", help="Refuse a panel whose Isc is higher.")
    ] = None,
    scale_to_fit: Annotated[
        bool, Option("--scale-to-fit", help="Shrink a panel that exceeds the supply or the limits.")
    ] = False,
    controller: Annotated[
        str, Option(metavar="auto|pi", help="auto suits any load; pi is a plain current loop.")
    ] = "auto",
    kp: Annotated[float | None, Option(metavar="GAIN", help="pi's proportional gain.")] = None,
    ki: Annotated[
        float | None, Option(metavar="GAIN", help="pi's integral gain, per second.")
    ] = None,
    instrument: options.Instrument = None,
    load: Annotated[
        str | None,
        Option(
            metavar="KIND:VALUE",
            help=f"The simulator's load: {options.LOAD_FORMS}. Without it, a matched resistor.",
        ),
    ] = None,
    plant: options.PlantSettings = None,
    fast: Annotated[
        bool, Option("--fast", help="Run the simulator in virtual time: quick and repeatable.")
    ] = False,
    log: Annotated[
        Path | None, Option(metavar="CSV", help="Write every reading to a file.")
    ] = None,
    expect_error: Annotated[
        float | None, Option(metavar="PERCENT", help="Exit with 4 if the curve error is higher.")
    ] = None,
    trace: Annotated[bool, Option("--trace", help="Show the SCPI traffic.")] = False,
    as_json: options.AsJson = False,
) -> None:
    """Make the supply at --resource, or else the simulator, behave as a panel."""
    from pvemu.assembly.emulator import Emulator
    from pvemu.cli import status

    require_positive("--duration", duration)
    require_positive("--expect-error", expect_error, or_zero=True)
    if fast and duration is None and resource is None:
        raise InputError("--fast would never end; add --duration SECONDS")
    with (
        output.notes_from_the_loop(lossless=fast) as later,
        Emulator(
            options.read_profile(profile, segments, shade),
            resource=resource,
            driver=driver,
            channel=channel,
            visa_library=visa_library,
            guard=not no_guard,
            instrument=instrument,
            load=load,
            plant=options.parse_plant(plant),
            fast=fast,
            irradiance=irradiance,
            temperature=temperature,
            controller=controller,
            kp=kp,
            ki=ki,
            max_voltage=max_voltage,
            max_current=max_current,
            scale_to_fit=scale_to_fit,
            on_notice=lambda notice: later.note(f"warning: {notice}"),
            trace=later.note if trace else None,
        ) as emulator,
    ):
        later.flush()
        stop_signal, fault = _emulate(emulator, duration, log, live=not (trace or fast))

    summary = emulator.summary
    if summary is None:
        assert fault is not None
        raise fault
    code, problem = 0, None
    if fault is not None:
        code, problem = output.exit_code(fault), str(fault)
    elif expect_error is not None and 100 * summary.curve_error > expect_error:
        code = output.FAILED_CHECK
        problem = (
            f"the curve error of {100 * summary.curve_error:.3g} % exceeds "
            f"--expect-error {expect_error:g}"
        )
    elif stop_signal and duration is not None:
        code = 128 + stop_signal  # a timed run that was cut short must not pass in CI
    try:
        output.show(status.closing_lines(emulator, summary, fault), as_json)
    finally:
        if problem:
            output.note(f"error: {problem}")
    if as_json:
        output.show_json(
            {
                **asdict(summary),
                "profile": emulator.profile.name,
                "instrument": emulator.identity,
                "driver": emulator.driver,
                "ovp": emulator.ovp,
                "notices": emulator.notices,
                "simulated": emulator.simulated,
                "voltage_scale": emulator.scale[0],
                "current_scale": emulator.scale[1],
                **({"error": problem} if problem else {}),
            }
        )
    raise typer.Exit(code)


def _emulate(
    emulator: "Emulator", duration: float | None, log: Path | None, live: bool
) -> tuple[int | None, PvemuError | None]:
    """Run until the time is up, a signal or a fault, and return the last two."""
    from pvemu.cli import status
    from pvemu.control.exits import TERMINATION_SIGNALS, handling

    for line in status.opening_lines(emulator, until_stopped=duration is None):
        output.note(line)
    received: list[int] = []
    # A signal only asks for the end, so a second Ctrl-C cannot cut the switching off short.
    with handling((signal.SIGINT, *TERMINATION_SIGNALS), received.append):
        try:
            emulator.start(duration, log=log)
            with status.status_line(live) as show:
                while emulator.running and not received:
                    show(emulator)
                    emulator.wait(_REFRESH_SECONDS)
            emulator.stop()
        except PvemuError as fault:
            return None, fault
    return (received[0] if received else None), None
