"""`pvemu gui`, and `pvemu` alone."""

from collections.abc import Callable

import typer

import pvemu
from pvemu.cli import output
from pvemu.cli.options import argument
from pvemu.errors import InputError

_DEMO_SECONDS = 3.0


def gui(
    profile: str | None = argument(
        "[PROFILE]", "The panel to open. Without it, the last one used.", default=None
    ),
) -> None:
    """Open the desktop app."""
    from pvemu.gui.availability import obstacle

    if profile is not None:
        pvemu.load_profile(profile)
    if reason := obstacle():
        raise InputError(reason)
    _open_window(profile)


def window_or_demo(run_command: Callable[[list[str]], int]) -> None:
    from pvemu.gui.availability import obstacle

    if reason := obstacle():
        output.note(f"No window: {reason}.")
        output.note(f"Running `pvemu run demo --duration {_DEMO_SECONDS:g}` instead.")
        raise typer.Exit(run_command(["run", "demo", "--duration", f"{_DEMO_SECONDS:g}"]))
    _open_window(None)


def _open_window(profile: str | None) -> None:
    from pvemu.gui.app import run_app

    raise typer.Exit(run_app(profile))
