"""`pvemu paper`"""

from pathlib import Path

from pvemu.cli import output
from pvemu.cli.options import flag, with_flags


@with_flags()
def paper(
    folder: Path = flag(
        "FOLDER",
        "The folder to save the plots in.",
        "--output",
        "-o",
        default=Path("paper-figures"),
    ),
) -> None:
    """Reproduce figures 6, 8 and 10 of Cai, Li and Li on their buck stage, simulated."""
    from pvemu.files.text import make_folder, write_result
    from pvemu.trials.paper import OHMS, figures
    from pvemu.trials.paper_runs import run_experiments
    from pvemu.units import percent

    make_folder(folder)
    runs, paths = run_experiments(), []
    for name, picture in figures(runs):
        paths.append(folder / name)
        write_result(folder / name, picture)
    found = runs.findings()
    output.show(
        f"Figure 6   {found['settled_current']:.2f} A into {OHMS} Ω",
        f"Figure 8   {len(runs.points)} points, all within "
        f"{percent(found['curve_error_max'], 2)} of the model's curve",
        f"Figure 10  {found['tracked_power']:,.0f} W, "
        f"{percent(found['tracked_power'] / found['pmp'], 2)} of the true maximum",
    )
    output.note_saved(*paths)
    output.show_json(**found, figures=[str(path) for path in paths])
