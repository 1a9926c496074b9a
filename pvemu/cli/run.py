"""`pvemu run`"""

from contextlib import closing, suppress
from pathlib import Path
from typing import Any

from pvemu.cli import flags, options, output
from pvemu.cli.flag_groups import BenchFlags, ScenarioFileFlags
from pvemu.cli.options import Given, argument, flag, switch, with_flags
from pvemu.errors import InputError, PvemuError, once_confirmed_off, require_positive

_STATUS_LINE_SECONDS = 1


@with_flags(BenchFlags, ScenarioFileFlags)
def run(
    given: Given,
    profiles: list[str] = argument(
        "PROFILE...", f"{options.PROFILE_FORMS} With several outputs, one for all or one for each."
    ),
    duration: float | None = flag(
        "SECONDS", "Switch off after so long. Without it, at Ctrl-C or the scenario's end."
    ),
    irradiance: list[float] | None = options.IRRADIANCE,
    temperature: list[float] | None = options.TEMPERATURE,
    segments: list[str] | None = options.SEGMENTS,
    shade: list[str] | None = options.SHADE,
    scenario: list[str] | None = flag("FILE|KIND", f"Light over time. {options.SCENARIO_FORMS}"),
    speed: float = flag("TIMES", "Play the scenario so many times faster.", default=1.0),
    loop: bool = switch("--loop", "Repeat the scenario at its end."),
    kp: float | None = flag("GAIN", "The proportional gain of --controller pi."),
    ki: float | None = flag("GAIN", "The integral gain of --controller pi, per second."),
    load: list[str] | None = options.LOADS,
    log: Path | None = flag("CSV", "Write every reading to this file, for `pvemu review`."),
    expect_error: float | None = flag(
        "PERCENT",
        "Exit with code 4 if the readings stray further than this from the panel's curve (rms).",
    ),
    trace: bool = options.TRACE,
) -> None:
    """Make the supply at --resource, or else the simulator, behave as a panel.

    With several outputs, give --scenario, --shade, --irradiance, --temperature, --load, a limit
    or a series part once for all of them, or once for each.
    """
    from pvemu.bench.bench import naming, one_each
    from pvemu.cli import status
    from pvemu.station.plan import make_plan

    require_positive("--duration", duration)
    require_positive("--expect-error", expect_error, or_zero=True)
    bench = flags.read_bench(given, len(profiles))
    if profiles[1:] and not bench.several:
        raise InputError(
            f"there are {len(profiles)} profiles and one output; add --channel 1,2, or a --bench "
            "with an [[output]] for each"
        )

    def each(name: str) -> list[Any]:
        """A flag is given once for all outputs, or once for each. With one, the last counts."""
        values = given[name] or [None]
        return one_each(f"--{name}", values if bench.several else values[-1:], len(bench.chosen))

    scenarios = [None if name == "none" else name for name in each("scenario")]
    timed = duration is not None or (all(scenarios) and not loop)
    if bench.fast and not timed:
        raise InputError("--fast would never end; add --duration SECONDS")
    if not any(scenarios) and (speed != 1 or loop or given["start"] or given["end"]):
        raise InputError("--speed, --loop, --start and --end belong to a scenario; add --scenario")
    names = one_each("PROFILE", profiles, len(bench.chosen))
    panels = list(map(flags.read_profile, names, each("segments"), each("shade")))
    weather = [
        flags.read_scenario(given | {"scenario": name}, panel, log) if name else None
        for name, panel in zip(scenarios, panels, strict=True)
    ]
    conditions = each("irradiance"), each("temperature"), weather
    plans = []
    for setup, panel, light, heat, scene in zip(bench.chosen, panels, *conditions, strict=True):
        with naming(setup.name if bench.several else None):
            plans.append(make_plan(panel, light, heat, scene, speed, loop))
    if not any(scenarios):
        flags.note_unheeded(given, flags.TABLE_FLAGS)
    fault, live = None, None if trace or bench.fast else _STATUS_LINE_SECONDS
    with flags.open_station(bench, plans, trace) as station:
        status.note_opening(station, map(status.opening_lines, station.outputs))
        if duration is None:
            output.note("Press Ctrl-C to switch off.")
        try:
            with flags.stop_requests() as received, closing(station):
                station.start(None, duration, log, cancelled=lambda: bool(received))
                status.follow(station, station.wait, lambda: station.running and not received, live)
        except PvemuError as error:
            fault = error if station.unconfirmed else once_confirmed_off(error)

    errors = {one.name: 100 * one.summary.curve_error for one in station.outputs if one.summary}
    if fault is not None and not errors:
        raise fault
    code, problem = 0, None
    if fault is not None:
        code, problem = output.exit_code(fault), str(fault)
    elif expect_error is not None and errors and max(errors.values()) > expect_error:
        code, worst = output.FAILED_CHECK, max(errors, key=errors.__getitem__)
        problem = f"output {worst}: " * station.named + (
            f"the curve error of {errors[worst]:.3g} % exceeds --expect-error {expect_error:g}"
        )
    elif received and timed:
        code = 128 + received[0]  # a timed run that was cut short must not pass in CI
    with suppress(OSError):  # a lost terminal must not hide the problem
        for one in station.outputs:
            output.show(*status.closing_lines(station, one))
    results = [status.result_of(station, one) for one in station.outputs]
    output.conclude({"outputs": results} if station.named else results[0], problem, code)
