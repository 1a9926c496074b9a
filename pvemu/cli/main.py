"""The `pvemu` command. Commands import what they need when they run, so `--help` is quick."""

import io
import sys
import warnings

import typer

from pvemu import __version__
from pvemu.cli import (
    curve,
    dark_panel,
    drivers,
    energy,
    fit,
    gui,
    library,
    mppt_test,
    off,
    output,
    paper,
    probe,
    question,
    review,
    run,
    scenario,
    serve,
    sim,
    support,
    sweep,
)
from pvemu.cli.help_page import HelpPage
from pvemu.cli.options import switch
from pvemu.errors import PvemuError, Question, RangeWarning

app = typer.Typer(
    add_completion=False,
    rich_markup_mode=None,
    pretty_exceptions_enable=False,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
    epilog="Exit codes: 0 success, 2 bad input, 3 instrument fault, 4 failed check.",
)
for command, summary in (
    (gui.gui, "Open the desktop app."),
    (run.run, "Make a supply, or the simulator, behave as a panel."),
    (serve.serve, "Answer test scripts as a solar array simulator does."),
    (dark_panel.dark_panel, "Trace a covered panel, through which any tracker can be measured."),
    (curve.curve, "Show, plot or export a panel's I-V curve."),
    (library.library, "Find a commercial module, and save its profile."),
    (fit.fit, "Turn measurements into a profile."),
    (scenario.scenario, "Show, plot or save a scenario or a weather file."),
    (energy.energy, "Work out a panel's energy in a scenario."),
    (mppt_test.mppt_test, "Test a tracker after EN 50530, and write a report."),
    (review.review, "Look back at a log, or compare two logs or two MPPT tests."),
    (sweep.sweep, "Sweep the emulator or a real panel with an electronic load."),
    (paper.paper, "Reproduce the figures of Cai, Li and Li."),
    (probe.probe, "Check a supply, and say what to expect of it."),
    (off.off, "Switch a supply or a load off, and confirm it."),
    (sim.sim, "Play a supply on a port, to practise with no hardware."),
    (drivers.drivers, "List the drivers and the simulated instruments."),
    (support.manual, "Read the manual."),
    (support.bug_report, "Gather what a bug report needs into one file."),
):
    app.command(cls=HelpPage, short_help=summary)(command)


@app.callback(invoke_without_command=True)
def _root(
    context: typer.Context, version: bool = switch("--version", "Print the version.")
) -> None:
    """Turn a programmable DC supply into a solar panel.

    With no command, it opens the desktop app. To try it in the terminal, with no hardware:
    pvemu run demo. Each command has a --help of its own.
    """
    if version:
        print(f"pvemu {__version__}")
        raise typer.Exit
    if context.invoked_subcommand is None:
        gui.window_or_demo(run_command)


def run_command(arguments: list[str]) -> int:
    """Run one command line and return its exit code."""
    output.as_json.set("--json" in arguments)
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", RangeWarning)  # the commands say it themselves
            return int(app(arguments, prog_name="pvemu", standalone_mode=False) or 0)
    except typer.TyperException as error:
        message = error.format_message().rstrip(".")
        return output.fail(f"{message}; see --help", output.BAD_INPUT)
    except Question as error:
        return question.ask(error)
    except PvemuError as error:
        return output.fail(str(error), output.exit_code(error))


def main() -> None:
    # A Windows pipe takes only its code page, and a profile's name may be in any script.
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="replace")
    sys.exit(run_command(sys.argv[1:]))
