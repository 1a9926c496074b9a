"""`pvemu scenario`"""

from pathlib import Path

from pvemu.cli import flags, options, output
from pvemu.cli.flag_groups import ScenarioFileFlags
from pvemu.cli.options import Given, argument, flag, with_flags


@with_flags(ScenarioFileFlags)
def scenario(
    given: Given,
    scenario: str = argument("FILE|KIND", options.SCENARIO_FORMS),
    profile: str | None = flag(
        "PROFILE", "The panel that a shadow scenario moves across.", "--profile"
    ),
    csv: Path | None = flag("FILE", "Save the scenario as a plain table, to edit."),
    plot: Path | None = options.PLOT,
) -> None:
    """Show how a scenario is read, plot it, or save it as a plain table to edit."""
    from pvemu.files.text import write_result
    from pvemu.scenarios.scenario import scenario_lines

    panel = flags.read_profile(profile) if profile else None
    weather = flags.read_scenario(given, panel, csv, plot)
    if plot:
        from pvemu.trials.plots import scenario_plot

        write_result(plot, scenario_plot(weather, plot))
    if csv:
        weather.save(csv)
    output.show(weather.name, *(f"  {line}" for line in scenario_lines(weather)))
    output.note_saved(csv, plot)
    output.show_json(
        duration=weather.duration,
        points=weather.times.size,
        begins=weather.begins and weather.begins.isoformat(),
        insolation_wh_m2=weather.insolation_wh_m2,
        notes=weather.notes,
    )
