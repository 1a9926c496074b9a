"""How far a long job has got, on standard error."""

import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress

from rich.console import Console
from rich.live import Live
from rich.text import Text

from pvemu.cli import output
from pvemu.units import seconds_text

_BAR = 20
_REDRAW_SECONDS, _LINE_SECONDS = 0.1, 30.0


@contextmanager
def progress_line() -> Iterator[Callable[[str, float], None]]:
    """Takes a label and the share done. Redrawn on a terminal; elsewhere, a line now and then."""
    console, first, shown = Console(stderr=True), None, time.monotonic()
    live = Live(console=console, auto_refresh=False, transient=True)

    def show(label: str, share: float) -> None:
        nonlocal first, shown
        now = time.monotonic()
        began, share_then = first = first or (now, share)
        if now - shown < (_REDRAW_SECONDS if console.is_terminal else _LINE_SECONDS):
            return
        shown, left = now, (now - began) * (1 - share) / max(share - share_then, 1e-9)
        text = f"{100 * share:3.0f} %  {seconds_text(left)} left  {label}"
        if console.is_terminal:
            with suppress(OSError):
                bar = ("#" * round(_BAR * share)).ljust(_BAR, ".")
                live.update(Text(f"{bar} {text}", no_wrap=True), refresh=True)
        else:
            output.note(text)

    if console.is_terminal:
        live.start()
    try:
        yield show
    finally:
        with suppress(OSError):
            live.stop()
