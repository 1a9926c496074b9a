"""What `pvemu run` and `pvemu serve` tell the user before, during and after a run."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import asdict

from pvemu.cli.output import cause_then_remedy, note, note_each
from pvemu.cli.progress import live_line
from pvemu.files.profiles.profile import conditions_text, lit_in_lux
from pvemu.station.output import Output
from pvemu.station.station import Station
from pvemu.station.switch import OutputState
from pvemu.units import LUX_PER_W_M2, efficiency_text, percent, quantity, seconds_text

_REFRESH_SECONDS = 0.1
# For an output whose loop is not running.
_WORDS = {
    **dict.fromkeys(OutputState, "switching"),
    OutputState.OFF: "off",
    OutputState.ON: "ON at the supply, with no control",
    OutputState.UNCONFIRMED: "NOT confirmed off",
}


def opening_lines(output: Output, *, has_panel: bool = True) -> Iterator[str]:
    curve, conditions, _ = output.scaled.target
    source, profile = output.source, output.plan.profile
    kind = "no hardware" if output.setup.simulated else f"driver {source.driver}"
    yield f"Supply  {source.identity} ({kind})"
    yield (
        f"Panel   {profile.name} at {conditions_text(profile, conditions)}: "
        f"Voc {quantity(curve.voc, 'V')}, "
        f"Isc {quantity(curve.isc, 'A')}, Pmp {quantity(curve.pmp, 'W')}"
        if has_panel
        else "Panel   none until a client sends a curve"
    )
    if load := source.load:
        yield f"Load    {load.identity}"
    if playback := output.plan.playback:
        scenario = playback.scenario
        yield f"Light   {scenario.name}, {seconds_text(scenario.duration)} long"
        yield from (f"        {remark}" for remark in scenario.notes)
    volts, amps = output.scaled.scale
    if volts * amps != 1:
        yield (
            f"Scaled  to fit: voltage to {100 * volts:.4g} %, current to {100 * amps:.4g} %, "
            f"power to {100 * volts * amps:.4g} % of the profile's"
        )


def note_opening(
    station: Station, lines: Iterable[Iterable[str]], heading: str = "Output {name}"
) -> None:
    """Each output's lines, below a heading if it has to be named."""
    for number, (output, own) in enumerate(zip(station.outputs, lines, strict=True), start=1):
        if station.named:
            note(heading.format(name=output.name, number=number))
        note_each("  " * station.named, own)


def follow(
    station: Station,
    wait: Callable[[float], None],
    going: Callable[[], bool],
    line_seconds: int | None,
) -> None:
    """Show the readings for as long as it is `going`. With no `line_seconds`, only wait."""
    with live_line(line_seconds or 0) as show:
        while going():
            if line_seconds:
                show(lambda: _status_lines(station))
            wait(_REFRESH_SECONDS)


def _status_lines(station: Station) -> str:
    width = max(len(output.name) for output in station.outputs)
    return "\n".join(
        f"{output.name:{width}} " * station.named
        + (_status_text(output) if output.running else f"Output {_WORDS[output.state]}")
        for output in station.outputs
    )


def _status_text(output: Output) -> str:
    sample, summary, curve = output.sample, output.summary, output.scaled.target.curve
    if sample is None or summary is None:
        return ""
    fields = (
        quantity(sample.voltage, "V", curve.voc).rjust(7),
        quantity(sample.current, "A", curve.isc).rjust(8),
        quantity(sample.power, "W", curve.pmp).rjust(8),
        f"{percent(sample.share_of_maximum):>8} of max",
        "bench " if sample.bench_limited else f" {sample.mode} ",
        f"error {percent(sample.curve_error, 2):>7}",
        f"{summary.loop_hz:4.0f} Hz",
        f"{sample.time:5.0f} s",
    )
    factor, unit = (LUX_PER_W_M2, "lux") if lit_in_lux(output.plan.profile) else (1.0, "W/m²")
    return " ".join(fields) + (
        f" {factor * sample.irradiance:5.0f} {unit}" if output.plan.playback else ""
    )


def closing_lines(station: Station, output: Output) -> Iterator[str]:
    title = f"Output {f'{output.name} ' * station.named}{_WORDS[output.state]}"
    if (summary := output.summary) is None:
        yield f"{title}, with no readings."
        return
    curve = output.scaled.target.curve
    yield f"{title} after {summary.duration:.1f} s."
    yield (
        f"  Last reading  {quantity(summary.voltage, 'V', curve.voc)}, "
        f"{quantity(summary.current, 'A', curve.isc)}, {quantity(summary.power, 'W', curve.pmp)}, "
        f"{summary.mode}"
    )
    yield (
        f"  Energy        {quantity(summary.energy_wh, 'Wh', summary.available_energy_wh)}, "
        f"{efficiency_text(summary.mppt_efficiency, summary.efficiency_uncertainty)} of what the "
        "panel offered"
    )
    yield (
        f"  Curve error   {percent(summary.curve_error, 3)} rms, "
        f"{percent(summary.curve_error_max, 3)} at worst, after start-up"
    )
    if summary.bench_limited:
        yield f"  Bench-limited the device got {percent(summary.mppt_efficiency)} of the maximum"
        yield from cause_then_remedy(" " * len("  Bench-limited "), output.bench_limit)
    yield f"  Loop rate     {summary.loop_hz:.0f} Hz"
    if curve.voc > 0 and summary.voltage > 1.01 * curve.voc:
        yield "  The load held the terminals above Voc, so the panel gave no current."


def result_of(station: Station, output: Output) -> dict[str, object]:
    fault = station.faults.get(output.name)
    return {
        **(asdict(output.summary) if output.summary else {}),
        "profile": output.plan.profile.name,
        "instrument": output.source.identity,
        "driver": output.source.driver,
        "ovp": output.source.ovp,
        "notices": list(output.notices),
        "simulated": output.setup.simulated,
        "voltage_scale": output.scaled.scale.voltage,
        "current_scale": output.scaled.scale.current,
        "name": output.name,
        **({"error": str(fault)} if fault else {}),
    }
