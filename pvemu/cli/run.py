"""`pvemu run`"""

from contextlib import suppress
from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer
from typer import Option

from pvemu.cli import options, output, wiring
from pvemu.errors import InputError, PvemuError, require_positive

if TYPE_CHECKING:
    from pvemu.assembly.emulator import Emulator

_REFRESH_SECONDS = 0.1


def run(
    context: typer.Context,
    profile: options.ProfileName,
    resource: options.Resource = None,
    driver: options.Driver = None,
    channel: options.Channel = None,
    visa_library: options.VisaLibrary = None,
    no_guard: options.NoGuard = False,
    duration: Annotated[
        float | None,
        Option(
            metavar="SECONDS",
            help="Time from output on. Without it, until Ctrl-C or the scenario's end.",
        ),
    ] = None,
    irradiance: options.Irradiance = None,
    temperature: options.Temperature = None,
    segments: options.Segments = None,
    shade: options.Shade = None,
    scenario: Annotated[
        str | None, Option(metavar="FILE|KIND", help=f"Light over time. {options.SCENARIO_FORMS}")
    ] = None,
    speed: Annotated[float, Option(metavar="TIMES", help="Play it so much faster.")] = 1.0,
    loop: Annotated[bool, Option("--loop", help="Start it again at its end.")] = False,
    start: options.Start = None,
    end: options.End = None,
    columns: options.WeatherColumns = None,
    decimal: options.Decimal = None,
    date_order: options.DateOrder = None,
    max_voltage: options.MaxVoltage = None,
    max_current: options.MaxCurrent = None,
    scale_to_fit: options.ScaleToFit = False,
    controller: options.Controller = "auto",
    kp: Annotated[float | None, Option(metavar="GAIN", help="pi's proportional gain.")] = None,
    ki: Annotated[
        float | None, Option(metavar="GAIN", help="pi's integral gain, per second.")
    ] = None,
    instrument: options.Instrument = None,
    load: Annotated[
        str | None,
        Option(
            metavar="KIND:VALUE",
            help=f"What the simulator or an electronic load draws as: {options.LOAD_FORMS}. "
            "Without it, the simulator has a matched resistor.",
        ),
    ] = None,
    plant: options.PlantSettings = None,
    fast: options.Fast = False,
    load_resource: options.LoadResource = None,
    load_driver: options.LoadDriver = None,
    load_instrument: options.LoadInstrument = None,
    readback: options.Readback = "supply",
    log: Annotated[
        Path | None, Option(metavar="CSV", help="Write every reading to a file.")
    ] = None,
    expect_error: Annotated[
        float | None, Option(metavar="PERCENT", help="Exit with 4 if the curve error is higher.")
    ] = None,
    trace: options.Trace = False,
    as_json: options.AsJson = False,
) -> None:
    """Make the supply at --resource, or else the simulator, behave as a panel."""
    from pvemu.cli import status

    require_positive("--duration", duration)
    require_positive("--expect-error", expect_error, or_zero=True)
    if fast and duration is None and resource is None and (scenario is None or loop):
        raise InputError("--fast would never end; add --duration SECONDS")
    if scenario is None and (speed != 1 or loop or start or end or columns or date_order):
        raise InputError("--speed, --loop, --start and --end belong to a scenario; add --scenario")
    panel = options.read_profile(profile, segments, shade)
    weather = wiring.read_scenario(context.params, panel, log) if scenario else None
    with wiring.emulator_from(context.params, panel, weather) as emulator:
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
    elif stop_signal and (duration is not None or (scenario and not loop)):
        code = 128 + stop_signal  # a timed run that was cut short must not pass in CI
    with suppress(OSError):  # a lost terminal must not hide the problem
        output.show(status.closing_lines(emulator, summary, fault), as_json)
    result = {
        **asdict(summary),
        "profile": emulator.profile.name,
        "instrument": emulator.identity,
        "driver": emulator.driver,
        "ovp": emulator.ovp,
        "notices": emulator.notices,
        "simulated": emulator.simulated,
        "voltage_scale": emulator.scale[0],
        "current_scale": emulator.scale[1],
    }
    output.conclude(result, problem, code, as_json)


def _emulate(
    emulator: "Emulator", duration: float | None, log: Path | None, live: bool
) -> tuple[int | None, PvemuError | None]:
    """Run until the time is up, a signal or a fault, and return the last two."""
    from pvemu.cli import status

    for line in status.opening_lines(emulator, until_stopped=duration is None):
        output.note(line)
    with wiring.stop_requests() as received:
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
