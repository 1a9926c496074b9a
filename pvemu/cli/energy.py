"""`pvemu energy`"""

from pathlib import Path

import pvemu
from pvemu.cli import flags, options, output
from pvemu.cli.flag_groups import ScenarioFileFlags
from pvemu.cli.options import Given, flag, with_flags


@with_flags(ScenarioFileFlags)
def energy(
    given: Given,
    profile: str = options.PROFILE,
    scenario: str = flag("FILE|KIND", options.SCENARIO_FORMS, default=options.REQUIRED),
    temperature: float | None = options.TEMPERATURE,
    shade: str | None = options.SHADE,
    consumption: str | None = flag(
        "WATTS|FILE",
        "The power that your system uses: steady watts, or a table over time. "
        "--columns consumption=2:kW names the table's column and unit.",
    ),
    consumption_rows: str | None = flag("FIRST-LAST", "As --rows, for the consumption's file."),
    by: str | None = flag(
        "day|month", "Total by day or by month. Without it, by month for a long scenario."
    ),
    csv: Path | None = flag("FILE", "Save the table."),
    plot: Path | None = options.PLOT,
) -> None:
    """Work out a panel's energy in a scenario, and its balance against a consumption."""
    from pvemu.files.text import refuse_to_overwrite, write_result
    from pvemu.scenarios.energy import TOTALS, balance_table

    refuse_to_overwrite([Path(consumption or "")], csv, plot)
    panel = flags.read_profile(profile, None, shade)
    weather = flags.read_scenario(given, panel, csv, plot)
    reading = {key: given[key] for key in ("columns", "decimal", "date_order", "consumption_rows")}
    balance = pvemu.energy(
        panel, weather, temperature=temperature, consumption=consumption, by=by, **reading
    )
    if plot:
        from pvemu.trials.plots import balance_plot

        write_result(plot, balance_plot(balance, panel.name, plot))
    if csv:
        balance.save(csv)
    output.show(f"{panel.name} in {weather.name}", *(f"  {note}" for note in balance.notes), "")
    for period, *figures in balance_table(balance):
        output.show(f"{period:12}" + "".join(f"{figure:>15}" for figure in figures))
    output.note_saved(csv, plot)
    keys = (*TOTALS, "peak_power", "duration", "periods", "notes")
    output.show_json(**output.attributes(balance, keys))
