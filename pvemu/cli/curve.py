"""`pvemu curve`"""

from collections.abc import Iterator, Mapping
from pathlib import Path

import pvemu
from pvemu.cli import flags, options, output
from pvemu.cli.options import flag, with_flags
from pvemu.errors import InputError
from pvemu.units import percent, quantity

_TABLE_SHARES = (0, 0.2, 0.4, 0.6, 0.7, 0.75, 0.8, 0.85, 0.9, 0.95, 1)


@with_flags()
def curve(
    profile: str = options.PROFILE,
    irradiance: float | None = options.IRRADIANCE,
    temperature: float | None = options.TEMPERATURE,
    segments: str | None = options.SEGMENTS,
    shade: str | None = options.SHADE,
    csv: Path | None = flag("FILE", "Save the curve's points."),
    points: int = flag("N", "How many points --csv saves.", default=201, min=2, max=1_000_000),
    plot: Path | None = flag("PNG", "Save the I-V and P-V plot."),
    segments_csv: Path | None = flag(
        "FILE", "Save the coefficients of the pieces that --segments makes."
    ),
    c_header: Path | None = flag("FILE", "Save the segments as a C header, for firmware."),
) -> None:
    """Show a panel's curve, and export it or its segments."""
    from pvemu.control.series import advised_resistor
    from pvemu.files.profiles.profile import (
        caution_for,
        conditions_text,
        covered_panel,
        fitted_parameters,
        rated_conditions,
        rated_curve,
    )
    from pvemu.files.results import export
    from pvemu.files.text import write_result
    from pvemu.models.conditions import Conditions
    from pvemu.models.segments import SegmentedCurve

    panel = flags.read_profile(profile, segments, shade)
    conditions = Conditions(panel.irradiance, panel.temperature).changed(irradiance, temperature)
    shown = panel.curve(irradiance, temperature)
    title = f"{panel.name} at {conditions_text(panel, conditions)}"
    files: list[tuple[Path, str | bytes]] = []
    if isinstance(shown, SegmentedCurve):
        if segments_csv:
            files.append((segments_csv, export.segments_csv(shown)))
        if c_header:
            files.append((c_header, export.c_header(shown, title, c_header.stem)))
    elif segments_csv or c_header:
        remedy = "add --segments 4" if shown.voc > 0 else "give an --irradiance above zero"
        raise InputError(f"this curve has no segments to export; {remedy}")
    if csv:
        files.append((csv, export.points_csv(shown, points)))
    if plot:
        from pvemu.files.results.plot import curve_plot

        files.append((plot, curve_plot(shown, title, plot)))
    for path, content in files:
        write_result(path, content)

    output.note_each("note: ", panel.notes)
    if caution := caution_for(panel, conditions):
        output.note(f"warning: {caution}")
    parameters, rows = fitted_parameters(panel), export.segment_rows(shown)
    resistor = advised_resistor([shown, rated_curve(panel)], 0.0)
    if output.as_json.get():
        output.show_json(
            profile=panel.name,
            **output.attributes(conditions, ("irradiance", "temperature")),
            **output.attributes(panel, ("rated_irradiance", "rated_temperature")),
            **output.attributes(shown, output.KEY_POINTS),
            peaks=[{"voltage": v, "current": i, "power": v * i} for v, i in shown.peaks],
            parameters=parameters,
            segments=rows,
            advised_resistor=resistor and resistor._asdict(),
            notes=list(panel.notes),
        )
    else:
        rated = conditions_text(panel, rated_conditions(panel))
        lines = [title, *_figures(shown, parameters, rated)]
        if rows:
            lines += _segment_table(shown, rows)
        if resistor and not covered_panel(panel):
            lines += ["", f"For a fast charger, wire a resistor of {resistor} in series."]
        output.show(*lines)
    output.note_saved(*(path for path, _ in files))


def _figures(curve: "pvemu.Curve", parameters: Mapping[str, float], rated: str) -> Iterator[str]:
    if curve.voc == 0:
        yield "  Dark: the panel gives no power."
        return
    yield (
        f"  Voc {quantity(curve.voc, 'V')}   Isc {quantity(curve.isc, 'A')}   "
        f"fill factor {percent(curve.pmp / curve.voc / curve.isc)}"
    )
    yield (
        f"  Vmp {quantity(curve.vmp, 'V')}   Imp {quantity(curve.imp, 'A')}   "
        f"Pmp {quantity(curve.pmp, 'W')}"
    )
    if parameters:
        yield ""
        yield f"One module's single-diode parameters at {rated}:"
        yield from (f"  {key} = {value:.6g}" for key, value in parameters.items())
    yield ""
    yield f"{'Voltage':>12}{'Current':>12}{'Power':>12}"
    marks = {v: "  maximum" if v == curve.vmp else "  local maximum" for v, _ in curve.peaks}
    for voltage in sorted({*marks, *(share * curve.voc for share in _TABLE_SHARES)}):
        current = curve.current(voltage)
        yield (
            f"{quantity(voltage, 'V', curve.voc):>12}{quantity(current, 'A', curve.isc):>12}"
            f"{quantity(voltage * current, 'W', curve.pmp):>12}" + marks.get(voltage, "")
        )


def _segment_table(curve: "pvemu.Curve", rows: list[dict[str, float]]) -> Iterator[str]:
    yield ""
    yield "Segments: I = c2 V² + c1 V + c0, held between each segment's end currents"
    yield f"{'from V':>10}{'to V':>10}{'c2':>16}{'c1':>16}{'c0':>16}{'error A':>11}"
    for row in rows:
        yield (
            "{v_start:10.5g}{v_end:10.5g}{c2:16.8g}{c1:16.8g}{c0:16.8g}{max_error:11.3g}"
        ).format(**row)
    worst = max(row["max_error"] for row in rows)
    yield f"Worst error against the model: {worst:.3g} A, {percent(worst / curve.isc, 2)} of Isc"
