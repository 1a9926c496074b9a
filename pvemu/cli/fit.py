"""`pvemu fit`"""

from collections.abc import Iterator
from pathlib import Path
from typing import get_type_hints

import pvemu
from pvemu.cli import options, output
from pvemu.cli.flag_groups import SweepFileFlags
from pvemu.cli.options import Given, argument, flag, with_flags
from pvemu.errors import InputError
from pvemu.units import percent, quantity


@with_flags(SweepFileFlags)
def fit(
    given: Given,
    files: list[Path] = argument(
        "FILE...",
        "A measured I-V curve, as text or .xlsx; or several, taken in different conditions.",
    ),
    save: Path | None = options.PROFILE_OUTPUT,
    irradiance: float | None = flag(
        "W/M2",
        "The light during the sweep, or lux as in 200lux; 1000 unless given.",
        parser=options.irradiance_of,
    ),
    plot: Path | None = flag("PNG", "Save the points, the fit and the residuals."),
) -> None:
    """Turn a measured sweep, or an irradiance-temperature matrix, into a profile."""
    from pvemu.files.profiles.profile import fitted_parameters
    from pvemu.files.text import refuse_to_overwrite, write_result

    refuse_to_overwrite(files, save, plot)
    keywords = {name: given[name] for name in get_type_hints(SweepFileFlags)}
    result = pvemu.fit(files, irradiance=irradiance, **keywords)
    if plot:
        from pvemu.files.results.plot import fit_plot

        if not result.voltages.size:
            raise InputError("--plot is for one sweep; plot a regression with `pvemu curve`")
        write_result(plot, fit_plot(result, plot))
    if save:
        result.profile.save(save)
    parameters = fitted_parameters(result.profile)
    output.show(*_lines(result, parameters))
    output.note_each("note: ", result.notes)
    output.note_saved(plot, save)
    output.show_json(
        **output.attributes(result, ("model", "measured", "rmse", "notes")),
        points=result.voltages.size,
        parameters=parameters,
        validation=result.validation,
    )


def _lines(result: "pvemu.Fit", parameters: dict[str, float]) -> Iterator[str]:
    profile, units = result.profile, output.KEY_POINTS
    yield f"{profile.name}, at {profile.irradiance:g} W/m² and {profile.temperature:g} °C"
    yield f"{'':14}" + "".join(f"{key.title():>12}" for key in units)
    fitted = output.attributes(profile.curve(), units)
    for name, figures in (("measured data", result.measured), ("profile", fitted)):
        yield f"{name:14}" + "".join(
            f"{quantity(figures[key], unit):>12}" for key, unit in units.items()
        )
    share = percent(result.rmse / result.measured["isc"], 2)
    yield f"Current error: {result.rmse:.5g} A rms, {share} of Isc"
    yield from (f"  {key} = {value:.6g}" for key, value in parameters.items())
    if checked := result.validation:
        yield ""
        yield "a + b G + c T + d G T (measurements: {measurements}, groups: {groups})".format(
            **checked
        )
        yield f"{'':4}" + "".join(f"{name:>13}" for name in (*"abcd", "deviation", "mean error"))
        for key, row in checked["coefficients"].items():
            numbers = "".join(f"{value:13.4g}" for value in (*row, checked["deviations"][key]))
            yield f"{key:4}{numbers}{percent(checked['mean_errors'][key], 2):>13}"
        yield "Pmp error: {mean_error:.2%} mean, {worst_error:.2%} at worst".format(**checked)
